# Minus the Hessian of the likelihood and the prior.
#
# For each cell it is the mean over its ways of their own, less the covariance of their scores
# (Louis 1982). Only the squares of the cells' mean scores need a pass over the cells.
# Takes matrices from core/linear_algebra; the model from ./overlaps, ./likelihood.

cdef inline vreal outcome_score(const Place *place, int on, int which) noexcept nogil:
    """The slope of log P, or of log(1 - P), in logit P."""
    if on:
        return place.chance[0][which]
    return -place.chance[1][which]


cdef void add_mean_scores(const Overlaps *table, const Place *place, int cell,
                          vreal *matrix) noexcept nogil:
    cdef vreal score[MOST_AXES]
    cdef vreal copied[MOST_LISTS + 1]
    cdef int axis[MOST_AXES]
    cdef vreal scale = reciprocal(weight_of_cell(table, place, cell)), scaled
    cdef vreal *entries
    cdef int size = 0, at, which, row, column
    memset(copied, 0, sizeof(copied))
    for at in range(table.first_way[cell], table.first_way[cell + 1]):
        axis[size], score[size] = table.ways[at] // 2, place.weight[table.ways[at]] * scale
        copied[table.copier[axis[size]]] += score[size]
        size += 1
    for which in range(1, table.lists):
        axis[size] = table.classes + which
        score[size] = -on_copiers(table, copied, which) * outcome_score(
            place, is_on(table.pattern[cell], which, table.lists), which
        )
        size += 1
    for row in range(size):
        entries, scaled = matrix + triangle(axis[row]), table.count[cell] * score[row]
        for column in range(row + 1):
            entries[axis[column]] += scaled * score[column]


cdef void add_row_of_list(const Overlaps *table, const Place *place, const Flows *flows, int which,
                          vreal prior_weight, vreal *row) noexcept nogil:
    cdef vreal caught = place.chance[1][which], missed = place.chance[0][which]
    cdef vreal unseen = missed_by_own_try(table, place, which), score
    cdef vreal *own = row + table.classes + which
    cdef int group, other, on
    for group in range(table.classes):
        if copies(table, table.copier[group], which):
            row[group] += flows.people[2 * group + 1] * missed - flows.people[2 * group] * caught
        else:
            row[group] += (
                flows.per_seen * caught * place.size[group] * place.missed[table.copier[group]]
            )
    for other in range(which):
        score = unseen
        if other > 0:
            score = unseen - place.missed_size[other]
            row[table.classes + other] -= (
                flows.copied[1][table.lists] * missed * place.chance[0][other]
            )
        row[table.classes + other] -= flows.per_seen * caught * place.chance[1][other] * score
    own[0] += flows.per_seen * caught * (missed - caught) * unseen + caught * missed * (
        table.observed
        + prior_weight * (table.outcome_prior[0][which] + table.outcome_prior[1][which])
    )
    for on in range(2):
        score = outcome_score(place, on, which)
        own[0] -= on_copiers(table, flows.copied[on], which) * (score * score + caught * missed)


cdef void add_conditioning(const Overlaps *table, const Place *place, const Flows *flows,
                           vreal *matrix) noexcept nogil:
    """The squared slope of the size seen; at the bound, of the size missed and the total."""
    cdef vreal slope[MOST_AXES]
    cdef vreal scale = flows.per_seen / choose(place.bounded, place.total_missed, -place.total_seen)
    cdef int group, which
    for group in range(table.classes):
        which = table.copier[group]
        slope[group] = place.size[group] * choose(
            place.bounded, -place.missed[which], place.seen[which]
        )
    for which in range(table.lists):
        slope[table.classes + which] = (
            place.chance[1][which] * missed_by_own_try(table, place, which)
        )
    add_outer_product(matrix, scale, slope, table.axes)
    if any_lane(place.bounded):
        scale = only_if(place.bounded, (flows.per_seen + flows.per_size) / place.total)
        add_outer_product(matrix, -scale, place.size, table.classes)


cdef void find_curvature(const Overlaps *table, const Place *place, const Flows *flows,
                         vreal prior_weight, vreal *matrix) noexcept nogil:
    cdef int cell, group, which
    memset(matrix, 0, triangle(table.axes) * sizeof(vreal))
    for cell in range(table.occupied):
        add_mean_scores(table, place, cell, matrix)
    for group in range(table.classes):
        matrix[triangle(group) + group] += (
            cost_of_size(table, place, flows, group, prior_weight)
            - (flows.people[2 * group] + flows.people[2 * group + 1])
        )
    for which in range(table.lists):
        add_row_of_list(table, place, flows, which, prior_weight,
                        matrix + triangle(table.classes + which))
    add_conditioning(table, place, flows, matrix)
