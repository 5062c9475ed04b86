# The posterior of the log-linear model with priors, with the intercept and the prior's means
# summed out. For each spread s of the pairs it is log-concave, and has one peak.
#
# A bound M on N adds two axes, and leaves the density smooth and exact. Think of M people who each
# have a uniform number, and are seen if it is under the chance of being seen. N is within M if the
# x0th least of those numbers is under that chance. The first axis is minus the logit of that
# number. The second gives its gap from the log odds of being unseen, which must be above 0.

cdef enum:
    MOST_ORDERS = 3
    MOST_COEFFICIENTS = MOST_ROWS  # twelve lists have 298 terms
    MOST_SPREADS = 4
    MOST_PEAK_STEPS = 500

# The terms of one order are normal around a shared mean, which is itself normal.
cdef struct TermPrior:
    double mean
    double precision
    double pull  # what each term takes off the precision that it shares with any term

cdef struct Spread:
    TermPrior prior[MOST_ORDERS]
    double log_constant
    double peak[MOST_COEFFICIENTS]
    # The point is peak + A z, where A A' is the inverse of minus the Hessian at the peak.
    Triangle to_point
    Triangle to_scores  # A'
    double log_volume
    double step
    # Multiplying the terms' factors takes fewer exponentials, but only small terms cannot overflow.
    bint by_factors

cdef struct Shrunk:
    int cells
    int terms
    int axes
    int pattern[MOST_COEFFICIENTS]
    int first_of_order[MOST_ORDERS + 1]
    double on_all[MOST_COEFFICIENTS]  # the people on all the lists of each term
    double observed
    double most_unseen
    double unseen_sd
    vreal *work  # a value for each cell

cdef struct Level:
    vreal log_density  # minus infinity where it overflows
    vreal log_seen  # the log of the seen cells' total mean, over the intercept's


cdef inline vreal soft_plus(vreal x) noexcept nogil:
    return log_add(x, splat(0))


cdef inline vreal logistic(vreal x) noexcept nogil:
    return reciprocal(1.0 + exponential(-x))


cdef void find_means(const Shrunk *model, const Spread *spread, const vreal *point) noexcept nogil:
    cdef vreal *work = model.work
    cdef int at
    if spread.by_factors:
        for at in range(model.cells):
            work[at] = splat(1)
        for at in range(model.terms):
            work[model.pattern[at]] = exponential(point[at])
        join_over_subsets(work, model.cells, True)
    else:
        memset(work, 0, model.cells * sizeof(vreal))
        for at in range(model.terms):
            work[model.pattern[at]] = point[at]
        join_over_subsets(work, model.cells, False)
        for at in range(model.cells):
            work[at] = exponential(work[at])
    work[0] = splat(0)


cdef inline vreal drift_at(const Shrunk *model, const vreal *point, vreal log_seen) noexcept nogil:
    """Under a bound: delta, over its standard deviation."""
    return (point[model.terms] + log_seen) * (1 / model.unseen_sd) - soft_plus(
        point[model.terms + 1]
    )


cdef Level level_at(const Shrunk *model, const Spread *spread, const vreal *point) noexcept nogil:
    cdef const TermPrior *prior
    cdef vreal seen = splat(0), total, squares, offset, drift
    cdef const vreal *four
    cdef Level level
    cdef int order, at
    find_means(model, spread, point)
    for at in range(model.cells // 4):
        four = model.work + 4 * at
        seen = seen + ((four[0] + four[1]) + (four[2] + four[3]))
    level.log_seen = logarithm(seen)
    level.log_density = row_product(model.on_all, point, model.terms) - (
        model.observed * level.log_seen
    )
    for order in range(MOST_ORDERS):
        prior, total, squares = &spread.prior[order], splat(0), splat(0)
        for at in range(model.first_of_order[order], model.first_of_order[order + 1]):
            offset = point[at] - prior.mean
            total, squares = total + offset, squares + offset * offset
        level.log_density -= 0.5 * (prior.precision * squares - prior.pull * (total * total))
    if model.axes > model.terms:
        drift = drift_at(model, point, level.log_seen)
        level.log_density -= (
            0.5 * drift * drift + soft_plus(-point[model.terms + 1])
            + model.observed * soft_plus(point[model.terms])
            + (model.most_unseen + 1) * soft_plus(-point[model.terms])
        )
    level.log_density = choose(
        less(splat(1e-290), seen) & less(seen, splat(1e290))
        & less(splat(-1e300), level.log_density),
        level.log_density + spread.log_constant, splat(-INFINITY),
    )
    return level


cdef vreal slope_at(const Shrunk *model, const Spread *spread, const vreal *point,
                    vreal *gradient) noexcept nogil:
    """Returns the drift, and leaves each term's margin of the cells' means in `model.work`."""
    cdef const TermPrior *prior
    cdef vreal people = splat(model.observed), drift = splat(0), total
    cdef int terms = model.terms, order, at
    find_means(model, spread, point)
    sum_over_supersets(model.work, model.cells)
    if model.axes > terms:
        drift = drift_at(model, point, logarithm(model.work[0]))
        people = people + drift * (1 / model.unseen_sd)
        gradient[terms] = (
            (model.most_unseen + 1) * logistic(-point[terms])
            - model.observed * logistic(point[terms]) - drift * (1 / model.unseen_sd)
        )
        gradient[terms + 1] = drift * logistic(point[terms + 1]) + logistic(-point[terms + 1])
    people = people / model.work[0]
    for order in range(MOST_ORDERS):
        prior, total = &spread.prior[order], splat(0)
        for at in range(model.first_of_order[order], model.first_of_order[order + 1]):
            total = total + (point[at] - prior.mean)
        total = prior.pull * total + prior.precision * prior.mean
        for at in range(model.first_of_order[order], model.first_of_order[order + 1]):
            gradient[at] = (model.on_all[at] - people * model.work[model.pattern[at]]) + (
                total - prior.precision * point[at]
            )
    return drift


cdef void curvature_at(const Shrunk *model, const Spread *spread, const vreal *point, vreal drift,
                       vreal *matrix) noexcept nogil:
    """Minus the Hessian, after slope_at. Away from the peak of a bounded model, a definite one."""
    cdef vreal share[MOST_COEFFICIENTS]
    cdef vreal scale = reciprocal(model.work[0])
    cdef vreal people = larger(model.observed + drift * (1 / model.unseen_sd), splat(0))
    cdef vreal *entries
    cdef int terms = model.terms, order, row, column
    memset(matrix, 0, triangle(model.axes) * sizeof(vreal))
    for order in range(MOST_ORDERS):
        for row in range(model.first_of_order[order], model.first_of_order[order + 1]):
            entries, share[row] = matrix + triangle(row), model.work[model.pattern[row]] * scale
            for column in range(row + 1):
                entries[column] = people * (
                    model.work[model.pattern[row] | model.pattern[column]] * scale
                    - share[row] * share[column]
                )
            for column in range(model.first_of_order[order], row + 1):
                entries[column] = entries[column] - spread.prior[order].pull
            entries[row] = entries[row] + spread.prior[order].precision
    if model.axes > terms:
        share[terms], share[terms + 1] = splat(1), -model.unseen_sd * logistic(point[terms + 1])
        add_outer_product(matrix, splat(1 / (model.unseen_sd * model.unseen_sd)), share, model.axes)
        matrix[triangle(terms + 1) - 1] += (
            (model.observed + model.most_unseen + 1)
            * logistic(point[terms]) * logistic(-point[terms])
        )
        matrix[triangle(terms + 2) - 1] += (
            larger(1.0 - drift, splat(1)) * logistic(point[terms + 1]) * logistic(-point[terms + 1])
        )


cdef int climb_to_peak(const Shrunk *model, const Spread *spread, vreal *point, vreal *matrix,
                       vreal *factor, Job job) except -1 nogil:
    """Newton's method, in all lanes alike. Leaves the factor of minus the Hessian."""
    cdef vreal gradient[MOST_COEFFICIENTS]
    cdef vreal step[MOST_COEFFICIENTS]
    cdef vreal trial[MOST_COEFFICIENTS]
    cdef double height = first_lane(level_at(model, spread, point).log_density), reached, length
    cdef double rounding = 1e-14 * (model.observed + fabs(height))
    cdef int axes = model.axes, axis, _attempt
    for _attempt in range(MOST_PEAK_STEPS):
        curvature_at(model, spread, point, slope_at(model, spread, point, gradient), matrix)
        factorise_firmly(matrix, axes, factor)
        memcpy(step, gradient, axes * sizeof(vreal))
        solve_lower(factor, axes, step)
        if not first_lane(dot(step, step, axes)) > 1e-4:
            break
        solve_transposed(factor, axes, step)
        length = 1
        while length > 1e-20:
            for axis in range(axes):
                trial[axis] = point[axis] + length * step[axis]
            reached = first_lane(level_at(model, spread, trial).log_density)
            if reached > height - rounding:
                memcpy(point, trial, axes * sizeof(vreal))
                height = reached
                break
            length *= 0.5
        job.spend(axes * axes * axes // 500)
    return 0


cdef void set_peak(const Shrunk *model, const vreal *point, const vreal *factor,
                   Spread *spread) noexcept nogil:
    cdef vreal columns[MOST_COEFFICIENTS]
    cdef double values[WIDTH]
    cdef int axes = model.axes, vector, first, row, lane
    spread.log_volume = 0
    for row in range(axes):
        spread.peak[row] = first_lane(point[row])
        spread.log_volume += first_lane(logarithm(factor[triangle(row) + row]))
    # A' is the factor's inverse. Each lane solves for one of its columns.
    for vector in range((axes + WIDTH - 1) // WIDTH):
        first = vector * WIDTH
        for row in range(axes):
            columns[row] = only_if(at_most(magnitude(positions(first - row)), splat(0)), splat(1))
        solve_lower(factor, axes, columns)
        for row in range(first, axes):
            store(values, columns[row])
            for lane in range(min(WIDTH, row + 1 - first)):
                entry_of(&spread.to_scores, row, first + lane)[0] = values[lane]
                entry_of(&spread.to_point, first + lane, row)[0] = values[lane]
    spread.by_factors = reach_of_terms(model, spread) < 690


cdef double reach_of_terms(const Shrunk *model, const Spread *spread) noexcept nogil:
    """The sum of the terms' sizes if each were five standard deviations further out."""
    cdef double reach = 0, variance, entry
    cdef int row, column
    for row in range(model.terms):
        variance = 0
        for column in range(row, model.axes):
            entry = entry_of(&spread.to_point, row, column)[0]
            variance += entry * entry
        reach += fabs(spread.peak[row]) + 5 * sqrt(variance)
    return reach
