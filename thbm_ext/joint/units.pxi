# Units: the people of one stratum who have the same level of every covariate.
#
# A level's effects are its multiples of the covariates' blocks, which follow the common terms in a
# point. They give it a factor for each cell, and a unit's means are its stratum's times its levels'
# factors. Neighbouring units that differ only in the last covariate are a family, and share the
# rest of that product. Each function of a stratum starts from that stratum's means.
# Takes matrices from core/linear_algebra; the terms from shrinkage/terms; counts and absent lists
# from ./absent.

cdef struct Units:
    int count
    int covariates
    int levels  # of all the covariates in turn
    int blocks
    int effects
    int *first_of_stratum  # and then their number
    int *end_of_family  # by unit
    int *level_of  # by unit and covariate
    double *multiple  # by level and block
    int *first_block  # by level, those of which it has a multiple
    int *end_block
    double *stray_sd  # by level: how far the log of its unseen strays from the pattern
    Stratum *data
    double *on_all  # by level and effect, in the strata that have all their lists
    # Sums of information, in which all lanes are alike: by level in a stratum, and by pair in all.
    double *of_level
    double *of_pair

# What one thread writes.
cdef struct UnitRoom:
    const Units *units
    vreal *factors  # by level and cell
    vreal *expected  # likewise: the people that the model expects
    vreal *slopes  # by level and effect
    vreal *seen  # by unit, its odds of being on a list
    vreal *stratum  # these have a value for each cell
    vreal *family
    vreal *of_family
    vreal *of_stratum
    vreal *information


cdef UnitRoom *new_unit_room(Arena *arena, const Units *units, const Terms *terms) except NULL:
    cdef UnitRoom *room = <UnitRoom *> take(arena, sizeof(UnitRoom))
    cdef vreal *rows = take_vectors(arena, <size_t> (2 * units.levels + 4) * terms.cells)
    room[0] = UnitRoom(
        units, rows + 4 * terms.cells, rows + (4 + units.levels) * terms.cells,
        take_vectors(arena, units.levels * units.effects), take_vectors(arena, units.count),
        rows, rows + terms.cells, rows + 2 * terms.cells, rows + 3 * terms.cells,
        take_vectors(arena, triangle(terms.count)),
    )
    return room


cdef inline int level_in(const Units *units, int unit, int covariate) noexcept nogil:
    return units.level_of[unit * units.covariates + covariate]


cdef vreal find_factors(const UnitRoom *room, const Terms *terms,
                        const vreal *point) noexcept nogil:
    """Returns the levels' part of the log-likelihood that is linear in their effects."""
    cdef const Units *units = room.units
    cdef vreal effect[MOST_TERMS]
    cdef vreal value = splat(0)
    cdef int level, block, term
    for level in range(units.levels):
        memset(effect, 0, terms.count * sizeof(vreal))
        for block in range(units.first_block[level], units.end_block[level]):
            for term in range(units.effects):
                effect[term] += (units.multiple[level * units.blocks + block]
                                 * point[terms.count + block * units.effects + term])
        value += row_product(units.on_all + level * units.effects, effect, units.effects)
        find_means(terms, effect, True)
        memcpy(room.factors + level * terms.cells, terms.means, terms.cells * sizeof(vreal))
    return value


cdef inline void find_family(const UnitRoom *room, int unit, int cells) noexcept nogil:
    cdef vreal product
    cdef int covariate, cell
    for cell in range(1, cells):
        product = room.stratum[cell]
        for covariate in range(room.units.covariates - 1):
            product *= room.factors[level_in(room.units, unit, covariate) * cells + cell]
        room.family[cell] = product


cdef inline vreal find_unit(const UnitRoom *room, int unit, int cells,
                            vreal *means) noexcept nogil:
    """Sets its means, but for cell 0, from its family's. Returns their total."""
    cdef const vreal *factor = (
        room.factors + level_in(room.units, unit, room.units.covariates - 1) * cells
    )
    cdef vreal total = splat(0)
    cdef int cell
    for cell in range(1, cells):
        means[cell] = room.family[cell] * factor[cell]
        total = total + means[cell]
    return total


cdef inline void set_means_of_unit(const UnitRoom *room, const Terms *terms,
                                   int unit) noexcept nogil:
    find_family(room, unit, terms.cells)
    find_unit(room, unit, terms.cells, terms.means)
    terms.means[0] = splat(0)


cdef inline void find_seen(const UnitRoom *room, int stratum, int cells,
                           vreal *means) noexcept nogil:
    cdef const Units *units = room.units
    cdef int first = units.first_of_stratum[stratum], unit
    while first < units.first_of_stratum[stratum + 1]:
        find_family(room, first, cells)
        for unit in range(first, units.end_of_family[first]):
            room.seen[unit] = find_unit(room, unit, cells, means)
        first = units.end_of_family[first]


cdef vreal find_seen_in_units(const UnitRoom *room, const Terms *terms, int stratum,
                              bint lacks_lists) noexcept nogil:
    """If the stratum lacks lists, this returns its log-likelihood too."""
    cdef const Units *units = room.units
    cdef vreal of_three[8]
    cdef vreal value = splat(0)
    cdef int unit
    memcpy(room.stratum, terms.means, terms.cells * sizeof(vreal))
    if lacks_lists:
        for unit in range(units.first_of_stratum[stratum], units.first_of_stratum[stratum + 1]):
            set_means_of_unit(room, terms, unit)
            value += log_likelihood_without_lists(terms, units.data + unit, room.seen + unit)
    elif terms.cells == 8:
        # The compiler then keeps the means of three lists in registers.
        find_seen(room, stratum, 8, of_three)
    else:
        find_seen(room, stratum, terms.cells, terms.means)
    return value


cdef vreal log_of_seen(const UnitRoom *room, int stratum) noexcept nogil:
    """The sum over its people. Infinity where the means overflow or vanish."""
    cdef const Units *units = room.units
    cdef vreal value = splat(0), seen
    cdef vmask is_finite = every_lane()
    cdef int unit
    for unit in range(units.first_of_stratum[stratum], units.first_of_stratum[stratum + 1]):
        seen = room.seen[unit]
        is_finite = is_finite & less(splat(1e-290), seen) & less(seen, splat(1e290))
        value += units.data[unit].observed * logarithm(seen)
    return choose(is_finite, value, splat(INFINITY))


cdef void clear_slopes(const UnitRoom *room, const Terms *terms) noexcept nogil:
    memset(room.expected, 0, room.units.levels * terms.cells * sizeof(vreal))
    memset(room.slopes, 0, room.units.levels * room.units.effects * sizeof(vreal))


cdef inline void add_expected(const UnitRoom *room, int stratum, int cells, vreal *means,
                              vreal *of_family) noexcept nogil:
    """Shares each unit's people among the cells, and adds them to its levels and its stratum."""
    cdef const Units *units = room.units
    cdef vreal *expected
    cdef vreal scale
    cdef int first = units.first_of_stratum[stratum], unit, covariate, cell
    memset(room.of_stratum, 0, cells * sizeof(vreal))
    while first < units.first_of_stratum[stratum + 1]:
        find_family(room, first, cells)
        for cell in range(1, cells):
            of_family[cell] = splat(0)
        for unit in range(first, units.end_of_family[first]):
            scale = splat(units.data[unit].observed) / find_unit(room, unit, cells, means)
            expected = room.expected + level_in(units, unit, units.covariates - 1) * cells
            for cell in range(1, cells):
                expected[cell] += scale * means[cell]
                of_family[cell] += scale * means[cell]
        for covariate in range(units.covariates - 1):
            expected = room.expected + level_in(units, first, covariate) * cells
            for cell in range(1, cells):
                expected[cell] += of_family[cell]
        for cell in range(1, cells):
            room.of_stratum[cell] += of_family[cell]
        first = units.end_of_family[first]


cdef void find_slopes_of_units(const UnitRoom *room, const Terms *terms, int stratum,
                               const double *on_all, vreal *slope) noexcept nogil:
    """Sets the stratum's slopes, and adds to what the room holds of the levels'."""
    cdef vreal means[8]
    cdef vreal of_family[8]
    cdef int term
    memcpy(room.stratum, terms.means, terms.cells * sizeof(vreal))
    if terms.cells == 8:
        add_expected(room, stratum, 8, means, of_family)
    else:
        add_expected(room, stratum, terms.cells, terms.means, room.of_family)
    sum_over_supersets(room.of_stratum, terms.cells)
    for term in range(terms.count):
        slope[term] = on_all[term] - room.of_stratum[terms.pattern[term]]


cdef void find_slopes_of_units_without_lists(const UnitRoom *room, const Terms *terms, int stratum,
                                             vreal *slope) noexcept nogil:
    cdef const Units *units = room.units
    cdef vreal own[MOST_TERMS]
    cdef int unit, covariate, term
    memcpy(room.stratum, terms.means, terms.cells * sizeof(vreal))
    memset(slope, 0, terms.count * sizeof(vreal))
    for unit in range(units.first_of_stratum[stratum], units.first_of_stratum[stratum + 1]):
        set_means_of_unit(room, terms, unit)
        find_slopes_without_lists(terms, units.data + unit, own)
        for term in range(terms.count):
            slope[term] += own[term]
        for covariate in range(units.covariates):
            for term in range(units.effects):
                room.slopes[level_in(units, unit, covariate) * units.effects + term] += own[term]


cdef void add_slopes_of_levels(const UnitRoom *room, const Terms *terms,
                               vreal *gradient) noexcept nogil:
    """Once every stratum's have been found."""
    cdef const Units *units = room.units
    cdef vreal slope
    cdef int level, block, term, at
    for level in range(units.levels):
        sum_over_supersets(room.expected + level * terms.cells, terms.cells)
        for term in range(units.effects):
            at = level * units.effects + term
            slope = (room.slopes[at] + units.on_all[at]
                     - room.expected[level * terms.cells + terms.pattern[term]])
            for block in range(units.first_block[level], units.end_block[level]):
                gradient[terms.count + block * units.effects + term] += (
                    units.multiple[level * units.blocks + block] * slope
                )


cdef inline void add_doubles(double *sums, const double *values, int count) noexcept nogil:
    cdef int at
    for at in range(count):
        sums[at] += values[at]


cdef inline double *pair_of(const Units *units, int first, int second) noexcept nogil:
    cdef Py_ssize_t pair = triangle(max(first, second)) + min(first, second)
    return units.of_pair + pair * triangle(units.effects)


cdef void add_information_of_unit(const UnitRoom *room, const Terms *terms, int unit,
                                  vreal *matrix) noexcept nogil:
    cdef const Units *units = room.units
    cdef int entries = triangle(terms.count), at, first, second
    cdef double *plain = units.of_level + <Py_ssize_t> units.levels * entries
    set_means_of_unit(room, terms, unit)
    if units.data[unit].absent:
        set_information_without_lists(terms, units.data + unit, room.information)
    else:
        sum_over_supersets(terms.means, terms.cells)
        set_information(terms, splat(units.data[unit].observed), room.information)
    for at in range(entries):
        matrix[at] += room.information[at]
        plain[at] = first_lane(room.information[at])
    for first in range(units.covariates):
        add_doubles(units.of_level + <Py_ssize_t> level_in(units, unit, first) * entries, plain,
                    entries)
        for second in range(first + 1):
            add_doubles(pair_of(units, level_in(units, unit, first), level_in(units, unit, second)),
                        plain, triangle(units.effects))


cdef void set_information_of_units(const UnitRoom *room, const Terms *terms, int stratum,
                                   vreal *matrix) noexcept nogil:
    """On the stratum's terms and then the covariates' blocks, but for those blocks' with each
    other, which add_information_of_levels has for all the strata at once."""
    cdef const Units *units = room.units
    cdef const double *own
    cdef vreal *entries
    cdef int size = triangle(terms.count), unit, level, block, row, column
    memcpy(room.stratum, terms.means, terms.cells * sizeof(vreal))
    memset(matrix, 0, triangle(terms.count + units.blocks * units.effects) * sizeof(vreal))
    memset(units.of_level, 0, <size_t> units.levels * size * sizeof(double))
    for unit in range(units.first_of_stratum[stratum], units.first_of_stratum[stratum + 1]):
        add_information_of_unit(room, terms, unit, matrix)
    for level in range(units.levels):
        own = units.of_level + <Py_ssize_t> level * size
        for block in range(units.first_block[level], units.end_block[level]):
            for row in range(units.effects):
                entries = matrix + triangle(terms.count + block * units.effects + row)
                for column in range(terms.count):
                    entries[column] += splat(units.multiple[level * units.blocks + block]
                                             * own[triangle(max(row, column)) + min(row, column)])


cdef void add_information_of_pair(const Units *units, int terms, int first, int second,
                                  vreal *border) noexcept nogil:
    cdef const double *pair = pair_of(units, first, second)
    cdef vreal *entries
    cdef double multiple
    cdef int block, other, row, column
    for block in range(units.first_block[first], units.end_block[first] if pair[0] else 0):
        for other in range(units.first_block[second], min(units.end_block[second], block + 1)):
            multiple = (units.multiple[first * units.blocks + block]
                        * units.multiple[second * units.blocks + other])
            for row in range(units.effects):
                entries = (border + triangle(terms + block * units.effects + row)
                           + terms + other * units.effects)
                for column in range(units.effects if other < block else row + 1):
                    entries[column] += splat(
                        multiple * pair[triangle(max(row, column)) + min(row, column)]
                    )


cdef void add_information_of_levels(const Units *units, int terms, vreal *border) noexcept nogil:
    """Leaves the sums by pair at 0 for the next time."""
    cdef int first, second
    for first in range(units.levels):
        for second in range(units.levels):
            add_information_of_pair(units, terms, first, second, border)
    memset(units.of_pair, 0,
           <size_t> triangle(units.levels) * triangle(units.effects) * sizeof(double))
