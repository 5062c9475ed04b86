# What a kernel needs to know of the call that it serves.

# Units of work (about one chain's iteration, 20 to 200 ns) between two looks for an interrupt.
cdef enum:
    WORK_BETWEEN_CHECKPOINTS = 250000
    # Each part of a task has so many purposes, and so streams of its own.
    PURPOSES = 16

# Row i draws from the stream (seed, purpose, first_row + i), so that a result does not depend on
# how the stack was cut up.
cdef struct Task:
    uint64_t seed_low, seed_high, purpose, first_row
    int64_t work
    # NULL, or called now and then with `caller`. It stops the kernel by raising.
    int (*checkpoint)(void *caller) except -1 nogil
    void *caller
    # Shares and P from which to seek the mode of a table that has so many parameters. The fixed
    # starts take over if that fails.
    const double *warm_start
    Py_ssize_t parameters


cdef inline int spend(Task *task, int64_t work) except -1 nogil:
    task.work += work
    if task.work >= WORK_BETWEEN_CHECKPOINTS and task.checkpoint != NULL:
        task.work = 0
        task.checkpoint(task.caller)
    return 0


cdef int call_checkpoint(void *job) except -1 with gil:
    (<Job> job).checkpoint()
    return 0


@cython.final
cdef class Job:
    """Python's hold on a task: a run of rows within a stack of tables."""

    cdef Task task
    cdef public object checkpoint
    cdef public int threads  # that the fit of one table may use
    cdef const double[::1] warm_start

    def __init__(self, seed, uint64_t purpose, uint64_t first_row, checkpoint):
        high, low = divmod(seed, 1 << 64)
        self.task = Task(low, high, purpose, first_row, 0, call_checkpoint, <void *> self, NULL, 0)
        self.checkpoint, self.threads = checkpoint, 1

    def from_row(self, uint64_t row, uint64_t part=0):
        """The same job, for the rows from this one on. Parts 1 to 15 have streams of their own."""
        cdef Job later = Job(0, self.task.purpose + PURPOSES * part, self.task.first_row + row,
                             self.checkpoint)
        require_size("as the purpose", later.task.purpose, 0, 255)
        later.task.seed_high, later.task.seed_low = self.task.seed_high, self.task.seed_low
        later.threads = self.threads
        return later

    def starting_at(self, const double[::1] parameters not None):
        """The same job with a warm start, which `from_row` does not pass on."""
        cdef Job warm = self.from_row(0)
        warm.warm_start, warm.task.parameters = parameters, parameters.shape[0]
        warm.task.warm_start = &parameters[0]
        return warm
