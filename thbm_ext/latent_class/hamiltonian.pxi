# Hamiltonian moves on the likelihood with the splits and N summed out.
#
# The cells are taken as Poisson counts, which leaves the posterior as it is if the mean number seen
# is drawn afresh, as Gamma(observed), for each flight. A class is placed by its logits and by w,
# the mean number seen of it, so that its unseen can grow without disturbing the fit.
#
# The table says as much of a class as the class is large, so no fixed scale suits it. Its `extent`
# is log w up to one person, and 2 (sqrt w - 1) beyond, in which a Poisson mean has unit deviation.
# Its logits have masses that grow with w. A leap stays explicit, reversible and volume-preserving,
# because the extents stand still while the logits move, and the logits while the extents do.

cdef struct Axes:
    vreal extent[MOST_LATENT_CLASSES]
    vreal logit[MOST_LISTS][MOST_LATENT_CLASSES]

cdef struct Flight:
    Mixture mixture  # its log shares have any total until it lands
    vreal extent[MOST_LATENT_CLASSES]
    Capture capture
    Axes momentum
    Axes force


cdef inline vreal root_of(vreal extent) noexcept nogil:
    """sqrt w, but at least 1. log w grows with the extent at the rate 1 / root."""
    return 1.0 + 0.5 * larger(extent, splat(0))


cdef inline vreal mass_of_class(vreal root) noexcept nogil:
    """The most that its people and the prior can say of a logit."""
    return 0.5 + 0.25 * (root * root)


cdef inline double mass_of_list(const LatentTable *table, int which) noexcept nogil:
    """The same, for the people of a list: a small one says little even of a large class."""
    return 1 + table.on_list[which] * (1 - table.on_list[which] / table.observed)


cdef inline vreal mass_of(const LatentTable *table, vreal root, int which) noexcept nogil:
    return smaller(mass_of_class(root), splat(mass_of_list(table, which)))


cdef void place_classes(const LatentTable *table, Flight *flight) noexcept nogil:
    """From the extents and the chances to the sizes."""
    cdef vreal size[MOST_LATENT_CLASSES]
    cdef vreal root, below_one, scale
    cdef int group
    for group in range(table.classes):
        root, below_one = root_of(flight.extent[group]), smaller(flight.extent[group], splat(0))
        scale = root * root / flight.capture.seen[group]
        size[group] = scale * size_from_log(below_one)
        flight.mixture.log_share[group] = logarithm(scale) + below_one
    set_sizes(table, size, &flight.capture)


cdef vreal push_of_bound(const LatentTable *table, const Capture *capture) noexcept nogil:
    """Nearly the slope of the log chance that N is within its bound, in the log odds of a miss.

    It only steers. The test at the end of a flight uses a draw of N, and is exact.
    """
    cdef double unseen = table.most_unseen + 1
    if unseen == INFINITY:
        return splat(0)
    return smaller(splat(0), (unseen * capture.total_seen - table.observed * capture.total_missed)
                   / (capture.total_seen + capture.total_missed))


cdef void expect_split(const LatentTable *table, const Capture *capture,
                       Axes *people) noexcept nogil:
    """The mean number seen of each class, and of those on each list, given the cells."""
    cdef vreal weight[MOST_LATENT_CLASSES]
    cdef vreal per_weight
    cdef vreal *caught
    cdef int classes = table.classes, cell, group, which, at
    for group in range(classes):
        people.extent[group] = splat(0)
        for which in range(table.lists):
            people.logit[which][group] = splat(0)
    for cell in range(table.occupied):
        per_weight = table.count[cell] * reciprocal(weigh_classes(table, capture, cell, weight))
        for group in range(classes):
            weight[group] *= per_weight
            people.extent[group] += weight[group]
        for at in range(table.first_member[cell], table.first_member[cell + 1]):
            caught = people.logit[table.members[at]]
            for group in range(classes):
                caught[group] += weight[group]


cdef void find_force(const LatentTable *table, Flight *flight) noexcept nogil:
    cdef const Capture *capture = &flight.capture
    cdef Axes *force = &flight.force
    cdef vreal prior[MOST_LATENT_CLASSES]
    cdef vreal push = push_of_bound(table, capture), people, tries
    cdef vreal per_missed = push / capture.total_missed, per_seen = 1.0 + push / capture.total_seen
    cdef int group, which
    expect_split(table, capture, force)
    find_slope_of_prior(
        table.classes, flight.mixture.log_share, flight.mixture.concentration, prior
    )
    for group in range(table.classes):
        people = force.extent[group] + per_missed * capture.missed_size[group]
        force.extent[group] = (
            people + prior[group] - per_seen * capture.seen_size[group]
            - only_if(less(splat(0), flight.extent[group]), splat(0.5))
        ) / root_of(flight.extent[group])
        tries = 2.0 + (people + prior[group] * capture.missed[group]) / capture.seen[group]
        for which in range(table.lists):
            force.logit[which][group] += 1.0 - tries * capture.chance[which][group]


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


cdef vreal energy_of(const LatentTable *table, const Flight *flight) noexcept nogil:
    """Without the bound. It is infinite where a logit is out of range."""
    cdef const Capture *capture = &flight.capture
    cdef vreal root, mass, masses, momentum, logit
    cdef vmask inside = every_lane()
    cdef vreal energy = (
        (capture.total_seen - table.observed)
        - table.observed * log_ratio(capture.total_seen, splat(table.observed))
        - log_likelihood_of(table, capture)
        - log_prior_of_sizes(table.classes, flight.mixture.log_share, flight.mixture.concentration)
    )
    cdef int group, which
    for group in range(table.classes):
        root, momentum = root_of(flight.extent[group]), flight.momentum.extent[group]
        masses = root * root
        energy += 0.5 * (momentum * momentum) - 2.0 * logarithm(capture.missed[group])
        for which in range(table.lists):
            mass = mass_of(table, root, which)
            logit = flight.mixture.logit[which][group]
            momentum = flight.momentum.logit[which][group]
            masses *= mass
            energy += 0.5 * (momentum * momentum) / mass - logit
            inside = inside & less(splat(LEAST_LOGIT), logit) & less(logit, splat(MOST_LOGIT))
        energy += 0.5 * logarithm(masses)
    return choose(inside, energy, splat(INFINITY))


cdef void kick_classes(const LatentTable *table, vreal step, Flight *flight) noexcept nogil:
    cdef int group, which
    for group in range(table.classes):
        flight.momentum.extent[group] += step * flight.force.extent[group]
        for which in range(table.lists):
            flight.momentum.logit[which][group] += step * flight.force.logit[which][group]


cdef void drift_classes(const LatentTable *table, vreal step, Flight *flight) noexcept nogil:
    """Half a step of the extents, a step of the logits, and the other half."""
    cdef double of_list[MOST_LISTS]
    cdef vreal extent, root, of_class, velocity, strain
    cdef int group, which
    for which in range(table.lists):
        of_list[which] = 1 / mass_of_list(table, which)
    for group in range(table.classes):
        extent = flight.extent[group] + 0.5 * step * flight.momentum.extent[group]
        root, strain = root_of(extent), splat(0)
        of_class = reciprocal(mass_of_class(root))
        for which in range(table.lists):
            velocity = flight.momentum.logit[which][group] * larger(of_class, splat(of_list[which]))
            flight.mixture.logit[which][group] += step * velocity
            strain += only_if(less(splat(of_list[which]), of_class), velocity * velocity - of_class)
        # Masses that change with the extent exert a force on it.
        strain = only_if(less(splat(0), extent), strain)
        flight.momentum.extent[group] += 0.125 * step * root * strain
        flight.extent[group] = extent + 0.5 * step * flight.momentum.extent[group]


cdef void take_off(const LatentTable *table, const Mixture *mixture, const Capture *capture,
                   vreal total_seen, const double *normals, Flight *flight) noexcept nogil:
    """`normals` points into a row of CHAINS values for each axis."""
    cdef vreal log_mean, root
    cdef int group, which
    flight.mixture.concentration = mixture.concentration
    for group in range(table.classes):
        log_mean = mixture.log_share[group] + log_ratio(
            capture.seen[group] * total_seen, capture.total_seen
        )
        flight.extent[group] = (
            smaller(log_mean, splat(0)) + 2.0 * exp_minus_one(0.5 * larger(log_mean, splat(0)))
        )
        root, flight.momentum.extent[group] = root_of(flight.extent[group]), load(normals)
        for which in range(table.lists):
            flight.mixture.logit[which][group] = mixture.logit[which][group]
            flight.momentum.logit[which][group] = (
                load(normals + (1 + which) * CHAINS) * square_root(mass_of(table, root, which))
            )
        normals += (1 + table.lists) * CHAINS
    find_chances(table, &flight.mixture, &flight.capture)
    place_classes(table, flight)


cdef inline int work_of_a_leap(const LatentTable *table) noexcept nogil:
    """In multiplications of vectors, roughly."""
    return table.classes * (
        2 * (table.first_member[table.occupied] + table.occupied) + 20 * table.lists + 50
    )


cdef int leap_classes(const LatentTable *table, vreal step, int leaps, Flight *flight,
                      Job job) except -1 nogil:
    cdef int leap
    find_force(table, flight)
    kick_classes(table, 0.5 * step, flight)
    for leap in range(leaps):
        drift_classes(table, step, flight)
        find_chances(table, &flight.mixture, &flight.capture)
        place_classes(table, flight)
        find_force(table, flight)
        kick_classes(table, step if leap < leaps - 1 else 0.5 * step, flight)
        job.spend(1 + work_of_a_leap(table) // 300)
    return 0


cdef void land_where(vmask mask, const LatentTable *table, const Flight *flight,
                     Mixture *mixture) noexcept nogil:
    cdef vreal log_total = logarithm(flight.capture.total_seen + flight.capture.total_missed)
    cdef int group, which
    mixture.unseen = choose(mask, flight.mixture.unseen, mixture.unseen)
    for group in range(table.classes):
        mixture.log_share[group] = choose(
            mask, flight.mixture.log_share[group] - log_total, mixture.log_share[group]
        )
        for which in range(table.lists):
            mixture.logit[which][group] = choose(
                mask, flight.mixture.logit[which][group], mixture.logit[which][group]
            )
