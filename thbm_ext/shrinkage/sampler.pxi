# The sampler of the log-linear model with priors. Chains are in the lanes, grouped by their spread.
#
# A chain's state is its spread and its scores z, which are nearly standard normal. A flight solves
# that normal part exactly, as a rotation, and takes the rest as kicks (Shahbaba, Lan, Johnson and
# Neal 2014). The spread is then drawn afresh at fixed z: given the coefficients it would stick.

cdef enum:
    FLYERS = 64
    MOST_KICKS = 64

cdef struct Flock:
    Shrunk model
    Spread spread[MOST_SPREADS]
    int spreads
    BitSource source
    # By chain, and then for a spare one that fills up vectors:
    double scores[MOST_COEFFICIENTS][FLYERS + 1]
    double log_density[FLYERS + 1]
    double log_seen[FLYERS + 1]
    int own_spread[FLYERS]
    # In rows of FLYERS, by a chain's place when they are sorted by spread:
    double normals[MOST_COEFFICIENTS * FLYERS + LANES]
    double uniforms[3 * FLYERS + LANES]
    # For the coefficients' means: by spread, the draws and the sum of their scores.
    double visits[MOST_SPREADS]
    double sums[MOST_SPREADS][MOST_COEFFICIENTS]


cdef inline void scatter(double *values, const int *chains, vreal x) noexcept nogil:
    cdef double lanes[WIDTH]
    cdef int lane
    store(lanes, x)
    for lane in range(WIDTH):
        values[chains[lane]] = lanes[lane]


cdef inline void point_of(const Shrunk *model, const Spread *spread, const vreal *scores,
                          vreal *point) noexcept nogil:
    cdef int axis
    multiply(&spread.to_point, scores, point)
    for axis in range(model.axes):
        point[axis] = point[axis] + spread.peak[axis]


cdef Level level_of(const Shrunk *model, const Spread *spread, const vreal *scores) noexcept nogil:
    """As a density in the scores."""
    cdef vreal point[MOST_COEFFICIENTS + PANEL]
    cdef Level level
    point_of(model, spread, scores, point)
    level = level_at(model, spread, point)
    level.log_density = level.log_density + spread.log_volume
    return level


cdef inline void keep_level(vmask mask, const Level *new, Level *level) noexcept nogil:
    level.log_density = choose(mask, new.log_density, level.log_density)
    level.log_seen = choose(mask, new.log_seen, level.log_seen)


cdef inline void rotate(vreal *scores, vreal *momentum, int axes, vreal turns) noexcept nogil:
    cdef vreal cosine, sine, before
    cdef int axis
    unit_circle(turns, &cosine, &sine)
    for axis in range(axes):
        before = scores[axis]
        scores[axis] = cosine * before + sine * momentum[axis]
        momentum[axis] = cosine * momentum[axis] - sine * before


cdef inline int kicks_per_flight(const Spread *spread) noexcept nogil:
    return <int> min(1 + 1 / spread.step, <double> MOST_KICKS)


cdef vreal fly_a_quarter_turn(const Flock *flock, const Spread *spread, int place,
                              vreal *scores, Level *level) noexcept nogil:
    """Returns the chance that the move was accepted."""
    cdef const Shrunk *model = &flock.model
    cdef vreal moved[MOST_COEFFICIENTS]
    cdef vreal momentum[MOST_COEFFICIENTS]
    cdef vreal gradient[MOST_COEFFICIENTS]
    cdef vreal point[MOST_COEFFICIENTS + PANEL]
    cdef int axes = model.axes, kicks = kicks_per_flight(spread), axis, kick
    cdef vreal turns = (0.175 + 0.15 * load(flock.uniforms + place)) * (1.0 / kicks)
    cdef vreal angle = 6.283185307179586 * turns, gain
    cdef vmask accepted
    cdef Level reached
    for axis in range(axes):
        moved[axis], momentum[axis] = scores[axis], load(flock.normals + axis * FLYERS + place)
    gain = 0.5 * dot(momentum, momentum, axes) - level.log_density
    for kick in range(kicks):
        rotate(moved, momentum, axes, turns * (1.0 if kick else 0.5))
        point_of(model, spread, moved, point)
        slope_at(model, spread, point, gradient)
        multiply(&spread.to_scores, gradient, point)
        for axis in range(axes):
            momentum[axis] += angle * (point[axis] + moved[axis])
    rotate(moved, momentum, axes, 0.5 * turns)
    reached = level_of(model, spread, moved)
    gain = gain + (reached.log_density - 0.5 * dot(momentum, momentum, axes))
    accepted = less(logarithm(load(flock.uniforms + FLYERS + place)), gain)
    keep_where(accepted, moved, scores, axes)
    keep_level(accepted, &reached, level)
    return only_if(less(splat(-700), gain), exponential(smaller(gain, splat(0))))


cdef vreal draw_spread(const Flock *flock, int own, const vreal *scores, vreal uniform,
                       Level *level) noexcept nogil:
    cdef Level levels[MOST_SPREADS]
    cdef vreal weight[MOST_SPREADS]
    cdef vreal highest = level.log_density, left = splat(0), chosen = splat(own)
    cdef vmask reached
    cdef int other
    for other in range(flock.spreads):
        levels[other] = level[0]
        if other != own:
            levels[other] = level_of(&flock.model, &flock.spread[other], scores)
        highest = larger(highest, levels[other].log_density)
    for other in range(flock.spreads):
        weight[other] = exponential(levels[other].log_density - highest)
        left = left + weight[other]
    left = left * uniform
    for other in range(flock.spreads):
        reached = less(splat(0), left) & less(splat(1e-300), weight[other])
        keep_level(reached, &levels[other], level)
        chosen, left = choose(reached, splat(other), chosen), left - weight[other]
    return chosen


cdef int move_flock(Flock *flock, bint redraw, double tuning, Job job) except -1 nogil:
    """A flight of every chain and, if `redraw`, a new spread. Steps adapt as fast as `tuning`."""
    cdef int members[FLYERS + LANES]
    cdef double drawn[FLYERS + 1]
    cdef double accepted[FLYERS + LANES]
    cdef vreal scores[MOST_COEFFICIENTS]
    cdef vreal chosen, uniform
    cdef Spread *spread
    cdef const int *chains
    cdef Level level
    cdef int axes = flock.model.axes, placed = 0, own, count, chain, vector, axis, place
    fill_normal(&flock.source, flock.normals, axes * FLYERS)
    fill_uniform(&flock.source, flock.uniforms, 3 * FLYERS)
    for own in range(flock.spreads):
        spread, count = &flock.spread[own], 0
        for chain in range(FLYERS):
            members[count] = chain
            count += flock.own_spread[chain] == own
        if count == 0:
            continue
        for chain in range(count, count + WIDTH):
            members[chain] = FLYERS
        for vector in range((count + WIDTH - 1) // WIDTH):
            chains, chosen, place = members + vector * WIDTH, splat(own), placed + vector * WIDTH
            for axis in range(axes):
                scores[axis] = gather(flock.scores[axis], chains)
            level = Level(gather(flock.log_density, chains), gather(flock.log_seen, chains))
            store(accepted + vector * WIDTH,
                  fly_a_quarter_turn(flock, spread, place, scores, &level))
            if redraw:
                uniform = load(flock.uniforms + 2 * FLYERS + place)
                chosen = draw_spread(flock, own, scores, uniform, &level)
            scatter(drawn, chains, chosen)
            for axis in range(axes):
                scatter(flock.scores[axis], chains, scores[axis])
            scatter(flock.log_density, chains, level.log_density)
            scatter(flock.log_seen, chains, level.log_seen)
            job.spend(
                (2 + kicks_per_flight(spread)) * (1 + (axes * axes + flock.model.cells) // 50)
            )
        placed += count
        spread.step = min(1.5, spread.step * first_lane(
            exponential(splat(tuning * (ordered_sum(accepted, count) / count - 0.87)))
        ))
    for chain in range(FLYERS):
        flock.own_spread[chain] = <int> drawn[chain]
    return 0


cdef void draw_unseen_freely(Flock *flock, double *unseen) noexcept nogil:
    cdef double mean[FLYERS]
    cdef int vector, first
    fill_normal(&flock.source, mean, FLYERS)
    for vector in range(FLYERS // WIDTH):
        first = vector * WIDTH
        store(mean + first, flock.model.observed * exponential(smaller(
            flock.model.unseen_sd * load(mean + first) - load(flock.log_seen + first), splat(100)
        )))
    draw_unseen(&flock.source, flock.model.observed, mean, unseen, FLYERS)


cdef void draw_unseen_within_bound(Flock *flock, double *unseen) noexcept nogil:
    """Of the M people, those not seen are binomial; N - x0 are those before the x0th who is."""
    cdef const Shrunk *model = &flock.model
    cdef const Triangle *to_point
    cdef double last[2][FLYERS]
    cdef double trials[FLYERS]
    cdef double yes[FLYERS]
    cdef double no[FLYERS]
    cdef double missed[FLYERS]
    cdef int chain, axis, later, vector, first
    for chain in range(FLYERS):
        to_point = &flock.spread[flock.own_spread[chain]].to_point
        for axis in range(model.terms, model.axes):
            last[axis - model.terms][chain] = flock.spread[flock.own_spread[chain]].peak[axis]
            for later in range(axis, model.axes):
                last[axis - model.terms][chain] += (
                    entry_of(to_point, axis, later)[0] * flock.scores[later][chain]
                )
    fill(trials, model.most_unseen, FLYERS)
    fill(yes, 1, FLYERS)
    for vector in range(FLYERS // WIDTH):
        first = vector * WIDTH
        store(no + first, logistic(-load(&last[0][first])) * exp_minus_one(
            model.unseen_sd * soft_plus(load(&last[1][first]))
        ))
    draw_binomial(&flock.source, trials, yes, no, missed, FLYERS)
    for chain in range(FLYERS):
        last[0][chain], last[1][chain] = model.observed, model.most_unseen - missed[chain] + 1
    draw_beta(&flock.source, last[0], last[1], yes, no, FLYERS)
    draw_binomial(&flock.source, missed, yes, no, unseen, FLYERS)


cdef void note_scores(Flock *flock) noexcept nogil:
    cdef double *sums
    cdef int axes = flock.model.axes, chain, axis
    for chain in range(FLYERS):
        flock.visits[flock.own_spread[chain]] += 1
        sums = flock.sums[flock.own_spread[chain]]
        for axis in range(axes):
            sums[axis] += flock.scores[axis][chain]


cdef int set_terms(Shrunk *model, const double[::1] counts, const int64_t[::1] patterns,
                   const int64_t[::1] terms) except -1:
    cdef int order = 1, term, cell
    require_exactly("cells", counts.shape[0], patterns.shape[0])
    require_size("terms", terms.shape[0], 2, MOST_COEFFICIENTS - 2)
    model.terms, model.axes = terms.shape[0], terms.shape[0] + 2 * (model.most_unseen < INFINITY)
    for cell in range(counts.shape[0]):
        model.work[patterns[cell]] = splat(counts[cell])
    sum_over_supersets(model.work, model.cells)
    model.observed = first_lane(model.work[0])
    for term in range(model.terms):
        require_size("as a term", terms[term], 1, model.cells - 1)
        require_size("lists in a term", int(terms[term]).bit_count(), order, MOST_ORDERS)
        order = int(terms[term]).bit_count()
        model.pattern[term], model.on_all[term] = terms[term], first_lane(model.work[terms[term]])
        for cell in range(order, MOST_ORDERS + 1):
            model.first_of_order[cell] = term + 1
    return 0


cdef void set_prior(const Shrunk *model, const double[:, ::1] by_order,
                    Spread *spread) noexcept nogil:
    cdef double own, shared, count
    cdef int order
    for order in range(MOST_ORDERS):
        own = by_order[order, 2] * by_order[order, 2]
        shared = by_order[order, 1] * by_order[order, 1]
        count = model.first_of_order[order + 1] - model.first_of_order[order]
        spread.prior[order] = TermPrior(
            by_order[order, 0], 1 / own, shared / (own + count * shared) / own
        )
        spread.log_constant -= 0.5 * first_lane(
            count * logarithm(splat(own)) + log_one_plus(splat(count * shared / own))
        )


cdef int start_flock(Flock *flock, vreal *matrix, vreal *factor, Job job) except -1 nogil:
    """The chains start at the peaks, as many at each."""
    cdef const Shrunk *model = &flock.model
    cdef vreal point[MOST_COEFFICIENTS]
    cdef vreal scores[MOST_COEFFICIENTS]
    cdef Level level
    cdef int axis, own, chain
    memset(point, 0, sizeof(point))
    memset(scores, 0, sizeof(scores))
    for axis in range(model.first_of_order[1]):
        point[axis] = log_ratio(
            splat(model.on_all[axis] + 1), splat(2 * model.observed - model.on_all[axis] + 1)
        )
    if model.axes > model.terms:
        point[model.terms] = log_ratio(splat(model.most_unseen + 1), splat(model.observed))
    for own in range(flock.spreads):
        climb_to_peak(model, &flock.spread[own], point, matrix, factor, job)
        set_peak(model, point, factor, &flock.spread[own])
        flock.spread[own].step, level = 0.6, level_of(model, &flock.spread[own], scores)
        for chain in range(FLYERS):
            if chain % flock.spreads == own:
                flock.own_spread[chain] = own
                flock.log_density[chain] = first_lane(level.log_density)
                flock.log_seen[chain] = first_lane(level.log_seen)
    return 0


@cython.final
cdef class ShrinkageSampler:
    """Draws have the shape (3, kept, FLYER_COUNT): the unseen, the spread's index, the density."""

    cdef Memory memory
    cdef Flock *flock
    cdef Job job

    def __cinit__(self, const double[::1] counts, const int64_t[::1] patterns,
                  const int64_t[::1] terms, const double[:, :, ::1] priors, double unseen_sd,
                  double most_unseen, Job job not None, uint64_t row):
        """`terms` are patterns, by rising order. `priors` has, for each spread and order, the mean
        of the terms' mean, its standard deviation, and theirs around it."""
        cdef Flock *flock
        cdef vreal *matrices
        cdef int own
        self.memory, self.job = Memory(), job
        flock = self.flock = <Flock *> self.memory.take(sizeof(Flock))
        flock.model.cells = 1 << require_patterns(patterns)
        flock.model.work = self.memory.vectors(flock.model.cells)
        flock.model.unseen_sd, flock.model.most_unseen = unseen_sd, most_unseen
        set_terms(&flock.model, counts, patterns, terms)
        require_size("spreads", priors.shape[0], 1, MOST_SPREADS)
        require_stack(priors[0], 3, MOST_ORDERS)
        flock.spreads = priors.shape[0]
        for own in range(flock.spreads):
            set_prior(&flock.model, priors[own], &flock.spread[own])
            flock.spread[own].to_point = new_triangle(self.memory, flock.model.axes, True)
            flock.spread[own].to_scores = new_triangle(self.memory, flock.model.axes, False)
        matrices = self.memory.vectors(2 * triangle(flock.model.axes))
        with nogil:
            open_stream(&flock.source, job, row)
            start_flock(flock, matrices, matrices + triangle(flock.model.axes), job)

    @property
    def peaks(self):
        """The coefficients at the peak, for each spread."""
        return [
            [self.flock.spread[own].peak[term] for term in range(self.flock.model.terms)]
            for own in range(self.flock.spreads)
        ]

    def warm_up(self, int flights, bint tuning):
        """While they are `tuning` their steps, the chains keep their spreads."""
        cdef int flight
        with nogil:
            for flight in range(flights):
                move_flock(self.flock, not tuning, tuning * 8.0 / (4 + flight), self.job)

    def shorten_steps(self):
        """Steps that suit most chains can leave one stuck where the density is steeper."""
        for own in range(self.flock.spreads):
            self.flock.spread[own].step *= 0.4

    def run(self, int thinning, double[:, :, ::1] draws, double[::1] means):
        """Fills `draws` with the end of each `thinning`th flight, and the coefficients' `means`."""
        cdef Flock *flock = self.flock
        cdef Py_ssize_t kept
        cdef int flight, chain
        require_exactly("values to a chain", draws.shape[0], 3)
        require_exactly("chains", draws.shape[2], FLYERS)
        require_exactly("means", means.shape[0], flock.model.terms)
        with nogil:
            memset(flock.visits, 0, sizeof(flock.visits))
            memset(flock.sums, 0, sizeof(flock.sums))
            for kept in range(draws.shape[1]):
                for flight in range(thinning):
                    # A new spread costs half a flight, and N depends on it little.
                    move_flock(flock, (kept * thinning + flight) % 2 == 0, 0, self.job)
                if flock.model.axes > flock.model.terms:
                    draw_unseen_within_bound(flock, &draws[0, kept, 0])
                else:
                    draw_unseen_freely(flock, &draws[0, kept, 0])
                for chain in range(FLYERS):
                    draws[1, kept, chain] = flock.own_spread[chain]
                    draws[2, kept, chain] = flock.log_density[chain]
                note_scores(flock)
            find_mean_coefficients(flock, draws.shape[1] * FLYERS, &means[0])


cdef void find_mean_coefficients(const Flock *flock, double count, double *means) noexcept nogil:
    cdef vreal scores[MOST_COEFFICIENTS]
    cdef vreal point[MOST_COEFFICIENTS + PANEL]
    cdef int own, axis
    fill(means, 0, flock.model.terms)
    for own in range(flock.spreads):
        for axis in range(flock.model.axes):
            scores[axis] = splat(flock.sums[own][axis] / max(flock.visits[own], 1.0))
        point_of(&flock.model, &flock.spread[own], scores, point)
        for axis in range(flock.model.terms):
            means[axis] += first_lane(point[axis]) * flock.visits[own] / count


FLYER_COUNT = FLYERS
