# Every kernel, in order of dependence. The parts share one namespace and these imports.

cimport cython
from libc.math cimport INFINITY, NAN, fabs, floor, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from lanes cimport *
from samplers cimport *

include "table.pxi"
include "job.pxi"
include "generator.pxi"
include "factorials.pxi"
include "model.pxi"
include "inverse.pxi"
include "newton.pxi"
include "mode.pxi"
include "chains.pxi"
include "mcem.pxi"
include "density.pxi"
include "posterior.pxi"
include "profile.pxi"
include "tbm.pxi"
include "loglinear.pxi"
include "mtb.pxi"
include "bootstrap.pxi"

cdef extern from *:
    """
    #if defined(__clang__)
    #define THBM_COMPILER "clang " __clang_version__
    #elif defined(__GNUC__)
    #define THBM_COMPILER "gcc " __VERSION__
    #else
    #define THBM_COMPILER "another compiler"
    #endif
    """
    const char *THBM_COMPILER

COMPILER = THBM_COMPILER.decode().strip()
