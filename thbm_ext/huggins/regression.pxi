# Huggins' model: a logistic regression for each list, given that each person is on some list.
#
# A design has a row for each variable and a column for each record. Each list has a coefficient of
# its own for the first rows, and all the lists share one for each of the rest. The lanes hold
# different records, and in Newton's method all hold the same point.
# Takes matrices from core/linear_algebra; Newton's method from core/newton.

cdef enum:
    RECORDS_AT_A_TIME = 256
    MOST_HUGGINS_STEPS = 100

cdef struct Huggins:
    int lists
    int variables
    int own  # the variables for which each list has a coefficient
    Py_ssize_t records
    const double *design
    const double *people
    const int64_t *patterns
    double observed
    double *point
    # Of the records in hand. The three after `values` have a row for each list and for their total.
    double *values
    double *chances  # of being on the list, for someone who is seen
    double *residuals
    double *variances
    double *odds  # of being on no list
    double *weights
    double *scaled
    # Sums over the records, each in LANES parts so that the vectors' width cannot show in them.
    double *gradient
    double *information
    double *unseen_gradient
    double *totals  # the log-likelihood, the unseen, and their variance given the coefficients
    double largest_odds
    bint has_stepped
    vreal *matrix
    vreal *least  # the pivot under which a coefficient drops out


cdef inline void add_products(const double *first, const double *second,
                              double *parts) noexcept nogil:
    cdef vreal sums[LANES]
    cdef int vector, start, at
    for vector in range(LANES // WIDTH):
        sums[vector] = load(parts + vector * WIDTH)
    for start in range(RECORDS_AT_A_TIME // LANES):
        for vector in range(LANES // WIDTH):
            at = start * LANES + vector * WIDTH
            sums[vector] += load(first + at) * load(second + at)
    for vector in range(LANES // WIDTH):
        store(parts + vector * WIDTH, sums[vector])


cdef inline int list_of_coefficient(const Huggins *model, int coefficient) noexcept nogil:
    """A shared one belongs to the lists' total, which comes after them."""
    return coefficient // model.own if coefficient < model.lists * model.own else model.lists


cdef inline double *variable_of(const Huggins *model, int coefficient) noexcept nogil:
    cdef int earlier = min(list_of_coefficient(model, coefficient), model.lists - 1) * model.own
    return model.values + (coefficient - earlier) * RECORDS_AT_A_TIME


cdef void take_records(Huggins *model, Py_ssize_t first) noexcept nogil:
    """Copies them, with 1 in `residuals` for each list that has them. Any padding is of nobody."""
    cdef int count = min(model.records - first, RECORDS_AT_A_TIME), row, at, shift
    cdef const int64_t *patterns = model.patterns + first
    cdef double *marks
    memset(model.weights, 0, RECORDS_AT_A_TIME * sizeof(double))
    memcpy(model.weights, model.people + first, count * sizeof(double))
    for row in range(model.variables):
        memcpy(model.values + row * RECORDS_AT_A_TIME, model.design + row * model.records + first,
               count * sizeof(double))
    for row in range(model.lists):
        shift, marks = model.lists - 1 - row, model.residuals + row * RECORDS_AT_A_TIME
        for at in range(count):
            marks[at] = <int> patterns[at] >> shift & 1


cdef inline vreal add_up_variables(const Huggins *model, const double *coefficient, int first,
                                   int count, int at, vreal total) noexcept nogil:
    cdef int row
    for row in range(count):
        total += coefficient[row] * load(model.values + (first + row) * RECORDS_AT_A_TIME + at)
    return total


cdef void find_residuals(Huggins *model, int at) noexcept nogil:
    """Of a vector of the records in hand. Their log-likelihoods go to `scaled`."""
    cdef vreal factor[MOST_LISTS]
    cdef vreal shared = add_up_variables(model, model.point + model.lists * model.own, model.own,
                                         model.variables - model.own, at, splat(0))
    cdef vreal seen = splat(0), value = splat(0), people = load(model.weights + at)
    cdef vreal chances = splat(0), residuals = splat(0), variances = splat(0)
    cdef vreal logit, held, odds, missed, chance, residual
    cdef int row, place
    for row in range(model.lists):
        logit = add_up_variables(model, model.point + row * model.own, 0, model.own, at, shared)
        # Beyond this a list is sure to have the person, and the product could overflow.
        held = smaller(logit, splat(50))
        value += load(model.residuals + row * RECORDS_AT_A_TIME + at) * logit - (logit - held)
        factor[row] = exponential(held)
        seen = seen + factor[row] + seen * factor[row]
    odds = reciprocal(seen)
    store(model.odds + at, only_if(less(splat(0), people), odds))
    store(model.scaled + at, value - logarithm(seen))
    for row in range(model.lists):
        place, missed = row * RECORDS_AT_A_TIME + at, reciprocal(1.0 + factor[row])
        chance = factor[row] * missed * (1.0 + odds)
        residual = people * (load(model.residuals + place) - chance)
        store(model.chances + place, chance)
        store(model.residuals + place, residual)
        store(model.variances + place, people * chance * missed)
        chances, residuals = chances + chance, residuals + residual
        variances += people * chance * missed
    place = model.lists * RECORDS_AT_A_TIME + at
    store(model.chances + place, chances)
    store(model.residuals + place, residuals)
    store(model.variances + place, variances)
    # What being seen takes off the covariance of two lists, for each unit of their chances.
    store(model.variances + place + RECORDS_AT_A_TIME, people * reciprocal(1.0 + seen))


cdef void add_information(Huggins *model, int size) noexcept nogil:
    """The lists' covariance for each record, times the variables of each pair of coefficients."""
    cdef const double *lost = model.variances + (model.lists + 1) * RECORDS_AT_A_TIME
    cdef const double *variable
    cdef int row, column, first, second, previous, vector, at
    cdef vreal covariance
    for row in range(size):
        first, variable, previous = list_of_coefficient(model, row), variable_of(model, row), -1
        for column in range(row + 1):
            second = list_of_coefficient(model, column)
            for vector in range(RECORDS_AT_A_TIME // WIDTH if second != previous else 0):
                at = vector * WIDTH
                covariance = -load(lost + at) * (
                    load(model.chances + first * RECORDS_AT_A_TIME + at)
                    * load(model.chances + second * RECORDS_AT_A_TIME + at)
                )
                if first == second or first == model.lists:
                    covariance += load(model.variances + second * RECORDS_AT_A_TIME + at)
                store(model.scaled + at, covariance * load(variable + at))
            add_products(model.scaled, variable_of(model, column),
                         model.information + (triangle(row) + column) * LANES)
            previous = second


cdef void add_unseen(Huggins *model, int size) noexcept nogil:
    cdef const double *chances
    cdef int row, at
    for at in range(RECORDS_AT_A_TIME):
        model.scaled[at] = model.weights[at] * model.odds[at]
    for at in range(RECORDS_AT_A_TIME):
        model.largest_odds = max(model.largest_odds, model.odds[at])
    add_products(model.weights, model.odds, model.totals + LANES)
    add_products(model.scaled, model.odds, model.totals + 2 * LANES)
    for row in range(size):
        chances = model.chances + list_of_coefficient(model, row) * RECORDS_AT_A_TIME
        for at in range(RECORDS_AT_A_TIME):
            model.scaled[at] = -model.weights[at] * model.odds[at] * chances[at]
        add_products(model.scaled, variable_of(model, row), model.unseen_gradient + row * LANES)


cdef void add_up_records(Huggins *model, int size, bint with_unseen) noexcept nogil:
    cdef Py_ssize_t block
    cdef int vector, row
    memset(model.gradient, 0, size * LANES * sizeof(double))
    memset(model.information, 0, triangle(size) * LANES * sizeof(double))
    memset(model.unseen_gradient, 0, size * LANES * sizeof(double))
    memset(model.totals, 0, 3 * LANES * sizeof(double))
    model.largest_odds = 0
    for block in range((model.records + RECORDS_AT_A_TIME - 1) // RECORDS_AT_A_TIME):
        take_records(model, block * RECORDS_AT_A_TIME)
        for vector in range(RECORDS_AT_A_TIME // WIDTH):
            find_residuals(model, vector * WIDTH)
        add_products(model.weights, model.scaled, model.totals)
        for row in range(size):
            add_products(model.residuals + list_of_coefficient(model, row) * RECORDS_AT_A_TIME,
                         variable_of(model, row), model.gradient + row * LANES)
        add_information(model, size)
        if with_unseen:
            add_unseen(model, size)


cdef vmask has_huggins_settled(Newton *newton) noexcept nogil:
    """Where there is no maximum, this stops while rounding is still far from hiding the drift."""
    cdef double observed = (<Huggins *> newton.model).observed
    return less(newton.decrement, splat(min(1e-7 + 1e-10 * observed, 1e-4)))


cdef vreal evaluate_huggins(Newton *newton, const vreal *point) noexcept nogil:
    """The step that will be the last is known beforehand, and only it needs the unseen."""
    cdef Huggins *model = <Huggins *> newton.model
    cdef int at
    for at in range(newton.size):
        model.point[at] = first_lane(point[at])
    add_up_records(model, newton.size, any_lane(has_huggins_settled(newton)))
    newton.rounding = splat(1e-13 * model.observed)
    return splat(ordered_sum(model.totals, LANES))


cdef void find_huggins_step(Newton *newton) noexcept nogil:
    """A coefficient that at the start adds nothing to the later ones stays as it is for good."""
    cdef Huggins *model = <Huggins *> newton.model
    cdef int at
    for at in range(triangle(newton.size)):
        model.matrix[at] = splat(ordered_sum(model.information + at * LANES, LANES))
    for at in range(newton.size):
        newton.step[at] = splat(ordered_sum(model.gradient + at * LANES, LANES))
        if not model.has_stepped:
            model.least[at] = 1e-10 * diagonal(model.matrix, at)[0]
    factorise(model.matrix, model.least, newton.size, 0)
    newton.decrement = solve(model.matrix, newton.size, newton.step)
    for at in range(0 if model.has_stepped else newton.size):
        model.least[at] = splat(0 if first_lane(diagonal(model.matrix, at)[0]) else INFINITY)
    model.has_stepped = True


cdef Huggins *new_huggins(Arena *arena, const double[:, ::1] design, int own, int lists,
                          const int64_t[::1] patterns, const double[::1] people,
                          int size) except NULL:
    cdef Huggins *model = <Huggins *> take(arena, sizeof(Huggins))
    cdef Py_ssize_t record
    model.lists, model.variables, model.own = lists, design.shape[0], own
    model.records, model.design = design.shape[1], &design[0, 0]
    model.people, model.patterns = &people[0], &patterns[0]
    for record in range(model.records):
        model.observed += people[record]
    model.point, model.totals = take_doubles(arena, size + 1), take_doubles(arena, 3 * LANES)
    model.values = take_doubles(arena, model.variables * RECORDS_AT_A_TIME)
    model.chances = take_doubles(arena, (lists + 1) * RECORDS_AT_A_TIME)
    model.residuals = take_doubles(arena, (lists + 1) * RECORDS_AT_A_TIME)
    model.variances = take_doubles(arena, (lists + 2) * RECORDS_AT_A_TIME)
    model.odds = take_doubles(arena, RECORDS_AT_A_TIME)
    model.weights = take_doubles(arena, RECORDS_AT_A_TIME)
    model.scaled = take_doubles(arena, RECORDS_AT_A_TIME)
    model.gradient = take_doubles(arena, size * LANES)
    model.unseen_gradient = take_doubles(arena, size * LANES)
    model.information = take_doubles(arena, triangle(size) * LANES)
    model.matrix, model.least = take_vectors(arena, triangle(size)), take_vectors(arena, size)
    return model


def fit_huggins(const double[:, ::1] design, int own, int lists, const int64_t[::1] patterns,
                const double[::1] people, double[:, ::1] found, Job job not None):
    """`found` has a column for each coefficient. Its first row has the start, and gets the maximum.

    The next rows get Newton's next step, the gradient of the unseen, and the coefficients'
    covariance, which is 0 for one that was dropped. Returns whether the fit settled, the
    log-likelihood, the unseen, the sum of each person's squared odds of being unseen, and the
    largest of those odds.
    """
    require_size("lists", lists, 2, MOST_LISTS)
    require_size("variables", design.shape[0], 1, 2000)
    require_size("variables of each list's own", own, 0, design.shape[0])
    require_size("records", design.shape[1], 1, 1 << 40)
    require_exactly("patterns", patterns.shape[0], design.shape[1])
    require_exactly("counts of people", people.shape[0], design.shape[1])
    cdef int size = design.shape[0] + (lists - 1) * own, row, column
    require_stack(found, size, 3 + size)
    cdef Memory memory = Memory()
    cdef Huggins *model = new_huggins(&memory.arena, design, own, lists, patterns, people, size)
    cdef Newton *newton = new_newton(&memory.arena, model, size)
    newton.evaluate, newton.find_step = evaluate_huggins, find_huggins_step
    newton.has_converged = has_huggins_settled
    newton.work = 1 + model.records * (20 + triangle(size)) // 200
    with nogil:
        for row in range(size):
            newton.position[row] = splat(found[0, row])
        newton.decrement = splat(INFINITY)
        maximise(newton, MOST_HUGGINS_STEPS, &job.task)
        if any_lane(newton.active):
            add_up_records(model, size, True)
        find_huggins_step(newton)
        for row in range(size):
            found[0, row], found[1, row] = model.point[row], first_lane(newton.step[row])
            found[2, row] = ordered_sum(model.unseen_gradient + row * LANES, LANES)
            for column in range(size):
                newton.trial[column] = splat(column == row)
            solve(model.matrix, size, newton.trial)
            for column in range(size):
                found[3 + row, column] = first_lane(newton.trial[column])
    return (not any_lane(newton.active), ordered_sum(model.totals, LANES),
            ordered_sum(model.totals + LANES, LANES), ordered_sum(model.totals + 2 * LANES, LANES),
            model.largest_odds)
