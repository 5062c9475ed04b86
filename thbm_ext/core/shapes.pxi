# Every entry from Python checks its arrays here, since the kernels index them without checks.

cdef int require_size(str what, Py_ssize_t size, Py_ssize_t least, Py_ssize_t most) except -1:
    if not least <= size <= most:
        expected = least if least == most else f"{least} to {most}"
        raise ValueError(f"expected {expected} {what}, not {size}")
    return 0


cdef int require_exactly(str what, Py_ssize_t size, Py_ssize_t expected) except -1:
    return require_size(what, size, expected, expected)


cdef int require_stack(const double[:, ::1] counts, Py_ssize_t cells, Py_ssize_t fits) except -1:
    require_exactly("cells", counts.shape[1], cells)
    return require_exactly("fits", fits, counts.shape[0])
