"""Checks that rows which look like totals do add up the others, and that no other rows do."""

from __future__ import annotations

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate, islice
from operator import itemgetter
from typing import TypeVar

from thbm._base.errors import InputError, shown
from thbm._base.names import folded, trimmed
from thbm._read.streaming.counting.stream import Batch, Stream
from thbm._read.streaming.layout.columns import Layout, fitted
from thbm._read.streaming.layout.roles import PatternRows
from thbm._read.streaming.sheet import Row
from thbm._read.streaming.values import count_or_none, is_empty, is_total_label, is_union_label

# By pattern, the people in a row's cells for patterns and counts. Unreadable ones give nobody.
PeopleIn = Callable[[Row], Mapping[str, int]]

_Label = TypeVar("_Label")

COUNTED_TWICE = "this group's counts are the sums of others', so its people would be counted twice"

_MOST_LABEL_COLUMNS = 50
_MOST_REMEMBERED = 50_000
_TOO_UNLIKELY = 0.01


class Subtotals:
    """A table of counts by region may repeat every pattern for the region "Total" or "Country"."""

    def __init__(self, layout: Layout, used: list[int], by: list[int], people_in: PeopleIn) -> None:
        self._layout, self._by, self._people_in = layout, by, people_in
        self._used, self._cells_of = used, itemgetter(*used)
        others = sorted(set(range(len(layout.names))).difference(used, by))
        labels = (column for column in others if layout.whole or layout.repeats_values(column))
        self._label_columns = [*by, *islice(labels, _MOST_LABEL_COLUMNS)]
        self.rows: dict[int, Row] = {}
        self._labels: list[tuple[int, int, str]] = []  # each one's index, column and text

    def set_aside(self, indices: Sequence[int], rows: list[Row]) -> Batch:
        """Keeps the rows with a label such as Total or All, and returns the rest."""
        cells = set().union(*(map(itemgetter(column), rows) for column in self._label_columns))
        labels = set(filter(_may_label_a_total, cells))
        if not labels:
            return indices, rows
        kept = {}
        for index, row in zip(indices, rows, strict=True):
            column = next((c for c, cell in enumerate(row) if cell in labels), None)
            if column is None:
                kept[index] = row
            else:
                self.rows[index] = row
                self._labels.append((index, column, row[column]))
        return list(kept), list(kept.values())

    def are_totals(self, people: Counter[str]) -> bool:
        """False if they are people to count. Raises InputError if they seem to be neither."""
        if not people:
            return False
        stated: Counter[str] = Counter()
        for row in self.rows.values():
            stated.update(self._people_in(self._cells_of(row)))
        # Totals by region and by sex, say, each cover everyone once.
        times = stated.total() // max(people.total(), 1)
        if stated == Counter({digits: times * count for digits, count in people.items()}):
            return True
        # All Saints is a place.
        if all(" " in trimmed(text) and not is_total_label(text) for _, _, text in self._labels):
            return False
        index, column, text = self._labels[0]
        raise self._layout.cell_error(
            index,
            column,
            f"{shown(text)} marks totals, but they do not match the other rows;"
            " delete those rows, or rename them if they are people to count",
        )

    def check_groups(
        self, people: Counter[str], stream: Stream, is_split: bool = False
    ) -> Iterator[str]:
        """Refuses a group that adds up others, whatever its label. `stream` is a fresh one.

        If the sheet `is_split` by empty rows or further headers, its parts are groups too.
        """
        # This takes another pass. If everyone was counted twice, or more, every count shows it.
        doubled = math.gcd(*(count for digits, count in people.items() if "1" in digits)) > 1
        if not (self._layout.whole or doubled):
            return
        if is_split and (index := sum_of_others(self._stacked_tables())) is not None:
            raise self._layout.cell_error(index, self._used[0], COUNTED_TWICE, "; delete its rows")
        if not self._label_columns:
            return
        for column, groups in self._groups(stream).items():
            if (label := sum_of_others(groups)) is not None:
                remedy = "; delete its rows, or the column if that is mere chance"
                index = self._first_row(column, label)
                raise self._layout.cell_error(index, column, COUNTED_TWICE, remedy)
            tables = list(groups.values())
            is_copy = len(tables) == 2 and tables[0] == tables[1] and column not in self._by
            if is_copy and _chance_of(tables[0]) < _TOO_UNLIKELY:
                yield (
                    f"The two groups in {self._layout.quoted([column])} have the same counts, and"
                    " were added up. Check that they are different people."
                )

    def _stacked_tables(self) -> dict[int, Counter[str]]:
        """The people in each part of the sheet, by the index of its first row."""
        tables: dict[int, Counter[str]] = defaultdict(Counter)
        start = None
        for index, row in self._layout.rows():
            if is_empty(row) or self._layout.repeats_header(row):
                start = None
            elif index not in self.rows:
                people = self._people_in(self._cells_of(fitted(row, len(self._layout.names))))
                if listed := {digits: n for digits, n in people.items() if "1" in digits}:
                    start = index if start is None else start
                    tables[start].update(listed)
        return tables

    def _first_row(self, column: int, label: str) -> int:
        for indices, rows in Stream(self._layout):
            for index, row in zip(indices, rows, strict=True):
                if folded(row[column]) == label and self._people_in(self._cells_of(row)):
                    return index
        return self._layout.first_data

    def _groups(self, stream: Stream) -> dict[int, dict[str, Counter[str]]]:
        """For each column of labels, the people under each label, in order of appearance."""
        groups: dict[int, dict[str, Counter[str]]] = {
            column: defaultdict(Counter) for column in self._label_columns
        }
        for cells, rows in self._distinct_rows(stream):
            people = self._people_in(cells[len(groups) :])
            listed = {digits: rows * n for digits, n in people.items() if n and "1" in digits}
            for by_label, label in zip(groups.values(), cells, strict=False):
                if listed:
                    by_label[folded(label)].update(listed)
        return groups

    def _distinct_rows(self, stream: Stream) -> Iterator[tuple[Row, int]]:
        """The labels and the other cells in use, with their number of rows."""
        cells_of, tally = itemgetter(*self._label_columns, *self._used), Counter[Row]()
        for indices, rows in stream:
            kept = (row for at, row in zip(indices, rows, strict=True) if at not in self.rows)
            tally.update(map(cells_of, kept))
            if len(tally) > _MOST_REMEMBERED:
                yield from tally.items()
                tally.clear()
        yield from tally.items()


def sum_of_others(groups: dict[_Label, Counter[str]]) -> _Label | None:
    """The label of a group that adds up all the others, or a run of them just above or below it."""
    labels, tables = list(groups), list(groups.values())
    if len(tables) < 3:
        return None
    everyone: Counter[str] = Counter()
    for table in tables:
        everyone.update(table)
    above = [0, *accumulate(table.total() for table in tables)]
    place_of = {people: at for at, people in enumerate(above)}
    for at, table in enumerate(tables):
        size, chance = table.total(), _chance_of(table)
        if 2 * size == above[-1] and table + table == everyone and chance < _TOO_UNLIKELY:
            return labels[at]
        start = place_of.get(above[at] - size, at)
        end = place_of.get(above[at + 1] + size, at)
        for run in (tables[start:at], tables[at + 1 : end]):
            unlikely = chance * len(tables) < _TOO_UNLIKELY / 10
            if len(run) > 1 and unlikely and sum(run, Counter()) == table:
                return labels[at]
    return None


def _chance_of(table: Counter[str]) -> float:
    """Roughly, that Poisson counts like these would be matched exactly. One count shows nothing."""
    chances = [1 / math.sqrt(4 * math.pi * min(count, 10**12)) for count in table.values()]
    return math.prod(chances) if len(chances) > 1 else 1


@functools.lru_cache(maxsize=4096)
def _may_label_a_total(cell: str) -> bool:
    return is_total_label(cell) or is_union_label(cell)


def check_total_row(
    row: Row, shape: PatternRows, people: Counter[str], otherwise: InputError | None
) -> list[str]:
    """A row with no label passes for a total only if it gives every sum; `otherwise` is raised."""
    sums = {
        column: sum(count for digits, count in people.items() if digits[at] == "1")
        for at, column in enumerate(shape.marked)
    }
    if shape.count is not None:
        sums = {shape.count: people.total()}
    stated = {c: count_or_none(row[c]) for c in sums if c < len(row) and trimmed(row[c])}
    if otherwise and not (stated and stated == sums):
        raise otherwise
    if any(value != sums[column] for column, value in stated.items()):
        return ["The total row does not match the rows above it. Check that none is missing."]
    return []
