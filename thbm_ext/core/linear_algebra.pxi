# Symmetric matrices of any size, one to a lane. Only the lower triangle is kept, row after row.

cdef inline int triangle(int rows) noexcept nogil:
    """The entries in so many rows, which is also where the next row starts."""
    return rows * (rows + 1) // 2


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


cdef inline void subtract_pivots(vreal *matrix, int last, int count, int row) noexcept nogil:
    """Takes from a row its multiples of `count` pivots' rows, from the `last` back."""
    cdef vreal *entries = matrix + triangle(row)
    cdef vreal *own[4]
    cdef vreal multiple[4]
    cdef vreal entry
    cdef int i, column
    for i in range(count):
        own[i] = matrix + triangle(last - i)
        multiple[i] = own[i][row] * own[i][last - i]
    for column in range(row + 1):
        entry = entries[column]
        for i in range(count):
            entry = entry - multiple[i] * own[i][column]
        entries[column] = entry
    for i in range(count):
        own[i][row] = multiple[i]


cdef inline vmask factorise(vreal *matrix, const vreal *least, int size, int kept) noexcept nogil:
    """Turns the matrix into L' D L, with 1 / D in place of L's unit diagonal.

    Rows are eliminated from the last, and the first `kept` are left holding their Schur complement.
    A row whose pivot is not over its `least` (0 if that is NULL) drops out, and solutions are 0
    there. Returns where none did. Every sum is taken in order, so rows of zeros change no bits.
    """
    cdef vmask definite = every_lane(), positive
    cdef vreal *own
    cdef int pivot, row, last = size - 1
    for pivot in range(size - 1, kept - 1, -1):
        own = matrix + triangle(pivot)
        positive = less(least[pivot] if least != NULL else splat(0), own[pivot])
        definite, own[pivot] = definite & positive, only_if(positive, reciprocal(own[pivot]))
        # Pivots reach the earlier rows four at a time, so that those are stored less often.
        for row in range(pivot - 1, last - 4 if last - 3 >= kept else -1, -1):
            subtract_pivots(matrix, pivot, 1, row)
        if pivot == last - 3:
            for row in range(pivot - 1, -1, -1):
                subtract_pivots(matrix, last, 4, row)
            last -= 4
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
