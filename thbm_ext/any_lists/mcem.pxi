# The default variant of Monte Carlo EM for any number of lists: the M-step and the loop.
# Takes Newton's method from core/newton; the run from core/mcem; the model from ./overlaps,
# ./likelihood, ./mode, ./chains.

cdef double update_shares(const Overlaps *table, Sweep *sweep) noexcept nogil:
    """The M-step. Returns the Monte Carlo variance of the new N."""
    cdef double people[MOST_SHARES]
    cdef double per_share[MOST_LISTS + 1]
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
        sweep.share[group] = people[group] / sweep.draws + table.class_prior[group]
    normalise(sweep.share, table.classes)
    return update_unseen(&sweep.seen_chance, table.observed, &sweep.unseen)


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


cdef int is_near_a_maximum(const Sweep *sweep, Newton *newton, Task *task) except -1 nogil:
    cdef Ascent *ascent = <Ascent *> newton.model
    cdef const Overlaps *table = ascent.table
    cdef double total = ordered_sum(table.class_prior, table.classes), before
    cdef int group, which
    for group in range(table.classes):
        newton.position[group] = logarithm(splat(total * sweep.share[group]))
    for which in range(table.lists):
        newton.position[table.classes + which] = log_ratio(
            splat(sweep.chance_sum[1][which]), splat(sweep.chance_sum[0][which])
        )
    ascent.weight = splat(1)
    before = first_lane(evaluate_ascent(newton, newton.position))
    ascend(newton, splat(1), task)
    return not any_lane(newton.active) and is_close_to_the_maximum(
        first_lane(newton.value) - before, table.observed + sweep.unseen,
        table.observed + first_lane(expected_unseen(table, &ascent.place)), sweep.draws,
    )


cdef int run_any_mcem(const Overlaps *table, const McemOptions *options, McemFit *fit,
                      double *trace, Sweep *sweep, Newton *newton, Task *task,
                      uint64_t row) except -1 nogil:
    cdef double variance
    cdef BitSource source
    cdef Place place
    find_any_mode(newton, &fit.mode, &place, task)
    if start_is_supplied(options):
        start_from(table, options.start + options.start_multiple * table.observed, sweep)
    else:
        start_at(table, &place, sweep)
    open_stream(&source, task, row)
    cdef McemRun run = begin_run(options, table.observed + sweep.unseen, fit, trace)
    sweep_any_chains(&source, table, sweep, True, task)
    while goes_on(&run):
        sweep_any_chains(&source, table, sweep, False, task)
        variance = update_shares(table, sweep)
        if note_iteration(&run, table.observed + sweep.unseen, variance, False):
            if not start_is_supplied(run.options):
                run.fit.status = run.fit.mode.status
            elif is_near_a_maximum(sweep, newton, task):
                run.fit.status = OK
    return 0


def fit_any_mcem(const double[:, ::1] counts, const int64_t[::1] patterns,
                 const double[::1] class_prior, McemOptions options, McemFit[::1] fits,
                 double[:, ::1] parameters, double[::1] trace, Job job not None):
    """Tables are as for fit_any_modes. `trace` is None, or room for that of the last row."""
    cdef Memory memory = Memory()
    cdef int lists = require_classes(patterns, class_prior)
    cdef Overlaps *table = new_overlaps(&memory.arena, lists, &class_prior[0])
    cdef Newton *newton = new_ascent(&memory.arena, table)
    cdef double *trace_start = require_trace(&options, trace)
    cdef Sweep *sweep = new_sweep(&memory.arena, table, options.draws)
    cdef Py_ssize_t row
    cdef int axis
    require_stack(counts, patterns.shape[0], fits.shape[0])
    require_stack(parameters, table.axes, fits.shape[0])
    require_exactly("for the paper's variant", options.paper_variant, False)
    with nogil:
        for row in range(counts.shape[0]):
            load_table(table, &counts[row, 0], &patterns[0])
            run_any_mcem(table, &options, &fits[row], trace_start, sweep, newton, &job.task, row)
            for axis in range(table.classes):
                parameters[row, axis] = sweep.share[axis]
            for axis in range(table.lists):
                parameters[row, table.classes + axis] = sweep.chance_sum[1][axis] / sweep.draws
