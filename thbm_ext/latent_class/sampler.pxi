# The latent class model's chains: where they start, one sweep, and what is kept of it.
# Takes the unseen's draws and bound from random/unseen; states and moves from core/chains; the
# sampler from core/hamiltonian; the model from ./mixture, ./gibbs, ./order, ./hamiltonian.

cdef enum:
    SWEEPS_AT_THE_START = 20

cdef struct LatentClasses:
    LatentTable *table
    Capture captures[CHAIN_VECTORS]  # those of the chains' states, between sweeps
    ClassSplit split


cdef void draw_extents(Chains *chains, LatentClasses *model) noexcept nogil:
    cdef double shapes[CHAINS]
    cdef double total_seen[CHAINS]
    cdef int vector
    fill(shapes, model.table.observed, CHAINS)
    draw_gamma(&chains.source, shapes, total_seen, CHAINS)
    for vector in range(CHAIN_VECTORS):
        set_extents(model.table, load(total_seen + vector * WIDTH),
                    state_of(chains, vector).position, &model.captures[vector])


cdef int redraw_given_unseen(Chains *chains, LatentClasses *model, Task *task) except -1 nogil:
    cdef const LatentTable *table = model.table
    split_people(chains, table, model.captures, &model.split, task)
    reorder_classes(chains, table, &model.split)
    draw_shares(chains, table.classes, &model.split)
    draw_logits(chains, table, &model.split)
    draw_extents(chains, model)
    return spend(task, table.classes * table.lists * 4)


cdef void evaluate_after_gibbs(Chains *chains, const Target *target,
                               const LatentClasses *model) noexcept nogil:
    """Under a bound each chain keeps its unseen, with the weight that a proposal would have."""
    cdef double observed = model.table.observed, most = model.table.most_unseen
    cdef double uniforms[CHAINS]
    cdef vreal unseen, seen, missed
    cdef State *state
    cdef int vector
    fill_uniform(&chains.source, uniforms, CHAINS)
    for vector in range(CHAIN_VECTORS):
        state, unseen = state_of(chains, vector), state_of(chains, vector).unseen
        evaluate_classes(target, state, splat(0.5))
        if most < INFINITY:
            seen, missed = model.captures[vector].total_seen, model.captures[vector].total_missed
            state.unseen, state.log_weight = unseen, log_weight_of_unseen(
                aim_at_unseen(observed, most, seen, missed), unseen, load(uniforms + vector * WIDTH)
            ) - log_wall(observed, most, seen, missed)


cdef int start_far_apart(Chains *chains, LatentClasses *model, Task *task) except -1 nogil:
    """With from a tenth to thirty times as many unseen as seen, and from one class to all."""
    cdef const LatentTable *table = model.table
    cdef State *state
    cdef double uniforms[CHAINS]
    cdef vreal place, unseen, used
    cdef int vector, group, _sweep
    # With nobody tallied yet, these come from the prior.
    draw_logits(chains, table, &model.split)
    fill_uniform(&chains.source, uniforms, CHAINS)
    for vector in range(CHAIN_VECTORS):
        state, place = state_of(chains, vector), superchains_of(vector * WIDTH, CHAINS)
        unseen = 0.1 * table.observed * exponential(place * logarithm(splat(6.7)))
        state.unseen, state.given = smaller(round_down(unseen), splat(table.most_unseen)), splat(1)
        used = load(uniforms + vector * WIDTH) * <double> table.classes
        for group in range(table.classes):
            state.position[group] = only_if(less(used, splat(group)), splat(-200))
    draw_extents(chains, model)
    # The rest adapts to each chain's N before that may move.
    for _sweep in range(SWEEPS_AT_THE_START):
        redraw_given_unseen(chains, model, task)
    return 0


@cython.final
cdef class LatentClassSampler(HamiltonianSampler):
    """It records the unseen, the log-likelihood, the number of classes in which somebody is seen,
    and the most seen in one class. None of them depends on the classes' labels."""

    cdef LatentClasses *model

    def __init__(self, const double[::1] counts, const int64_t[::1] patterns, int classes,
                 double most_unseen, Job job not None, uint64_t row):
        cdef LatentTable *table = new_latent_table(&self.memory.arena, counts, patterns, classes,
                                                   most_unseen)
        cdef int size = classes * (1 + table.lists)
        self.model = <LatentClasses *> take(&self.memory.arena, sizeof(LatentClasses))
        self.model.table, self.recorded = table, 4
        self.allocate(CHAINS, 1, size, 0, job, row)
        self.targets[0] = Target(
            table, 0, size, 1 + work_of_a_class_force(table) // 300,
            Integrator(step=0.5, length=INFINITY, most_steps=8, jitter=0.5, acceptance=0.7),
            evaluate_classes, find_class_force, drift_classes, find_class_masses,
        )
        with nogil:
            start_far_apart(self.chains, self.model, &job.task)

    @property
    def work_of_a_step(self):
        return work_of_a_class_force(self.model.table)

    def copy_classes(self, double[:, :, ::1] out):
        """Fills (1 + lists, classes, chains): each class's unseen, in any unit, and its odds."""
        cdef const LatentTable *table = self.model.table
        cdef Capture *capture
        cdef int vector, group, which
        require_exactly("values to a class", out.shape[0], 1 + table.lists)
        require_exactly("classes", out.shape[1], table.classes)
        require_exactly("chains", out.shape[2], CHAINS)
        for vector in range(CHAIN_VECTORS):
            capture = &self.model.captures[vector]
            for group in range(table.classes):
                store(&out[0, group, vector * WIDTH], capture.missed_size[group])
                for which in range(table.lists):
                    store(&out[1 + which, group, vector * WIDTH], capture.odds[which][group])

    cdef int advance(self, int tuning) except -1 nogil:
        cdef const LatentTable *table = self.model.table
        cdef double unseen[CHAINS]
        cdef State *state
        cdef int vector
        evaluate_after_gibbs(self.chains, self.targets, self.model)
        move_by_trajectories(self.chains, self.targets, tuning, &self.job.task)
        if table.most_unseen < INFINITY:
            move_chains(self.chains, self.targets, NULL, &self.job.task)
        draw_chains_unseen(self.chains, table.observed, table.most_unseen, unseen)
        for vector in range(CHAIN_VECTORS):
            state = state_of(self.chains, vector)
            state.unseen = load(unseen + vector * WIDTH)
            place_classes(table, state.position, &self.model.captures[vector])
        return redraw_given_unseen(self.chains, self.model, &self.job.task)

    cdef void record(self, double *draws, Py_ssize_t stride) noexcept nogil:
        cdef const LatentTable *table = self.model.table
        cdef vreal seen, occupied, largest
        cdef int vector, first, group
        for vector in range(CHAIN_VECTORS):
            first, occupied, largest = vector * WIDTH, splat(0), splat(0)
            for group in range(table.classes):
                seen = load(&self.model.split.tally[group][SEEN_ROW][first])
                occupied = add_one_if(less(splat(0), seen), occupied)
                largest = larger(largest, seen)
            store(draws + first, state_of(self.chains, vector).unseen)
            store(draws + stride + first, log_likelihood_of(table, &self.model.captures[vector]))
            store(draws + 2 * stride + first, occupied)
            store(draws + 3 * stride + first, largest)
