# A mixture of classes, within each of which the lists are independent. One chain to a lane.
#
# A state's position has each class's extent, which hamiltonian.pxi defines, and then a row of the
# classes' logits for each list. It is given the concentration.

cdef enum:
    MOST_LATENT_CLASSES = 50
    # Beyond these a logit has under 1e-21 of its prior, and products of twelve would overflow.
    LEAST_LOGIT = -80
    MOST_LOGIT = 50

cdef struct LatentTable:
    int lists
    int classes
    double observed
    double most_unseen
    double on_list[MOST_LISTS]
    # The occupied cells. After them stands the cell of the unseen, with a count of 0.
    int occupied
    double *count
    int *first_member  # where a cell's lists start in `members`, and the last cell's end
    uint8_t *members

# What follows from a state's logits and the sizes of its classes, which may have any total.
cdef struct Capture:
    vreal odds[MOST_LISTS][MOST_LATENT_CLASSES]
    vreal chance[MOST_LISTS][MOST_LATENT_CLASSES]
    vreal seen[MOST_LATENT_CLASSES]
    vreal missed[MOST_LATENT_CLASSES]
    vreal log_size[MOST_LATENT_CLASSES]
    vreal seen_size[MOST_LATENT_CLASSES]
    vreal missed_size[MOST_LATENT_CLASSES]
    vreal total_seen
    vreal total_missed


cdef LatentTable *new_latent_table(Arena *arena, const double[::1] counts,
                                   const int64_t[::1] patterns, int classes,
                                   double most_unseen) except NULL:
    cdef LatentTable *table = <LatentTable *> take(arena, sizeof(LatentTable))
    cdef int lists = require_patterns(patterns), cells = 1 << lists, end = 0, cell, which
    require_exactly("cells", counts.shape[0], patterns.shape[0])
    require_size("classes", classes, 1, MOST_LATENT_CLASSES)
    table.lists, table.classes, table.most_unseen = lists, classes, most_unseen
    table.count = take_doubles(arena, cells)
    table.first_member = <int *> take(arena, (cells + 1) * sizeof(int))
    table.members = <uint8_t *> take(arena, cells * lists)
    for cell in range(cells - 1):
        if counts[cell] > 0:
            for which in range(lists):
                if is_on(patterns[cell], which, lists):
                    table.on_list[which] += counts[cell]
                    table.members[end] = which
                    end += 1
            table.observed += counts[cell]
            table.count[table.occupied] = counts[cell]
            table.occupied += 1
            table.first_member[table.occupied] = end
    table.first_member[table.occupied + 1] = end
    require_size("occupied cells", table.occupied, 1, cells - 1)
    return table


cdef inline vreal *logits_of(const LatentTable *table, vreal *position, int which) noexcept nogil:
    return position + (1 + which) * table.classes


cdef void find_chances(const LatentTable *table, vreal *position, Capture *capture) noexcept nogil:
    """Sums of positive terms only, so that they stay accurate when hardly anyone is seen."""
    cdef vreal odds, miss
    cdef int which, group
    for group in range(table.classes):
        capture.seen[group], capture.missed[group] = splat(0), splat(1)
    for which in range(table.lists):
        for group in range(table.classes):
            odds = larger(logits_of(table, position, which)[group], splat(LEAST_LOGIT))
            capture.odds[which][group] = exponential(smaller(odds, splat(MOST_LOGIT)))
    for which in range(table.lists):
        for group in range(table.classes):
            odds = capture.odds[which][group]
            miss = reciprocal(1.0 + odds)
            capture.chance[which][group] = odds * miss
            capture.seen[group] += capture.missed[group] * (odds * miss)
            capture.missed[group] *= miss


cdef inline vreal size_from_log(vreal log_size) noexcept nogil:
    """The floor is lost in any sum, and keeps products clear of the slow subnormal numbers."""
    return exponential(larger(log_size, splat(-200)))


cdef void set_sizes(const LatentTable *table, const vreal *size, Capture *capture) noexcept nogil:
    cdef int group
    capture.total_seen, capture.total_missed = splat(0), splat(0)
    for group in range(table.classes):
        capture.seen_size[group] = size[group] * capture.seen[group]
        capture.missed_size[group] = size[group] * capture.missed[group]
        capture.total_seen += capture.seen_size[group]
        capture.total_missed += capture.missed_size[group]


cdef inline vreal weigh_classes(const LatentTable *table, const Capture *capture, int cell,
                                vreal *weight) noexcept nogil:
    """How much of each class's size falls in a cell. Returns the total, which is never 0."""
    cdef const vreal *so_far = &capture.missed_size[0]
    cdef const vreal *odds
    cdef vreal total = splat(1e-290)
    cdef int at, group
    for at in range(table.first_member[cell], table.first_member[cell + 1]):
        odds = capture.odds[table.members[at]]
        for group in range(table.classes):
            weight[group] = so_far[group] * odds[group]
        so_far = weight
    for group in range(table.classes):
        weight[group] = so_far[group]
        total += weight[group]
    return total
