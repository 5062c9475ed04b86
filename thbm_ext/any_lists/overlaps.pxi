# A table of any number of lists, as its occupied cells and the ways in which people reach them.
#
# Class 0 is the independent one. Then comes one for each pair i < j, in which list j copies list i,
# and beyond two lists one in which all copy the first. A way is a class and what it copies: way
# 2 c copies a miss, and way 2 c + 1 a capture. The independent class has only way 0.

cdef enum:
    MOST_SHARES = 68
    MOST_WAYS = 2 * MOST_SHARES
    # A position has an axis for the logarithm of each class's size, and then for each logit P.
    MOST_AXES = MOST_SHARES + MOST_LISTS

cdef struct Overlaps:
    int lists
    int classes
    int axes
    # The list that copies: 0 for the independent class, and `lists` for the one in which all do.
    int copier[MOST_SHARES]
    int original[MOST_SHARES]
    double class_prior[MOST_SHARES]
    double outcome_prior[2][MOST_LISTS]  # for a miss, and for a capture
    double most_unseen
    double observed
    double outcomes[2][MOST_LISTS]  # the people observed who are off each list, and on it
    double perfect_fit  # the log-likelihood of the table's own proportions
    # The occupied cells. After them stands the cell of the unseen, with a count of 0.
    int occupied
    double *count
    int *pattern
    int *first_way  # where a cell's ways start in `ways`, and the last cell's end
    uint8_t *ways


cdef inline bint copies(const Overlaps *table, int copier, int which) noexcept nogil:
    return which > 0 and (copier == which or copier == table.lists)


cdef inline int count_classes(int lists) noexcept nogil:
    return 1 + lists * (lists - 1) // 2 + (lists > 2)


cdef int require_classes(const int64_t[::1] patterns, const double[::1] class_prior) except -1:
    """Returns the number of lists."""
    cdef int lists = require_patterns(patterns)
    require_exactly("weights of classes", class_prior.shape[0], count_classes(lists))
    return lists


cdef Overlaps *new_overlaps(Arena *arena, int lists, const double *class_prior) except NULL nogil:
    """With uniform priors on the P, and no bound."""
    cdef Overlaps *table = <Overlaps *> take(arena, sizeof(Overlaps))
    cdef int cells = 1 << lists, group = 1, first, second
    for first in range(lists):
        for second in range(first + 1, lists):
            table.original[group], table.copier[group] = first, second
            group += 1
    if lists > 2:
        table.copier[group] = lists
    table.lists, table.classes = lists, count_classes(lists)
    table.axes = table.classes + lists
    for group in range(table.classes):
        table.class_prior[group] = class_prior[group]
    fill(table.outcome_prior[0], 1, lists)
    fill(table.outcome_prior[1], 1, lists)
    table.most_unseen = INFINITY
    table.count = take_doubles(arena, cells)
    table.pattern = <int *> take(arena, cells * sizeof(int))
    table.first_way = <int *> take(arena, (cells + 1) * sizeof(int))
    table.ways = <uint8_t *> take(arena, cells * table.classes)
    return table


cdef void set_cell(Overlaps *table, int cell, int pattern, double count) noexcept nogil:
    cdef int end = table.first_way[cell] + 1, lists = table.lists, group, copied
    cdef bint reaches
    table.count[cell], table.pattern[cell] = count, pattern
    table.ways[end - 1] = 0
    for group in range(1, table.classes):
        copied = is_on(pattern, table.original[group], lists)
        if table.copier[group] == lists:
            reaches = pattern == 0 or pattern == (1 << lists) - 1
        else:
            reaches = copied == is_on(pattern, table.copier[group], lists)
        if reaches:
            table.ways[end] = 2 * group + copied
            end += 1
    table.first_way[cell + 1] = end


cdef void load_table(Overlaps *table, const double *counts, const int64_t *patterns) noexcept nogil:
    cdef int cell, which
    table.occupied, table.observed, table.perfect_fit = 0, 0, 0
    memset(table.outcomes, 0, sizeof(table.outcomes))
    for cell in range((1 << table.lists) - 1):
        if counts[cell] > 0:
            set_cell(table, table.occupied, patterns[cell], counts[cell])
            table.occupied += 1
            table.observed += counts[cell]
            for which in range(table.lists):
                table.outcomes[is_on(patterns[cell], which, table.lists)][which] += counts[cell]
    set_cell(table, table.occupied, 0, 0)
    for cell in range(table.occupied):
        table.perfect_fit += table.count[cell] * first_lane(
            log_ratio(splat(table.count[cell]), splat(table.observed))
        )


cdef Overlaps *new_default_overlaps(Arena *arena, int lists, const double *counts,
                                    const int64_t *patterns) except NULL nogil:
    """The pairs' classes share a prior weight of 3."""
    cdef double class_prior[MOST_SHARES]
    fill(class_prior, 6.0 / (lists * (lists - 1)), MOST_SHARES)
    class_prior[0] = class_prior[count_classes(lists) - 1] = 1
    cdef Overlaps *table = new_overlaps(arena, lists, class_prior)
    load_table(table, counts, patterns)
    return table


cdef inline int work_of_a_gradient(const Overlaps *table) noexcept nogil:
    return 1 + (table.first_way[table.occupied] + table.axes * table.axes) // 100
