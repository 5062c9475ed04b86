# The Monte Carlo E-step: one sweep of the chains, a block at a time.
# Takes the run from core/mcem; the model from ./table, ./chances.

# Classes 2 and 3 weigh on cells 111 and 000 in the ratio alpha2 : alpha3 whatever P is, and count
# alike towards every P. So chains draw them as one class, and only the grand total is split.
cdef enum:
    PART_INDEPENDENT, PART_1, PART_2_OR_3, PART_4
    PARTS

# All that a chain remembers of its split: the successes and failures behind P2 and P3.
cdef struct ChainBlock:
    double m2[BLOCK]
    double n2[BLOCK]
    double m3[BLOCK]
    double n3[BLOCK]

cdef struct Captures:
    double caught[LISTS][BLOCK]
    double missed[LISTS][BLOCK]

cdef struct Split:
    double independent[SEEN_CELLS][BLOCK]  # y[cell, 0] of the six cells with two parts
    double all_lists[PARTS][BLOCK]  # y[111]
    double no_list[PARTS][BLOCK]  # y[000]

# Sums over the chains of everything that an M-step needs.
cdef struct Tally:
    double class_count[CLASSES]  # without y[000, 4]
    double merged_count
    double unseen_copiers  # y[000, 4]
    double caught[LISTS]
    double missed[LISTS]
    double log_missed_first
    Moments seen_chance
    Moments seen_copiers  # y[111, 4]
    Moments other_unseen  # x000 - y[000, 4]

cdef struct ChainState:
    const double *counts
    double unseen  # N - x0
    double share[CLASSES]
    bint paper_variant


cdef void draw_capture_probability(BitSource *source, bint paper_variant, const double *successes,
                                   const double *failures, double *caught, double *missed,
                                   int size) noexcept nogil:
    cdef double a[BLOCK]
    cdef double b[BLOCK]
    cdef int i
    if paper_variant:
        for i in range(size):
            a[i] = max(2 * successes[i], 0.5)
            b[i] = max(2 * failures[i], 0.5)
    else:
        for i in range(size):
            a[i] = successes[i] + 1
            b[i] = failures[i] + 1
    draw_beta(source, a, b, caught, missed, size)


cdef void draw_capture_probabilities(BitSource *source, const ChainState *state,
                                     const ChainBlock *chains, Captures *captures,
                                     int size) noexcept nogil:
    cdef const double *x = state.counts
    cdef double m1[BLOCK]
    cdef double n1[BLOCK]
    fill(m1, list_total(x, LIST_1), size)
    fill(n1, x[CELL_011] + x[CELL_010] + x[CELL_001] + state.unseen, size)
    draw_capture_probability(source, state.paper_variant, m1, n1,
                             captures.caught[LIST_1], captures.missed[LIST_1], size)
    draw_capture_probability(source, state.paper_variant, chains.m2, chains.n2,
                             captures.caught[LIST_2], captures.missed[LIST_2], size)
    draw_capture_probability(source, state.paper_variant, chains.m3, chains.n3,
                             captures.caught[LIST_3], captures.missed[LIST_3], size)


cdef void split_mixed_cell(BitSource *source, const ChainState *state, int cell, int copiers,
                           const double *outcome, Split *split, int size) noexcept nogil:
    """`outcome` is an independent person's chance of what the `copiers` get by copying."""
    cdef double trials[BLOCK]
    cdef double independent[BLOCK]
    cdef double copying[BLOCK]
    cdef int i
    fill(trials, state.counts[cell], size)
    fill(copying, state.share[copiers], size)
    for i in range(size):
        independent[i] = state.share[INDEPENDENT] * outcome[i]
    draw_binomial(source, trials, independent, copying, split.independent[cell], size)


cdef void split_unanimous_cell(BitSource *source, const ChainState *state, const double *trials,
                               const double *second, const double *third, double *parts,
                               int size) noexcept nogil:
    """Cell 111 with (P2, P3) as `second` and `third`, or cell 000 with (Q2, Q3)."""
    cdef double weights[PARTS][BLOCK]
    cdef int i
    for i in range(size):
        weights[PART_INDEPENDENT][i] = state.share[INDEPENDENT] * second[i] * third[i]
        weights[PART_1][i] = state.share[ALPHA_1] * third[i]
        weights[PART_2_OR_3][i] = (state.share[ALPHA_2] + state.share[ALPHA_3]) * second[i]
        weights[PART_4][i] = state.share[ALPHA_4]
    draw_multinomial(source, trials, &weights[0][0], parts, PARTS, size)


cdef void split_cells(BitSource *source, const ChainState *state, const Captures *captures,
                      Split *split, int size) noexcept nogil:
    cdef const double *p2 = captures.caught[LIST_2]
    cdef const double *p3 = captures.caught[LIST_3]
    cdef const double *q2 = captures.missed[LIST_2]
    cdef const double *q3 = captures.missed[LIST_3]
    cdef double trials[BLOCK]
    fill(trials, state.counts[CELL_111], size)
    split_unanimous_cell(source, state, trials, p2, p3, &split.all_lists[0][0], size)
    split_mixed_cell(source, state, CELL_110, ALPHA_1, p2, split, size)
    split_mixed_cell(source, state, CELL_101, ALPHA_3, p3, split, size)
    split_mixed_cell(source, state, CELL_011, ALPHA_2, p3, split, size)
    split_mixed_cell(source, state, CELL_100, ALPHA_2, q3, split, size)
    split_mixed_cell(source, state, CELL_010, ALPHA_3, q3, split, size)
    split_mixed_cell(source, state, CELL_001, ALPHA_1, q2, split, size)
    round_at_random(source, state.unseen, trials, size)
    split_unanimous_cell(source, state, trials, q2, q3, &split.no_list[0][0], size)


cdef void count_outcomes(const double *x, const Split *y, ChainBlock *chains,
                         int size) noexcept nogil:
    cdef double known_m2 = x[CELL_011] + x[CELL_010], known_n2 = x[CELL_100] + x[CELL_101]
    cdef double known_m3 = x[CELL_001], known_n3 = x[CELL_110]
    cdef int i
    for i in range(size):
        chains.m2[i] = (
            known_m2 + y.independent[CELL_110][i]
            + y.all_lists[PART_INDEPENDENT][i] + y.all_lists[PART_2_OR_3][i]
        )
        chains.n2[i] = (
            known_n2 + y.independent[CELL_001][i]
            + y.no_list[PART_INDEPENDENT][i] + y.no_list[PART_2_OR_3][i]
        )
        chains.m3[i] = (
            known_m3 + y.independent[CELL_011][i] + y.independent[CELL_101][i]
            + y.all_lists[PART_INDEPENDENT][i] + y.all_lists[PART_1][i]
        )
        chains.n3[i] = (
            known_n3 + y.independent[CELL_100][i] + y.independent[CELL_010][i]
            + y.no_list[PART_INDEPENDENT][i] + y.no_list[PART_1][i]
        )


cdef void tally_split(const double *counts, const Split *y, int live, Tally *tally) noexcept nogil:
    cdef double independent
    cdef int cell, group
    for cell in range(CELL_110, SEEN_CELLS):
        independent = ordered_sum(y.independent[cell], live)
        tally.class_count[INDEPENDENT] += independent
        for group in range(ALPHA_1, ALPHA_4):
            if can_reach(group, cell):
                tally.class_count[group] += live * counts[cell] - independent
    tally.class_count[INDEPENDENT] += unanimous_total(y, PART_INDEPENDENT, live)
    tally.class_count[ALPHA_1] += unanimous_total(y, PART_1, live)
    tally.merged_count += unanimous_total(y, PART_2_OR_3, live)
    tally.class_count[ALPHA_4] += ordered_sum(y.all_lists[PART_4], live)
    tally.unseen_copiers += ordered_sum(y.no_list[PART_4], live)


cdef inline double unanimous_total(const Split *y, int part, int live) noexcept nogil:
    return ordered_sum(y.all_lists[part], live) + ordered_sum(y.no_list[part], live)


cdef void tally_for_regularised(const ChainState *state, const Captures *captures, int live,
                                Tally *tally) noexcept nogil:
    cdef double seen[BLOCK]
    cdef double beta = state.share[INDEPENDENT], alpha1 = state.share[ALPHA_1]
    cdef double alpha23 = state.share[ALPHA_2] + state.share[ALPHA_3], p2, p3
    cdef int i
    for i in range(live):
        p2 = captures.caught[LIST_2][i]
        p3 = captures.caught[LIST_3][i]
        seen[i] = captures.caught[LIST_1][i] + captures.missed[LIST_1][i] * (
            beta * (p2 + captures.missed[LIST_2][i] * p3) + alpha1 * p3 + alpha23 * p2
        )
    add_moments(&tally.seen_chance, seen, live)


cdef void tally_for_paper(const Captures *captures, const Split *y, int live,
                          Tally *tally) noexcept nogil:
    cdef double values[BLOCK]
    cdef vreal odds
    cdef int vector, i
    for vector in range(whole_lanes(live) // WIDTH):
        i = vector * WIDTH
        odds = load(&captures.caught[LIST_1][i]) / load(&captures.missed[LIST_1][i])
        store(values + i, log_one_plus(odds))
    tally.log_missed_first -= ordered_sum(values, live)
    for i in range(live):
        values[i] = (
            y.no_list[PART_INDEPENDENT][i] + y.no_list[PART_1][i] + y.no_list[PART_2_OR_3][i]
        )
    add_moments(&tally.other_unseen, values, live)
    add_moments(&tally.seen_copiers, y.all_lists[PART_4], live)


cdef int start_chains(BitSource *source, const ChainState *state, const Parameters *start,
                      ChainBlock *chains, int draws, Task *task) except -1 nogil:
    """One split at the start's own capture probabilities."""
    cdef Captures captures
    cdef Split split
    cdef int which, block, size
    for which in range(LISTS):
        fill(captures.caught[which], first_lane(start.caught[which]), BLOCK)
        fill(captures.missed[which], first_lane(start.missed[which]), BLOCK)
    for block in range(count_chain_blocks(draws)):
        size = whole_lanes(min(BLOCK, draws - block * BLOCK))
        split_cells(source, state, &captures, &split, size)
        count_outcomes(state.counts, &split, &chains[block], size)
        spend(task, size)
    return 0


cdef int sweep_chains(BitSource *source, const ChainState *state, ChainBlock *chains, int draws,
                      Tally *tally, Task *task) except -1 nogil:
    cdef Captures captures
    cdef Split split
    cdef double class_2
    cdef int block, live, size, which
    memset(tally, 0, sizeof(Tally))
    for block in range(count_chain_blocks(draws)):
        # The chains that pad the last vector run along, and are left out of every sum.
        live = min(BLOCK, draws - block * BLOCK)
        size = whole_lanes(live)
        draw_capture_probabilities(source, state, &chains[block], &captures, size)
        split_cells(source, state, &captures, &split, size)
        count_outcomes(state.counts, &split, &chains[block], size)
        tally_split(state.counts, &split, live, tally)
        for which in range(LISTS):
            tally.caught[which] += ordered_sum(captures.caught[which], live)
            tally.missed[which] += ordered_sum(captures.missed[which], live)
        if state.paper_variant:
            tally_for_paper(&captures, &split, live, tally)
        else:
            tally_for_regularised(state, &captures, live, tally)
        spend(task, size)
    class_2 = draw_one_binomial(source, tally.merged_count, state.share[ALPHA_2],
                                state.share[ALPHA_3])
    tally.class_count[ALPHA_2] += class_2
    tally.class_count[ALPHA_3] += tally.merged_count - class_2
    return 0
