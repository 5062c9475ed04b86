# Room for kernels that are sized at run time.

@cython.final
cdef class Memory:
    """Hands out zeroed blocks, aligned for any vector, that last as long as it does."""

    cdef list blocks

    def __cinit__(self):
        self.blocks = []

    cdef void *take(self, size_t size) except NULL:
        block = bytearray(size + 64)
        self.blocks.append(block)
        return <void *> ((<uintptr_t> <char *> block + 63) // 64 * 64)

    cdef double *doubles(self, size_t count) except NULL:
        return <double *> self.take(count * sizeof(double))

    cdef vreal *vectors(self, size_t count) except NULL:
        return <vreal *> self.take(count * sizeof(vreal))
