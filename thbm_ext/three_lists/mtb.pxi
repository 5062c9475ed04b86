# Model M_tb: a first capture on list j has probability p_j, and a recapture phi p_j.
# Takes log factorials from simd/factorials; the model from ./table.

cdef struct MtbFit:
    int64_t status
    double population

cdef enum:
    MTB_GRID = 48
    MTB_ZOOMS = 8


cdef vreal mtb_profile(const double *x, vreal unseen) noexcept nogil:
    """The log-likelihood maximised over p and phi, up to a constant, for a count of cell 000.

    The one constraint is that lists 2 and 3 share phi. Its Lagrange multiplier t acts as people
    moved between first captures and recaptures, which leaves four binomial proportions.
    """
    cdef double new2 = x[CELL_011] + x[CELL_010], new3 = x[CELL_001]
    cdef double again2 = x[CELL_111] + x[CELL_110]
    cdef double again3 = x[CELL_111] + x[CELL_101] + x[CELL_011]
    cdef double marked2 = list_total(x, LIST_1), marked3 = marked2 + new2
    cdef vreal unmarked3 = unseen + new3, unmarked2 = unseen + (new2 + new3)
    cdef double width = min(again2, new3) + min(new2, again3)
    cdef vreal t = splat(min(again2, new3) - width / 2)
    cdef int _halving
    width /= 2
    for _halving in range(52):
        width /= 2
        # Too small a t gives list 2 a larger phi than list 3.
        t = t + choose(less(
            ((again3 + t) * (new2 + t)) * ((marked2 - t) * (unmarked3 - t)),
            ((again2 - t) * (new3 - t)) * ((marked3 + t) * (unmarked2 + t)),
        ), splat(width), splat(-width))
    return (
        log_factorial_excess(unseen + observed_total(x)) - log_factorial_excess(unseen)
        + (entropy_change(splat(new2), t) - entropy_change(unmarked2, t))
        + (entropy_change(splat(new3), -t) - entropy_change(unmarked3, -t))
        + (entropy_change(splat(again2), -t) - entropy_change(splat(marked2), -t))
        + (entropy_change(splat(again3), t) - entropy_change(splat(marked3), t))
    )


cdef void scan_mtb(const double *counts, double low, double spacing, int points,
                   double *heights) noexcept nogil:
    """The profile on an even grid of log(1 + unseen)."""
    cdef int vector
    for vector in range(points // WIDTH):
        store(heights + vector * WIDTH,
              mtb_profile(counts, exp_minus_one(low + spacing * positions(vector * WIDTH))))


cdef double zoom_mtb(const double *counts, double *place, double spacing) noexcept nogil:
    """Moves `place` to the maximum that lies within `spacing` of it, and returns the height."""
    cdef double heights[LANES]
    cdef double low
    cdef int _zoom, point, best = 0
    for _zoom in range(MTB_ZOOMS):
        low = max(place[0] - spacing, 0.0)
        spacing = (place[0] + spacing - low) / (LANES - 1)
        scan_mtb(counts, low, spacing, LANES, heights)
        best = 0
        for point in range(LANES):
            if heights[point] > heights[best]:
                best = point
        place[0] = low + best * spacing
    return heights[best]


cdef void fit_one_mtb(const double *counts, MtbFit *fit) noexcept nogil:
    cdef double observed = observed_total(counts), place, height
    cdef double overlap = observed - counts[CELL_100] - counts[CELL_010] - counts[CELL_001]
    cdef double rounding = 1e-9 + 3e-14 * overlap
    # The grid ends at 10^12 times the observed count, which stands for infinity.
    cdef double spacing = first_lane(logarithm(splat(1e12 * (observed + 1)))) / (MTB_GRID - 1)
    cdef double heights[MTB_GRID]
    cdef double to_beat
    cdef int point
    fit.status = screen_table(counts)
    fit.population = population_for(fit.status)
    if fit.status != OK:
        return
    scan_mtb(counts, 0, spacing, MTB_GRID, heights)
    to_beat = max(heights[0], heights[MTB_GRID - 1]) + rounding
    fit.status = BOUNDARY if heights[0] >= heights[MTB_GRID - 1] else UNBOUNDED
    fit.population = observed if fit.status == BOUNDARY else INFINITY
    for point in range(MTB_GRID - 1):
        if (
            heights[point] >= max(heights[max(point - 1, 0)], heights[point + 1])
            and fabs(heights[point] - heights[MTB_GRID - 1]) > rounding
        ):
            place = point * spacing
            height = zoom_mtb(counts, &place, spacing)
            if height > to_beat:
                to_beat = height
                fit.status = OK
                fit.population = observed + first_lane(exp_minus_one(splat(place)))


def fit_mtb(const double[:, ::1] counts, MtbFit[::1] fits, Job job not None):
    cdef Py_ssize_t row
    require_stack(counts, SEEN_CELLS, fits.shape[0])
    with nogil:
        for row in range(counts.shape[0]):
            fit_one_mtb(&counts[row, 0], &fits[row])
            spend(&job.task, 500)


def mtb_log_likelihood(const double[::1] counts, double unseen):
    require_exactly("cells", counts.shape[0], SEEN_CELLS)
    return first_lane(mtb_profile(&counts[0], splat(unseen)))
