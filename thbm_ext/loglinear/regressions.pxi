# Poisson log-linear models, with a table and a model to each lane.
#
# A model uses some of a design's columns. The rest get exact zeros, so that a fit does not depend
# on its neighbours in the vector.
#
# Where the likelihood has no maximum, some empty cells fade away, and the information in their
# directions with them. An estimate exists just if the intercept's own information, which is the
# last pivot, does not fade.
# Takes matrices from core/linear_algebra; Newton's method from core/newton; the model from
# ./design, ./graded.

cdef enum:
    MOST_REGRESSION_STEPS = 200

cdef struct Regressions:
    const Design *design
    bint complete  # whether the tables have a count for the unseen
    vreal observed
    vreal unseen
    vreal last_pivot
    # The columns that any lane uses are the axes: the intercept, the terms, and the extras.
    int axes
    int first_extra
    int *column
    int *pattern
    vreal *used
    vreal *total  # of the counts, weighted by the column
    vreal *least_pivot
    vreal *information
    # By row:
    vreal *count
    vreal *possible  # 0 where there is no count, and in a column of 0 or more whose total is 0
    vreal *mean
    vreal *margin
    vreal *weighted


cdef Newton *new_regressions(Arena *arena, const Design *design, bint complete) except NULL:
    cdef Regressions *fits = <Regressions *> take(arena, sizeof(Regressions))
    cdef int columns = design.columns, cells = design.cells
    cdef Newton *newton = new_newton(arena, fits, columns)
    fits.design, fits.complete = design, complete
    fits.column = <int *> take(arena, 2 * columns * sizeof(int))
    fits.pattern, fits.used = fits.column + columns, take_vectors(arena, columns)
    fits.total, fits.least_pivot = take_vectors(arena, columns), take_vectors(arena, columns)
    fits.information = take_vectors(arena, triangle(columns))
    fits.count = take_vectors(arena, cells)
    fits.possible, fits.mean = take_vectors(arena, cells), take_vectors(arena, cells)
    fits.margin, fits.weighted = take_vectors(arena, cells), take_vectors(arena, cells)
    newton.evaluate, newton.find_step = evaluate_regressions, find_regression_step
    newton.has_converged = regressions_have_converged
    return newton


cdef inline const double *extra_of(const Regressions *fits, int axis) noexcept nogil:
    return fits.design.extra + fits.column[axis] * fits.design.cells


cdef void use_columns(Regressions *fits, const uint8_t **models) noexcept nogil:
    cdef double used[WIDTH]
    cdef int column, lane
    fits.axes = 0
    for column in range(fits.design.columns - 1, -1, -1):
        for lane in range(WIDTH):
            used[lane] = is_used(fits.design, models[lane], column)
        if any_lane(less(splat(0), load(used))):
            fits.column[fits.axes], fits.used[fits.axes] = column, load(used)
            fits.pattern[fits.axes] = fits.design.pattern[column]
            fits.axes += 1
            if column >= fits.design.extras:
                fits.first_extra = fits.axes


cdef inline void find_margins(Regressions *fits, const vreal *values) noexcept nogil:
    memcpy(fits.margin, values, fits.design.cells * sizeof(vreal))
    sum_over_supersets(fits.margin, fits.design.cells)


cdef void find_totals(Regressions *fits) noexcept nogil:
    """And which cells are possible. Leaves the counts' margins."""
    cdef int cells = fits.design.cells, axis, cell
    cdef vreal *allowed = fits.weighted
    cdef vmask empty
    find_margins(fits, fits.count)
    fits.observed = fits.total[0] = fits.margin[0]
    for cell in range(cells):
        allowed[cell], fits.possible[cell] = splat(1), splat(0)
    for axis in range(1, fits.first_extra):
        fits.total[axis] = fits.margin[fits.pattern[axis]]
        allowed[fits.pattern[axis]] *= 1.0 - only_if(at_most(fits.total[axis], splat(0)),
                                                     fits.used[axis])
    join_over_subsets(allowed, cells, True)
    for cell in range(fits.design.counted):
        fits.possible[fits.design.row_of[cell]] = allowed[fits.design.row_of[cell]]
    for axis in range(fits.first_extra, fits.axes):
        fits.total[axis] = row_product(extra_of(fits, axis), fits.count, cells)
        empty = less(splat(0), fits.used[axis]) & at_most(fits.total[axis], splat(0))
        for cell in range(cells):
            empty = empty & at_most(splat(0), splat(extra_of(fits, axis)[cell]))
        for cell in range(cells if any_lane(empty) else 0):
            if extra_of(fits, axis)[cell] > 0:
                fits.possible[cell] = only_if(~empty, fits.possible[cell])


cdef void start_regressions(const Regressions *fits, vreal *coefficient) noexcept nogil:
    """From independent lists, at the size that pairs of them suggest."""
    cdef vreal listed = splat(0), products = splat(0), shared = splat(0.5), people, own
    cdef int bit = 1, other, axis
    while bit < fits.design.cells:
        products, listed = products + listed * fits.margin[bit], listed + fits.margin[bit]
        other = bit >> 1
        while other:
            shared, other = shared + fits.margin[bit | other], other >> 1
        bit *= 2
    people = fits.observed + fits.unseen if fits.complete else products / shared
    people = larger(people, 1.05 * fits.observed + 1.0)
    memset(coefficient, 0, fits.axes * sizeof(vreal))
    coefficient[0] = logarithm(people)
    for axis in range(1, fits.first_extra):
        if fits.pattern[axis] & (fits.pattern[axis] - 1) == 0:
            own = larger(fits.total[axis], splat(0.5))
            coefficient[axis] = fits.used[axis] * log_ratio(own, people - own)
            coefficient[0] += fits.used[axis] * log_ratio(people - own, people)


cdef vreal evaluate_regressions(Newton *newton, const vreal *coefficient) noexcept nogil:
    cdef Regressions *fits = <Regressions *> newton.model
    cdef vreal *mean = fits.mean
    cdef const double *extra
    cdef vreal value = splat(0)
    cdef int cells = fits.design.cells, axis, cell
    memset(mean, 0, cells * sizeof(vreal))
    for axis in range(fits.first_extra):
        mean[fits.pattern[axis]] += coefficient[axis]
    join_over_subsets(mean, cells, False)
    for axis in range(fits.first_extra, fits.axes):
        extra = extra_of(fits, axis)
        for cell in range(cells):
            mean[cell] += extra[cell] * coefficient[axis]
    for cell in range(cells):
        # A floor keeps products of the means away from the slow subnormal numbers.
        mean[cell] = fits.possible[cell] * exponential(larger(mean[cell], splat(-300)))
    find_margins(fits, mean)
    for axis in range(fits.axes):
        value = value + fits.total[axis] * coefficient[axis]
    newton.rounding = 1e-12 * (fits.margin[0] + fits.observed)
    # The unseen stand apart, since they can be so many as to swamp the others in a sum.
    if fits.complete:
        value = value - half_deviance(fits.unseen, exponential(coefficient[0]))
    return value - fits.margin[0]


cdef void find_information(Regressions *fits, vreal *gradient) noexcept nogil:
    cdef vreal *entries = fits.information
    cdef int cells = fits.design.cells, row, column, cell
    for row in range(fits.first_extra):
        for column in range(row + 1):
            entries[column] = fits.margin[fits.pattern[row] | fits.pattern[column]]
        gradient[row] = fits.total[row] - entries[0]
        entries += row + 1
    for row in range(fits.first_extra, fits.axes):
        for cell in range(cells):
            fits.weighted[cell] = extra_of(fits, row)[cell] * fits.mean[cell]
        for column in range(fits.first_extra, row + 1):
            entries[column] = row_product(extra_of(fits, column), fits.weighted, cells)
        sum_over_supersets(fits.weighted, cells)
        for column in range(fits.first_extra):
            entries[column] = fits.weighted[fits.pattern[column]]
        gradient[row] = fits.total[row] - entries[0]
        entries += row + 1


cdef void find_regression_step(Newton *newton) noexcept nogil:
    """A column that is not used, or whose pivot is only rounding, stays where it is."""
    cdef Regressions *fits = <Regressions *> newton.model
    cdef vreal unseen, inverse
    cdef int axis
    find_information(fits, newton.step)
    if fits.complete:
        unseen = exponential(newton.position[0])
        newton.step[0] += fits.unseen - unseen
        fits.information[0] += unseen
    for axis in range(fits.axes):
        fits.least_pivot[axis] = choose(less(splat(0), fits.used[axis]),
                                        1e-13 * diagonal(fits.information, axis)[0] + 1e-100,
                                        splat(INFINITY))
    factorise(fits.information, fits.least_pivot, fits.axes, 0)
    newton.decrement = solve(fits.information, fits.axes, newton.step)
    limit_step(newton, 4)
    inverse = fits.information[0]
    fits.last_pivot = choose(newton.active, only_if(less(splat(0), inverse), reciprocal(inverse)),
                             fits.last_pivot)


cdef inline vreal faded_information(const Regressions *fits) noexcept nogil:
    return 1e-10 + 1e-12 * fits.observed


cdef vmask regressions_have_converged(Newton *newton) noexcept nogil:
    cdef const Regressions *fits = <Regressions *> newton.model
    return less(newton.decrement, faded_information(fits)) & (
        less(magnitude(newton.step[0]), splat(1e-8)) | less(fits.last_pivot, 1e-6 * fits.observed)
    )


cdef vreal verdict_of(const Regressions *fits, vmask stalled) noexcept nogil:
    cdef vreal least = splat(INFINITY), pivot = fits.last_pivot, verdict = splat(HAS_ESTIMATE)
    cdef vreal fitted
    cdef int cells = fits.design.cells, cell, axis
    if not fits.complete:
        verdict = choose(less(1e-6 * fits.observed + 1e-7, pivot), verdict, choose(
            less(pivot, 30.0 * faded_information(fits)), splat(HAS_NONE), splat(CANNOT_TELL)
        ))
    for cell in range(1, cells):
        least = choose(less(splat(0), fits.count[cell]), smaller(least, fits.count[cell]), least)
    # Where counts are very unlike, rounding in the large ones hides what the small ones say. So it
    # can if a step overshoots: a column then drops out before its equation is solved.
    stalled = stalled | less(1e8 * least, fits.observed)
    for axis in range(fits.complete, fits.axes):
        fitted = fits.margin[fits.pattern[axis]]
        if axis >= fits.first_extra:
            fitted = row_product(extra_of(fits, axis), fits.mean, cells)
        stalled |= less(0.01 * least, fits.used[axis] * magnitude(fits.total[axis] - fitted))
    return choose(stalled, splat(CANNOT_TELL), verdict)


cdef vreal deviance_of(const Regressions *fits, vreal unseen) noexcept nogil:
    cdef vreal total = half_deviance(fits.unseen, unseen) if fits.complete else splat(0)
    cdef int cell
    for cell in range(1, fits.design.cells):
        if any_lane(less(splat(0), fits.count[cell])):
            total = total + half_deviance(fits.count[cell], fits.mean[cell])
        else:
            total = total + fits.mean[cell]
    return 2.0 * total


cdef vreal detail_of(const Regressions *fits, const vreal *coefficient, int axis) noexcept nogil:
    """An extra's coefficient, which is minus infinity if its cells are all impossible."""
    cdef vreal reach = splat(0)
    cdef int cell
    for cell in range(fits.design.cells):
        reach = reach + fabs(extra_of(fits, axis)[cell]) * fits.possible[cell]
    return choose(less(splat(0), reach), coefficient[axis], splat(-INFINITY))


cdef int fit_a_vector(Newton *newton, const double *counts, const int *tables,
                      const uint8_t **models, Task *task) except -1 nogil:
    """`tables` are where each lane's table starts in `counts`."""
    cdef Regressions *fits = <Regressions *> newton.model
    cdef int cell
    use_columns(fits, models)
    for cell in range(fits.design.counted):
        fits.count[fits.design.row_of[cell]] = gather(counts + cell, tables)
    if fits.complete:
        fits.unseen = gather(counts + fits.design.counted, tables)
    find_totals(fits)
    start_regressions(fits, newton.position)
    newton.size = fits.axes
    newton.work = 1 + (fits.design.cells * 4 + (<int64_t> fits.axes) ** 3 // 30) // 64
    return maximise(newton, MOST_REGRESSION_STEPS, task)


def fit_loglinear(const double[:, ::1] counts, const int64_t[::1] rows,
                  const double[:, ::1] extras, const int64_t[::1] terms,
                  const uint8_t[:, :, ::1] models, LogLinearFit[:, ::1] results,
                  double[:, ::1] details, Job job not None):
    """Fits each model to each table. A table may end with a count for the unseen.

    `rows` gives the row of each other count. `extras` has the values of each extra column, which
    is 0 for the unseen. `models` says which columns each model uses, for every table or for each
    one. With one model, `details` gets each extra's coefficient and each term's fitted people.
    """
    cdef Memory memory = Memory()
    cdef Design *design = new_design(&memory.arena, rows, extras, terms)
    cdef int counted = counts.shape[1], lane, axis, column, lanes
    cdef Newton *newton = new_regressions(&memory.arena, design, counted > design.counted)
    cdef Newton *graded = new_graded(&memory.arena, design)
    cdef const Regressions *fits = <Regressions *> newton.model
    cdef const uint8_t *own_models[WIDTH]
    cdef LogLinearFit *own_results[WIDTH]
    cdef int starts[WIDTH]
    cdef vreal values[3]
    cdef Py_ssize_t tables = counts.shape[0], tasks = tables * models.shape[1], vector, task, row
    cdef bint detailed = details is not None
    require_size("cells", counted, design.counted, design.counted + 1)
    require_size("counts", tables * counted, 0, (1 << 31) - 1)
    require_exactly("rows of models", models.shape[0], tables if models.shape[0] != 1 else 1)
    require_exactly("columns of a model", models.shape[2], design.columns - 1)
    require_exactly("rows of fits", results.shape[0], tables)
    require_exactly("fits to a row", results.shape[1], models.shape[1])
    if detailed:
        require_stack(details, design.columns, tables)
        require_exactly("models with details", models.shape[1], 1)
    with nogil:
        for vector in range((tasks + WIDTH - 1) // WIDTH):
            # Neighbours share a model if they can. The last task fills up the last vector.
            lanes = min(WIDTH, tasks - vector * WIDTH)
            for lane in range(WIDTH):
                task = vector * WIDTH + min(lane, lanes - 1)
                row, task = task % tables, task // tables
                starts[lane], own_results[lane] = row * counted, &results[row, task]
                own_models[lane] = &models[row % models.shape[0], task, 0]
            fit_a_vector(newton, &counts[0, 0], starts, own_models, &job.task)
            values[0] = exponential(newton.position[0])
            values[1], values[2] = deviance_of(fits, values[0]), verdict_of(fits, newton.active)
            for lane in range(lanes):
                own_results[lane][0] = LogLinearFit(
                    lane_at(values[0], lane), lane_at(values[1], lane),
                    <int> lane_at(values[2], lane),
                )
                if own_results[lane].verdict == CANNOT_TELL:
                    fit_graded(graded, design, own_models[lane], &counts[0, 0] + starts[lane],
                               counted, own_results[lane], &job.task)
            for column in range(design.extras, design.columns if detailed else 0):
                for lane in range(lanes):
                    details[vector * WIDTH + lane, column] = lane_at(
                        fits.margin[design.pattern[column]], lane
                    )
            for axis in range(fits.first_extra, fits.axes if detailed else 0):
                values[0] = detail_of(fits, newton.position, axis)
                for lane in range(lanes):
                    details[vector * WIDTH + lane, fits.column[axis]] = lane_at(values[0], lane)
