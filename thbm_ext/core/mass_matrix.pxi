# A dense mass matrix, learnt from the chains' positions. Its inverse is their covariance.
# Takes matrices from core/linear_algebra; products from core/shared_matrix; normals at modes from
# core/laplace; states and moves from core/chains.

cdef struct MassMatrix:
    int size
    int chains  # up to CHAINS
    vreal *covariance  # alike in all lanes
    SharedMatrix root  # R, where the covariance is R' R; the momentum is held as R times its own
    Laplace *factorised
    const vreal *centre
    # For each vector of chains, the products of its positions about the centre, and of a last 1.
    vreal *moments
    vreal *scratch


cdef MassMatrix *new_mass_matrix(Arena *arena, int size, int chains) except NULL nogil:
    cdef MassMatrix *mass = <MassMatrix *> take(arena, sizeof(MassMatrix))
    mass.size, mass.chains, mass.covariance = size, chains, take_vectors(arena, triangle(size))
    mass.root = new_shared_matrix(arena, size, size)[0]
    mass.factorised = new_laplaces(arena, size, 1)
    mass.moments = take_vectors(arena, chains // WIDTH * triangle(size + 1))
    mass.scratch = take_vectors(arena, triangle(size + 1) + PANEL)
    return mass


cdef void start_mass_matrix(MassMatrix *mass, const Laplace *normal) noexcept nogil:
    cdef int row
    mass.centre = normal.mode
    for row in range(mass.size):
        memset(mass.scratch, 0, mass.size * sizeof(vreal))
        mass.scratch[row] = splat(1)
        solve(normal.factor, mass.size, mass.scratch)
        memcpy(mass.covariance + triangle(row), mass.scratch, (row + 1) * sizeof(vreal))
    adapt_mass_matrix(mass)


cdef void note_positions(MassMatrix *mass, const Chains *chains) noexcept nogil:
    cdef int size = mass.size, vector, axis
    mass.scratch[size] = splat(1)
    for vector in range(mass.chains // WIDTH):
        for axis in range(size):
            mass.scratch[axis] = state_of(chains, vector).position[axis] - mass.centre[axis]
        add_outer_product(mass.moments + vector * triangle(size + 1), splat(1), mass.scratch,
                          size + 1)


cdef void adapt_mass_matrix(MassMatrix *mass) noexcept nogil:
    """Moves the covariance towards that of the positions noted, the further the more there were."""
    cdef const Laplace *factorised = mass.factorised
    cdef double by_chain[CHAINS]
    cdef int size = mass.size, entries = triangle(size + 1), entry, vector, row, column
    cdef vreal total, multiple
    for entry in range(entries):
        for vector in range(mass.chains // WIDTH):
            store(by_chain + vector * WIDTH, mass.moments[vector * entries + entry])
        mass.scratch[entry] = splat(ordered_sum(by_chain, mass.chains))
    memset(mass.moments, 0, mass.chains // WIDTH * entries * sizeof(vreal))
    total = mass.scratch[entries - 1] + 4.0 * size
    # Eliminating the row of the 1 centres the products on their mean.
    factorise(mass.scratch, NULL, size + 1, size)
    for entry in range(triangle(size)):
        mass.covariance[entry] = (4.0 * size * mass.covariance[entry] + mass.scratch[entry]) / total
    set_curvature(mass.factorised, mass.covariance, size)
    for row in range(size):
        for column in range(row + 1):
            multiple = factorised.factor[triangle(row) + column] if column < row else splat(1)
            set_entry(&mass.root, row, column, first_lane(multiple / factorised.scale[row]))


cdef inline void drift_with(MassMatrix *mass, vreal time, vreal *position,
                            const vreal *momentum) noexcept nogil:
    cdef int axis
    multiply(&mass.root.transposed, momentum, mass.scratch)
    for axis in range(mass.size):
        position[axis] += time * mass.scratch[axis]
