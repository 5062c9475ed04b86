# The unpenalised fit of the whole model, at a given N or at any.
# Takes the starts' results from core/maxima; the model from ./table, ./newton, ./mode.

def fit_unpenalised(const double[:, ::1] counts, double[:, ::1] populations,
                    double[:, ::1] deviances, Job job not None):
    """`counts` has 8 columns to fix cell 000, or 7 to leave it free. Each start gives a column."""
    cdef Problem problem
    cdef Maxima maxima
    cdef Py_ssize_t row
    require_size("cells", counts.shape[1], SEEN_CELLS, CELLS)
    require_stack(populations, STARTS, counts.shape[0])
    require_stack(deviances, STARTS, counts.shape[0])
    with nogil:
        for row in range(counts.shape[0]):
            problem = unpenalised_problem(&counts[row, 0])
            if counts.shape[1] == CELLS:
                problem.cells, problem.counts[CELL_000] = CELLS, counts[row, CELL_000]
            maximise_from_all_starts(&problem, &maxima, &job.task)
            memcpy(&populations[row, 0], maxima.population, sizeof(maxima.population))
            memcpy(&deviances[row, 0], maxima.deviance, sizeof(maxima.deviance))


START_COUNT = STARTS
