"""The log-linear model that draws the completions: that of `shrinkage`, or for strata of `joint`.

Each stratum's intercept is a parameter here, since its number observed is not known. Every
parameter has an independent normal prior around 0, so a mean that terms share is one too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thbm._analysis.ranges.poisson import log_chance_within, moments_within
from thbm._base.arrays import Reals
from thbm._methods.joint.groupings import Grouping, Walk
from thbm._methods.joint.layout import MOST_LISTS_FOR_TRIPLES
from thbm._methods.joint.scales import PRIOR_SCALES
from thbm._methods.shrinkage import Shrinkage, terms_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Integers = NDArray[np.int64]

# The prior of an intercept is so wide as to be flat, and that of a mean fixed at 0 so narrow.
_FLAT, _FIXED = 100.0, 1e-3
# A larger count is given the weight of this one, which already fixes its mean to four digits.
# Beyond it the matrices would lose their digits.
_LARGEST_WEIGHT = 1e8
# The lists' terms: the mean of their mean, its deviation, and theirs around it. A range from 0 fits
# every list that is complete enough, so under the vague prior of `shrinkage` most draws would have
# lists that miss nobody. These figures are from real tables; see docs/ranges.md.
_PRIOR_OF_LISTS = -2.3, 1.0, 1.5


class Factor(NamedTuple):
    """A precision matrix, ready for use."""

    solve: Callable[[Reals], Reals]
    log_determinant: float


class Model:
    """A point is a column of parameters, and the functions take any number side by side.

    `low` and `high` are by stratum and cell, with the cells in the order of their binary numbers
    from 1. `operating` is each stratum's lists as such a number. `shared` has the groupings that
    give strata their effects, from the strata themselves to the one with the fewest levels.
    """

    def __init__(
        self, low: Reals, high: Reals, operating: Integers, shared: Sequence[Walk | Grouping]
    ) -> None:
        strata, count = low.shape
        lists, patterns = count.bit_length(), np.arange(1, count + 1)
        terms = terms_of(lists)
        orders = np.array([int(term).bit_count() - 1 for term in terms])
        of_terms = (patterns[:, None] & terms == terms).astype(np.float64)
        of_orders = of_terms @ np.eye(3)[orders]
        priors = Shrinkage()._priors_by_spread(lists)
        priors[:, 0] = _PRIOR_OF_LISTS
        self._offset = np.tile(of_orders @ priors[0, :, 0], strata)[:, None]
        self._common_sds = np.hstack([np.maximum(priors[:, :, 1], _FIXED), priors[:, orders, 2]])
        self.spreads, self.strata = len(priors), strata

        # A cell that a stratum has is the sum over the outcomes of the lists that it lacks.
        seen_as = patterns & operating[:, None]
        self.has_cell = seen_as == patterns
        self.low, self.high = low[self.has_cell][:, None], high[self.has_cell][:, None]
        self.is_range = (self.low < self.high).ravel()
        self._power = _LARGEST_WEIGHT / np.maximum(self.low, _LARGEST_WEIGHT)
        self._sums: Any = None
        # The scales of the strata's effects, and which of them each effect has.
        self.guesses, self.kinds = np.empty(0), np.empty(0, np.int64)
        self._design: Any = np.hstack([np.ones((count, 1)), of_orders, of_terms])
        if strata > 1:
            has_effect = orders < (3 if lists <= MOST_LISTS_FOR_TRIPLES else 2)
            effects = np.hstack([of_orders[:, :1], of_terms[:, has_effect]])
            self._add_strata(effects, np.append(0, 1 + orders[has_effect]), shared)
            if not self.has_cell.all():
                self._add_absences(seen_as)
        self.size: int = self._design.shape[1]

    def _add_strata(
        self, effects: Reals, kinds: Integers, shared: Sequence[Walk | Grouping]
    ) -> None:
        """The parameters go from the strata's own to the common ones, so factors stay sparse."""
        from scipy import sparse

        rows, ones = np.arange(self.strata), np.ones(self.strata)
        members: list[Any] = [
            each.basis if isinstance(each, Walk) else sparse.csr_array((ones, (rows, each.levels)))
            for each in shared
        ]
        blocks: list[Any] = [
            sparse.kron(members[0], self._design[:, :1]),
            *(sparse.kron(own, effects) for own in members),
            sparse.kron(ones[:, None], self._design[:, 1:]),
        ]
        self._design = sparse.csr_array(sparse.hstack(blocks))
        self._design.eliminate_zeros()
        self.guesses = np.outer([each.guess for each in shared], [*PRIOR_SCALES.values()]).ravel()
        self.kinds = np.concatenate(
            [np.tile(kinds + len(PRIOR_SCALES) * at, each.size) for at, each in enumerate(shared)]
        )

    def _add_absences(self, seen_as: Integers) -> None:
        from scipy import sparse

        places = self.has_cell.cumsum().reshape(seen_as.shape) - 1
        parts = np.flatnonzero(seen_as)
        sums = np.take_along_axis(places, seen_as - 1, axis=1).ravel()[parts]
        shape = len(self.low), seen_as.size
        self._sums = sparse.csr_array((np.ones(len(parts)), (sums, parts)), shape=shape)

    def prior_precisions(self, spread: int, scales: Reals) -> Reals:
        sds = [np.full(self.strata, _FLAT), scales[self.kinds], self._common_sds[spread]]
        found: Reals = np.concatenate(sds)[:, None] ** -2.0
        return found

    def _parts(self, points: Reals) -> Reals:
        found: Reals = np.exp(np.clip(self._offset + self._design @ points, -200, 200))
        return found

    def means(self, points: Reals) -> Reals:
        parts = self._parts(points)
        return parts if self._sums is None else self._sums @ parts

    def log_density(self, points: Reals, prior: Reals) -> Reals:
        means, ranged = self.means(points), self.is_range
        # Relative to the best fit, which keeps the digits that differ between points.
        terms = self.low * np.log(means / np.maximum(self.low, 1)) - (means - self.low)
        terms[ranged] = log_chance_within(self.low[ranged], self.high[ranged], means[ranged])
        of_prior = (np.log(prior) - prior * points**2).sum(axis=0) / 2
        found: Reals = (self._power * terms).sum(axis=0) + of_prior
        return found

    def derivatives(self, points: Reals, prior: Reals) -> tuple[Reals, Reals]:
        """Returns the gradient, and each cell's weight in the information."""
        means, ranged = self.means(points), self.is_range
        counts, weights = np.repeat(self.low, means.shape[1], axis=1), means.copy()
        _, counts[ranged], weights[ranged] = moments_within(
            self.low[ranged], self.high[ranged], means[ranged]
        )
        residuals = self._power * (counts - means)
        if self._sums is not None:
            residuals = self._parts(points) * (self._sums.T @ (residuals / means))
        return self._design.T @ residuals - prior * points, self._power * weights

    def slopes(self, point: Reals, weights: Reals) -> Any:
        """Returns the derivatives of the log means, each times the root of its cell's weight."""
        if self._sums is None:
            return self._design * np.sqrt(weights)
        of_means = self._sums @ (self._design * self._parts(point))
        return of_means * (np.sqrt(weights) / self.means(point))

    def start(self, prior: Reals) -> Reals:
        """Returns the least-squares fit to the logs of the ranges' middles."""
        origin, middles = np.zeros((self.size, 1)), np.sqrt((self.low + 0.5) * (self.high + 0.5))
        weights = self._power * np.where(self.is_range[:, None], 1, middles)
        slopes, gaps = self.slopes(origin, weights), np.log(middles / self.means(origin))
        return factorise(slopes, prior).solve(slopes.T @ (np.sqrt(weights) * gaps))


def factorise(slopes: Any, prior: Reals) -> Factor:
    """The precision is the square of the slopes, plus the prior's."""
    if isinstance(slopes, np.ndarray):
        precision = slopes.T @ slopes + np.diag(prior.ravel())
        return Factor(np.linalg.inv(precision).__matmul__, np.linalg.slogdet(precision)[1])
    from scipy import sparse
    from scipy.sparse.linalg import splu

    precision = sparse.csc_matrix(slopes.T @ slopes + sparse.diags(prior.ravel()))
    factor = splu(precision, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return Factor(factor.solve, np.log(abs(factor.U.diagonal())).sum())
