# thbm.h describes these. Compile with thbm.get_include() among the include directories.

from libc.stdint cimport uint64_t


cdef extern from "thbm.h":
    enum:
        THBM_API_VERSION

    enum:
        THBM_OK, THBM_BOUNDARY, THBM_NOT_CONVERGED, THBM_INFEASIBLE, THBM_UNBOUNDED
        THBM_NOT_IDENTIFIABLE, THBM_INVALID, THBM_OUT_OF_MEMORY

    ctypedef struct thbm_api:
        int version
        int (*mode)(int lists, const double *counts, double *population) noexcept nogil
        int (*mcem)(int lists, const double *counts, uint64_t seed,
                    double *population) noexcept nogil
        int (*posterior)(int lists, const double *counts, uint64_t seed, int draws,
                         double *populations) noexcept nogil
        int (*ensemble)(int lists, const double *counts, uint64_t seed, double level,
                        double *result) noexcept nogil

    const thbm_api *thbm_import() except NULL
