# What Monte Carlo EM needs for any number of lists: its options, its noise and when to stop.

cdef struct McemOptions:
    int draws
    bint paper_variant
    # A supplied start is start + start_multiple * observed. With both 0 it is the penalised mode.
    double start
    double start_multiple
    int max_iterations
    double tolerance

cdef struct History:
    double previous
    int quiet_steps
    double window_start  # nan in the first window, which only lets the start wear off
    double window_variance
    int window_end

cdef enum:
    FEWEST_ITERATIONS = 5
    QUIET_ITERATIONS = 3
    FIRST_WINDOW = 60

# Sums about the first value seen, which keeps the variance accurate at any size.
cdef struct Moments:
    double count
    double origin
    double total
    double squares


cdef void add_moments(Moments *moments, const double *values, int count) noexcept nogil:
    cdef double centred[BLOCK]
    cdef double squared[BLOCK]
    cdef int i
    if moments.count == 0:
        moments.origin = values[0]
    for i in range(count):
        centred[i] = values[i] - moments.origin
        squared[i] = centred[i] * centred[i]
    moments.count += count
    moments.total += ordered_sum(centred, count)
    moments.squares += ordered_sum(squared, count)


cdef inline double mean_of(const Moments *moments) noexcept nogil:
    return moments.origin + moments.total / moments.count


cdef inline double variance_of_mean(const Moments *moments) noexcept nogil:
    cdef double spread = moments.squares - moments.total * moments.total / moments.count
    return max(spread, 0.0) / (moments.count * (moments.count - 1))


cdef inline bint start_is_supplied(const McemOptions *options) noexcept nogil:
    return options.start > 0 or options.start_multiple > 0


cdef inline bint is_small(double change, double variance, double allowance) noexcept nogil:
    return fabs(change) <= max(2 * sqrt(variance), allowance)


cdef inline void note_step(History *history, double population, double variance,
                           double tolerance) noexcept nogil:
    history.quiet_steps += 1
    if not is_small(population - history.previous, variance, tolerance * population):
        history.quiet_steps = 0
    history.previous = population


cdef inline bint has_gone_quiet(History *history, int64_t iterations) noexcept nogil:
    if history.quiet_steps < QUIET_ITERATIONS or iterations < FEWEST_ITERATIONS:
        return False
    history.quiet_steps = 0
    return True


cdef inline bint is_close_to_the_maximum(double gain, double population, double at_maximum,
                                         int draws) noexcept nogil:
    # The allowances cover Monte Carlo noise, and the small gap between the mode and MCEM's limit.
    return gain < 0.1 + 5.0 / draws and fabs(at_maximum - population) < 0.03 * at_maximum + 1.0


cdef double *require_trace(const McemOptions *options, double[::1] trace) except? NULL:
    """Checks the options too. Returns NULL if `trace` is None."""
    require_size("chains", options.draws, 2, 1 << 30)
    require_size("iterations", options.max_iterations, 1, 1 << 30)
    if trace is None:
        return NULL
    require_exactly("places in the trace", trace.shape[0], options.max_iterations + 1)
    return &trace[0]


cdef inline int count_chain_blocks(int draws) noexcept nogil:
    return (draws + BLOCK - 1) // BLOCK
