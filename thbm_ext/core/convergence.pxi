# Whether Markov chains have converged, and how much longer to run them if not, for any sampler.
#
# The checks are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021, arXiv:1903.08008).
# Takes normal scores from core/ranks.

cdef enum:
    MOST_CHAINS = 1024

# The usual 1.01 is for a few long chains. Ours are many and short, and exceed it even if perfect.
cdef double MOST_R_HAT = 1.05
# The share of Hamiltonian trajectories that may diverge. Their steps have random sizes, so a few of
# the longest do on any table.
cdef double MOST_DIVERGENT = 0.1
# The least effective sizes, as shares of the draws: of N; of the odds; of a parameter.
cdef double LEAST_EFFICIENCY = 0.35, ODDS_EFFICIENCY = 0.15, PARAMETERS_EFFICIENCY = 0.1
# The least effective draws of the odds for each chain.
cdef double LEAST_OF_A_CHAIN = 2.5

cdef struct Diagnosis:
    double effective_size  # of the draws of N
    double r_hat  # the worst of any quantity
    double shortfall  # about how many times longer the round must be; at most 1 if it will do
    double divergent

# The draws of one round. A quantity has `length` rows of the chains.
cdef struct Round:
    int length
    int chains
    double *room  # for three times the draws of a quantity

# A call of a sampler that reruns itself until it has converged.
cdef struct Sampling:
    double *draws  # `count` of each value, with N last
    Py_ssize_t count
    int most_thinning
    Diagnosis diagnosis  # of the last round

# A run that keeps only the log odds of being unseen. N strays from those by a normal amount.
cdef struct OddsRun:
    double *log_odds
    Round shape
    int most_thinning
    double deviation
    Diagnosis diagnosis
    # The two parts of its shortfall:
    double imprecision
    double stuckness

# A quantity's chains, each split in two: first all the early halves, then the late ones.
cdef struct Halves:
    double mean[2 * MOST_CHAINS]
    double square  # the mean square of the distances from those
    double within  # the variance within a half
    double total


cdef double variance_of(const double *values, int count) noexcept nogil:
    cdef double mean = ordered_sum(values, count) / count, squares = 0
    cdef int i
    for i in range(count):
        squares += (values[i] - mean) * (values[i] - mean)
    return squares / (count - 1)


cdef double autocovariance(const Round *shape, const double *draws, const double *mean,
                           int lag) noexcept nogil:
    cdef double sums[MOST_CHAINS]
    cdef const double *row
    cdef int chains = shape.chains, half = shape.length // 2, late, time, i
    fill(sums, 0, chains)
    for late in range(2):
        for time in range(half - lag):
            row = draws + (time + late * (shape.length - half)) * chains
            for i in range(chains):
                sums[i] += (row[i] - mean[i]) * (row[lag * chains + i] - mean[i])
        mean += chains
    return ordered_sum(sums, chains) / (2 * half * chains)


cdef double split_r_hat(const Round *shape, const double *draws, Halves *halves) noexcept nogil:
    """Fills in `halves`. It is a million for chains that never move."""
    cdef int chains = shape.chains, half = shape.length // 2, late, time, i
    cdef const double *row
    cdef double *mean
    for late in range(2):
        mean, row = halves.mean + late * chains, draws + late * (shape.length - half) * chains
        fill(mean, 0, chains)
        for time in range(half):
            for i in range(chains):
                mean[i] += row[time * chains + i]
        for i in range(chains):
            mean[i] /= half
    halves.square = autocovariance(shape, draws, halves.mean, 0)
    halves.within = halves.square * half / (half - 1)
    halves.total = halves.square + variance_of(halves.mean, 2 * chains) + 1e-290
    return sqrt(halves.total / max(halves.within, 1e-12 * halves.total))


cdef double effective_size(const Round *shape, const double *draws,
                           const Halves *halves) noexcept nogil:
    """How many independent draws these are worth, by Geyer's initial monotone sequence."""
    cdef double time = 0, pair = INFINITY, sums
    cdef int half = shape.length // 2, lag = 0
    while pair > 0 and lag < half - 1:
        sums = autocovariance(shape, draws, halves.mean, lag + 1) + (
            autocovariance(shape, draws, halves.mean, lag) if lag else halves.within
        )
        pair = min(pair, 2 - (2 * halves.within - sums) / halves.total)
        time, lag = time + max(pair, 0.0), lag + 2
    # Chains that alternate can beat independent draws for the mean, but not for an interval.
    return 2 * half * shape.chains / max(2 * time - 1, 1.0)


cdef double ranked_r_hat(const Round *shape, const double *draws, Diagnosis *of_n) noexcept nogil:
    """The worse of those for location and for spread. Also fills in `of_n`, unless it is NULL."""
    cdef int half = shape.length // 2 * shape.chains, count = 2 * half, i
    cdef Round even = Round(count // shape.chains, shape.chains, NULL)
    cdef double *values = shape.room
    cdef double *scores = values + count
    cdef int *rising = <int *> (scores + count)
    cdef int *spare = rising + count
    cdef Halves halves
    for i in range(count):
        values[i], rising[i] = draws[i + (i >= half) * (shape.length % 2) * shape.chains], i
    sort_places(values, &rising, &spare, count)
    score_ranks(values, rising, count, scores)
    cdef double worst = split_r_hat(&even, scores, &halves)
    if of_n != NULL:
        of_n.effective_size = effective_size(&even, scores, &halves)
    fold_at_median(values, rising, spare, count)
    # Draws of only two values can all be equally far from their median, which is no fault.
    if score_ranks(values, spare, count, scores):
        return max(worst, split_r_hat(&even, scores, &halves))
    return worst


cdef inline double shortfall_of_r_hat(double r_hat) noexcept nogil:
    return (r_hat * r_hat - 1) / (MOST_R_HAT * MOST_R_HAT - 1)


cdef Diagnosis judge(const Round *shape, const double *draws, Py_ssize_t stride, int quantities,
                     int ranked, double divergent) noexcept nogil:
    """N comes first. Only so many quantities are `ranked`, since that takes most of the time."""
    cdef Diagnosis found = Diagnosis(0, 0, 0, divergent)
    cdef Halves halves
    cdef int i
    for i in range(quantities):
        found.r_hat = max(found.r_hat, (
            split_r_hat(shape, draws + i * stride, &halves) if i >= ranked
            else ranked_r_hat(shape, draws + i * stride, NULL if i else &found)
        ))
    found.shortfall = max(
        LEAST_EFFICIENCY * shape.length * shape.chains / found.effective_size,
        divergent / MOST_DIVERGENT, shortfall_of_r_hat(found.r_hat),
    )
    return found


cdef Diagnosis judge_many_chains(const Round *shape, const double *draws, Py_ssize_t stride,
                                 int quantities) noexcept nogil:
    """Of 100 chains, the spread of the means measures the error directly, stuck chains included.

    A drift that all share would escape that, so a gap between the run's halves counts as error too.
    """
    cdef Diagnosis found = Diagnosis(0, 0, 0, 0)
    cdef int chains = shape.chains, count = shape.length * chains, quantity, i
    cdef double worst, drift, error, size
    cdef Halves halves
    worst = ranked_r_hat(shape, draws, &found)
    for quantity in range(quantities):
        worst, drift = max(worst, split_r_hat(shape, draws + quantity * stride, &halves)), 0
        for i in range(chains):
            # Without drift half this gap has about the standard error of the mean; allow it three.
            drift += (halves.mean[chains + i] - halves.mean[i]) / (6 * chains)
            halves.mean[i] = (halves.mean[chains + i] + halves.mean[i]) / 2
        error = max(variance_of(halves.mean, chains) / chains, drift * drift, 1e-290)
        size = min(halves.total / error, <double> count) if halves.within > 0 else 1
        if quantity == 0:
            found.effective_size = size
        found.shortfall = max(found.shortfall, PARAMETERS_EFFICIENCY * count / size)
    found.r_hat, found.shortfall = worst, max(
        found.shortfall, LEAST_EFFICIENCY * count / found.effective_size, shortfall_of_r_hat(worst)
    )
    return found


cdef void judge_odds(OddsRun *run, double divergent) noexcept nogil:
    """The tests are of the strayed log odds, whose tails are light and need no ranks.

    The strays' variance is known, so it is added and not drawn. It would hide chains that never
    move, and those are worth one draw each; so the odds alone must be worth several times that.
    """
    cdef Diagnosis *found = &run.diagnosis
    cdef double strays = run.deviation * run.deviation
    cdef int chains = run.shape.chains
    cdef Halves halves
    split_r_hat(&run.shape, run.log_odds, &halves)
    found.effective_size = effective_size(&run.shape, run.log_odds, &halves)
    found.r_hat = sqrt((halves.total + strays) / max(halves.within + strays, 1e-12 * halves.total))
    run.imprecision = max(shortfall_of_r_hat(found.r_hat), (
        ODDS_EFFICIENCY * run.shape.length * chains / found.effective_size
        * halves.total / (halves.total + strays)
    ))
    run.stuckness = max(LEAST_OF_A_CHAIN * chains / found.effective_size,
                        divergent / MOST_DIVERGENT)
    found.divergent, found.shortfall = divergent, max(run.imprecision, run.stuckness)


cdef void pool_judgements(OddsRun *runs, int count) noexcept nogil:
    """Runs whose draws are pooled need be precise only on average, but none may be stuck."""
    cdef double imprecision = 0
    cdef int index
    for index in range(count):
        imprecision += runs[index].imprecision / count
    for index in range(count):
        runs[index].diagnosis.shortfall = max(min(runs[index].imprecision, imprecision),
                                              runs[index].stuckness)


cdef void take_the_worse(Diagnosis *found, const Diagnosis *other) noexcept nogil:
    found.r_hat = max(found.r_hat, other.r_hat)
    found.shortfall = max(found.shortfall, other.shortfall)
    found.divergent = max(found.divergent, other.divergent)


cpdef int next_thinning(double shortfall, int thinning, int most) noexcept nogil:
    """That of the next round, or 0 if there is to be none."""
    if shortfall <= 1 or thinning >= most:
        return 0
    return min(<int> ceil(thinning * min(8.0, 1.5 * shortfall)), most)


cdef Round *new_round(Arena *arena, int count, int chains) except NULL nogil:
    cdef Round *shape = <Round *> take(arena, sizeof(Round))
    shape[0] = Round(count // chains, chains, take_doubles(arena, 3 * <size_t> count))
    return shape


cdef Sampling require_sampling(double[:, ::1] draws, int values, int chains,
                               int most_thinning) except *:
    require_exactly("values to a chain", draws.shape[0], values)
    require_size("draws of a chain", draws.shape[1] // chains, 16, 1 << 20)
    require_exactly("draws beyond whole rows of the chains", draws.shape[1] % chains, 0)
    require_size("as the most thinning", most_thinning, 1, 1 << 20)
    return Sampling(&draws[0, 0], draws.shape[1], most_thinning, Diagnosis(0, 0, 0, 0))


def diagnose(const double[:, :, ::1] draws, double divergent, bint many_chains=False):
    """Of draws with the shape (quantity, draw, chain)."""
    require_size("quantities", draws.shape[0], 1, MOST_CELLS)
    require_size("draws of a chain", draws.shape[1], 4, 1 << 20)
    require_size("chains", draws.shape[2], 2, MOST_CHAINS)
    cdef Memory memory = Memory()
    cdef int count = draws.shape[1] * draws.shape[2]
    cdef Round *shape = new_round(&memory.arena, count, draws.shape[2])
    cdef Diagnosis found
    with nogil:
        found = (
            judge_many_chains(shape, &draws[0, 0, 0], count, draws.shape[0]) if many_chains
            else judge(shape, &draws[0, 0, 0], count, draws.shape[0], 1, divergent)
        )
    return found


LIMITS = {"r_hat": MOST_R_HAT, "divergent": MOST_DIVERGENT}
