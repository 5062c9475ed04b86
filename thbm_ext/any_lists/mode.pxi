# The penalised mode of any number of lists: damped Newton ascent, one start to a vector lane.
# Takes matrices from core/linear_algebra; Newton's method from core/newton; the starts' results
# from core/maxima; the model from ./overlaps, ./likelihood, ./curvature.

cdef enum:
    MOST_ASCENT_STEPS = 1000

cdef struct Ascent:
    const Overlaps *table
    Place place
    Height height
    # As for three lists, the prior starts at `weight` times its own and is eased off, since large
    # counts confine the likelihood to a ridge too thin to follow.
    vreal weight
    vreal damping
    vreal *curvature
    vreal *factor
    int starts  # how many of the fixed ones are tried; a multiple of LANES
    bint rough  # whether a fifth of a standard deviation is near enough to a maximum
    Maxima maxima


cdef Newton *new_ascent(Arena *arena, const Overlaps *table) except NULL nogil:
    cdef Ascent *ascent = <Ascent *> take(arena, sizeof(Ascent))
    cdef Newton *newton = new_newton(arena, ascent, table.axes)
    ascent.table, ascent.curvature = table, take_vectors(arena, triangle(table.axes))
    ascent.factor, ascent.starts = take_vectors(arena, triangle(table.axes)), STARTS
    newton.evaluate, newton.find_step = evaluate_ascent, find_ascent_step
    newton.has_converged = ascent_has_converged
    return newton


cdef vreal evaluate_ascent(Newton *newton, const vreal *position) noexcept nogil:
    cdef Ascent *ascent = <Ascent *> newton.model
    locate(ascent.table, position, &ascent.place)
    ascent.height = measure(ascent.table, position, &ascent.place)
    newton.rounding = ascent.height.rounding + 1e-13 * ascent.weight
    return choose(is_computable(ascent.table, position),
                  ascent.height.log_likelihood + ascent.weight * ascent.height.log_prior,
                  splat(-INFINITY))


cdef void find_ascent_step(Newton *newton) noexcept nogil:
    """Each axis is damped in proportion to the people whom it concerns, as an EM step would be."""
    cdef Ascent *ascent = <Ascent *> newton.model
    cdef const Overlaps *table = ascent.table
    cdef vreal people[MOST_AXES]
    cdef vreal weight = ascent.weight
    cdef Flows flows
    cdef int axis
    trace_flows(table, &ascent.place, &flows)
    find_gradient(table, &ascent.place, &flows, weight, newton.step)
    find_curvature(table, &ascent.place, &flows, weight, ascent.curvature)
    for axis in range(table.classes):
        people[axis] = members_of(table, &flows, axis, weight)
    for axis in range(table.lists):
        people[table.classes + axis] = weight + min(
            table.outcomes[1][axis], table.outcomes[0][axis] + table.observed / table.lists
        )
    factorise_damped(ascent.curvature, people, table.axes, newton.active,
                     0.01 * weight / (weight + table.observed), &ascent.damping, ascent.factor)
    newton.decrement = solve(ascent.factor, table.axes, newton.step)
    limit_step(newton, 3)


cdef vmask ascent_has_converged(Newton *newton) noexcept nogil:
    """Also eases the prior and sets the next damping."""
    cdef Ascent *ascent = <Ascent *> newton.model
    cdef vreal weight = ascent.weight, rounding = ascent.height.rounding
    cdef double to_ease = 0.3 if ascent.rough else 0.003, to_end = 0.03 if ascent.rough else 1e-7
    # A damped step promises little even far from a maximum.
    cdef vmask undamped = less(ascent.damping * ascent.table.observed, weight)
    ascent.weight = choose(undamped & less(newton.decrement, to_ease * weight + rounding),
                           larger(0.1 * weight, splat(1)), weight)
    newton.value = ascent.height.log_likelihood + ascent.weight * ascent.height.log_prior
    ascent.damping = choose(less(newton.length, splat(1)), larger(
        smaller(8.0 * ascent.damping, splat(1e30)),
        0.1 * ascent.weight / (ascent.weight + ascent.table.observed),
    ), 0.2 * ascent.damping)
    return undamped & less(newton.decrement, to_end + 0.1 * rounding) & at_most(weight, splat(1))


cdef int ascend(Newton *newton, vreal weight, Task *task) except -1 nogil:
    cdef Ascent *ascent = <Ascent *> newton.model
    ascent.weight, ascent.damping = weight, splat(0.1)
    newton.work = ascent.table.axes * work_of_a_gradient(ascent.table)
    return maximise(newton, MOST_ASCENT_STEPS, task)


cdef vreal fixed_uniforms(int axis, int first) noexcept nogil:
    cdef double values[WIDTH]
    cdef int lane
    for lane in range(WIDTH):
        values[lane] = (scramble(axis * STARTS + first + lane) >> 11) / 9007199254740992.0
    return load(values)


cdef void start_ascents(const Overlaps *table, int first, vreal *position) noexcept nogil:
    """Sizes around the prior's, and each P around its list's part of a guessed population."""
    cdef vreal unseen = table.observed * exponential(7.0 * fixed_uniforms(MOST_AXES, first) - 3.0)
    cdef int axis, which
    unseen = smaller(unseen, splat(table.most_unseen))
    for axis in range(table.classes):
        position[axis] = logarithm(splat(table.class_prior[axis])) + (
            5.0 * fixed_uniforms(axis, first) - 3.0
        )
    for which in range(table.lists):
        axis = table.classes + which
        position[axis] = log_ratio(
            splat(table.outcomes[1][which] + 1), unseen + (table.outcomes[0][which] + 1)
        )
        if which > 0:
            position[axis] += 4.0 * fixed_uniforms(axis, first) - 2.0


cdef void approach_by_em(const Overlaps *table, vreal weight, vreal *position) noexcept nogil:
    cdef vreal tries[2]
    cdef Place place
    cdef Flows flows
    cdef int group, which, _step
    for _step in range(EM_STEPS):
        locate(table, position, &place)
        trace_flows(table, &place, &flows)
        for group in range(table.classes):
            position[group] += log_ratio(members_of(table, &flows, group, weight),
                                         cost_of_size(table, &place, &flows, group, weight))
        for which in range(table.lists):
            count_own_tries(table, &place, &flows, which, weight, tries)
            position[table.classes + which] = log_ratio(tries[1], tries[0])


cdef void record_ascents(const Newton *newton, int first) noexcept nogil:
    cdef Ascent *ascent = <Ascent *> newton.model
    cdef int axis
    for axis in range(newton.size):
        store(&ascent.maxima.position[axis][first], newton.position[axis])
    record_maxima(&ascent.maxima, first, ~newton.active,
                  ascent.table.observed + expected_unseen(ascent.table, &ascent.place),
                  ascent.height.log_likelihood, ascent.height.log_prior)


cdef Maxima *ascend_from_all_starts(Newton *newton, Task *task) except NULL nogil:
    cdef Ascent *ascent = <Ascent *> newton.model
    cdef const Overlaps *table = ascent.table
    cdef vreal weight
    cdef int vector, first
    fill(ascent.maxima.objective, -INFINITY, STARTS)
    for vector in range(ascent.starts // WIDTH):
        first = vector * WIDTH
        start_ascents(table, first, newton.position)
        # The starts see the table shrunk to between 150 and 1.6 million people.
        weight = larger(table.observed * exponential(-5.0 - 0.3 * positions(first)), splat(1))
        if table.most_unseen == INFINITY:
            approach_by_em(table, weight, newton.position)
        ascend(newton, weight, task)
        record_ascents(newton, first)
    return &ascent.maxima


cdef int ascend_from_warm_start(Newton *newton, Task *task) except -1 nogil:
    """Returns whether it arrived."""
    cdef Ascent *ascent = <Ascent *> newton.model
    cdef const Overlaps *table = ascent.table
    cdef double total = ordered_sum(table.class_prior, table.classes), value
    cdef int axis
    for axis in range(table.axes):
        value = task.warm_start[axis]
        newton.position[axis] = log_ratio(splat(value),
                                          splat(1 / total if axis < table.classes else 1 - value))
    ascend(newton, splat(1), task)
    record_ascents(newton, 0)
    return stands_alone(&ascent.maxima)


cdef int find_any_mode(Newton *newton, ModeFit *fit, Place *place, Task *task) except -1 nogil:
    cdef const Maxima *maxima = &(<Ascent *> newton.model).maxima
    if not (task.parameters == newton.size and ascend_from_warm_start(newton, task)):
        ascend_from_all_starts(newton, task)
    load_maximum(maxima, report_mode(maxima, fit), newton.size, newton.position)
    locate((<Ascent *> newton.model).table, newton.position, place)
    return 0


cdef inline vreal parameter_at(const Overlaps *table, const Place *place, int axis) noexcept nogil:
    """A class's share, or a list's P."""
    if axis < table.classes:
        return place.size[axis] / place.total
    return place.chance[1][axis - table.classes]


def fit_any_modes(const double[:, ::1] counts, const int64_t[::1] patterns,
                  const double[::1] class_prior, ModeFit[::1] fits, double[:, ::1] parameters,
                  Job job not None):
    """Every table must have somebody on each list, and somebody on two."""
    cdef Memory memory = Memory()
    cdef int lists = require_classes(patterns, class_prior)
    cdef Overlaps *table = new_overlaps(&memory.arena, lists, &class_prior[0])
    cdef Newton *newton = new_ascent(&memory.arena, table)
    cdef Place place
    cdef Py_ssize_t row
    cdef int axis
    require_stack(counts, patterns.shape[0], fits.shape[0])
    require_stack(parameters, table.axes, fits.shape[0])
    with nogil:
        for row in range(counts.shape[0]):
            load_table(table, &counts[row, 0], &patterns[0])
            find_any_mode(newton, &fits[row], &place, &job.task)
            for axis in range(table.axes):
                parameters[row, axis] = first_lane(parameter_at(table, &place, axis))
