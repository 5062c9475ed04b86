# The posterior density of the shares and the P, for all the walkers at once.
#
# The prior 1 / N sums out, and leaves the likelihood given that people were seen. A bound on N has
# no such sum, so each proposal then brings an unseen count of its own, and that count's weight.
# Work is done in short passes over the walkers, whose turns the processor can overlap.
# Takes the unseen's draws and bound from random/unseen; the soft wall from random/strays; the model
# from ./table, ./chances.

cdef enum:
    WALKERS = 128
    WALKER_VECTORS = WALKERS / WIDTH

cdef struct Prior:
    double shares[CLASSES]
    double caught[LISTS]
    double missed[LISTS]
    double most_unseen

cdef struct Counts:
    double people[SEEN_CELLS]
    double share[SEEN_CELLS]  # of the people, but never 0

# Vectors of walkers may have the lists in different orders, and so different counts.
cdef struct Posterior:
    const Counts *counts[WALKER_VECTORS]
    double observed
    Prior prior
    const Straying *wall  # NULL, or a soft one

cdef struct Walker:
    Parameters model
    vreal log_likelihood
    vreal log_weight  # of the prior and, under a bound, of `unseen`
    vreal unseen

cdef struct Proposals:
    Walker walker[WALKER_VECTORS]
    vmask possible[WALKER_VECTORS]
    vreal log_correction[WALKER_VECTORS]  # Hastings's
    vreal chance[WALKER_VECTORS][CELLS]
    vreal seen[WALKER_VECTORS]
    bint fit_alike  # whether each already has its likelihood, which is its walker's


cdef Prior uniform_prior() noexcept nogil:
    cdef Prior prior
    fill(<double *> &prior, 1, MODEL_VALUES)
    prior.most_unseen = INFINITY
    return prior


cdef inline vmask keep_in_support(Parameters *model) noexcept nogil:
    """Returns where a model is possible. Elsewhere it becomes harmless to take logarithms of."""
    cdef vreal *values = <vreal *> model
    cdef vmask inside = less(splat(1e-60), values[0])
    cdef int i
    for i in range(1, MODEL_VALUES):
        inside = inside & less(splat(1e-60), values[i])
    for i in range(MODEL_VALUES):
        values[i] = choose(inside, values[i], splat(0.5))
    return inside


cdef void score_proposals(const Posterior *posterior, BitSource *source, Proposals *proposals,
                          int walkers) noexcept nogil:
    """Fills in the walkers from their models, which must be in the support."""
    cdef double least_seen = 1e-43 * posterior.observed
    cdef const Counts *counts
    cdef vreal total
    cdef int vectors = walkers // WIDTH, vector, cell
    for vector in range(vectors):
        cell_chances(&proposals.walker[vector].model, proposals.chance[vector])
        proposals.seen[vector] = chance_seen(proposals.chance[vector])
        proposals.possible[vector] &= less(splat(least_seen), proposals.seen[vector])
    for vector in range(0 if proposals.fit_alike else vectors):
        counts, total = posterior.counts[vector], splat(0)
        # Each term vanishes at a perfect fit, so that huge counts keep their digits.
        for cell in range(SEEN_CELLS):
            total = total + counts.people[cell] * log_ratio(
                proposals.chance[vector][cell], counts.share[cell] * proposals.seen[vector]
            )
        proposals.walker[vector].log_likelihood = total
    weigh_by_prior(&posterior.prior, proposals.walker, vectors)
    if posterior.prior.most_unseen < INFINITY:
        weigh_by_bound(posterior, source, proposals, walkers)
    for vector in range(vectors if posterior.wall != NULL else 0):
        proposals.walker[vector].log_weight += log_soft_wall(
            posterior.wall, log_ratio(proposals.chance[vector][CELL_000], proposals.seen[vector])
        )


cdef inline void weigh_by_prior(const Prior *prior, Walker *walker, int vectors) noexcept nogil:
    # A Prior begins with a pseudo-count for each value of a model, in the same order.
    cdef const double *pseudo_counts = <const double *> prior
    cdef int vector, i
    for vector in range(vectors):
        walker[vector].log_weight = splat(0)
    for i in range(MODEL_VALUES):
        if pseudo_counts[i] != 1:
            for vector in range(vectors):
                walker[vector].log_weight += (pseudo_counts[i] - 1) * logarithm(
                    (<const vreal *> &walker[vector].model)[i]
                )


cdef void weigh_by_bound(const Posterior *posterior, BitSource *source, Proposals *proposals,
                         int walkers) noexcept nogil:
    cdef UnseenProposal aims[WALKER_VECTORS]
    cdef double uniforms[WALKERS]
    cdef vreal log_weight
    cdef int vector
    fill_uniform(source, uniforms, walkers)
    for vector in range(walkers // WIDTH):
        aims[vector] = aim_at_unseen(posterior.observed, posterior.prior.most_unseen,
                                     proposals.seen[vector], proposals.chance[vector][CELL_000])
    for vector in range(walkers // WIDTH):
        proposals.walker[vector].unseen = propose_unseen(
            aims[vector], load(uniforms + vector * WIDTH), &log_weight
        )
        proposals.walker[vector].log_weight += log_weight
