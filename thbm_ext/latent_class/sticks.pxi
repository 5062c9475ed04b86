# The prior on the shares: each class but the last takes a Beta(1, concentration) part of what the
# earlier ones left. The concentration is Gamma with shape and rate 1/4. It is often tiny, and later
# shares then exist only as logarithms.
# Takes log factorials from simd/factorials; the model from ./mixture.

cdef vreal log_prior_of_sizes(int classes, const vreal *log_size,
                              vreal concentration) noexcept nogil:
    """The density of the log sizes, which ignores their total."""
    cdef vreal log_rest = log_size[classes - 1], total = splat(0)
    cdef int group
    for group in range(classes - 2, -1, -1):
        log_rest = log_add(log_size[group], log_rest)
        total += log_size[group] - log_rest
    return total + concentration * (log_size[classes - 1] - log_rest)


cdef void find_slope_of_prior(int classes, const vreal *log_size, vreal concentration,
                              vreal *slope) noexcept nogil:
    cdef vreal taken[MOST_LATENT_CLASSES]
    cdef vreal left[MOST_LATENT_CLASSES]
    # What is left is exp(greatest) * rest, so that no exponential waits for the one before.
    cdef vreal greatest = log_size[classes - 1], rest = splat(1), pressure = concentration
    cdef vreal ratio, own, later, inverse
    cdef vmask leads
    cdef int group
    for group in range(classes - 2, -1, -1):
        leads = less(greatest, log_size[group])
        ratio = size_from_log(-magnitude(log_size[group] - greatest))
        own, later = choose(leads, splat(1), ratio), choose(leads, ratio * rest, rest)
        greatest, rest = larger(greatest, log_size[group]), own + later
        inverse = reciprocal(rest)
        taken[group], left[group] = own * inverse, later * inverse
    for group in range(classes - 1):
        slope[group] = 1.0 - taken[group] * (pressure + 1.0)
        pressure = (pressure + 1.0) * left[group]
    slope[classes - 1] = concentration - pressure


cdef inline vreal log_factorial_change(vreal z, vreal t) noexcept nogil:
    """log (z + t)! - log z!"""
    return entropy_change(z, t) - t + log_factorial_excess(z + t) - log_factorial_excess(z)


cdef vreal log_prior_of_order(int classes, const vreal *people,
                              vreal concentration) noexcept nogil:
    """Of so many people in each class and of the log concentration, with the shares integrated out.

    Factors that depend on neither the order nor the concentration are left out.
    """
    cdef vreal later = splat(0), total = 0.25 * (logarithm(concentration) - concentration)
    cdef int group
    for group in range(classes - 1, 0, -1):
        later += people[group]
        total += log_ratio(concentration, concentration + later)
    return total + (log_factorial_change(people[classes - 1], concentration)
                    - log_factorial_change(later + people[0], concentration))
