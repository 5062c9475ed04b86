# The Monte Carlo E-step for any number of lists: one sweep of the chains, a block at a time.
#
# Within a cell, the classes with one copier keep the ratio of their shares whatever P is, and count
# alike towards every P. So a chain draws them as one part, and the M-step divides that part's total
# among them in proportion.
# Takes the run from core/mcem; the model from ./overlaps, ./likelihood.

cdef enum:
    # A cell with few people is split person by person, which is cheaper than a binomial for each
    # part up to about this many people to a part.
    PEOPLE_PER_BINOMIAL = 6
    MOST_SINGLED_OUT = 48
    VECTORS_TO_LANES = LANES / WIDTH

# All that a chain remembers of its split: each list's failed and successful tries.
cdef struct Tries:
    double count[2][MOST_LISTS][BLOCK]

# One cell's parts, the independent class aside.
cdef struct Parts:
    int count
    int copier[MOST_LISTS]
    double share[MOST_LISTS]
    double people[MOST_LISTS]  # summed over the chains

cdef struct Sweep:
    # The block at hand. It comes first, so that no vector straddles two lines of the cache.
    double chance[2][MOST_LISTS][BLOCK]
    double unrecorded[2][MOST_LISTS + 1][BLOCK]  # by copier, 1 / the chance of the tries it hides
    double weight[MOST_LISTS + 1][BLOCK]  # of a part and all later ones
    double drawn[MOST_LISTS][BLOCK]
    double own_weight[BLOCK]
    double remaining[BLOCK]
    # Rows of a whole power of two would all compete for the same few lines of the cache.
    double uniforms[MOST_SINGLED_OUT][BLOCK + LANES]
    double share[MOST_SHARES]
    double unseen  # N - x0
    int draws
    Tries *blocks
    Parts *parts  # for each cell
    # Sums over the chains:
    Moments seen_chance
    double independent
    double chance_sum[2][MOST_LISTS]


cdef Sweep *new_sweep(Arena *arena, const Overlaps *table, int draws) except NULL nogil:
    cdef Sweep *sweep = <Sweep *> take(arena, sizeof(Sweep))
    sweep.draws = draws
    sweep.blocks = <Tries *> take(arena, count_chain_blocks(draws) * sizeof(Tries))
    sweep.parts = <Parts *> take(arena, (1 << table.lists) * sizeof(Parts))
    return sweep


cdef void gather_parts(const Overlaps *table, Sweep *sweep) noexcept nogil:
    cdef double share[MOST_LISTS + 1]
    cdef Parts *parts
    cdef int cell, at, copier
    for cell in range(table.occupied + 1):
        fill(share, 0, table.lists + 1)
        for at in range(table.first_way[cell], table.first_way[cell + 1]):
            share[table.copier[table.ways[at] // 2]] += sweep.share[table.ways[at] // 2]
        parts = &sweep.parts[cell]
        parts.count = 0
        for copier in range(1, table.lists + 1):
            if share[copier] > 0:
                parts.copier[parts.count], parts.share[parts.count] = copier, share[copier]
                parts.people[parts.count] = 0
                parts.count += 1


cdef void draw_chances(BitSource *source, const Overlaps *table, Tries *tries, Sweep *sweep,
                       int size) noexcept nogil:
    cdef int which, i
    # Nobody copies on the first list, so its failures follow the latest N.
    fill(tries.count[0][0], table.outcomes[0][0] + sweep.unseen, size)
    for which in range(table.lists):
        for i in range(size):
            tries.count[0][which][i] += 1
            tries.count[1][which][i] += 1
        draw_beta(source, tries.count[1][which], tries.count[0][which],
                  sweep.chance[1][which], sweep.chance[0][which], size)


cdef void split_by_person(BitSource *source, int people, int parts, Sweep *sweep,
                          int size) noexcept nogil:
    """Several vectors go together, so that one's sum need not wait for its last addition."""
    cdef vreal total[VECTORS_TO_LANES]
    cdef vreal threshold[VECTORS_TO_LANES]
    cdef vreal later[VECTORS_TO_LANES]
    cdef vreal here[VECTORS_TO_LANES]
    cdef int person, group, part, i, v
    for person in range(people):
        fill_uniform(source, sweep.uniforms[person], size)
    for group in range(size // LANES):
        i = group * LANES
        for v in range(VECTORS_TO_LANES):
            total[v], here[v] = reciprocal(load(&sweep.weight[0][i + v * WIDTH])), splat(people)
        for part in range(parts):
            for v in range(VECTORS_TO_LANES):
                threshold[v] = load(&sweep.weight[part + 1][i + v * WIDTH]) * total[v]
                later[v] = splat(0)
            for person in range(people):
                for v in range(VECTORS_TO_LANES):
                    later[v] = add_one_if(
                        less(load(&sweep.uniforms[person][i + v * WIDTH]), threshold[v]), later[v]
                    )
            for v in range(VECTORS_TO_LANES):
                store(&sweep.drawn[part][i + v * WIDTH], here[v] - later[v])
                here[v] = later[v]
        for v in range(VECTORS_TO_LANES):
            store(&sweep.remaining[i + v * WIDTH], here[v])


cdef inline const double *unrecorded_by(const Overlaps *table, Sweep *sweep, int cell,
                                        int part) noexcept nogil:
    cdef int copier = sweep.parts[cell].copier[part]
    return sweep.unrecorded[is_on(table.pattern[cell], copier % table.lists, table.lists)][copier]


cdef void split_cell(BitSource *source, const Overlaps *table, int cell, Sweep *sweep,
                     int size) noexcept nogil:
    """Moves people from `sweep.remaining` to each part's `sweep.drawn`."""
    cdef const Parts *parts = &sweep.parts[cell]
    cdef const double *unrecorded
    cdef double people = table.count[cell], share
    cdef int part, i
    fill(sweep.weight[parts.count], sweep.share[0], size)
    for part in range(parts.count - 1, -1, -1):
        unrecorded, share = unrecorded_by(table, sweep, cell, part), parts.share[part]
        for i in range(size):
            sweep.weight[part][i] = share * unrecorded[i] + sweep.weight[part + 1][i]
    if 0 < people <= min(PEOPLE_PER_BINOMIAL * parts.count, MOST_SINGLED_OUT):
        split_by_person(source, <int> people, parts.count, sweep, size)
        return
    for part in range(parts.count):
        unrecorded, share = unrecorded_by(table, sweep, cell, part), parts.share[part]
        for i in range(size):
            sweep.own_weight[i] = share * unrecorded[i]
        draw_binomial(source, sweep.remaining, sweep.own_weight, sweep.weight[part + 1],
                      sweep.drawn[part], size)
        for i in range(size):
            sweep.remaining[i] -= sweep.drawn[part][i]


cdef void count_tries(const Overlaps *table, int cell, Sweep *sweep, Tries *tries, int live,
                      int size) noexcept nogil:
    """Takes the tries that the cell's copiers hide from `tries`, and sums the chains' parts."""
    cdef Parts *parts = &sweep.parts[cell]
    cdef double *count
    cdef int part, which, i
    sweep.independent += ordered_sum(sweep.remaining, live)
    for part in range(parts.count):
        parts.people[part] += ordered_sum(sweep.drawn[part], live)
        for which in range(1, table.lists):
            if copies(table, parts.copier[part], which):
                count = tries.count[is_on(table.pattern[cell], which, table.lists)][which]
                for i in range(size):
                    count[i] -= sweep.drawn[part][i]


cdef void weigh_unrecorded(const Overlaps *table, Sweep *sweep, int size) noexcept nogil:
    cdef vreal inverse, product
    cdef int on, vector, which, i
    for on in range(2):
        for vector in range(size // WIDTH):
            i, product = vector * WIDTH, splat(1)
            for which in range(1, table.lists):
                # A chance of 0 at a supplied start must not make a weight infinite.
                inverse = reciprocal(larger(load(&sweep.chance[on][which][i]), splat(1e-27)))
                store(&sweep.unrecorded[on][which][i], inverse)
                product = product * inverse
            store(&sweep.unrecorded[on][table.lists][i], product)


cdef int split_table(BitSource *source, const Overlaps *table, Sweep *sweep, Tries *tries,
                     int live, Task *task) except -1 nogil:
    cdef int size = whole_lanes(live), cell, which, i
    weigh_unrecorded(table, sweep, size)
    round_at_random(source, sweep.unseen, sweep.remaining, size)
    for which in range(table.lists):
        fill(tries.count[1][which], table.outcomes[1][which], size)
        fill(tries.count[0][which], table.outcomes[0][which], size)
        for i in range(size):
            tries.count[0][which][i] += sweep.remaining[i]
    for cell in range(table.occupied, -1, -1):
        if cell < table.occupied:
            fill(sweep.remaining, table.count[cell], size)
        split_cell(source, table, cell, sweep, size)
        count_tries(table, cell, sweep, tries, live, size)
        spend(task, size // 4)
    # Beyond 2^53 people, rounding could leave a count below 0.
    for which in range(table.lists):
        for i in range(size):
            tries.count[0][which][i] = max(tries.count[0][which][i], 0.0)
    return 0


cdef void tally_chances(const Overlaps *table, Sweep *sweep, int live) noexcept nogil:
    cdef double share_of[MOST_LISTS + 1]
    cdef double seen[BLOCK]
    cdef vreal total
    cdef Place place
    cdef int group, vector, which, on
    fill(share_of, 0, table.lists + 1)
    for group in range(table.classes):
        share_of[table.copier[group]] += sweep.share[group]
    for vector in range(whole_lanes(live) // WIDTH):
        for which in range(table.lists):
            for on in range(2):
                place.chance[on][which] = load(&sweep.chance[on][which][vector * WIDTH])
        weigh_tries(table, &place)
        total = splat(0)
        for which in range(table.lists + 1):
            total = total + share_of[which] * place.seen[which]
        store(seen + vector * WIDTH, total)
    add_moments(&sweep.seen_chance, seen, live)
    for which in range(table.lists):
        for on in range(2):
            sweep.chance_sum[on][which] += ordered_sum(sweep.chance[on][which], live)


cdef int sweep_any_chains(BitSource *source, const Overlaps *table, Sweep *sweep, bint starting,
                          Task *task) except -1 nogil:
    """When `starting`, the chains keep the chances that `sweep` holds."""
    cdef int block, live
    gather_parts(table, sweep)
    sweep.independent = 0
    memset(&sweep.seen_chance, 0, sizeof(Moments))
    memset(sweep.chance_sum, 0, sizeof(sweep.chance_sum))
    for block in range(count_chain_blocks(sweep.draws)):
        # The chains that pad the last vector run along, and are left out of every sum.
        live = min(BLOCK, sweep.draws - block * BLOCK)
        if not starting:
            draw_chances(source, table, &sweep.blocks[block], sweep, whole_lanes(live))
            tally_chances(table, sweep, live)
        split_table(source, table, sweep, &sweep.blocks[block], live, task)
    return 0
