# The penalised mode: the best of the maxima reached from a fixed set of starts.
# Takes the starts' results from core/maxima; the model from ./table, ./chances, ./newton,
# ./multistart.

cdef double[COORDINATES + 1] PRIMES = [2, 3, 5, 7, 11, 13, 17, 19, 23]


cdef inline vreal spread_starts(int axis, int first) noexcept nogil:
    """Evenly over the unit cube: multiples of the square roots of primes, modulo 1."""
    cdef vreal multiple = 0.5 + positions(first) * sqrt(PRIMES[axis])
    return multiple - round_down(multiple)


cdef void place_starts(const Problem *problem, int first, vreal *position) noexcept nogil:
    """Shares all over the simplex, and each P around its list's part of a guessed population."""
    cdef double observed = observed_total(problem.counts), total
    cdef vreal guess = spread_starts(COORDINATES, first)
    # The larger a table, the further out its highest maximum can be, so a few guesses go far.
    cdef vreal further = larger(guess - 0.7, splat(0)) * logarithm(splat(observed))
    cdef vreal unseen = observed * exponential(6.0 * guess - 3.0 + further)
    cdef int axis, which
    if problem.cells == CELLS:
        unseen = splat(problem.counts[CELL_000])
    for axis in range(COORDINATES):
        position[axis] = 8.0 * spread_starts(axis, first) - 4.0
    for which in range(LISTS):
        total = list_total(problem.counts, which)
        position[FIRST_LOGIT + which] = (
            position[FIRST_LOGIT + which] * (0.0 if which == LIST_1 else 1.0)
            + log_ratio(splat(total + 1), unseen + (observed - total + 1))
        )


cdef inline void step_by_em(const Problem *problem, vreal weight, Parameters *model) noexcept nogil:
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


cdef int maximise_from_all_starts(const Problem *problem, Maxima *maxima,
                                  Task *task) except -1 nogil:
    cdef vreal position[COORDINATES]
    cdef vreal weights[START_VECTORS]
    cdef Parameters models[START_VECTORS]
    cdef double heaviest = observed_total(problem.counts) / 150
    cdef vreal sizes = larger(splat(5), 2.0 + logarithm(splat(heaviest + 1)) * 0.4343)
    cdef vreal tenths
    cdef Multistart search
    cdef int vectors = problem.starts // WIDTH, vector, i
    fill(maxima.objective, -INFINITY, STARTS)
    for vector in range(vectors):
        place_starts(problem, vector * WIDTH, position)
        model_at(position, &models[vector])
        for i in range(CLASSES):
            if problem.class_prior[i] == 0:
                models[vector].share[i] = splat(0)
        # The starts see the table shrunk to 150 people, 1,500 and so on up to its own size. Small
        # sizes converge fast, and large ones keep the maxima that shrinking would merge.
        tenths = round_down(positions(vector * WIDTH) * sizes * (1.0 / problem.starts))
        weights[vector] = larger(splat(problem.final_weight),
                                 heaviest * exponential(-2.302585092994046 * tenths))
    for i in range(EM_STEPS):
        for vector in range(vectors):
            step_by_em(problem, weights[vector], &models[vector])
    for vector in range(vectors):
        start_iterate(&models[vector], weights[vector], vector * WIDTH, &search.iterate[vector])
    return ascend_together(problem, &search, problem.starts, maxima, task)


cdef int ascend_from(const Problem *problem, const Parameters *start, Maxima *maxima,
                     Task *task) except -1 nogil:
    cdef Multistart search
    start_iterate(start, splat(1), 0, &search.iterate[0])
    return ascend_together(problem, &search, 1, maxima, task)


cdef int find_maximum(const Problem *problem, ModeFit *fit, Parameters *model,
                      Task *task) except -1 nogil:
    cdef int status = screen_table(problem.counts), i
    cdef bint warm = task.parameters == CLASSES + LISTS
    cdef Maxima maxima
    if status != OK:
        fit[0] = ModeFit(status, population_for(status), 0, NAN, INFINITY)
        memset(model, 0, sizeof(Parameters))
        return 0
    if warm:
        for i in range(CLASSES):
            model.share[i] = splat(task.warm_start[i])
        for i in range(LISTS):
            model.caught[i] = splat(task.warm_start[CLASSES + i])
            model.missed[i] = 1.0 - model.caught[i]
        ascend_from(problem, model, &maxima, task)
    if not (warm and stands_alone(&maxima)):
        maximise_from_all_starts(problem, &maxima, task)
    load_maximum(&maxima, report_mode(&maxima, fit), MODEL_VALUES, <vreal *> model)
    return 0


def fit_modes(const double[:, ::1] counts, ModeFit[::1] fits, double[:, ::1] parameters,
              Job job not None):
    cdef Parameters model
    cdef Problem problem
    cdef Py_ssize_t row
    require_stack(counts, SEEN_CELLS, fits.shape[0])
    require_stack(parameters, CLASSES + LISTS, fits.shape[0])
    with nogil:
        for row in range(counts.shape[0]):
            problem = penalised_problem(&counts[row, 0])
            find_maximum(&problem, &fits[row], &model, &job.task)
            report_parameters(&model, &parameters[row, 0])
