# The target for Hamiltonian moves: the posterior with the splits and N summed out.
#
# The cells are taken as Poisson counts, which leaves the posterior as it is if the mean number seen
# is drawn afresh, as Gamma(observed), for each trajectory. A class is placed by its logits and by
# w, the mean number seen of it, so that its unseen can grow without disturbing the fit.
#
# The table says as much of a class as the class is large, so no fixed scale suits it. Its `extent`
# is log w up to one person, and 2 (sqrt w - 1) beyond, in which a Poisson mean has unit deviation.
# Its logits have masses that grow with w. A step stays explicit, reversible and volume-preserving,
# because the extents stand still while the logits move, and the logits while the extents do.
# Takes the unseen's draws and bound from random/unseen; states and moves from core/chains; the
# model from ./mixture, ./sticks.

cdef inline vreal root_of(vreal extent) noexcept nogil:
    """sqrt w, but at least 1. log w grows with the extent at the rate 1 / root."""
    return 1.0 + 0.5 * larger(extent, splat(0))


cdef inline vreal mass_of_class(vreal root) noexcept nogil:
    """The most that its people and the prior can say of a logit."""
    return 0.5 + 0.25 * (root * root)


cdef inline double mass_of_list(const LatentTable *table, int which) noexcept nogil:
    """The same, for the people of a list: a small one says little even of a large class."""
    return 1 + table.on_list[which] * (1 - table.on_list[which] / table.observed)


cdef void find_class_masses(const Target *target, const vreal *position,
                            vreal *masses) noexcept nogil:
    cdef const LatentTable *table = <LatentTable *> target.model
    cdef int group, which
    for group in range(table.classes):
        masses[group] = splat(1)
        for which in range(table.lists):
            logits_of(table, masses, which)[group] = smaller(
                mass_of_class(root_of(position[group])), splat(mass_of_list(table, which))
            )


cdef void place_classes(const LatentTable *table, vreal *position, Capture *capture) noexcept nogil:
    cdef vreal size[MOST_LATENT_CLASSES]
    cdef vreal root, below_one, scale
    cdef int group
    find_chances(table, position, capture)
    for group in range(table.classes):
        root, below_one = root_of(position[group]), smaller(position[group], splat(0))
        scale = root * root / capture.seen[group]
        size[group] = scale * size_from_log(below_one)
        capture.log_size[group] = logarithm(scale) + below_one
    set_sizes(table, size, capture)


cdef void set_extents(const LatentTable *table, vreal total_seen, vreal *position,
                      Capture *capture) noexcept nogil:
    """From the log shares that stand in their place. Fills in the capture."""
    cdef vreal share[MOST_LATENT_CLASSES]
    cdef vreal log_mean
    cdef int group
    for group in range(table.classes):
        share[group] = size_from_log(position[group])
    find_chances(table, position, capture)
    set_sizes(table, share, capture)
    for group in range(table.classes):
        log_mean = position[group] + log_ratio(capture.seen[group] * total_seen, capture.total_seen)
        position[group] = (
            smaller(log_mean, splat(0)) + 2.0 * exp_minus_one(0.5 * larger(log_mean, splat(0)))
        )


cdef vreal push_of_bound(const LatentTable *table, const Capture *capture) noexcept nogil:
    """The slope of log_wall in the log odds of a miss."""
    cdef double unseen = table.most_unseen + 1
    if unseen == INFINITY:
        return splat(0)
    return smaller(splat(0), (unseen * capture.total_seen - table.observed * capture.total_missed)
                   / (capture.total_seen + capture.total_missed))


cdef void expect_split(const LatentTable *table, const Capture *capture,
                       vreal *people) noexcept nogil:
    """The mean number seen of each class, and of those on each list, given the cells."""
    cdef vreal weight[MOST_LATENT_CLASSES]
    cdef vreal per_weight
    cdef vreal *caught
    cdef int classes = table.classes, cell, group, at
    memset(people, 0, (1 + table.lists) * classes * sizeof(vreal))
    for cell in range(table.occupied):
        per_weight = table.count[cell] * reciprocal(weigh_classes(table, capture, cell, weight))
        for group in range(classes):
            weight[group] *= per_weight
            people[group] += weight[group]
        for at in range(table.first_member[cell], table.first_member[cell + 1]):
            caught = logits_of(table, people, table.members[at])
            for group in range(classes):
                caught[group] += weight[group]


cdef void find_class_force(const Target *target, State *state, vreal *force) noexcept nogil:
    cdef const LatentTable *table = <LatentTable *> target.model
    cdef vreal prior[MOST_LATENT_CLASSES]
    cdef Capture capture
    place_classes(table, state.position, &capture)
    cdef vreal push = push_of_bound(table, &capture), people, tries
    cdef vreal per_missed = push / capture.total_missed, per_seen = 1.0 + push / capture.total_seen
    cdef int group, which
    expect_split(table, &capture, force)
    find_slope_of_prior(table.classes, capture.log_size, state.given, prior)
    for group in range(table.classes):
        people = force[group] + per_missed * capture.missed_size[group]
        force[group] = (
            people + prior[group] - per_seen * capture.seen_size[group]
            - only_if(less(splat(0), state.position[group]), splat(0.5))
        ) / root_of(state.position[group])
        tries = 2.0 + (people + prior[group] * capture.missed[group]) / capture.seen[group]
        for which in range(table.lists):
            logits_of(table, force, which)[group] += 1.0 - tries * capture.chance[which][group]


cdef vreal log_likelihood_of(const LatentTable *table, const Capture *capture) noexcept nogil:
    """Of the cells given the number observed, less that of the table's own proportions."""
    cdef vreal weight[MOST_LATENT_CLASSES]
    cdef vreal total = splat(0)
    cdef int cell
    for cell in range(table.occupied):
        total += table.count[cell] * log_ratio(
            weigh_classes(table, capture, cell, weight) * table.observed,
            capture.total_seen * table.count[cell],
        )
    return total


cdef void evaluate_classes(const Target *target, State *state, vreal uniform) noexcept nogil:
    cdef const LatentTable *table = <LatentTable *> target.model
    cdef Capture capture
    place_classes(table, state.position, &capture)
    cdef vreal seen = capture.total_seen, missed = capture.total_missed, logit
    cdef vreal value = (
        table.observed * log_ratio(seen, splat(table.observed)) - (seen - table.observed)
        + log_likelihood_of(table, &capture)
        + log_prior_of_sizes(table.classes, capture.log_size, state.given)
        + log_wall(table.observed, table.most_unseen, seen, missed)
    )
    cdef vmask inside = every_lane()
    cdef int group, which
    for group in range(table.classes):
        value += 2.0 * logarithm(capture.missed[group]) - logarithm(root_of(state.position[group]))
        for which in range(table.lists):
            logit = logits_of(table, state.position, which)[group]
            value += logit
            inside = inside & less(splat(LEAST_LOGIT), logit) & less(logit, splat(MOST_LOGIT))
    state.log_density = choose(inside, value, splat(-INFINITY))
    set_unseen(state, table.observed, table.most_unseen, seen, missed, uniform)


cdef void drift_classes(const Target *target, vreal time, vreal *position,
                        vreal *momentum) noexcept nogil:
    """Half a step of the extents, a step of the logits, and the other half."""
    cdef const LatentTable *table = <LatentTable *> target.model
    cdef double of_list[MOST_LISTS]
    cdef vreal extent, root, of_class, velocity, strain
    cdef int group, which
    for which in range(table.lists):
        of_list[which] = 1 / mass_of_list(table, which)
    for group in range(table.classes):
        extent = position[group] + 0.5 * time * momentum[group]
        root, strain = root_of(extent), splat(0)
        of_class = reciprocal(mass_of_class(root))
        for which in range(table.lists):
            velocity = logits_of(table, momentum, which)[group] * larger(
                of_class, splat(of_list[which])
            )
            logits_of(table, position, which)[group] += time * velocity
            strain += only_if(less(splat(of_list[which]), of_class), velocity * velocity - of_class)
        # Masses that change with the extent exert a force on it.
        momentum[group] += 0.125 * time * root * only_if(less(splat(0), extent), strain)
        position[group] = extent + 0.5 * time * momentum[group]


cdef inline int work_of_a_class_force(const LatentTable *table) noexcept nogil:
    """In multiplications of vectors, roughly."""
    return table.classes * (
        2 * (table.first_member[table.occupied] + table.occupied) + 20 * table.lists + 50
    )
