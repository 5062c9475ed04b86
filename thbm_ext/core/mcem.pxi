# What Monte Carlo EM needs for any number of lists: its options, its noise and when to stop.
# Takes the starts' results from core/maxima.

cdef struct McemOptions:
    int draws
    bint paper_variant
    # A supplied start is start + start_multiple * observed. With both 0 it is the penalised mode.
    double start
    double start_multiple
    int max_iterations
    double tolerance

cdef struct McemFit:
    ModeFit mode
    int64_t status
    int64_t iterations
    double start
    double population
    double monte_carlo_error

cdef struct McemRun:
    const McemOptions *options
    McemFit *fit
    double *trace  # NULL, or room for N at the start and after each step
    double variance  # summed over the steps
    int quiet_steps
    double window_start  # nan in the first window, which only lets the start wear off
    double window_variance
    int64_t window_end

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


cdef McemRun begin_run(const McemOptions *options, double population, McemFit *fit,
                       double *trace) noexcept nogil:
    fit.status, fit.iterations, fit.start, fit.population = NOT_CONVERGED, 0, population, population
    if trace != NULL:
        trace[0] = population
    return McemRun(options, fit, trace, 0, 0, NAN, 0, FIRST_WINDOW)


cdef inline bint goes_on(const McemRun *run) noexcept nogil:
    return run.fit.status == NOT_CONVERGED and run.fit.iterations < run.options.max_iterations


cdef bint note_iteration(McemRun *run, double population, double variance,
                         bint may_drift) noexcept nogil:
    """Returns whether N seems to have settled. `variance` is that of this step."""
    cdef McemFit *fit = run.fit
    cdef double allowance = run.options.tolerance * population
    cdef bint quiet = is_small(population - fit.population, variance, allowance)
    run.quiet_steps, run.variance = quiet * (run.quiet_steps + 1), run.variance + variance
    fit.population, fit.monte_carlo_error = population, sqrt(run.variance)
    fit.iterations += 1
    if run.trace != NULL:
        run.trace[fit.iterations] = population
    if not population < 1e28:
        fit.status, fit.population = UNBOUNDED, INFINITY
    if fit.status == UNBOUNDED or run.options.tolerance == 0:
        return False
    if may_drift:
        # N can drift for ever in steps below the noise. Each window is as long as the run before
        # it, so a steady drift shows more clearly every time.
        run.window_variance += variance
        if fit.iterations < run.window_end:
            return False
        quiet = is_small(population - run.window_start, run.window_variance, allowance)
        run.window_start, run.window_variance, run.window_end = population, 0, 2 * run.window_end
        return quiet
    if run.quiet_steps < QUIET_ITERATIONS or fit.iterations < FEWEST_ITERATIONS:
        return False
    run.quiet_steps = 0
    return True


cdef double update_unseen(const Moments *seen_chance, double observed,
                          double *unseen) noexcept nogil:
    """The default M-step for N. Returns its Monte Carlo variance."""
    cdef double seen = mean_of(seen_chance), population = observed / seen
    # Rounding can put the chance of being seen a hair above 1.
    unseen[0] = max(population - observed, 0.0)
    return (population / seen) * (population / seen) * variance_of_mean(seen_chance)


cdef void round_at_random(BitSource *source, double value, double *out, int count) noexcept nogil:
    """Up or down, so that the mean is exactly `value`."""
    cdef double whole = floor(value)
    cdef int i
    fill_uniform(source, out, count)
    for i in range(count):
        out[i] = whole + (1.0 if out[i] < value - whole else 0.0)


cdef void normalise(double *shares, int count) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += shares[i]
    for i in range(count):
        shares[i] /= total


cdef inline bint is_close_to_the_maximum(double gain, double population, double at_maximum,
                                         int draws) noexcept nogil:
    """From a supplied start small steps prove nothing: along the model's ridge they drown in noise
    long before they arrive. Newton's method sees what is left to `gain`.

    The allowances cover Monte Carlo noise, and the small gap between the mode and MCEM's limit.
    """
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
