# Newton's method with a backtracking line search, one problem to a vector lane.
# Takes matrices from core/linear_algebra.

cdef enum:
    MOST_HALVINGS = 60

# A model fills in the first part. Its functions must not let a lane depend on another.
cdef struct Newton:
    void *model
    int size
    int64_t work  # of a step
    # The objective. It also sets `rounding`, and leaves in the model what find_step needs.
    vreal (*evaluate)(Newton *newton, const vreal *position) noexcept nogil
    # Sets `step` and `decrement` at the position that was evaluated last.
    void (*find_step)(Newton *newton) noexcept nogil
    # Called after each step. It may change the objective, if it renews `value`.
    vmask (*has_converged)(Newton *newton) noexcept nogil

    vreal *position
    vreal *trial
    vreal *step
    vreal value
    vreal rounding  # how far rounding may have moved `value`
    vreal decrement  # the gradient times the step: twice the gain that it promises
    vreal length  # the part of the step that was taken
    vmask active  # the lanes that have not converged


cdef Newton *new_newton(Arena *arena, void *model, int size) except NULL nogil:
    cdef Newton *newton = <Newton *> take(arena, sizeof(Newton))
    newton.model, newton.size, newton.position = model, size, take_vectors(arena, size)
    newton.trial, newton.step = take_vectors(arena, size), take_vectors(arena, size)
    return newton


cdef void search_line(Newton *newton) noexcept nogil:
    """Halves the step until the objective does not fall. A lane that has converged stands still."""
    cdef vreal least = newton.value - newton.rounding, length = only_if(newton.active, splat(1))
    cdef vmask moving, worse
    cdef int halvings, axis
    for halvings in range(1, MOST_HALVINGS + 2):
        moving = less(splat(0), length)
        for axis in range(newton.size):
            newton.trial[axis] = newton.position[axis] + only_if(moving, length * newton.step[axis])
        newton.value = newton.evaluate(newton, newton.trial)
        worse = moving & ~at_most(least, newton.value)
        if not any_lane(worse):
            break
        length = choose(worse, (0.5 if halvings < MOST_HALVINGS else 0.0) * length, length)
    newton.position, newton.trial, newton.length = newton.trial, newton.position, length


cdef int maximise(Newton *newton, int most_steps, Task *task) except -1 nogil:
    """Moves `position` to a local maximum, and leaves the model evaluated there."""
    cdef int _step
    newton.active, newton.value = every_lane(), newton.evaluate(newton, newton.position)
    for _step in range(most_steps):
        newton.find_step(newton)
        search_line(newton)
        newton.active = newton.active & ~newton.has_converged(newton)
        spend(task, newton.work)
        if not any_lane(newton.active):
            break
    return 0


cdef void limit_step(Newton *newton, double longest) noexcept nogil:
    """Shortens the step until it moves no axis further than this."""
    cdef vreal scale = splat(longest)
    cdef int axis
    for axis in range(newton.size):
        scale = larger(scale, magnitude(newton.step[axis]))
    scale = splat(longest) / scale
    for axis in range(newton.size):
        newton.step[axis] *= scale


cdef void factorise_damped(const vreal *matrix, const vreal *scale, int size, vmask wanted,
                           vreal least, vreal *damping, vreal *factor) noexcept nogil:
    """Adds `damping` times `scale` to the diagonal, as Levenberg and Marquardt do.

    In the `wanted` lanes where that is not definite, the damping grows, to `least` or more.
    """
    cdef int row
    while True:
        memcpy(factor, matrix, triangle(size) * sizeof(vreal))
        for row in range(size):
            diagonal(factor, row)[0] += damping[0] * scale[row]
        wanted = wanted & ~factorise(factor, NULL, size, 0) & less(damping[0], splat(1e30))
        if not any_lane(wanted):
            return
        damping[0] = choose(wanted, larger(4.0 * damping[0], least), damping[0])
