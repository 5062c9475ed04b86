# The penalised mode: the best of the maxima reached from a fixed set of starts.

cdef enum:
    EM_STEPS = 20

cdef struct Maximum:
    double population
    double objective
    double deviance
    double share[CLASSES]
    double caught[LISTS]
    double missed[LISTS]

cdef struct ModeFit:
    int64_t status
    Maximum best
    # The best maximum whose population differs from the mode's by over 5%; nan if none does.
    double rival_population
    double rival_shortfall

cdef struct Starts:
    double spread[COORDINATES + 1][STARTS]


cdef void lay_out_starts(Starts *starts) noexcept nogil:
    """Evenly spread points of the unit cube: multiples of the square roots of primes, modulo 1."""
    cdef double[COORDINATES + 1] primes = [2, 3, 5, 7, 11, 13, 17, 19, 23]
    cdef vreal multiple
    cdef int axis, vector
    for axis in range(COORDINATES + 1):
        for vector in range(STARTS // WIDTH):
            multiple = 0.5 + positions(vector * WIDTH) * sqrt(primes[axis])
            store(&starts.spread[axis][vector * WIDTH], multiple - round_down(multiple))


cdef void place_starts(const Starts *starts, const Problem *problem, int first,
                       vreal *position) noexcept nogil:
    """Shares all over the simplex, and each P around its list's part of a guessed population."""
    cdef double observed = observed_total(problem.counts), total
    cdef vreal guess = load(&starts.spread[COORDINATES][first])
    # The larger a table, the further out its highest maximum can be, so a few guesses go far.
    cdef vreal further = larger(guess - 0.7, splat(0)) * logarithm(splat(observed))
    cdef vreal unseen = observed * exponential(6.0 * guess - 3.0 + further)
    cdef int axis, which
    if problem.cells == CELLS:
        unseen = splat(problem.counts[CELL_000])
    for axis in range(COORDINATES):
        position[axis] = 8.0 * load(&starts.spread[axis][first]) - 4.0
    for which in range(LISTS):
        total = list_total(problem.counts, which)
        position[FIRST_LOGIT + which] = (
            position[FIRST_LOGIT + which] * (0.0 if which == LIST_1 else 1.0)
            + log_ratio(splat(total + 1), unseen + (observed - total + 1))
        )


cdef inline void step_by_em(const Problem *problem, vreal weight, Parameters *model) noexcept nogil:
    """It costs a tenth of Newton's step, and from far away gains nearly as much."""
    cdef vreal chance[CELLS]
    cdef vreal members[CLASSES]
    cdef vreal tries[LISTS][2]
    cdef vreal rate, people, total = splat(0)
    cdef int cell, group, which
    cell_chances(model, chance)
    for group in range(CLASSES):
        members[group] = weight * problem.class_prior[group]
    for which in range(LISTS):
        tries[which][0] = weight * problem.missed_prior[which]
        tries[which][1] = weight * problem.caught_prior[which]
    for cell in range(CELLS):
        rate = problem.counts[cell] * reciprocal(chance[cell])
        if cell == CELL_000 and problem.cells != CELLS:
            rate = observed_total(problem.counts) * reciprocal(chance_seen(chance))
        for group in range(CLASSES):
            if can_reach(group, cell):
                people = rate * class_chance(model, cell, group)
                members[group] += people
                for which in range(LISTS):
                    if draws_own(group, which):
                        tries[which][on_list(cell, which)] += people
    for group in range(CLASSES):
        total = total + members[group]
    total = reciprocal(total)
    for group in range(CLASSES):
        model.share[group] = members[group] * total
    for which in range(LISTS):
        total = reciprocal(tries[which][0] + tries[which][1])
        model.missed[which], model.caught[which] = tries[which][0] * total, tries[which][1] * total


cdef void record_maxima(const Problem *problem, const Point *point, vmask arrived,
                         Maximum *maxima) noexcept nogil:
    """One record per lane. A lane that did not arrive gets an objective of minus infinity."""
    cdef double lanes[WIDTH]
    cdef double observed = observed_total(problem.counts)
    cdef vreal objective = point.log_likelihood + problem.final_weight * point.penalty
    cdef int lane, i
    store(lanes, observed + observed * point.chance[CELL_000] / chance_seen(point.chance))
    for lane in range(WIDTH):
        maxima[lane].population = lanes[lane]
    store(lanes, choose(arrived, objective, splat(-INFINITY)))
    for lane in range(WIDTH):
        maxima[lane].objective = lanes[lane]
    store(lanes, larger(-2.0 * point.log_likelihood, splat(0)))
    for lane in range(WIDTH):
        maxima[lane].deviance = lanes[lane]
    for i in range(CLASSES):
        store(lanes, point.model.share[i])
        for lane in range(WIDTH):
            maxima[lane].share[i] = lanes[lane]
    for i in range(LISTS):
        store(lanes, point.model.caught[i])
        for lane in range(WIDTH):
            maxima[lane].caught[i] = lanes[lane]
        store(lanes, point.model.missed[i])
        for lane in range(WIDTH):
            maxima[lane].missed[i] = lanes[lane]


cdef void evaluate_at(const Problem *problem, const Maximum *maximum,
                          Point *point) noexcept nogil:
    cdef int i
    for i in range(CLASSES):
        point.model.share[i] = splat(maximum.share[i])
    for i in range(LISTS):
        point.model.caught[i] = splat(maximum.caught[i])
        point.model.missed[i] = splat(maximum.missed[i])
    evaluate(problem, point)


cdef int maximise_from_all_starts(const Problem *problem, const Starts *starts, Maximum *maxima,
                               Job job) except -1 nogil:
    """Fills STARTS maxima, and returns the index of the highest."""
    cdef vreal position[COORDINATES]
    cdef vreal weights[START_VECTORS]
    cdef Parameters models[START_VECTORS]
    cdef double heaviest = observed_total(problem.counts) / 150
    cdef vreal sizes = larger(splat(5), 2.0 + logarithm(splat(heaviest + 1)) * 0.4343)
    cdef vreal tenths
    cdef Multistart search
    cdef Point point
    cdef int vector, first, i
    for vector in range(STARTS // WIDTH):
        place_starts(starts, problem, vector * WIDTH, position)
        model_at(position, &models[vector])
        for i in range(CLASSES):
            if problem.class_prior[i] == 0:
                models[vector].share[i] = splat(0)
        # The starts see the table shrunk to 150 people, 1,500 and so on up to its own size. Small
        # sizes converge fast, and large ones keep the maxima that shrinking would merge.
        tenths = round_down(positions(vector * WIDTH) * sizes * (1.0 / STARTS))
        weights[vector] = larger(splat(problem.final_weight),
                                 heaviest * exponential(-2.302585092994046 * tenths))
    for i in range(EM_STEPS):
        for vector in range(STARTS // WIDTH):
            step_by_em(problem, weights[vector], &models[vector])
    for vector in range(STARTS // WIDTH):
        start_iterate(&models[vector], weights[vector], vector * WIDTH, &search.iterate[vector])
    ascend_together(problem, &search, STARTS, job)
    for vector in range(STARTS // WIDTH):
        first = vector * WIDTH
        for i in range(MODEL_VALUES):
            (<vreal *> &point.model)[i] = load(&search.end[i][first])
        evaluate(problem, &point)
        record_maxima(problem, &point, less(splat(0), load(search.arrived + first)),
                       maxima + first)
    return highest(maxima)


cdef int highest(const Maximum *maxima) noexcept nogil:
    cdef int start, best = 0
    for start in range(STARTS):
        if maxima[start].objective > maxima[best].objective:
            best = start
    return best


cdef int find_maximum(const Problem *problem, const Starts *starts, ModeFit *fit,
                      Job job) except -1 nogil:
    cdef Maximum maxima[STARTS]
    cdef double shortfall
    cdef int start
    fit.rival_population = NAN
    fit.rival_shortfall = INFINITY
    fit.status = screen_table(problem.counts)
    if fit.status != OK:
        fit.best.population = population_for(fit.status)
        return 0
    fit.best = maxima[maximise_from_all_starts(problem, starts, maxima, job)]
    if fit.best.objective == -INFINITY:
        fit.status = NOT_CONVERGED
    for start in range(STARTS):
        shortfall = fit.best.objective - maxima[start].objective
        if shortfall < fit.rival_shortfall and (
            fabs(maxima[start].population / fit.best.population - 1) > 0.05
        ):
            fit.rival_population = maxima[start].population
            fit.rival_shortfall = shortfall
    return 0


cdef int find_mode(const double *counts, const Starts *starts, ModeFit *fit,
                   Job job) except -1 nogil:
    cdef Problem problem = penalised_problem(counts)
    return find_maximum(&problem, starts, fit, job)


def fit_modes(const double[:, ::1] counts, ModeFit[::1] fits, Job job not None):
    cdef Starts starts
    cdef Py_ssize_t row
    require_stack(counts, SEEN_CELLS, fits.shape[0])
    with nogil:
        lay_out_starts(&starts)
        for row in range(counts.shape[0]):
            find_mode(&counts[row, 0], &starts, &fits[row], job)
