# The posterior for any number of lists, as a target in the chart.
#
# It has the splits and N summed out. Under a bound on N that sum has no closed form. Trajectories
# then follow a smooth wall that resembles it, and a fresh draw of N makes their test exact.
# Takes the soft wall from random/strays; matrices from core/linear_algebra; products from
# core/shared_matrix; Newton's method from core/newton; normals at modes from core/laplace; the
# starts' results from core/maxima; states and moves from core/chains; the sampler from
# core/hamiltonian; its masses from core/mass_matrix; its tests from core/convergence; the model
# from ./overlaps, ./likelihood, ./addends, ./curvature, ./mode, ./chart.

cdef enum:
    TRAJECTORIES_TO_TUNE = 16
    # So many of a trajectory's gradients count as one sweep of the most thinning.
    LEAPFROGS_PER_SWEEP = 8
    MOST_LEAPFROGS = 128

cdef struct AnyPosterior:
    Overlaps *table
    const Straying *wall  # NULL, or a soft one
    Chart chart
    Addends addends
    bint by_addends
    MassMatrix *mass
    Laplace *modes
    int mode_count
    # Of the jump at hand:
    int origin
    int destination


cdef void evaluate_any_posterior(const Target *target, State *state, vreal uniform) noexcept nogil:
    cdef const AnyPosterior *model = <AnyPosterior *> target.model
    cdef const Overlaps *table = model.table
    cdef vreal position[MOST_AXES]
    cdef Place place
    from_chart(table, &model.chart, state.position, position)
    locate(table, position, &place)
    cdef Height height = measure(table, position, &place)
    state.log_density = choose(is_computable(table, position), (
        height.log_likelihood + height.log_prior
        + log_volume_of(table, &model.chart, state.position)
    ), splat(-INFINITY))
    if model.wall != NULL:
        state.log_density += log_soft_wall(model.wall,
                                           log_ratio(place.total_missed, place.total_seen))
    set_unseen(state, table.observed, table.most_unseen, place.total_seen, place.total_missed,
               uniform)


cdef void find_any_force(const Target *target, State *state, vreal *force) noexcept nogil:
    cdef const AnyPosterior *model = <AnyPosterior *> target.model
    cdef const Overlaps *table = model.table
    cdef vreal position[MOST_AXES]
    cdef vreal gradient[MOST_AXES]
    cdef Place place
    cdef Flows flows
    cdef vreal slope
    from_chart(table, &model.chart, state.position, position)
    locate(table, position, &place)
    if model.by_addends:
        trace_flows_by_addends(table, &model.addends, &place, &flows)
    else:
        trace_flows(table, &place, &flows)
    if model.wall != NULL:
        slope = likeliest_stray(model.wall, log_ratio(place.total_missed, place.total_seen)) * (
            1 / (model.wall.deviation * model.wall.deviation)
        )
        flows.per_seen += slope / place.total_missed + slope / place.total_seen
        flows.per_size -= slope / place.total_missed
    find_gradient(table, &place, &flows, splat(1), gradient)
    pull_back(table, &model.chart, state.position, &place, gradient)
    add_slope_of_volume(table, &model.chart, state.position, gradient)
    multiply(&model.mass.root.plain, gradient, force)


cdef void drift_in_chart(const Target *target, vreal time, vreal *position,
                         vreal *momentum) noexcept nogil:
    drift_with((<AnyPosterior *> target.model).mass, time, position, momentum)


cdef int jump_between_modes(Chains *chains, const Target *target, int first, vreal *log_correction,
                            Task *task) except -1 nogil:
    """Proposes the point that stands to one mode as the chain stands to another."""
    cdef const AnyPosterior *model = <AnyPosterior *> target.model
    cdef const Laplace *origin = &model.modes[model.origin]
    cdef const Laplace *destination = &model.modes[model.destination]
    to_scores(origin, target.size, chains.proposal.position)
    from_scores(destination, target.size, chains.proposal.position)
    log_correction[0] = destination.log_volume - origin.log_volume
    return 0


cdef void add_any_mode(AnyPosterior *model, const vreal *position, vreal *curvature,
                       vreal *square) noexcept nogil:
    """Adds a maximum, unless it lies within a standard deviation of a known mode."""
    cdef const Overlaps *table = model.table
    cdef Laplace *normal = &model.modes[model.mode_count]
    cdef Place place
    cdef Flows flows
    cdef int axis, known
    for known in range(model.mode_count):
        to_chart(table, &model.chart, position, normal.mode)
        if first_lane(to_scores(&model.modes[known], table.axes, normal.mode)) < 1:
            return
    locate(table, position, &place)
    trace_flows(table, &place, &flows)
    find_curvature(table, &place, &flows, splat(1), curvature)
    if model.mode_count == 0:
        # About where a class begins to lower the likelihood, or else to hold one person.
        for axis in range(table.classes):
            model.chart.floor[axis] = first_lane(position[axis] - 1.0 - logarithm(
                larger(diagonal(curvature, axis)[0], splat(table.class_prior[axis]))
            ))
    to_chart(table, &model.chart, position, normal.mode)
    pull_back_matrix(table, &model.chart, normal.mode, &place, curvature, square)
    set_curvature(normal, curvature, table.axes)
    model.mode_count += 1


cdef int start_at_modes(Chains *chains, const Target *target, Newton *newton, vreal *square,
                        Task *task) except -1 nogil:
    """Spreads the chains over every high mode, so that a failure to mix will show."""
    cdef AnyPosterior *model = <AnyPosterior *> target.model
    cdef Maxima *maxima = ascend_from_all_starts(newton, task)
    cdef int starts[STARTS]
    cdef int rank, vector
    for rank in range(rank_maxima(maxima, starts)):
        if model.mode_count < MOST_MODES:
            load_maximum(maxima, starts[rank], target.size, newton.position)
            add_any_mode(model, newton.position, (<Ascent *> newton.model).curvature, square)
    for vector in range(chains.count // WIDTH):
        for rank in range(SUPERCHAINS):
            keep_where(at_most(splat(rank), superchains_of(vector * WIDTH, chains.count)),
                       model.modes[rank % model.mode_count].mode, state_of(chains, vector).position,
                       target.size)
    start_mass_matrix(model.mass, &model.modes[0])
    return move_chains(chains, target, NULL, task)


cdef int advance_any_chains(Chains *chains, Target *target, int tuning, Task *task) except -1 nogil:
    cdef AnyPosterior *model = <AnyPosterior *> target.model
    cdef double uniforms[LANES]
    cdef int count = model.mode_count, _jump
    for _jump in range(count * (count - 1)):
        fill_uniform(&chains.source, uniforms, LANES)
        model.origin = <int> (uniforms[0] * count)
        model.destination = (model.origin + 1 + <int> (uniforms[1] * (count - 1))) % count
        move_chains(chains, target, jump_between_modes, task)
    return move_by_trajectories(chains, target, tuning, task)


cdef int tune_any_chains(Chains *chains, Target *target, int trajectories,
                         Task *task) except -1 nogil:
    """With masses that suit the positions since the last tuning began."""
    cdef MassMatrix *mass = (<AnyPosterior *> target.model).mass
    cdef int tuning
    adapt_mass_matrix(mass)
    for tuning in range(1, trajectories + 1):
        advance_any_chains(chains, target, tuning, task)
        note_positions(mass, chains)
    return 0


cdef void record_any_chains(Chains *chains, AnyPosterior *model, double *draws,
                            Py_ssize_t stride) noexcept nogil:
    """The shares, the P and the unseen."""
    cdef const Overlaps *table = model.table
    cdef vreal position[MOST_AXES]
    cdef Place place
    cdef int vector, axis
    note_positions(model.mass, chains)
    for vector in range(CHAIN_VECTORS):
        from_chart(table, &model.chart, state_of(chains, vector).position, position)
        locate(table, position, &place)
        for axis in range(table.axes):
            store(draws + axis * stride + vector * WIDTH, parameter_at(table, &place, axis))
    draw_chains_unseen(chains, table.observed, table.most_unseen, draws + table.axes * stride)


cdef int run_any_round(Chains *chains, Target *target, const Round *shape, int thinning,
                       Sampling *call, Task *task) except -1 nogil:
    cdef AnyPosterior *model = <AnyPosterior *> target.model
    cdef const double *unseen = call.draws + target.size * call.count
    cdef int last = target.size - 1, kept, i
    chains.trajectories = chains.divergences = 0
    for kept in range(shape.length):
        for i in range(thinning):
            advance_any_chains(chains, target, 0, task)
        record_any_chains(chains, model, call.draws + kept * CHAINS, call.count)
    # Where N has no room to vary, the parameters alone show whether the chains mix.
    for i in range(call.count):
        if unseen[i] != unseen[0]:
            last = target.size
    call.diagnosis = judge(shape, call.draws + last * call.count, -call.count, 1 + last, 1 + last,
                           <double> chains.divergences / chains.trajectories)
    return 0


cdef Target *start_any_chains(Arena *arena, Chains *chains, Overlaps *table, const Straying *wall,
                              int starts, Task *task, uint64_t row) except NULL nogil:
    """The modes are sought from so many starts. `wall` may be NULL."""
    cdef Newton *newton = new_ascent(arena, table)
    cdef AnyPosterior *model = <AnyPosterior *> take(arena, sizeof(AnyPosterior))
    cdef Target *target = <Target *> take(arena, sizeof(Target))
    target[0] = Target(
        model, 0, table.axes, work_of_a_gradient(table),
        Integrator(step=0.15, length=2.0, most_steps=MOST_LEAPFROGS, jitter=1, acceptance=0.8),
        evaluate_any_posterior, find_any_force, drift_in_chart, NULL,
    )
    model.table, model.wall = table, wall
    model.mass = new_mass_matrix(arena, table.axes, chains.count)
    model.by_addends = list_addends(arena, table, &model.addends)
    model.modes = new_laplaces(arena, table.axes, MOST_MODES)
    open_stream(&chains.source, task, row)
    (<Ascent *> newton.model).starts = starts
    # With so many lists, the search is half of a brief run's time.
    (<Ascent *> newton.model).rough = starts < STARTS and table.lists >= 9
    start_at_modes(chains, target, newton, take_vectors(arena, table.axes * table.axes), task)
    return target


cdef int retune_any_chains(Chains *chains, Target *target, double divergent,
                           Task *task) except -1 nogil:
    """Readies a round, after one in which this share of the trajectories diverged."""
    if divergent > MOST_DIVERGENT / 2:
        # Thinning is no cure for divergences, but shorter steps are.
        target.integrator.acceptance = 0.9
    return tune_any_chains(chains, target, TRAJECTORIES_TO_TUNE, task)


cdef inline int most_any_thinning(const Target *target, int most_sweeps) noexcept nogil:
    return max(most_sweeps * LEAPFROGS_PER_SWEEP // count_leapfrog_steps(&target.integrator), 1)


cdef int sample_by_trajectories(Overlaps *table, Sampling *call, Arena *arena, Task *task,
                                uint64_t row) except -1 nogil:
    cdef Chains *chains = new_chains(arena, CHAINS, table.axes, 0)
    cdef Target *target = start_any_chains(arena, chains, table, NULL, STARTS, task, row)
    cdef Round *shape = new_round(arena, call.count, CHAINS)
    cdef int thinning = 2, most, i
    call.diagnosis.divergent = 0
    for i in range(3):
        tune_any_chains(chains, target, 12 << i, task)
    while thinning:
        retune_any_chains(chains, target, call.diagnosis.divergent, task)
        most = most_any_thinning(target, call.most_thinning)
        run_any_round(chains, target, shape, min(thinning, most), call, task)
        thinning = next_thinning(call.diagnosis.shortfall, thinning, most)
    for i in range(call.count):
        call.draws[table.axes * call.count + i] += table.observed
    return 0


def sample_any_posterior(const double[::1] counts, const int64_t[::1] patterns,
                         const double[::1] class_prior, const double[:, ::1] outcome_prior,
                         double most_unseen, int most_thinning, double[:, ::1] draws,
                         Job job not None, uint64_t row):
    """Fills `draws` with rows of the shares, the P and N. Returns their diagnosis.

    `outcome_prior` has a row for each list: its beta prior, as (caught, missed).
    """
    cdef Memory memory = Memory()
    cdef int lists = require_classes(patterns, class_prior), which
    cdef Overlaps *table = new_overlaps(&memory.arena, lists, &class_prior[0])
    cdef Sampling call = require_sampling(draws, table.axes + 1, CHAINS, most_thinning)
    require_exactly("cells", counts.shape[0], patterns.shape[0])
    require_stack(outcome_prior, 2, lists)
    for which in range(lists):
        table.outcome_prior[1][which] = outcome_prior[which, 0]
        table.outcome_prior[0][which] = outcome_prior[which, 1]
    table.most_unseen = most_unseen
    with nogil:
        load_table(table, &counts[0], &patterns[0])
        sample_by_trajectories(table, &call, &memory.arena, &job.task, row)
    return call.diagnosis
