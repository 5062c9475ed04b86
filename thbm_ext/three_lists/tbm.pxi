# The submodels TBM-1 and TBM-2: one share held at 0, and no penalty.
# Takes the starts' results from core/maxima; the model from ./table, ./chances, ./newton, ./mode.

cdef double variance_of_log_unseen(const Problem *problem, const Parameters *model) noexcept nogil:
    """By the delta method. Where only the penalty holds N in place, it is about 1 / its weight."""
    cdef vreal solution[COORDINATES]
    cdef vreal damping = splat(1e-9)
    cdef Derivatives slope
    cdef Point point
    cdef int i
    point.model = model[0]
    evaluate(problem, &point)
    differentiate(problem, &point, splat(problem.final_weight), &slope)
    add_cell_derivatives(&point, CELL_000, splat(0), slope.gradient, &slope)
    for i in range(COORDINATES):
        slope.gradient[i] -= slope.mean_score[i]
    return first_lane(ascent_step(&slope, every_lane(), &damping, solution))


cdef int fit_one_tbm(const double *counts, int absent_class, ModeFit *fit, Parameters *model,
                     Task *task) except -1 nogil:
    cdef Problem problem = unpenalised_problem(counts)
    cdef double observed = observed_total(counts), unseen
    problem.class_prior[absent_class] = 0
    find_maximum(&problem, fit, model, task)
    if fit.status != OK:
        return 0
    unseen = fit.population - observed
    if variance_of_log_unseen(&problem, model) * problem.final_weight > 0.02:
        if unseen < 30 * sqrt(problem.final_weight):
            fit.status = BOUNDARY
        else:
            fit.status = UNBOUNDED if unseen > 100 * observed else NOT_IDENTIFIABLE
    if fit.status != UNBOUNDED and fit.rival_shortfall < 100 * problem.final_weight:
        fit.status = NOT_IDENTIFIABLE
    if fit.status != OK:
        fit.population = observed if fit.status == BOUNDARY else population_for(fit.status)
    return 0


def fit_tbm(const double[:, ::1] counts, int absent_class, ModeFit[::1] fits,
            double[:, ::1] parameters, Job job not None):
    cdef Parameters model
    cdef Py_ssize_t row
    require_stack(counts, SEEN_CELLS, fits.shape[0])
    require_stack(parameters, CLASSES + LISTS, fits.shape[0])
    require_size("as the absent class", absent_class, ALPHA_1, ALPHA_4)
    with nogil:
        for row in range(counts.shape[0]):
            fit_one_tbm(&counts[row, 0], absent_class, &fits[row], &model, &job.task)
            report_parameters(&model, &parameters[row, 0])
