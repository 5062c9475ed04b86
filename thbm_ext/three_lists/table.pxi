# The cells of a table, and what a fit can say of it.

cdef enum:
    CELL_111, CELL_110, CELL_101, CELL_011, CELL_100, CELL_010, CELL_001, CELL_000
    CELLS
    SEEN_CELLS = 7

cdef enum:
    LIST_1, LIST_2, LIST_3
    LISTS


# A constant of C's, so that the compiler can fold it into the loops that it unrolls.
cdef extern from *:
    """
    static const int THREE_LIST_PATTERNS[8][3] = {
        {1, 1, 1}, {1, 1, 0}, {1, 0, 1}, {0, 1, 1}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}};
    """
    const int THREE_LIST_PATTERNS[8][3]


cdef inline bint on_list(int cell, int which) noexcept nogil:
    return THREE_LIST_PATTERNS[cell][which]


cdef inline double observed_total(const double *counts) noexcept nogil:
    cdef double total = 0
    cdef int cell
    for cell in range(SEEN_CELLS):
        total += counts[cell]
    return total


cdef inline double list_total(const double *counts, int which) noexcept nogil:
    cdef double total = 0
    cdef int cell
    for cell in range(SEEN_CELLS):
        if on_list(cell, which):
            total += counts[cell]
    return total


cdef int screen_table(const double *counts) noexcept nogil:
    """OK, or the status of a table on which any answer would come from the prior alone."""
    cdef int which
    for which in range(LISTS):
        if list_total(counts, which) == 0:
            return NOT_IDENTIFIABLE
    if counts[CELL_111] + counts[CELL_110] + counts[CELL_101] + counts[CELL_011] == 0:
        return UNBOUNDED
    return OK


cdef inline double population_for(int missing_status) noexcept nogil:
    return INFINITY if missing_status == UNBOUNDED else NAN


def screen(const double[::1] counts):
    require_exactly("cells", counts.shape[0], SEEN_CELLS)
    return screen_table(&counts[0])
