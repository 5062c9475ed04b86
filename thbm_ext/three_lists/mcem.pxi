# Monte Carlo EM: the M-steps, the stopping rule and the loop.
# Takes the starts' results from core/maxima; the run from core/mcem; the model from ./table,
# ./chances, ./newton, ./mode, ./chains.

cdef double update_regularised(ChainState *state, const Tally *tally, int draws) noexcept nogil:
    """The default M-step. Returns the Monte Carlo variance of the new N."""
    cdef int group
    for group in range(CLASSES):
        state.share[group] = tally.class_count[group] / draws + 1
    state.share[ALPHA_4] += tally.unseen_copiers / draws
    normalise(state.share, CLASSES)
    return update_unseen(&tally.seen_chance, observed_total(state.counts), &state.unseen)


cdef double update_as_published(ChainState *state, const Tally *tally, int draws) noexcept nogil:
    """The paper's M-step, which moves only class 4's part of cell 000. Returns as above."""
    # g / (1 - g), where g = exp(mean log Q1)
    cdef double odds = 1 / first_lane(exp_minus_one(splat(-tally.log_missed_first / draws)))
    cdef double unseen_copiers = mean_of(&tally.seen_copiers) * odds
    cdef double population
    cdef int group
    state.unseen = mean_of(&tally.other_unseen) + unseen_copiers
    population = observed_total(state.counts) + state.unseen
    for group in range(CLASSES):
        state.share[group] = tally.class_count[group] / draws / population
    state.share[ALPHA_4] += unseen_copiers / population
    return (
        variance_of_mean(&tally.other_unseen) + odds * odds * variance_of_mean(&tally.seen_copiers)
    )


cdef double start_as_supplied(const double *counts, const McemOptions *options,
                              Parameters *start) noexcept nogil:
    cdef double population = options.start + options.start_multiple * observed_total(counts)
    cdef double[CLASSES] shares = [0.4, 0.2, 0.1, 0.2, 0.1]
    cdef int i
    # A bootstrap table can hold more people than the start that suited the original.
    population = max(population, observed_total(counts))
    for i in range(CLASSES):
        start.share[i] = splat(shares[i])
    for i in range(LISTS):
        start.caught[i] = splat(list_total(counts, i) / population)
        start.missed[i] = splat((population - list_total(counts, i)) / population)
    return population


cdef int near_a_maximum(const double *counts, const Parameters *model, double population, int draws,
                        Task *task) except -1 nogil:
    cdef Problem problem = penalised_problem(counts)
    cdef Maxima maxima
    cdef Point point
    point.model = model[0]
    evaluate(&problem, &point)
    ascend_from(&problem, model, &maxima, task)
    return maxima.objective[0] > -INFINITY and is_close_to_the_maximum(
        maxima.objective[0] - first_lane(point.log_likelihood + point.penalty), population,
        maxima.population[0], draws,
    )


cdef int run_mcem(const double *counts, McemRun run, BitSource *source, ChainBlock *chains,
                  Parameters *model, Task *task) except -1 nogil:
    """Iterates from `model`, and leaves the last iteration's there."""
    cdef double observed = observed_total(counts), variance
    cdef bint paper = run.options.paper_variant
    cdef int draws = run.options.draws, i
    cdef ChainState state
    cdef Tally tally
    state.counts, state.paper_variant, state.unseen = counts, paper, run.fit.start - observed
    for i in range(CLASSES):
        state.share[i] = first_lane(model.share[i])
    start_chains(source, &state, model, chains, draws, task)
    while goes_on(&run):
        sweep_chains(source, &state, chains, draws, &tally, task)
        if paper:
            variance = update_as_published(&state, &tally, draws)
        else:
            variance = update_regularised(&state, &tally, draws)
        for i in range(CLASSES):
            model.share[i] = splat(state.share[i])
        for i in range(LISTS):
            model.caught[i] = splat(tally.caught[i] / draws)
            model.missed[i] = splat(tally.missed[i] / draws)
        # The paper's variant can drift for as long as class 4 lives.
        if note_iteration(
            &run, observed + state.unseen, variance, paper and state.share[ALPHA_4] > 0
        ) and (
            paper or not start_is_supplied(run.options)
            or near_a_maximum(counts, model, run.fit.population, draws, task)
        ):
            run.fit.status = OK
    return 0


cdef ChainBlock *new_chain_blocks(Arena *arena, int draws) except NULL nogil:
    return <ChainBlock *> take(arena, count_chain_blocks(draws) * sizeof(ChainBlock))


cdef int fit_one_mcem(const double *counts, const McemOptions *options, McemFit *fit, double *trace,
                      ChainBlock *chains, Parameters *model, Task *task,
                      uint64_t row) except -1 nogil:
    cdef Problem problem = penalised_problem(counts)
    cdef BitSource source
    find_maximum(&problem, &fit.mode, model, task)
    fit.status, fit.population = fit.mode.status, fit.mode.population
    if fit.status == UNBOUNDED or fit.status == NOT_IDENTIFIABLE:
        return 0
    if start_is_supplied(options):
        fit.population = start_as_supplied(counts, options, model)
    open_stream(&source, task, row)
    return run_mcem(counts, begin_run(options, fit.population, fit, trace), &source, chains, model,
                    task)


def fit_mcem(const double[:, ::1] counts, McemOptions options, McemFit[::1] fits,
             double[:, ::1] parameters, double[::1] trace, Job job not None):
    """`trace` is None, or room for the trace of the last row."""
    cdef double *trace_start = require_trace(&options, trace)
    cdef Memory memory = Memory()
    cdef ChainBlock *chains = new_chain_blocks(&memory.arena, options.draws)
    cdef Parameters model
    cdef Py_ssize_t row
    require_stack(counts, SEEN_CELLS, fits.shape[0])
    require_stack(parameters, CLASSES + LISTS, fits.shape[0])
    with nogil:
        for row in range(counts.shape[0]):
            fit_one_mcem(&counts[row, 0], &options, &fits[row], trace_start, chains, &model,
                         &job.task, row)
            report_parameters(&model, &parameters[row, 0])
