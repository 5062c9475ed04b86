# A matrix that all lanes share, with its transpose.
#
# It is kept in panels of eight rows, column after column, so that a product loads each vector once
# for eight sums.

cdef enum:
    PANEL = 8

cdef struct Panels:
    double *entries
    int rows
    int columns
    int *first  # by panel, the columns that may hold anything but 0
    int *end
    # Entries to bring into the cache during a product: those of a matrix that is to follow.
    const double *ahead

cdef struct SharedMatrix:
    Panels plain
    Panels transposed


cdef inline int whole_panels(int rows) noexcept nogil:
    return (rows + PANEL - 1) // PANEL * PANEL


cdef int make_panels(Arena *arena, Panels *panels, int rows, int columns) except -1 nogil:
    cdef int count = (rows + PANEL - 1) // PANEL, panel
    cdef int *limits = <int *> take(arena, 2 * count * sizeof(int))
    for panel in range(count):
        limits[panel] = columns
    cdef double *entries = take_doubles(arena, <size_t> count * PANEL * columns)
    panels[0] = Panels(entries, rows, columns, limits, limits + count, entries)
    return 0


cdef SharedMatrix *new_shared_matrix(Arena *arena, int rows, int columns) except NULL nogil:
    cdef SharedMatrix *matrix = <SharedMatrix *> take(arena, sizeof(SharedMatrix))
    make_panels(arena, &matrix.plain, rows, columns)
    make_panels(arena, &matrix.transposed, columns, rows)
    return matrix


cdef inline double *entry_of(const Panels *matrix, int row, int column) noexcept nogil:
    cdef Py_ssize_t panel = row // PANEL
    return matrix.entries + (panel * matrix.columns + column) * PANEL + row % PANEL


cdef inline void set_in_panels(Panels *matrix, int row, int column, double entry) noexcept nogil:
    cdef int panel = row // PANEL
    entry_of(matrix, row, column)[0] = entry
    matrix.first[panel] = min(matrix.first[panel], column)
    matrix.end[panel] = max(matrix.end[panel], column + 1)


cdef void set_entry(SharedMatrix *matrix, int row, int column, double entry) noexcept nogil:
    set_in_panels(&matrix.plain, row, column, entry)
    set_in_panels(&matrix.transposed, column, row, entry)


cdef void multiply(const Panels *matrix, const vreal *vector, vreal *product) noexcept nogil:
    """`product` needs room for whole panels."""
    cdef vreal sums[PANEL]
    cdef const double *entries
    cdef const double *ahead
    cdef int panel, column, row
    for panel in range((matrix.rows + PANEL - 1) // PANEL):
        entries = matrix.entries + <Py_ssize_t> panel * PANEL * matrix.columns
        ahead = matrix.ahead + (entries - matrix.entries)
        for row in range(PANEL):
            sums[row] = splat(0)
        for column in range(matrix.first[panel], matrix.end[panel]):
            prefetch(ahead + column * PANEL)
            for row in range(PANEL):
                sums[row] += entries[column * PANEL + row] * vector[column]
        for row in range(PANEL):
            product[panel * PANEL + row] = sums[row]
