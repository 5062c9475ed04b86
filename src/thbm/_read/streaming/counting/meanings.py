"""What one row means: a pattern, the number of people who have it, and their stratum."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from thbm._base.errors import Option, Part, shown
from thbm._base.names import trimmed
from thbm._data.list_choice import MOST_SOURCES
from thbm._read.streaming.counting.named import NamedLists
from thbm._read.streaming.counting.strata import Stratifier
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.evidence import CountEvidence, MarkEvidence
from thbm._read.streaming.layout.roles import PatternRows
from thbm._read.streaming.sheet import NO_VALUE, Options, Row
from thbm._read.streaming.values import (
    BadValue,
    Marks,
    is_empty,
    is_left_open,
    parse_count,
    pattern_digits,
)

_NO_VALUE_REMEDY = (
    f"{shown(NO_VALUE)} has no value; correct it, open and save the workbook, or unmerge the cells"
    " and fill in each"
)


class Meaning(NamedTuple):
    stratum: int
    digits: str  # one for each column of marks or list that is named, or the pattern as written
    people: int | None  # None if those on no list are not known, as they never are


class Interpreter:
    def __init__(self, layout: Layout, shape: PatternRows, options: Options, marks: Marks) -> None:
        self._layout, self._marks, self._thousands = layout, marks, options.thousands
        self._shape, self._columns = shape, shape.columns
        self.named = NamedLists(layout, self._columns[0], options) if shape.names_lists else None
        self.strata = Stratifier(options)
        self.by = self.strata.columns_in(layout)
        self._of_marks = MarkEvidence(layout, marks, shape.marked)
        self._of_counts = CountEvidence(layout)
        self.first_rows: dict[str, int] = {}  # the index of the first row with each pattern

    def meaning(self, index: int, row: Row) -> Meaning:
        digits, count = "", self._shape.count
        people: int | None = 1
        try:
            for column in self._columns:
                digits += self._parse(column, row[column])
            if count is not None and "1" not in digits and is_left_open(row[count]):
                people, count = None, None
            elif count is not None:
                column = count
                people, separator = parse_count(row[count], self._thousands)
        except BadValue as bad:
            problem = [_NO_VALUE_REMEDY] if row[column] == NO_VALUE else bad.problem
            raise self._layout.cell_error(index, column, *problem) from None
        stratum = self.strata.code(self._layout, self.by, index, row) if self.by else 0
        self._of_marks.add(index, row)
        if count is not None:
            self._of_counts.add(index, count, row[count], people or 0, separator)
        self.first_rows.setdefault(digits, index)
        return Meaning(stratum, digits, people)

    def verdict(self) -> Iterator[str]:
        yield from self._of_marks.verdict()
        yield from self._of_counts.verdict()

    def pattern_of(self, row: Row) -> str | None:
        """None if the pattern is blank, unreadable or cut short."""
        try:
            return self.pattern_in([row[column] for column in self._columns])
        except IndexError:
            return None

    def pattern_in(self, cells: Row) -> str | None:
        """Of just the cells that hold it."""
        try:
            return None if is_empty(cells) else "".join(map(self._parse, self._columns, cells))
        except BadValue:
            return None

    def _parse(self, column: int, cell: str) -> str:
        if self.named:
            return self.named.digits(cell)
        if self._shape.pattern is not None:
            return _parse_pattern(cell)
        on_the_list = self._marks.meaning(cell)
        if on_the_list is None and trimmed(cell):
            on_the_list = self._shape.labels.get(column) == self._marks.word(cell)
            if not on_the_list:
                raise BadValue(*self._unknown_mark(column, cell))
        return "1" if on_the_list else "0"

    def _unknown_mark(self, column: int, cell: str) -> list[Part]:
        problem: list[Part] = [
            f"{shown(cell)} is not a known mark of membership;"
            " correct it, or give its meaning with ",
            Option("yes", ...),
            " or ",
            Option("no", ...),
        ]
        sample = self._layout.tally(column)
        known = sum(n for text, n in sample.items() if self._marks.meaning(text) is not None)
        if "" in sample and 2 * known < sample.total() - sample[""]:
            problem += ["; if anything there means on the list, add ", Option("filled", True)]
        return problem


def _parse_pattern(cell: str) -> str:
    digits = pattern_digits(cell)
    if digits is None or len(digits) > MOST_SOURCES:
        raise BadValue(f"{shown(cell)} is not a pattern; write one like 101")
    return digits
