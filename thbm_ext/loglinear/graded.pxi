# A log-linear design, and the slow fit of one model for counts that span many orders of magnitude.

cdef enum:
    MOST_EXTRAS = 10
    MOST_GRADED_STEPS = 1000

cdef struct Design:
    int lists
    int cells  # with that of the unseen
    const int64_t *cell_pattern  # of each count in a table
    int extras
    const double *extra
    int optional  # the extras and the interactions, which a model may leave out
    int columns
    int pattern[MOST_ROWS]

# All by pattern.
cdef struct Graded:
    int cells
    int first  # 1 if there is no count for the unseen
    int columns
    double *matrix  # a column after another
    double *count
    double *fitted
    double *change
    double *system
    uint8_t *used
    double deviance


cdef Design *new_design(Memory memory, const int64_t[::1] patterns, const double[:, ::1] extras,
                        const int64_t[::1] terms) except NULL:
    cdef Design *design = <Design *> memory.take(sizeof(Design))
    cdef int column
    design.lists, design.cell_pattern = require_patterns(patterns), &patterns[0]
    design.cells = 1 << design.lists
    require_size("extra columns", extras.shape[0], 0, MOST_EXTRAS)
    require_exactly("values in an extra column", extras.shape[1], design.cells)
    require_size("terms", terms.shape[0], 0, MOST_ROWS - extras.shape[0] - design.lists - 1)
    design.extras, design.optional = extras.shape[0], extras.shape[0] + terms.shape[0]
    design.columns = design.optional + design.lists + 1
    if design.extras:
        design.extra = &extras[0, 0]
    for column in range(terms.shape[0]):
        require_size("as a term", terms[column], 3, design.cells - 1)
        design.pattern[design.extras + column] = terms[column]
    for column in range(design.lists):
        design.pattern[design.optional + column] = 1 << column
    return design


cdef inline bint is_used(const Design *design, const uint8_t *model, int column) noexcept nogil:
    return model[min(column, design.optional)] != 0


cdef inline vreal half_deviance(vreal count, vreal mean) noexcept nogil:
    cdef vreal tiny = splat(1e-300)
    return count * log_ratio(larger(count, tiny), larger(mean, tiny)) + (mean - count)


cdef Graded *new_graded(Memory memory, const Design *design) except NULL:
    cdef Graded *fit = <Graded *> memory.take(sizeof(Graded))
    fit.cells, fit.matrix = design.cells, memory.doubles(design.cells * design.columns)
    fit.count, fit.fitted = memory.doubles(design.cells), memory.doubles(design.cells + LANES)
    fit.change = memory.doubles(design.cells + LANES)
    fit.system = memory.doubles(design.columns * (design.columns + 1))
    fit.used = <uint8_t *> memory.take(design.cells)
    return fit


cdef int largest_unused(Graded *fit) noexcept nogil:
    cdef int largest = -1, cell
    for cell in range(fit.first, fit.cells):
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


cdef void find_graded_step(Graded *fit) noexcept nogil:
    """Newton's change in the log mean of every cell."""
    cdef int cells = fit.cells, size = fit.columns, row, column, other, cell
    cdef double *equation
    cdef double factor
    fill(fit.system, 0, size * (size + 1))
    for row in range(size):
        equation = fit.system + row * (size + 1)
        for cell in range(fit.first, cells):
            factor = fit.matrix[row * cells + cell]
            if factor != 0:
                for column in range(size):
                    equation[column] += (
                        factor * fit.fitted[cell] * fit.matrix[column * cells + cell]
                    )
                equation[size] += factor * (fit.count[cell] - fit.fitted[cell])
    for row in range(size):
        equation = fit.system + row * (size + 1)
        for other in range(size):
            if other != row:
                factor = fit.system[other * (size + 1) + row] / equation[row]
                for column in range(size + 1):
                    fit.system[other * (size + 1) + column] -= factor * equation[column]
    fill(fit.change, 0, cells)
    for row in range(size):
        equation = fit.system + row * (size + 1)
        for cell in range(cells):
            fit.change[cell] += equation[size] / equation[row] * fit.matrix[row * cells + cell]


cdef void load_graded(Graded *fit, const Design *design, const uint8_t *model,
                      const double *counts, bint complete) noexcept nogil:
    cdef double total = 1
    cdef double *own
    cdef int column, cell
    fit.first, fit.columns = not complete, 0
    for column in range(design.columns):
        if is_used(design, model, column):
            own = fit.matrix + fit.columns * fit.cells
            fit.columns += 1
            for cell in range(fit.cells):
                own[cell] = cell & design.pattern[column] == design.pattern[column]
                if column < design.extras:
                    own[cell] = design.extra[column * fit.cells + cell]
    fit.count[0] = counts[fit.cells - 1] if complete else 0
    for cell in range(fit.cells - 1):
        fit.count[design.cell_pattern[cell]] = counts[cell]
    for cell in range(fit.cells):
        total += fit.count[cell]
    fill(fit.fitted, total / fit.cells, fit.cells)


cdef int fit_graded(Graded *fit, const Design *design, const uint8_t *model, const double *counts,
                    bint complete, Job job) except -1 nogil:
    """Returns whether it converged. Cells whose fitted value tends to 0 are followed to 1e-30."""
    cdef double longest = INFINITY, scale
    cdef int steps = 0, cell, vector
    load_graded(fit, design, model, counts, complete)
    while longest >= 1e-9 and steps < MOST_GRADED_STEPS:
        steps, longest = steps + 1, 0
        grade_design(fit)
        find_graded_step(fit)
        for cell in range(fit.first, fit.cells):
            if fit.count[cell] > 0 or fit.fitted[cell] > 1e-30 or (
                fit.change[cell] > 0 and fit.fitted[cell] > 1e-199
            ):
                longest = max(longest, fabs(fit.change[cell]))
        # For a Poisson likelihood any Newton step shortened to 1.5 is sure to be uphill.
        scale = 1.5 / max(longest, 1.5)
        for vector in range(whole_lanes(fit.cells) // WIDTH):
            cell = vector * WIDTH
            store(fit.fitted + cell, smaller(splat(1e200), larger(
                splat(1e-200),
                load(fit.fitted + cell) * exponential(scale * load(fit.change + cell))
            )))
        job.spend(1 + fit.cells * fit.columns * fit.columns // 50)
    fit.deviance = 0
    for cell in range(fit.first, fit.cells):
        fit.deviance += 2 * first_lane(
            half_deviance(splat(fit.count[cell]), splat(fit.fitted[cell]))
        )
    return longest < 1e-9
