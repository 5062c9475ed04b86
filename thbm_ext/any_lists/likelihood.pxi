# The THBM's likelihood with the splits summed out, and its derivatives. One position to a lane.
#
# A cell's chance is that of independent tries, times the sum of the weights of its ways. A way's
# weight is its class's size over the chance of the tries that it does not record.
#
# Sizes are shares times a total that the likelihood ignores. Independent gamma priors on them
# make the shares Dirichlet, and hold that total in place.
# Takes the unseen's draws and bound from random/unseen; the model from ./overlaps.

cdef struct Place:
    vreal size[MOST_SHARES]
    vreal chance[2][MOST_LISTS]  # 1 - P, and P
    vreal weight[MOST_WAYS]
    # By copier: the chances of being seen and missed, and the size that is missed.
    vreal seen[MOST_LISTS + 1]
    vreal missed[MOST_LISTS + 1]
    vreal missed_size[MOST_LISTS + 1]
    vreal total
    vreal total_seen
    vreal total_missed
    # Where N would pass its bound, the likelihood is that of the table with N at the bound.
    vmask bounded

cdef struct Height:
    vreal log_likelihood
    vreal log_prior
    vreal rounding  # how far rounding may have moved log_likelihood

# The people expected to take each way, given their cells.
cdef struct Flows:
    vreal people[MOST_WAYS]
    vreal copied[2][MOST_LISTS + 1]  # by what is copied, and by copier
    # The rest of the log-likelihood falls at these rates with total_seen and with total.
    vreal per_seen
    vreal per_size


cdef void weigh_tries(const Overlaps *table, Place *place) noexcept nogil:
    """Sums of positive terms only, so that they stay accurate when hardly anyone is seen."""
    cdef vreal seen_from[MOST_LISTS + 1]
    cdef vreal missed_from[MOST_LISTS + 1]
    cdef vreal seen = place.chance[1][0], missed = place.chance[0][0]
    cdef int lists = table.lists, which
    seen_from[lists], missed_from[lists] = splat(0), splat(1)
    for which in range(lists - 1, -1, -1):
        seen_from[which] = place.chance[1][which] + place.chance[0][which] * seen_from[which + 1]
        missed_from[which] = place.chance[0][which] * missed_from[which + 1]
    place.seen[0], place.missed[0] = seen_from[0], missed_from[0]
    place.seen[lists], place.missed[lists] = seen, missed
    for which in range(1, lists):
        place.seen[which] = seen + missed * seen_from[which + 1]
        place.missed[which] = missed * missed_from[which + 1]
        seen = seen + missed * place.chance[1][which]
        missed = missed * place.chance[0][which]


cdef void locate(const Overlaps *table, const vreal *position, Place *place) noexcept nogil:
    cdef vreal unrecorded[2][MOST_LISTS + 1]
    cdef vreal size_of[MOST_LISTS + 1]
    cdef vreal odds
    cdef int lists = table.lists, which, group, copier, on
    for which in range(lists):
        odds = exponential(position[table.classes + which])
        place.chance[0][which] = reciprocal(1.0 + odds)
        place.chance[1][which] = odds * place.chance[0][which]
        unrecorded[0][which] = 1.0 + odds
        unrecorded[1][which] = reciprocal(place.chance[1][which])
    for on in range(2):
        unrecorded[on][0] = splat(1)
        unrecorded[on][lists] = unrecorded[on][1]
        for which in range(2, lists):
            unrecorded[on][lists] *= unrecorded[on][which]
    for copier in range(lists + 1):
        size_of[copier] = splat(0)
    for group in range(table.classes):
        copier = table.copier[group]
        place.size[group] = exponential(position[group])
        size_of[copier] += place.size[group]
        for on in range(2):
            place.weight[2 * group + on] = place.size[group] * unrecorded[on][copier]
    weigh_tries(table, place)
    place.total_seen, place.total_missed = splat(0), splat(0)
    for copier in range(lists + 1):
        place.missed_size[copier] = size_of[copier] * place.missed[copier]
        place.total_seen += size_of[copier] * place.seen[copier]
        place.total_missed += place.missed_size[copier]
    place.total = place.total_seen + place.total_missed
    place.bounded = passes_bound(
        table.observed, table.most_unseen, place.total_seen, place.total_missed
    )


cdef inline vreal weight_of_cell(const Overlaps *table, const Place *place,
                                 int cell) noexcept nogil:
    cdef vreal total = place.weight[0]
    cdef int at
    for at in range(table.first_way[cell] + 1, table.first_way[cell + 1]):
        total = total + place.weight[table.ways[at]]
    return total


cdef inline vreal expected_unseen(const Overlaps *table, const Place *place) noexcept nogil:
    return table.observed * place.total_missed / place.total_seen


cdef Height measure(const Overlaps *table, const vreal *position,
                    const Place *place) noexcept nogil:
    cdef Height height
    cdef vreal term, log_chance
    cdef int cell, group, which, on
    height.log_likelihood = log_wall(
        table.observed, table.most_unseen, place.total_seen, place.total_missed
    ) - table.perfect_fit
    height.rounding = magnitude(height.log_likelihood) + table.observed
    height.log_prior = -place.total
    for cell in range(table.occupied):
        term = table.count[cell] * log_ratio(weight_of_cell(table, place, cell), place.total_seen)
        height.log_likelihood += term
        height.rounding += magnitude(term)
    for which in range(table.lists):
        for on in range(2):
            log_chance = logarithm(place.chance[on][which])
            height.log_likelihood += table.outcomes[on][which] * log_chance
            height.rounding -= table.outcomes[on][which] * log_chance
            height.log_prior += table.outcome_prior[on][which] * log_chance
    for group in range(table.classes):
        height.log_prior += table.class_prior[group] * position[group]
    height.rounding *= 1e-15
    return height


cdef vmask is_computable(const Overlaps *table, const vreal *position) noexcept nogil:
    """Outside this box products of twelve chances overflow. No table takes a fit near it."""
    cdef vmask inside = less(splat(-40), position[0])
    cdef int axis
    for axis in range(table.classes):
        inside = inside & less(splat(-1e6), position[axis]) & less(position[axis], splat(40))
    for axis in range(table.classes, table.axes):
        inside = inside & less(magnitude(position[axis]), splat(55))
    return inside


cdef void trace_flows(const Overlaps *table, const Place *place, Flows *flows) noexcept nogil:
    cdef vreal per_weight
    cdef int cell, at
    memset(flows.people, 0, 2 * table.classes * sizeof(vreal))
    for cell in range(table.occupied):
        per_weight = table.count[cell] * reciprocal(weight_of_cell(table, place, cell))
        for at in range(table.first_way[cell], table.first_way[cell + 1]):
            flows.people[table.ways[at]] += per_weight
    finish_flows(table, place, flows)


cdef inline void finish_flows(const Overlaps *table, const Place *place,
                              Flows *flows) noexcept nogil:
    """From the people to a unit of each way's weight."""
    cdef double unseen = table.most_unseen + 1
    cdef vreal per_weight
    cdef int way
    memset(flows.copied, 0, sizeof(flows.copied))
    for way in range(2 * table.classes):
        flows.people[way] *= place.weight[way]
        flows.copied[way % 2][table.copier[way // 2]] += flows.people[way]
    flows.per_seen, flows.per_size = table.observed * reciprocal(place.total_seen), splat(0)
    if any_lane(place.bounded):
        per_weight = unseen * reciprocal(place.total_missed)
        flows.per_seen = choose(place.bounded, per_weight, flows.per_seen)
        flows.per_size = only_if(
            place.bounded, (table.observed + unseen) * reciprocal(place.total) - per_weight
        )


cdef inline vreal on_copiers(const Overlaps *table, const vreal *values, int which) noexcept nogil:
    """Of values by copier, the sum over the classes in which this list copies."""
    if which == 0:
        return splat(0)
    return values[which] + values[table.lists]


cdef inline vreal missed_by_own_try(const Overlaps *table, const Place *place,
                                    int which) noexcept nogil:
    return place.total_missed - on_copiers(table, place.missed_size, which)


cdef inline vreal cost_of_size(const Overlaps *table, const Place *place, const Flows *flows,
                               int group, vreal prior_weight) noexcept nogil:
    return place.size[group] * (
        flows.per_seen * place.seen[table.copier[group]] + flows.per_size + prior_weight
    )


cdef inline vreal members_of(const Overlaps *table, const Flows *flows, int group,
                             vreal prior_weight) noexcept nogil:
    return (
        flows.people[2 * group] + flows.people[2 * group + 1]
        + prior_weight * table.class_prior[group]
    )


cdef inline void count_own_tries(const Overlaps *table, const Place *place, const Flows *flows,
                                 int which, vreal prior_weight, vreal *tries) noexcept nogil:
    """The failures and the successes that a list records of its own try, with the prior's."""
    cdef int on
    for on in range(2):
        tries[on] = (
            table.outcomes[on][which] - on_copiers(table, flows.copied[on], which)
            + prior_weight * table.outcome_prior[on][which]
        )
    tries[0] += flows.per_seen * missed_by_own_try(table, place, which)


cdef void find_gradient(const Overlaps *table, const Place *place, const Flows *flows,
                        vreal prior_weight, vreal *gradient) noexcept nogil:
    cdef vreal tries[2]
    cdef int group, which
    for group in range(table.classes):
        gradient[group] = members_of(table, flows, group, prior_weight) - cost_of_size(
            table, place, flows, group, prior_weight
        )
    for which in range(table.lists):
        count_own_tries(table, place, flows, which, prior_weight, tries)
        gradient[table.classes + which] = (
            tries[1] * place.chance[0][which] - tries[0] * place.chance[1][which]
        )
