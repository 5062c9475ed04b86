# The sampler of the joint model. A chain's position is the scores of its spread's arrow, and it
# carries each stratum's odds of being on a list.
# Takes states and moves from core/chains; the sampler from core/hamiltonian; the moves between
# spreads from shrinkage/spreads; the model from ./hierarchy, ./arrow, ./mode.

cdef void evaluate_joint(const Target *target, State *state, vreal uniform) noexcept nogil:
    cdef const ArrowRoom *room = <ArrowRoom *> target.model
    point_from_scores(room, state.position, True, room.point)
    state.given = splat(target.index)
    state.log_density = log_joint_density(room.arrow.model, &room.arrow.prior, room.terms,
                                          room.point, room.gradient, state.position + target.size)


cdef void find_joint_force(const Target *target, State *state, vreal *force) noexcept nogil:
    cdef const ArrowRoom *room = <ArrowRoom *> target.model
    cdef int axis
    point_from_scores(room, state.position, True, room.point)
    find_joint_gradient(room.arrow.model, &room.arrow.prior, room.terms, room.point, force)
    gradient_in_scores(room, force)
    for axis in range(target.size):
        force[axis] += state.position[axis]


@cython.final
cdef class JointSampler(SpreadSampler):
    """It records the mean unseen in all, the spread's index, the log density, and then each
    stratum's mean unseen."""

    cdef JointModel fitted
    cdef ArrowRoom rooms[MOST_SPREADS]
    # How far the log of the unseen strays from the pattern of the seen: in all strata alike, and
    # in each level. A walk has no levels.
    cdef double common_sd
    cdef double level_sd
    cdef double *strays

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
        self.allocate(chains, fitted.spreads, model.size, model.strata, job, row)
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
        cdef const State *state
        cdef double shapes[CHAINS]
        cdef double *means
        cdef vreal stray, mean
        cdef int blocks = model.first_block[model.groupings], stratum, vector, first, slot
        cdef int functions = model.first_block[model.walks], chains = self.chains.count
        fill_normal(&self.chains.source, self.strays, (blocks + 1) * chains)
        fill(draws, 0, chains)
        for stratum in range(model.strata):
            means = draws + (3 + stratum) * stride
            fill(shapes, max(model.data[stratum].people, 1.0), chains)
            draw_gamma(&self.chains.source, shapes, means, chains)
            for vector in range(chains // WIDTH):
                state, first = state_of(self.chains, vector), vector * WIDTH
                stray = self.common_sd * load(self.strays + blocks * chains + first)
                for slot in range(stratum * model.slots + functions, (stratum + 1) * model.slots):
                    stray += self.level_sd * load(
                        self.strays + model.block_of[slot] * chains + first
                    )
                mean = load(means + first) / state.position[model.size + stratum]
                mean = smaller(mean * exponential(stray), splat(1e43 * model.data[stratum].people))
                store(means + first, mean)
                store(draws + first, load(draws + first) + mean)
        for vector in range(chains // WIDTH):
            store(draws + stride + vector * WIDTH, state_of(self.chains, vector).given)
            store(draws + 2 * stride + vector * WIDTH, state_of(self.chains, vector).log_density)
