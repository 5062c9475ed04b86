# The coordinates in which the posterior's sampler moves: a position's own, with two faults mended.
#
# A class that the table does not need has a log size whose tail is 1 / w long, which is 22 at
# twelve lists. Below a floor, where the class no longer matters, the chart shortens that tail to a
# normal one.
#
# Two lists have a ridge that is as thin as the table is large, and curved. Their chart makes it an
# axis. With b and a the two classes' sizes, and v = b P2 / (b P2 + a), its coordinates are
# log(b Q2), log(b P2 + a), logit P1 - log v and logit v. That map keeps volume.
# Takes matrices from core/linear_algebra; the model from ./overlaps, ./likelihood.

cdef struct Chart:
    double floor[MOST_SHARES]


cdef void to_chart(const Overlaps *table, const Chart *chart, const vreal *position,
                   vreal *point) noexcept nogil:
    cdef vreal own, depth
    cdef int axis
    if table.lists == 2:
        own = position[0] + log_logistic(position[3])
        point[0], point[1] = own - position[3], log_add(own, position[1])
        point[2], point[3] = position[2] - (own - point[1]), own - position[1]
        return
    memcpy(point, position, table.axes * sizeof(vreal))
    for axis in range(table.classes):
        depth = larger(chart.floor[axis] - position[axis], splat(0))
        point[axis] += depth - (square_root(1.0 + 2.0 * depth) - 1.0)


cdef inline vreal depth_of(const Chart *chart, const vreal *point, int axis) noexcept nogil:
    return larger(chart.floor[axis] - point[axis], splat(0))


cdef void from_chart(const Overlaps *table, const Chart *chart, const vreal *point,
                     vreal *position) noexcept nogil:
    cdef vreal log_v, depth
    cdef int axis
    if table.lists == 2:
        log_v = log_logistic(point[3])
        position[0], position[1] = log_add(point[0], point[1] + log_v), point[1] + log_v - point[3]
        position[2], position[3] = point[2] + log_v, point[1] + log_v - point[0]
        return
    memcpy(position, point, table.axes * sizeof(vreal))
    for axis in range(table.classes):
        depth = depth_of(chart, point, axis)
        position[axis] -= 0.5 * depth * depth


cdef vreal log_volume_of(const Overlaps *table, const Chart *chart,
                         const vreal *point) noexcept nogil:
    cdef vreal volume = splat(1)
    cdef int axis
    if table.lists > 2:
        for axis in range(table.classes):
            volume = volume * (1.0 + depth_of(chart, point, axis))
    return logarithm(volume)


cdef void pull_back(const Overlaps *table, const Chart *chart, const vreal *point,
                    const Place *place, vreal *gradient) noexcept nogil:
    """Turns a gradient in the position into one in the chart."""
    cdef vreal own, not_v
    cdef int axis
    if table.lists == 2:
        not_v = logistic(-point[3])
        own = gradient[0] * place.chance[1][1] + gradient[3]
        gradient[0] = gradient[0] * place.chance[0][1] - gradient[3]
        gradient[3] = (own + gradient[1] + gradient[2]) * not_v - gradient[1]
        gradient[1] += own
        return
    for axis in range(table.classes):
        gradient[axis] *= 1.0 + depth_of(chart, point, axis)


cdef void add_slope_of_volume(const Overlaps *table, const Chart *chart, const vreal *point,
                              vreal *gradient) noexcept nogil:
    cdef vreal depth
    cdef int axis
    if table.lists > 2:
        for axis in range(table.classes):
            depth = depth_of(chart, point, axis)
            gradient[axis] -= only_if(less(splat(0), depth), reciprocal(1.0 + depth))


cdef void pull_back_matrix(const Overlaps *table, const Chart *chart, const vreal *point,
                           const Place *place, vreal *matrix, vreal *square) noexcept nogil:
    """Likewise for the Hessian at a maximum. `square` is room for a whole matrix."""
    cdef vreal line[MOST_AXES]
    cdef int axes = table.axes, row, column
    for row in range(axes):
        for column in range(axes):
            square[row * axes + column] = matrix[triangle(max(row, column)) + min(row, column)]
        pull_back(table, chart, point, place, square + row * axes)
    for column in range(axes):
        for row in range(axes):
            line[row] = square[row * axes + column]
        pull_back(table, chart, point, place, line)
        memcpy(matrix + triangle(column), line, (column + 1) * sizeof(vreal))
