# The unpenalised fit of the whole model, at a given N or at any.

def fit_unpenalised(const double[:, ::1] counts, Maximum[:, ::1] maxima, Job job not None):
    """`counts` has 8 columns to fix cell 000, or 7 to leave it free. Each start has a maximum."""
    cdef Problem problem
    cdef Starts starts
    cdef Py_ssize_t row
    require_size("cells", counts.shape[1], SEEN_CELLS, CELLS)
    require_exactly("rows of maxima", maxima.shape[0], counts.shape[0])
    require_exactly("maxima to a row", maxima.shape[1], STARTS)
    with nogil:
        lay_out_starts(&starts)
        for row in range(counts.shape[0]):
            problem = unpenalised_problem(&counts[row, 0])
            if counts.shape[1] == CELLS:
                problem.cells = CELLS
                problem.counts[CELL_000] = counts[row, CELL_000]
            maximise_from_all_starts(&problem, &starts, &maxima[row, 0], job)


START_COUNT = STARTS
