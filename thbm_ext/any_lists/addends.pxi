# The flows by a shorter sum than that over each cell's ways, for the force on a trajectory.
#
# A cell has a way for each pair of lists that agree, which is about half of them or more. Its
# addends are fewer: all the ways that copy its commoner outcome, less those of each list that has
# the other, and back again for each pair of such lists. The subtractions lose digits that Newton's
# method needs. A trajectory can spare them, since its end is tested by the exact density.
# Takes the model from ./overlaps, ./likelihood.

cdef enum:
    # One for each class, and then for each outcome one for each list and one for them all.
    ADDENDS = MOST_SHARES + 2 * (MOST_LISTS + 1)

cdef struct Addends:
    int *first  # by cell, as for the ways
    uint8_t *index


cdef inline int addend_of(int on, int which) noexcept nogil:
    return MOST_SHARES + on * (MOST_LISTS + 1) + which


cdef int list_addends(Arena *arena, const Overlaps *table, Addends *addends) except -1 nogil:
    """Returns whether they save work, and lose few enough digits."""
    cdef int lists = table.lists, end = 0, cell, caught, commoner, rarer, which, group
    addends.first = <int *> take(arena, (table.occupied + 1) * sizeof(int))
    addends.index = <uint8_t *> take(arena, table.occupied * table.classes)
    for cell in range(table.occupied):
        caught = 0
        for which in range(lists):
            caught += is_on(table.pattern[cell], which, lists)
        commoner = 2 * caught > lists
        rarer = ~table.pattern[cell] if commoner else table.pattern[cell]
        for which in range(lists + 1):
            if which == lists or is_on(rarer, which, lists):
                addends.index[end], end = addend_of(commoner, which), end + 1
        for group in range(1, table.classes):
            which = table.copier[group]
            if (which == lists and caught == lists) or (
                which < lists and is_on(rarer, which, lists)
                and is_on(rarer, table.original[group], lists)
            ):
                addends.index[end], end = group, end + 1
        addends.first[cell + 1] = end
    return end + 8 * table.classes < table.first_way[table.occupied] and table.observed < 1e8


cdef inline void weigh_addends(const Overlaps *table, const Place *place,
                               vreal *addend) noexcept nogil:
    cdef const vreal *weight
    cdef vreal missed = place.weight[0], caught = place.weight[0]
    cdef int last = table.classes - 1, group, on
    memset(addend + MOST_SHARES, 0, (ADDENDS - MOST_SHARES) * sizeof(vreal))
    for group in range(1, last):
        weight = place.weight + 2 * group
        addend[group] = weight[0] + weight[1]
        missed, caught = missed + weight[0], caught + weight[1]
        for on in range(2):
            addend[addend_of(on, table.original[group])] -= weight[on]
            addend[addend_of(on, table.copier[group])] -= weight[on]
    addend[addend_of(0, table.lists)], addend[addend_of(1, table.lists)] = missed, caught
    addend[last] = place.weight[2 * last + 1]


cdef void trace_flows_by_addends(const Overlaps *table, const Addends *addends, const Place *place,
                                 Flows *flows) noexcept nogil:
    """For more than two lists, so that the last class is the one in which all copy."""
    cdef vreal addend[ADDENDS]
    cdef vreal rate[ADDENDS]
    cdef const vreal *of_lists
    cdef vreal weight
    cdef int lists = table.lists, last = table.classes - 1, cell, at, first, end, group, on
    weigh_addends(table, place, addend)
    memset(rate, 0, sizeof(rate))
    for cell in range(table.occupied):
        first, end, weight = addends.first[cell], addends.first[cell + 1], splat(0)
        for at in range(first, end):
            weight = weight + addend[addends.index[at]]
        # Rounding could take the sum below the independent class's part of it.
        weight = table.count[cell] * reciprocal(larger(weight, place.weight[0]))
        for at in range(first, end):
            rate[addends.index[at]] += weight
    for on in range(2):
        of_lists = rate + addend_of(on, 0)
        for group in range(1, last):
            flows.people[2 * group + on] = (of_lists[lists] - of_lists[table.copier[group]]) - (
                of_lists[table.original[group]] - rate[group]
            )
    flows.people[0] = rate[addend_of(0, lists)] + rate[addend_of(1, lists)]
    flows.people[1], flows.people[2 * last] = splat(0), splat(0)
    flows.people[2 * last + 1] = rate[last]
    finish_flows(table, place, flows)
