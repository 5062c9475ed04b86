# The sampler of the joint model. A chain's position is the scores of its spread's arrow, and it
# carries each stratum's odds of being on a list; or with units, which are too many, its point.
# Takes states and moves from core/chains; the terms from shrinkage/terms; the sampler from
# core/hamiltonian; the moves between spreads from shrinkage/spreads; the model from ./hierarchy,
# ./arrow, ./mode, ./units.

cdef void evaluate_joint(const Target *target, State *state, vreal uniform) noexcept nogil:
    cdef const ArrowRoom *room = <ArrowRoom *> target.model
    point_from_scores(room, state.position, True, room.point)
    state.given = splat(target.index)
    state.log_density = log_joint_density(room.arrow.model, &room.arrow.prior, room.terms,
                                          room.units, room.point, room.gradient,
                                          state.position + target.size)
    if room.units:
        memcpy(state.position + target.size, room.point, target.size * sizeof(vreal))


cdef void find_joint_force(const Target *target, State *state, vreal *force) noexcept nogil:
    cdef const ArrowRoom *room = <ArrowRoom *> target.model
    cdef int axis
    point_from_scores(room, state.position, True, room.point)
    find_joint_gradient(room.arrow.model, &room.arrow.prior, room.terms, room.units, room.point,
                        force)
    gradient_in_scores(room, force)
    for axis in range(target.size):
        force[axis] += state.position[axis]


@cython.final
cdef class JointSampler(SpreadSampler):
    """It records the mean unseen in all, the spread's index, the log density, and then the
    mean unseen of each stratum and of each level of a covariate."""

    cdef JointModel fitted
    cdef ArrowRoom rooms[MOST_SPREADS]
    # How far the log of the unseen strays from the pattern of the seen: in all strata alike, and
    # in each level. A walk has no levels.
    cdef double common_sd
    cdef double level_sd
    cdef double *strays
    cdef double *gammas  # by unit and chain
    cdef vreal *level_strays
    cdef vreal *level_means

    def __init__(self, JointModel fitted not None, double common_sd, double level_sd,
                 int chains, Job job not None, uint64_t row):
        cdef const Hierarchy *model = fitted.arrows[0].model
        cdef ArrowRoom room = new_arrow_room(&self.memory.arena, fitted.arrows[0],
                                             fitted.mode.room.terms)
        cdef int index
        require_size("chains", chains, LANES, CHAINS)
        require_exactly("chains beyond whole vectors", chains % LANES, 0)
        self.fitted, self.common_sd, self.level_sd = fitted, common_sd, level_sd
        self.strays = take_doubles(&self.memory.arena,
                                   (model.first_block[model.groupings] + 1) * chains)
        self.recorded = 3 + model.strata
        if model.units:
            self.recorded += model.units.levels
            self.gammas = take_doubles(&self.memory.arena, <size_t> model.units.count * chains)
            self.level_strays = take_vectors(&self.memory.arena, model.units.levels)
            self.level_means = take_vectors(&self.memory.arena, model.units.levels)
        self.allocate(chains, fitted.spreads, model.size,
                      model.size if model.units else model.strata, job, row)
        for index in range(fitted.spreads):
            room.arrow = fitted.arrows[index]
            self.rooms[index] = room
            self.targets[index] = Target(
                &self.rooms[index], index, model.size, work_of_a_joint_force(&room),
                quarter_turns(), evaluate_joint, find_joint_force, rotate, NULL,
            )
        with nogil:
            self.start()

    cdef void record(self, double *draws, Py_ssize_t stride) noexcept nogil:
        cdef const Hierarchy *model = self.rooms[0].arrow.model
        cdef int chains = self.chains.count, vector
        fill_normal(&self.chains.source, self.strays,
                    (model.first_block[model.groupings] + 1) * chains)
        fill(draws, 0, chains)
        if model.units:
            self.draw_gammas(model.units)
            for vector in range(chains // WIDTH):
                self.record_units(vector * WIDTH, draws, stride)
        else:
            self.record_strata(draws, stride)
        for vector in range(chains // WIDTH):
            store(draws + stride + vector * WIDTH, state_of(self.chains, vector).given)
            store(draws + 2 * stride + vector * WIDTH, state_of(self.chains, vector).log_density)

    cdef inline vreal stray_of(self, int stratum, int first) noexcept nogil:
        """The factor on its unseen, in the vector of chains that starts at `first`."""
        cdef const Hierarchy *model = self.rooms[0].arrow.model
        cdef const double *strays = self.strays + first
        cdef int functions = model.first_block[model.walks] - model.covariate_blocks
        cdef int chains = self.chains.count, slot
        cdef int blocks = model.first_block[model.groupings]
        cdef vreal stray = self.common_sd * load(strays + blocks * chains)
        for slot in range(stratum * model.slots + functions, (stratum + 1) * model.slots):
            stray += self.level_sd * load(strays + model.block_of[slot] * chains)
        return exponential(stray)

    cdef void record_strata(self, double *draws, Py_ssize_t stride) noexcept nogil:
        cdef const Hierarchy *model = self.rooms[0].arrow.model
        cdef double shapes[CHAINS]
        cdef double *means
        cdef vreal mean
        cdef int chains = self.chains.count, stratum, vector, first
        for stratum in range(model.strata):
            means = draws + (3 + stratum) * stride
            fill(shapes, max(model.data[stratum].people, 1.0), chains)
            draw_gamma(&self.chains.source, shapes, means, chains)
            for vector in range(chains // WIDTH):
                first = vector * WIDTH
                mean = (load(means + first)
                        / state_of(self.chains, vector).position[model.size + stratum])
                mean = smaller(mean * self.stray_of(stratum, first),
                               splat(1e43 * model.data[stratum].people))
                store(means + first, mean)
                store(draws + first, load(draws + first) + mean)

    cdef void draw_gammas(self, const Units *units) noexcept nogil:
        cdef double shapes[BLOCK]
        cdef int chains = self.chains.count, first = 0, count, unit
        while first < units.count:
            count = min(BLOCK // chains, units.count - first)
            for unit in range(count):
                fill(shapes + unit * chains, max(units.data[first + unit].people, 1.0), chains)
            draw_gamma(&self.chains.source, shapes, self.gammas + <Py_ssize_t> first * chains,
                       count * chains)
            first += count

    cdef void record_units(self, int first, double *draws, Py_ssize_t stride) noexcept nogil:
        """Of the vector of chains that starts at `first`."""
        cdef const ArrowRoom *room = &self.rooms[0]
        cdef const Hierarchy *model = room.arrow.model
        cdef const Units *units = model.units
        cdef const vreal *point = state_of(self.chains, first // WIDTH).position + model.size
        cdef vreal coefficient[MOST_TERMS]
        cdef vreal mean
        cdef int stratum, level
        for level in range(units.levels):
            self.level_means[level] = splat(0)
            self.level_strays[level] = exponential(units.stray_sd[level] * load(
                self.strays + units.first_block[level] * self.chains.count + first
            ))
        find_factors(room.units, room.terms, point)
        for stratum in range(model.strata):
            add_up_slots(model, stratum, model.slots, point, coefficient)
            find_means(room.terms, coefficient, False)
            find_seen_in_units(room.units, room.terms, stratum, model.data[stratum].absent)
            mean = self.add_up_units(stratum, first)
            store(draws + (3 + stratum) * stride + first, mean)
            store(draws + first, load(draws + first) + mean)
        for level in range(units.levels):
            store(draws + (3 + model.strata + level) * stride + first, self.level_means[level])

    cdef vreal add_up_units(self, int stratum, int first) noexcept nogil:
        """Returns the stratum's mean unseen, and adds its units' to their levels."""
        cdef const UnitRoom *room = self.rooms[0].units
        cdef const Units *units = room.units
        cdef vreal total = splat(0), of_stratum = self.stray_of(stratum, first), stray, mean, family
        cdef int start = units.first_of_stratum[stratum], last = units.covariates - 1
        cdef int unit, covariate
        while start < units.first_of_stratum[stratum + 1]:
            stray, family = of_stratum, splat(0)
            for covariate in range(last):
                stray *= self.level_strays[level_in(units, start, covariate)]
            for unit in range(start, units.end_of_family[start]):
                mean = (load(self.gammas + <Py_ssize_t> unit * self.chains.count + first) * stray
                        * self.level_strays[level_in(units, unit, last)] / room.seen[unit])
                mean = smaller(mean, splat(1e43 * units.data[unit].people))
                self.level_means[level_in(units, unit, last)] += mean
                family = family + mean
            for covariate in range(last):
                self.level_means[level_in(units, start, covariate)] += family
            total, start = total + family, units.end_of_family[start]
        return total
