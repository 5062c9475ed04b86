# The design matrix of a Poisson log-linear model, with any number of rows and columns.
#
# Row 0 is the unseen. The columns are some extras, given in full; then some terms; and last the
# intercept. A term is shorthand for the column that is 1 in the rows whose number has all its bits.
# With rows numbered by their pattern, those are the lists' own terms and their interactions, whose
# sums cost far less than a full column's.

# What a fit's iteration shows. Where it cannot tell, the fit is a graded one.
cdef enum:
    HAS_ESTIMATE, HAS_NONE, CANNOT_TELL, STALLED

cdef struct LogLinearFit:
    double unseen
    double deviance
    int64_t verdict

cdef struct Design:
    int cells  # the rows, with those that have no count, up to a power of two
    int counted
    const int64_t *row_of  # each count of a table
    int columns
    int extras
    const double *extra  # a column after another
    int *pattern  # of each column but the extras


cdef Design *new_design(Arena *arena, const int64_t[::1] rows, const double[:, ::1] extras,
                        const int64_t[::1] terms) except NULL:
    cdef Design *design = <Design *> take(arena, sizeof(Design))
    cdef int row, column
    require_size("rows", rows.shape[0], 1, 1 << 30)
    design.cells, design.counted = 1 << int(rows.shape[0]).bit_length(), rows.shape[0]
    design.row_of, design.extras = &rows[0], extras.shape[0]
    design.columns = design.extras + terms.shape[0] + 1
    design.pattern = <int *> take(arena, design.columns * sizeof(int))
    require_exactly("values in an extra column", extras.shape[1], design.cells)
    for row in range(design.counted):
        require_size("as a row", rows[row], 1, design.cells - 1)
    for column in range(design.extras):
        design.extra = &extras[0, 0]
        require_exactly("values other than 0 for the unseen", extras[column, 0] != 0, 0)
    for column in range(terms.shape[0]):
        require_size("as a term", terms[column], 1, design.cells - 1)
        design.pattern[design.extras + column] = terms[column]
    return design


cdef inline bint is_used(const Design *design, const uint8_t *model, int column) noexcept nogil:
    """A model has a flag for each column but the intercept."""
    return column == design.columns - 1 or model[column] != 0


cdef inline double entry_in(const Design *design, int row, int column) noexcept nogil:
    if column < design.extras:
        return design.extra[column * design.cells + row]
    return row & design.pattern[column] == design.pattern[column]


cdef inline vreal half_deviance(vreal count, vreal mean) noexcept nogil:
    cdef vreal tiny = splat(1e-300)
    return count * log_ratio(larger(count, tiny), larger(mean, tiny)) + (mean - count)
