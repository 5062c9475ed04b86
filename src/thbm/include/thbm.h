/* thbm's C interface. Its folder is thbm.get_include(), and there is nothing to link. */
#ifndef THBM_H
#define THBM_H

#include <Python.h>
#include <stdint.h>

/* Later releases only append functions and statuses, and then raise this. */
#define THBM_API_VERSION 2
#define THBM_CAPSULE "thbm.lowlevel._API"

/* Positions in thbm.lowlevel.STATUSES. The first six are those of thbm.Status. */
enum {
    THBM_OK,
    THBM_BOUNDARY,
    THBM_NOT_CONVERGED,
    THBM_INFEASIBLE,
    THBM_UNBOUNDED,
    THBM_NOT_IDENTIFIABLE,
    THBM_INVALID,
    THBM_OUT_OF_MEMORY
};

/* Each function returns a status. None takes the GIL or keeps anything between calls.
 *
 * `counts` has the 2^lists - 1 cells of 2 to 12 lists, in the order of thbm.cells(lists): whole
 * numbers, with 1 to 10^12 people in all. Anything else, or a null pointer, is THBM_INVALID.
 *
 * A result has the bits of row 0 of thbm.fit_many(..., rng=seed). Where there is none it is NaN, or
 * infinity if THBM_UNBOUNDED. */
typedef struct {
    int version;
    int (*mode)(int lists, const double *counts, double *population);
    int (*mcem)(int lists, const double *counts, uint64_t seed, double *population);
    /* Fills `populations` with the first `draws` draws of thbm.Posterior(draws=draws). Fewer than
     * 4,096 or more than 1,000,000 are THBM_INVALID, and then nothing is written. */
    int (*posterior)(int lists, const double *counts, uint64_t seed, int draws, double *populations);
    /* The method to report. Fills `result` with three doubles: the estimate, and its lower and upper
     * limits at `level`, such as 0.95. Without an estimate the limits are NaN. A level that is not
     * between 0 and 1 is THBM_INVALID. Since version 2. */
    int (*ensemble)(int lists, const double *counts, uint64_t seed, double level, double *result);
} thbm_api;

/* Needs the GIL. Returns a table that lasts as long as the process, or NULL with an exception set. */
static inline const thbm_api *thbm_import(void) {
    const thbm_api *api = (const thbm_api *)PyCapsule_Import(THBM_CAPSULE, 0);
    if (api && api->version < THBM_API_VERSION) {
        PyErr_SetString(PyExc_ImportError, "this was compiled for a later thbm; upgrade thbm");
        return NULL;
    }
    return api;
}

#endif
