# The functions of thbm.h. Each fits one table with the default options, as row 0 of a batch.
# Takes the starts' results from core/maxima; the run from core/mcem; a sampler's call from
# core/convergence; the THBM from three_lists/table, three_lists/chances, three_lists/newton,
# three_lists/mode, three_lists/mcem, three_lists/density, three_lists/posterior,
# any_lists/overlaps, any_lists/likelihood, any_lists/mode, any_lists/chains, any_lists/mcem,
# any_lists/posterior.

cdef extern from "thbm.h":
    const char *THBM_CAPSULE
    enum:
        THBM_API_VERSION, THBM_INVALID, THBM_OUT_OF_MEMORY
    ctypedef struct thbm_api:
        int version
        int (*mode)(int, const double *, double *) noexcept nogil
        int (*mcem)(int, const double *, uint64_t, double *) noexcept nogil
        int (*posterior)(int, const double *, uint64_t, int, double *) noexcept nogil

cdef struct Request:
    int lists
    const double *counts
    double *out
    int wanted  # values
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
    cdef Prior prior
    call.count = (request.wanted + WALKERS - 1) // WALKERS * WALKERS
    call.draws = take_doubles(&request.arena, (last + 1) * call.count)
    call.most_thinning, call.brief = 256, False
    if request.table == NULL:
        fill(<double *> &prior, 1, MODEL_VALUES)
        prior.most_unseen = INFINITY
        sample_by_walkers(request.counts, &prior, &call, &request.arena, &request.task, 0)
    else:
        sample_by_trajectories(request.table, &call, &request.arena, &request.task, 0)
    memcpy(request.out, call.draws + last * call.count, request.wanted * sizeof(double))
    return OK if call.diagnosis.shortfall <= 1 else NOT_CONVERGED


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


cdef void order_cells(int lists, int64_t *patterns) noexcept nogil:
    """As thbm.cells does."""
    cdef int on, pattern, cell = 0
    for on in range(lists, 0, -1):
        for pattern in range((1 << lists) - 1, 0, -1):
            if count_lists(pattern) == on:
                patterns[cell] = pattern
                cell += 1


cdef int ready_table(Request *request) except -1 nogil:
    """Leaves out the lists that did not operate. Returns OK, or why there is no estimate."""
    cdef int cells = (1 << request.lists) - 1, kept = 0, status, lists, cell
    cdef double class_prior[MOST_SHARES]
    cdef int64_t operating
    if request.lists == LISTS:
        return screen_table(request.counts)
    cdef int64_t *patterns = <int64_t *> take(&request.arena, cells * sizeof(int64_t))
    cdef double *counts = take_doubles(&request.arena, cells)
    order_cells(request.lists, patterns)
    status = screen_lists(request.counts, patterns, cells, &operating)
    for cell in range(cells):
        if patterns[cell] & operating == patterns[cell]:
            counts[kept] = request.counts[cell]
            kept += 1
    request.counts, lists = counts, count_lists(operating)
    if status == OK and lists != LISTS:
        fill(class_prior, 6.0 / (lists * (lists - 1)), MOST_SHARES)
        class_prior[0] = class_prior[count_classes(lists) - 1] = 1
        request.table = new_overlaps(&request.arena, lists, class_prior)
        order_cells(lists, patterns)
        load_table(request.table, counts, patterns)
    return status


cdef int attempt(Fit fit, Request *request) noexcept nogil:
    """Nothing here raises, which would need the GIL: the task has no checkpoint."""
    cdef jmp_buf escape
    cdef int status
    if setjmp(escape):
        fill(request.out, NAN, request.wanted)
        return THBM_OUT_OF_MEMORY
    request.arena.escape = &escape
    status = ready_table(request) if is_a_table(request.lists, request.counts) else THBM_INVALID
    if status == OK:
        return fit(request)
    fill(request.out, population_for(status), request.wanted)
    return status


cdef int answer(Fit fit, int lists, const double *counts, uint64_t seed, int wanted,
                double *out) noexcept nogil:
    cdef Request request
    memset(&request, 0, sizeof(Request))
    request.lists, request.counts, request.task.seed_low = lists, counts, seed
    request.wanted, request.out = wanted, out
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


cdef thbm_api FUNCTIONS = thbm_api(THBM_API_VERSION, answer_mode, answer_mcem, answer_posterior)
C_INTERFACE = PyCapsule_New(&FUNCTIONS, THBM_CAPSULE, NULL)
