# The normal scores of the ranks of many draws.

cdef enum:
    RADIX_BITS = 11
    RADIX = 2048

# Wichura's (1988) algorithm AS 241, for the centre and the tail: a ratio of two polynomials each.
cdef double[32] QUANTILE_COEFFICIENTS = [
    2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
    13731.693765509461, 1971.5909503065513, 133.14166789178438, 3.3871328727963665,
    5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
    5394.196021424751, 687.1870074920579, 42.31333070160091, 1,
    7.745450142783414e-4, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
    3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835,
    1.0507500716444169e-9, 5.475938084995345e-4, 0.015198666563616457, 0.14810397642748008,
    0.6897673349851, 1.6763848301838038, 2.053191626637759, 1,
]


cdef inline double normal_quantile(double share) noexcept nogil:
    """For a share that is over 1e-10 from either end."""
    cdef const double *coefficients = QUANTILE_COEFFICIENTS
    cdef double factor = share - 0.5, x = 0.180625 - factor * factor, above = 0, below = 0
    cdef int i
    if x < 0:
        coefficients, factor = coefficients + 16, 1 if factor > 0 else -1
        x = sqrt(-first_lane(logarithm(splat(min(share, 1 - share))))) - 1.6
    for i in range(8):
        above, below = above * x + coefficients[i], below * x + coefficients[8 + i]
    return factor * above / below


cdef inline uint64_t sort_key(double value) noexcept nogil:
    cdef uint64_t bits, sign = 1ULL << 63
    memcpy(&bits, &value, sizeof(double))
    return ~bits if bits & sign else bits | sign


cdef void sort_places(const double *values, int **places, int **spare, int count) noexcept nogil:
    """By their values, a digit at a time. Each pass swaps the two arrays."""
    cdef int ends[RADIX]
    cdef uint64_t varying = 0
    cdef int turn, shift, digit, i
    for i in range(count):
        varying |= sort_key(values[places[0][i]]) ^ sort_key(values[0])
    for turn in range(1 + 64 // RADIX_BITS):
        shift = turn * RADIX_BITS
        if (varying >> shift) % RADIX:
            memset(ends, 0, sizeof(ends))
            for i in range(count):
                ends[(sort_key(values[places[0][i]]) >> shift) % RADIX] += 1
            for digit in range(1, RADIX):
                ends[digit] += ends[digit - 1]
            for i in range(count - 1, -1, -1):
                digit = (sort_key(values[places[0][i]]) >> shift) % RADIX
                ends[digit] -= 1
                spare[0][ends[digit]] = places[0][i]
            places[0], spare[0] = spare[0], places[0]


cdef void fold_at_median(double *values, const int *rising, int *outwards,
                         int count) noexcept nogil:
    """Turns an even number of values into their distances from the median, and sorts those."""
    cdef int above = count // 2, below = above - 1, i
    cdef double median = (values[rising[below]] + values[rising[above]]) / 2
    cdef bint down
    for i in range(count):
        values[rising[i]] = fabs(values[rising[i]] - median)
    for i in range(count):
        down = above == count or (below >= 0 and values[rising[below]] <= values[rising[above]])
        outwards[i] = rising[below if down else above]
        below, above = below - down, above + 1 - down


cdef bint score_ranks(const double *values, const int *rising, int count,
                      double *scores) noexcept nogil:
    """Ties share their mean rank. Returns whether the values vary."""
    cdef int first = 0, end
    cdef double score
    for end in range(1, count + 1):
        if end == count or values[rising[end]] != values[rising[first]]:
            score = normal_quantile((0.5 * (first + end) + 0.125) / (count + 0.25))
            while first < end:
                scores[rising[first]] = score
                first += 1
    return values[rising[0]] != values[rising[count - 1]]
