"""In which strata each list did not operate. There it is missing, and not empty."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Flags
from thbm._base.keys import Key, values_of
from thbm._data.order import ordered_columns
from thbm._methods.operating import list_totals

if TYPE_CHECKING:
    from thbm._data.tables import Tables

# A list's having nobody is no chance if its usual share would be so many people.
_TOO_MANY_FOR_CHANCE = 5


def absent_lists(strata: Tables, ordered: Sequence[int | str] = ()) -> Flags:
    """By replicate, stratum and list. Every stratum must be known.

    A list is absent where the user says so, and throughout any set of strata in which it has nobody
    although its share of their people would be too many for that to be chance.
    """
    counts, lists = strata._counts(), next(iter(strata.values())).lists
    totals, observed = list_totals(counts), counts.sum(axis=2, keepdims=True)
    shares = totals.sum(axis=1, keepdims=True) / observed.sum(axis=1, keepdims=True)
    expected, empty = observed * shares, totals == 0
    declared = np.array([[name in strata.absent.get(key, ()) for name in lists] for key in strata])
    absent: Flags = empty & (declared | (shares == 0) | (expected >= _TOO_MANY_FOR_CHANCE))
    if (absent == empty).all():
        return absent
    for groups in _sequences(list(strata), ordered_columns(strata, ordered)):
        has_nobody = [empty[:, rows].all(axis=1) for rows in groups]
        # What is expected over each unbroken run of empty groups, as it stands after each group.
        so_far, of_run = [], np.zeros(has_nobody[0].shape)
        for rows, in_run in zip(groups, has_nobody, strict=True):
            of_run = in_run * (of_run + expected[:, rows].sum(axis=1))
            so_far.append(of_run)
        is_absent = np.zeros(of_run.shape, np.bool_)
        for rows, in_run, of_run in reversed(list(zip(groups, has_nobody, so_far, strict=True))):
            is_absent = in_run & (is_absent | (of_run >= _TOO_MANY_FOR_CHANCE))
            absent[:, rows] |= is_absent[:, None]
    return absent


def _sequences(
    keys: Sequence[Key], ordered: Mapping[int, Mapping[str, float]]
) -> Iterator[list[list[int]]]:
    """Groups of strata, by their rows, of which any unbroken run is a set to judge.

    Each level of a column is a sequence of one. An ordered column's levels are a longer one, both
    over all the strata and within each level of another column.
    """
    values = [values_of(key) for key in keys]
    everything = list(range(len(keys)))

    def by_level(rows: Sequence[int], column: int) -> dict[str | None, list[int]]:
        levels = defaultdict(list)
        for row in rows:
            levels[values[row][column]].append(row)
        return levels

    scopes = [
        rows for column in range(len(values[0])) for rows in by_level(everything, column).values()
    ]
    yield from ([rows] for rows in scopes if len(rows) > 1)
    for column, places in ordered.items():
        for rows in (everything, *scopes):
            levels = by_level(rows, column)
            if len(levels) > 1:
                yield [levels[value] for value in places if value in levels]
