# The posterior of log-linear models in strata whose coefficients have effects in common.
#
# A point has the common terms, and then the blocks of effects of each grouping: first those of any
# covariates, then of the walks' basis functions, then of the columns' levels, and last the strata's
# own. A stratum's coefficients are the common terms plus a multiple of the block in each of its
# slots. An effect on all of the lists at once is summed out, as the lists' shared mean.
# Takes products from core/linear_algebra; the terms and their prior from shrinkage/terms; strata
# that lack lists from ./absent; the covariates' part from ./units.

cdef struct Hierarchy:
    int terms
    int effects  # the first terms, which have them
    int effect_orders
    int strata
    int walks  # with the covariates, which also come as whole groupings of blocks
    int covariate_blocks
    int shared  # the values that every stratum depends on: the common terms and those blocks
    Units *units  # NULL without covariates
    int groupings
    int *first_block  # of each grouping, and then their number
    int slots  # one for each basis function, and then one for each other grouping
    int *block_of  # by stratum and slot
    double *multiple  # likewise
    int size
    double *on_all  # by stratum and term
    Stratum *data
    double observed  # in all the strata, weighted

cdef struct JointPrior:
    TermPrior common[ORDERS]
    TermPrior *of_effects  # by grouping and order
    double log_constant
    bint by_factors  # as for find_means


cdef Hierarchy *new_hierarchy(Arena *arena, const Terms *terms, int effect_orders,
                              const double[:, ::1] basis, const int64_t[::1] walk_sizes,
                              const int64_t[:, ::1] levels, int covariate_blocks) except NULL:
    """Each stratum has a row of the walks' basis functions, and one of its levels, from 0."""
    cdef Hierarchy *model = <Hierarchy *> take(arena, sizeof(Hierarchy))
    cdef int strata = levels.shape[0], walks = walk_sizes.shape[0], columns = levels.shape[1]
    cdef int functions = basis.shape[1], grouping, stratum, level, slot
    cdef int *first = <int *> take(arena, (walks + columns + 2) * sizeof(int))
    require_size("strata", strata, 1, 100000)
    require_size("orders of effects", effect_orders, 1, ORDERS)
    for grouping in range(walks):
        require_size("basis functions", walk_sizes[grouping], 1, covariate_blocks + functions)
        first[grouping + 1] = first[grouping] + walk_sizes[grouping]
    require_stack(basis, first[walks] - covariate_blocks, strata)
    model.terms, model.effects = terms.count, terms.first_of_order[effect_orders]
    model.effect_orders, model.strata, model.walks = effect_orders, strata, walks
    model.groupings, model.slots = walks + columns + 1, functions + columns + 1
    model.first_block, model.covariate_blocks = first, covariate_blocks
    model.shared = start_of_block(model, covariate_blocks)
    model.block_of = <int *> take(arena, strata * model.slots * sizeof(int))
    model.multiple = take_doubles(arena, strata * model.slots)
    for slot in range(model.slots):
        grouping = walks + slot - functions
        for stratum in range(strata):
            if slot < functions:
                model.block_of[stratum * model.slots + slot] = covariate_blocks + slot
                model.multiple[stratum * model.slots + slot] = basis[stratum, slot]
                continue
            level = levels[stratum, slot - functions] if slot < model.slots - 1 else stratum
            require_size("as a level", level, 0, strata - 1)
            model.block_of[stratum * model.slots + slot] = first[grouping] + level
            model.multiple[stratum * model.slots + slot] = 1
            first[grouping + 1] = max(first[grouping + 1], first[grouping] + level + 1)
    model.size = start_of_block(model, first[model.groupings])
    return model


cdef int set_counts(Arena *arena, Hierarchy *model, const Terms *terms, const double[:, ::1] counts,
                    const int64_t[::1] patterns, const double[::1] weights,
                    const int64_t[::1] absent) except -1:
    """`absent` has each stratum's pattern of the lists that did not operate."""
    cdef int stratum
    require_stack(counts, patterns.shape[0], model.strata)
    require_exactly("weights", weights.shape[0], model.strata)
    require_exactly("patterns of absent lists", absent.shape[0], model.strata)
    model.on_all = take_doubles(arena, model.strata * terms.count)
    model.data = <Stratum *> take(arena, model.strata * sizeof(Stratum))
    for stratum in range(model.strata):
        require_size("as the absent lists", absent[stratum], 0, terms.cells - 2)
        count_stratum(arena, model.data + stratum, terms, &counts[stratum, 0], &patterns[0],
                      weights[stratum], absent[stratum], model.on_all + stratum * terms.count)
        model.observed += model.data[stratum].observed
    return 0


cdef inline int start_of_block(const Hierarchy *model, int block) noexcept nogil:
    return model.terms + block * model.effects


cdef inline int start_of_slot(const Hierarchy *model, int stratum, int slot) noexcept nogil:
    return start_of_block(model, model.block_of[stratum * model.slots + slot])


cdef inline void add_up_slots(const Hierarchy *model, int stratum, int slots, const vreal *point,
                              vreal *coefficient) noexcept nogil:
    """The common terms and the stratum's effects in the first so many slots."""
    cdef const vreal *block
    cdef double multiple
    cdef int slot, term
    for term in range(model.terms):
        coefficient[term] = point[term]
    for slot in range(slots):
        block = point + start_of_slot(model, stratum, slot)
        multiple = model.multiple[stratum * model.slots + slot]
        for term in range(model.effects):
            coefficient[term] += multiple * block[term]


cdef inline void add_to_slots(const Hierarchy *model, int stratum, int slots, const vreal *slope,
                              vreal *gradient) noexcept nogil:
    """The transpose of add_up_slots."""
    cdef vreal *block
    cdef double multiple
    cdef int slot, term
    for term in range(model.terms):
        gradient[term] += slope[term]
    for slot in range(slots):
        block = gradient + start_of_slot(model, stratum, slot)
        multiple = model.multiple[stratum * model.slots + slot]
        for term in range(model.effects):
            block[term] += multiple * slope[term]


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


cdef inline void find_means_of(const Hierarchy *model, const JointPrior *prior, const Terms *terms,
                               int stratum, const vreal *point, vreal *coefficient) noexcept nogil:
    add_up_slots(model, stratum, model.slots, point, coefficient)
    find_means(terms, coefficient, prior.by_factors)


cdef vreal log_joint_density(const Hierarchy *model, const JointPrior *prior, const Terms *terms,
                             const UnitRoom *units, const vreal *point, vreal *scratch,
                             vreal *seen) noexcept nogil:
    """Without units, sets `seen` to each stratum's odds of being on a list."""
    cdef vreal coefficient[MOST_TERMS]
    cdef vreal value = log_joint_prior(model, prior, terms, point, scratch)
    cdef const Stratum *own
    cdef int stratum
    if units:
        value += find_factors(units, terms, point)
    for stratum in range(model.strata):
        own = model.data + stratum
        find_means_of(model, prior, terms, stratum, point, coefficient)
        if units:
            value += find_seen_in_units(units, terms, stratum, own.absent)
            if not own.absent:
                value += row_product(model.on_all + stratum * model.terms, coefficient,
                                     model.terms) - log_of_seen(units, stratum)
        elif own.absent:
            value += log_likelihood_without_lists(terms, own, seen + stratum)
        else:
            value += log_likelihood_of_terms(terms, model.on_all + stratum * model.terms,
                                             own.observed, coefficient, seen + stratum)
    return value


cdef void find_joint_gradient(const Hierarchy *model, const JointPrior *prior, const Terms *terms,
                              const UnitRoom *units, const vreal *point,
                              vreal *gradient) noexcept nogil:
    cdef vreal slope[MOST_TERMS]
    cdef vreal people
    cdef int stratum, term
    log_joint_prior(model, prior, terms, point, gradient)
    if units:
        find_factors(units, terms, point)
        clear_slopes(units, terms)
    for stratum in range(model.strata):
        find_means_of(model, prior, terms, stratum, point, slope)
        if units and model.data[stratum].absent:
            find_slopes_of_units_without_lists(units, terms, stratum, slope)
        elif units:
            find_slopes_of_units(units, terms, stratum, model.on_all + stratum * model.terms, slope)
        elif model.data[stratum].absent:
            find_slopes_without_lists(terms, model.data + stratum, slope)
        else:
            sum_over_supersets(terms.means, terms.cells)
            people = model.data[stratum].observed * reciprocal(terms.means[0])
            for term in range(model.terms):
                slope[term] = model.on_all[stratum * model.terms + term] - (
                    people * terms.means[terms.pattern[term]]
                )
        add_to_slots(model, stratum, model.slots, slope, gradient)
    if units:
        add_slopes_of_levels(units, terms, gradient)


cdef void find_information_of(const Hierarchy *model, const JointPrior *prior, const Terms *terms,
                              const UnitRoom *units, int stratum, const vreal *point,
                              vreal *matrix) noexcept nogil:
    """On the stratum's terms and the covariates' blocks. The units' factors must be at hand."""
    cdef vreal coefficient[MOST_TERMS]
    find_means_of(model, prior, terms, stratum, point, coefficient)
    if units:
        set_information_of_units(units, terms, stratum, matrix)
    elif model.data[stratum].absent:
        set_information_without_lists(terms, model.data + stratum, matrix)
    else:
        sum_over_supersets(terms.means, terms.cells)
        set_information(terms, splat(model.data[stratum].observed), matrix)
