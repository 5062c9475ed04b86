# Brief runs of the THBM's samplers, for one order of the lists. They keep only the log odds of
# being unseen, and are judged by those.
# Takes the soft wall from random/strays; states and moves from core/chains; the sampler from
# core/hamiltonian; its masses from core/mass_matrix; its tests from core/convergence; the THBM from
# three_lists/table, three_lists/chances, three_lists/density, three_lists/posterior,
# any_lists/overlaps, any_lists/posterior; the table from ./lists.

cdef enum:
    BRIEF_CHAINS = 16
    BRIEF_WALKERS = 8
    ORDERS_OF_THREE = 6
    # On 9,000 random tables of 3 to 10 lists, these found every high mode that 32 starts did.
    BRIEF_STARTS = 16
    # The odds mix long before the shares of the least classes do, so a run starts with few.
    BRIEF_LEAPFROGS = 16


cdef inline int count_orders(int lists) noexcept nogil:
    """Every order of two or three lists is fitted, and each rotation of more."""
    return ORDERS_OF_THREE if lists == 3 else lists


cdef double *put_in_order(Arena *arena, const Cube *table, int order,
                          const int64_t *patterns) except NULL nogil:
    """Returns the counts of these cells."""
    cdef double *counts = take_doubles(arena, 1 << table.lists)
    cdef int places[MOST_LISTS]
    cdef int lists = table.lists, at
    for at in range(lists):
        places[at] = ((at if order < lists else lists - 1 - at) + order) % lists
    table = move_lists(arena, table, places, lists)
    for at in range((1 << lists) - 1):
        counts[at] = table.count[patterns[at]]
    return counts


cdef int walk_for_odds(const Cube *table, const Straying *wall, OddsRun *runs, Arena *arena,
                       Task *task) except -1 nogil:
    """Every order of three lists at once. Each leaves when it has converged. `wall` may be NULL."""
    cdef const int64_t *patterns = new_patterns(arena, LISTS)
    cdef Prior prior = uniform_prior()
    cdef Walkers *chains = new_walkers(arena, &prior, BRIEF_WALKERS, task, 0)
    cdef Flock *flocks[ORDERS_OF_THREE]
    cdef Py_ssize_t count = runs.shape.length * BRIEF_WALKERS
    # In one block, which an allocator keeps for the next table. Small ones go back to the system.
    cdef double *room = take_doubles(arena, 2 * ORDERS_OF_THREE * DRAW_VALUES * count)
    cdef double shortfall, squares = 0
    cdef int thinning = 1, order
    chains.records_odds, chains.posterior.wall = True, wall
    for order in range(ORDERS_OF_THREE):
        add_flock(arena, chains, put_in_order(arena, table, order, patterns), room,
                  room + DRAW_VALUES * count, BRIEF_STARTS, task)
        room += 2 * DRAW_VALUES * count
        flocks[order] = chains.flock[order * BRIEF_WALKERS // WIDTH]
    warm_walkers_up(chains, 1, task)
    while thinning:
        run_walkers(chains, runs.shape.length, thinning, task)
        for order in range(ORDERS_OF_THREE):
            if flocks[order] != NULL:
                memcpy(runs[order].log_odds, flocks[order].draws + MODEL_VALUES * count,
                       count * sizeof(double))
                judge_odds(&runs[order], 0)
                if runs[order].diagnosis.shortfall <= 1:
                    drop_flock(chains, flocks[order])
                    flocks[order] = NULL
        pool_judgements(runs, ORDERS_OF_THREE)
        shortfall = 0
        for order in range(ORDERS_OF_THREE):
            shortfall = max(shortfall, runs[order].diagnosis.shortfall)
        thinning = next_thinning(shortfall, thinning, runs.most_thinning)
    for order in range(ORDERS_OF_THREE):
        squares += runs[order].diagnosis.r_hat * runs[order].diagnosis.r_hat
    for order in range(ORDERS_OF_THREE):
        runs[order].diagnosis.r_hat = sqrt(squares / ORDERS_OF_THREE)
    return 0


cdef int run_odds_round(Chains *chains, Target *target, int thinning, OddsRun *run,
                        Task *task) except -1 nogil:
    cdef AnyPosterior *model = <AnyPosterior *> target.model
    cdef int kept, i
    chains.trajectories = chains.divergences = 0
    for kept in range(run.shape.length):
        for i in range(thinning):
            advance_any_chains(chains, target, 0, task)
        note_positions(model.mass, chains)
        for i in range(BRIEF_CHAINS // WIDTH):
            store(run.log_odds + kept * BRIEF_CHAINS + i * WIDTH,
                  log_ratio(state_of(chains, i).unseen, splat(model.table.observed)))
    judge_odds(run, <double> chains.divergences / chains.trajectories)
    return 0


cdef int fly_for_odds(const Cube *given, int order, const Straying *wall, OddsRun *run,
                      Arena *arena, Task *task) except -1 nogil:
    """Bold steps suit most tables. They give way to the posterior's own if a round fails."""
    cdef const int64_t *patterns = new_patterns(arena, given.lists)
    cdef const double *counts = put_in_order(arena, given, order, patterns)
    cdef Overlaps *table = new_default_overlaps(arena, given.lists, counts, patterns)
    cdef Chains *chains = new_chains(arena, BRIEF_CHAINS, table.axes, 0)
    cdef Target *target = start_any_chains(arena, chains, table, wall, BRIEF_STARTS, task, 0)
    cdef Integrator careful = target.integrator
    cdef int thinning, steps, most
    target.integrator = Integrator(step=0.15, length=2.0, most_steps=BRIEF_LEAPFROGS, jitter=0.5,
                                   acceptance=0.75)
    tune_any_chains(chains, target, 8, task)
    tune_any_chains(chains, target, 12, task)
    run_odds_round(chains, target, 1, run, task)
    most = most_any_thinning(target, run.most_thinning)
    thinning = next_thinning(run.diagnosis.shortfall, 1, most)
    if thinning:
        # Longer trajectories go further than as many steps in several.
        careful.step, steps = target.integrator.step, count_leapfrog_steps(&target.integrator)
        thinning = max(thinning * steps // count_leapfrog_steps(&careful), 1)
        target.integrator = careful
    while thinning:
        retune_any_chains(chains, target, run.diagnosis.divergent, task)
        most = most_any_thinning(target, run.most_thinning)
        run_odds_round(chains, target, min(thinning, most), run, task)
        thinning = next_thinning(run.diagnosis.shortfall, thinning, most)
    return 0
