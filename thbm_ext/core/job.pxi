# What a kernel needs to know of the call that it serves.

# Units of work (about one chain's iteration, 20 to 200 ns) between two looks for an interrupt.
cdef enum:
    WORK_BETWEEN_CHECKPOINTS = 250000


@cython.final
cdef class Job:
    """A run of rows within a stack of tables.

    Row i draws from the stream (seed, purpose, first_row + i), so that a result does not depend on
    how the stack was cut up. `checkpoint` is called now and then, and stops the kernel by raising.
    """

    cdef uint64_t seed_low, seed_high, purpose, first_row
    cdef object checkpoint
    cdef int64_t work

    def __init__(self, seed, uint64_t purpose, uint64_t first_row, checkpoint):
        self.seed_high, self.seed_low = divmod(seed, 1 << 64)
        self.purpose = purpose
        self.first_row = first_row
        self.checkpoint = checkpoint

    def from_row(self, uint64_t row, uint64_t part=0):
        """The same job, for the rows from this one on. Parts 1 to 15 have streams of their own."""
        cdef Job later = Job(0, self.purpose + 16 * part, self.first_row + row, self.checkpoint)
        require_size("as the purpose", later.purpose, 0, 255)
        later.seed_high, later.seed_low = self.seed_high, self.seed_low
        return later

    cdef inline int spend(self, int64_t work) except -1 nogil:
        self.work += work
        if self.work >= WORK_BETWEEN_CHECKPOINTS:
            self.work = 0
            with gil:
                self.checkpoint()
        return 0
