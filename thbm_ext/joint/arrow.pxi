# Laplace's approximation to that posterior, in time that grows linearly with the strata.
#
# The Hessian is an arrow. Each stratum's block is eliminated, and then each block of the last
# column, which should have the most levels. The rest is the border, and is dense. That leaves a
# chain of normals: the border; each of that column's blocks given the border; and each stratum's
# given its other levels and the covariates' blocks. Each link has a matrix that makes its values
# from those given and from scores of its own.
# Takes matrices from core/linear_algebra; products from core/shared_matrix; normals at modes from
# core/laplace; the terms and their prior from shrinkage/terms; the model from ./hierarchy, ./units.

cdef struct Arrow:
    const Hierarchy *model
    JointPrior prior
    int border
    int levels  # of the last column
    int links
    SharedMatrix *matrix
    double *centre  # what each value is when all that make it are 0

# What one thread writes while it uses an arrow.
cdef struct ArrowRoom:
    Arrow *arrow
    Terms *terms
    UnitRoom *units
    vreal *given
    vreal *made
    vreal *point
    vreal *gradient


cdef inline int groupings_in_border(const Hierarchy *model) noexcept nogil:
    return max(model.groupings - 2, model.walks)


cdef Arrow *new_arrow(Arena *arena, const Hierarchy *model) except NULL:
    cdef Arrow *arrow = <Arrow *> take(arena, sizeof(Arrow))
    cdef int first = model.first_block[groupings_in_border(model)]
    cdef int link, given
    arrow.model, arrow.border = model, start_of_block(model, first)
    arrow.levels = model.first_block[model.groupings - 1] - first
    arrow.links, arrow.centre = 1 + arrow.levels + model.strata, take_doubles(arena, model.size)
    arrow.prior.of_effects = <TermPrior *> take(arena, model.groupings * ORDERS * sizeof(TermPrior))
    arrow.matrix = <SharedMatrix *> take(arena, arrow.links * sizeof(SharedMatrix))
    arrow.matrix[0] = new_shared_matrix(arena, arrow.border, arrow.border)[0]
    for link in range(1, arrow.links):
        given = arrow.border if link <= arrow.levels else model.shared
        arrow.matrix[link] = new_shared_matrix(arena, model.effects, given + model.effects)[0]
    # The matrices of many strata outgrow the cache, and a product would wait for each in turn.
    for link in range(1 + arrow.levels, arrow.links - 2):
        arrow.matrix[link].plain.ahead = arrow.matrix[link + 2].plain.entries
        arrow.matrix[link + 2].transposed.ahead = arrow.matrix[link].transposed.entries
    return arrow


cdef ArrowRoom new_arrow_room(Arena *arena, Arrow *arrow, const Terms *terms) except *:
    cdef Terms *own = <Terms *> take(arena, sizeof(Terms))
    cdef int longest = whole_panels(arrow.border + arrow.model.effects), size = arrow.model.size
    own[0] = terms[0]
    own.means = take_vectors(arena, 2 * terms.cells)
    cdef UnitRoom *units = NULL
    if arrow.model.units:
        units = new_unit_room(arena, arrow.model.units, terms)
    return ArrowRoom(arrow, own, units, take_vectors(arena, longest), take_vectors(arena, longest),
                     take_vectors(arena, size), take_vectors(arena, size))


cdef inline int start_of_link(const Arrow *arrow, int link) noexcept nogil:
    return arrow.border + (link - 1) * arrow.model.effects if link else 0


cdef inline void follow_link(const ArrowRoom *room, int link, const vreal *scores,
                             const vreal *point) noexcept nogil:
    """Sets `room.made`, without the centre."""
    cdef const Arrow *arrow = room.arrow
    cdef const Panels *matrix = &arrow.matrix[link].plain
    cdef int given = matrix.columns - matrix.rows, start = start_of_link(arrow, link), row
    if link > arrow.levels:
        add_up_slots(arrow.model, link - 1 - arrow.levels, arrow.model.slots - 1, point, room.given)
        for row in range(arrow.model.terms, given):
            room.given[row] = point[row]
    else:
        memcpy(room.given, point, given * sizeof(vreal))
    for row in range(matrix.rows):
        room.given[given + row] = scores[start + row]
    multiply(matrix, room.given, room.made)


cdef void point_from_scores(const ArrowRoom *room, const vreal *scores, bint centred,
                            vreal *point) noexcept nogil:
    """If not `centred`, its distance from the mode."""
    cdef const Arrow *arrow = room.arrow
    cdef int link, start, row
    for link in range(arrow.links):
        follow_link(room, link, scores, point)
        start = start_of_link(arrow, link)
        for row in range(arrow.matrix[link].plain.rows):
            point[start + row] = room.made[row] + (arrow.centre[start + row] if centred else 0.0)


cdef void gradient_in_scores(const ArrowRoom *room, vreal *gradient) noexcept nogil:
    """The transpose of point_from_scores, in place."""
    cdef const Arrow *arrow = room.arrow
    cdef const Panels *matrix
    cdef int link, start, given, row
    for link in range(arrow.links - 1, -1, -1):
        matrix, start = &arrow.matrix[link].transposed, start_of_link(arrow, link)
        given = matrix.rows - matrix.columns
        multiply(matrix, gradient + start, room.made)
        for row in range(matrix.columns):
            gradient[start + row] = room.made[given + row]
        if link > arrow.levels:
            add_to_slots(arrow.model, link - 1 - arrow.levels, arrow.model.slots - 1, room.made,
                         gradient)
            for row in range(arrow.model.terms, given):
                gradient[row] += room.made[row]
        else:
            for row in range(given):
                gradient[row] += room.made[row]


cdef inline vreal symmetric_entry(const vreal *matrix, int row, int column) noexcept nogil:
    return matrix[triangle(max(row, column)) + min(row, column)]


cdef double eliminate_link(const ArrowRoom *room, int link, vreal *matrix) noexcept nogil:
    """Its rows are the matrix's last. Returns its log volume."""
    cdef SharedMatrix *root = &room.arrow.matrix[link]
    cdef int size = root.plain.columns, given = size - root.plain.rows
    factorise(matrix, NULL, size, given)
    return set_root(root, matrix, size, given, room.given)


cdef double eliminate_stratum(const ArrowRoom *room, int stratum, const vreal *point,
                              vreal *matrix) noexcept nogil:
    """Leaves in the first rows what it says of the sum of its other levels, and of covariates."""
    cdef const Arrow *arrow = room.arrow
    cdef const Hierarchy *model = arrow.model
    cdef int shared = model.shared, row, column
    find_information_of(model, &arrow.prior, room.terms, room.units, stratum, point, matrix)
    for row in range(model.effects):
        for column in range(shared + row + 1):
            matrix[triangle(shared + row) + column] = symmetric_entry(matrix, row, column % shared)
    # With huge counts, rounding could otherwise outweigh the prior and leave it indefinite.
    for row in range(shared + model.effects):
        diagonal(matrix, row)[0] += splat(1e-14 * model.data[stratum].observed)
    add_prior_precision(room.terms, arrow.prior.of_effects + (model.groupings - 1) * ORDERS,
                        model.effect_orders, shared, matrix)
    return eliminate_link(room, 1 + arrow.levels + stratum, matrix)


cdef void add_to_border(const Arrow *arrow, int stratum, const vreal *matrix,
                        vreal *border) noexcept nogil:
    """The stratum's level of the last column has the rows just after the border's own."""
    cdef const Hierarchy *model = arrow.model
    cdef const double *multiple = model.multiple + stratum * model.slots
    cdef vreal *entries
    cdef vreal scaled[MOST_TERMS]
    cdef int first, second, start, other, row, column
    for row in range(triangle(model.shared)):
        border[row] += matrix[row]
    for first in range(model.slots - 1):
        start = min(start_of_slot(model, stratum, first), arrow.border)
        for row in range(model.effects):
            entries = border + triangle(start + row)
            for column in range(model.terms):
                scaled[column] = multiple[first] * symmetric_entry(matrix, row, column)
                entries[column] += scaled[column]
            for column in range(model.terms, model.shared):
                entries[column] += multiple[first] * matrix[triangle(column) + row]
            for second in range(first + 1):
                other = min(start_of_slot(model, stratum, second), arrow.border)
                for column in range(model.effects if second < first else row + 1):
                    entries[other + column] += multiple[second] * scaled[column]


cdef double factorise_arrow(const ArrowRoom *room, const vreal *point, vreal *matrix,
                            vreal *border) noexcept nogil:
    """Returns the log volume of the points per unit of the scores."""
    cdef const Arrow *arrow = room.arrow
    cdef const Hierarchy *model = arrow.model
    cdef int last = groupings_in_border(model), size = arrow.border, stratum = 0
    cdef int level, grouping, block
    cdef double log_volume = 0
    memset(border, 0, triangle(size) * sizeof(vreal))
    if room.units:
        find_factors(room.units, room.terms, point)
    for level in range(max(arrow.levels, 1)):
        memset(border + triangle(size), 0,
               (triangle(size + model.effects) - triangle(size)) * sizeof(vreal))
        while stratum < model.strata and (
            not arrow.levels
            or start_of_slot(model, stratum, model.slots - 2) == start_of_link(arrow, 1 + level)
        ):
            log_volume += eliminate_stratum(room, stratum, point, matrix)
            add_to_border(arrow, stratum, matrix, border)
            stratum += 1
        if arrow.levels:
            add_prior_precision(room.terms, arrow.prior.of_effects + last * ORDERS,
                                model.effect_orders, size, border)
            log_volume += eliminate_link(room, 1 + level, border)
    if room.units:
        add_information_of_levels(model.units, model.terms, border)
    add_prior_precision(room.terms, arrow.prior.common, ORDERS, 0, border)
    for grouping in range(last):
        for block in range(model.first_block[grouping], model.first_block[grouping + 1]):
            add_prior_precision(room.terms, arrow.prior.of_effects + grouping * ORDERS,
                                model.effect_orders, start_of_block(model, block), border)
    return log_volume + eliminate_link(room, 0, border)
