"""Each group's table. The reader judges the rows, so options and refusals are those of `read`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from thbm._base.numbering import Integers
from thbm._read.groups import read_groups


class GroupCounts(NamedTuple):
    """The cells that have anyone in them, group by group. Most cells may be empty."""

    lists: list[str]
    groups: Integers
    cells: Integers  # as binary numbers
    people: Integers
    doubts: list[str]


def count_groups(frame: Any, keys: list[str], numbers: Integers, **options: Any) -> GroupCounts:
    groups, records = read_groups(frame, keys, numbers, **options)
    digits = len(records.lists)
    places = np.left_shift(groups, digits, dtype=np.int64)
    places |= records.cells
    possible = int(groups.max(initial=0)) + 1 << digits
    if possible <= len(places):
        distinct, people = np.arange(possible), np.bincount(places, records.counts, possible)
    else:
        distinct, places = np.unique(places, return_inverse=True)
        people = np.bincount(places, records.counts)
    cells = distinct & (1 << digits) - 1
    kept = (cells > 0) & (people > 0)
    # Sums of floats are exact far beyond the limit on a table's people.
    people = people[kept].astype(np.int64)
    return GroupCounts(records.lists, distinct[kept] >> digits, cells[kept], people, records.doubts)
