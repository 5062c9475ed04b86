# Cells and log-linear terms, both known by their pattern: the lists that they are on, as bits.

cdef enum:
    MOST_LISTS = 12
    MOST_PAIRS = 66
    MOST_CELLS = 4096

# In the order of thbm.Status.
cdef enum:
    OK, BOUNDARY, NOT_CONVERGED, INFEASIBLE, UNBOUNDED, NOT_IDENTIFIABLE


cdef inline int is_on(int pattern, int which, int lists) noexcept nogil:
    return (pattern >> (lists - 1 - which)) & 1


cdef int require_patterns(const int64_t[::1] patterns) except -1:
    """Returns the number of lists."""
    cdef int lists = int(patterns.shape[0]).bit_length()
    cdef Py_ssize_t cell
    require_size("lists", lists, 2, MOST_LISTS)
    require_exactly("patterns", patterns.shape[0], (1 << lists) - 1)
    for cell in range(patterns.shape[0]):
        require_size("as a pattern", patterns[cell], 1, patterns.shape[0])
    return lists


cdef inline int count_lists(int64_t pattern) noexcept nogil:
    cdef int count = 0
    while pattern:
        pattern, count = pattern & (pattern - 1), count + 1
    return count


cdef int screen_lists(const double *counts, const int64_t *patterns, int cells,
                      int64_t *operating) noexcept nogil:
    """Finds the lists with people on them. OK, or why any answer would come from a prior alone."""
    cdef int status = UNBOUNDED, cell
    operating[0] = 0
    for cell in range(cells):
        if counts[cell] > 0:
            operating[0] |= patterns[cell]
            if patterns[cell] & (patterns[cell] - 1):
                status = OK
    return status if count_lists(operating[0]) > 1 else NOT_IDENTIFIABLE


def screen_stack(const double[:, ::1] counts, const int64_t[::1] patterns, int64_t[::1] operating,
                 int64_t[::1] statuses):
    cdef Py_ssize_t row
    require_patterns(patterns)
    require_stack(counts, patterns.shape[0], operating.shape[0])
    require_exactly("statuses", statuses.shape[0], counts.shape[0])
    for row in range(counts.shape[0]):
        statuses[row] = screen_lists(&counts[row, 0], &patterns[0], patterns.shape[0],
                                     &operating[row])


cdef inline vreal join(vreal first, vreal second, bint as_product) noexcept nogil:
    if as_product:
        return first * second
    return first + second


cdef inline void join_over_subsets(vreal *values, int cells, bint as_product) noexcept nogil:
    """From each term's coefficient to each cell's log mean, or from its factor to the mean.

    A pass over two lists at once keeps four values in registers, and so stores half as often.
    """
    cdef vreal *four
    cdef vreal first, second
    cdef int bit = 1, at
    while 4 * bit <= cells:
        for at in range(cells // 4):
            four = values + 4 * at - 3 * (at & (bit - 1))
            first = join(four[0], four[bit], as_product)
            second = join(four[2 * bit], four[3 * bit], as_product)
            four[bit], four[3 * bit] = first, join(first, second, as_product)
            four[2 * bit] = join(four[2 * bit], four[0], as_product)
        bit *= 4
    if bit < cells:
        for at in range(bit):
            values[at + bit] = join(values[at + bit], values[at], as_product)


cdef void sum_over_supersets(vreal *values, int cells) noexcept nogil:
    """From each cell's people to the people on all the lists of each term."""
    cdef vreal *four
    cdef vreal first, second
    cdef int bit = 1, at
    while 4 * bit <= cells:
        for at in range(cells // 4):
            four = values + 4 * at - 3 * (at & (bit - 1))
            first, second = four[0] + four[bit], four[2 * bit] + four[3 * bit]
            four[0], four[bit], four[2 * bit] = first + second, four[bit] + four[3 * bit], second
        bit *= 4
    if bit < cells:
        for at in range(bit):
            values[at] += values[at + bit]
