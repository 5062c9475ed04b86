# The posterior of the log-linear model with priors, with the intercept and the prior's means
# summed out. For each spread s of the pairs it is log-concave, and has one mode.
#
# A bound M on N adds two axes, and leaves the density smooth and exact. Think of M people who each
# have a uniform number, and are seen if it is under the chance of being seen. N is within M if the
# x0th least of those numbers is under that chance. The first axis is minus the logit of that
# number. The second gives its gap from the log odds of being unseen, which must be above 0.
# Takes matrices from core/linear_algebra; products from core/shared_matrix; Newton's method from
# core/newton; normals at modes from core/laplace; the model from ./terms.

cdef enum:
    MOST_SHRINKAGE_AXES = MOST_TERMS + 2
    MOST_MODE_STEPS = 500

cdef struct Shrinkage:
    Terms *terms
    int axes
    double on_all[MOST_TERMS]
    double weighed  # the people whom the likelihood sees
    double observed
    double most_unseen
    double unseen_sd
    vreal *curvature
    Laplace *normal  # at the point where Newton's method stands

cdef struct Spread:
    Shrinkage *model
    TermPrior prior[ORDERS]
    double log_constant
    bint by_factors
    double mode[MOST_SHRINKAGE_AXES]
    SharedMatrix root  # from the scores of Laplace's approximation to the point less the mode


cdef inline vreal stray_at(const Shrinkage *model, const vreal *bound, vreal seen) noexcept nogil:
    """From the bound's two axes: how far the unseen stray from the pattern, in deviations."""
    return (bound[0] + logarithm(seen)) * (1 / model.unseen_sd) - soft_plus(bound[1])


cdef vreal log_density_at(const Spread *spread, const vreal *point, vreal *seen) noexcept nogil:
    """Sets `seen` to the seen cells' total mean, over the intercept's."""
    cdef const Shrinkage *model = spread.model
    cdef const vreal *bound = point + model.terms.count
    cdef vreal unused[MOST_TERMS]
    cdef vreal value = log_prior_of(model.terms, spread.prior, ORDERS, point, unused), stray
    find_means(model.terms, point, spread.by_factors)
    value += log_likelihood_of_terms(model.terms, model.on_all, model.weighed, point, seen)
    if model.most_unseen < INFINITY:
        stray = stray_at(model, bound, seen[0])
        value -= (
            0.5 * stray * stray + soft_plus(-bound[1]) + model.observed * soft_plus(bound[0])
            + (model.most_unseen + 1) * soft_plus(-bound[0])
        )
    return value + spread.log_constant


cdef vreal find_slope(const Spread *spread, const vreal *point, vreal *gradient) noexcept nogil:
    """Returns the stray, and leaves the margins of the means."""
    cdef const Shrinkage *model = spread.model
    cdef const Terms *terms = model.terms
    cdef const vreal *bound = point + terms.count
    cdef vreal people = splat(model.weighed), stray = splat(0)
    cdef int at
    log_prior_of(terms, spread.prior, ORDERS, point, gradient)
    find_means(terms, point, spread.by_factors)
    sum_over_supersets(terms.means, terms.cells)
    if model.most_unseen < INFINITY:
        stray = stray_at(model, bound, terms.means[0])
        gradient[terms.count] = (
            (model.most_unseen + 1) * logistic(-bound[0]) - model.observed * logistic(bound[0])
            - stray * (1 / model.unseen_sd)
        )
        gradient[terms.count + 1] = stray * logistic(bound[1]) + logistic(-bound[1])
        people = people + stray * (1 / model.unseen_sd)
    people = people / terms.means[0]
    for at in range(terms.count):
        gradient[at] += model.on_all[at] - people * terms.means[terms.pattern[at]]
    return stray


cdef vreal evaluate_shrinkage(Newton *newton, const vreal *point) noexcept nogil:
    cdef const Spread *spread = <Spread *> newton.model
    cdef vreal seen, value = log_density_at(spread, point, &seen)
    newton.rounding = 1e-14 * (spread.model.observed + magnitude(value))
    return value


cdef void find_shrinkage_step(Newton *newton) noexcept nogil:
    """Away from the mode of a bounded model, a definite matrix stands in for the Hessian."""
    cdef const Spread *spread = <Spread *> newton.model
    cdef const Shrinkage *model = spread.model
    cdef const Terms *terms = model.terms
    cdef const vreal *bound = newton.position + terms.count
    cdef vreal *matrix = model.curvature
    cdef vreal slope[MOST_SHRINKAGE_AXES]
    cdef vreal stray = find_slope(spread, newton.position, newton.step)
    cdef vreal people = model.weighed + stray * (1 / model.unseen_sd if model.unseen_sd else 0.0)
    cdef int at
    memset(matrix, 0, triangle(model.axes) * sizeof(vreal))
    set_information(terms, larger(people, splat(0)), matrix)
    add_prior_precision(terms, spread.prior, ORDERS, 0, matrix)
    if model.most_unseen < INFINITY:
        for at in range(terms.count):
            slope[at] = terms.means[terms.pattern[at]] / terms.means[0]
        slope[terms.count], slope[terms.count + 1] = splat(1), -model.unseen_sd * logistic(bound[1])
        add_outer_product(matrix, splat(1 / (model.unseen_sd * model.unseen_sd)), slope, model.axes)
        diagonal(matrix, terms.count)[0] += (
            (model.observed + model.most_unseen + 1) * logistic(bound[0]) * logistic(-bound[0])
        )
        diagonal(matrix, terms.count + 1)[0] += (
            larger(1.0 - stray, splat(1)) * logistic(bound[1]) * logistic(-bound[1])
        )
    set_curvature(model.normal, matrix, model.axes)
    newton.decrement = solve(model.normal.factor, model.axes, newton.step)


cdef vmask is_near_the_mode(Newton *newton) noexcept nogil:
    """Near enough to centre a sampler."""
    return ~less(splat(1e-4), newton.decrement)


cdef int find_spread_mode(Spread *spread, Newton *newton, Task *task) except -1 nogil:
    """From `newton.position`. The density is then that of the scores."""
    cdef const Shrinkage *model = spread.model
    cdef double reach = 0, variance, entry
    cdef int axes = model.axes, row, column
    newton.model, newton.work = spread, 1 + axes * axes * axes // 500
    newton.evaluate, newton.find_step = evaluate_shrinkage, find_shrinkage_step
    newton.has_converged = is_near_the_mode
    maximise(newton, MOST_MODE_STEPS, task)
    spread.log_constant += set_root(&spread.root, model.normal.factor, axes, 0, newton.step)
    for row in range(axes):
        spread.mode[row], variance = first_lane(newton.position[row]), 0
        for column in range(row + 1):
            entry = entry_of(&spread.root.plain, row, column)[0]
            variance += entry * entry
        reach += fabs(spread.mode[row]) + 5 * sqrt(variance)
    spread.by_factors = reach < 690
    return 0
