# The slow fit of one log-linear model, for counts that span many orders of magnitude.
#
# Its position is the log mean of each count, and then of the unseen. All lanes are alike.
# Takes matrices from core/linear_algebra; Newton's method from core/newton; the model from
# ./design.

cdef enum:
    MOST_GRADED_STEPS = 1000

cdef struct Graded:
    int cells
    int counted  # with the unseen, if they have a count
    const double *count
    double *fitted
    uint8_t *used
    int columns
    double *matrix  # a column after another
    vreal *information
    vreal *solution
    double longest_change


cdef Newton *new_graded(Arena *arena, const Design *design) except NULL:
    cdef Graded *fit = <Graded *> take(arena, sizeof(Graded))
    cdef Newton *newton = new_newton(arena, fit, design.counted + 1)
    fit.cells, fit.matrix = newton.size, take_doubles(arena, newton.size * design.columns)
    fit.fitted, fit.used = take_doubles(arena, fit.cells), <uint8_t *> take(arena, fit.cells)
    fit.information = take_vectors(arena, triangle(design.columns))
    fit.solution = take_vectors(arena, design.columns)
    newton.evaluate, newton.find_step = evaluate_graded, find_graded_step
    newton.has_converged = graded_has_converged
    return newton


cdef vreal evaluate_graded(Newton *newton, const vreal *position) noexcept nogil:
    """It needs no value, since any Poisson step shortened to 1.5 is sure to be uphill."""
    cdef Graded *fit = <Graded *> newton.model
    cdef int cell
    for cell in range(fit.cells):
        fit.fitted[cell] = min(max(first_lane(exponential(position[cell])), 1e-200), 1e200)
    return splat(0)


cdef int largest_unused(Graded *fit) noexcept nogil:
    cdef int largest = -1, cell
    for cell in range(fit.counted):
        if not fit.used[cell] and (largest < 0 or fit.fitted[cell] > fit.fitted[largest]):
            largest = cell
    if largest >= 0:
        fit.used[largest] = True
    return largest


cdef void grade_design(Graded *fit) noexcept nogil:
    """Changes basis so that each column is the log mean of one cell, and touches no larger cell.

    Fitted values can span 40 orders of magnitude. In the usual basis the large ones would swamp
    the equations that only small ones determine.
    """
    cdef double *matrix = fit.matrix
    cdef double *own
    cdef double factor
    cdef int cells = fit.cells, column = 0, largest, cell, pivot, other
    memset(fit.used, 0, cells)
    while column < fit.columns:
        largest, pivot, own = largest_unused(fit), column, matrix + column * cells
        if largest < 0:
            fit.columns = column  # the rest are not identifiable
            return
        for other in range(column, fit.columns):
            if fabs(matrix[other * cells + largest]) > fabs(matrix[pivot * cells + largest]):
                pivot = other
        factor = matrix[pivot * cells + largest]
        if fabs(factor) < 1e-9:
            for other in range(column, fit.columns):
                matrix[other * cells + largest] = 0
            continue
        for cell in range(cells):
            matrix[pivot * cells + cell], own[cell] = (
                own[cell], matrix[pivot * cells + cell] / factor
            )
        for other in range(fit.columns):
            factor = matrix[other * cells + largest]
            if other != column and factor != 0:
                for cell in range(cells):
                    matrix[other * cells + cell] -= factor * own[cell]
        column += 1


cdef void find_graded_step(Newton *newton) noexcept nogil:
    """Cells whose fitted value tends to 0 are followed to 1e-30."""
    cdef Graded *fit = <Graded *> newton.model
    cdef int cells = fit.cells, row, column, cell
    cdef double entry, change
    grade_design(fit)
    memset(fit.information, 0, triangle(fit.columns) * sizeof(vreal))
    for row in range(fit.columns):
        fit.solution[row] = splat(0)
        for cell in range(fit.counted):
            entry = fit.matrix[row * cells + cell]
            if entry != 0:
                fit.solution[row] += entry * (fit.count[cell] - fit.fitted[cell])
                for column in range(row + 1):
                    fit.information[triangle(row) + column] += (
                        entry * fit.fitted[cell] * fit.matrix[column * cells + cell]
                    )
    factorise(fit.information, NULL, fit.columns, 0)
    solve(fit.information, fit.columns, fit.solution)
    fit.longest_change = 0
    for cell in range(cells):
        change = 0
        for row in range(fit.columns):
            change += first_lane(fit.solution[row]) * fit.matrix[row * cells + cell]
        newton.step[cell] = splat(change)
        if cell < fit.counted and (
            fit.count[cell] > 0 or fit.fitted[cell] > (1e-199 if change > 0 else 1e-30)
        ):
            fit.longest_change = max(fit.longest_change, fabs(change))
    for cell in range(cells):
        newton.step[cell] *= 1.5 / max(fit.longest_change, 1.5)


cdef vmask graded_has_converged(Newton *newton) noexcept nogil:
    return less(splat((<Graded *> newton.model).longest_change), splat(1e-9))


cdef int fit_graded(Newton *newton, const Design *design, const uint8_t *model,
                    const double *counts, int counted, LogLinearFit *result,
                    Task *task) except -1 nogil:
    cdef Graded *fit = <Graded *> newton.model
    cdef double total = 1
    cdef int column, cell
    fit.count, fit.counted, fit.columns = counts, counted, 0
    for column in range(design.columns):
        if is_used(design, model, column):
            for cell in range(fit.cells):
                fit.matrix[fit.columns * fit.cells + cell] = entry_in(
                    design, design.row_of[cell] if cell < design.counted else 0, column
                )
            fit.columns += 1
    for cell in range(counted):
        total += counts[cell]
    for cell in range(fit.cells):
        newton.position[cell] = logarithm(splat(total / fit.cells))
    newton.work = 1 + <int64_t> fit.cells * fit.columns * fit.columns // 50
    maximise(newton, MOST_GRADED_STEPS, task)
    result.unseen, result.deviance = fit.fitted[fit.cells - 1], 0
    for cell in range(counted):
        result.deviance += 2 * first_lane(
            half_deviance(splat(counts[cell]), splat(fit.fitted[cell]))
        )
    if any_lane(newton.active):
        result.verdict = STALLED
    return 0
