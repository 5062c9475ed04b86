# The moves that split the people among the classes, and draw the rest given that split.
# Takes states and moves from core/chains; the model from ./mixture.

cdef enum:
    CELLS_TO_A_BLOCK = BLOCK / CHAINS
    # The rows of a tally: the people of one class who are seen, unseen, and on each list.
    SEEN_ROW = 0
    UNSEEN_ROW = 1
    FIRST_LIST_ROW = 2

cdef struct ClassSplit:
    double tally[MOST_LATENT_CLASSES][FIRST_LIST_ROW + MOST_LISTS][CHAINS]
    # The block at hand: each class's weight, and that of all the later classes.
    double weight[MOST_LATENT_CLASSES][BLOCK]
    double later[MOST_LATENT_CLASSES][BLOCK]


cdef void weigh_block(const LatentTable *table, const Capture *captures, int first_cell, int cells,
                      ClassSplit *split) noexcept nogil:
    cdef vreal weight[MOST_LATENT_CLASSES]
    cdef vreal later
    cdef int cell, vector, group, at
    for cell in range(cells):
        for vector in range(CHAIN_VECTORS):
            weigh_classes(table, &captures[vector], first_cell + cell, weight)
            at, later = cell * CHAINS + vector * WIDTH, splat(0)
            for group in range(table.classes - 1, -1, -1):
                store(&split.weight[group][at], weight[group])
                store(&split.later[group][at], later)
                later += weight[group]


cdef inline void add_to_row(double *row, const double *people) noexcept nogil:
    cdef int vector
    for vector in range(CHAIN_VECTORS):
        store(row + vector * WIDTH, load(row + vector * WIDTH) + load(people + vector * WIDTH))


cdef void tally_people(const LatentTable *table, int cell, int group, const double *people,
                       ClassSplit *split) noexcept nogil:
    cdef int at
    add_to_row(split.tally[group][SEEN_ROW if cell < table.occupied else UNSEEN_ROW], people)
    for at in range(table.first_member[cell], table.first_member[cell + 1]):
        add_to_row(split.tally[group][FIRST_LIST_ROW + table.members[at]], people)


cdef void split_block(BitSource *source, const LatentTable *table, int first_cell, int cells,
                      double *remaining, ClassSplit *split) noexcept nogil:
    cdef double drawn[BLOCK]
    cdef vreal most
    cdef int size = cells * CHAINS, group, cell, vector, at
    for group in range(table.classes):
        if group < table.classes - 1:
            draw_binomial(source, remaining, split.weight[group], split.later[group], drawn, size)
        else:
            memcpy(drawn, remaining, size * sizeof(double))
        for cell in range(cells):
            tally_people(table, first_cell + cell, group, drawn + cell * CHAINS, split)
        most = splat(0)
        for vector in range(size // WIDTH):
            at = vector * WIDTH
            store(remaining + at, load(remaining + at) - load(drawn + at))
            most = larger(most, load(remaining + at))
        if not any_lane(less(splat(0), most)):
            return


cdef int split_people(Chains *chains, const LatentTable *table, const Capture *captures,
                      ClassSplit *split, Task *task) except -1 nogil:
    cdef double remaining[BLOCK]
    cdef int first_cell = 0, cells, cell, vector, group
    for group in range(table.classes):
        memset(split.tally[group], 0, (FIRST_LIST_ROW + table.lists) * CHAINS * sizeof(double))
    while first_cell <= table.occupied:
        cells = min(CELLS_TO_A_BLOCK, table.occupied + 1 - first_cell)
        for cell in range(cells):
            fill(remaining + cell * CHAINS, table.count[first_cell + cell], CHAINS)
        if first_cell + cells > table.occupied:
            for vector in range(CHAIN_VECTORS):
                store(remaining + (cells - 1) * CHAINS + vector * WIDTH,
                      state_of(chains, vector).unseen)
        weigh_block(table, captures, first_cell, cells, split)
        split_block(&chains.source, table, first_cell, cells, remaining, split)
        first_cell += cells
        spend(task, 2 * cells * table.classes)
    return 0


cdef inline vreal people_in(const ClassSplit *split, int group, int first) noexcept nogil:
    return load(&split.tally[group][SEEN_ROW][first]) + load(&split.tally[group][UNSEEN_ROW][first])


cdef void draw_shares(Chains *chains, int classes, const ClassSplit *split) noexcept nogil:
    """Their logarithms take the place of the extents."""
    cdef double later[MOST_LATENT_CLASSES][CHAINS]
    cdef double shapes[2][CHAINS]
    cdef double gammas[2][CHAINS]
    cdef double uniforms[CHAINS]
    cdef vreal total, log_odds, log_taken
    cdef vreal *log_share
    cdef int vector, first, group
    for vector in range(CHAIN_VECTORS):
        total, state_of(chains, vector).position[0] = state_of(chains, vector).given, splat(0)
        for group in range(classes - 1, 0, -1):
            total += people_in(split, group, vector * WIDTH)
            store(&later[group - 1][vector * WIDTH], total)
    for group in range(classes - 1):
        for vector in range(CHAIN_VECTORS):
            first = vector * WIDTH
            store(&shapes[0][first], 1.0 + people_in(split, group, first))
            store(&shapes[1][first], 1.0 + load(&later[group][first]))
        draw_gamma(&chains.source, shapes[0], gammas[0], 2 * CHAINS)
        fill_uniform(&chains.source, uniforms, CHAINS)
        for vector in range(CHAIN_VECTORS):
            first, log_share = vector * WIDTH, state_of(chains, vector).position + group
            # A Gamma(a) variate is a Gamma(a + 1) variate times U^(1 / a).
            log_odds = log_ratio(load(&gammas[0][first]), load(&gammas[1][first])) - (
                logarithm(load(uniforms + first)) / load(&later[group][first])
            )
            log_taken = log_logistic(log_odds)
            log_share[1] = log_share[0] + (log_taken - log_odds)
            log_share[0] += log_taken


cdef void draw_logits(Chains *chains, const LatentTable *table,
                      const ClassSplit *split) noexcept nogil:
    cdef double shapes[2][CHAINS]
    cdef double gammas[2][CHAINS]
    cdef vreal caught
    cdef int group, which, vector, first
    for group in range(table.classes):
        for which in range(table.lists):
            for vector in range(CHAIN_VECTORS):
                first = vector * WIDTH
                caught = load(&split.tally[group][FIRST_LIST_ROW + which][first])
                store(&shapes[0][first], 1.0 + caught)
                store(&shapes[1][first], 1.0 + (people_in(split, group, first) - caught))
            draw_gamma(&chains.source, shapes[0], gammas[0], 2 * CHAINS)
            for vector in range(CHAIN_VECTORS):
                logits_of(table, state_of(chains, vector).position, which)[group] = log_ratio(
                    load(&gammas[0][vector * WIDTH]), load(&gammas[1][vector * WIDTH])
                )
