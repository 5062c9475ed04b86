# Draws of the number unseen, which is negative binomial given the parameters.
# Takes log factorials from simd/factorials.

cdef void draw_unseen(BitSource *source, double observed, const double *mean, double *unseen,
                      int count) noexcept nogil:
    cdef double rate[BLOCK]
    cdef int i
    fill(unseen, observed, count)
    draw_gamma(source, unseen, rate, count)
    for i in range(count):
        rate[i] *= mean[i] / observed
    draw_poisson(source, rate, unseen, count)


cdef inline vmask passes_bound(double observed, double most, vreal seen,
                               vreal missed) noexcept nogil:
    """`seen` and `missed` are in proportion to those chances."""
    return less((most + 1) * seen, observed * missed)


cdef vreal log_wall(double observed, double most, vreal seen, vreal missed) noexcept nogil:
    """Nearly the log chance that the unseen are within their bound, but smooth."""
    cdef vmask beyond = passes_bound(observed, most, seen, missed)
    cdef double people = observed + most + 1
    if not any_lane(beyond):
        return splat(0)
    return only_if(beyond, (
        observed * log_ratio(people * seen, observed * (seen + missed))
        + (most + 1) * log_ratio(people * missed, (most + 1) * (seen + missed))
    ))


# Under a bound, log(1 + unseen) is proposed from a logistic distribution of about the right place
# and scale, cut off at both ends, and the count is its floor.
cdef struct UnseenProposal:
    double observed
    double most
    # In proportion to the chances of being seen and missed:
    vreal seen
    vreal missed
    vreal centre
    vreal scale
    # The logistic's mass below each end:
    vreal low
    vreal high


cdef inline UnseenProposal aim_at_unseen(double observed, double most, vreal seen,
                                         vreal missed) noexcept nogil:
    cdef vreal mean = smaller(observed * missed / seen, splat(most))
    cdef vreal spread = 0.6 * square_root(mean * (1.0 + mean / splat(observed)) + 0.1)
    # Beyond the bound, the chance of a count falls away from the bound at this rate.
    cdef vreal steepness = larger(splat(0), log_ratio(
        (observed + most) * missed, (most + 1) * (seen + missed)
    ))
    cdef vreal scale = 0.3 + spread / square_root(1.0 + (spread * steepness) * (spread * steepness))
    cdef UnseenProposal aim
    aim.observed, aim.most, aim.seen, aim.missed = observed, most, seen, missed
    aim.centre, aim.scale = logarithm(mean + 1.5), scale / (mean + 1.5)
    aim.low = logistic(-aim.centre / aim.scale)
    aim.high = logistic(-log_ratio(mean + 1.5, splat(most + 2)) / aim.scale)
    return aim


cdef inline vreal log_chance_of_unseen(const UnseenProposal *aim, vreal unseen) noexcept nogil:
    cdef vreal people = aim.observed + unseen, total = aim.seen + aim.missed
    return (
        log_factorial_excess(people) - log_factorial_excess(unseen) - logarithm(people)
        + aim.observed * log_ratio(people * aim.seen, aim.observed * total)
        + unseen * log_ratio(people * aim.missed, larger(unseen, splat(1)) * total)
    )


cdef vreal propose_unseen(UnseenProposal aim, vreal uniform, vreal *log_weight) noexcept nogil:
    """A draw within the bound, and the log of its chance over that of proposing it."""
    cdef vreal share = smaller(aim.low + (aim.high - aim.low) * uniform, splat(1 - 1e-16))
    cdef vreal size = aim.centre + aim.scale * log_ratio(share, 1.0 - share)
    cdef vreal unseen = smaller(larger(round_down(exp_minus_one(size)), splat(0)), splat(aim.most))
    log_weight[0] = (
        log_chance_of_unseen(&aim, unseen)
        + size - log_ratio(share * (1.0 - share), aim.scale * (aim.high - aim.low))
    )
    return unseen


cdef vreal log_weight_of_unseen(UnseenProposal aim, vreal unseen, vreal uniform) noexcept nogil:
    """The same weight for a count that came another way. `uniform` is what a floor would drop."""
    cdef vreal size = logarithm(1.0 + unseen + uniform), score = (size - aim.centre) / aim.scale
    return (
        log_chance_of_unseen(&aim, unseen) + size - log_logistic(score) - log_logistic(-score)
        + logarithm(aim.scale * (aim.high - aim.low))
    )
