# The sampler of the log-linear model with priors. Each spread is a target.
#
# A chain's position is the scores of its spread's Laplace approximation, and it carries the point
# that they stand for.
# Takes the unseen from random/strays; matrices from core/linear_algebra; products from
# core/shared_matrix; Newton's method from core/newton; normals at modes from core/laplace; states
# and moves from core/chains; the sampler from core/hamiltonian; its tests from core/convergence;
# the model from ./terms, ./density, ./spreads.

cdef enum:
    TRAJECTORIES_AT_ONE_SPREAD = 6
    TRAJECTORIES_TO_MIX = 6

# The options of thbm.Shrinkage.
cdef struct ShrinkagePriors:
    double main_sd
    double pair_prior[2]
    double triple_prior[2]
    double spreads[MOST_SPREADS]
    int spread_count
    double unseen_sd

cdef struct ShrinkageSummary:
    # Of each pair of the lists that are not independent, in turn:
    double means[MOST_PAIRS]
    double deviations[MOST_PAIRS]
    double spread
    # The interactions' root mean square in prior deviations, at the mode for the widest spread.
    double strain


cdef inline void point_of(const Spread *spread, const vreal *scores, vreal *point) noexcept nogil:
    cdef int axis
    multiply(&spread.root.plain, scores, point)
    for axis in range(spread.model.axes):
        point[axis] = point[axis] + spread.mode[axis]


cdef void evaluate_spread(const Target *target, State *state, vreal uniform) noexcept nogil:
    """`unseen` is the odds before they stray."""
    cdef const Spread *spread = <Spread *> target.model
    cdef const Shrinkage *model = spread.model
    cdef vreal *point = state.position + model.axes
    cdef vreal seen
    point_of(spread, state.position, point)
    state.log_density, state.given = log_density_at(spread, point, &seen), splat(target.index)
    state.unseen = reciprocal(seen)


cdef void find_spread_force(const Target *target, State *state, vreal *force) noexcept nogil:
    cdef const Spread *spread = <Spread *> target.model
    cdef vreal gradient[MOST_SHRINKAGE_AXES]
    cdef int axis
    point_of(spread, state.position, force)
    find_slope(spread, force, gradient)
    multiply(&spread.root.transposed, gradient, force)
    for axis in range(target.size):
        force[axis] += state.position[axis]


cdef void draw_unseen_within_bound(BitSource *source, const Straying *straying, double *no,
                                   double *unseen) noexcept nogil:
    """Of the M people, those not seen are binomial; N - x0 are those before the x0th who is."""
    cdef double first[BLOCK]
    cdef double second[BLOCK]
    cdef double yes[BLOCK]
    cdef double missed[BLOCK]
    cdef int i
    fill(first, straying.most_unseen, BLOCK)
    fill(yes, 1, BLOCK)
    draw_binomial(source, first, yes, no, missed, BLOCK)
    for i in range(BLOCK):
        first[i], second[i] = straying.observed, straying.most_unseen - missed[i] + 1
    draw_beta(source, first, second, yes, no, BLOCK)
    draw_binomial(source, missed, yes, no, unseen, BLOCK)


cdef int find_spread_modes(const Target *targets, int spreads, Newton *newton,
                           Task *task) except -1 nogil:
    cdef const Shrinkage *model = (<Spread *> targets.model).model
    cdef int axis, index
    for axis in range(model.terms.first_of_order[1]):
        newton.position[axis] = log_ratio(
            splat(model.on_all[axis] + 1), splat(2 * model.weighed - model.on_all[axis] + 1)
        )
    if model.most_unseen < INFINITY:
        newton.position[model.terms.count] = log_ratio(
            splat(model.most_unseen + 1), splat(model.observed)
        )
    for index in range(spreads):
        find_spread_mode(<Spread *> targets[index].model, newton, task)
    return 0


cdef Shrinkage *new_shrinkage(Arena *arena, const double *count, int lists, int independent,
                              const Straying *straying) except NULL nogil:
    """The counts are by pattern. The first so many lists are in no term with another."""
    cdef Shrinkage *model = <Shrinkage *> take(arena, sizeof(Shrinkage))
    cdef int64_t *patterns = <int64_t *> take(arena, sizeof(int64_t) << lists)
    cdef int order, pattern
    model.terms = start_terms(arena, lists)
    for order in range(1, ORDERS + 1):
        for pattern in range((1 << (lists if order == 1 else lists - independent)) - 1, 0, -1):
            if count_lists(pattern) == order:
                add_term(model.terms, pattern)
    for pattern in range(1 << lists):
        patterns[pattern] = pattern
    model.weighed = count_margins(model.terms, count + 1, patterns + 1, model.on_all)
    model.observed, model.most_unseen = straying.observed, straying.most_unseen
    model.unseen_sd = straying.deviation
    model.axes = model.terms.count + 2 * (model.most_unseen < INFINITY)
    model.curvature = take_vectors(arena, triangle(model.axes))
    model.normal = new_laplaces(arena, model.axes, 1)
    return model


cdef Target *new_spread_targets(Arena *arena, Shrinkage *model, const ShrinkagePriors *priors,
                                Task *task) except NULL nogil:
    """The lists' mean term varies as much as with three lists, or many would pull N down."""
    cdef Target *targets = <Target *> take(arena, priors.spread_count * sizeof(Target))
    cdef Spread *spread
    cdef double by_order[3 * ORDERS]
    cdef int axes = model.axes, lists = model.terms.first_of_order[1], index
    by_order[0], by_order[2] = 0, priors.main_sd
    by_order[1] = priors.main_sd * sqrt(max(1.0 / 3 - 1.0 / lists, 0.0))
    memcpy(by_order + 3, priors.pair_prior, 2 * sizeof(double))
    memcpy(by_order + 6, priors.triple_prior, 2 * sizeof(double))
    for index in range(priors.spread_count):
        by_order[5], by_order[8] = priors.spreads[index], priors.spreads[index] / 2
        spread = <Spread *> take(arena, sizeof(Spread))
        spread.model, spread.root = model, new_shared_matrix(arena, axes, axes)[0]
        spread.log_constant = set_prior(model.terms, by_order, spread.prior)
        targets[index] = Target(
            spread, index, axes, 1 + (axes * axes + model.terms.cells) // 50, quarter_turns(),
            evaluate_spread, find_spread_force, rotate, NULL,
        )
    find_spread_modes(targets, priors.spread_count, new_newton(arena, NULL, axes), task)
    return targets


cdef double measure_strain(const Target *targets, const ShrinkagePriors *priors) noexcept nogil:
    cdef vreal mode[MOST_TERMS]
    cdef vreal unused[MOST_TERMS]
    cdef int widest = 0, at
    for at in range(priors.spread_count):
        if priors.spreads[at] > priors.spreads[widest]:
            widest = at
    cdef const Spread *spread = <Spread *> targets[widest].model
    cdef const Terms *terms = spread.model.terms
    cdef int lists = terms.first_of_order[1]
    for at in range(terms.count):
        mode[at] = splat(0 if at < lists else spread.mode[at])
    return sqrt(fabs(2 * first_lane(log_prior_of(terms, spread.prior, ORDERS, mode, unused)))
                / max(terms.count - lists, 1))


cdef void record_shrinkage(const Chains *chains, const Shrinkage *model, int first_kept,
                           double *log_odds, double *others, Py_ssize_t stride, double *shares,
                           double *sums) noexcept nogil:
    """`others` are the spread's index and the density. `sums` are of each pair and its square."""
    cdef const State *state
    cdef const vreal *point
    cdef const vreal *bound
    cdef double *own
    cdef int lists = model.terms.first_of_order[1], vector, at, term
    for vector in range(chains.count // WIDTH):
        state, at = state_of(chains, vector), first_kept + vector * WIDTH
        point = state.position + model.axes
        store(log_odds + at, logarithm(state.unseen))
        store(others + at, state.given)
        store(others + stride + at, state.log_density)
        if model.most_unseen < INFINITY:
            bound = point + model.terms.count
            store(shares + at,
                  logistic(-bound[0]) * exp_minus_one(model.unseen_sd * soft_plus(bound[1])))
        for term in range(lists, model.terms.first_of_order[2]):
            own = sums + 2 * (term - lists) * chains.count + vector * WIDTH
            store(own, load(own) + point[term])
            own += chains.count
            store(own, load(own) + point[term] * point[term])


cdef void judge_shrinkage(OddsRun *run, const double *others, double divergent) noexcept nogil:
    """The spread and the density must pass the limit on R-hat too."""
    cdef int count = run.shape.length * run.shape.chains, commonest = 0, i
    cdef int visits[MOST_SPREADS]
    cdef Diagnosis other = Diagnosis(0, 0, 0, 0)
    cdef Halves halves
    judge_odds(run, divergent)
    memset(visits, 0, sizeof(visits))
    for i in range(count):
        visits[<int> others[i]] += 1
        commonest = max(commonest, visits[<int> others[i]])
    other.r_hat = split_r_hat(&run.shape, others + count, &halves)
    # Under half a chain's draws at other spreads are a stray visit or two, not a stuck chain.
    if 2 * (count - commonest) >= run.shape.length:
        other.r_hat = max(other.r_hat, split_r_hat(&run.shape, others, &halves))
    other.shortfall = shortfall_of_r_hat(other.r_hat)
    take_the_worse(&run.diagnosis, &other)


cdef int sample_shrinkage_odds(const double *count, int lists, int independent,
                               const ShrinkagePriors *priors, const Straying *straying,
                               OddsRun *run, double *shares, ShrinkageSummary *summary,
                               Arena *arena, Task *task) except -1 nogil:
    """Under a bound it also fills `shares`, with what draw_unseen_within_bound needs."""
    cdef Shrinkage *model = new_shrinkage(arena, count, lists, independent, straying)
    cdef Target *targets = new_spread_targets(arena, model, priors, task)
    cdef Chains *chains = new_chains(arena, run.shape.chains, model.axes, whole_panels(model.axes))
    cdef int spreads = priors.spread_count, states = run.shape.length * run.shape.chains
    cdef int pairs = model.terms.first_of_order[2] - lists, thinning = 1, kept, i
    cdef double *others = take_doubles(arena, 2 * <size_t> states)
    cdef double *sums = take_doubles(arena, 2 * pairs * chains.count)
    cdef double mean, square
    open_stream(&chains.source, task, 0)
    start_at_spreads(chains, targets, spreads, task)
    for i in range(TRAJECTORIES_AT_ONE_SPREAD):
        advance_over_spreads(chains, targets, spreads, 1 + i, 0, task)
    while thinning:
        for i in range(TRAJECTORIES_TO_MIX):
            advance_over_spreads(chains, targets, spreads, 0, 0, task)
        chains.trajectories = chains.divergences = 0
        fill(sums, 0, 2 * pairs * chains.count)
        for kept in range(run.shape.length):
            for i in range(thinning):
                advance_over_spreads(chains, targets, spreads, 0, kept, task)
            record_shrinkage(chains, model, kept * chains.count, run.log_odds, others, states,
                             shares, sums)
        judge_shrinkage(run, others, <double> chains.divergences / chains.trajectories)
        thinning = next_thinning(run.diagnosis.shortfall, thinning, run.most_thinning)
        # Steps that suit most chains can leave one stuck where the density is steeper.
        for i in range(spreads):
            targets[i].integrator.step *= 0.4
    memset(summary, 0, sizeof(ShrinkageSummary))
    for i in range(pairs):
        mean = ordered_sum(sums + 2 * i * chains.count, chains.count) / states
        square = ordered_sum(sums + (2 * i + 1) * chains.count, chains.count) / states
        summary.means[i], summary.deviations[i] = mean, sqrt(max(square - mean * mean, 0.0))
    for i in range(states):
        summary.spread += priors.spreads[<int> others[i]] / states
    summary.strain = measure_strain(targets, priors)
    return 0
