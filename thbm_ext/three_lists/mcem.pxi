# Monte Carlo EM: the M-steps, the stopping rule and the loop.

cdef struct McemFit:
    ModeFit mode
    int64_t status
    int64_t iterations
    double start
    double monte_carlo_error
    Maximum best


cdef double update_regularised(ChainState *state, const Tally *tally, int draws) noexcept nogil:
    """The default M-step. Returns the Monte Carlo variance of the new N."""
    cdef double observed = observed_total(state.counts)
    cdef double seen = mean_of(&tally.seen_chance)
    cdef double population = observed / seen, total = 0
    cdef int group
    for group in range(CLASSES):
        state.share[group] = tally.class_count[group] / draws + 1
    state.share[ALPHA_4] += tally.unseen_copiers / draws
    for group in range(CLASSES):
        total += state.share[group]
    for group in range(CLASSES):
        state.share[group] /= total
    # Rounding can put the chance of being seen a hair above 1.
    state.unseen = max(population - observed, 0.0)
    return (population / seen) * (population / seen) * variance_of_mean(&tally.seen_chance)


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


cdef void start_as_supplied(const double *counts, const McemOptions *options,
                            Maximum *start) noexcept nogil:
    cdef double population = options.start + options.start_multiple * observed_total(counts)
    cdef double[CLASSES] shares = [0.4, 0.2, 0.1, 0.2, 0.1]
    cdef int which
    # A bootstrap table can hold more people than the start that suited the original.
    start.population = max(population, observed_total(counts))
    start.share = shares
    for which in range(LISTS):
        start.caught[which] = list_total(counts, which) / start.population
        start.missed[which] = (start.population - list_total(counts, which)) / start.population


cdef int near_a_maximum(const double *counts, const Maximum *current, int draws,
                        Job job) except -1 nogil:
    """Whether the default variant has reached a maximum of its objective.

    Along the model's ridge its steps drown in Monte Carlo noise long before it arrives, so from a
    supplied start small steps prove nothing. Newton's method can see what is left to gain.
    """
    cdef Problem problem = penalised_problem(counts)
    cdef vreal here, population
    cdef Multistart search
    cdef Point point
    cdef int i
    evaluate_at(&problem, current, &point)
    here = point.log_likelihood + point.penalty
    start_iterate(&point.model, splat(1), 0, &search.iterate[0])
    ascend_together(&problem, &search, 1, job)
    for i in range(MODEL_VALUES):
        (<vreal *> &point.model)[i] = splat(search.end[i][0])
    evaluate(&problem, &point)
    population = observed_total(counts) * reciprocal(chance_seen(point.chance))
    return search.arrived[0] > 0 and is_close_to_the_maximum(
        first_lane(point.log_likelihood + point.penalty - here), current.population,
        first_lane(population), draws,
    )


cdef int has_settled(const double *counts, const McemOptions *options, const McemFit *fit,
                     double step_variance, History *history, Job job) except -1 nogil:
    """The stopping rule, called after every iteration."""
    cdef double population = fit.best.population, allowance = options.tolerance * population
    cdef bint still
    note_step(history, population, step_variance, options.tolerance)

    if options.paper_variant and fit.best.share[ALPHA_4] > 0:
        # While class 4 lives, N can drift for ever in steps below the noise. Each window is as
        # long as the run before it, so a steady drift shows more clearly every time.
        history.window_variance += step_variance
        if fit.iterations < history.window_end:
            return False
        still = is_small(population - history.window_start, history.window_variance, allowance)
        history.window_start = population
        history.window_variance = 0
        history.window_end *= 2
        return still

    if not has_gone_quiet(history, fit.iterations):
        return False
    if options.paper_variant or not start_is_supplied(options):
        return True
    return near_a_maximum(counts, &fit.best, options.draws, job)


cdef int run_mcem(const double *counts, const McemOptions *options, BitSource *source,
                  ChainBlock *chains, McemFit *fit, double *trace, Job job) except -1 nogil:
    """Iterates from fit.best. `trace`, unless NULL, gets N at the start and after each step."""
    cdef double observed = observed_total(counts), step_variance, variance = 0
    cdef Maximum *current = &fit.best
    cdef ChainState state
    cdef Tally tally
    cdef History history = History(current.population, 0, NAN, 0, FIRST_WINDOW)
    cdef int which

    state.counts = counts
    state.paper_variant = options.paper_variant
    state.unseen = current.population - observed
    state.share = current.share
    start_chains(source, &state, current, chains, options.draws, job)
    if trace != NULL:
        trace[0] = current.population

    fit.status = NOT_CONVERGED
    while fit.status == NOT_CONVERGED and fit.iterations < options.max_iterations:
        sweep_chains(source, &state, chains, options.draws, &tally, job)
        if options.paper_variant:
            step_variance = update_as_published(&state, &tally, options.draws)
        else:
            step_variance = update_regularised(&state, &tally, options.draws)
        variance += step_variance

        current.population = observed + state.unseen
        current.share = state.share
        for which in range(LISTS):
            current.caught[which] = tally.caught[which] / options.draws
            current.missed[which] = tally.missed[which] / options.draws
        fit.iterations += 1
        if trace != NULL:
            trace[fit.iterations] = current.population

        if not current.population < 1e28:
            fit.status = UNBOUNDED
            current.population = INFINITY
        elif options.tolerance > 0 and has_settled(
            counts, options, fit, step_variance, &history, job
        ):
            fit.status = OK
    fit.monte_carlo_error = sqrt(variance)
    return 0


def fit_mcem(const double[:, ::1] counts, McemOptions options, McemFit[::1] fits,
             double[::1] trace, Job job not None):
    """`trace` is None, or room for the trace of the last row."""
    cdef double *trace_start = require_trace(&options, trace)
    cdef ChainBlock *chains
    cdef McemFit *fit
    cdef BitSource source
    cdef Starts starts
    cdef Py_ssize_t row
    require_stack(counts, SEEN_CELLS, fits.shape[0])
    chains = <ChainBlock *> malloc(count_chain_blocks(options.draws) * sizeof(ChainBlock))
    if chains == NULL:
        raise MemoryError
    try:
        with nogil:
            lay_out_starts(&starts)
            for row in range(counts.shape[0]):
                fit = &fits[row]
                find_mode(&counts[row, 0], &starts, &fit.mode, job)
                fit.status = fit.mode.status
                fit.best = fit.mode.best
                fit.iterations = 0
                if fit.status == UNBOUNDED or fit.status == NOT_IDENTIFIABLE:
                    continue
                if start_is_supplied(&options):
                    start_as_supplied(&counts[row, 0], &options, &fit.best)
                fit.start = fit.best.population
                open_stream(&source, job, row)
                run_mcem(&counts[row, 0], &options, &source, chains, fit, trace_start, job)
    finally:
        free(chains)
