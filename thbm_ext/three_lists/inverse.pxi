# From eight cell probabilities back to the parameters. docs/method.md derives the formulas.
# Takes the model from ./table, ./chances.

cdef vmask invert_cells(const vreal *cells, vmask larger_root, Parameters *model) noexcept nogil:
    """`cells` may have any scale. Returns where the chosen root is admissible."""
    cdef vreal on_first = cells[CELL_111] + cells[CELL_110] + cells[CELL_101] + cells[CELL_100]
    cdef vreal off_first = cells[CELL_011] + cells[CELL_010] + cells[CELL_001] + cells[CELL_000]
    cdef vreal a = cells[CELL_110] / on_first, b = cells[CELL_101] / on_first
    cdef vreal c = cells[CELL_100] / on_first, d = cells[CELL_011] / off_first
    cdef vreal e = cells[CELL_010] / off_first, f = cells[CELL_001] / off_first
    cdef vreal own_second = b + c + d + e
    cdef vreal p2 = (d + e) / own_second, q2 = (b + c) / own_second
    cdef vreal contrast = b / q2 - e / p2
    # The odds r of P3 solve a r^2 - middle r + f = 0, whose roots are half / a and f / half.
    cdef vreal middle = a + f + contrast * (p2 - q2)
    cdef vreal discriminant = middle * middle - 4.0 * a * f
    cdef vreal half = 0.5 * (middle + square_root(larger(discriminant, splat(0))))
    cdef vreal yes = choose(larger_root, half, f), no = choose(larger_root, a, half)
    cdef vreal p3 = yes / (yes + no), q3 = no / (yes + no)
    cdef vreal beta = choose(
        less(magnitude(p2 - q2), magnitude(p3 - q3)),
        contrast / (p3 - q3),
        (a / q3 - f / p3) / (p2 - q2),
    )
    cdef vmask admissible = at_most(-1e-14 * middle * middle, discriminant)
    cdef int i
    model.share[INDEPENDENT] = beta
    model.share[ALPHA_1] = a / q3 - beta * p2
    model.share[ALPHA_2] = d / p2 - beta * p3
    model.share[ALPHA_3] = b / q2 - beta * p3
    model.share[ALPHA_4] = 1.0 - own_second - model.share[ALPHA_1]
    model.caught[LIST_1] = on_first / (on_first + off_first)
    model.missed[LIST_1] = off_first / (on_first + off_first)
    model.caught[LIST_2] = p2
    model.missed[LIST_2] = q2
    model.caught[LIST_3] = p3
    model.missed[LIST_3] = q3
    for i in range(CLASSES):
        admissible = admissible & at_most(splat(0), model.share[i])
    for i in range(LISTS):
        admissible = admissible & less(splat(0), model.caught[i]) & less(splat(0), model.missed[i])
    return admissible


cdef inline vreal root_side(const Parameters *model) noexcept nogil:
    """Above 0 where the model is the larger root of its own cells, and 0 where the two meet."""
    return (
        model.share[INDEPENDENT] * (model.caught[LIST_2] - model.missed[LIST_3])
        + model.share[ALPHA_1] * (model.caught[LIST_3] - model.missed[LIST_3])
    )


cdef inline vreal cell_jacobian(const Parameters *model) noexcept nogil:
    """|det| of the derivative of seven cell probabilities in the four alphas and three P."""
    cdef vreal first = model.caught[LIST_1] * model.missed[LIST_1]
    return (
        first * first * first * model.caught[LIST_2] * model.missed[LIST_2]
        * (model.share[INDEPENDENT] + model.share[ALPHA_2] + model.share[ALPHA_3])
        * magnitude(root_side(model))
    )


def invert(const double[:, ::1] cells, bint larger_root, double[:, ::1] parameters):
    """For each row of 8 cells, the five shares and three P; nan if the root is not admissible."""
    cdef vreal row_cells[CELLS]
    cdef Parameters model
    cdef Py_ssize_t row
    cdef int i
    require_stack(cells, CELLS, parameters.shape[0])
    require_exactly("parameters", parameters.shape[1], CLASSES + LISTS)
    with nogil:
        for row in range(cells.shape[0]):
            for i in range(CELLS):
                row_cells[i] = splat(cells[row, i])
            if any_lane(invert_cells(row_cells, less(splat(0), splat(larger_root)), &model)):
                report_parameters(&model, &parameters[row, 0])
            else:
                fill(&parameters[row, 0], NAN, CLASSES + LISTS)
