# Laplace's approximation to a density: the normal one at a mode. All lanes hold the same.
#
# A position's scores are its distance from the mode in axes that make that normal a standard one.
# Takes matrices from core/linear_algebra; products from core/shared_matrix; Newton's method from
# core/newton.

cdef struct Laplace:
    vreal *mode
    vreal *factor  # of minus the Hessian there
    vreal *scale  # the root of the factor's diagonal: a standard deviation for each score
    vreal log_volume  # of the positions, per unit of the scores


cdef Laplace *new_laplaces(Arena *arena, int size, int count) except NULL nogil:
    cdef Laplace *normals = <Laplace *> take(arena, count * sizeof(Laplace))
    cdef int i
    for i in range(count):
        normals[i].mode, normals[i].scale = take_vectors(arena, size), take_vectors(arena, size)
        normals[i].factor = take_vectors(arena, triangle(size))
    return normals


cdef void set_curvature(Laplace *normal, const vreal *curvature, int size) noexcept nogil:
    """From minus the Hessian, which is definite but for rounding."""
    cdef vreal ridge = splat(1e-15)
    cdef int axis
    for axis in range(size):
        normal.scale[axis] = magnitude(diagonal(curvature, axis)[0]) + 1.0
    factorise_damped(curvature, normal.scale, size, every_lane(), ridge, &ridge, normal.factor)
    normal.log_volume = splat(0)
    for axis in range(size):
        normal.scale[axis] = square_root(diagonal(normal.factor, axis)[0])
        normal.log_volume += logarithm(normal.scale[axis])


cdef inline vreal to_scores(const Laplace *normal, int size, vreal *position) noexcept nogil:
    """Turns a position into its scores, and returns the sum of their squares."""
    cdef vreal squares = splat(0)
    cdef int row
    for row in range(size):
        position[row] -= normal.mode[row]
    for row in range(size - 1, -1, -1):
        position[row] += dot(normal.factor + triangle(row), position, row)
        position[row] /= normal.scale[row]
        squares = squares + position[row] * position[row]
    return squares


cdef inline void from_scores(const Laplace *normal, int size, vreal *scores) noexcept nogil:
    cdef int row
    for row in range(size):
        scores[row] *= normal.scale[row]
    substitute(normal.factor, size, 0, scores)
    for row in range(size):
        scores[row] += normal.mode[row]


cdef double set_root(SharedMatrix *root, const vreal *factor, int size, int kept,
                     vreal *columns) noexcept nogil:
    """The matrix that gives the rows after `kept`, from the values before them and their scores.

    `factor` is that of a normal's precision. Returns the log volume per unit of those scores.
    """
    cdef double log_volume = 0
    cdef vreal scale
    cdef int vector, first, row, lane
    # Each lane solves for one column.
    for vector in range((size + WIDTH - 1) // WIDTH):
        first = vector * WIDTH
        memset(columns, 0, size * sizeof(vreal))
        for row in range(first, min(first + WIDTH, size)):
            scale = splat(1)
            if row >= kept:
                scale = square_root(diagonal(factor, row)[0])
                log_volume += first_lane(logarithm(scale))
            columns[row] = only_if(at_most(magnitude(positions(first - row)), splat(0)), scale)
        substitute(factor, size, max(first, kept), columns)
        for row in range(max(first, kept), size):
            for lane in range(min(WIDTH, row + 1 - first)):
                set_entry(root, row - kept, first + lane, lane_at(columns[row], lane))
    return log_volume
