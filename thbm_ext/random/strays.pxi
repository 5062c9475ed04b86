# The unseen where their log odds stray from the model's by a normal amount, within any bound.
# Takes the unseen's draws and bound from random/unseen.

cdef enum:
    STEPS_TO_THE_STRAY = 16

cdef struct Straying:
    double observed
    double most_unseen
    double deviation


cdef void draw_strayed_unseen(BitSource *source, const Straying *straying, const double *log_odds,
                              double *unseen) noexcept nogil:
    """Fills a block, without regard to any bound."""
    cdef double mean[BLOCK]
    cdef vreal strayed
    cdef int vector, first
    fill_normal(source, mean, BLOCK)
    for vector in range(BLOCK // WIDTH):
        first = vector * WIDTH
        strayed = load(log_odds + first) + straying.deviation * load(mean + first)
        store(mean + first, straying.observed * exponential(smaller(strayed, splat(99))))
    draw_unseen(source, straying.observed, mean, unseen, BLOCK)


cdef vreal likeliest_stray(const Straying *straying, vreal log_odds) noexcept nogil:
    """Given that the unseen are within log_wall. It is 0 unless these odds pass the bound."""
    cdef double room = straying.most_unseen + 1, people = straying.observed + room
    cdef double precision = 1 / (straying.deviation * straying.deviation)
    cdef vreal strayed = log_ratio(splat(room), splat(straying.observed)), missed, step
    cdef vmask beyond = less(strayed, log_odds)
    cdef int _step
    for _step in range(STEPS_TO_THE_STRAY if any_lane(beyond) else 0):
        missed = logistic(strayed)
        step = ((log_odds - strayed) * precision + (room - people * missed)) / (
            people * missed * logistic(-strayed) + precision
        )
        strayed = strayed + smaller(larger(step, splat(-1)), splat(1))
    return only_if(beyond, strayed - log_odds)


cdef vreal log_soft_wall(const Straying *straying, vreal log_odds) noexcept nogil:
    """Nearly the log chance that the unseen are within their bound, but smooth.

    Its slope is the likeliest stray over the strays' variance.
    """
    cdef vreal stray = likeliest_stray(straying, log_odds)
    cdef vreal score = stray * (1 / straying.deviation)
    return only_if(less(stray, splat(0)), log_wall(
        straying.observed, straying.most_unseen, splat(1), exponential(log_odds + stray)
    )) - 0.5 * score * score


cdef void propose_strayed_unseen(BitSource *source, const Straying *straying,
                                 const double *log_odds, double *unseen,
                                 double *log_weight) noexcept nogil:
    """Fills a block within the bound, with the weights that make the soft wall exact.

    A stray is proposed from a logistic distribution, whose tails are the heavier.
    """
    cdef double room = straying.most_unseen + 1, variance = straying.deviation * straying.deviation
    cdef vreal own, stray, slope, scale, share, of_unseen
    cdef int vector, first
    fill_uniform(source, log_weight, BLOCK)
    fill_uniform(source, unseen, BLOCK)
    for vector in range(BLOCK // WIDTH):
        first = vector * WIDTH
        own, share = load(log_odds + first), load(log_weight + first)
        stray = likeliest_stray(straying, own)
        slope = stray * (-1 / variance)
        # The strays reach so far below the bound, and so far above it.
        scale = reciprocal(slope * slope + 1 / variance)
        stray = stray - scale * slope
        scale = 0.6 * square_root(scale + only_if(less(splat(0), slope), reciprocal(
            reciprocal(reciprocal(room + slope) + 1 / straying.observed) + 1 / variance
        )))
        stray = stray + scale * log_ratio(share, 1.0 - share)
        store(unseen + first, propose_unseen(aim_at_unseen(
            straying.observed, straying.most_unseen, splat(1),
            exponential(smaller(own + stray, splat(99))),
        ), load(unseen + first), &of_unseen))
        store(log_weight + first, (
            of_unseen - stray * stray * (0.5 / variance) - log_ratio(share * (1.0 - share), scale)
            - log_soft_wall(straying, own)
        ))
