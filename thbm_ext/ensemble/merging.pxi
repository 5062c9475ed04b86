# What the ensemble does to a table before it fits it: it merges lists, and weighs the counts.
# docs/ensemble.md gives the reasons.
# Takes the table from ./lists.

# Two lists are merged if they surely share under this part of what chance would give.
cdef double LEAST_MEETING = 0.25
# The counts are weighed down until so few are on one list or on several, or on the smallest list.
cdef double ENOUGH_OF_A_KIND = 2000, ENOUGH_ON_A_LIST = 500

# Among the people who are on some other list, those on both of two lists.
cdef struct Meeting:
    double shared
    double by_chance  # 0 if the pair cannot be judged

cdef struct Merger:
    int first  # the members of each list
    int second
    Meeting meeting


cdef double upper_mean(double count) noexcept nogil:
    """The 95% point of Gamma(count + 1), to four digits, by Cornish and Fisher's expansion."""
    cdef double root = sqrt(count + 1), r = 1 / root
    if count == 0:
        return 2.995732273553991
    return (count + 1) + 1.6448536269514722 * root + 0.5685144846984714 + r * (
        -0.1962155 + r * (-0.03073527 + r * (0.01377076 + r * (-0.01256959 + r * 0.01082)))
    )


cdef int meet_in_pairs(const Cube *table, Meeting *meetings) noexcept nogil:
    """Fills in each pair in turn, and returns how many they are. No overlap, no judgement."""
    cdef double on[2][2]
    cdef double size[MOST_LISTS]
    cdef bint apart[MOST_LISTS]
    cdef double others, of_first, of_second
    cdef int lists = table.lists, pair = 0, first, second, pattern
    cdef bint overlap = False
    for first in range(lists):
        size[first] = people_on(table, bit_of(first, lists))
        apart[first] = size[first] == table.count[bit_of(first, lists)]
        overlap |= not apart[first]
    for first in range(lists):
        for second in range(first + 1, lists):
            memset(on, 0, sizeof(on))
            for pattern in range(1 << lists):
                if pattern & ~(bit_of(first, lists) | bit_of(second, lists)):
                    on[is_on(pattern, first, lists)][is_on(pattern, second, lists)] += (
                        table.count[pattern]
                    )
            others = on[0][0] + on[0][1] + on[1][0] + on[1][1]
            of_first = size[first] if apart[first] else on[1][0] + on[1][1]
            of_second = size[second] if apart[second] else on[0][1] + on[1][1]
            meetings[pair] = Meeting(
                on[1][1], of_first * of_second / others if overlap and others > 0 else 0
            )
            pair += 1
    return pair


cdef int find_pair_to_merge(const Meeting *meetings, int pairs) noexcept nogil:
    """Returns the first of those that meet least, or -1 if all meet enough."""
    cdef double least = LEAST_MEETING, ratio
    cdef int found = -1, pair
    for pair in range(pairs):
        if meetings[pair].by_chance > 0:
            ratio = upper_mean(meetings[pair].shared) / meetings[pair].by_chance
            if ratio < least:
                least, found = ratio, pair
    return found


cdef Cube *merge_lists(Arena *arena, Cube *table, Merger *mergers) except NULL nogil:
    """From sorted lists to sorted lists, so that ties fall alike in whatever order they came."""
    cdef Meeting meetings[MOST_PAIRS]
    cdef int places[MOST_LISTS]
    cdef int pair = find_pair_to_merge(meetings, meet_in_pairs(table, meetings))
    cdef int first = 0, second = pair + 1, which
    if pair < 0:
        return table
    while second >= table.lists:
        first += 1
        second += first + 1 - table.lists
    for which in range(table.lists):
        places[which] = first if which == second else which - (which > second)
    mergers[0] = Merger(table.members[first], table.members[second], meetings[pair])
    table = sort_lists(arena, move_lists(arena, table, places, table.lists - 1), 0)
    return merge_lists(arena, table, mergers + 1)


cdef double weigh_counts(const Cube *table) noexcept nogil:
    """Returns the weight of each person. No list may be empty."""
    cdef double single = 0, smallest = INFINITY, fewer
    cdef int which
    for which in range(table.lists):
        single += table.count[1 << which]
        smallest = min(smallest, people_on(table, 1 << which))
    fewer = min(single, people_on(table, -1) - single)
    return min(max(ENOUGH_OF_A_KIND / max(fewer, 1.0), ENOUGH_ON_A_LIST / smallest), 1.0)


def count_meetings(const double[::1] counts, double[:, ::1] meetings):
    cdef Memory memory = Memory()
    cdef const Cube *table = require_cube(&memory.arena, counts)
    require_stack(meetings, 2, table.lists * (table.lists - 1) // 2)
    meet_in_pairs(table, <Meeting *> &meetings[0, 0])


def pair_to_merge(const double[:, ::1] meetings):
    require_exactly("values to a pair", meetings.shape[1], 2)
    require_size("pairs", meetings.shape[0], 1, MOST_CELLS)
    cdef int pair = find_pair_to_merge(<const Meeting *> &meetings[0, 0], meetings.shape[0])
    return None if pair < 0 else pair


def merged_lists(const double[::1] counts):
    """Returns the members of each list that is left."""
    cdef Memory memory = Memory()
    cdef Merger mergers[MOST_LISTS]
    cdef Cube *table = drop_empty_lists(&memory.arena, require_cube(&memory.arena, counts))
    table = merge_lists(&memory.arena, sort_lists(&memory.arena, table, 0), mergers)
    return [table.members[which] for which in range(table.lists)]


def weight_of_counts(const double[::1] counts):
    cdef Memory memory = Memory()
    return weigh_counts(drop_empty_lists(&memory.arena, require_cube(&memory.arena, counts)))
