"""What a sheet's values do not show. Rows and columns are numbered from 0."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple


class Content(Enum):
    CONSTANT = auto()
    NO_VALUE = auto()  # an error, or a formula with no result
    IDLE_FORMULA = auto()  # its result is 0 or "", as programs that cannot calculate store it
    LIVE_FORMULA = auto()


class Block(NamedTuple):
    """Its last row and column are included."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Survey:
    awaits_calculation: bool = False  # the file asks to be calculated when it is opened
    rows: set[int] = field(default_factory=set)  # those that hold anything
    columns: set[int] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    merges: list[Block] = field(default_factory=list)
    # For each column, the rows of such cells.
    _no_value: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    _idle: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    _live_columns: set[int] = field(default_factory=set)

    def add(self, row: int, column: int, content: Content) -> None:
        self.rows.add(row)
        self.columns.add(column)
        if content is Content.CONSTANT:
            return
        if content is Content.NO_VALUE:
            self._no_value[column].append(row)
        elif content is Content.IDLE_FORMULA:
            self._idle[column].append(row)
        else:
            self._live_columns.add(column)

    @property
    def size(self) -> tuple[int, int]:
        return max(self.rows, default=-1) + 1, max(self.columns, default=-1) + 1

    @property
    def wasted_cells(self) -> int:
        """Those in the empty rows and columns that lie before the last that are used."""
        height, width = self.size
        return height * width - len(self.rows) * len(self.columns)

    def cells_without_value(self) -> Iterator[tuple[int, int]]:
        yield from _places(self._no_value)
        if self.awaits_calculation:
            yield from _places({c: r for c, r in self._idle.items() if c not in self._live_columns})

    def doubtful_cells(self) -> Iterator[tuple[int, int]]:
        """Formulas of which none gives anything, in a file that does not say why."""
        if not self._live_columns and sum(map(len, self._idle.values())) > 2:
            yield from _places(self._idle)


def _places(rows_by_column: dict[int, list[int]]) -> Iterator[tuple[int, int]]:
    return ((row, column) for column, rows in rows_by_column.items() for row in rows)


def formula(result: object) -> Content:
    return Content.LIVE_FORMULA if result else Content.IDLE_FORMULA
