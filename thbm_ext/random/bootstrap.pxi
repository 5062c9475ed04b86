# The bootstrap's tables.

# So many rows share a stream, and are always drawn together, whichever of them are wanted.
cdef enum:
    ROWS_TO_A_STREAM = 64


cdef inline void draw_alike(BitSource *source, const double *trials, double yes, double no,
                            double *out) noexcept nogil:
    cdef double successes[ROWS_TO_A_STREAM]
    cdef double failures[ROWS_TO_A_STREAM]
    fill(successes, yes, ROWS_TO_A_STREAM)
    fill(failures, no, ROWS_TO_A_STREAM)
    draw_binomial(source, trials, successes, failures, out, ROWS_TO_A_STREAM)


def resample(const double[::1] weights, double people, double[:, ::1] tables, Job job not None):
    """Draws `people` from the cells in proportion to `weights`, and drops the last: the unseen."""
    cdef double later[MOST_CELLS]
    cdef double remaining[ROWS_TO_A_STREAM]
    cdef double drawn[ROWS_TO_A_STREAM]
    cdef BitSource source
    cdef Py_ssize_t first = -<Py_ssize_t> (job.task.first_row % ROWS_TO_A_STREAM), row
    cdef int cells = tables.shape[1], cell, i
    require_size("cells", tables.shape[1], 3, MOST_CELLS - 1)
    require_exactly("weights", weights.shape[0], cells + 1)
    with nogil:
        later[cells - 1] = 0
        for cell in range(cells - 1, 0, -1):
            later[cell - 1] = later[cell] + weights[cell]
        while first < tables.shape[0]:
            open_stream(&source, &job.task, first)
            # The seen come first: the unseen can be too many to subtract from exactly.
            fill(drawn, people, ROWS_TO_A_STREAM)
            draw_alike(&source, drawn, weights[0] + later[0], weights[cells], remaining)
            for cell in range(cells):
                fill(drawn, 0, ROWS_TO_A_STREAM)
                if weights[cell] > 0:
                    draw_alike(&source, remaining, weights[cell], later[cell], drawn)
                for i in range(ROWS_TO_A_STREAM):
                    remaining[i] -= drawn[i]
                for row in range(max(first, 0), min(first + ROWS_TO_A_STREAM, tables.shape[0])):
                    tables[row, cell] = drawn[row - first]
            first += ROWS_TO_A_STREAM
            spend(&job.task, 10 * cells)
