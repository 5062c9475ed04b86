# The default variant of Monte Carlo EM for any number of lists: the M-step and the loop.

cdef struct AnyMcemFit:
    AnyModeFit mode
    int64_t status
    int64_t iterations
    double start
    double population
    double monte_carlo_error


cdef double update_shares(const Overlaps *table, Sweep *sweep) noexcept nogil:
    """The M-step. Returns the Monte Carlo variance of the new N."""
    cdef double people[MOST_SHARES]
    cdef double per_share[MOST_LISTS + 1]
    cdef double seen = mean_of(&sweep.seen_chance), total = 0
    cdef double population = table.observed / seen
    cdef const Parts *parts
    cdef int cell, part, at, group
    fill(people, 0, table.classes)
    people[0] = sweep.independent
    for cell in range(table.occupied + 1):
        parts = &sweep.parts[cell]
        for part in range(parts.count):
            per_share[parts.copier[part]] = parts.people[part] / parts.share[part]
        for at in range(table.first_way[cell] + 1, table.first_way[cell + 1]):
            group = table.ways[at] // 2
            people[group] += sweep.share[group] * per_share[table.copier[group]]
    for group in range(table.classes):
        people[group] = people[group] / sweep.draws + table.class_prior[group]
        total += people[group]
    for group in range(table.classes):
        sweep.share[group] = people[group] / total
    # Rounding can put the chance of being seen a hair above 1.
    sweep.unseen = max(population - table.observed, 0.0)
    return (population / seen) * (population / seen) * variance_of_mean(&sweep.seen_chance)


cdef void start_at(const Overlaps *table, const Place *place, Sweep *sweep) noexcept nogil:
    cdef int group, which, on
    sweep.unseen = first_lane(expected_unseen(table, place))
    for group in range(table.classes):
        sweep.share[group] = first_lane(parameter_at(table, place, group))
    for which in range(table.lists):
        for on in range(2):
            fill(sweep.chance[on][which], first_lane(place.chance[on][which]), BLOCK)


cdef void start_from(const Overlaps *table, double population, Sweep *sweep) noexcept nogil:
    """As for three lists: 40% are independent, 10% all copy, and the pairs share the rest."""
    cdef int which
    # A bootstrap table can hold more people than the start that suited the original.
    population = max(population, table.observed)
    sweep.unseen = population - table.observed
    fill(sweep.share, 1.0 / (table.lists * (table.lists - 1)), table.classes)
    sweep.share[0] = 0.4
    sweep.share[table.classes - 1] = 0.1 if table.lists > 2 else 0.6
    for which in range(table.lists):
        fill(sweep.chance[1][which], table.outcomes[1][which] / population, BLOCK)
        fill(sweep.chance[0][which], (table.outcomes[0][which] + sweep.unseen) / population, BLOCK)


cdef int is_near_a_top(const Overlaps *table, const Sweep *sweep, Ascents *ascents,
                       Job job) except -1 nogil:
    """From a supplied start small steps prove nothing, but Newton's method sees what is left."""
    cdef vreal position[MOST_AXES]
    cdef vmask arrived
    cdef Height before, after
    cdef Place place
    cdef double total = 0
    cdef int group, which
    for group in range(table.classes):
        total += table.class_prior[group]
    for group in range(table.classes):
        position[group] = logarithm(splat(total * sweep.share[group]))
    for which in range(table.lists):
        position[table.classes + which] = log_ratio(
            splat(sweep.chance_sum[1][which]), splat(sweep.chance_sum[0][which])
        )
    locate(table, position, &place)
    before = measure(table, position, &place)
    ascend(table, position, splat(1), ascents, &arrived, job)
    locate(table, position, &place)
    after = measure(table, position, &place)
    return any_lane(arrived) and is_close_to_the_maximum(
        first_lane(
            (after.log_likelihood + after.log_prior) - (before.log_likelihood + before.log_prior)
        ),
        table.observed + sweep.unseen,
        table.observed + first_lane(expected_unseen(table, &place)),
        sweep.draws,
    )


cdef int run_any_mcem(BitSource *source, const Overlaps *table, const McemOptions *options,
                      Sweep *sweep, Ascents *ascents, AnyMcemFit *fit, double *trace,
                      Job job) except -1 nogil:
    """`trace`, unless NULL, gets N at the start and after each step."""
    cdef double step_variance, variance = 0
    cdef History history
    fit.start = table.observed + sweep.unseen
    history.previous, history.quiet_steps = fit.start, 0
    sweep_any_chains(source, table, sweep, True, job)
    if trace != NULL:
        trace[0] = fit.start
    fit.status, fit.iterations = NOT_CONVERGED, 0
    while fit.status == NOT_CONVERGED and fit.iterations < options.max_iterations:
        sweep_any_chains(source, table, sweep, False, job)
        step_variance = update_shares(table, sweep)
        variance += step_variance
        fit.population = table.observed + sweep.unseen
        fit.iterations += 1
        if trace != NULL:
            trace[fit.iterations] = fit.population
        note_step(&history, fit.population, step_variance, options.tolerance)
        if options.tolerance == 0 or not has_gone_quiet(&history, fit.iterations):
            continue
        if not start_is_supplied(options):
            fit.status = fit.mode.status
        elif is_near_a_top(table, sweep, ascents, job):
            fit.status = OK
    fit.monte_carlo_error = sqrt(variance)
    return 0


def fit_any_mcem(const double[:, ::1] counts, const int64_t[::1] patterns,
                 const double[::1] class_prior, McemOptions options, AnyMcemFit[::1] fits,
                 double[:, ::1] parameters, double[::1] trace, Job job not None):
    """Tables are as for fit_any_modes. `trace` is None, or room for that of the last row."""
    cdef Memory memory = Memory()
    cdef Overlaps *table = new_overlaps(memory, patterns, class_prior)
    cdef Ascents *ascents = new_ascents(memory, table)
    cdef double *trace_start = require_trace(&options, trace)
    cdef Sweep *sweep = new_sweep(memory, table, options.draws)
    cdef BitSource source
    cdef Place place
    cdef Py_ssize_t row
    cdef int axis
    require_stack(counts, patterns.shape[0], fits.shape[0])
    require_stack(parameters, table.axes, fits.shape[0])
    require_exactly("for the paper's variant", options.paper_variant, False)
    with nogil:
        for row in range(counts.shape[0]):
            load_table(table, &counts[row, 0], &patterns[0])
            find_any_mode(table, ascents, &fits[row].mode, &place, job)
            if start_is_supplied(&options):
                start_from(table, options.start + options.start_multiple * table.observed, sweep)
            else:
                start_at(table, &place, sweep)
            open_stream(&source, job, row)
            run_any_mcem(&source, table, &options, sweep, ascents, &fits[row], trace_start, job)
            for axis in range(table.classes):
                parameters[row, axis] = sweep.share[axis]
            for axis in range(table.lists):
                parameters[row, table.classes + axis] = sweep.chance_sum[1][axis] / sweep.draws
