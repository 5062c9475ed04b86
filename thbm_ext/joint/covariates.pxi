# The units of a joint model, from Python's arrays.
# Takes matrices from core/linear_algebra; the terms from shrinkage/terms; counts from ./absent;
# the units from ./units.

cdef Units *new_units(Arena *arena, const Terms *terms, int effects, const double[:, ::1] multiples,
                      const double[::1] stray_sds) except NULL:
    """`multiples` has a row for each level, and a column for each of the covariates' blocks."""
    cdef Units *units = <Units *> take(arena, sizeof(Units))
    cdef int levels = multiples.shape[0], blocks = multiples.shape[1], level, block
    require_size("levels of covariates", multiples.shape[0], 1, 4000)
    require_size("blocks of covariates", multiples.shape[1], 1, 4000)
    require_exactly("strays", stray_sds.shape[0], levels)
    units.levels, units.blocks, units.effects = levels, blocks, effects
    units.multiple = take_doubles(arena, levels * blocks)
    units.stray_sd = take_doubles(arena, levels)
    units.first_block = <int *> take(arena, 2 * levels * sizeof(int))
    units.end_block = units.first_block + levels
    for level in range(levels):
        units.stray_sd[level] = stray_sds[level]
        for block in range(blocks):
            units.multiple[level * blocks + block] = multiples[level, block]
            if multiples[level, block] and not units.end_block[level]:
                units.first_block[level] = block
            if multiples[level, block]:
                units.end_block[level] = block + 1
    units.on_all = take_doubles(arena, levels * effects)
    units.of_level = take_doubles(arena, <size_t> (levels + 1) * triangle(terms.count))
    units.of_pair = take_doubles(arena, <size_t> triangle(levels) * triangle(effects))
    return units


cdef int place_units(Arena *arena, Units *units, int strata,
                     const int64_t[:, ::1] places) except -1:
    """Each unit has a row: its stratum, and then its levels. They are in the strata's order."""
    cdef int count = places.shape[0], covariates = places.shape[1] - 1, unit, at
    cdef bint is_kin
    require_size("units", places.shape[0], 1, 10000000)
    require_size("covariates", covariates, 1, 100)
    units.count, units.covariates = count, covariates
    units.first_of_stratum = <int *> take(arena, (strata + 1) * sizeof(int))
    units.end_of_family = <int *> take(arena, count * sizeof(int))
    units.level_of = <int *> take(arena, <size_t> count * covariates * sizeof(int))
    for unit in range(count - 1, -1, -1):
        is_kin = unit + 1 < count
        require_size("as a unit's stratum", places[unit, 0], 0,
                     places[unit + 1, 0] if is_kin else strata - 1)
        units.first_of_stratum[places[unit, 0] + 1] += 1
        for at in range(covariates):
            require_size("as a unit's level", places[unit, 1 + at], 0, units.levels - 1)
            units.level_of[unit * covariates + at] = places[unit, 1 + at]
            is_kin = is_kin and places[unit, at] == places[unit + 1, at]
        units.end_of_family[unit] = units.end_of_family[unit + 1] if is_kin else unit + 1
    for at in range(strata):
        units.first_of_stratum[at + 1] += units.first_of_stratum[at]
    return 0


cdef int count_units(Arena *arena, Units *units, const Terms *terms, const double[:, ::1] counts,
                     const int64_t[::1] patterns, const double[::1] weights,
                     const int64_t[::1] absent) except -1:
    """The weights and the absent lists are by stratum."""
    cdef double on_all[MOST_TERMS]
    cdef int stratum, unit, covariate
    require_stack(counts, patterns.shape[0], units.count)
    units.data = <Stratum *> take(arena, units.count * sizeof(Stratum))
    for stratum in range(weights.shape[0]):
        for unit in range(units.first_of_stratum[stratum], units.first_of_stratum[stratum + 1]):
            count_stratum(arena, units.data + unit, terms, &counts[unit, 0], &patterns[0],
                          weights[stratum], absent[stratum], on_all)
            for covariate in range(0 if absent[stratum] else units.covariates):
                add_doubles(units.on_all + level_in(units, unit, covariate) * units.effects, on_all,
                            units.effects)
    return 0
