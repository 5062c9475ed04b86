# Newton's method from many starts at once.
#
# Large counts confine the likelihood to a thin curved ridge, along which Newton crawls. So an
# iterate's penalty begins heavy, as if the counts were that much smaller, and is eased each time it
# nears a maximum. An iterate that comes to a maximum where another has been, under the same
# penalty, would only follow that one, and leaves. All step together, so the width cannot show.
#
# This loop of its own pays: benchmarks/test_seven_cells.py sets it beside the general kernel.
# Takes the starts' results from core/maxima; the model from ./table, ./chances, ./newton.

cdef enum:
    MOST_NEWTON_STEPS = 3000
    # Most ridges are straighter in the shares and the P than in their logarithms. Those that run
    # off to an infinite N are not, and whoever takes more steps than this is on one.
    STRAIGHT_STEPS = 60
    WORK_PER_NEWTON_STEP = 10
    MOST_KNOWN_MAXIMA = 64
    ITERATE_VALUES = 2 * MODEL_VALUES + COORDINATES + 9

cdef struct Iterate:
    Parameters best
    vreal weight  # the penalty's
    vreal start  # its index
    vreal stage  # one of those below
    Parameters trial
    vreal step[COORDINATES]  # from `best`
    vreal length  # the part of that step last tried
    vreal decrement  # the gradient times that step
    vreal log_likelihood
    vreal penalty
    vreal damping
    vreal failures  # trials since `best`

cdef enum:
    ASCENDING, AT_A_MAXIMUM, ARRIVED, FOLLOWING

cdef struct KnownMaximum:
    double model[MODEL_VALUES]
    double weight
    int start

cdef struct Multistart:
    Iterate iterate[START_VECTORS]
    int count
    KnownMaximum known[MOST_KNOWN_MAXIMA]
    int known_count
    # By start:
    int leader[STARTS]  # itself, or one that it follows
    double arrived[STARTS]
    double end[MODEL_VALUES][STARTS]


cdef inline double *lane_of(Multistart *search, int place) noexcept nogil:
    """A iterate's first value. The others follow, WIDTH apart."""
    return <double *> &search.iterate[place // WIDTH] + place % WIDTH


cdef inline double *stage_of(Multistart *search, int place) noexcept nogil:
    return <double *> &search.iterate[place // WIDTH].stage + place % WIDTH


cdef inline int start_of(const Multistart *search, int place) noexcept nogil:
    return <int> (<const double *> &search.iterate[place // WIDTH].start)[place % WIDTH]


cdef inline int final_leader(const Multistart *search, int start) noexcept nogil:
    while search.leader[start] != start:
        start = search.leader[start]
    return start


cdef inline void start_iterate(const Parameters *model, vreal weight, int first,
                               Iterate *iterate) noexcept nogil:
    memset(iterate, 0, sizeof(Iterate))
    iterate.best = iterate.trial = model[0]
    iterate.weight, iterate.start, iterate.damping = weight, positions(first), splat(1)
    iterate.log_likelihood, iterate.decrement = splat(-INFINITY), splat(INFINITY)


cdef inline void judge_trial(const Problem *problem, Iterate *iterate) noexcept nogil:
    cdef vreal weight = iterate.weight
    cdef vmask better, at_a_maximum, arrived
    cdef Point point
    point.model = iterate.trial
    evaluate(problem, &point)
    better = at_most(
        iterate.log_likelihood + weight * iterate.penalty - (point.rounding + 1e-13 * weight),
        point.log_likelihood + weight * point.penalty,
    )
    keep_where(better, <vreal *> &iterate.trial, <vreal *> &iterate.best, MODEL_VALUES)
    iterate.log_likelihood = choose(better, point.log_likelihood, iterate.log_likelihood)
    iterate.penalty = choose(better, point.penalty, iterate.penalty)
    iterate.failures = only_if(~better, iterate.failures + 1.0)
    at_a_maximum = better & less(iterate.decrement, 1e-4 * weight + point.rounding)
    arrived = at_most(weight, splat(problem.final_weight)) & less(
        iterate.decrement, 1e-8 * weight + point.rounding
    )
    iterate.stage = choose(arrived, splat(ARRIVED), only_if(at_a_maximum, splat(AT_A_MAXIMUM)))


cdef void merge_at(Multistart *search, const KnownMaximum *known) noexcept nogil:
    """Those who are at this maximum follow whoever found it."""
    cdef int leader = final_leader(search, known.start), vector, place, i
    cdef double follows[WIDTH]
    cdef const Iterate *iterate
    cdef vmask there
    for vector in range((search.count + WIDTH - 1) // WIDTH):
        iterate = &search.iterate[vector]
        there = less(iterate.stage, splat(ARRIVED)) & less(
            magnitude(iterate.weight - known.weight), splat(0.01 * known.weight)
        )
        if not any_lane(there):
            continue
        for i in range(MODEL_VALUES):
            there = there & at_most(magnitude((<const vreal *> &iterate.best)[i] - known.model[i]),
                                    splat(0.02 * known.model[i]))
        if not any_lane(there):
            continue
        store(follows, only_if(there, splat(1)))
        for place in range(vector * WIDTH, min(vector * WIDTH + WIDTH, search.count)):
            if follows[place % WIDTH] and start_of(search, place) != leader:
                search.leader[start_of(search, place)] = leader
                stage_of(search, place)[0] = FOLLOWING


cdef void merge_at_maxima(Multistart *search) noexcept nogil:
    cdef KnownMaximum *known
    cdef int place, i
    for i in range(search.known_count):
        merge_at(search, &search.known[i])
    for place in range(search.count):
        if stage_of(search, place)[0] == AT_A_MAXIMUM and search.known_count < MOST_KNOWN_MAXIMA:
            known = &search.known[search.known_count]
            for i in range(MODEL_VALUES):
                known.model[i] = lane_of(search, place)[i * WIDTH]
            known.weight = lane_of(search, place)[MODEL_VALUES * WIDTH]
            known.start = start_of(search, place)
            search.known_count += 1
            merge_at(search, known)


cdef void note_end(Multistart *search, int place, bint arrived) noexcept nogil:
    cdef int start = start_of(search, place), i
    search.arrived[start] = arrived
    for i in range(MODEL_VALUES):
        search.end[i][start] = lane_of(search, place)[i * WIDTH]


cdef void drop_finished(Multistart *search) noexcept nogil:
    """The last iterate takes the place of each that has arrived or follows another."""
    cdef int place, i
    for place in range(search.count - 1, -1, -1):
        if stage_of(search, place)[0] == ARRIVED:
            note_end(search, place, True)
        if stage_of(search, place)[0] >= ARRIVED:
            search.count -= 1
            for i in range(ITERATE_VALUES):
                lane_of(search, place)[i * WIDTH] = lane_of(search, search.count)[i * WIDTH]


cdef inline vreal longest_length(const Parameters *model, const vreal *step,
                                 bint straight) noexcept nogil:
    """Up to 1, and short enough that nothing loses or gains too large a part of itself."""
    cdef vreal least = splat(-0.9 if straight else -3), most = splat(4 if straight else 3), up, down
    cdef vreal shrinking = least, growing = most
    cdef int i
    for i in range(CLASSES):
        shrinking, growing = smaller(shrinking, step[i]), larger(growing, step[i])
    for i in range(LISTS):
        up = step[FIRST_LOGIT + i] * model.missed[i]
        down = -step[FIRST_LOGIT + i] * model.caught[i]
        shrinking = smaller(shrinking, smaller(up, down))
        growing = larger(growing, larger(up, down))
    return smaller(least / shrinking, most / growing)


cdef inline vreal factor_for(vreal change, bint straight) noexcept nogil:
    return 1.0 + change if straight else exponential(change)


cdef inline void take_step(const vreal *step, vreal length, bint straight,
                           Parameters *model) noexcept nogil:
    """Along a line that is `straight` in the shares and the P, or else in their logarithms."""
    cdef vreal total = splat(0), change, caught, missed
    cdef int i
    for i in range(CLASSES):
        model.share[i] *= factor_for(length * step[i], straight)
        total = total + model.share[i]
    total = reciprocal(total)
    for i in range(CLASSES):
        model.share[i] *= total
    for i in range(LISTS):
        change = length * step[FIRST_LOGIT + i]
        caught = model.caught[i] * factor_for(change * model.missed[i], straight)
        missed = model.missed[i] * factor_for(-change * model.caught[i], straight)
        total = reciprocal(caught + missed)
        model.caught[i], model.missed[i] = caught * total, missed * total


cdef inline void choose_trial(const Problem *problem, Iterate *iterate, vmask present,
                              bint straight) noexcept nogil:
    """A step that fails has often only left a curved ridge, so one more is taken from its end.

    If that fails too, the first is halved.
    """
    cdef vmask fresh = less(iterate.failures, splat(1)), onward
    cdef vreal step[COORDINATES]
    cdef vreal decrement, length
    cdef Derivatives slope
    cdef Point point
    onward = present & at_most(iterate.failures, splat(1))
    iterate.weight = choose(less(splat(ASCENDING), iterate.stage),
                            larger(0.1 * iterate.weight, splat(problem.final_weight)),
                            iterate.weight)
    point.model = iterate.trial
    expect_counts(problem, &point)
    differentiate(problem, &point, iterate.weight, &slope)
    decrement = ascent_step(&slope, onward, &iterate.damping, step)
    length = longest_length(&iterate.trial, step, straight)

    iterate.decrement = choose(fresh, decrement, iterate.decrement)
    iterate.length = choose(fresh, length, choose(onward, iterate.length, 0.5 * iterate.length))
    keep_where(fresh, step, iterate.step, COORDINATES)
    keep_where(~onward, iterate.step, step, COORDINATES)
    keep_where(~onward, <vreal *> &iterate.best, <vreal *> &iterate.trial, MODEL_VALUES)
    take_step(step, choose(onward, length, iterate.length), straight, &iterate.trial)


cdef int ascend_together(const Problem *problem, Multistart *search, int count, Maxima *maxima,
                         Task *task) except -1 nogil:
    """Takes the first `count` iterates, which have been started, to their ends."""
    cdef int vector, start, i, turn
    cdef int leaders[STARTS]
    cdef Point point
    search.count, search.known_count = count, 0
    for start in range(count):
        search.leader[start] = start
    for turn in range(MOST_NEWTON_STEPS):
        for vector in range((search.count + WIDTH - 1) // WIDTH):
            judge_trial(problem, &search.iterate[vector])
        merge_at_maxima(search)
        drop_finished(search)
        if search.count == 0:
            break
        for vector in range((search.count + WIDTH - 1) // WIDTH):
            choose_trial(problem, &search.iterate[vector],
                         less(positions(vector * WIDTH), splat(search.count)),
                         turn < STRAIGHT_STEPS)
            spend(task, WORK_PER_NEWTON_STEP)
    for i in range(search.count):
        note_end(search, i, False)
    for start in range(STARTS):
        leaders[start] = final_leader(search, min(start, count - 1))
    for vector in range((count + WIDTH - 1) // WIDTH):
        start = vector * WIDTH
        for i in range(MODEL_VALUES):
            (<vreal *> &point.model)[i] = gather(search.end[i], leaders + start)
            store(&maxima.position[i][start], (<vreal *> &point.model)[i])
        evaluate(problem, &point)
        record_maxima(
            maxima, start, less(splat(0), gather(search.arrived, leaders + start)),
            observed_total(problem.counts)
            * (1.0 + point.chance[CELL_000] / chance_seen(point.chance)),
            point.log_likelihood, problem.final_weight * point.penalty,
        )
    return 0
