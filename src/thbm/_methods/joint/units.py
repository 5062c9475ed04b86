"""Covariates as the joint model sees them: groupings of units, which strata are split into."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.keys import Key
from thbm._data.by_covariate import LevelCompleteness
from thbm._data.covariates import FEWEST_TO_NAME, Covariates, join_covariates, number_combinations
from thbm._methods.intervals import percentile_interval
from thbm._methods.joint.groupings import FEWEST_LEVELS_FOR_A_WALK, LEVEL_SD, walk_basis
from thbm._methods.operating import patterns

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.tables import Tables

    Integers = NDArray[np.int64]

COVARIATES_IN_WORDS = (
    "In the log-linear model, the individuals who share a level of every covariate have terms of"
    " their own: those above, plus normal effects of each level on all the lists at once, and on"
    " each list, pair and (with up to five lists) triple. A number with over ten values was cut"
    " into tenths, and one with four or more levels has a random walk. The effects' SDs were"
    " estimated by a fixed-point rule (MacKay 1992), from prior guesses that were divided by the"
    " square root of the number of covariates. Any THBM half was fitted without the covariates, and"
    " its individuals on no list were shared out in the log-linear model's proportions."
)


class Covariate(NamedTuple):
    column: str
    labels: Sequence[str]
    is_walk: bool
    multiples: Reals  # by level and block of effects
    guess: float  # what the prior guesses of its scales, and its strays, are multiplied by
    on_lists: Reals  # by replicate and level: the people on any of the user's lists, and on each

    @property
    def size(self) -> int:
        return int(self.multiples.shape[1])


class UnitArrays(NamedTuple):
    """One replicate's units, as the kernel takes them."""

    multiples: Reals
    stray_sds: Reals
    places: Integers
    counts: Reals


class Units(NamedTuple):
    covariates: list[Covariate]  # from the fewest levels to the most, which the kernel does fastest
    places: list[Integers]  # by replicate: each unit's stratum, and its level of each covariate
    records: list[Covariates]  # by replicate, on the user's lists
    unit_of: list[Integers]  # by replicate and record

    @property
    def level_rows(self) -> list[slice]:
        """Where each covariate's levels stand among them all."""
        ends = np.cumsum([len(each.labels) for each in self.covariates]).tolist()
        return list(map(slice, [0, *ends], ends))

    def arrays(
        self, replicate: int, digits_of: Sequence[Sequence[int]], has_strays: bool
    ) -> UnitArrays:
        """`digits_of` has the positions of the user's lists in each list that is fitted."""
        rows, places = self.level_rows, self.places[replicate]
        multiples = np.zeros((rows[-1].stop, sum(each.size for each in self.covariates)))
        stray_sds, first = np.zeros(len(multiples)), 0
        for own, covariate in zip(rows, self.covariates, strict=True):
            multiples[own, first : first + covariate.size] = covariate.multiples
            stray_sds[own] = LEVEL_SD * covariate.guess * (has_strays and not covariate.is_walk)
            first += covariate.size
        lists, cells = self.covariates[0].on_lists.shape[2] - 1, 1 << len(digits_of)
        records = self.records[replicate].merge_lists(digits_of, lists)
        counts: Any = np.bincount(
            self.unit_of[replicate] * cells + records.patterns, records.people, len(places) * cells
        )
        counts = counts.reshape(-1, cells)[:, patterns(len(digits_of))].copy()
        starts = np.array([0, *(own.start for own in rows)])
        return UnitArrays(multiples, stray_sds, places + starts, counts)


def find_units(strata: Tables, keys: Sequence[Key]) -> Units | None:
    """`keys` has the strata in the kernel's order. A covariate that is constant has no effects."""
    first = next(iter(strata.values()))
    if not first.covariates:
        return None
    parts = [
        (replicate, stratum, tables[key]._require_records())
        for replicate, tables in enumerate(strata._versions)
        for stratum, key in enumerate(keys)
        if key in tables
    ]
    records = join_covariates([part for _, _, part in parts])
    sizes = [len(part.people) for _, _, part in parts]
    replicates, of_strata = np.repeat([part[:2] for part in parts], sizes, axis=0).T
    # All the replicates have the same bands, so that their figures can be pooled.
    found = {name: records.find_levels(at) for at, name in enumerate(records.names)}
    varied = sorted((len(own.labels), name) for name, own in found.items() if len(own.labels) > 1)
    if not varied:
        return None
    covariates = []
    for count, name in varied:
        labels, levels, is_number = found[name]
        is_walk = is_number and count >= FEWEST_LEVELS_FOR_A_WALK
        multiples = walk_basis(np.arange(float(count))) if is_walk else np.eye(count)
        groups = replicates * count + levels
        on_lists = _count_on_lists(records, groups, len(strata._versions) * count, len(first.lists))
        # Otherwise many covariates of pure noise would add up to a spread that raises N.
        guess = 1 / math.sqrt(len(varied))
        on_lists = on_lists.reshape(len(strata._versions), count, -1)
        covariates.append(Covariate(name, labels, is_walk, multiples, guess, on_lists))
    columns = np.array([of_strata, *(found[name].of_records for _, name in varied)])
    units = Units(covariates, [], [], [])
    for replicate in range(len(strata._versions)):
        own = np.flatnonzero(replicates == replicate)
        firsts, unit_of = number_combinations(columns[:, own])
        units.places.append(np.ascontiguousarray(columns[:, own[firsts]].T))
        units.records.append(records.take(own))
        units.unit_of.append(unit_of)
    return units


def _count_on_lists(records: Covariates, groups: Integers, count: int, lists: int) -> Reals:
    on_each = (records.people * (records.patterns >> bit & 1) for bit in range(lists)[::-1])
    return np.column_stack([np.bincount(groups, on, count) for on in (records.people, *on_each)])


def find_completeness(
    units: Units,
    order: Sequence[str],
    lists: Sequence[str],
    draws: Reals,
    middle: NDArray[np.intp],
    level: float,
) -> Iterator[LevelCompleteness]:
    """`draws` has a row of N for each level of a covariate, and last each draw's replicate."""
    replicates = draws[-1].astype(int)
    pairs = zip(units.covariates, units.level_rows, strict=True)
    for covariate, rows in sorted(pairs, key=lambda pair: order.index(pair[0].column)):
        for at, (label, sizes) in enumerate(zip(covariate.labels, draws[rows], strict=True)):
            on_lists = covariate.on_lists[:, at].T
            if on_lists[0].min() < FEWEST_TO_NAME:
                continue
            for name, people in zip((None, *lists), on_lists, strict=True):
                seen = people[replicates]
                share = float(seen[middle].mean() / sizes[middle].mean())
                low, high = percentile_interval(seen / sizes, level)
                figures = round(people.mean()), share, min(low, share), max(high, share)
                yield LevelCompleteness(covariate.column, label, name, *figures)
