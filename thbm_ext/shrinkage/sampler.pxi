# The sampler of the log-linear model with priors. Each spread is a target.
#
# A chain's position is the scores of its spread's Laplace approximation, and it carries the point
# that they stand for.
# Takes the unseen's draws and bound from random/unseen; matrices from core/linear_algebra; products
# from core/shared_matrix; Newton's method from core/newton; normals at modes from core/laplace;
# states and moves from core/chains; the sampler from core/hamiltonian; the model from ./terms,
# ./density, ./spreads.

cdef enum:
    # Enough to fill vectors when they are shared among the spreads.
    SHRINKAGE_CHAINS = 64


cdef inline void point_of(const Spread *spread, const vreal *scores, vreal *point) noexcept nogil:
    cdef int axis
    multiply(&spread.root.plain, scores, point)
    for axis in range(spread.model.axes):
        point[axis] = point[axis] + spread.mode[axis]


cdef void evaluate_spread(const Target *target, State *state, vreal uniform) noexcept nogil:
    """`unseen` is the mean before it strays, or under a bound the odds that its draw needs."""
    cdef const Spread *spread = <Spread *> target.model
    cdef const Shrinkage *model = spread.model
    cdef vreal *point = state.position + model.axes
    cdef const vreal *bound = point + model.terms.count
    cdef vreal seen
    point_of(spread, state.position, point)
    state.log_density, state.given = log_density_at(spread, point, &seen), splat(target.index)
    state.unseen = model.observed * reciprocal(seen)
    if model.most_unseen < INFINITY:
        state.unseen = logistic(-bound[0]) * exp_minus_one(model.unseen_sd * soft_plus(bound[1]))


cdef void find_spread_force(const Target *target, State *state, vreal *force) noexcept nogil:
    cdef const Spread *spread = <Spread *> target.model
    cdef vreal gradient[MOST_SHRINKAGE_AXES]
    cdef int axis
    point_of(spread, state.position, force)
    find_slope(spread, force, gradient)
    multiply(&spread.root.transposed, gradient, force)
    for axis in range(target.size):
        force[axis] += state.position[axis]


cdef void draw_unseen_freely(BitSource *source, const Shrinkage *model, double *mean,
                             double *unseen) noexcept nogil:
    cdef int vector, first
    fill_normal(source, unseen, SHRINKAGE_CHAINS)
    for vector in range(SHRINKAGE_CHAINS // WIDTH):
        first = vector * WIDTH
        store(mean + first, smaller(
            load(mean + first) * exponential(model.unseen_sd * load(unseen + first)),
            splat(1e43 * model.observed),
        ))
    draw_unseen(source, model.observed, mean, unseen, SHRINKAGE_CHAINS)


cdef void draw_unseen_within_bound(BitSource *source, const Shrinkage *model, double *no,
                                   double *unseen) noexcept nogil:
    """Of the M people, those not seen are binomial; N - x0 are those before the x0th who is."""
    cdef double first[SHRINKAGE_CHAINS]
    cdef double second[SHRINKAGE_CHAINS]
    cdef double yes[SHRINKAGE_CHAINS]
    cdef double missed[SHRINKAGE_CHAINS]
    cdef int chain
    fill(first, model.most_unseen, SHRINKAGE_CHAINS)
    fill(yes, 1, SHRINKAGE_CHAINS)
    draw_binomial(source, first, yes, no, missed, SHRINKAGE_CHAINS)
    for chain in range(SHRINKAGE_CHAINS):
        first[chain], second[chain] = model.observed, model.most_unseen - missed[chain] + 1
    draw_beta(source, first, second, yes, no, SHRINKAGE_CHAINS)
    draw_binomial(source, missed, yes, no, unseen, SHRINKAGE_CHAINS)


cdef int find_spread_modes(const Target *targets, int spreads, Newton *newton,
                           Task *task) except -1 nogil:
    cdef const Shrinkage *model = (<Spread *> targets.model).model
    cdef int axis, index
    for axis in range(model.terms.first_of_order[1]):
        newton.position[axis] = log_ratio(
            splat(model.on_all[axis] + 1), splat(2 * model.observed - model.on_all[axis] + 1)
        )
    if model.most_unseen < INFINITY:
        newton.position[model.terms.count] = log_ratio(
            splat(model.most_unseen + 1), splat(model.observed)
        )
    for index in range(spreads):
        find_spread_mode(<Spread *> targets[index].model, newton, task)
    return 0


@cython.final
cdef class ShrinkageSampler(SpreadSampler):
    """It records the unseen, the spread's index and the log density."""

    cdef Shrinkage model
    cdef Spread *spreads
    cdef double *sums  # of each coefficient and then of its square, by chain

    def __init__(self, const double[::1] counts, const int64_t[::1] patterns,
                 const int64_t[::1] terms, const double[:, :, ::1] priors, double unseen_sd,
                 double most_unseen, Job job not None, uint64_t row):
        """`priors` has a row for each spread, as set_prior takes it."""
        cdef Shrinkage *model = &self.model
        cdef Spread *spread
        cdef int spreads = priors.shape[0], index
        require_exactly("cells", counts.shape[0], patterns.shape[0])
        require_size("spreads", spreads, 1, MOST_SPREADS)
        require_stack(priors[0], 3, ORDERS)
        model.terms = new_terms(&self.memory.arena, require_patterns(patterns), terms)
        model.unseen_sd, model.most_unseen = unseen_sd, most_unseen
        model.observed = count_margins(model.terms, &counts[0], &patterns[0], model.on_all)
        cdef int axes = model.terms.count + 2 * (most_unseen < INFINITY)
        model.axes, model.curvature = axes, take_vectors(&self.memory.arena, triangle(axes))
        model.normal = new_laplaces(&self.memory.arena, axes, 1)
        self.allocate(SHRINKAGE_CHAINS, spreads, axes, whole_panels(axes), job, row)
        self.recorded, self.sums = 3, take_doubles(&self.memory.arena, 2 * axes * SHRINKAGE_CHAINS)
        self.spreads = <Spread *> take(&self.memory.arena, spreads * sizeof(Spread))
        for index in range(spreads):
            spread = &self.spreads[index]
            spread.model, spread.root = model, new_shared_matrix(&self.memory.arena, axes, axes)[0]
            spread.log_constant = set_prior(model.terms, &priors[index, 0, 0], spread.prior)
            self.targets[index] = Target(
                spread, index, axes, 1 + (axes * axes + model.terms.cells) // 50, quarter_turns(),
                evaluate_spread, find_spread_force, rotate, NULL,
            )
        cdef Newton *newton = new_newton(&self.memory.arena, NULL, axes)
        with nogil:
            find_spread_modes(self.targets, spreads, newton, &job.task)
            self.start()

    @property
    def modes(self):
        """The coefficients at the mode, for each spread."""
        return [
            [self.spreads[index].mode[term] for term in range(self.model.terms.count)]
            for index in range(self.target_count)
        ]

    cdef list average(self, int first_row):
        return [
            ordered_sum(self.sums + row * SHRINKAGE_CHAINS, SHRINKAGE_CHAINS)
            / (self.kept * SHRINKAGE_CHAINS)
            for row in range(first_row, first_row + self.model.terms.count)
        ]

    @property
    def means(self):
        """Of the coefficients, over the last run."""
        return self.average(0)

    @property
    def deviations(self):
        pairs = zip(self.average(self.model.axes), self.means)
        return [sqrt(max(square - mean * mean, 0.0)) for square, mean in pairs]

    cdef void record(self, double *draws, Py_ssize_t stride) noexcept nogil:
        cdef double kept[SHRINKAGE_CHAINS]
        cdef const State *state
        cdef double *sums
        cdef vreal value
        cdef int axes = self.model.axes, vector, first, axis
        if self.kept == 0:
            fill(self.sums, 0, 2 * axes * SHRINKAGE_CHAINS)
        for vector in range(SHRINKAGE_CHAINS // WIDTH):
            state, first = state_of(self.chains, vector), vector * WIDTH
            store(kept + first, state.unseen)
            store(draws + stride + first, state.given)
            store(draws + 2 * stride + first, state.log_density)
            for axis in range(axes):
                value, sums = state.position[axes + axis], self.sums + axis * SHRINKAGE_CHAINS
                store(sums + first, load(sums + first) + value)
                sums += axes * SHRINKAGE_CHAINS
                store(sums + first, load(sums + first) + value * value)
        if self.model.most_unseen < INFINITY:
            draw_unseen_within_bound(&self.chains.source, &self.model, kept, draws)
        else:
            draw_unseen_freely(&self.chains.source, &self.model, kept, draws)
