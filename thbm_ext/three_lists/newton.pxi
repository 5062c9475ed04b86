# The model's penalised likelihood, its derivatives and Newton's step, one point to a vector lane.
# Takes matrices from core/linear_algebra; the starts from core/maxima; the model from ./table,
# ./chances.

cdef struct Problem:
    double counts[CELLS]
    int cells  # 7 for the likelihood given that people were seen, 8 with a count for cell 000
    # The penalty, as pseudo-counts. A class with none is left out of the model.
    double class_prior[CLASSES]
    double caught_prior[LISTS]
    double missed_prior[LISTS]
    double final_weight  # the penalty's multiplier: 1 for a mode, next to 0 for a plain maximum
    int starts  # how many of the fixed ones are tried; a multiple of LANES

cdef struct Point:
    Parameters model
    vreal chance[CELLS]
    vreal expected[CELLS]
    vreal log_likelihood  # less that of a perfect fit
    vreal penalty
    vreal rounding  # how far rounding may have moved log_likelihood

# Lower triangles only.
cdef struct Derivatives:
    vreal gradient[COORDINATES]
    vreal mean_score[COORDINATES]  # over the cells in the likelihood
    vreal information[COORDINATES][COORDINATES]  # Fisher's plus the penalty's; positive definite
    vreal curvature[COORDINATES][COORDINATES]  # what the residuals take from it in the Hessian


cdef Problem penalised_problem(const double *counts) noexcept nogil:
    """One pseudo-count for every class and every capture outcome."""
    cdef Problem problem
    cdef int cell
    for cell in range(SEEN_CELLS):
        problem.counts[cell] = counts[cell]
    problem.counts[CELL_000] = 0
    problem.cells = SEEN_CELLS
    fill(problem.class_prior, 1, CLASSES)
    fill(problem.caught_prior, 1, LISTS)
    fill(problem.missed_prior, 1, LISTS)
    problem.final_weight, problem.starts = 1, STARTS
    return problem


cdef Problem unpenalised_problem(const double *counts) noexcept nogil:
    """A vanishing penalty keeps the fit inside the bounds, as in any interior-point method."""
    cdef Problem problem = penalised_problem(counts)
    # Any lighter, and rounding in the Hessian of a huge table would outweigh it.
    problem.final_weight = max(1e-8, 1e-14 * observed_total(counts))
    return problem


cdef inline double prior_total(const Problem *problem) noexcept nogil:
    cdef double total = 0
    cdef int group
    for group in range(CLASSES):
        total += problem.class_prior[group]
    return total


cdef inline void add_pseudo_count(double count, vreal chance, vreal *product,
                                  vreal *total) noexcept nogil:
    """Counts of 1, the usual ones, share a logarithm."""
    if count == 1:
        product[0] *= chance
    elif count > 0:
        total[0] += count * logarithm(chance)


cdef void evaluate(const Problem *problem, Point *point) noexcept nogil:
    """Fills in the rest from `point.model`."""
    cdef const Parameters *model = &point.model
    cdef vreal product = splat(1), total = splat(0)
    cdef int i
    for i in range(CLASSES):
        add_pseudo_count(problem.class_prior[i], model.share[i], &product, &total)
    for i in range(LISTS):
        add_pseudo_count(problem.caught_prior[i], model.caught[i], &product, &total)
        add_pseudo_count(problem.missed_prior[i], model.missed[i], &product, &total)
    point.penalty = choose(less(splat(1e-300), product), total + logarithm(product),
                           splat(-INFINITY))
    expect_counts(problem, point)
    score_fit(problem, point)


cdef inline void expect_counts(const Problem *problem, Point *point) noexcept nogil:
    cdef vreal scale
    cdef int cell
    cell_chances(&point.model, point.chance)
    scale = chance_seen(point.chance)
    if problem.cells == CELLS:
        scale = scale + point.chance[CELL_000]
    scale = (observed_total(problem.counts) + problem.counts[CELL_000]) * reciprocal(scale)
    for cell in range(CELLS):
        point.expected[cell] = point.chance[cell] * scale
    if problem.cells != CELLS:
        point.expected[CELL_000] = splat(0)


cdef inline void score_fit(const Problem *problem, Point *point) noexcept nogil:
    """The likelihood of point.model, as minus half the deviance.

    Its terms vanish at a perfect fit, so that counts of 1e12 leave the penalty its digits.
    """
    cdef vreal excess, term
    cdef double count
    cdef int cell
    point.log_likelihood = splat(0)
    point.rounding = splat(0)
    for cell in range(problem.cells):
        count = problem.counts[cell]
        excess = point.expected[cell] - count
        term = splat(0)
        if count > 0:
            term = count * log_ratio(point.expected[cell], splat(count))
        point.log_likelihood = point.log_likelihood + (term - excess)
        point.rounding = point.rounding + 2e-15 * (magnitude(term) + magnitude(excess))


cdef inline void add_cell_derivatives(const Point *point, int cell, vreal residual, vreal *score,
                                      Derivatives *out) noexcept nogil:
    """Sets `score` to the gradient of log p for one cell, and adds `residual` times its Hessian.

    The gradient is the mean over the cell's classes of their own scores, and the Hessian their
    covariance plus their mean Hessian (Louis 1982). Terms that are alike in all cells cancel.
    """
    cdef const Parameters *model = &point.model
    cdef vreal part[CLASSES]
    cdef vreal outcome[LISTS]
    cdef vreal own[LISTS]
    cdef vreal copied[LISTS]
    cdef vreal scale = reciprocal(point.chance[cell]), weighted, others
    cdef int group, other, which

    for group in range(CLASSES):
        part[group] = splat(0)
        if can_reach(group, cell):
            part[group] = class_chance(model, cell, group) * scale
    own[LIST_1] = splat(1)
    own[LIST_2] = part[INDEPENDENT] + part[ALPHA_2] + part[ALPHA_3]
    own[LIST_3] = part[INDEPENDENT] + part[ALPHA_1]
    copied[LIST_2] = part[ALPHA_1] + part[ALPHA_4]
    copied[LIST_3] = part[ALPHA_2] + part[ALPHA_3] + part[ALPHA_4]
    for which in range(LISTS):
        if on_list(cell, which):
            outcome[which] = model.missed[which]
        else:
            outcome[which] = -model.caught[which]
        score[FIRST_LOGIT + which] = outcome[which] * own[which]

    for group in range(CLASSES):
        score[group] = part[group]
        if not can_reach(group, cell):
            continue
        weighted = residual * part[group]
        others = splat(0)
        for other in range(CLASSES):
            if other != group:
                others = others + part[other]
        out.curvature[group][group] += weighted * others
        for other in range(group):
            out.curvature[group][other] -= weighted * part[other]
        for which in range(LIST_2, LISTS):
            if draws_own(group, which):
                others = copied[which]
            else:
                others = -own[which]
            out.curvature[FIRST_LOGIT + which][group] += weighted * outcome[which] * others
    for which in range(LIST_2, LISTS):
        out.curvature[FIRST_LOGIT + which][FIRST_LOGIT + which] += residual * own[which] * (
            outcome[which] * outcome[which] * copied[which]
            - model.caught[which] * model.missed[which]
        )
    out.curvature[FIRST_LOGIT + LIST_3][FIRST_LOGIT + LIST_2] += (
        residual * outcome[LIST_2] * outcome[LIST_3]
        * (part[INDEPENDENT] - own[LIST_2] * own[LIST_3])
    )


cdef void differentiate(const Problem *problem, const Point *point, vreal weight,
                        Derivatives *out) noexcept nogil:
    cdef const Parameters *model = &point.model
    cdef vreal score[CELLS][COORDINATES]
    cdef vreal residual[CELLS]
    cdef vreal weighted[CELLS]
    cdef vreal total, pull = weight * prior_total(problem)
    cdef double people = observed_total(problem.counts) + problem.counts[CELL_000]
    cdef int cell, row, column, which

    memset(out.curvature, 0, sizeof(out.curvature))
    # All eight cells, for a fixed count lets the compiler unroll. An absent cell 000 adds zeros.
    for cell in range(CELLS):
        residual[cell] = problem.counts[cell] - point.expected[cell]
        add_cell_derivatives(point, cell, residual[cell], score[cell], out)
    for row in range(COORDINATES):
        total = splat(0)
        for cell in range(CELLS):
            total = total + point.expected[cell] * score[cell][row]
        out.mean_score[row] = total * (1 / people)
        out.gradient[row] = splat(0)
        for cell in range(CELLS):
            score[cell][row] -= out.mean_score[row]
            weighted[cell] = point.expected[cell] * score[cell][row]
            out.gradient[row] += residual[cell] * score[cell][row]
        for column in range(row + 1):
            total = splat(0)
            for cell in range(CELLS):
                total = total + weighted[cell] * score[cell][column]
            out.information[row][column] = total

    # The penalty's Hessian also has a term in share x share. Without it the steps are the same, but
    # the common constant of the coordinates is held still.
    for row in range(CLASSES):
        out.gradient[row] += weight * problem.class_prior[row] - pull * model.share[row]
        out.information[row][row] += pull * model.share[row]
        if problem.class_prior[row] == 0:
            out.information[row][row] = splat(1)
    for which in range(LISTS):
        row = FIRST_LOGIT + which
        out.gradient[row] += weight * (
            problem.caught_prior[which] * model.missed[which]
            - problem.missed_prior[which] * model.caught[which]
        )
        out.information[row][row] += (
            weight * (problem.caught_prior[which] + problem.missed_prior[which])
            * model.caught[which] * model.missed[which]
        )


cdef vmask factorise_hessian(const Derivatives *slope, const vreal *added,
                             vreal *factor) noexcept nogil:
    """`factorise` of minus the Hessian plus a diagonal, in loops that the compiler can unroll.

    The general one takes three times the instructions here, and slows a mode by a tenth.
    """
    cdef vreal lower[COORDINATES][COORDINATES]
    cdef vreal scaled[COORDINATES]
    cdef vreal entry
    cdef vmask definite = every_lane()
    # These count back from the last coordinate, since only loops that count up get unrolled.
    cdef int i, j, k, row, column
    for i in range(COORDINATES):
        column = COORDINATES - 1 - i
        for j in range(i + 1):
            row = COORDINATES - 1 - j
            entry = slope.information[row][column] - slope.curvature[row][column]
            for k in range(j):
                entry = entry - scaled[k] * lower[j][k]
            if j < i:
                scaled[j] = entry
                lower[i][j] = factor[triangle(row) + column] = entry * lower[j][j]
        # Rounding may have taken this much from the pivot.
        entry += added[column] + (2e-15 * magnitude(slope.information[column][column]) + 1e-200)
        definite = definite & less(splat(0), entry)
        lower[i][i] = factor[triangle(column) + column] = only_if(definite, reciprocal(entry))
    return definite


cdef vreal ascent_step(const Derivatives *slope, vmask wanted, vreal *damping,
                       vreal *step) noexcept nogil:
    """Newton's step, damped where the Hessian is indefinite. Returns the gradient times the step.

    The damping is of the row sums of the curvature, so it suits each coordinate's scale, and 1
    makes any matrix definite. The last that was needed is the guess for the next.
    """
    cdef vreal factor[ENTRIES]
    cdef vreal row_sum[COORDINATES]
    cdef vreal added[COORDINATES]
    cdef vreal needed = splat(0), least = larger(0.3 * damping[0], splat(1e-9))
    cdef int row, column
    memset(added, 0, sizeof(added))
    wanted = wanted & ~factorise_hessian(slope, added, factor)
    if any_lane(wanted):
        for row in range(COORDINATES):
            row_sum[row] = magnitude(slope.curvature[row][row])
            for column in range(row):
                row_sum[row] += magnitude(slope.curvature[row][column])
                row_sum[column] += magnitude(slope.curvature[row][column])
    while any_lane(wanted):
        needed = choose(wanted, larger(4.0 * needed, least), needed)
        damping[0] = choose(wanted, needed, damping[0])
        for row in range(COORDINATES):
            added[row] = needed * row_sum[row]
        wanted = wanted & ~factorise_hessian(slope, added, factor) & less(needed, splat(2))
    memcpy(step, slope.gradient, sizeof(slope.gradient))
    return solve(factor, COORDINATES, step)
