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
    BRIEF_WALKERS = 16
    GROUPS = WALKERS / LANES
    PICKS = 2 * GROUPS + LANES
    LOCAL_MOVES_PER_SWEEP = 4
    # Where the last run accepted under one redraw in so many, the next tries as seldom.
    SELDOM = 16

cdef struct Walkers:
    Posterior posterior
    Modes modes
    BitSource source
    int walkers  # a multiple of LANES, up to WALKERS
    Walker walker[WALKER_VECTORS]
    int sweeps_per_redraw

# Earlier draws: `length` of each of a draw's values.
cdef struct Archive:
    double *values
    Py_ssize_t length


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


cdef void move_locally(Walkers *chains, const Archive *archive,
                       Proposals *proposals) noexcept nogil:
    """Differential evolution from past states (ter Braak and Vrugt 2008), at a random scale.

    LANES walkers share a difference. Each gives it a sign of its own, and so stays independent.
    """
    cdef double picks[PICKS]
    cdef double scales[WALKERS]
    cdef double differences[GROUPS][MODEL_VALUES]
    cdef Parameters model
    cdef vreal scale, total
    cdef int group, vector, i
    fill_uniform(&chains.source, picks, 2 * chains.walkers // LANES)
    fill_uniform(&chains.source, scales, chains.walkers)
    for group in range(chains.walkers // LANES):
        for i in range(MODEL_VALUES):
            differences[group][i] = archive_difference(archive, picks + 2 * group, i)
    for vector in range(chains.walkers // WIDTH):
        scale = load(scales + vector * WIDTH) - 0.5
        scale = 0.9 * scale + choose(less(scale, splat(0)), splat(-0.25), splat(0.25))
        for i in range(MODEL_VALUES):
            (<vreal *> &model)[i] = (<const vreal *> &chains.walker[vector].model)[i] + (
                scale * differences[vector * WIDTH // LANES][i]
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
    for cell in range(SEEN_CELLS):
        fill(shapes, chains.posterior.counts[cell] + 1, chains.walkers)
        draw_gamma(&chains.source, shapes, gammas[cell], chains.walkers)
    for vector in range(chains.walkers // WIDTH):
        chance = proposals.chance[vector]
        odds = chance[CELL_000] / chance_seen(chance)
        for cell in range(SEEN_CELLS):
            chance[cell] = load(&gammas[cell][vector * WIDTH])
        chance[CELL_000] = odds * chance_seen(chance)


cdef int move_along_ridge(Walkers *chains, const Archive *archive, Proposals *proposals,
                          bint redraw) noexcept nogil:
    """Steps the odds of cell 000, holds the seen cells' ratios or redraws them, and inverts."""
    cdef double picks[PICKS]
    cdef double scales[WALKERS]
    cdef double roots[WALKERS]
    cdef vreal scale, step
    cdef int vectors = chains.walkers // WIDTH, vector
    fill_uniform(&chains.source, picks, 2 * chains.walkers // LANES)
    fill_uniform(&chains.source, scales, chains.walkers)
    fill_uniform(&chains.source, roots, chains.walkers)
    for vector in range(vectors):
        scale = 4.0 * load(scales + vector * WIDTH) - 2.0
        step = scale * archive_difference(archive, picks + 2 * (vector * WIDTH // LANES),
                                          MODEL_VALUES)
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
    return settle(chains, proposals, not redraw)


cdef void draw_near_modes(Walkers *chains, bint starting,
                          vreal (*places)[COORDINATES]) noexcept nogil:
    """For each walker, a t draw around a random mode, or when `starting` its superchain's."""
    cdef double normals[COORDINATES][WALKERS]
    cdef double modes[WALKERS]
    cdef double shapes[WALKERS]
    cdef double gammas[WALKERS]
    cdef vreal noise[COORDINATES]
    cdef vreal other[COORDINATES]
    cdef vreal stretch
    cdef int vector, first, i
    fill_uniform(&chains.source, modes, chains.walkers)
    for i in range(chains.walkers if starting else 0):
        first = i * SUPERCHAINS // chains.walkers % chains.modes.count
        modes[i] = (first + 0.5) / chains.modes.count
    for i in range(COORDINATES):
        fill_normal(&chains.source, normals[i], chains.walkers)
    fill(shapes, 0.5 * T_DEGREES, chains.walkers)
    draw_gamma(&chains.source, shapes, gammas, chains.walkers)
    for vector in range(chains.walkers // WIDTH):
        first = vector * WIDTH
        stretch = square_root(0.5 * T_DEGREES * reciprocal(load(gammas + first)))
        for i in range(COORDINATES):
            noise[i] = places[vector][i] = stretch * load(&normals[i][first])
        from_scores(&chains.modes.normal[0], COORDINATES, places[vector])
        for i in range(1, chains.modes.count):
            other = noise
            from_scores(&chains.modes.normal[i], COORDINATES, other)
            keep_where(less(splat(i), load(modes + first) * <double> chains.modes.count),
                       other, places[vector], COORDINATES)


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
        density[vector] = mixture_density(&chains.modes, places[vector])
    for vector in range(vectors):
        position_at(&chains.walker[vector].model, places[vector])
    for vector in range(vectors):
        density[vector] = mixture_density(&chains.modes, places[vector]) / density[vector]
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
        model_at(chains.modes.normal[0].mode, &chains.walker[vector].model)
        chains.walker[vector].log_likelihood = splat(-1e300)
        chains.walker[vector].log_weight = chains.walker[vector].unseen = splat(0)
    for _turn in range(4):
        jump_to_mode(chains, &proposals, True)


cdef int run_walkers(Walkers *chains, Archive *archive, int kept, int thinning, double *draws,
                     Task *task) except -1 nogil:
    """The last run's `draws` become the archive, so each run is the warm-up of the next."""
    cdef Proposals proposals
    cdef int64_t sweep, tried = 0, redrawn = 0
    cdef int _move
    memset(&proposals, 0, sizeof(Proposals))
    memcpy(archive.values, draws, DRAW_VALUES * archive.length * sizeof(double))
    for sweep in range(<int64_t> kept * thinning):
        jump_to_mode(chains, &proposals, False)
        if sweep % chains.sweeps_per_redraw == 0:
            tried += chains.walkers
            redrawn += move_along_ridge(chains, archive, &proposals, True)
        move_along_ridge(chains, archive, &proposals, False)
        for _move in range(LOCAL_MOVES_PER_SWEEP):
            move_locally(chains, archive, &proposals)
        if (sweep + 1) % thinning == 0:
            record_walkers(chains, draws + sweep // thinning * chains.walkers,
                           kept * chains.walkers)
        spend(task, 3 * chains.walkers)
    chains.sweeps_per_redraw = SELDOM if SELDOM * redrawn < tried else 1
    archive.length = kept * chains.walkers
    return 0


cdef void record_walkers(Walkers *chains, double *draws, Py_ssize_t stride) noexcept nogil:
    cdef double observed = observed_total(chains.posterior.counts)
    cdef double means[WALKERS]
    cdef double unseen[WALKERS]
    cdef double fractions[WALKERS]
    cdef vreal chance[CELLS]
    cdef int vector, first, i
    for vector in range(chains.walkers // WIDTH):
        first = vector * WIDTH
        for i in range(MODEL_VALUES):
            store(draws + i * stride + first, (<const vreal *> &chains.walker[vector].model)[i])
        cell_chances(&chains.walker[vector].model, chance)
        store(means + first, observed * chance[CELL_000] / chance_seen(chance))
        store(unseen + first, chains.walker[vector].unseen)
    if chains.posterior.prior.most_unseen == INFINITY:
        draw_unseen(&chains.source, observed, means, unseen, chains.walkers)
    # A fraction lets a count that has no room to vary be judged like any other. A floor drops it.
    fill_uniform(&chains.source, fractions, chains.walkers)
    for vector in range(chains.walkers // WIDTH):
        first = vector * WIDTH
        store(draws + MODEL_VALUES * stride + first,
              logarithm(load(unseen + first) + (1.25 + 0.5 * load(fractions + first))))


cdef int sample_by_walkers(const double *counts, const Prior *prior, Sampling *call, Arena *arena,
                           Task *task, uint64_t row) except -1 nogil:
    cdef Walkers *chains = <Walkers *> take(arena, sizeof(Walkers))
    cdef int walkers = BRIEF_WALKERS if call.brief else WALKERS, thinning = 1 if call.brief else 4
    cdef Round *shape = new_round(arena, call.count, walkers, call.brief)
    cdef Archive archive = Archive(take_doubles(arena, DRAW_VALUES * <size_t> call.count), walkers)
    cdef double *sizes = call.draws + MODEL_VALUES * call.count
    cdef int i
    chains.walkers, chains.sweeps_per_redraw, chains.posterior.prior = walkers, 1, prior[0]
    chains.modes.normal = new_laplaces(arena, COORDINATES, MOST_MODES)
    memcpy(chains.posterior.counts, counts, SEEN_CELLS * sizeof(double))
    open_stream(&chains.source, task, row)
    find_modes(&chains.posterior, &chains.modes, task)
    scatter_walkers(chains)
    record_walkers(chains, call.draws, walkers)
    for i in range(1, 4):
        run_walkers(chains, &archive, 4 * i, 1 if call.brief else 2, call.draws, task)
    while thinning:
        run_walkers(chains, &archive, shape.length, min(thinning, call.most_thinning), call.draws,
                    task)
        call.diagnosis = (
            judge(shape, sizes, 0, 1, 1, 0) if call.brief
            else judge_many_chains(shape, sizes, -call.count, DRAW_VALUES)
        )
        thinning = next_thinning(call.diagnosis.shortfall, thinning, call.most_thinning)
    for i in range(call.count // WIDTH):
        store(sizes + i * WIDTH,
              observed_total(counts) + round_down(exp_minus_one(load(sizes + i * WIDTH))))
    return 0


def sample_posterior(const double[::1] counts, Prior prior, int most_thinning, bint brief,
                     double[:, ::1] draws, Job job not None, uint64_t row):
    """Fills `draws` with rows of the shares, the P, the 1 - P and N. Returns their diagnosis."""
    cdef Sampling call = require_sampling(draws, DRAW_VALUES, BRIEF_WALKERS if brief else WALKERS,
                                          most_thinning, brief)
    cdef Memory memory = Memory()
    require_exactly("cells", counts.shape[0], SEEN_CELLS)
    with nogil:
        sample_by_walkers(&counts[0], &prior, &call, &memory.arena, &job.task, row)
    return call.diagnosis


WALKER_COUNT, BRIEF_WALKER_COUNT = WALKERS, BRIEF_WALKERS
