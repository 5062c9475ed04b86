# Seeding, and the generator type through which Python reaches the samplers.

cdef inline uint64_t scramble(uint64_t x) noexcept nogil:
    """One step of SplitMix64 (Steele, Lea and Flood 2014): a bijection that spreads every bit."""
    x += 0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef void open_stream(BitSource *source, Task *task, uint64_t row) noexcept nogil:
    # Each word is a bijection of one input given the others, so no two lanes of any two streams
    # start alike, and SFC64's counter then keeps them apart for 2^64 steps.
    cdef uint64_t place = ((task.first_row + row) << 8 | task.purpose) * LANES
    cdef double discarded[12 * LANES]
    cdef int lane
    for lane in range(LANES):
        source.a[lane] = scramble(place + lane)
        source.b[lane] = scramble(source.a[lane] ^ task.seed_high)
        source.c[lane] = scramble(source.b[lane] ^ task.seed_low)
    source.counter = 1
    fill_uniform(source, discarded, 12 * LANES)


cdef inline void fill(double *block, double value, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        block[i] = value


cdef double draw_one_binomial(BitSource *source, double n, double yes, double no) noexcept nogil:
    cdef double trials[LANES]
    cdef double successes[LANES]
    cdef double failures[LANES]
    cdef double drawn[LANES]
    fill(trials, 0, LANES)
    trials[0] = n
    fill(successes, yes, LANES)
    fill(failures, no, LANES)
    draw_binomial(source, trials, successes, failures, drawn, LANES)
    return drawn[0]


@cython.final
cdef class Generator:
    """The first stream of a job.

    Each method fills `out`. Like the arguments, it has one row of `BLOCK_SIZE` values per block.
    """

    cdef BitSource source

    def __init__(self, Job job not None):
        open_stream(&self.source, &job.task, 0)

    @property
    def state(self):
        """The four words of each lane's SFC64."""
        return [
            (self.source.a[lane], self.source.b[lane], self.source.c[lane], self.source.counter)
            for lane in range(LANES)
        ]

    def uniform(self, double[:, ::1] out):
        for block in range(count_blocks(out, out)):
            fill_uniform(&self.source, &out[block, 0], BLOCK)

    def normal(self, double[:, ::1] out):
        for block in range(count_blocks(out, out)):
            fill_normal(&self.source, &out[block, 0], BLOCK)

    def gamma(self, const double[:, ::1] shape, double[:, ::1] out):
        for block in range(count_blocks(shape, out)):
            draw_gamma(&self.source, &shape[block, 0], &out[block, 0], BLOCK)

    def beta(self, const double[:, ::1] a, const double[:, ::1] b, double[:, ::1] out):
        cdef double complement[BLOCK]
        count_blocks(a, b)
        for block in range(count_blocks(a, out)):
            draw_beta(&self.source, &a[block, 0], &b[block, 0], &out[block, 0], complement, BLOCK)

    def binomial(self, const double[:, ::1] n, const double[:, ::1] yes, const double[:, ::1] no,
                 double[:, ::1] out):
        count_blocks(n, yes)
        count_blocks(n, no)
        for block in range(count_blocks(n, out)):
            draw_binomial(&self.source, &n[block, 0], &yes[block, 0], &no[block, 0],
                          &out[block, 0], BLOCK)

    def binomial_quantile(self, const double[:, ::1] n, const double[:, ::1] p,
                          const double[:, ::1] score, double[:, ::1] out):
        """What `binomial` makes of a normal draw. Nothing here is random."""
        count_blocks(n, p)
        count_blocks(n, score)
        for block in range(count_blocks(n, out)):
            binomial_quantiles(&n[block, 0], &p[block, 0], &score[block, 0], &out[block, 0], BLOCK)

    def poisson(self, const double[:, ::1] mean, double[:, ::1] out):
        for block in range(count_blocks(mean, out)):
            draw_poisson(&self.source, &mean[block, 0], &out[block, 0], BLOCK)

    def multinomial(self, const double[:, ::1] n, const double[:, ::1] weights, double[:, ::1] out):
        """`weights` and `out` have one row per class for each row of `n`."""
        cdef Py_ssize_t block
        cdef int classes = count_blocks(weights, out) // max(count_blocks(n, n), 1)
        if not 2 <= classes <= MOST_CLASSES or classes * n.shape[0] != out.shape[0]:
            raise ValueError(f"expected 2 to {MOST_CLASSES} rows of weights for each row of n")
        for block in range(n.shape[0]):
            draw_multinomial(&self.source, &n[block, 0], &weights[block * classes, 0],
                             &out[block * classes, 0], classes, BLOCK)


cdef Py_ssize_t count_blocks(const double[:, ::1] first, const double[:, ::1] second) except -1:
    if first.shape[0] != second.shape[0] or first.shape[1] != BLOCK or second.shape[1] != BLOCK:
        raise ValueError(f"expected arrays of one shape, with rows of {BLOCK} values")
    return first.shape[0]


BLOCK_SIZE = BLOCK
