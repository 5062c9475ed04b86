# A mixture of t distributions that resembles the posterior, with one around each maximum.

cdef enum:
    MOST_MODES = 4
    T_DEGREES = 6

# A maximum of the density, with its Hessian factorised as L D L'.
cdef struct Mode:
    vreal centre[COORDINATES]
    vreal share[CLASSES]
    Factors factors
    vreal pivot[COORDINATES]  # D
    vreal scale[COORDINATES]  # 1 / sqrt(D)
    vreal height  # of its t density, over the first mode's

cdef struct Modes:
    Mode mode[MOST_MODES]
    int count


cdef void add_mode(const Problem *problem, const Maximum *maximum, Modes *modes) noexcept nogil:
    """Adds the maximum, unless it lies within a standard deviation of a known mode."""
    cdef Mode *mode = &modes.mode[modes.count]
    cdef vreal damping[COORDINATES]
    cdef Derivatives slope
    cdef Point point
    cdef int i
    evaluate_at(problem, maximum, &point)
    position_at(&point.model, mode.centre)
    for i in range(modes.count):
        if first_lane(squared_distance(&modes.mode[i], mode.centre)) < 1:
            return
    differentiate(problem, &point, splat(1), &slope)
    memset(damping, 0, sizeof(damping))
    if not any_lane(factorise(&slope, damping, &mode.factors)):
        memset(slope.curvature, 0, sizeof(slope.curvature))
        factorise(&slope, damping, &mode.factors)
    mode.share = point.model.share
    mode.height = splat(1)
    for i in range(COORDINATES):
        mode.pivot[i] = reciprocal(mode.factors.inverse_pivot[i])
        mode.scale[i] = square_root(mode.factors.inverse_pivot[i])
        mode.height = mode.height * (modes.mode[0].scale[i] / mode.scale[i])
    modes.count += 1


cdef int find_modes(const Posterior *posterior, Modes *modes, Job job) except -1 nogil:
    """The highest maxima, in coordinates where the density is the penalised likelihood."""
    cdef Problem problem = penalised_problem(posterior.counts)
    cdef Maximum maxima[STARTS]
    cdef Starts starts
    cdef double lowest
    cdef int best
    problem.class_prior = posterior.prior.shares
    problem.caught_prior = posterior.prior.caught
    problem.missed_prior = posterior.prior.missed
    lay_out_starts(&starts)
    best = maximise_from_all_starts(&problem, &starts, maxima, job)
    if maxima[best].population - observed_total(posterior.counts) > posterior.prior.most_unseen:
        # The posterior presses against the bound on N, so its modes are those at the bound.
        problem.cells = CELLS
        problem.counts[CELL_000] = posterior.prior.most_unseen
        best = maximise_from_all_starts(&problem, &starts, maxima, job)
    lowest = maxima[best].objective - 20
    modes.count = 0
    while modes.count == 0 or (modes.count < MOST_MODES and maxima[best].objective > lowest):
        add_mode(&problem, &maxima[best], modes)
        maxima[best].objective = -INFINITY
        best = highest(maxima)
    return 0


cdef inline vreal squared_distance(const Mode *mode, const vreal *position) noexcept nogil:
    cdef vreal offset[COORDINATES]
    cdef vreal common = splat(0), total = splat(0), entry
    cdef int row, column
    for row in range(COORDINATES):
        offset[row] = position[row] - mode.centre[row]
    for row in range(CLASSES):
        common = common + mode.share[row] * offset[row]
    for row in range(CLASSES):
        offset[row] -= common
    for column in range(COORDINATES):
        entry = offset[column]
        for row in range(column + 1, COORDINATES):
            entry = entry + mode.factors.lower[row][column] * offset[row]
        total = total + mode.pivot[column] * (entry * entry)
    return total


cdef inline void position_near(const Mode *mode, const vreal *noise,
                               vreal *position) noexcept nogil:
    """`noise` holds a standardised value for each coordinate."""
    cdef vreal offset[COORDINATES]
    cdef int row, later
    for row in range(COORDINATES - 1, -1, -1):
        offset[row] = noise[row] * mode.scale[row]
        for later in range(COORDINATES - 1, row, -1):
            offset[row] -= mode.factors.lower[later][row] * offset[later]
        position[row] = mode.centre[row] + offset[row]


cdef inline vreal mixture_density(const Modes *modes, const vreal *position) noexcept nogil:
    """In proportion. The t has seven dimensions, for the shares' common constant is not one."""
    cdef vreal density = splat(1e-300), base, cube
    cdef int i
    for i in range(modes.count):
        base = 1.0 + squared_distance(&modes.mode[i], position) * (1.0 / T_DEGREES)
        cube = base * base * base
        # The power is (T_DEGREES + 7) / 2.
        density = density + modes.mode[i].height / (cube * cube * square_root(base))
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
