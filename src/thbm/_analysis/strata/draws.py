"""The draws of N in every stratum, and how those of different strata are matched up."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._methods.intervals import percentile_interval
from thbm._methods.together import Together

if TYPE_CHECKING:
    from thbm._base.keys import Key
    from thbm._data.estimate import Estimate
    from thbm._methods.method import Method


_FEWEST_DRAWS_OF_A_REPLICATE = 128


@dataclass(frozen=True)
class StrataDraws:
    """A matrix with a column for each stratum that has draws. It shares their memory."""

    columns: Mapping[Key, Reals]
    # Whether each row is one draw of all the strata. If not, the columns are independent, and are
    # matched by rank.
    aligned: bool
    # The rows are so many equal blocks, each from one replicate. Ranks count within a block.
    replicates: int = 1

    @classmethod
    def of(
        cls, estimates: Mapping[Key, Estimate], method: Method, replicates: int = 1
    ) -> StrataDraws:
        """The estimates may have been stored."""
        columns = {key: e.draws["population"] for key, e in estimates.items() if e.draws}
        return cls(columns, isinstance(method, Together), replicates)

    def add(self, members: Iterable[Key]) -> Reals:
        """The draws of the sum of these strata."""
        columns = [self.columns[key] for key in members]
        if len(columns) == 1:
            return columns[0]
        total = np.zeros(len(columns[0]))
        if self.aligned:
            return sum(columns, total)
        blocks = [column.reshape(self.replicates, -1) for column in columns]
        # The sums take the order of the first member's draws, so that two subtotals are as
        # independent as two strata, which their ratio needs.
        ranks = blocks[0].argsort(kind="stable")
        np.put_along_axis(total.reshape(ranks.shape), ranks, sum(map(np.sort, blocks)), axis=1)
        return total

    def thinned(self, key: Key, index: int, count: int, total: int = 0) -> Reals:
        """A column's part in a pool of `count` replicates, which is then no larger than one.

        `total` is the size of the pool, where each replicate made fewer draws than that.
        The draws are evenly spaced. To space them by rank adds almost no noise, but would part the
        draws of a row, and they must still come in a random order. The places shift with the
        replicate's index, so that equal replicates pool to just what they were.
        """
        sizes = self.columns[key]
        wanted = math.ceil((total or len(sizes)) / count)
        kept = min(max(wanted, _FEWEST_DRAWS_OF_A_REPLICATE), len(sizes))
        places = (2 * (np.arange(kept) * count + index) + 1) * len(sizes) // (2 * kept * count)
        chosen = sizes[places]
        if not self.aligned:
            chosen[chosen.argsort(kind="stable")] = np.sort(sizes)[places]
        return chosen


def with_draws(estimate: Estimate, sizes: Reals, level: float) -> Estimate:
    return replace(
        estimate,
        interval=percentile_interval(sizes, level),
        interval_kind="posterior",
        level=level,
        standard_error=float(sizes.std(ddof=1)),
        draws={"population": sizes},
    )
