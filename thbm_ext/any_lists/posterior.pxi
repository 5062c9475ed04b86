# The posterior for any number of lists, as a target in the chart.
#
# It has the splits and N summed out. Under a bound on N that sum has no closed form. Trajectories
# then follow a smooth wall that resembles it, and a fresh draw of N makes their test exact.
# Takes matrices from core/linear_algebra; products from core/shared_matrix; Newton's method from
# core/newton; normals at modes from core/laplace; the starts' results from core/maxima; states and
# moves from core/chains; the sampler from core/hamiltonian; its masses from core/mass_matrix; the
# model from ./overlaps, ./likelihood, ./curvature, ./mode, ./chart.

cdef struct AnyPosterior:
    Overlaps *table
    Chart chart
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
    set_unseen(state, table.observed, table.most_unseen, place.total_seen, place.total_missed,
               uniform)


cdef void find_any_force(const Target *target, State *state, vreal *force) noexcept nogil:
    cdef const AnyPosterior *model = <AnyPosterior *> target.model
    cdef const Overlaps *table = model.table
    cdef vreal position[MOST_AXES]
    cdef vreal gradient[MOST_AXES]
    cdef Place place
    cdef Flows flows
    from_chart(table, &model.chart, state.position, position)
    locate(table, position, &place)
    trace_flows(table, &place, &flows)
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
    for vector in range(CHAIN_VECTORS):
        for rank in range(SUPERCHAINS):
            keep_where(at_most(splat(rank), superchains_of(vector * WIDTH, CHAINS)),
                       model.modes[rank % model.mode_count].mode, state_of(chains, vector).position,
                       target.size)
    start_mass_matrix(model.mass, &model.modes[0])
    return move_chains(chains, target, NULL, task)


@cython.final
cdef class AnyPosteriorSampler(HamiltonianSampler):
    """It records the shares, the P and the unseen."""

    cdef AnyPosterior model

    def __init__(self, const double[::1] counts, const int64_t[::1] patterns,
                 const double[::1] class_prior, const double[:, ::1] outcome_prior,
                 double most_unseen, Job job not None, uint64_t row):
        """`outcome_prior` has a row for each list: its beta prior, as (caught, missed)."""
        cdef int lists = require_classes(patterns, class_prior)
        cdef Overlaps *table = new_overlaps(&self.memory.arena, lists, &class_prior[0])
        cdef int which
        require_exactly("cells", counts.shape[0], patterns.shape[0])
        require_stack(outcome_prior, 2, table.lists)
        for which in range(table.lists):
            table.outcome_prior[1][which] = outcome_prior[which, 0]
            table.outcome_prior[0][which] = outcome_prior[which, 1]
        table.most_unseen = most_unseen
        load_table(table, &counts[0], &patterns[0])
        self.model.table, self.model.mass = table, new_mass_matrix(&self.memory.arena, table.axes)
        self.model.modes = new_laplaces(&self.memory.arena, table.axes, MOST_MODES)
        self.allocate(CHAINS, 1, table.axes, 0, job, row)
        self.recorded = table.axes + 1
        self.targets[0] = Target(
            &self.model, 0, table.axes, work_of_a_gradient(table),
            Integrator(step=0.15, length=2.0, most_steps=128, jitter=1, acceptance=0.8),
            evaluate_any_posterior, find_any_force, drift_in_chart, NULL,
        )
        cdef Newton *newton = new_ascent(&self.memory.arena, table)
        cdef vreal *square = take_vectors(&self.memory.arena, table.axes * table.axes)
        with nogil:
            start_at_modes(self.chains, self.targets, newton, square, &job.task)

    def adapt_mass_matrix(self):
        """To the positions that were recorded, or met while tuning, since the last call."""
        with nogil:
            adapt_mass_matrix(self.model.mass)

    cdef int advance(self, int tuning) except -1 nogil:
        cdef double uniforms[LANES]
        cdef int count = self.model.mode_count, _jump
        for _jump in range(count * (count - 1)):
            fill_uniform(&self.chains.source, uniforms, LANES)
            self.model.origin = <int> (uniforms[0] * count)
            self.model.destination = (
                self.model.origin + 1 + <int> (uniforms[1] * (count - 1))
            ) % count
            move_chains(self.chains, self.targets, jump_between_modes, &self.job.task)
        move_by_trajectories(self.chains, self.targets, tuning, &self.job.task)
        if tuning:
            note_positions(self.model.mass, self.chains)
        return 0

    cdef void record(self, double *draws, Py_ssize_t stride) noexcept nogil:
        cdef const Overlaps *table = self.model.table
        cdef vreal position[MOST_AXES]
        cdef Place place
        cdef int vector, axis
        note_positions(self.model.mass, self.chains)
        for vector in range(CHAIN_VECTORS):
            from_chart(table, &self.model.chart, state_of(self.chains, vector).position, position)
            locate(table, position, &place)
            for axis in range(table.axes):
                store(draws + axis * stride + vector * WIDTH, parameter_at(table, &place, axis))
        draw_chains_unseen(self.chains, table.observed, table.most_unseen,
                           draws + table.axes * stride)
