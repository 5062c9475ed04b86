# The latent class model's chains: where they start, one sweep, and what is kept of it.

cdef enum:
    # Nothing that is kept depends on the classes' labels.
    KEPT_UNSEEN = 0
    KEPT_LOG_LIKELIHOOD = 1
    KEPT_OCCUPIED = 2
    KEPT_LARGEST = 3
    KEPT_VALUES = 4

cdef enum:
    SWEEPS_AT_THE_START = 20
    MOST_CLASS_LEAPS = 10000

cdef struct LatentChains:
    LatentTable *table
    BitSource source
    Mixture mixtures[CHAIN_VECTORS]
    Capture captures[CHAIN_VECTORS]  # always those of the mixtures
    ClassSplit split
    Flight flight
    double normals[MOST_LATENT_CLASSES * (1 + MOST_LISTS) * CHAINS]
    double step


cdef inline UnseenProposal aim_for(const LatentTable *table, const Capture *capture) noexcept nogil:
    return aim_at_unseen(
        table.observed, table.most_unseen, capture.total_seen, capture.total_missed
    )


cdef int redraw_given_unseen(LatentChains *chains, Job job) except -1 nogil:
    cdef const LatentTable *table = chains.table
    cdef int vector
    split_people(&chains.source, table, chains.mixtures, chains.captures, &chains.split, job)
    reorder_classes(&chains.source, table, &chains.split, chains.mixtures)
    draw_shares(&chains.source, table.classes, &chains.split, chains.mixtures)
    draw_logits(&chains.source, table, &chains.split, chains.mixtures)
    for vector in range(CHAIN_VECTORS):
        find_capture(table, &chains.mixtures[vector], &chains.captures[vector])
    return job.spend(table.classes * table.lists * 4)


cdef double fly_classes(LatentChains *chains, int leaps, Job job) except -1 nogil:
    """One Hamiltonian move of every chain. Returns the mean chance that it was accepted."""
    cdef const LatentTable *table = chains.table
    cdef Flight *flight = &chains.flight
    cdef Mixture *mixture
    cdef Capture *capture
    cdef double uniforms[4][CHAINS]
    cdef double shapes[CHAINS]
    cdef double total_seen[CHAINS]
    cdef double accepted[CHAINS]
    cdef vreal gain, log_weight
    cdef vmask possible, lands
    cdef int vector, first
    fill(shapes, table.observed, CHAINS)
    draw_gamma(&chains.source, shapes, total_seen, CHAINS)
    fill_normal(&chains.source, chains.normals, table.classes * (1 + table.lists) * CHAINS)
    fill_uniform(&chains.source, uniforms[0], 4 * CHAINS)
    for vector in range(CHAIN_VECTORS):
        first, mixture, capture = vector * WIDTH, &chains.mixtures[vector], &chains.captures[vector]
        take_off(table, mixture, capture, load(total_seen + first), chains.normals + first, flight)
        gain = energy_of(table, flight)
        # Steps of many sizes, so that no narrow place holds a chain for long.
        leap_classes(table, chains.step * (0.5 + load(&uniforms[0][first])), leaps, flight, job)
        gain -= energy_of(table, flight)
        if table.most_unseen < INFINITY:
            flight.mixture.unseen = propose_unseen(
                aim_for(table, &flight.capture), load(&uniforms[1][first]), &log_weight
            )
            gain += log_weight - log_weight_of_unseen(
                aim_for(table, capture), mixture.unseen, load(&uniforms[2][first])
            )
        possible = less(magnitude(gain), splat(INFINITY))
        lands = possible & less(logarithm(load(&uniforms[3][first])), gain)
        land_where(lands, table, flight, mixture)
        find_capture(table, mixture, capture)
        store(accepted + first, only_if(possible, exponential(smaller(gain, splat(0)))))
    return ordered_sum(accepted, CHAINS) / CHAINS


cdef void redraw_unseen(LatentChains *chains) noexcept nogil:
    cdef const LatentTable *table = chains.table
    cdef const Capture *capture
    cdef double mean[CHAINS]
    cdef double unseen[CHAINS]
    cdef int vector
    for vector in range(CHAIN_VECTORS):
        capture = &chains.captures[vector]
        store(mean + vector * WIDTH, table.observed * capture.total_missed / capture.total_seen)
    draw_unseen(&chains.source, table.observed, mean, unseen, CHAINS)
    for vector in range(CHAIN_VECTORS):
        chains.mixtures[vector].unseen = load(unseen + vector * WIDTH)


cdef void move_unseen_within_bound(LatentChains *chains) noexcept nogil:
    cdef double uniforms[3][CHAINS]
    cdef UnseenProposal aim
    cdef vreal unseen, proposed, gain
    cdef int vector, first
    fill_uniform(&chains.source, uniforms[0], 3 * CHAINS)
    for vector in range(CHAIN_VECTORS):
        first, unseen = vector * WIDTH, chains.mixtures[vector].unseen
        aim = aim_for(chains.table, &chains.captures[vector])
        proposed = propose_unseen(aim, load(&uniforms[0][first]), &gain)
        gain -= log_weight_of_unseen(aim, unseen, load(&uniforms[1][first]))
        chains.mixtures[vector].unseen = choose(
            less(logarithm(load(&uniforms[2][first])), gain), proposed, unseen
        )


cdef double sweep_classes(LatentChains *chains, int leaps, Job job) except -1 nogil:
    """Returns the mean chance that its flight was accepted."""
    cdef double accepted = fly_classes(chains, leaps, job)
    if chains.table.most_unseen < INFINITY:
        move_unseen_within_bound(chains)
    else:
        redraw_unseen(chains)
    redraw_given_unseen(chains, job)
    return accepted


cdef int start_far_apart(LatentChains *chains, Job job) except -1 nogil:
    """With from a tenth to thirty times as many unseen as seen, and from one class to all."""
    cdef const LatentTable *table = chains.table
    cdef Mixture *mixture
    cdef double uniforms[CHAINS]
    cdef vreal place, unseen, used
    cdef int vector, group, _sweep
    # With nobody tallied yet, these come from the prior.
    draw_logits(&chains.source, table, &chains.split, chains.mixtures)
    fill_uniform(&chains.source, uniforms, CHAINS)
    for vector in range(CHAIN_VECTORS):
        mixture = &chains.mixtures[vector]
        place = positions(vector * WIDTH) / splat(CHAINS - 1)
        unseen = 0.1 * table.observed * exponential(place * logarithm(splat(300)))
        mixture.unseen = smaller(round_down(unseen), splat(table.most_unseen))
        mixture.concentration = splat(1)
        used = load(uniforms + vector * WIDTH) * <double> table.classes
        for group in range(table.classes):
            mixture.log_share[group] = only_if(less(used, splat(group)), splat(-200))
        find_capture(table, mixture, &chains.captures[vector])
    # The rest adapts to each chain's N before that may move.
    for _sweep in range(SWEEPS_AT_THE_START):
        redraw_given_unseen(chains, job)
    return 0


cdef void record_classes(const LatentChains *chains, double[:, :, ::1] draws,
                         Py_ssize_t kept) noexcept nogil:
    cdef const LatentTable *table = chains.table
    cdef vreal seen, occupied, largest
    cdef int vector, first, group
    for vector in range(CHAIN_VECTORS):
        first, occupied, largest = vector * WIDTH, splat(0), splat(0)
        for group in range(table.classes):
            seen = load(&chains.split.tally[group][SEEN_ROW][first])
            occupied, largest = add_one_if(less(splat(0), seen), occupied), larger(largest, seen)
        store(&draws[KEPT_UNSEEN, kept, first], chains.mixtures[vector].unseen)
        store(&draws[KEPT_OCCUPIED, kept, first], occupied)
        store(&draws[KEPT_LARGEST, kept, first], largest)
        store(&draws[KEPT_LOG_LIKELIHOOD, kept, first],
              log_likelihood_of(table, &chains.captures[vector]))


@cython.final
cdef class LatentClassSampler:
    """Draws are arrays of shape (4, kept, CHAIN_COUNT).

    They hold the unseen, the log-likelihood, the number of classes in which somebody is seen, and
    the most seen in one class. `leaps` is the length of each sweep's flight.
    """

    cdef Memory memory
    cdef LatentChains *chains
    cdef Job job

    def __cinit__(self, const double[::1] counts, const int64_t[::1] patterns, int classes,
                  double most_unseen, Job job not None, uint64_t row):
        self.memory, self.job = Memory(), job
        self.chains = <LatentChains *> self.memory.take(sizeof(LatentChains))
        self.chains.table = new_latent_table(self.memory, counts, patterns, classes, most_unseen)
        self.chains.step = 0.5
        with nogil:
            open_stream(&self.chains.source, job, row)
            start_far_apart(self.chains, job)

    @property
    def work_of_a_leap(self):
        return work_of_a_leap(self.chains.table)

    def warm_up(self, int leaps, int sweeps):
        """Tunes the step on the way."""
        cdef LatentChains *chains = self.chains
        cdef double excess
        cdef int sweep
        require_size("leaps", leaps, 1, MOST_CLASS_LEAPS)
        with nogil:
            for sweep in range(sweeps):
                excess = sweep_classes(chains, leaps, self.job) - 0.7
                chains.step *= first_lane(exponential(splat(excess * 4 / (8 + sweep))))
                chains.step = min(max(chains.step, 0.01), 1.0)

    def run(self, int leaps, int thinning, double[:, :, ::1] draws):
        """Fills `draws` with the end of every `thinning`th sweep."""
        cdef Py_ssize_t kept
        cdef int _sweep
        require_size("leaps", leaps, 1, MOST_CLASS_LEAPS)
        require_exactly("values to a chain", draws.shape[0], KEPT_VALUES)
        require_exactly("chains", draws.shape[2], CHAINS)
        with nogil:
            for kept in range(draws.shape[1]):
                for _sweep in range(thinning):
                    sweep_classes(self.chains, leaps, self.job)
                record_classes(self.chains, draws, kept)


CHAIN_COUNT = CHAINS
