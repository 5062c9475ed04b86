# A mixture of t distributions that resembles the posterior, with one around each maximum.

cdef enum:
    MOST_PEAKS = 4
    T_DEGREES = 6

# A maximum of the density, with its Hessian factorised as L D L'.
cdef struct Peak:
    vreal centre[COORDINATES]
    vreal share[CLASSES]
    Factors factors
    vreal pivot[COORDINATES]  # D
    vreal scale[COORDINATES]  # 1 / sqrt(D)
    vreal height  # of its t density, over the first peak's

cdef struct Peaks:
    Peak peak[MOST_PEAKS]
    int count


cdef void add_peak(const Problem *problem, const Summit *summit, Peaks *peaks) noexcept nogil:
    """Adds the summit, unless it lies within a standard deviation of a known peak."""
    cdef Peak *peak = &peaks.peak[peaks.count]
    cdef vreal damping[COORDINATES]
    cdef Derivatives slope
    cdef Point point
    cdef int i
    evaluate_summit(problem, summit, &point)
    position_at(&point.model, peak.centre)
    for i in range(peaks.count):
        if first_lane(squared_distance(&peaks.peak[i], peak.centre)) < 1:
            return
    differentiate(problem, &point, splat(1), &slope)
    memset(damping, 0, sizeof(damping))
    if not any_lane(factorise(&slope, damping, &peak.factors)):
        memset(slope.curvature, 0, sizeof(slope.curvature))
        factorise(&slope, damping, &peak.factors)
    peak.share = point.model.share
    peak.height = splat(1)
    for i in range(COORDINATES):
        peak.pivot[i] = reciprocal(peak.factors.inverse_pivot[i])
        peak.scale[i] = square_root(peak.factors.inverse_pivot[i])
        peak.height = peak.height * (peaks.peak[0].scale[i] / peak.scale[i])
    peaks.count += 1


cdef int find_peaks(const Target *target, Peaks *peaks, Job job) except -1 nogil:
    """The highest maxima, in coordinates where the density is the penalised likelihood."""
    cdef Problem problem = penalised_problem(target.counts)
    cdef Summit summits[STARTS]
    cdef Starts starts
    cdef double lowest
    cdef int best
    problem.class_prior = target.prior.shares
    problem.caught_prior = target.prior.caught
    problem.missed_prior = target.prior.missed
    lay_out_starts(&starts)
    best = climb_from_all_starts(&problem, &starts, summits, job)
    if summits[best].population - observed_total(target.counts) > target.prior.most_unseen:
        # The posterior presses against the bound on N, so its peaks are those at the bound.
        problem.cells = CELLS
        problem.counts[CELL_000] = target.prior.most_unseen
        best = climb_from_all_starts(&problem, &starts, summits, job)
    lowest = summits[best].objective - 20
    peaks.count = 0
    while peaks.count == 0 or (peaks.count < MOST_PEAKS and summits[best].objective > lowest):
        add_peak(&problem, &summits[best], peaks)
        summits[best].objective = -INFINITY
        best = highest(summits)
    return 0


cdef inline vreal squared_distance(const Peak *peak, const vreal *position) noexcept nogil:
    cdef vreal offset[COORDINATES]
    cdef vreal common = splat(0), total = splat(0), entry
    cdef int row, column
    for row in range(COORDINATES):
        offset[row] = position[row] - peak.centre[row]
    for row in range(CLASSES):
        common = common + peak.share[row] * offset[row]
    for row in range(CLASSES):
        offset[row] -= common
    for column in range(COORDINATES):
        entry = offset[column]
        for row in range(column + 1, COORDINATES):
            entry = entry + peak.factors.lower[row][column] * offset[row]
        total = total + peak.pivot[column] * (entry * entry)
    return total


cdef inline void position_near(const Peak *peak, const vreal *noise,
                               vreal *position) noexcept nogil:
    """`noise` holds a standardised value for each coordinate."""
    cdef vreal offset[COORDINATES]
    cdef int row, later
    for row in range(COORDINATES - 1, -1, -1):
        offset[row] = noise[row] * peak.scale[row]
        for later in range(COORDINATES - 1, row, -1):
            offset[row] -= peak.factors.lower[later][row] * offset[later]
        position[row] = peak.centre[row] + offset[row]


cdef inline vreal peaks_density(const Peaks *peaks, const vreal *position) noexcept nogil:
    """In proportion. The t has seven dimensions, for the shares' common constant is not one."""
    cdef vreal density = splat(1e-300), base, cube
    cdef int i
    for i in range(peaks.count):
        base = 1.0 + squared_distance(&peaks.peak[i], position) * (1.0 / T_DEGREES)
        cube = base * base * base
        # The power is (T_DEGREES + 7) / 2.
        density = density + peaks.peak[i].height / (cube * cube * square_root(base))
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
