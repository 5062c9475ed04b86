"""What every shape comes to, and how that is matched and counted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from thbm._base.errors import shown
from thbm._base.keys import WHOLE, Values, label
from thbm._base.words import quoted
from thbm._read.columns import Column, Integers, Mask, crossed, first, numbered


@dataclass
class Records:
    lists: list[str]
    cells: Integers  # each record's pattern as a binary number, whose highest digit is list 1
    counts: Integers | None = None  # None if each record is one person
    strata: list[Column[str | None]] = field(default_factory=list)  # None is an unknown value
    identifiers: Column[str] | None = None  # records that share one are one person
    notes: list[str] = field(default_factory=list)

    @property
    def people(self) -> Integers:
        """The number in each record."""
        return np.ones(len(self.cells), np.int64) if self.counts is None else self.counts

    def by_cell(self, groups: Integers | None = None, number: int = 1) -> Integers:
        """The people in each of a `number` of groups, by cell. Cell 0 has those on no list."""
        size = 1 << len(self.lists)
        keys = self.cells if groups is None else groups.astype(np.int64) * size + self.cells
        # Sums of floats are exact far beyond the limit on a table's people.
        return np.bincount(keys, self.counts, number * size).astype(np.int64).reshape(-1, size)

    def keys(self) -> Column[Values]:
        """Each record's stratum."""
        if self.strata:
            return crossed(self.strata)
        return Column(np.zeros(len(self.cells), np.uint8), [WHOLE])


def matched(records: Records, people: Integers) -> Records:
    """One record for each of the `people`, which are codes in order of appearance.

    What one of a person's records leaves unknown, another may say.
    """
    firsts = numbered(people)[1]
    cells = np.zeros(len(firsts), np.uint16)
    for digit in range(len(records.lists)):
        cells[people[records.cells & 1 << digit > 0]] |= 1 << digit
    strata = []
    for column, known, disagrees in _agreement(records, people):
        if disagrees.any():
            raise _in_two_strata(records, column, people == people[first(disagrees)])
        # Of each person, a record that gives the value if any does.
        telling = firsts.copy()
        telling[people[known]] = np.flatnonzero(known)
        strata.append(column.take(telling))
    return replace(records, cells=cells, strata=strata, identifiers=None)


def stay_in_their_strata(records: Records, people: Integers) -> bool:
    return not any(disagrees.any() for _, _, disagrees in _agreement(records, people))


def _agreement(
    records: Records, people: Integers
) -> Iterator[tuple[Column[str | None], Mask, Mask]]:
    """For each column of strata, the records that give it, and any that others contradict."""
    for column in records.strata:
        known, said = ~column.among({None}), np.zeros(len(people), column.codes.dtype)
        said[people[known]] = column.codes[known]
        yield column, known, known & (said.take(people) != column.codes)


def _in_two_strata(records: Records, column: Column[str | None], own: Mask) -> Exception:
    assert records.identifiers is not None
    keys = records.keys().take(np.flatnonzero(own)).values
    return column.error(
        first(own),
        f"{shown(records.identifiers[first(own)])} is in the strata"
        f" {quoted(list(map(label, keys)))}; give each person one stratum",
    )
