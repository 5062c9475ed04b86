# A log-linear model's terms of up to three lists, their normal prior, and the cells' means.
# Takes matrices from core/linear_algebra.

cdef enum:
    ORDERS = 3
    MOST_TERMS = 298  # of twelve lists

cdef struct Terms:
    int cells
    int count
    int pattern[MOST_TERMS]
    int first_of_order[ORDERS + 1]
    vreal *means  # by cell, over the intercept's; or by term, their margins

# The terms of one order are normal around a shared mean, which is itself normal.
cdef struct TermPrior:
    double mean
    double precision
    double pull  # what each term takes off the precision that it shares with any term


cdef Terms *start_terms(Arena *arena, int lists) except NULL nogil:
    cdef Terms *terms = <Terms *> take(arena, sizeof(Terms))
    terms.cells, terms.means = 1 << lists, take_vectors(arena, 1 << lists)
    return terms


cdef void add_term(Terms *terms, int pattern) noexcept nogil:
    """The terms must come by rising order."""
    cdef int later
    terms.pattern[terms.count] = pattern
    terms.count += 1
    for later in range(count_lists(pattern), ORDERS + 1):
        terms.first_of_order[later] = terms.count


cdef Terms *new_terms(Arena *arena, int lists, const int64_t[::1] patterns) except NULL:
    """The patterns are by rising order."""
    cdef Terms *terms = start_terms(arena, lists)
    cdef int order = 1, term
    require_size("terms", patterns.shape[0], 2, MOST_TERMS)
    for term in range(patterns.shape[0]):
        require_size("as a term", patterns[term], 1, terms.cells - 1)
        require_size("lists in a term", count_lists(patterns[term]), order, ORDERS)
        order = count_lists(patterns[term])
        add_term(terms, patterns[term])
    return terms


cdef double count_margins(const Terms *terms, const double *counts, const int64_t *patterns,
                          double *on_all) noexcept nogil:
    """The people on all the lists of each term. Returns those on any."""
    cdef int at
    terms.means[0] = splat(0)
    for at in range(terms.cells - 1):
        terms.means[patterns[at]] = splat(counts[at])
    sum_over_supersets(terms.means, terms.cells)
    for at in range(terms.count):
        on_all[at] = first_lane(terms.means[terms.pattern[at]])
    return first_lane(terms.means[0])


cdef void find_means(const Terms *terms, const vreal *coefficient, bint by_factors) noexcept nogil:
    """Multiplying the terms' factors takes fewer exponentials, but large terms would overflow."""
    cdef vreal *means = terms.means
    cdef int at
    for at in range(terms.cells):
        means[at] = splat(by_factors)
    if by_factors:
        for at in range(terms.count):
            means[terms.pattern[at]] = exponential(coefficient[at])
        join_over_subsets(means, terms.cells, True)
    else:
        for at in range(terms.count):
            means[terms.pattern[at]] = coefficient[at]
        join_over_subsets(means, terms.cells, False)
        for at in range(terms.cells):
            means[at] = exponential(means[at])
    means[0] = splat(0)


cdef vreal log_likelihood_of_terms(const Terms *terms, const double *on_all, double observed,
                                   const vreal *coefficient, vreal *seen) noexcept nogil:
    """From the means, whose total it sets in `seen`. Minus infinity where that overflows."""
    cdef vreal total = splat(0)
    cdef const vreal *four
    cdef int at
    for at in range(terms.cells // 4):
        four = terms.means + 4 * at
        total = total + ((four[0] + four[1]) + (four[2] + four[3]))
    seen[0] = total
    return choose(less(splat(1e-290), total) & less(total, splat(1e290)),
                  row_product(on_all, coefficient, terms.count) - observed * logarithm(total),
                  splat(-INFINITY))


cdef void set_information(const Terms *terms, vreal people, vreal *matrix) noexcept nogil:
    """What so many people say of the terms, from the margins of the means."""
    cdef vreal share[MOST_TERMS]
    cdef vreal scale = reciprocal(terms.means[0])
    cdef int row, column
    for row in range(terms.count):
        share[row] = terms.means[terms.pattern[row]] * scale
        for column in range(row + 1):
            matrix[triangle(row) + column] = people * (
                terms.means[terms.pattern[row] | terms.pattern[column]] * scale
                - share[row] * share[column]
            )


cdef double set_prior(const Terms *terms, const double *by_order, TermPrior *priors) noexcept nogil:
    """From each order's mean, its deviation, and the terms' around it. Returns the log constant."""
    cdef double own, shared, count, log_constant = 0
    cdef int order
    for order in range(ORDERS):
        own = by_order[3 * order + 2] * by_order[3 * order + 2]
        shared = by_order[3 * order + 1] * by_order[3 * order + 1]
        count = terms.first_of_order[order + 1] - terms.first_of_order[order]
        priors[order] = TermPrior(by_order[3 * order], 1 / own,
                                  shared / (own + count * shared) / own)
        log_constant -= 0.5 * first_lane(
            count * logarithm(splat(own)) + log_one_plus(splat(count * shared / own))
        )
    return log_constant


cdef inline vreal log_prior_of(const Terms *terms, const TermPrior *priors, int orders,
                               const vreal *coefficient, vreal *gradient) noexcept nogil:
    """Of the first so many orders, without its constant. Sets its gradient."""
    cdef TermPrior prior
    cdef vreal total, log_prior = splat(0)
    cdef int order, at
    for order in range(orders):
        prior, total = priors[order], splat(0)
        for at in range(terms.first_of_order[order], terms.first_of_order[order + 1]):
            total = total + (coefficient[at] - prior.mean)
        for at in range(terms.first_of_order[order], terms.first_of_order[order + 1]):
            gradient[at] = prior.pull * total - prior.precision * (coefficient[at] - prior.mean)
            log_prior = log_prior + gradient[at] * (coefficient[at] - prior.mean)
    return 0.5 * log_prior


cdef void add_prior_precision(const Terms *terms, const TermPrior *priors, int orders, int offset,
                              vreal *matrix) noexcept nogil:
    """To the rows and columns from `offset` on."""
    cdef int order, row, column
    for order in range(orders):
        for row in range(terms.first_of_order[order], terms.first_of_order[order + 1]):
            for column in range(terms.first_of_order[order], row + 1):
                matrix[triangle(offset + row) + offset + column] -= splat(priors[order].pull)
            diagonal(matrix, offset + row)[0] += splat(priors[order].precision)
