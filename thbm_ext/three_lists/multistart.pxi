# Climbs to maxima from many starts at once.
#
# Large counts confine the likelihood to a thin curved ridge, along which Newton crawls. So a
# climber's penalty begins heavy, as if the counts were that much smaller, and is eased each time it
# nears a top. A climber that comes to a top where another has been, under the same penalty, would
# only follow that one, and leaves. All take each step together, so the width cannot show.

cdef enum:
    STARTS = 32
    START_VECTORS = STARTS / WIDTH
    MOST_NEWTON_STEPS = 3000
    # Most ridges are straighter in the shares and the P than in their logarithms. Those that run
    # off to an infinite N are not, and whoever takes more steps than this is on one.
    STRAIGHT_STEPS = 60
    WORK_PER_NEWTON_STEP = 10
    TOPS_TO_REMEMBER = 64
    CLIMBER_VALUES = 2 * MODEL_VALUES + COORDINATES + 9

cdef struct Climber:
    Parameters best
    vreal weight  # the penalty's
    vreal start  # its index
    vreal fate  # one of those below
    Parameters trial
    vreal step[COORDINATES]  # from `best`
    vreal length  # the part of that step last tried
    vreal promise  # the gradient times that step
    vreal log_likelihood
    vreal penalty
    vreal caution
    vreal failures  # trials since `best`

cdef enum:
    CLIMBING, AT_A_TOP, ARRIVED, FOLLOWING

# A top that somebody has been to.
cdef struct Cairn:
    double model[MODEL_VALUES]
    double weight
    int start

cdef struct Party:
    Climber climber[START_VECTORS]
    int count
    Cairn top[TOPS_TO_REMEMBER]
    int tops
    # By start:
    int leader[STARTS]  # itself, or one that it follows
    double arrived[STARTS]
    double end[MODEL_VALUES][STARTS]


cdef inline double *lane_of(Party *party, int place) noexcept nogil:
    """A climber's first value. The others follow, WIDTH apart."""
    return <double *> &party.climber[place // WIDTH] + place % WIDTH


cdef inline double *fate_of(Party *party, int place) noexcept nogil:
    return <double *> &party.climber[place // WIDTH].fate + place % WIDTH


cdef inline int start_of(const Party *party, int place) noexcept nogil:
    return <int> (<const double *> &party.climber[place // WIDTH].start)[place % WIDTH]


cdef inline int final_leader(const Party *party, int start) noexcept nogil:
    while party.leader[start] != start:
        start = party.leader[start]
    return start


cdef inline void set_off(const Parameters *model, vreal weight, int first,
                         Climber *climber) noexcept nogil:
    memset(climber, 0, sizeof(Climber))
    climber.best = climber.trial = model[0]
    climber.weight, climber.start, climber.caution = weight, positions(first), splat(1)
    climber.log_likelihood, climber.promise = splat(-INFINITY), splat(INFINITY)


cdef inline void judge_trial(const Problem *problem, Climber *climber) noexcept nogil:
    cdef vreal weight = climber.weight
    cdef vmask better, at_a_top, arrived
    cdef Point point
    point.model = climber.trial
    evaluate(problem, &point)
    better = at_most(
        climber.log_likelihood + weight * climber.penalty - (point.rounding + 1e-13 * weight),
        point.log_likelihood + weight * point.penalty,
    )
    keep_where(better, <vreal *> &climber.trial, <vreal *> &climber.best, MODEL_VALUES)
    climber.log_likelihood = choose(better, point.log_likelihood, climber.log_likelihood)
    climber.penalty = choose(better, point.penalty, climber.penalty)
    climber.failures = only_if(~better, climber.failures + 1.0)
    at_a_top = better & less(climber.promise, 1e-4 * weight + point.rounding)
    arrived = at_most(weight, splat(problem.final_weight)) & less(
        climber.promise, 1e-8 * weight + point.rounding
    )
    climber.fate = choose(arrived, splat(ARRIVED), only_if(at_a_top, splat(AT_A_TOP)))


cdef void send_after(Party *party, const Cairn *top) noexcept nogil:
    """Those who are at this top follow whoever found it."""
    cdef int leader = final_leader(party, top.start), vector, place, i
    cdef double follows[WIDTH]
    cdef const Climber *climber
    cdef vmask there
    for vector in range((party.count + WIDTH - 1) // WIDTH):
        climber = &party.climber[vector]
        there = less(climber.fate, splat(ARRIVED)) & less(
            magnitude(climber.weight - top.weight), splat(0.01 * top.weight)
        )
        if not any_lane(there):
            continue
        for i in range(MODEL_VALUES):
            there = there & at_most(magnitude((<const vreal *> &climber.best)[i] - top.model[i]),
                                    splat(0.02 * top.model[i]))
        if not any_lane(there):
            continue
        store(follows, only_if(there, splat(1)))
        for place in range(vector * WIDTH, min(vector * WIDTH + WIDTH, party.count)):
            if follows[place % WIDTH] and start_of(party, place) != leader:
                party.leader[start_of(party, place)] = leader
                fate_of(party, place)[0] = FOLLOWING


cdef void meet_at_tops(Party *party) noexcept nogil:
    cdef Cairn *top
    cdef int place, i
    for i in range(party.tops):
        send_after(party, &party.top[i])
    for place in range(party.count):
        if fate_of(party, place)[0] == AT_A_TOP and party.tops < TOPS_TO_REMEMBER:
            top = &party.top[party.tops]
            for i in range(MODEL_VALUES):
                top.model[i] = lane_of(party, place)[i * WIDTH]
            top.weight = lane_of(party, place)[MODEL_VALUES * WIDTH]
            top.start = start_of(party, place)
            party.tops += 1
            send_after(party, top)


cdef void note_end(Party *party, int place, bint arrived) noexcept nogil:
    cdef int start = start_of(party, place), i
    party.arrived[start] = arrived
    for i in range(MODEL_VALUES):
        party.end[i][start] = lane_of(party, place)[i * WIDTH]


cdef void close_ranks(Party *party) noexcept nogil:
    """The last climber takes the place of each that has arrived or follows another."""
    cdef int place, i
    for place in range(party.count - 1, -1, -1):
        if fate_of(party, place)[0] == ARRIVED:
            note_end(party, place, True)
        if fate_of(party, place)[0] >= ARRIVED:
            party.count -= 1
            for i in range(CLIMBER_VALUES):
                lane_of(party, place)[i * WIDTH] = lane_of(party, party.count)[i * WIDTH]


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


cdef inline void choose_trial(const Problem *problem, Climber *climber, vmask present,
                              bint straight) noexcept nogil:
    """A step that fails has often only left a curved ridge, so one more is taken from its end.

    If that fails too, the first is halved.
    """
    cdef vmask fresh = less(climber.failures, splat(1)), onward
    cdef vreal step[COORDINATES]
    cdef vreal promise, length
    cdef Derivatives slope
    cdef Point point
    onward = present & at_most(climber.failures, splat(1))
    climber.weight = choose(less(splat(CLIMBING), climber.fate),
                            larger(0.1 * climber.weight, splat(problem.final_weight)),
                            climber.weight)
    point.model = climber.trial
    expect_counts(problem, &point)
    differentiate(problem, &point, climber.weight, &slope)
    promise = ascent_step(&slope, onward, &climber.caution, step)
    length = longest_length(&climber.trial, step, straight)

    climber.promise = choose(fresh, promise, climber.promise)
    climber.length = choose(fresh, length, choose(onward, climber.length, 0.5 * climber.length))
    keep_where(fresh, step, climber.step, COORDINATES)
    keep_where(~onward, climber.step, step, COORDINATES)
    keep_where(~onward, <vreal *> &climber.best, <vreal *> &climber.trial, MODEL_VALUES)
    take_step(step, choose(onward, length, climber.length), straight, &climber.trial)


cdef int climb(const Problem *problem, Party *party, int count, Job job) except -1 nogil:
    """Takes the first `count` climbers, who have been set off, to their ends."""
    cdef int vector, start, i, turn
    party.count, party.tops = count, 0
    for start in range(count):
        party.leader[start] = start
    for turn in range(MOST_NEWTON_STEPS):
        for vector in range((party.count + WIDTH - 1) // WIDTH):
            judge_trial(problem, &party.climber[vector])
        meet_at_tops(party)
        close_ranks(party)
        if party.count == 0:
            break
        for vector in range((party.count + WIDTH - 1) // WIDTH):
            choose_trial(problem, &party.climber[vector],
                         less(positions(vector * WIDTH), splat(party.count)),
                         turn < STRAIGHT_STEPS)
            job.spend(WORK_PER_NEWTON_STEP)
    for i in range(party.count):
        note_end(party, i, False)
    for start in range(count):
        party.arrived[start] = party.arrived[final_leader(party, start)]
        for i in range(MODEL_VALUES):
            party.end[i][start] = party.end[i][final_leader(party, start)]
    return 0
