# The likelihood of a stratum in which some lists did not operate.
#
# Nobody knows who would have been on those lists, so the model's cells are added up over their
# outcomes. The cells that remain are those of the other lists, and their cell 0 is the unseen.
# Each function starts from the cells' means, and needs room for as many again after them.
# Takes matrices from core/linear_algebra; the terms from shrinkage/terms.

cdef struct Stratum:
    double people
    double observed  # those people, times their weight
    int absent  # the pattern of the lists that did not operate
    double *counts  # weighted, and by pattern; only if some did not


cdef int count_stratum(Arena *arena, Stratum *own, const Terms *terms, const double *counts,
                       const int64_t *patterns, double weight, int absent,
                       double *on_all) except -1:
    """Also sets the weighted people on all the lists of each term."""
    cdef int at
    own.people = count_margins(terms, counts, patterns, on_all)
    own.observed, own.absent = weight * own.people, absent
    for at in range(terms.count):
        on_all[at] *= weight
    if absent:
        own.counts = take_doubles(arena, terms.cells)
        for at in range(terms.cells - 1):
            own.counts[patterns[at]] = weight * counts[at]
    return 0


cdef vreal add_over_absent(const Terms *terms, int absent, vreal *sums) noexcept nogil:
    """Sets `sums` to each cell's mean plus those of the cells that only add absent lists to it.

    Returns the total of the cells that are seen.
    """
    cdef vreal total = splat(0)
    cdef int bit = 1, operating = terms.cells - 1 - absent, cell
    memcpy(sums, terms.means, terms.cells * sizeof(vreal))
    sums[0] = splat(1)
    while bit <= absent:
        for cell in range(terms.cells if bit & absent else 0):
            if not cell & bit:
                sums[cell] += sums[cell | bit]
        bit *= 2
    cell = operating
    while cell:
        sums[cell] = larger(sums[cell], splat(1e-290))
        total, cell = total + sums[cell], (cell - 1) & operating
    return total


cdef vreal log_likelihood_without_lists(const Terms *terms, const Stratum *stratum,
                                        vreal *seen) noexcept nogil:
    """Sets `seen` to the odds of being on a list. Minus infinity where the means overflow."""
    cdef vreal *sums = terms.means + terms.cells
    cdef vreal total = add_over_absent(terms, stratum.absent, sums)
    cdef vreal value = splat(0), scale = reciprocal(total)
    cdef int cell
    for cell in range(1, terms.cells):
        if stratum.counts[cell] > 0:
            value += stratum.counts[cell] * logarithm(larger(sums[cell] * scale, splat(1e-290)))
    seen[0] = larger(total / sums[0], splat(1e-290))
    return choose(less(total + sums[0], splat(1e290)), value, splat(-INFINITY))


cdef void find_slopes_without_lists(const Terms *terms, const Stratum *stratum,
                                    vreal *slope) noexcept nogil:
    """Each seen cell's residual is shared among the model's cells that make it up."""
    cdef vreal *sums = terms.means + terms.cells
    cdef vreal people = stratum.observed * reciprocal(add_over_absent(terms, stratum.absent, sums))
    cdef int operating = terms.cells - 1 - stratum.absent, cell = operating, term
    while cell:
        sums[cell] = stratum.counts[cell] * reciprocal(sums[cell]) - people
        cell = (cell - 1) & operating
    sums[0] = splat(0)
    for cell in range(terms.cells):
        terms.means[cell] *= sums[cell & operating]
    sum_over_supersets(terms.means, terms.cells)
    for term in range(terms.count):
        slope[term] = terms.means[terms.pattern[term]]


cdef void set_information_without_lists(const Terms *terms, const Stratum *stratum,
                                        vreal *matrix) noexcept nogil:
    """The expected information, since the likelihood is not quite log-concave.

    That is the covariance, over the seen cells, of each term's chance of holding given the cell.
    """
    cdef vreal chance[MOST_TERMS]
    cdef vreal mean[MOST_TERMS]
    cdef int possible[MOST_TERMS]
    cdef vreal *sums = terms.means + terms.cells
    cdef vreal share, weighted, scale = reciprocal(add_over_absent(terms, stratum.absent, sums))
    cdef int operating = terms.cells - 1 - stratum.absent, cell = operating, count, row, column
    memset(mean, 0, terms.count * sizeof(vreal))
    memset(matrix, 0, triangle(terms.count) * sizeof(vreal))
    while cell:
        count, share = 0, sums[cell] * scale
        for row in range(terms.count):
            if not terms.pattern[row] & operating & ~cell:
                possible[count], chance[count] = row, sums[cell | terms.pattern[row]] / sums[cell]
                count += 1
        for row in range(count):
            weighted = share * chance[row]
            mean[possible[row]] += weighted
            for column in range(row + 1):
                matrix[triangle(possible[row]) + possible[column]] += weighted * chance[column]
        cell = (cell - 1) & operating
    for row in range(terms.count):
        for column in range(row + 1):
            matrix[triangle(row) + column] = stratum.observed * (
                matrix[triangle(row) + column] - mean[row] * mean[column]
            )
