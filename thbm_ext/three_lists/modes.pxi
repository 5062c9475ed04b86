# A mixture of t distributions that resembles the posterior, with one around each mode.
# Takes matrices from core/linear_algebra; normals at modes from core/laplace; the starts' results
# from core/maxima; the model from ./table, ./chances, ./newton, ./mode, ./density.

cdef enum:
    T_DEGREES = 6

cdef struct Modes:
    Laplace *normal
    vreal share[MOST_MODES][CLASSES]
    vreal height[MOST_MODES]  # of its t density, over the first mode's
    int count


cdef void add_mode(const Problem *problem, const Maxima *maxima, int start,
                   Modes *modes) noexcept nogil:
    """Adds the maximum, unless it lies within a standard deviation of a known mode."""
    cdef Laplace *normal = &modes.normal[modes.count]
    cdef vreal matrix[ENTRIES]
    cdef vreal nothing[COORDINATES]
    cdef Derivatives slope
    cdef Point point
    cdef int row, column
    load_maximum(maxima, start, MODEL_VALUES, <vreal *> &point.model)
    evaluate(problem, &point)
    position_at(&point.model, normal.mode)
    for row in range(modes.count):
        if first_lane(squared_distance(modes, row, normal.mode)) < 1:
            return
    differentiate(problem, &point, splat(1), &slope)
    memset(nothing, 0, sizeof(nothing))
    if not any_lane(factorise_hessian(&slope, nothing, matrix)):
        memset(slope.curvature, 0, sizeof(slope.curvature))
    for row in range(COORDINATES):
        for column in range(row + 1):
            matrix[triangle(row) + column] = (
                slope.information[row][column] - slope.curvature[row][column]
            )
    set_curvature(normal, matrix, COORDINATES)
    modes.share[modes.count] = point.model.share
    modes.height[modes.count] = exponential(modes.normal[0].log_volume - normal.log_volume)
    modes.count += 1


cdef int find_modes(const double *counts, Prior prior, int tried, Modes *modes,
                    Task *task) except -1 nogil:
    """The highest maxima, in coordinates where the density is the penalised likelihood."""
    cdef Problem problem = penalised_problem(counts)
    cdef Maxima maxima
    cdef int starts[STARTS]
    cdef int rank
    problem.starts, problem.class_prior = tried, prior.shares
    problem.caught_prior = prior.caught
    problem.missed_prior = prior.missed
    maximise_from_all_starts(&problem, &maxima, task)
    if maxima.population[highest(&maxima)] > observed_total(counts) + prior.most_unseen:
        # The posterior presses against the bound on N, so its modes are those at the bound.
        problem.cells = CELLS
        problem.counts[CELL_000] = prior.most_unseen
        maximise_from_all_starts(&problem, &maxima, task)
    for rank in range(rank_maxima(&maxima, starts)):
        if modes.count < MOST_MODES:
            add_mode(&problem, &maxima, starts[rank], modes)
    return 0


cdef inline vreal squared_distance(const Modes *modes, int which,
                                   const vreal *position) noexcept nogil:
    """Without the common constant of the log shares."""
    cdef const Laplace *normal = &modes.normal[which]
    cdef vreal scores[COORDINATES]
    cdef vreal common = splat(0)
    cdef int axis
    for axis in range(CLASSES):
        common = common + modes.share[which][axis] * (position[axis] - normal.mode[axis])
    for axis in range(COORDINATES):
        scores[axis] = position[axis] - common if axis < CLASSES else position[axis]
    return to_scores(normal, COORDINATES, scores)


cdef inline vreal mixture_density(const Modes *modes, const vreal *position) noexcept nogil:
    """In proportion. The t has seven dimensions, for the shares' common constant is not one."""
    cdef vreal density = splat(1e-300), base, cube
    cdef int i
    for i in range(modes.count):
        base = 1.0 + squared_distance(modes, i, position) * (1.0 / T_DEGREES)
        cube = base * base * base
        # The power is (T_DEGREES + 7) / 2.
        density = density + modes.height[i] / (cube * cube * square_root(base))
    return density


cdef inline vreal log_coordinate_volume(const Parameters *model) noexcept nogil:
    """The volume in the shares and the P, per unit of the coordinates."""
    cdef vreal of_lists = splat(1), of_shares = splat(1)
    cdef int i
    for i in range(LISTS):
        of_lists = of_lists * (model.caught[i] * model.missed[i])
    for i in range(CLASSES):
        of_shares = of_shares * model.share[i]
    return log_ratio(of_lists, reciprocal(of_shares))
