# Many short Metropolis-Hastings chains on the shares and the P, one to a vector lane.
#
# Four moves take turns, since each fails somewhere. Redrawing the cells crosses a ridge of any
# length in one step, but needs a table that the model fits. Sliding follows a ridge even where it
# does not. Jumping to a mode weighs separate maxima, but needs them to be roughly normal.
# Differential evolution copes with the rest, slowly.
#
# They pay: benchmarks/test_seven_cells.py sets them beside the Hamiltonian sampler.
# Takes the unseen's draws and bound from random/unseen; normals at modes from core/laplace; the
# starts' results from core/maxima; states and moves from core/chains; their tests from
# core/convergence; the model from ./table, ./chances, ./inverse, ./density, ./modes.

cdef enum:
    # The shares, the P, the 1 - P and, until the last round has been judged, log(1 + unseen).
    DRAW_VALUES = MODEL_VALUES + 1
    # Two for each group of walkers that shares a difference.
    PICKS = 2 * WALKERS / LANES
    LOCAL_MOVES_PER_SWEEP = 4
    # Where the last run accepted under one redraw in so many, the next tries as seldom.
    SELDOM = 16

# Earlier draws: `length` of each of a draw's values.
cdef struct Archive:
    double *values
    Py_ssize_t length

# The walkers on one table. Several flocks move together, so that each may be small.
cdef struct Flock:
    Counts counts
    Modes modes
    Archive archive
    double *draws  # of the last run

cdef struct Walkers:
    Posterior posterior
    BitSource source
    int walkers  # up to WALKERS
    int each  # of a flock: half of LANES, or a multiple of it
    Flock *flock[WALKER_VECTORS]
    Walker walker[WALKER_VECTORS]
    int sweeps_per_redraw
    bint records_odds  # the log odds of being unseen, in place of a draw of the unseen


cdef int settle(Walkers *chains, Proposals *proposals, bint by_likelihood) noexcept nogil:
    """Returns how many it accepts. Not `by_likelihood` if the proposals' density cancels that."""
    cdef double thresholds[WALKERS]
    cdef const Walker *proposal
    cdef Walker *walker
    cdef vreal gain
    cdef vmask accepted
    cdef int vector, count = 0
    score_proposals(&chains.posterior, &chains.source, proposals, chains.walkers)
    fill_uniform(&chains.source, thresholds, chains.walkers)
    for vector in range(chains.walkers // WIDTH):
        store(thresholds + vector * WIDTH, logarithm(load(thresholds + vector * WIDTH)))
    for vector in range(chains.walkers // WIDTH):
        proposal, walker = &proposals.walker[vector], &chains.walker[vector]
        gain = proposals.log_correction[vector] + (proposal.log_weight - walker.log_weight)
        if by_likelihood:
            gain = gain + (proposal.log_likelihood - walker.log_likelihood)
        accepted = proposals.possible[vector] & less(load(thresholds + vector * WIDTH), gain)
        keep_where(accepted, <const vreal *> proposal, <vreal *> walker,
                   sizeof(Walker) // sizeof(vreal))
        count += count_lanes(accepted)
    return count


cdef inline double archive_difference(const Archive *archive, const double *picks,
                                      int value) noexcept nogil:
    """One earlier draw less another."""
    cdef const double *row = archive.values + value * archive.length
    return row[<Py_ssize_t> (picks[0] * archive.length)] - row[
        <Py_ssize_t> (picks[1] * archive.length)
    ]


cdef inline int log_of_group(const Walkers *chains) noexcept nogil:
    """Two to this power of walkers share a difference: LANES of them, or a smaller flock."""
    return 4 if chains.each >= LANES else 3


cdef void move_locally(Walkers *chains, Proposals *proposals) noexcept nogil:
    """Differential evolution from past states (ter Braak and Vrugt 2008), at a random scale.

    A group shares a difference. Each walker gives it a sign of its own, and so stays independent.
    """
    cdef double picks[PICKS]
    cdef double scales[WALKERS]
    cdef double difference[MODEL_VALUES]
    cdef Parameters model
    cdef vreal scale, total
    cdef int shift = log_of_group(chains), vector, i
    fill_uniform(&chains.source, picks, PICKS)
    fill_uniform(&chains.source, scales, chains.walkers)
    for vector in range(chains.walkers // WIDTH):
        if vector * WIDTH & ((1 << shift) - 1) == 0:
            for i in range(MODEL_VALUES):
                difference[i] = archive_difference(&chains.flock[vector].archive,
                                                   picks + 2 * (vector * WIDTH >> shift), i)
        scale = load(scales + vector * WIDTH) - 0.5
        scale = 0.9 * scale + choose(less(scale, splat(0)), splat(-0.25), splat(0.25))
        for i in range(MODEL_VALUES):
            (<vreal *> &model)[i] = (<const vreal *> &chains.walker[vector].model)[i] + (
                scale * difference[i]
            )
        # Otherwise rounding errors in the sums to 1 would breed through the archive.
        total = splat(2)
        for i in range(CLASSES):
            total = total - model.share[i]
        for i in range(CLASSES):
            model.share[i] *= total
        for i in range(LISTS):
            total = 2.0 - model.caught[i] - model.missed[i]
            model.caught[i] *= total
            model.missed[i] *= total
        proposals.possible[vector] = keep_in_support(&model)
        proposals.walker[vector].model = model
        proposals.log_correction[vector] = splat(0)
    settle(chains, proposals, True)


cdef inline vreal log_ridge_volume(const Parameters *model) noexcept nogil:
    """The volume in the parameters per unit of (p / (1 - p000), logit p000)."""
    cdef vreal chance[CELLS]
    cell_chances(model, chance)
    return 7.0 * logarithm(chance_seen(chance)) + log_ratio(
        chance[CELL_000], larger(cell_jacobian(model), splat(1e-300))
    )


cdef void redraw_seen_cells(Walkers *chains, Proposals *proposals) noexcept nogil:
    """From their Dirichlet. Cell 000 keeps its odds."""
    cdef double shapes[WALKERS]
    cdef double gammas[SEEN_CELLS][WALKERS]
    cdef vreal *chance
    cdef vreal odds
    cdef int vector, cell
    fill(shapes, 1, WALKERS)
    for cell in range(SEEN_CELLS):
        for vector in range(chains.walkers // WIDTH):
            store(shapes + vector * WIDTH, splat(chains.flock[vector].counts.people[cell] + 1))
        draw_gamma(&chains.source, shapes, gammas[cell], whole_lanes(chains.walkers))
    for vector in range(chains.walkers // WIDTH):
        chance = proposals.chance[vector]
        odds = chance[CELL_000] / chance_seen(chance)
        for cell in range(SEEN_CELLS):
            chance[cell] = load(&gammas[cell][vector * WIDTH])
        chance[CELL_000] = odds * chance_seen(chance)


cdef int move_along_ridge(Walkers *chains, Proposals *proposals, bint redraw) noexcept nogil:
    """Steps the odds of cell 000, holds the seen cells' ratios or redraws them, and inverts."""
    cdef double picks[PICKS]
    cdef double scales[WALKERS]
    cdef double roots[WALKERS]
    cdef vreal scale, step
    cdef int vectors = chains.walkers // WIDTH, shift = log_of_group(chains), vector, accepted
    fill_uniform(&chains.source, picks, PICKS)
    fill_uniform(&chains.source, scales, chains.walkers)
    fill_uniform(&chains.source, roots, chains.walkers)
    for vector in range(vectors):
        scale = 4.0 * load(scales + vector * WIDTH) - 2.0
        step = scale * archive_difference(&chains.flock[vector].archive,
                                          picks + 2 * (vector * WIDTH >> shift), MODEL_VALUES)
        if redraw:
            # One step in five is a blind one, which can find a range that no walker has visited.
            step = choose(less(magnitude(scale), splat(0.4)), 5.0 * scale, 0.8 * step)
        cell_chances(&chains.walker[vector].model, proposals.chance[vector])
        proposals.chance[vector][CELL_000] *= exponential(step)
    if redraw:
        redraw_seen_cells(chains, proposals)
    for vector in range(vectors):
        # Seldom are both roots admissible, so a walker keeps its own seven times in eight.
        scale = root_side(&chains.walker[vector].model) * (load(roots + vector * WIDTH) - 0.125)
        proposals.possible[vector] = invert_cells(
            proposals.chance[vector], less(splat(0), scale), &proposals.walker[vector].model
        )
    for vector in range(vectors):
        proposals.possible[vector] &= keep_in_support(&proposals.walker[vector].model)
        proposals.log_correction[vector] = log_ridge_volume(&proposals.walker[vector].model)
    for vector in range(vectors):
        proposals.log_correction[vector] -= log_ridge_volume(&chains.walker[vector].model)
        proposals.walker[vector].log_likelihood = chains.walker[vector].log_likelihood
    # A slide keeps the likelihood but for rounding, which only the hugest counts would show.
    proposals.fit_alike = chains.records_odds and not redraw
    accepted = settle(chains, proposals, not redraw)
    proposals.fit_alike = False
    return accepted


cdef void draw_near_modes(Walkers *chains, bint starting,
                          vreal (*places)[COORDINATES]) noexcept nogil:
    """For each walker, a t draw around a random mode, or when `starting` its superchain's."""
    cdef double normals[COORDINATES * WALKERS]
    cdef double choices[WALKERS]
    cdef double shapes[WALKERS]
    cdef double gammas[WALKERS]
    cdef vreal noise[COORDINATES]
    cdef vreal other[COORDINATES]
    cdef const Modes *modes
    cdef vreal stretch
    cdef int walkers = chains.walkers, vector, first, i
    fill_uniform(&chains.source, choices, walkers)
    for i in range(walkers if starting else 0):
        modes = &chains.flock[i // WIDTH].modes
        first = i % chains.each * SUPERCHAINS // chains.each % modes.count
        choices[i] = (first + 0.5) / modes.count
    fill_normal(&chains.source, normals, COORDINATES * walkers)
    fill(shapes, 0.5 * T_DEGREES, whole_lanes(walkers))
    draw_gamma(&chains.source, shapes, gammas, whole_lanes(walkers))
    for vector in range(walkers // WIDTH):
        first, modes = vector * WIDTH, &chains.flock[vector].modes
        stretch = square_root(0.5 * T_DEGREES * reciprocal(load(gammas + first)))
        for i in range(COORDINATES):
            noise[i] = places[vector][i] = stretch * load(normals + i * walkers + first)
        from_scores(&modes.normal[0], COORDINATES, places[vector])
        for i in range(1, modes.count):
            other = noise
            from_scores(&modes.normal[i], COORDINATES, other)
            keep_where(less(splat(i), load(choices + first) * <double> modes.count), other,
                       places[vector], COORDINATES)


cdef void jump_to_mode(Walkers *chains, Proposals *proposals, bint starting) noexcept nogil:
    """When `starting`, takes any proposal that is possible."""
    cdef vreal places[WALKER_VECTORS][COORDINATES]
    cdef vreal density[WALKER_VECTORS]
    cdef int vectors = chains.walkers // WIDTH, vector
    draw_near_modes(chains, starting, places)
    for vector in range(vectors):
        model_at(places[vector], &proposals.walker[vector].model)
    for vector in range(vectors):
        proposals.possible[vector] = keep_in_support(&proposals.walker[vector].model)
        density[vector] = mixture_density(&chains.flock[vector].modes, places[vector])
    for vector in range(vectors):
        position_at(&chains.walker[vector].model, places[vector])
    for vector in range(vectors):
        density[vector] = (
            mixture_density(&chains.flock[vector].modes, places[vector]) / density[vector]
        )
    for vector in range(vectors):
        proposals.log_correction[vector] = splat(INFINITY) if starting else (
            logarithm(density[vector]) + log_coordinate_volume(&proposals.walker[vector].model)
            - log_coordinate_volume(&chains.walker[vector].model)
        )
    settle(chains, proposals, True)


cdef void scatter_walkers(Walkers *chains) noexcept nogil:
    """Spreads the walkers over every mode, so that a failure to mix will show."""
    cdef Proposals proposals
    cdef int vector, _turn
    memset(&proposals, 0, sizeof(Proposals))
    for vector in range(chains.walkers // WIDTH):
        model_at(chains.flock[vector].modes.normal[0].mode, &chains.walker[vector].model)
        chains.walker[vector].log_likelihood = splat(-1e300)
        chains.walker[vector].log_weight = chains.walker[vector].unseen = splat(0)
    for _turn in range(4):
        jump_to_mode(chains, &proposals, True)


cdef int run_walkers(Walkers *chains, int kept, int thinning, Task *task) except -1 nogil:
    """The last run's draws become the archive, so each run is the warm-up of the next."""
    cdef Proposals proposals
    cdef Flock *flock
    cdef int64_t sweep, tried = 0, redrawn = 0
    cdef int index, _move
    memset(&proposals, 0, sizeof(Proposals))
    for index in range(chains.walkers // chains.each):
        flock = chains.flock[index * chains.each // WIDTH]
        memcpy(flock.archive.values, flock.draws,
               DRAW_VALUES * flock.archive.length * sizeof(double))
    for sweep in range(<int64_t> kept * thinning):
        jump_to_mode(chains, &proposals, False)
        if sweep % chains.sweeps_per_redraw == 0:
            tried += chains.walkers
            redrawn += move_along_ridge(chains, &proposals, True)
        move_along_ridge(chains, &proposals, False)
        for _move in range(LOCAL_MOVES_PER_SWEEP):
            move_locally(chains, &proposals)
        if (sweep + 1) % thinning == 0:
            record_walkers(chains, sweep // thinning, kept)
        spend(task, 3 * chains.walkers)
    chains.sweeps_per_redraw = SELDOM if SELDOM * redrawn < tried else 1
    for index in range(chains.walkers // WIDTH):
        chains.flock[index].archive.length = kept * chains.each
    return 0


cdef void record_walkers(Walkers *chains, Py_ssize_t time, Py_ssize_t kept) noexcept nogil:
    """As one of so many rows in each flock's draws."""
    cdef double observed = chains.posterior.observed
    cdef double means[WALKERS]
    cdef double unseen[WALKERS]
    cdef double fractions[WALKERS]
    cdef double *draws
    cdef vreal chance[CELLS]
    cdef Py_ssize_t stride = kept * chains.each
    cdef int vector, first, i
    for vector in range(chains.walkers // WIDTH):
        first = vector * WIDTH
        draws = chains.flock[vector].draws + time * chains.each + first % chains.each
        for i in range(MODEL_VALUES):
            store(draws + i * stride, (<const vreal *> &chains.walker[vector].model)[i])
        cell_chances(&chains.walker[vector].model, chance)
        store(means + first, observed * chance[CELL_000] / chance_seen(chance))
        store(unseen + first, chains.walker[vector].unseen)
        if chains.records_odds:
            store(draws + MODEL_VALUES * stride, log_ratio(chance[CELL_000], chance_seen(chance)))
    if chains.records_odds:
        return
    if chains.posterior.prior.most_unseen == INFINITY:
        draw_unseen(&chains.source, observed, means, unseen, WALKERS)
    # A fraction lets a count that has no room to vary be judged like any other. A floor drops it.
    fill_uniform(&chains.source, fractions, WALKERS)
    for vector in range(WALKER_VECTORS):
        first = vector * WIDTH
        store(chains.flock[0].draws + MODEL_VALUES * stride + time * WALKERS + first,
              logarithm(load(unseen + first) + (1.25 + 0.5 * load(fractions + first))))


cdef Walkers *new_walkers(Arena *arena, const Prior *prior, int each, Task *task,
                          uint64_t row) except NULL nogil:
    cdef Walkers *chains = <Walkers *> take(arena, sizeof(Walkers))
    chains.each, chains.sweeps_per_redraw, chains.posterior.prior = each, 1, prior[0]
    open_stream(&chains.source, task, row)
    return chains


cdef int add_flock(Arena *arena, Walkers *chains, const double *counts, double *draws,
                   double *archive, int starts, Task *task) except -1 nogil:
    """`draws` and `archive` each have room for the longest run."""
    cdef Flock *flock = <Flock *> take(arena, sizeof(Flock))
    cdef int cell, vector
    chains.posterior.observed = observed_total(counts)
    for cell in range(SEEN_CELLS):
        flock.counts.people[cell] = counts[cell]
        flock.counts.share[cell] = max(counts[cell], 1.0) / chains.posterior.observed
    flock.draws, flock.archive = draws, Archive(archive, chains.each)
    flock.modes.normal = new_laplaces(arena, COORDINATES, MOST_MODES)
    for vector in range(chains.walkers // WIDTH, (chains.walkers + chains.each) // WIDTH):
        chains.flock[vector], chains.posterior.counts[vector] = flock, &flock.counts
    chains.walkers += chains.each
    return find_modes(counts, chains.posterior.prior, starts, &flock.modes, task)


cdef void drop_flock(Walkers *chains, const Flock *flock) noexcept nogil:
    cdef int kept = 0, vector
    for vector in range(chains.walkers // WIDTH):
        if chains.flock[vector] != flock:
            chains.flock[kept], chains.walker[kept] = chains.flock[vector], chains.walker[vector]
            chains.posterior.counts[kept] = chains.posterior.counts[vector]
            kept += 1
    chains.walkers = kept * WIDTH


cdef int warm_walkers_up(Walkers *chains, int thinning, Task *task) except -1 nogil:
    cdef int i
    scatter_walkers(chains)
    record_walkers(chains, 0, 1)
    for i in range(1, 4):
        run_walkers(chains, 4 * i, thinning, task)
    return 0


cdef int sample_by_walkers(const double *counts, const Prior *prior, Sampling *call, Arena *arena,
                           Task *task, uint64_t row) except -1 nogil:
    cdef Walkers *chains = new_walkers(arena, prior, WALKERS, task, row)
    cdef Round *shape = new_round(arena, call.count, WALKERS)
    cdef double *sizes = call.draws + MODEL_VALUES * call.count
    cdef int thinning = 4, i
    add_flock(arena, chains, counts, call.draws, take_doubles(arena, DRAW_VALUES * call.count),
              STARTS, task)
    warm_walkers_up(chains, 2, task)
    while thinning:
        run_walkers(chains, shape.length, min(thinning, call.most_thinning), task)
        call.diagnosis = judge_many_chains(shape, sizes, -call.count, DRAW_VALUES)
        thinning = next_thinning(call.diagnosis.shortfall, thinning, call.most_thinning)
    for i in range(call.count // WIDTH):
        store(sizes + i * WIDTH,
              observed_total(counts) + round_down(exp_minus_one(load(sizes + i * WIDTH))))
    return 0


def sample_posterior(const double[::1] counts, Prior prior, int most_thinning,
                     double[:, ::1] draws, Job job not None, uint64_t row):
    """Fills `draws` with rows of the shares, the P, the 1 - P and N. Returns their diagnosis."""
    cdef Sampling call = require_sampling(draws, DRAW_VALUES, WALKERS, most_thinning)
    cdef Memory memory = Memory()
    require_exactly("cells", counts.shape[0], SEEN_CELLS)
    with nogil:
        sample_by_walkers(&counts[0], &prior, &call, &memory.arena, &job.task, row)
    return call.diagnosis


WALKER_COUNT = WALKERS
