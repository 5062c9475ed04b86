# Python's way to the ensemble, and its threads.
# Takes the spreads from shrinkage/spreads; the table from ./lists; the steps from ./ensemble.

@cython.final
cdef class EnsembleParts:
    """Lets Python's threads run an ensemble's parts."""

    cdef Ensemble *ensemble

    def run(self, int part, Job job not None):
        cdef Memory memory = Memory()
        with nogil:
            run_part(self.ensemble, part, &memory.arena, &job.task)


cdef int share_by_python(Ensemble *ensemble, int first, int end) except -1 with gil:
    cdef EnsembleParts parts = EnsembleParts()
    parts.ensemble = ensemble
    (<object> ensemble.sharer)(parts.run, range(first, end))
    return 0


def fit_ensemble(const double[::1] counts, EnsembleOptions options, double[:, ::1] sizes, share,
                 Job job not None):
    """Fills rows of `sizes` with draws of N, and returns what else was found.

    The first row is the mixture. A second gets one half after the other, and a third the same
    without the bound. `share` may be None. It is called with a function of a part and its job, and
    with the parts, each of which must have that part of this job whose number is 1 more.
    """
    cdef Memory memory = Memory()
    cdef const Cube *table = require_cube(&memory.arena, counts)
    cdef Ensemble *ensemble = <Ensemble *> take(&memory.arena, sizeof(Ensemble))
    cdef int index
    require_size("lists with people", drop_empty_lists(&memory.arena, table).lists, 2, MOST_LISTS)
    require_size("rows of draws", sizes.shape[0], 1, 3)
    require_size("draws", sizes.shape[1], 1, 1 << 24)
    require_size("draws of a half", options.draws[THBM], 0, sizes.shape[1])
    require_exactly("draws", options.draws[SHRINKAGE] + options.draws[THBM], sizes.shape[1])
    require_size("spreads", options.priors.spread_count, 1, MOST_SPREADS)
    require_size("as the most thinning", options.most_thinning, 1, 1 << 20)
    if options.most_people < people_on(table, -1) or (
        options.independent and (options.draws[THBM] or options.most_people < INFINITY)
    ):
        raise ValueError("expected room for the people, and no bound or THBM beside a design")
    ensemble.options, ensemble.arena, ensemble.task = &options, &memory.arena, &job.task
    ensemble.mixture = &sizes[0, 0]
    for index in range(HALVES):
        if sizes.shape[0] > 1:
            ensemble.sizes[index] = &sizes[1, 0] + index * options.draws[SHRINKAGE]
        if sizes.shape[0] > 2:
            ensemble.free_sizes[index] = &sizes[2, 0] + index * options.draws[SHRINKAGE]
    if share is not None:
        ensemble.share, ensemble.sharer = share_by_python, <void *> share
    with nogil:
        run_ensemble(ensemble, table)
    return ensemble.fit


def thbm_weight(const double[::1] log_linear, const double[::1] thbm):
    """Returns the guard's weight, from each model's draws of the unseen."""
    cdef Memory memory = Memory()
    require_size("draws", min(log_linear.shape[0], thbm.shape[0]), 1, 1 << 30)
    return weigh_thbm(&log_linear[0], log_linear.shape[0], &thbm[0], thbm.shape[0], &memory.arena)
