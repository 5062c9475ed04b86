# A table by pattern, and one order for its lists, whatever the order in which they were given.

cdef enum:
    # With more tied orders than this, lists are first told apart by the cells that they are in.
    MOST_ORDERS_TRIED = 120

cdef struct Cube:
    int lists
    int members[MOST_LISTS]  # the user's lists that each stands for, with the first in bit 0
    double *count  # by pattern; the unseen are 0

# A list's rank is how many lists come before it. Those that tie share one.
cdef struct Ranks:
    int of[MOST_LISTS]

cdef struct Sorting:
    const Cube *table
    int64_t *patterns  # of the cells, in the order in which counts are compared


cdef inline int bit_of(int which, int lists) noexcept nogil:
    return 1 << (lists - 1 - which)


cdef int64_t *new_patterns(Arena *arena, int lists) except NULL nogil:
    """Returns each cell's pattern, in the order of thbm.cells."""
    cdef int64_t *patterns = <int64_t *> take(arena, sizeof(int64_t) << lists)
    cdef int on, pattern, cell = 0
    for on in range(lists, 0, -1):
        for pattern in range((1 << lists) - 1, 0, -1):
            if count_lists(pattern) == on:
                patterns[cell] = pattern
                cell += 1
    return patterns


cdef Cube *new_cube(Arena *arena, int lists, const double *counts) except NULL nogil:
    """The counts are in the order of thbm.cells."""
    cdef Cube *table = <Cube *> take(arena, sizeof(Cube))
    cdef const int64_t *patterns = new_patterns(arena, lists)
    cdef int at
    table.lists, table.count = lists, take_doubles(arena, 1 << lists)
    for at in range(lists):
        table.members[at] = 1 << at
    for at in range((1 << lists) - 1):
        table.count[patterns[at]] = counts[at]
    return table


cdef Cube *require_cube(Arena *arena, const double[::1] counts) except NULL:
    cdef int lists = int(counts.shape[0]).bit_length()
    require_size("lists", lists, 2, MOST_LISTS)
    require_exactly("cells", counts.shape[0], (1 << lists) - 1)
    return new_cube(arena, lists, &counts[0])


cdef double people_on(const Cube *table, int bits) noexcept nogil:
    """Returns the people who are on any of these lists."""
    cdef double people = 0
    cdef int pattern
    for pattern in range(1 << table.lists):
        if pattern & bits:
            people += table.count[pattern]
    return people


cdef Cube *move_lists(Arena *arena, const Cube *table, const int *places,
                      int lists) except NULL nogil:
    """Returns a table of so many lists. Those that are given one place become one list."""
    cdef Cube *moved = <Cube *> take(arena, sizeof(Cube))
    cdef int pattern, which, target
    moved.lists, moved.count = lists, take_doubles(arena, 1 << lists)
    for which in range(table.lists):
        if places[which] >= 0:
            moved.members[places[which]] |= table.members[which]
    for pattern in range(1 << table.lists):
        if table.count[pattern] > 0:
            target = 0
            for which in range(table.lists):
                if is_on(pattern, which, table.lists):
                    target |= bit_of(places[which], lists)
            moved.count[target] += table.count[pattern]
    return moved


cdef Cube *drop_empty_lists(Arena *arena, const Cube *table) except NULL nogil:
    cdef int places[MOST_LISTS]
    cdef int lists = 0, which
    for which in range(table.lists):
        places[which] = lists if people_on(table, bit_of(which, table.lists)) > 0 else -1
        lists += places[which] >= 0
    return move_lists(arena, table, places, lists)


cdef bint split_ties(Ranks *ranks, const uint64_t *keys, int lists) noexcept nogil:
    """Orders the lists of one rank by their keys. Returns whether that told any apart."""
    cdef Ranks before = ranks[0]
    cdef bint split = False
    cdef int which, other
    for which in range(lists):
        for other in range(lists):
            if before.of[other] == before.of[which] and keys[other] < keys[which]:
                ranks.of[which] += 1
                split = True
    return split


cdef int count_tied_orders(const Ranks *ranks, int lists) noexcept nogil:
    cdef int tied[MOST_LISTS]
    cdef int orders = 1, which
    memset(tied, 0, sizeof(tied))
    for which in range(lists):
        tied[ranks.of[which]] += 1
        orders *= tied[ranks.of[which]]
    return orders


cdef bint split_by_cells(const Cube *table, Ranks *ranks) noexcept nogil:
    """A list's key is a hash of its cells, each known by its count and the ranks of its lists."""
    cdef uint64_t keys[MOST_LISTS]
    cdef uint64_t kind
    cdef int lists = table.lists, pattern, which
    memset(keys, 0, sizeof(keys))
    for pattern in range(1 << lists):
        if table.count[pattern] > 0:
            kind = 0
            for which in range(lists):
                kind += <uint64_t> is_on(pattern, which, lists) << 4 * ranks.of[which]
            kind = scramble(scramble(kind) + <uint64_t> table.count[pattern])
            for which in range(lists):
                keys[which] += is_on(pattern, which, lists) * kind
    return split_ties(ranks, keys, lists)


cdef double compare_orders(const Sorting *sorting, const Ranks *first,
                           const Ranks *second) noexcept nogil:
    """Returns the first difference between the counts that the two orders give."""
    cdef int lists = sorting.table.lists, cell, which, of_first, of_second
    cdef const double *count = sorting.table.count
    for cell in range((1 << lists) - 1):
        of_first = of_second = 0
        for which in range(lists):
            of_first = 2 * of_first + is_on(sorting.patterns[cell], first.of[which], lists)
            of_second = 2 * of_second + is_on(sorting.patterns[cell], second.of[which], lists)
        if count[of_first] != count[of_second]:
            return count[of_first] - count[of_second]
    return 0


cdef Ranks break_ties(const Sorting *sorting, Ranks ranks, bint quick) noexcept nogil:
    """Returns the order with the greatest counts. If `quick`, it takes each tie's first choice."""
    cdef Ranks probes[MOST_LISTS]
    cdef Ranks choice, best = ranks
    cdef int lists = sorting.table.lists, tied = lists, tried = 0, which, other
    while count_tied_orders(&ranks, lists) > MOST_ORDERS_TRIED:
        if not split_by_cells(sorting.table, &ranks):
            break
    for which in range(lists):
        for other in range(which):
            if ranks.of[other] == ranks.of[which]:
                tied = min(tied, ranks.of[which])
    if tied == lists:
        return ranks
    for which in range(lists):
        if ranks.of[which] != tied:
            continue
        for other in range(lists):
            choice.of[other] = ranks.of[other] + (ranks.of[other] == tied and other != which)
        probes[tried] = break_ties(sorting, choice, True)
        if quick:
            return probes[0]
        # Two choices that can lead to one table are alike by symmetry, so one of them will do.
        for other in range(tried):
            if compare_orders(sorting, &probes[other], &probes[tried]) == 0:
                break
        else:
            choice = break_ties(sorting, choice, False)
            if tried == 0 or compare_orders(sorting, &choice, &best) > 0:
                best = choice
            tried += 1
    return best


cdef int rank_lists(Arena *arena, const Cube *table, int first, Ranks *ranks) except -1 nogil:
    """From the smallest list to the largest, after those that have members among `first`."""
    cdef Sorting sorting = Sorting(table, new_patterns(arena, table.lists))
    cdef uint64_t keys[MOST_LISTS]
    cdef int which
    memset(ranks, 0, sizeof(Ranks))
    for which in range(table.lists):
        keys[which] = <uint64_t> people_on(table, bit_of(which, table.lists))
        keys[which] |= <uint64_t> (table.members[which] & first == 0) << 63
    split_ties(ranks, keys, table.lists)
    ranks[0] = break_ties(&sorting, ranks[0], False)
    return 0


cdef Cube *sort_lists(Arena *arena, const Cube *table, int first) except NULL nogil:
    cdef Ranks ranks
    rank_lists(arena, table, first, &ranks)
    return move_lists(arena, table, ranks.of, table.lists)


def sorted_order(const double[::1] counts, int first=0):
    """Returns the lists' positions in that order. `first` has the table's first list in bit 0."""
    cdef Memory memory = Memory()
    cdef const Cube *table = require_cube(&memory.arena, counts)
    cdef Ranks ranks
    rank_lists(&memory.arena, table, first, &ranks)
    places = [ranks.of[which] for which in range(table.lists)]
    return tuple([places.index(place) for place in range(table.lists)])
