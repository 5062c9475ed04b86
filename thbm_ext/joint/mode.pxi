# The joint model's mode for each spread, and what the estimate of the scales needs from it.
# Takes matrices from core/linear_algebra; Newton's method from core/newton; the terms and their
# prior from shrinkage/terms; the test of a mode from shrinkage/density; the moves between spreads
# from shrinkage/spreads; the model from ./hierarchy, ./arrow, ./covariates.

cdef enum:
    # A grouping's sums of squares: over each order's effects, and of each level's sum over lists.
    SUM_OVER_LISTS = ORDERS
    SUMS_OF_SQUARES = ORDERS + 1

cdef struct JointMode:
    ArrowRoom room
    vreal *matrix
    vreal *border
    double log_volume


cdef vreal evaluate_joint_mode(Newton *newton, const vreal *point) noexcept nogil:
    cdef const ArrowRoom *room = &(<JointMode *> newton.model).room
    cdef const Hierarchy *model = room.arrow.model
    cdef vreal value = log_joint_density(model, &room.arrow.prior, room.terms, room.units, point,
                                         room.gradient, room.point)
    newton.rounding = 1e-14 * (model.observed + magnitude(value))
    return value


cdef void find_joint_step(Newton *newton) noexcept nogil:
    cdef JointMode *mode = <JointMode *> newton.model
    cdef const ArrowRoom *room = &mode.room
    mode.log_volume = factorise_arrow(room, newton.position, mode.matrix, mode.border)
    find_joint_gradient(room.arrow.model, &room.arrow.prior, room.terms, room.units,
                        newton.position, room.gradient)
    gradient_in_scores(room, room.gradient)
    newton.decrement = dot(room.gradient, room.gradient, newton.size)
    point_from_scores(room, room.gradient, False, newton.step)


cdef void centre_arrow(const ArrowRoom *room, const vreal *mode) noexcept nogil:
    cdef Arrow *arrow = room.arrow
    cdef const Hierarchy *model = arrow.model
    cdef double reach
    cdef int link, start, row, stratum
    memset(room.gradient, 0, model.size * sizeof(vreal))
    for link in range(arrow.links):
        follow_link(room, link, room.gradient, mode)
        start = start_of_link(arrow, link)
        for row in range(arrow.matrix[link].plain.rows):
            arrow.centre[start + row] = first_lane(mode[start + row] - room.made[row])
    arrow.prior.by_factors = True
    for stratum in range(model.strata):
        add_up_slots(model, stratum, model.slots, mode, room.made)
        # The priors keep a term within about 1.5 of its mode, on average.
        reach = 1.5 * model.terms
        for row in range(model.terms):
            reach += fabs(first_lane(room.made[row]))
        arrow.prior.by_factors &= reach < 690


cdef void add_squares(const ArrowRoom *room, const vreal *point, int lanes,
                      double *sums) noexcept nogil:
    """Of the first so many lanes, one after another."""
    cdef const Hierarchy *model = room.arrow.model
    cdef const int *first_of_order = room.terms.first_of_order
    cdef vreal squares[SUMS_OF_SQUARES]
    cdef const vreal *effect
    cdef vreal total
    cdef int grouping, block, order, term, lane
    for grouping in range(model.groupings):
        memset(squares, 0, sizeof(squares))
        for block in range(model.first_block[grouping], model.first_block[grouping + 1]):
            effect, total = point + start_of_block(model, block), splat(0)
            for order in range(model.effect_orders):
                for term in range(first_of_order[order], first_of_order[order + 1]):
                    squares[order] += effect[term] * effect[term]
            for term in range(first_of_order[1]):
                total = total + effect[term]
            squares[SUM_OVER_LISTS] += total * total
        for order in range(SUMS_OF_SQUARES):
            for lane in range(lanes):
                sums[grouping * SUMS_OF_SQUARES + order] += lane_at(squares[order], lane)


cdef int add_variances(const ArrowRoom *room, int first_link, int end_link, double *sums,
                       Task *task) except -1 nogil:
    """Those that come from these links' scores, which are set to 1 a row at a time.

    No value depends on two of the links, so they can all be done at once.
    """
    cdef const Arrow *arrow = room.arrow
    cdef int rows = arrow.matrix[first_link].plain.rows, vector, first, link, row
    for vector in range((rows + WIDTH - 1) // WIDTH if end_link > first_link else 0):
        first = vector * WIDTH
        memset(room.gradient, 0, arrow.model.size * sizeof(vreal))
        for link in range(first_link, end_link):
            for row in range(first, min(first + WIDTH, rows)):
                room.gradient[start_of_link(arrow, link) + row] = only_if(
                    at_most(magnitude(positions(first - row)), splat(0)), splat(1)
                )
        point_from_scores(room, room.gradient, False, room.point)
        add_squares(room, room.point, min(WIDTH, rows - first), sums)
        spend(task, work_of_a_joint_force(room))
    return 0


cdef int64_t work_of_a_joint_force(const ArrowRoom *room) noexcept nogil:
    cdef const Arrow *arrow = room.arrow
    cdef int64_t work = <int64_t> room.terms.cells * arrow.model.strata
    cdef int link
    if room.units:
        work += <int64_t> 4 * room.terms.cells * room.units.units.count
    for link in range(arrow.links):
        work += <int64_t> arrow.matrix[link].plain.rows * arrow.matrix[link].plain.columns
    return 1 + work // 50


@cython.final
cdef class JointModel:
    """Once each spread has its mode, any number of samplers may read it at once."""

    cdef Memory memory
    cdef Arrow *arrows[MOST_SPREADS]
    cdef int spreads
    cdef JointMode mode
    cdef Newton *newton
    cdef readonly int size

    def __init__(self, const double[:, ::1] counts, const int64_t[::1] patterns,
                 const double[::1] weights, const int64_t[::1] absent, const int64_t[::1] terms,
                 int effect_orders, const double[:, ::1] basis, const int64_t[::1] walk_sizes,
                 const int64_t[:, ::1] levels, int spreads, units=None):
        """See new_hierarchy and set_counts. The strata are in the order of the last column.

        `units` has the arrays of new_units, place_units and count_units, by name.
        """
        self.memory = Memory()
        cdef Terms *own = new_terms(&self.memory.arena, require_patterns(patterns), terms)
        cdef Hierarchy *model = new_hierarchy(&self.memory.arena, own, effect_orders, basis,
                                              walk_sizes, levels,
                                              units.multiples.shape[1] if units else 0)
        set_counts(&self.memory.arena, model, own, counts, patterns, weights, absent)
        if units:
            model.units = new_units(&self.memory.arena, own, model.effects, units.multiples,
                                    units.stray_sds)
            place_units(&self.memory.arena, model.units, model.strata, units.places)
            count_units(&self.memory.arena, model.units, own, units.counts, patterns, weights,
                        absent)
        cdef int last = levels.shape[1] - 1, index
        for index in range(1, model.strata if last >= 0 else 0):
            require_size("as the next level", levels[index, last], levels[index - 1, last],
                         model.strata)
        require_size("spreads", spreads, 1, MOST_SPREADS)
        for index in range(spreads):
            self.arrows[index] = new_arrow(&self.memory.arena, model)
        self.spreads, self.size = spreads, model.size
        self.mode = JointMode(
            new_arrow_room(&self.memory.arena, self.arrows[0], own),
            take_vectors(&self.memory.arena, triangle(model.shared + model.effects)),
            take_vectors(&self.memory.arena, triangle(self.arrows[0].border + model.effects)), 0,
        )
        self.newton = new_newton(&self.memory.arena, &self.mode, model.size)
        self.newton.evaluate, self.newton.find_step = evaluate_joint_mode, find_joint_step
        self.newton.has_converged = is_near_the_mode
        self.newton.work = self.arrows[0].border * work_of_a_joint_force(&self.mode.room)

    def find_mode(self, int spread, const double[:, :, ::1] priors, double[::1] point,
                  Job job not None):
        """Moves `point` there. `priors` has a row, as set_prior takes it, for each grouping and
        last for the common terms. The groupings' must be the same for every spread."""
        require_size("as the spread", spread, 0, self.spreads - 1)
        cdef Arrow *arrow = self.arrows[spread]
        cdef const Terms *terms = self.mode.room.terms
        cdef int groupings = arrow.model.groupings, at
        require_exactly("priors", priors.shape[0], groupings + 1)
        require_stack(priors[0], 3, ORDERS)
        require_exactly("values in a point", point.shape[0], self.size)
        with nogil:
            self.mode.room.arrow, arrow.prior.by_factors = arrow, False
            for at in range(groupings):
                set_prior(terms, &priors[at, 0, 0], arrow.prior.of_effects + at * ORDERS)
            arrow.prior.log_constant = set_prior(terms, &priors[groupings, 0, 0],
                                                 arrow.prior.common)
            for at in range(self.size):
                self.newton.position[at] = splat(point[at])
            maximise(self.newton, MOST_MODE_STEPS, &job.task)
            arrow.prior.log_constant += self.mode.log_volume
            centre_arrow(&self.mode.room, self.newton.position)
            for at in range(self.size):
                point[at] = first_lane(self.newton.position[at])

    def add_up_effects(self, double[:, ::1] squares, double[:, ::1] variances, Job job not None):
        """At the last mode found. Both start at 0, with a row of sums for each grouping."""
        cdef const ArrowRoom *room = &self.mode.room
        cdef int first_stratum = 1 + room.arrow.levels
        require_stack(squares, SUMS_OF_SQUARES, room.arrow.model.groupings)
        require_stack(variances, SUMS_OF_SQUARES, room.arrow.model.groupings)
        with nogil:
            add_squares(room, self.newton.position, 1, &squares[0, 0])
            add_variances(room, 0, 1, &variances[0, 0], &job.task)
            add_variances(room, 1, first_stratum, &variances[0, 0], &job.task)
            add_variances(room, first_stratum, room.arrow.links, &variances[0, 0], &job.task)
