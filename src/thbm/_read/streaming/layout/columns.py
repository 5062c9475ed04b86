"""A sheet with its header found: its columns by name, and its rows of data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from thbm._base.errors import InputError, Part, shown
from thbm._base.names import find_name, folded, trimmed
from thbm._base.words import quoted
from thbm._read.streaming.sheet import Row, Sheet
from thbm._read.streaming.values import is_empty


@dataclass
class Layout:
    sheet: Sheet
    names: list[str]
    first_data: int  # the index of the row after the header
    sample: list[Row]  # some rows of data, none empty, each as wide as the header
    whole: bool  # whether the sample is all of them
    named: bool = True  # False if there is no header, and the names are made up
    verbatim: bool = False  # True if every row is data: no totals, no notes

    def __post_init__(self) -> None:
        self._folded = [folded(name) for name in self.names]
        self._called: dict[str, list[int]] = {}
        self.add_to_sample([])

    def add_to_sample(self, rows: Iterable[Row]) -> None:
        self.sample = [*self.sample, *(row for row in rows if not is_empty(row))]
        self._values = list(zip(*self.sample, strict=True)) or [()] * len(self.names)
        self._tallies: dict[int, Counter[str]] = {}

    def values(self, column: int) -> Sequence[str]:
        return self._values[column]

    def tally(self, column: int) -> Counter[str]:
        """How often the sample has each of a column's cells."""
        if column not in self._tallies:
            self._tallies[column] = Counter(self._values[column])
        return self._tallies[column]

    def repeats_values(self, column: int) -> bool:
        """As a column of labels does, unlike one of identifiers or measurements."""
        return 2 * len(self.tally(column)) <= len(self.sample)

    def blank_columns(self) -> list[int]:
        """Those with nothing in the sample."""
        return [column for column in range(len(self.names)) if is_empty(self.values(column))]

    def quoted(self, columns: Sequence[int]) -> str:
        return quoted([self.names[column] for column in columns])

    def cell_error(self, index: int, column: int, *problem: Part) -> InputError:
        return self.sheet.cell_error(index, self.names[column], *problem)

    def find(self, name: str) -> int | None:
        return find_name(name, self.names, f"{self.sheet.name} has two columns named")

    def require(self, name: str) -> int:
        column = self.find(name)
        if column is None:
            raise self.sheet.error(
                f"there is no column {shown(name)}; there are {quoted(self.names)}"
            )
        return column

    def called(self, pattern: str) -> list[int]:
        """The columns whose name, in lower case, matches a regular expression."""
        if pattern not in self._called:
            matches = map(re.compile(pattern).fullmatch, self._folded)
            self._called[pattern] = [at for at, match in enumerate(matches) if match]
        return self._called[pattern]

    def not_called(self, pattern: str) -> list[int]:
        return sorted(set(range(len(self.names))).difference(self.called(pattern)))

    def repeats_header(self, row: Row) -> bool:
        filled = [
            (folded(cell), name) for cell, name in zip(row, self._folded, strict=False) if cell
        ]
        return len(filled) >= min(2, len(self.names)) and all(cell == name for cell, name in filled)

    def has_headings_as_marks(self, columns: Sequence[int]) -> bool:
        """Whether these columns hold their own headings in rows that cannot all be headers."""
        rows = [row for row in self.sample if not self.repeats_header(row)]
        return not rows or any(self._folded[c] == folded(row[c]) for row in rows for c in columns)

    def data_batches(self) -> Iterator[tuple[int, list[Row]]]:
        """Each batch of rows below the header, with the index of its first."""
        index = 0
        for batch in self.sheet.batches():
            skip = max(self.first_data - index, 0)
            if skip < len(batch):
                yield index + skip, batch[skip:] if skip else batch
            index += len(batch)

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row below the header, with its index."""
        for first, batch in self.data_batches():
            yield from enumerate(batch, first)

    def padded(self, index: int, row: Row) -> Row:
        width = len(self.names)
        if not is_empty(row[width:]):
            extra = next(at for at in range(width, len(row)) if trimmed(row[at]))
            raise self.sheet.cell_error(
                index,
                str(extra + 1),
                f"{shown(row[extra])} lies beyond the header's {width} columns;"
                " put quotation marks around any value that contains the delimiter,"
                " or name every column",
            )
        return fitted(row, width)


def fitted(row: Row, width: int) -> Row:
    return row if len(row) == width else [*row[:width], *[""] * (width - len(row))]
