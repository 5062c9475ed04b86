# The Trivariate Heterogeneous Bernoulli Model: parameters to cell probabilities.
# Takes the model from ./table.

# The classes of people. ALPHA_1: list 2 copies list 1. ALPHA_2: list 3 copies list 2.
# ALPHA_3: list 3 copies list 1. ALPHA_4: both copy list 1.
cdef enum:
    INDEPENDENT, ALPHA_1, ALPHA_2, ALPHA_3, ALPHA_4
    CLASSES

# Coordinates: the logarithm of each class's share, up to a common constant; then each logit P.
# With no class as the reference, any share can go to 0 along an axis of its own.
cdef enum:
    FIRST_LOGIT = 5
    COORDINATES = 8
    ENTRIES = 36  # of a symmetric matrix on them
    MODEL_VALUES = 11

cdef struct Parameters:
    vreal share[CLASSES]
    vreal caught[LISTS]
    vreal missed[LISTS]  # 1 - caught, kept apart because either may be tiny


cdef inline void model_at(const vreal *position, Parameters *model) noexcept nogil:
    cdef vreal total = splat(0), odds
    cdef int i
    for i in range(CLASSES):
        model.share[i] = exponential(position[i])
        total = total + model.share[i]
    total = reciprocal(total)
    for i in range(CLASSES):
        model.share[i] *= total
    for i in range(LISTS):
        odds = exponential(position[FIRST_LOGIT + i])
        model.missed[i] = reciprocal(1.0 + odds)
        model.caught[i] = odds * model.missed[i]


cdef inline void position_at(const Parameters *model, vreal *position) noexcept nogil:
    cdef int i
    for i in range(CLASSES):
        position[i] = logarithm(model.share[i])
    for i in range(LISTS):
        position[FIRST_LOGIT + i] = log_ratio(model.caught[i], model.missed[i])


cdef void report_parameters(const Parameters *model, double *out) noexcept nogil:
    """The shares and the P of the first lane."""
    cdef int i
    for i in range(CLASSES + LISTS):
        out[i] = first_lane((<const vreal *> model)[i])


cdef inline bint draws_own(int group, int which) noexcept nogil:
    """Whether a class has a capture of its own on a list, rather than a copy."""
    if which == LIST_2:
        return group != ALPHA_1 and group != ALPHA_4
    return which == LIST_1 or group <= ALPHA_1


cdef inline bint can_reach(int group, int cell) noexcept nogil:
    cdef bint first = on_list(cell, LIST_1)
    cdef bint second = on_list(cell, LIST_2)
    cdef bint third = on_list(cell, LIST_3)
    return (
        group == INDEPENDENT
        or (group == ALPHA_1 and second == first)
        or (group == ALPHA_2 and third == second)
        or (group == ALPHA_3 and third == first)
        or (second == first and third == first)
    )


cdef inline vreal outcome_chance(const Parameters *model, int cell, int which) noexcept nogil:
    if on_list(cell, which):
        return model.caught[which]
    return model.missed[which]


cdef inline vreal class_chance(const Parameters *model, int cell, int group) noexcept nogil:
    """The probability of being in this class and this cell, for a class that can reach it."""
    cdef vreal chance = model.share[group] * outcome_chance(model, cell, LIST_1)
    if draws_own(group, LIST_2):
        chance = chance * outcome_chance(model, cell, LIST_2)
    if draws_own(group, LIST_3):
        chance = chance * outcome_chance(model, cell, LIST_3)
    return chance


cdef inline void cell_chances(const Parameters *model, vreal *chance) noexcept nogil:
    cdef vreal beta = model.share[INDEPENDENT]
    cdef vreal a1 = model.share[ALPHA_1], a2 = model.share[ALPHA_2]
    cdef vreal a3 = model.share[ALPHA_3], a4 = model.share[ALPHA_4]
    cdef vreal p1 = model.caught[LIST_1], p2 = model.caught[LIST_2], p3 = model.caught[LIST_3]
    cdef vreal q1 = model.missed[LIST_1], q2 = model.missed[LIST_2], q3 = model.missed[LIST_3]
    chance[CELL_111] = p1 * ((beta * p2 + a1) * p3 + (a2 + a3) * p2 + a4)
    chance[CELL_110] = p1 * q3 * (beta * p2 + a1)
    chance[CELL_101] = p1 * q2 * (beta * p3 + a3)
    chance[CELL_011] = q1 * p2 * (beta * p3 + a2)
    chance[CELL_100] = p1 * q2 * (beta * q3 + a2)
    chance[CELL_010] = q1 * p2 * (beta * q3 + a3)
    chance[CELL_001] = q1 * p3 * (beta * q2 + a1)
    chance[CELL_000] = q1 * ((beta * q2 + a1) * q3 + (a2 + a3) * q2 + a4)


cdef inline vreal chance_seen(const vreal *chance) noexcept nogil:
    """1 - p000, as a sum so that it stays accurate when hardly anyone is seen."""
    cdef vreal total = chance[CELL_111]
    cdef int cell
    for cell in range(CELL_110, SEEN_CELLS):
        total = total + chance[cell]
    return total
