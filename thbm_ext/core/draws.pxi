# Order statistics of many draws, resampling and shuffling.
#
# Selecting a few ranks is several times as fast as NumPy's sort, above all on AMD's processors.

cdef inline int partition(double *values, int low, int high, double pivot,
                          bint with_ties) noexcept nogil:
    """Moves the lesser values to the front, without branches. Returns where they end."""
    cdef double value
    cdef int i
    for i in range(low, high):
        value = values[i]
        values[i] = values[low]
        values[low] = value
        low += not value > pivot if with_ties else value < pivot
    return low


cdef double select_rank(double *values, int count, int rank) noexcept nogil:
    """Returns the value of this rank, and leaves it there, between the lesser and the greater."""
    cdef double three[3]
    cdef double pivot
    cdef uint64_t bits = 0
    cdef int low = 0, high = count, end, i
    while True:
        # Places that look random, since values in some orders defeat any fixed ones.
        for i in range(3):
            bits = scramble(bits)
            three[i] = values[low + bits % <uint64_t> (high - low)]
        pivot = max(min(three[0], three[1]), min(max(three[0], three[1]), three[2]))
        end = partition(values, low, high, pivot, False)
        if rank < end:
            high = end
        elif end > low:
            low = end
        else:
            low = partition(values, low, high, pivot, True)
            if rank < low:
                return values[rank]


cdef double select_median(double *values, int count) noexcept nogil:
    cdef double upper = select_rank(values, count, count // 2)
    return upper if count % 2 else (upper + select_rank(values, count // 2, count // 2 - 1)) / 2


cdef double select_middle_tenth(double *values, int count) noexcept nogil:
    """Returns its mean."""
    cdef int outside = <int> floor(0.45 * count), inside = count - 2 * outside
    select_rank(values, count, outside)
    select_rank(values + outside, count - outside, inside - 1)
    return ordered_sum(values + outside, inside) / inside


cdef void select_interval(double *values, int count, double level, double *limits) noexcept nogil:
    """An equal-tailed one, from order statistics."""
    cdef int outside = max(<int> floor((count + 1) * (1 - level) / 2 + 1e-9) - 1, 0)
    limits[0] = select_rank(values, count, outside)
    limits[1] = select_rank(values + outside, count - outside, count - 1 - 2 * outside)


cdef double weigh_draws(double *weights, int count) noexcept nogil:
    """Turns logarithms into weights with a mean of 1, and returns the log of their mean before.

    The count is a multiple of LANES.
    """
    cdef double most = weights[0], mean
    cdef int i
    for i in range(count):
        most = max(most, weights[i])
    for i in range(count // WIDTH):
        store(weights + i * WIDTH, exponential(load(weights + i * WIDTH) - most))
    mean = ordered_sum(weights, count) / count
    for i in range(count):
        weights[i] /= mean
    return most + first_lane(logarithm(splat(mean)))


cdef double efficiency_of(const double *weights, int count) noexcept nogil:
    """Returns what draws with these weights are worth, as a share of their number (Kish 1965)."""
    cdef double squares = 0
    cdef int i
    for i in range(count):
        squares += weights[i] * weights[i]
    return count / squares


cdef void resample_draws(const double *values, const double *weights, int count, double *drawn,
                         int wanted) noexcept nogil:
    """Systematically, by weights with a mean of 1."""
    cdef double reached = weights[0], step = <double> count / wanted
    cdef int place = 0, i
    for i in range(wanted):
        while reached < (i + 0.5) * step and place < count - 1:
            place += 1
            reached += weights[place]
        drawn[i] = values[place]


cdef void shuffle(BitSource *source, double *values, int count) noexcept nogil:
    cdef double uniforms[BLOCK]
    cdef int i, other
    for i in range(count):
        if i % BLOCK == 0:
            fill_uniform(source, uniforms, BLOCK)
        other = min(<int> (uniforms[i % BLOCK] * (i + 1)), i)
        values[i], values[other] = values[other], values[i]


def middle_tenth(double[::1] values):
    """Returns the mean of the middle tenth of the values, which it moves about."""
    require_size("values", values.shape[0], 1, (1 << 31) - 1)
    return select_middle_tenth(&values[0], values.shape[0])


def median(double[::1] values):
    require_size("values", values.shape[0], 1, (1 << 31) - 1)
    return select_median(&values[0], values.shape[0])


def percentile_interval(double[::1] values, double level):
    """Returns two of the values, which it moves about."""
    require_size("values", values.shape[0], 1, (1 << 31) - 1)
    if not 0 <= level <= 1:
        raise ValueError(f"expected a level from 0 to 1, not {level}")
    cdef double limits[2]
    select_interval(&values[0], values.shape[0], level, limits)
    return limits[0], limits[1]
