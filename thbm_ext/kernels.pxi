# Every kernel, in order of dependence. The parts share one namespace and these imports.
#
# Any file may use the first five. Each says at its top what it takes from the others.

cimport cython
from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, NAN, ceil, fabs, floor, sqrt
from libc.setjmp cimport jmp_buf, longjmp, setjmp
from libc.stdint cimport int64_t, uint8_t, uint64_t, uintptr_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from random.samplers cimport *
from simd.lanes cimport *

include "core/shapes.pxi"
include "core/job.pxi"
include "core/memory.pxi"
include "core/cells.pxi"
include "random/generator.pxi"
include "simd/factorials.pxi"
include "random/unseen.pxi"
include "random/strays.pxi"
include "random/bootstrap.pxi"
include "core/linear_algebra.pxi"
include "core/shared_matrix.pxi"
include "core/newton.pxi"
include "core/laplace.pxi"
include "core/maxima.pxi"
include "core/mcem.pxi"
include "core/chains.pxi"
include "core/hamiltonian.pxi"
include "core/mass_matrix.pxi"
include "core/ranks.pxi"
include "core/draws.pxi"
include "core/convergence.pxi"
include "three_lists/table.pxi"
include "three_lists/chances.pxi"
include "three_lists/inverse.pxi"
include "three_lists/newton.pxi"
include "three_lists/multistart.pxi"
include "three_lists/mode.pxi"
include "three_lists/chains.pxi"
include "three_lists/mcem.pxi"
include "three_lists/density.pxi"
include "three_lists/modes.pxi"
include "three_lists/posterior.pxi"
include "three_lists/profile.pxi"
include "three_lists/tbm.pxi"
include "three_lists/mtb.pxi"
include "any_lists/overlaps.pxi"
include "any_lists/likelihood.pxi"
include "any_lists/addends.pxi"
include "any_lists/curvature.pxi"
include "any_lists/mode.pxi"
include "any_lists/chains.pxi"
include "any_lists/mcem.pxi"
include "any_lists/chart.pxi"
include "any_lists/posterior.pxi"
include "shrinkage/terms.pxi"
include "shrinkage/density.pxi"
include "shrinkage/spreads.pxi"
include "shrinkage/sampler.pxi"
include "ensemble/lists.pxi"
include "ensemble/merging.pxi"
include "ensemble/thbm_odds.pxi"
include "ensemble/halves.pxi"
include "ensemble/ensemble.pxi"
include "ensemble/entry.pxi"
include "joint/absent.pxi"
include "joint/units.pxi"
include "joint/covariates.pxi"
include "joint/hierarchy.pxi"
include "joint/arrow.pxi"
include "joint/mode.pxi"
include "joint/sampler.pxi"
include "loglinear/design.pxi"
include "loglinear/graded.pxi"
include "loglinear/regressions.pxi"
include "huggins/regression.pxi"
include "latent_class/mixture.pxi"
include "latent_class/sticks.pxi"
include "latent_class/gibbs.pxi"
include "latent_class/order.pxi"
include "latent_class/hamiltonian.pxi"
include "latent_class/sampler.pxi"
include "c_interface.pxi"

cdef extern from *:
    """
    #if defined(__clang__)
    #define THBM_COMPILER "clang " __clang_version__
    #elif defined(__GNUC__)
    #define THBM_COMPILER "gcc " __VERSION__
    #else
    #define THBM_COMPILER "MSVC or the like: plain C, without vectors"
    #endif
    """
    const char *THBM_COMPILER

COMPILER = THBM_COMPILER.decode().strip()
