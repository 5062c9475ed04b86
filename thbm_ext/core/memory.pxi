# Room for kernels that are sized at run time.

# Hands out zeroed blocks, aligned for any vector, that last until it is released.
cdef struct Arena:
    void **latest  # each block begins with the address of the one before
    jmp_buf *escape  # where to go if memory runs out; NULL raises MemoryError


cdef void *take(Arena *arena, size_t size) except NULL nogil:
    cdef void **block = <void **> calloc(1, sizeof(void *) + 63 + size)
    if block == NULL:
        if arena.escape != NULL:
            longjmp(arena.escape[0], 1)
        with gil:
            raise MemoryError
    block[0], arena.latest = arena.latest, block
    return <void *> ((<uintptr_t> (block + 1) + 63) // 64 * 64)


cdef inline double *take_doubles(Arena *arena, size_t count) except NULL nogil:
    return <double *> take(arena, count * sizeof(double))


cdef inline vreal *take_vectors(Arena *arena, size_t count) except NULL nogil:
    return <vreal *> take(arena, count * sizeof(vreal))


cdef void release_to(Arena *arena, void **mark) noexcept nogil:
    """Frees the blocks that were taken since `mark` was the latest."""
    cdef void **block
    while arena.latest != mark:
        block, arena.latest = arena.latest, <void **> arena.latest[0]
        free(block)


cdef inline void release(Arena *arena) noexcept nogil:
    release_to(arena, NULL)


@cython.final
cdef class Memory:
    """Python's hold on an arena."""

    cdef Arena arena

    def __dealloc__(self):
        release(&self.arena)
