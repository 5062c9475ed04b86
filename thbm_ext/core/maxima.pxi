# The ends of Newton's method from a fixed set of starts, and the best of them.

cdef enum:
    STARTS = 32
    START_VECTORS = STARTS / WIDTH
    MOST_COORDINATES = 80
    # Far from a maximum an EM step gains nearly as much as Newton's, at a tenth of the cost.
    EM_STEPS = 20
    MOST_MODES = 4

cdef struct Maxima:
    double position[MOST_COORDINATES][STARTS]
    double population[STARTS]
    double objective[STARTS]  # minus infinity where the start did not arrive
    double deviance[STARTS]

cdef struct ModeFit:
    int64_t status
    double population
    double deviance
    # The best maximum whose population differs from the mode's by over 5%; nan if none does.
    double rival_population
    double rival_shortfall


cdef void record_maxima(Maxima *maxima, int first, vmask arrived, vreal population,
                        vreal log_likelihood, vreal log_prior) noexcept nogil:
    """The log-likelihood is less that of a perfect fit."""
    store(maxima.population + first, population)
    store(maxima.objective + first, choose(arrived, log_likelihood + log_prior, splat(-INFINITY)))
    store(maxima.deviance + first, larger(-2.0 * log_likelihood, splat(0)))


cdef void load_maximum(const Maxima *maxima, int start, int size, vreal *position) noexcept nogil:
    cdef int axis
    for axis in range(size):
        position[axis] = splat(maxima.position[axis][start])


cdef int highest(const Maxima *maxima) noexcept nogil:
    cdef int start, best = 0
    for start in range(STARTS):
        if maxima.objective[start] > maxima.objective[best]:
            best = start
    return best


cdef int report_mode(const Maxima *maxima, ModeFit *fit) noexcept nogil:
    """Returns its start."""
    cdef int best = highest(maxima), start
    cdef double shortfall
    fit[0] = ModeFit(NOT_CONVERGED if maxima.objective[best] == -INFINITY else OK,
                     maxima.population[best], maxima.deviance[best], NAN, INFINITY)
    for start in range(STARTS):
        shortfall = maxima.objective[best] - maxima.objective[start]
        if shortfall < fit.rival_shortfall and (
            fabs(maxima.population[start] / fit.population - 1) > 0.05
        ):
            fit.rival_population, fit.rival_shortfall = maxima.population[start], shortfall
    return best


cdef bint stands_alone(Maxima *maxima) noexcept nogil:
    """Strikes out all but the first start, and returns whether that one arrived."""
    fill(maxima.objective + 1, -INFINITY, STARTS - 1)
    return maxima.objective[0] > -INFINITY


cdef int rank_maxima(Maxima *maxima, int *starts) noexcept nogil:
    """Takes out those that a posterior might reach, highest first. Returns how many they are."""
    cdef double lowest = maxima.objective[highest(maxima)] - 20
    cdef int count = 0
    while count == 0 or maxima.objective[highest(maxima)] > lowest:
        starts[count] = highest(maxima)
        maxima.objective[starts[count]] = -INFINITY
        count += 1
    return count
