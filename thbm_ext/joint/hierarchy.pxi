# The posterior of log-linear models in strata whose coefficients have effects in common.
#
# A point has the common terms, and then a block of effects for each level of each grouping: first
# the columns', and last the strata's own. A stratum's coefficients are the common terms plus its
# levels' blocks. An effect on all of the lists at once is summed out, as the lists' shared mean.
# Takes the terms and their prior from shrinkage/terms.

cdef struct Hierarchy:
    int terms
    int effects  # the first terms, which have them
    int effect_orders
    int strata
    int groupings
    int *first_block  # of each grouping, and then their number
    int *block_of  # by stratum and grouping
    int size
    double *on_all  # by stratum and term
    double *observed

cdef struct JointPrior:
    TermPrior common[ORDERS]
    TermPrior *of_effects  # by grouping and order
    double log_constant
    bint by_factors  # as for find_means


cdef Hierarchy *new_hierarchy(Arena *arena, const Terms *terms, int effect_orders,
                              const double[:, ::1] counts, const int64_t[::1] patterns,
                              const int64_t[:, ::1] levels) except NULL:
    """`levels` has each stratum's level in each column, counted from 0."""
    cdef Hierarchy *model = <Hierarchy *> take(arena, sizeof(Hierarchy))
    cdef int strata = counts.shape[0], groupings = levels.shape[1] + 1, grouping, stratum, level
    cdef int *first = <int *> take(arena, (groupings + 1) * sizeof(int))
    require_size("strata", strata, 1, 100000)
    require_stack(counts, patterns.shape[0], levels.shape[0])
    require_size("orders of effects", effect_orders, 1, ORDERS)
    model.terms, model.effects = terms.count, terms.first_of_order[effect_orders]
    model.effect_orders, model.strata, model.groupings = effect_orders, strata, groupings
    model.first_block, model.block_of = first, <int *> take(arena, strata * groupings * sizeof(int))
    for grouping in range(groupings):
        for stratum in range(strata):
            level = levels[stratum, grouping] if grouping < groupings - 1 else stratum
            require_size("as a level", level, 0, strata - 1)
            model.block_of[stratum * groupings + grouping] = first[grouping] + level
            first[grouping + 1] = max(first[grouping + 1], first[grouping] + level + 1)
    model.size = start_of_block(model, first[groupings])
    model.on_all = take_doubles(arena, strata * terms.count)
    model.observed = take_doubles(arena, strata)
    for stratum in range(strata):
        model.observed[stratum] = count_margins(terms, &counts[stratum, 0], &patterns[0],
                                                model.on_all + stratum * terms.count)
    return model


cdef inline int start_of_block(const Hierarchy *model, int block) noexcept nogil:
    return model.terms + block * model.effects


cdef inline int start_of_level(const Hierarchy *model, int stratum, int grouping) noexcept nogil:
    return start_of_block(model, model.block_of[stratum * model.groupings + grouping])


cdef inline void add_up_levels(const Hierarchy *model, int stratum, int groupings,
                               const vreal *point, vreal *coefficient) noexcept nogil:
    """The common terms and the stratum's effects in the first so many groupings."""
    cdef const vreal *block
    cdef int grouping, term
    for term in range(model.terms):
        coefficient[term] = point[term]
    for grouping in range(groupings):
        block = point + start_of_level(model, stratum, grouping)
        for term in range(model.effects):
            coefficient[term] += block[term]


cdef inline void add_to_levels(const Hierarchy *model, int stratum, int groupings,
                               const vreal *slope, vreal *gradient) noexcept nogil:
    """The transpose of add_up_levels."""
    cdef vreal *block
    cdef int grouping, term
    for term in range(model.terms):
        gradient[term] += slope[term]
    for grouping in range(groupings):
        block = gradient + start_of_level(model, stratum, grouping)
        for term in range(model.effects):
            block[term] += slope[term]


cdef vreal log_joint_prior(const Hierarchy *model, const JointPrior *prior, const Terms *terms,
                           const vreal *point, vreal *gradient) noexcept nogil:
    cdef vreal value = log_prior_of(terms, prior.common, ORDERS, point, gradient)
    cdef int grouping, block, start
    for grouping in range(model.groupings):
        for block in range(model.first_block[grouping], model.first_block[grouping + 1]):
            start = start_of_block(model, block)
            value += log_prior_of(terms, prior.of_effects + grouping * ORDERS, model.effect_orders,
                                  point + start, gradient + start)
    return value + prior.log_constant


cdef vreal log_joint_density(const Hierarchy *model, const JointPrior *prior, const Terms *terms,
                             const vreal *point, vreal *scratch, vreal *seen) noexcept nogil:
    """Sets `seen` to each stratum's total mean of the seen cells, over its intercept's."""
    cdef vreal coefficient[MOST_TERMS]
    cdef vreal value = log_joint_prior(model, prior, terms, point, scratch)
    cdef int stratum
    for stratum in range(model.strata):
        add_up_levels(model, stratum, model.groupings, point, coefficient)
        find_means(terms, coefficient, prior.by_factors)
        value += log_likelihood_of_terms(terms, model.on_all + stratum * model.terms,
                                         model.observed[stratum], coefficient, seen + stratum)
    return value


cdef inline void find_margins_of(const Hierarchy *model, const JointPrior *prior,
                                 const Terms *terms, int stratum,
                                 const vreal *point) noexcept nogil:
    cdef vreal coefficient[MOST_TERMS]
    add_up_levels(model, stratum, model.groupings, point, coefficient)
    find_means(terms, coefficient, prior.by_factors)
    sum_over_supersets(terms.means, terms.cells)


cdef void find_joint_gradient(const Hierarchy *model, const JointPrior *prior, const Terms *terms,
                              const vreal *point, vreal *gradient) noexcept nogil:
    cdef vreal slope[MOST_TERMS]
    cdef vreal people
    cdef int stratum, term
    log_joint_prior(model, prior, terms, point, gradient)
    for stratum in range(model.strata):
        find_margins_of(model, prior, terms, stratum, point)
        people = model.observed[stratum] * reciprocal(terms.means[0])
        for term in range(model.terms):
            slope[term] = model.on_all[stratum * model.terms + term] - (
                people * terms.means[terms.pattern[term]]
            )
        add_to_levels(model, stratum, model.groupings, slope, gradient)
