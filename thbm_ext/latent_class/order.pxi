# Metropolis moves of the classes' order and of the concentration, given the split. The shares and
# chances are integrated out, since empty classes' shares would hold the concentration in place.
# Takes states and moves from core/chains; the model from ./mixture, ./sticks, ./gibbs.

cdef void swap_tallies(vmask mask, int lists, int group, int partner, int first,
                       ClassSplit *split) noexcept nogil:
    cdef vreal own, other
    cdef int row
    for row in range(FIRST_LIST_ROW + lists):
        own, other = load(&split.tally[group][row][first]), load(&split.tally[partner][row][first])
        store(&split.tally[group][row][first], choose(mask, other, own))
        store(&split.tally[partner][row][first], choose(mask, own, other))


cdef void swap_neighbours(Chains *chains, const LatentTable *table,
                          ClassSplit *split) noexcept nogil:
    """From the last class to the first, so that a large one can come to the front in one pass."""
    cdef double uniforms[MOST_LATENT_CLASSES][CHAINS]
    cdef vreal concentration, own, other, later, odds
    cdef int classes = table.classes, vector, first, group
    fill_uniform(&chains.source, uniforms[0], (classes - 1) * CHAINS)
    for vector in range(CHAIN_VECTORS):
        first, concentration, later = vector * WIDTH, state_of(chains, vector).given, splat(0)
        for group in range(classes - 2, -1, -1):
            own, other = people_in(split, group, first), people_in(split, group + 1, first)
            # The factors of log_prior_of_order that the swap changes.
            odds = (concentration + (later + other)) / (concentration + (later + own))
            if group == classes - 2:
                odds *= exponential(log_factorial_change(own, concentration)
                                    - log_factorial_change(other, concentration))
            swap_tallies(less(load(&uniforms[group][first]), odds), table.lists, group, group + 1,
                         first, split)
            later += people_in(split, group + 1, first)


cdef void move_concentration(Chains *chains, const LatentTable *table, double reach, int partner,
                             ClassSplit *split) noexcept nogil:
    """Moves its log by up to `reach`, and swaps the last class with `partner`, or with itself."""
    cdef double uniforms[2][CHAINS]
    cdef vreal people[MOST_LATENT_CLASSES]
    cdef vreal value, proposed, gain
    cdef vmask accepted
    cdef int last = table.classes - 1, vector, first, group
    fill_uniform(&chains.source, uniforms[0], 2 * CHAINS)
    for vector in range(CHAIN_VECTORS):
        first, value = vector * WIDTH, state_of(chains, vector).given
        proposed = value * exponential(reach * (2.0 * load(&uniforms[0][first]) - 1.0))
        for group in range(table.classes):
            people[group] = people_in(split, group, first)
        gain = -log_prior_of_order(table.classes, people, value)
        people[partner], people[last] = people[last], people[partner]
        gain += log_prior_of_order(table.classes, people, proposed)
        # Below this lies under 1e-22 of the prior, and log shares would overflow.
        accepted = less(splat(1e-90), proposed) & less(logarithm(load(&uniforms[1][first])), gain)
        state_of(chains, vector).given = choose(accepted, proposed, value)
        swap_tallies(accepted, table.lists, partner, last, first, split)


cdef void reorder_classes(Chains *chains, const LatentTable *table,
                          ClassSplit *split) noexcept nogil:
    cdef double uniforms[LANES]
    cdef int last = table.classes - 1
    fill_uniform(&chains.source, uniforms, LANES)
    # A large last class and a high concentration hold each other in place, so they move together.
    move_concentration(chains, table, 4, <int> (uniforms[0] * last), split)
    swap_neighbours(chains, table, split)
    # Long steps suit the prior's tail, which is all there is while one class is occupied.
    move_concentration(chains, table, 8, last, split)
    move_concentration(chains, table, 2, last, split)
