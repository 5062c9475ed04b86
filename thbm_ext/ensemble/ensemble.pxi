# The ensemble of one table, from its counts to its draws of N, or either half alone.
# docs/ensemble.md describes the steps.
# Takes the unseen from random/strays; order statistics from core/draws; the runs' tests from
# core/convergence; the THBM from three_lists/table; the log-linear model from
# shrinkage/sampler; the table from ./lists, ./merging; the runs from ./thbm_odds, ./halves.

# The halves, which are also the first of the parts that run them.
cdef enum:
    SHRINKAGE, THBM, HALVES

cdef enum:
    # Shorter chains could not be judged.
    FEWEST_STATES = 16
    # Enough to fill vectors when they are shared among the spreads.
    SHRINKAGE_CHAINS = 64
    MOST_SHRINKAGE_THINNING = 16

cdef struct EnsembleOptions:
    ShrinkagePriors priors
    int independent  # the lists that are so by design, with the first in bit 0
    double most_people
    int most_thinning
    int draws[HALVES]  # of each half, which is left out if it has none

cdef struct EnsembleFit:
    Diagnosis diagnosis
    Diagnosis halves[HALVES]
    double thbm_weight
    double count_weight
    int lists  # that were fitted
    int members[MOST_LISTS]
    Merger mergers[MOST_LISTS]  # in turn; then zeros
    ShrinkageSummary shrinkage

cdef struct Ensemble:
    EnsembleOptions *options
    EnsembleFit fit
    # The caller's room for draws of N: the mixture's, and each half's with and without the bound.
    double *mixture
    double *sizes[HALVES]
    double *free_sizes[HALVES]
    Cube *table  # merged and weighed
    Straying straying
    Half half[HALVES]
    bint bounded  # whether the runs at hand know of the bound
    double *shares  # under a bound, what the shrinkage half's states give in place of their odds
    Arena *arena
    Task *task
    # NULL, or runs so many parts by `run_part` on threads.
    int (*share)(Ensemble *ensemble, int first, int end) except -1 nogil
    void *sharer


cdef int run_part(Ensemble *ensemble, int part, Arena *arena, Task *task) except -1 nogil:
    """Part 0 is the shrinkage half. The others are the THBM's orders, or all six of three lists."""
    cdef const EnsembleOptions *options = ensemble.options
    cdef Straying straying = ensemble.straying
    cdef ShrinkageSummary summary
    cdef const Straying *wall = &straying if ensemble.bounded else NULL
    cdef OddsRun *orders = ensemble.half[THBM].run
    if part != SHRINKAGE and ensemble.table.lists == LISTS:
        return walk_for_odds(ensemble.table, wall, orders, arena, task)
    if part != SHRINKAGE:
        return fly_for_odds(ensemble.table, part - THBM, wall, &orders[part - THBM], arena, task)
    if not ensemble.bounded:
        straying.most_unseen = INFINITY
    sample_shrinkage_odds(
        ensemble.table.count, ensemble.table.lists, count_independent(ensemble), &options.priors,
        &straying, ensemble.half[SHRINKAGE].run, ensemble.shares, &summary, arena, task,
    )
    # A bound would strain the prior too.
    if ensemble.bounded:
        summary.strain = ensemble.fit.shrinkage.strain
    ensemble.fit.shrinkage = summary
    return 0


cdef int count_independent(const Ensemble *ensemble) noexcept nogil:
    cdef int count = 0, which
    for which in range(ensemble.table.lists):
        count += ensemble.table.members[which] & ensemble.options.independent != 0
    return count


cdef int open_shrinkage(Ensemble *ensemble) except -1 nogil:
    """The strays leave much of N's variance to each draw, unless a design or a bound holds them."""
    cdef const EnsembleOptions *options = ensemble.options
    cdef Half *half = &ensemble.half[SHRINKAGE]
    cdef int to_a_state = 1 if options.independent or ensemble.bounded else 4
    cdef int length = options.draws[SHRINKAGE] // (SHRINKAGE_CHAINS * to_a_state)
    # Many lists leave the odds narrow beside the strays, and make each state dear.
    cdef int chains = SHRINKAGE_CHAINS // (2 if ensemble.table.lists >= 7 and to_a_state > 1 else 1)
    cdef int most = options.most_thinning
    open_half(ensemble.arena, half, 1, chains, max(length, 2 * FEWEST_STATES),
              min(most, MOST_SHRINKAGE_THINNING) if options.draws[THBM] else most,
              ensemble.straying.deviation)
    ensemble.shares = take_doubles(ensemble.arena, half.states if ensemble.bounded else 0)
    return 0


cdef int open_thbm(Ensemble *ensemble) except -1 nogil:
    """The more lists, the narrower the THBM's odds are beside the strays, and the fewer will do."""
    cdef const EnsembleOptions *options = ensemble.options
    cdef int lists = ensemble.table.lists, orders = count_orders(lists)
    cdef int chains = BRIEF_WALKERS if lists == LISTS else BRIEF_CHAINS
    cdef int to_a_state = 1 if lists == 2 else 2 if lists == LISTS else 8
    cdef int length = options.draws[THBM] // (chains * orders * to_a_state)
    return open_half(ensemble.arena, &ensemble.half[THBM], orders, chains,
                     max(length, 4 * FEWEST_STATES if lists == LISTS else FEWEST_STATES),
                     options.most_thinning, ensemble.straying.deviation)


cdef int run_halves(Ensemble *ensemble, bint shrinkage, bint thbm) except -1 nogil:
    """Each part has a stream of its own, so that threads cannot show."""
    cdef int first = THBM, end = THBM, part
    cdef void **mark
    cdef Task own
    if shrinkage:
        open_shrinkage(ensemble)
        first = SHRINKAGE
    if thbm:
        open_thbm(ensemble)
        end += 1 if ensemble.table.lists == LISTS else ensemble.half[THBM].runs
    if ensemble.share != NULL and end - first > 1:
        return ensemble.share(ensemble, first, end)
    for part in range(first, end):
        own, mark = ensemble.task[0], ensemble.arena.latest
        own.purpose += PURPOSES * (1 + part)
        run_part(ensemble, part, ensemble.arena, &own)
        ensemble.task.work = own.work
        release_to(ensemble.arena, mark)
    return 0


cdef double weigh_thbm(const double *log_linear, int of_log_linear, const double *thbm, int of_thbm,
                       Arena *arena) except -1 nogil:
    """The guard: the THBM's weight, beside 1 for the other half, from their draws of the unseen."""
    cdef double *values = take_doubles(arena, max(of_log_linear, of_thbm))
    cdef double limits[2]
    memcpy(values, log_linear, of_log_linear * sizeof(double))
    select_interval(values, of_log_linear, 0.95, limits)
    memcpy(values, thbm, of_thbm * sizeof(double))
    return min(max(2 - select_median(values, of_thbm) / (limits[1] + 1), 0.0), 1.0)


cdef int prepare_table(Ensemble *ensemble, const Cube *given) except -1 nogil:
    """A design settles N, so with one no lists are merged, and nothing is weighed or strays."""
    cdef const EnsembleOptions *options = ensemble.options
    cdef Arena *arena = ensemble.arena
    cdef EnsembleFit *fit = &ensemble.fit
    cdef Cube *table = sort_lists(arena, drop_empty_lists(arena, given), options.independent)
    cdef double observed = people_on(table, -1)
    cdef int pattern
    ensemble.straying = Straying(observed, options.most_people - observed, 0)
    fit.count_weight = 1
    if not options.independent:
        table = merge_lists(arena, table, fit.mergers)
        fit.count_weight = weigh_counts(table)
        ensemble.straying.deviation = options.priors.unseen_sd
    for pattern in range(1 << table.lists):
        table.count[pattern] *= fit.count_weight
    ensemble.table, fit.lists, fit.members = table, table.lists, table.members
    return 0


cdef int condition_halves(Ensemble *ensemble, BitSource *source, double **unseen) except -1 nogil:
    """Replaces each half's draws of the unseen by draws within the bound."""
    cdef const int *draws = ensemble.options.draws
    cdef const Straying *straying = &ensemble.straying
    cdef Half *thbm = &ensemble.half[THBM]
    cdef double *weights = take_doubles(ensemble.arena, thbm.states)
    cdef bint again = draws[THBM] and weigh_by_wall(straying, thbm, weights) < LEAST_WITHIN_BOUND
    cdef int index, each
    for index in range(thbm.runs if again else 0):
        # Each order keeps the part of the half that it has within the bound.
        each = thbm.states // thbm.runs
        fill(weights + index * each, ordered_sum(weights + index * each, each) / each, each)
    ensemble.bounded = True
    run_halves(ensemble, draws[SHRINKAGE], again)
    if draws[SHRINKAGE]:
        draw_shrinkage(ensemble, source, unseen[SHRINKAGE], draws[SHRINKAGE])
        ensemble.fit.halves[SHRINKAGE] = judge_half(&ensemble.half[SHRINKAGE], NULL,
                                                    draws[SHRINKAGE])
    if draws[THBM]:
        draw_bounded_thbm(source, straying, thbm, weights, unseen[THBM], draws[THBM],
                          ensemble.arena, ensemble.task)
        ensemble.fit.halves[THBM] = judge_half(thbm, weights, draws[THBM])
    return 0


cdef int draw_shrinkage(Ensemble *ensemble, BitSource *source, double *unseen,
                        int count) except -1 nogil:
    cdef const Half *half = &ensemble.half[SHRINKAGE]
    if ensemble.bounded:
        return draw_bounded_shrinkage(source, &ensemble.straying, ensemble.shares, half.states,
                                      unseen, count, ensemble.task)
    return draw_freely(source, &ensemble.straying, half, unseen, count, ensemble.task)


cdef void give_sizes(const Ensemble *ensemble, const double *unseen, int count,
                     double *sizes) noexcept nogil:
    cdef int i
    for i in range(count if sizes != NULL else 0):
        sizes[i] = ensemble.straying.observed + unseen[i]


cdef int mix_halves(Ensemble *ensemble, BitSource *source, double **unseen) except -1 nogil:
    """The shrinkage half makes up for the draws that the guard denies the THBM."""
    cdef const int *draws = ensemble.options.draws
    cdef EnsembleFit *fit = &ensemble.fit
    cdef const Diagnosis *own
    cdef int count = draws[SHRINKAGE] + draws[THBM], index
    cdef int given[HALVES]
    cdef double *later = unseen[SHRINKAGE] + draws[SHRINKAGE]
    cdef double error = 0
    given[THBM] = min(<int> (count * fit.thbm_weight / (1 + fit.thbm_weight) + 0.5), draws[THBM])
    if not draws[SHRINKAGE]:
        given[THBM] = count
    given[SHRINKAGE] = count - given[THBM]
    draw_shrinkage(ensemble, source, later, given[SHRINKAGE] - draws[SHRINKAGE])
    spread_evenly(unseen[THBM], draws[THBM], given[THBM], 0, given[THBM],
                  unseen[SHRINKAGE] + given[SHRINKAGE])
    # The same place in two tables' draws must not be from the same half, or their sum would be off.
    shuffle(source, unseen[SHRINKAGE], count)
    give_sizes(ensemble, unseen[SHRINKAGE], count, ensemble.mixture)
    for index in range(HALVES):
        own = &fit.halves[index]
        if given[index]:
            error += <double> given[index] * given[index] / min(own.effective_size, given[index])
            take_the_worse(&fit.diagnosis, own)
    fit.diagnosis.effective_size = <double> count * count / error
    return 0


cdef int run_ensemble(Ensemble *ensemble, const Cube *table) except -1 nogil:
    """Two lists or more must have people. Without a bound, they must share some."""
    cdef const int *draws = ensemble.options.draws
    cdef EnsembleFit *fit = &ensemble.fit
    cdef Arena *arena = ensemble.arena
    cdef double *unseen[HALVES]
    cdef BitSource source
    cdef int index
    unseen[SHRINKAGE] = take_blocks(arena, draws[SHRINKAGE] + draws[THBM])
    unseen[THBM] = take_blocks(arena, draws[THBM])
    open_stream(&source, ensemble.task, 0)
    prepare_table(ensemble, table)
    run_halves(ensemble, draws[SHRINKAGE], draws[THBM])
    for index in range(HALVES):
        if draws[index]:
            draw_freely(&source, &ensemble.straying, &ensemble.half[index], unseen[index],
                        draws[index], ensemble.task)
            give_sizes(ensemble, unseen[index], draws[index], ensemble.free_sizes[index])
            fit.halves[index] = judge_half(&ensemble.half[index], NULL, draws[index])
    # The guard comes before any bound, which would hide a THBM that runs away.
    if draws[SHRINKAGE] and draws[THBM]:
        fit.thbm_weight = weigh_thbm(unseen[SHRINKAGE], draws[SHRINKAGE], unseen[THBM], draws[THBM],
                                     arena)
    if ensemble.straying.most_unseen < INFINITY:
        condition_halves(ensemble, &source, unseen)
    for index in range(HALVES):
        give_sizes(ensemble, unseen[index], draws[index], ensemble.sizes[index])
    return mix_halves(ensemble, &source, unseen)
