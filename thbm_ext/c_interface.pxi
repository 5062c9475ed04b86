# The functions of thbm.h. Each fits one table with the default options, as row 0 of a batch.
# Takes the starts' results from core/maxima; the run from core/mcem; order statistics from
# core/draws; a sampler's call from core/convergence; the THBM from three_lists/table,
# three_lists/chances, three_lists/newton, three_lists/mode, three_lists/mcem, three_lists/density,
# three_lists/posterior, any_lists/overlaps, any_lists/likelihood, any_lists/mode, any_lists/chains,
# any_lists/mcem, any_lists/posterior; the ensemble from ensemble/lists, ensemble/ensemble.

cdef extern from "thbm.h":
    const char *THBM_CAPSULE
    enum:
        THBM_API_VERSION, THBM_INVALID, THBM_OUT_OF_MEMORY
    ctypedef struct thbm_api:
        int version
        int (*mode)(int, const double *, double *) noexcept nogil
        int (*mcem)(int, const double *, uint64_t, double *) noexcept nogil
        int (*posterior)(int, const double *, uint64_t, int, double *) noexcept nogil
        int (*ensemble)(int, const double *, uint64_t, double, double *) noexcept nogil

cdef struct Request:
    int lists
    const double *counts
    double *out
    int wanted  # values
    double level
    Overlaps *table  # NULL for three lists, which have kernels of their own
    Task task
    Arena arena

# Writes the answer, and returns its status.
ctypedef int (*Fit)(Request *request) except -1 nogil


cdef int fit_for_mode(Request *request) except -1 nogil:
    cdef ModeFit fit
    cdef Problem problem
    cdef Parameters model
    cdef Place place
    if request.table == NULL:
        problem = penalised_problem(request.counts)
        find_maximum(&problem, &fit, &model, &request.task)
    else:
        find_any_mode(new_ascent(&request.arena, request.table), &fit, &place, &request.task)
    request.out[0] = fit.population
    return <int> fit.status


cdef int fit_for_mcem(Request *request) except -1 nogil:
    cdef McemOptions options = McemOptions(draws=1000, paper_variant=False, start=0,
                                           start_multiple=0, max_iterations=1000, tolerance=1e-5)
    cdef Arena *arena = &request.arena
    cdef Overlaps *table = request.table
    cdef McemFit fit
    cdef Parameters model
    if table == NULL:
        fit_one_mcem(request.counts, &options, &fit, NULL, new_chain_blocks(arena, options.draws),
                     &model, &request.task, 0)
    else:
        run_any_mcem(table, &options, &fit, NULL, new_sweep(arena, table, options.draws),
                     new_ascent(arena, table), &request.task, 0)
    request.out[0] = fit.population
    return <int> fit.status


cdef int fit_for_posterior(Request *request) except -1 nogil:
    cdef int last = MODEL_VALUES if request.table == NULL else request.table.axes
    cdef Sampling call
    cdef Prior prior = uniform_prior()
    call.count = (request.wanted + WALKERS - 1) // WALKERS * WALKERS
    call.draws = take_doubles(&request.arena, (last + 1) * call.count)
    call.most_thinning = 256
    if request.table == NULL:
        sample_by_walkers(request.counts, &prior, &call, &request.arena, &request.task, 0)
    else:
        sample_by_trajectories(request.table, &call, &request.arena, &request.task, 0)
    memcpy(request.out, call.draws + last * call.count, request.wanted * sizeof(double))
    return OK if call.diagnosis.shortfall <= 1 else NOT_CONVERGED


cdef int fit_for_ensemble(Request *request) except -1 nogil:
    cdef EnsembleOptions options
    cdef Ensemble *ensemble = <Ensemble *> take(&request.arena, sizeof(Ensemble))
    cdef int count = 16384
    cdef double *sizes = take_doubles(&request.arena, count)
    options.priors.main_sd, options.priors.unseen_sd = 3, 0.3
    options.priors.pair_prior, options.priors.triple_prior = [0.7, 0.5], [-0.3, 0.3]
    options.priors.spreads, options.priors.spread_count = [0.25, 0.6, 1.5, 0], 3
    options.independent, options.most_people, options.most_thinning = 0, INFINITY, 256
    options.draws[SHRINKAGE] = options.draws[THBM] = count // 2
    ensemble.options, ensemble.arena, ensemble.task = &options, &request.arena, &request.task
    ensemble.mixture = sizes
    run_ensemble(ensemble, new_cube(&request.arena, request.lists, request.counts))
    request.out[0] = select_middle_tenth(sizes, count)
    select_interval(sizes, count, request.level, request.out + 1)
    return OK if ensemble.fit.diagnosis.shortfall <= 1 else NOT_CONVERGED


cdef bint is_a_table(int lists, const double *counts) noexcept nogil:
    cdef double total = 0
    cdef int cell
    if counts == NULL or not 2 <= lists <= MOST_LISTS:
        return False
    for cell in range((1 << lists) - 1):
        if not (counts[cell] >= 0 and counts[cell] == floor(counts[cell])):
            return False
        total += counts[cell]
    return 1 <= total <= 1e12


cdef int ready_table(Request *request, bint any_three) except -1 nogil:
    """Leaves out the lists that did not operate. Returns OK, or why there is no estimate.

    Unless `any_three`, a table of three lists needs people on each, as the paper's model does.
    """
    cdef int cells = (1 << request.lists) - 1, kept = 0, status, cell
    cdef int64_t operating
    if request.lists == LISTS and not any_three:
        return screen_table(request.counts)
    cdef const int64_t *patterns = new_patterns(&request.arena, request.lists)
    cdef double *counts = take_doubles(&request.arena, cells)
    status = screen_lists(request.counts, patterns, cells, &operating)
    for cell in range(cells):
        if patterns[cell] & operating == patterns[cell]:
            counts[kept] = request.counts[cell]
            kept += 1
    request.counts, request.lists = counts, count_lists(operating)
    if status == OK and request.lists != LISTS:
        request.table = new_default_overlaps(&request.arena, request.lists, counts,
                                             new_patterns(&request.arena, request.lists))
    return status


cdef int attempt(Fit fit, Request *request) noexcept nogil:
    """Nothing here raises, which would need the GIL: the task has no checkpoint."""
    cdef jmp_buf escape
    cdef int status
    if setjmp(escape):
        fill(request.out, NAN, request.wanted)
        return THBM_OUT_OF_MEMORY
    request.arena.escape = &escape
    status = THBM_INVALID
    if is_a_table(request.lists, request.counts) and 0 < request.level < 1:
        status = ready_table(request, fit == fit_for_ensemble)
    if status == OK:
        return fit(request)
    fill(request.out, population_for(status), request.wanted)
    if fit == fit_for_ensemble:
        # As in a batch, there are no limits without an estimate.
        fill(request.out + 1, NAN, 2)
    return status


cdef int answer(Fit fit, int lists, const double *counts, uint64_t seed, int wanted,
                double *out, double level=0.95) noexcept nogil:
    cdef Request request
    memset(&request, 0, sizeof(Request))
    request.lists, request.counts, request.task.seed_low = lists, counts, seed
    request.wanted, request.out, request.level = wanted, out, level
    cdef int status = THBM_INVALID if out == NULL else attempt(fit, &request)
    release(&request.arena)
    return status


cdef int answer_mode(int lists, const double *counts, double *out) noexcept nogil:
    return answer(fit_for_mode, lists, counts, 0, 1, out)


cdef int answer_mcem(int lists, const double *counts, uint64_t seed, double *out) noexcept nogil:
    return answer(fit_for_mcem, lists, counts, seed, 1, out)


cdef int answer_posterior(int lists, const double *counts, uint64_t seed, int draws,
                          double *out) noexcept nogil:
    if not 4096 <= draws <= 1000000:
        return THBM_INVALID
    return answer(fit_for_posterior, lists, counts, seed, draws, out)


cdef int answer_ensemble(int lists, const double *counts, uint64_t seed, double level,
                         double *out) noexcept nogil:
    return answer(fit_for_ensemble, lists, counts, seed, 3, out, level)


cdef thbm_api FUNCTIONS = thbm_api(THBM_API_VERSION, answer_mode, answer_mcem, answer_posterior,
                                   answer_ensemble)
C_INTERFACE = PyCapsule_New(&FUNCTIONS, THBM_CAPSULE, NULL)
