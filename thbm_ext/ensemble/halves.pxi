# Each half of the ensemble: its runs, and the draws of N that they give.
# Takes the unseen from random/strays; resampling from core/draws; the runs' tests from
# core/convergence; the log-linear model from shrinkage/sampler.

cdef enum:
    # Under a bound, each of the THBM's draws is chosen from so many proposals.
    PROPOSALS_TO_A_DRAW = 4

# Odds that a bound leaves worth under this share of their number are drawn again, behind its wall.
cdef double LEAST_WITHIN_BOUND = 0.5

cdef struct Half:
    int runs
    OddsRun run[MOST_LISTS]
    int states  # of all the runs, which follow each other in memory
    double *log_odds


cdef int open_half(Arena *arena, Half *half, int runs, int chains, int length, int most_thinning,
                   double deviation) except -1 nogil:
    cdef int index
    half.runs, half.states = runs, runs * chains * length
    half.log_odds = take_doubles(arena, half.states)
    for index in range(runs):
        half.run[index] = OddsRun(half.log_odds + index * chains * length,
                                  Round(length, chains, NULL), most_thinning, deviation,
                                  Diagnosis(0, 0, 0, 0), 0, 0)
    return 0


cdef inline double *take_blocks(Arena *arena, int count) except NULL nogil:
    """Room for so many values, and for a whole block from any of them."""
    return take_doubles(arena, <size_t> count + BLOCK)


cdef void spread_evenly(const double *values, int count, int wanted, int first, int size,
                        double *chosen) noexcept nogil:
    """Of so many evenly spaced values as are `wanted`, takes `size` from the `first` on."""
    cdef double step = <double> count / max(wanted, 1)
    cdef int i
    for i in range(size):
        chosen[i] = values[min(<int> ((first + i + 0.5) * step), count - 1)]


cdef int draw_freely(BitSource *source, const Straying *straying, const Half *half, double *unseen,
                     int count, Task *task) except -1 nogil:
    cdef double log_odds[BLOCK]
    cdef int block
    for block in range((count + BLOCK - 1) // BLOCK):
        spread_evenly(half.log_odds, half.states, count, block * BLOCK, BLOCK, log_odds)
        draw_strayed_unseen(source, straying, log_odds, unseen + block * BLOCK)
        spend(task, BLOCK)
    return 0


cdef int draw_bounded_shrinkage(BitSource *source, const Straying *straying, const double *shares,
                                int states, double *unseen, int count, Task *task) except -1 nogil:
    cdef double chosen[BLOCK]
    cdef int block
    for block in range((count + BLOCK - 1) // BLOCK):
        spread_evenly(shares, states, count, block * BLOCK, BLOCK, chosen)
        draw_unseen_within_bound(source, straying, chosen, unseen + block * BLOCK)
        spend(task, BLOCK)
    return 0


cdef double weigh_by_wall(const Straying *straying, const Half *half,
                          double *weights) noexcept nogil:
    """Sets each state's weight, and returns the share of their worth that the weights leave."""
    cdef int vector
    for vector in range(half.states // WIDTH):
        store(weights + vector * WIDTH,
              log_soft_wall(straying, load(half.log_odds + vector * WIDTH)))
    weigh_draws(weights, half.states)
    return efficiency_of(weights, half.states)


cdef int draw_bounded_thbm(BitSource *source, const Straying *straying, const Half *half,
                           const double *weights, double *unseen, int count, Arena *arena,
                           Task *task) except -1 nogil:
    """The states, with these weights, are draws of the odds behind the soft wall."""
    cdef int blocks = (PROPOSALS_TO_A_DRAW * count + BLOCK - 1) // BLOCK, block, first
    cdef double *log_odds = take_doubles(arena, blocks * BLOCK)
    cdef double *proposals = take_doubles(arena, blocks * BLOCK)
    cdef double *own = take_doubles(arena, blocks * BLOCK)
    resample_draws(half.log_odds, weights, half.states, log_odds, blocks * BLOCK)
    for block in range(blocks):
        first = block * BLOCK
        propose_strayed_unseen(source, straying, log_odds + first, proposals + first, own + first)
        spend(task, 4 * BLOCK)
    weigh_draws(own, blocks * BLOCK)
    resample_draws(proposals, own, blocks * BLOCK, unseen, count)
    return 0


cdef Diagnosis judge_half(Half *half, const double *weights, int count) noexcept nogil:
    """Returns the worst of its runs, and what so many draws of N are worth. `weights` may be NULL.

    The odds' part of their variance is known only as well as the chains know it, and the strays'
    part as well as it would be from independent draws.
    """
    cdef Diagnosis found = Diagnosis(0, 0, 0, 0)
    cdef const Diagnosis *own
    cdef int each = half.states // half.runs, index, i
    cdef double strays = half.run[0].deviation * half.run[0].deviation, error = 0, squares
    cdef double variance = variance_of(half.log_odds, half.states)
    for index in range(half.runs):
        own, squares = &half.run[index].diagnosis, each if weights == NULL else 0
        for i in range(index * each, (index + 1) * each if weights != NULL else 0):
            squares += weights[i] * weights[i]
        error += squares * each / own.effective_size / half.states / half.states
        take_the_worse(&found, own)
    found.effective_size = min(
        (variance + strays + 1e-290) / ((variance + 1e-290) * error + strays / count), count
    )
    return found
