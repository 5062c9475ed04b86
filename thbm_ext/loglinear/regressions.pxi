# Poisson log-linear models by Newton's method, with a table and a model to each lane.
#
# A design has some extra columns of any values, then terms (1 in the cells on all of their lists),
# and last the intercept. A model uses some of those columns. The rest get exact zeros, so that a
# fit does not depend on its neighbours in the vector.
#
# Where the likelihood has no maximum, some empty cells fade away, and the information in their
# directions with them. An estimate exists just if the intercept's own information, which is the
# last pivot, does not fade.

cdef enum:
    MOST_REGRESSION_STEPS = 200

# What the iteration shows. Where it cannot tell, the fit is a graded one.
cdef enum:
    HAS_ESTIMATE, HAS_NONE, CANNOT_TELL, STALLED

cdef struct LogLinearFit:
    double unseen
    double deviance
    int64_t verdict

cdef struct Regressions:
    int cells
    bint complete  # whether the tables have a count for the unseen
    int extras  # among the columns in use, as are the next four
    int columns
    int column[MOST_ROWS]
    int pattern[MOST_ROWS]
    const double *extra[MOST_EXTRAS]
    vreal used[MOST_ROWS]
    vreal observed
    vreal unseen
    vreal total[MOST_ROWS]  # of the counts, weighted by each column
    vreal coefficient[MOST_ROWS]
    vreal last_pivot
    # By pattern:
    vreal *count
    vreal *possible  # 0 in the cells of a column whose total is 0
    vreal *mean
    vreal *margin
    vreal *extra_margin[MOST_EXTRAS]
    vreal *matrix


cdef void find_margins(Regressions *fits, const vreal *values) noexcept nogil:
    memcpy(fits.margin, values, fits.cells * sizeof(vreal))
    sum_over_supersets(fits.margin, fits.cells)


cdef void start_regressions(Regressions *fits, int lists) noexcept nogil:
    """From independent lists, at the size that pairs of them suggest."""
    cdef vreal listed = splat(0), products = splat(0), shared = splat(0.5), people, own
    cdef vreal *intercept = &fits.coefficient[fits.columns - 1]
    cdef int column, cell, which, other
    find_margins(fits, fits.count)
    fits.observed = fits.margin[0]
    for which in range(lists):
        products = products + listed * fits.margin[1 << which]
        listed = listed + fits.margin[1 << which]
        for other in range(which):
            shared = shared + fits.margin[1 << which | 1 << other]
    people = fits.observed + fits.unseen if fits.complete else products / shared
    people = larger(people, 1.05 * fits.observed + 1.0)
    intercept[0] = logarithm(people)
    for cell in range(fits.cells):
        fits.possible[cell] = splat(1)
    for column in range(fits.extras, fits.columns - 1):
        cell = fits.pattern[column]
        fits.total[column], fits.coefficient[column] = fits.margin[cell], splat(0)
        fits.possible[cell] = 1.0 - only_if(at_most(fits.margin[cell], splat(0)), fits.used[column])
        if cell & (cell - 1) == 0:
            own = larger(fits.margin[cell], splat(0.5))
            fits.coefficient[column] = log_ratio(own, people - own)
            intercept[0] += log_ratio(people - own, people)
    fits.total[fits.columns - 1] = fits.observed
    join_over_subsets(fits.possible, fits.cells, True)
    fits.possible[0] = splat(0)
    for column in range(fits.extras):
        fits.total[column] = row_product(fits.extra[column], fits.count, fits.cells)
        fits.coefficient[column] = splat(0)
        own = 1.0 - only_if(at_most(fits.total[column], splat(0)), fits.used[column])
        for cell in range(fits.cells):
            if fits.extra[column][cell] > 0:
                fits.possible[cell] *= own


cdef vreal find_fitted(Regressions *fits, const vreal *coefficient) noexcept nogil:
    """Returns the total of the seen cells' means."""
    cdef vreal *mean = fits.mean
    cdef int column, cell
    memset(mean, 0, fits.cells * sizeof(vreal))
    for column in range(fits.extras, fits.columns):
        mean[fits.pattern[column]] = coefficient[column]
    join_over_subsets(mean, fits.cells, False)
    for column in range(fits.extras):
        for cell in range(fits.cells):
            mean[cell] += fits.extra[column][cell] * coefficient[column]
    for cell in range(fits.cells):
        # A floor keeps products of the means away from the slow subnormal numbers.
        mean[cell] = fits.possible[cell] * exponential(larger(mean[cell], splat(-300)))
    find_margins(fits, mean)
    return fits.margin[0]


cdef void find_information(Regressions *fits, vreal *gradient) noexcept nogil:
    cdef vreal *entries = fits.matrix
    cdef vreal *weighted
    cdef int row, column, cell
    for row in range(fits.extras):
        weighted = fits.extra_margin[row]
        for cell in range(fits.cells):
            weighted[cell] = fits.extra[row][cell] * fits.mean[cell]
        for column in range(row + 1):
            entries[column] = row_product(fits.extra[column], weighted, fits.cells)
        sum_over_supersets(weighted, fits.cells)
        gradient[row] = fits.total[row] - weighted[0]
        entries += row + 1
    for row in range(fits.extras, fits.columns):
        for column in range(fits.extras):
            entries[column] = fits.extra_margin[column][fits.pattern[row]]
        for column in range(fits.extras, row + 1):
            entries[column] = fits.margin[fits.pattern[row] | fits.pattern[column]]
        gradient[row] = fits.total[row] - fits.margin[fits.pattern[row]]
        entries += row + 1


cdef vreal solve_information(Regressions *fits, vreal *step) noexcept nogil:
    """Turns the gradient into Newton's step, and returns their product.

    A column that is not used, or whose pivot is only rounding, stays where it is.
    """
    cdef vreal least[MOST_ROWS]
    cdef vreal entries[MOST_ROWS]
    cdef vreal *matrix = fits.matrix
    cdef vreal *own
    cdef vreal promise = splat(0), inverse, factor
    cdef int size = fits.columns, pivot, row, column
    for row in range(size):
        least[row] = choose(less(splat(0), fits.used[row]),
                            1e-13 * matrix[triangle(row) + row] + 1e-100, splat(INFINITY))
    for pivot in range(size):
        fits.last_pivot = matrix[triangle(pivot) + pivot]
        inverse = only_if(less(least[pivot], fits.last_pivot),
                          reciprocal(larger(fits.last_pivot, splat(1e-100))))
        for row in range(pivot + 1, size):
            own = matrix + triangle(row)
            entries[row], factor = own[pivot], own[pivot] * inverse
            own[pivot] = factor
            for column in range(pivot + 1, row + 1):
                own[column] -= factor * entries[column]
            step[row] -= factor * step[pivot]
        promise = promise + step[pivot] * step[pivot] * inverse
        step[pivot] *= inverse
    for row in range(size - 1, 0, -1):
        own = matrix + triangle(row)
        for column in range(row):
            step[column] -= own[column] * step[row]
    return promise


cdef vreal step_uphill(Regressions *fits, const vreal *step, vmask active,
                       vreal seen) noexcept nogil:
    """Halves the step until the likelihood rises. Takes and returns what find_fitted does."""
    cdef vreal trial[MOST_ROWS]
    cdef vreal length = splat(4), linear = splat(0), unseen = splat(0), reached, change, gain
    cdef vmask worse
    cdef int last = fits.columns - 1, column
    for column in range(fits.columns):
        length = larger(length, magnitude(step[column]))
        linear = linear + fits.total[column] * step[column]
    length = only_if(active, splat(4) / length)
    if fits.complete:
        unseen = exponential(fits.coefficient[last])
    while True:
        for column in range(fits.columns):
            trial[column] = fits.coefficient[column] + only_if(active, length * step[column])
        reached, change = find_fitted(fits, trial), length * step[last]
        gain = length * linear - (reached - seen)
        if fits.complete:
            gain = gain + (fits.unseen - unseen) * change - unseen * (
                exp_minus_one(change) - change
            )
        worse = less(splat(1e-30), length) & ~less(-1e-12 * (seen + fits.observed), gain)
        if not any_lane(worse):
            break
        length = choose(worse, 0.5 * length, length)
    memcpy(fits.coefficient, trial, fits.columns * sizeof(vreal))
    return reached


cdef vreal run_regressions(Regressions *fits) noexcept nogil:
    """Returns each lane's verdict."""
    cdef vreal step[MOST_ROWS]
    cdef vreal seen = find_fitted(fits, fits.coefficient), pivot = splat(0), promise, unseen
    cdef vreal faded = 1e-10 + 1e-12 * fits.observed, least = splat(INFINITY), verdict
    cdef vmask active = every_lane()
    cdef int last = fits.columns - 1, _step, cell
    for _step in range(MOST_REGRESSION_STEPS):
        find_information(fits, step)
        if fits.complete:
            unseen = exponential(fits.coefficient[last])
            step[last] += fits.unseen - unseen
            fits.matrix[triangle(last) + last] += unseen
        promise = solve_information(fits, step)
        seen = step_uphill(fits, step, active, seen)
        pivot = choose(active, fits.last_pivot, pivot)
        active = active & ~(less(promise, faded) & (
            less(magnitude(step[last]), splat(1e-8)) | less(pivot, 1e-6 * fits.observed)
        ))
        if not any_lane(active):
            break
    verdict = choose(less(pivot, 30.0 * faded), splat(HAS_NONE), splat(CANNOT_TELL))
    verdict = choose(less(1e-6 * fits.observed + 1e-7, pivot), splat(HAS_ESTIMATE), verdict)
    if fits.complete:
        verdict = splat(HAS_ESTIMATE)
    # Where counts are very unlike, rounding in the large ones hides what the small ones say.
    for cell in range(1, fits.cells):
        least = smaller(least, larger(fits.count[cell], splat(1)))
    return choose(active | less(1e8 * least, fits.observed), splat(CANNOT_TELL), verdict)


cdef vreal deviance_of(const Regressions *fits, vreal unseen) noexcept nogil:
    cdef vreal total = splat(0)
    cdef int cell
    for cell in range(1, fits.cells):
        if any_lane(less(splat(0), fits.count[cell])):
            total = total + half_deviance(fits.count[cell], fits.mean[cell])
        else:
            total = total + fits.mean[cell]
    if fits.complete:
        total = total + half_deviance(fits.unseen, unseen)
    return 2.0 * total


cdef void use_columns(Regressions *fits, const Design *design,
                      const uint8_t **models) noexcept nogil:
    """Those that any lane's model uses."""
    cdef double used[WIDTH]
    cdef int column, lane, users
    fits.columns, fits.extras = 0, 0
    for column in range(design.columns):
        users = 0
        for lane in range(WIDTH):
            used[lane] = is_used(design, models[lane], column)
            users += is_used(design, models[lane], column)
        if users == 0:
            continue
        fits.column[fits.columns], fits.used[fits.columns] = column, load(used)
        fits.pattern[fits.columns] = design.pattern[column]
        fits.columns += 1
        if column < design.extras:
            fits.extra[fits.extras] = design.extra + column * design.cells
            fits.extras += 1


cdef int fit_a_vector(Regressions *fits, Graded *graded, const Design *design,
                      const double *counts, const int *rows, const uint8_t **models,
                      LogLinearFit **results, double **details, Job job) except -1 nogil:
    """`rows` are where each lane's table starts in `counts`. `details` may hold NULL."""
    cdef double values[3][WIDTH]
    cdef vreal unseen
    cdef int lane, cell, column
    use_columns(fits, design, models)
    for cell in range(design.cells - 1):
        fits.count[design.cell_pattern[cell]] = gather(counts + cell, rows)
    if fits.complete:
        fits.unseen = gather(counts + design.cells - 1, rows)
    start_regressions(fits, design.lists)
    store(values[0], run_regressions(fits))
    unseen = exponential(fits.coefficient[fits.columns - 1])
    store(values[1], unseen)
    store(values[2], deviance_of(fits, unseen))
    for lane in range(WIDTH):
        results[lane][0] = LogLinearFit(values[1][lane], values[2][lane], <int> values[0][lane])
    if details[0] != NULL:
        for column in range(design.extras, design.columns):
            store(values[0], fits.margin[design.pattern[column]])
            for lane in range(WIDTH):
                details[lane][column] = values[0][lane]
        for column in range(fits.extras):
            store(values[0], choose(
                less(splat(0), fits.total[column]), fits.coefficient[column], splat(-INFINITY)
            ))
            for lane in range(WIDTH):
                details[lane][fits.column[column]] = values[0][lane]
    for lane in range(WIDTH):
        if results[lane].verdict == CANNOT_TELL and (
            lane == 0 or results[lane] != results[lane - 1]
        ):
            if not fit_graded(
                graded, design, models[lane], counts + rows[lane], fits.complete, job
            ):
                results[lane].verdict = STALLED
            results[lane].unseen, results[lane].deviance = graded.fitted[0], graded.deviance
    return job.spend(1 + (design.cells * (4 + fits.extras) + fits.columns ** 3 // 30) // 8)


def fit_loglinear(const double[:, ::1] counts, const int64_t[::1] patterns,
                  const double[:, ::1] extras, const int64_t[::1] terms,
                  const uint8_t[:, :, ::1] models, LogLinearFit[:, ::1] results,
                  double[:, ::1] details, Job job not None):
    """Fits each model to each table. A table may end with a count for the unseen.

    `extras` has a row for each extra column, by pattern, of values that are 0 or more. `terms` are
    the patterns of the interactions; the lists' own terms and the intercept are in every model.
    `models` says which of those columns each model uses, for every table or for each one.
    With one model, `details` gets each extra's coefficient and each term's fitted people.
    """
    cdef Memory memory = Memory()
    cdef Design *design = new_design(memory, patterns, extras, terms)
    cdef Regressions *fits = <Regressions *> memory.take(sizeof(Regressions))
    cdef Graded *graded = new_graded(memory, design)
    cdef const uint8_t *own_models[WIDTH]
    cdef LogLinearFit *own_results[WIDTH]
    cdef double *own_details[WIDTH]
    cdef int rows[WIDTH]
    cdef Py_ssize_t tables = counts.shape[0], tasks = tables * models.shape[1], vector, task, row
    cdef bint detailed = details is not None
    cdef int lane
    require_size("cells", counts.shape[1], design.cells - 1, design.cells)
    require_size("counts", tables * counts.shape[1], 0, (1 << 31) - 1)
    require_exactly("rows of models", models.shape[0], tables if models.shape[0] != 1 else 1)
    require_exactly("columns of a model", models.shape[2], design.optional + 1)
    require_exactly("rows of fits", results.shape[0], tables)
    require_exactly("fits to a row", results.shape[1], models.shape[1])
    if detailed:
        require_stack(details, design.columns, tables)
        require_exactly("models with details", models.shape[1], 1)
    fits.cells, fits.complete = design.cells, counts.shape[1] == design.cells
    fits.count, fits.possible = memory.vectors(design.cells), memory.vectors(design.cells)
    fits.mean, fits.margin = memory.vectors(design.cells), memory.vectors(design.cells)
    fits.matrix = memory.vectors(triangle(design.columns))
    for lane in range(design.extras):
        fits.extra_margin[lane] = memory.vectors(design.cells)
    with nogil:
        for vector in range((tasks + WIDTH - 1) // WIDTH):
            # Neighbours share a model if they can. The last task fills up the last vector.
            for lane in range(WIDTH):
                task = min(vector * WIDTH + lane, tasks - 1)
                row, task = task % tables, task // tables
                rows[lane], own_results[lane] = row * counts.shape[1], &results[row, task]
                own_models[lane] = &models[row % models.shape[0], task, 0]
                own_details[lane] = &details[row, 0] if detailed else NULL
            fit_a_vector(fits, graded, design, &counts[0, 0], rows, own_models, own_results,
                         own_details, job)
