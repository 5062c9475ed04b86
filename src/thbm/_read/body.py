"""The rows of data in a sheet, as coded columns; what those are for; and the records they give."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from thbm._base.errors import InputError, shown
from thbm._base.keys import WHOLE, Values
from thbm._base.names import find_name
from thbm._base.ranges import Count
from thbm._base.words import counted, joined, quoted
from thbm._read.columns import Column, Integers, Mask, crossed
from thbm._read.sheet import Doubt, Row, Sheet
from thbm._read.values import count_or_none
from thbm._read.words import TOTAL_HINTS, is_called, is_total_label

ABOVE, TOTAL = "above the table", "a total"
BLANK = frozenset([""])

_FIRST_ROWS, _MANY_CELLS = 1000, 256
_ROWS_SHOWN = 5


@dataclass
class Body:
    sheet: Sheet
    names: list[str]
    rows: Integers  # their indices in the sheet. A mask, or a column's row, is a position in these
    named: bool = True  # False if there is no header, and the names are made up
    left_out: dict[str, Integers] = field(default_factory=dict)  # indices, by the reason
    _columns: dict[int, Column[str]] = field(default_factory=dict)
    _called: dict[str, list[int]] = field(default_factory=dict, init=False)
    _tallies: dict[int, Counter[str]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def every_column(self) -> range:
        return range(len(self.names))

    def column(self, at: int) -> Column[str]:
        if at not in self._columns:
            sheet, rows, name = self.sheet, self.rows, self.names[at]
            self._columns[at] = replace(
                sheet.column(at, rows),
                name=name,
                error=lambda row, problem: sheet.cell_error(int(rows[row]), name, problem),
            )
        return self._columns[at]

    def tally(self, at: int) -> Counter[str]:
        """How often each cell occurs in the whole column.

        But one whose first rows already show that it is varied is coded only if it is used, and
        its tally is of those rows.
        """
        if at not in self._tallies:
            tally = Counter(self.sheet.cells(at, self.rows[:_FIRST_ROWS]))
            if len(tally) <= _MANY_CELLS and len(self) <= 5 * _FIRST_ROWS:
                # In a short, wide file that is quicker than to code every column.
                tally.update(self.sheet.cells(at, self.rows[_FIRST_ROWS:]))
            elif len(tally) <= _MANY_CELLS:
                column = self.column(at)
                tally = Counter(dict(zip(column.values, column.sizes.tolist(), strict=True)))
            self._tallies[at] = tally
        return self._tallies[at]

    def is_varied(self, at: int) -> bool:
        """Whether it has far too many different cells for marks, as a column of identifiers has."""
        return len(self.tally(at)) > _MANY_CELLS

    def holds_labels(self, at: int) -> bool:
        """Whether its values recur, unlike identifiers or measurements."""
        return 2 * len(self.tally(at)) <= self.tally(at).total()

    def mostly(self, at: int, test: Callable[[str], object]) -> bool:
        """Whether over half of a column's tally passes. Tests stop once that cannot be."""
        tally = self.tally(at)
        failures = accumulate(rows for cell, rows in tally.items() if not test(cell))
        half = tally.total() / 2
        return all(failed < half for failed in failures)

    def is_blank(self, at: int) -> bool:
        return not any(self.tally(at))

    def numbers(self, at: int) -> list[int]:
        """The different whole numbers in a column's tally."""
        return [n for cell in self.tally(at) if (n := count_or_none(cell)) is not None]

    def row(self, position: int) -> Row:
        return self.some_rows(np.array([position]))[0]

    def top_rows(self) -> list[Row]:
        """Enough of the first to judge whether the very first is like the others."""
        return self.some_rows(np.arange(min(len(self), 100_000 // len(self.names), 1000)))

    def some_rows(self, positions: Integers) -> list[Row]:
        """Each as wide as the header."""
        rows, blanks = self.sheet.rows(self.rows.take(positions)), [""] * len(self.names)
        return [[*row, *blanks][: len(blanks)] for row in rows]

    def rows_of(self, cells_in: Callable[[int], Iterable[str]]) -> Mask:
        """The rows in which every column has one of the cells that are given for it."""
        found = np.ones(len(self), bool)
        # Nearly always a column or two rule out every row. The first is often slow: identifiers.
        for at in reversed(self.every_column):
            cells = frozenset(cells_in(at))
            if np.count_nonzero(found) > _FIRST_ROWS:
                found &= self.column(at).among(cells)
            elif found.any():
                found[found] = [cell in cells for cell in self.sheet.cells(at, self.rows[found])]
        return found

    @cached_property
    def totals(self) -> Mask:
        """The rows that have a label such as Total in their first two filled cells."""
        found, filled = np.zeros(len(self), bool), np.zeros(len(self), np.int16)
        for column in map(self.column, self.every_column):
            found |= column.where(is_total_label, TOTAL_HINTS) & (filled < 2)
            filled += ~column.is_blank
            if filled.min(initial=2) >= 2:
                break
        return found

    def totals_at_the_foot(self) -> Mask:
        return np.logical_and.accumulate(self.totals[::-1])[::-1]

    def without(self, mask: Mask, reason: str) -> Body:
        if not mask.any():
            return self
        kept = np.flatnonzero(~mask)
        gone = np.sort(np.append(self.left_out.get(reason, kept[:0]), self.rows[mask]))
        return replace(
            self,
            rows=self.rows.take(kept),
            left_out=self.left_out | {reason: gone},
            _columns={at: column.take(kept) for at, column in self._columns.items()},
        )

    def find(self, name: str) -> int | None:
        return find_name(name, self.names, f"{self.sheet.name} has two columns named")

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            problem = f"there is no column {shown(name)}; there are {quoted(self.names)}"
            if None not in map(self.find, name.split(",")):
                problem += ". For several columns, repeat the flag, or in Python give a list"
            raise self.error(problem)
        return column

    def called(self, pattern: str) -> list[int]:
        """The columns whose name, in lower case, matches a regular expression."""
        if pattern not in self._called:
            found = [at for at, name in enumerate(self.names) if is_called(name, pattern)]
            self._called[pattern] = found
        return self._called[pattern]

    def others(self, *taken: Iterable[int | None]) -> list[int]:
        """The columns that are in none of those groups."""
        return sorted(set(self.every_column).difference(*taken))

    def quoted(self, columns: Iterable[int]) -> str:
        return quoted([self.names[column] for column in columns])

    def error(self, problem: str) -> InputError:
        return self.sheet.error(problem)


def left_out_notes(left_out: dict[str, Integers], sheet: Sheet) -> Iterator[str]:
    """They never quote the rows, which may name people."""
    for reason, rows in left_out.items():
        if numbers := [str(index + sheet.first_number) for index in rows[:_ROWS_SHOWN]]:
            some = ", ".join(numbers) + ", ..." if len(rows) > len(numbers) else joined(numbers)
            which = f"{'row' if len(rows) == 1 else 'rows'} {some}"
            yield f"Left out {counted(len(rows), 'row')} ({which}): {reason}."


@dataclass
class Roles:
    """Exactly one of the first four says who is on which list."""

    marks: dict[str, list[int]] = field(default_factory=dict)  # each list's columns, by its name
    pattern: int | None = None  # holds such as 101
    source: int | None = None  # names each row's list, or several
    across: dict[int, str] = field(default_factory=dict)  # columns of counts, with their patterns
    identifier: int | None = None  # ties a person's rows together
    count: int | None = None
    strata: list[int] = field(default_factory=list)  # with any column of replicates first
    # For columns of a survey, the label of the choice, which is their mark.
    labels: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def marked(self) -> list[int]:
        return [column for columns in self.marks.values() for column in columns]

    @property
    def counts(self) -> list[int]:
        return list(self.across) if self.count is None else [self.count]

    @property
    def membership(self) -> list[int]:
        """The columns whose cells give a row's lists."""
        return self.marked or [at for at in (self.pattern, self.source) if at is not None]


@dataclass
class Records:
    """What every shape comes to."""

    lists: list[str]
    cells: Integers  # each record's pattern as a binary number, whose highest digit is list 1
    counts: Integers | None = None  # None if each record is one person
    strata: list[Column[str | None]] = field(default_factory=list)  # None is an unknown value
    notes: list[str] = field(default_factory=list)
    absent: dict[Values, tuple[str, ...]] = field(default_factory=dict)  # lists, by stratum
    ranges: dict[int, Count] = field(default_factory=dict)  # by record; `counts` has the high ends
    covariates: list[Column[Any]] = field(default_factory=list)
    notes_unlisted: bool = False  # a note on rows already gives the number of people on no list

    @property
    def people(self) -> Integers:
        """The number in each record."""
        return np.ones(len(self.cells), np.int64) if self.counts is None else self.counts

    @property
    def doubts(self) -> list[str]:
        return [str(note) for note in self.notes if isinstance(note, Doubt)]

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
