"""How well the THBM can fit the table at each population size."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._base.blocks import (
    Block,
    Grid,
    Heading,
)
from thbm._base.distributions import normal_quantile
from thbm._base.errors import InputError, shown
from thbm._base.words import joined, level_words, span
from thbm._data import stored
from thbm._data.result import Result
from thbm._data.table import Table, doubt_blocks, stored_table
from thbm._kernels import kernels
from thbm._methods.protocol import stack_of
from thbm._methods.scan import FARTHEST, Scan
from thbm._methods.thbm.records import PARAMETERS
from thbm._runtime.streams import open_job

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import ArrayLike, NDArray

Range = tuple[float, float]


@dataclass(frozen=True, repr=False)
class Profile(Result):
    """A profile says which population sizes the THBM can fit to a table. `profile` returns one.

    Attributes
    ----------
    table : Table
    level : float
    least_deviance : float
        This is 0 if the model can reproduce the table. Above about 8, the model describes the table
        badly.
    ranges : tuple of (low, high)
        These hold the population sizes whose deviance is close enough to the least for this level.
    exact_fit : tuple of (low, high)
        These hold the population sizes that reproduce the table exactly. There may be none.

    Examples
    --------
    >>> profile = thbm.profile(thbm.datasets.load("hepatitis_a"))
    >>> round(profile.least_deviance, 1), len(profile.ranges), profile.gaps
    (0.0, 1, ())
    """

    _kind = "profile"

    table: Table
    level: float
    least_deviance: float
    ranges: tuple[Range, ...]
    exact_fit: tuple[Range, ...]

    @property
    def interval(self) -> Range:
        """The interval spans all of `ranges`. Its upper end is often ``inf``."""
        return self.ranges[0][0], self.ranges[-1][1]

    @property
    def gaps(self) -> tuple[Range, ...]:
        """The gaps are the parts of `interval` that fit too badly to belong in it."""
        return tuple((below[1], above[0]) for below, above in pairwise(self.ranges))

    @overload
    def deviance(self, population: float) -> float: ...
    @overload
    def deviance(self, population: Sequence[float] | NDArray[Any]) -> Reals: ...
    def deviance(self, population: ArrayLike) -> float | Reals:
        """Returns the THBM's least deviance at one population size, or at each in an array.

        >>> round(thbm.profile(thbm.datasets.load("hepatitis_a")).deviance(400), 1)
        11.5
        """
        sizes, observed = np.asarray(population), self.table.observed
        if sizes.dtype.kind not in "iuf" or not np.all((sizes >= observed) & (sizes <= 1e24)):
            raise InputError(
                f"population must be from {observed:,} (observed) to 10^24, not {shown(population)}"
            )
        values = _deviances(self.table, sizes.ravel().astype(np.float64) - observed)
        return values.reshape(sizes.shape) if sizes.ndim else float(values[0])

    def _contents(self, draws: bool) -> dict[str, Any]:
        return vars(self) | {"interval": self.interval, "gaps": self.gaps}

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        readers = {
            "table": stored_table,
            "level": stored.level,
            "least_deviance": stored.number(0),
            "ranges": stored.several(stored.limits),
            "exact_fit": stored.several(stored.limits),
        }
        result = cls(**stored.entries(data, readers))
        stored.insist(len(result.table.lists) == 3, "its table must have three lists")
        stored.insist(result.ranges, "it has no ranges")
        for ranges in (result.ranges, result.exact_fit):
            ends = [result.table.observed, *(end for limits in ranges for end in limits)]
            stored.insist(ends == sorted(ends), "ranges must rise from the observed count")
        return result

    def _rows(self) -> list[dict[str, Any]]:
        shared = {"level": self.level, "least_deviance": self.least_deviance}
        return [
            {"range": kind, "low": low, "high": high, **shared}
            for kind, ranges in [("interval", self.ranges), ("exact_fit", self.exact_fit)]
            for low, high in ranges
        ]

    def _blocks(self) -> list[Block]:
        facts = [(f"{level_words(self.level)} profile interval", span(self.interval))]
        if self.gaps:
            facts.append(("Except", joined([span(gap) for gap in self.gaps])))
        exact = joined([span(limits) for limits in self.exact_fit] or ["none"])
        facts += [
            ("Sizes that fit exactly", exact),
            ("Least deviance", f"{self.least_deviance:,.2f}"),
        ]
        return [
            Heading("Population sizes that the THBM can reconcile with the table"),
            Grid(facts, "<<"),
            *doubt_blocks(self.table),
        ]


def profile_of(table: Table, level: float) -> Profile:
    observed = table.observed
    deviance = functools.cache(lambda unseen: float(_deviances(table, np.array([unseen]))[0]))
    edges = _edges_of_the_inverse(table)
    scan = Scan(deviance, observed, [*_maxima(table), *edges])
    exact = [
        (_snapped(low, observed, edges), _snapped(high, observed, edges))
        for low, high in scan.ranges_below(_zero(table))
        # A deviance that only fades away as N grows is no exact fit.
        if low < 1000 * observed
        or _invertible(table, np.array([min(2 * low, (low + high) / 2) - observed]))[0]
    ]
    least = 0.0 if scan.least <= _zero(table) else scan.least
    return Profile(table, level, least, tuple(scan.ranges_at(level)), tuple(exact))


def least_deviance(table: Table) -> float:
    least = float(_from_each_start(stack_of(table))[1].min())
    return 0.0 if least <= _zero(table) else least


def plainly_has_upper_limit(table: Table, level: float) -> bool:
    """From the far end alone, since the whole profile takes 50 times as long."""
    far = _deviances(table, table.observed * FARTHEST * np.array([1, 1e4]))
    return bool(far.min() > least_deviance(table) + normal_quantile(level) ** 2 + 1)


def _zero(table: Table) -> float:
    """What is left of a deviance of 0 by the vanishing penalty in newton.pxi."""
    return max(1e-6, 1e-12 * table.observed)


def _from_each_start(counts: Reals) -> Reals:
    """The population and the deviance at each maximum, in the shape (2, tables, starts)."""
    found = np.empty((2, len(counts), kernels().START_COUNT))
    kernels().fit_unpenalised(counts, found[0], found[1], open_job(0))
    return found


def _eight_cells(table: Table, unseen: Reals) -> Reals:
    return np.column_stack([np.repeat(stack_of(table), len(unseen), axis=0), unseen])


def _invertible(table: Table, unseen: Reals) -> Flags:
    cells, parameters = _eight_cells(table, unseen), np.empty((2, len(unseen), len(PARAMETERS)))
    for larger_root, out in zip((False, True), parameters, strict=True):
        kernels().invert(cells, larger_root, out)
    return np.isfinite(parameters[0, :, 0]) | np.isfinite(parameters[1, :, 0])


def _deviances(table: Table, unseen: Reals) -> Reals:
    deviances, inexact = np.zeros(len(unseen)), ~_invertible(table, unseen)
    deviances[inexact] = _from_each_start(_eight_cells(table, unseen[inexact]))[1].min(axis=1)
    return deviances


def _maxima(table: Table) -> Reals:
    """The unseen count at each maximum of the likelihood that has not run off to infinity."""
    sizes, deviances = _from_each_start(stack_of(table))[:, 0]
    sizes = sizes[deviances < deviances.min() + 30]
    _, distinct = np.unique(np.log(sizes).round(3), return_index=True)
    unseen: Reals = sizes[distinct] - table.observed
    return unseen[unseen < 1e4 * table.observed]


def _edges_of_the_inverse(table: Table) -> Reals:
    """The unseen counts at which the inverse starts or stops being admissible."""
    grid = np.expm1(np.arange(0, math.log(1e4 * table.observed), 0.001))
    admissible = _invertible(table, grid)
    # Where a share is 0 all along, rounding makes the answer flicker; a few of those will do.
    changes = np.flatnonzero(np.diff(admissible))[:20]
    inside: Reals = np.where(admissible[changes], grid[changes], grid[changes + 1])
    outside = np.where(admissible[changes], grid[changes + 1], grid[changes])
    for _ in range(30):
        middle = (inside + outside) / 2
        within = _invertible(table, middle)
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    return inside


def _snapped(limit: float, observed: int, edges: Reals) -> float:
    """The deviance leaves 0 too gently to mark an edge sharply. The inverse does, if defined."""
    distances = np.abs(observed + edges - limit)
    near = len(edges) > 0 and distances.min() < 0.01 * (limit - observed)
    return float(observed + edges[distances.argmin()]) if near else limit
