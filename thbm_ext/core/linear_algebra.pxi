# Symmetric matrices of any size, one to a lane. Only the lower triangle is kept, row after row.

cdef enum:
    MOST_ROWS = 300


cdef inline int triangle(int rows) noexcept nogil:
    """The entries in so many rows, which is also where the next row starts."""
    return rows * (rows + 1) // 2


cdef inline vmask every_lane() noexcept nogil:
    return at_most(splat(0), splat(0))


cdef inline void keep_where(vmask mask, const vreal *new, vreal *kept, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        kept[i] = choose(mask, new[i], kept[i])


cdef inline vreal dot(const vreal *first, const vreal *second, int size) noexcept nogil:
    # Two sums, so that each addition need not wait for the one before.
    cdef vreal even = splat(0), odd = splat(0)
    cdef int pair
    for pair in range(size // 2):
        even = even + first[2 * pair] * second[2 * pair]
        odd = odd + first[2 * pair + 1] * second[2 * pair + 1]
    if size % 2:
        even = even + first[size - 1] * second[size - 1]
    return even + odd


cdef void add_outer_product(vreal *matrix, vreal scale, const vreal *vector,
                            int size) noexcept nogil:
    cdef vreal scaled
    cdef int row, column
    for row in range(size):
        scaled = scale * vector[row]
        for column in range(row + 1):
            matrix[column] += scaled * vector[column]
        matrix += row + 1


cdef inline vreal *diagonal(const vreal *matrix, int row) noexcept nogil:
    return <vreal *> matrix + triangle(row) + row


cdef inline vmask factorise(vreal *matrix, const vreal *least, int size, int kept) noexcept nogil:
    """Turns the matrix into L' D L, with 1 / D in place of L's unit diagonal.

    Rows are eliminated from the last, and the first `kept` are left holding their Schur complement.
    A row whose pivot is not over its `least` (0 if that is NULL) drops out, and solutions are 0
    there. Returns where none did. Every sum is taken in order, so rows of zeros change no bits.
    """
    cdef vmask definite = every_lane(), positive
    cdef vreal *own
    cdef vreal *entries
    cdef vreal inverse, multiple
    cdef int pivot, row, column
    for pivot in range(size - 1, kept - 1, -1):
        own = matrix + triangle(pivot)
        positive = less(least[pivot] if least != NULL else splat(0), own[pivot])
        definite, inverse = definite & positive, only_if(positive, reciprocal(own[pivot]))
        own[pivot] = inverse
        for row in range(pivot - 1, -1, -1):
            entries, multiple = matrix + triangle(row), own[row] * inverse
            for column in range(row + 1):
                entries[column] -= multiple * own[column]
            own[row] = multiple
    return definite


cdef inline vreal eliminate(const vreal *factor, int size, int kept, vreal *vector) noexcept nogil:
    """The first half of a solution: divides by L' and by D. Returns its part of b' A^-1 b."""
    cdef const vreal *own
    cdef vreal square = splat(0), value
    cdef int row, column
    for row in range(size - 1, kept - 1, -1):
        own, value = factor + triangle(row), vector[row]
        for column in range(row):
            vector[column] -= own[column] * value
        vector[row] = value * own[row]
        square = square + value * vector[row]
    return square


cdef inline void substitute(const vreal *factor, int size, int kept, vreal *vector) noexcept nogil:
    """The second half: divides by L, given the solution's first `kept` values."""
    cdef const vreal *own
    cdef vreal value
    cdef int row, column
    for row in range(kept, size):
        own, value = factor + triangle(row), vector[row]
        for column in range(row):
            value = value - own[column] * vector[column]
        vector[row] = value


cdef inline vreal solve(const vreal *factor, int size, vreal *vector) noexcept nogil:
    """Turns b into A^-1 b, and returns their product."""
    cdef vreal square = eliminate(factor, size, 0, vector)
    substitute(factor, size, 0, vector)
    return square


cdef vmask cholesky(const vreal *matrix, const vreal *added, int size,
                    vreal *lower) noexcept nogil:
    """Factorises the matrix plus the diagonal `added`. Returns where that is positive definite.

    The factor's diagonal is stored as its reciprocal.
    """
    cdef vmask definite = every_lane()
    cdef vreal *own
    cdef vreal pivot
    cdef int row, column
    for row in range(size):
        own = lower + triangle(row)
        for column in range(row):
            own[column] = (
                matrix[column] - dot(own, lower + triangle(column), column)
            ) * lower[triangle(column + 1) - 1]
        pivot = matrix[row] + added[row] - dot(own, own, row)
        definite = definite & less(splat(0), pivot)
        # Where it has failed, zeros keep the rest of the factor from overflowing.
        own[row] = only_if(definite, reciprocal(square_root(choose(definite, pivot, splat(1)))))
        matrix += row + 1
    return definite


cdef void factorise_firmly(const vreal *matrix, int size, vreal *factor) noexcept nogil:
    """For a matrix that is definite but for rounding, and alike in all lanes."""
    cdef vreal added[MOST_ROWS]
    cdef double ridge = 1e-15
    cdef int axis
    while ridge < 1e30:
        for axis in range(size):
            added[axis] = ridge * (magnitude(matrix[triangle(axis) + axis]) + 1.0)
        if any_lane(cholesky(matrix, added, size, factor)):
            return
        ridge *= 10


cdef void solve_lower(const vreal *lower, int size, vreal *vector) noexcept nogil:
    cdef int row
    for row in range(size):
        vector[row] = (vector[row] - dot(lower, vector, row)) * lower[row]
        lower += row + 1


cdef void solve_transposed(const vreal *lower, int size, vreal *vector) noexcept nogil:
    cdef const vreal *own
    cdef int row, column
    for row in range(size - 1, -1, -1):
        own = lower + triangle(row)
        vector[row] *= own[row]
        for column in range(row):
            vector[column] -= own[column] * vector[row]


cdef inline vreal row_product(const double *row, const vreal *vector, int size) noexcept nogil:
    """As dot, for a row that all lanes share."""
    cdef vreal even = splat(0), odd = splat(0)
    cdef int pair
    for pair in range(size // 2):
        even = even + row[2 * pair] * vector[2 * pair]
        odd = odd + row[2 * pair + 1] * vector[2 * pair + 1]
    if size % 2:
        even = even + row[size - 1] * vector[size - 1]
    return even + odd


# A triangular matrix that all lanes share. It is kept in panels of eight rows, column after column,
# so that a product loads each vector once for eight sums.
cdef enum:
    PANEL = 8

cdef struct Triangle:
    double *panels
    int size
    bint upper


cdef Triangle new_triangle(Memory memory, int size, bint upper) except *:
    return Triangle(memory.doubles((size + PANEL) * size), size, upper)


cdef inline double *entry_of(const Triangle *matrix, int row, int column) noexcept nogil:
    return matrix.panels + (row // PANEL * matrix.size + column) * PANEL + row % PANEL


cdef void multiply(const Triangle *matrix, const vreal *vector, vreal *product) noexcept nogil:
    """`product` needs room for whole panels."""
    cdef vreal sums[PANEL]
    cdef const double *entries
    cdef int panel, first, column, row
    for panel in range((matrix.size + PANEL - 1) // PANEL):
        first, entries = panel * PANEL, matrix.panels + panel * PANEL * matrix.size
        for row in range(PANEL):
            sums[row] = splat(0)
        for column in range(first if matrix.upper else 0,
                            matrix.size if matrix.upper else min(first + PANEL, matrix.size)):
            for row in range(PANEL):
                sums[row] += entries[column * PANEL + row] * vector[column]
        for row in range(PANEL):
            product[first + row] = sums[row]


cdef inline void add_product(const Triangle *matrix, vreal scale, const vreal *vector,
                             vreal *total) noexcept nogil:
    cdef vreal product[MOST_ROWS + PANEL]
    cdef int row
    multiply(matrix, vector, product)
    for row in range(matrix.size):
        total[row] += scale * product[row]
