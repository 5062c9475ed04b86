"""What every format gives: a rectangle of cells, whose columns are coded when they are needed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from thbm._base.errors import InputError, refusal, shown
from thbm._base.names import PLAIN_PADDING, trimmed
from thbm._base.numbering import numbered
from thbm._read.columns import Column, Integers, are_varied, coded_texts

LARGEST_FILE = 2 << 30
MOST_COLUMNS = 2000
# In packed text, what ends a cell and what ends a row.
CELL_END, ROW_END = "\0", "\1"

Row = Sequence[str]

_FIRST_BYTES = np.array([256**kept - 1 for kept in range(9)], np.uint64)


class Doubt(str):
    """A note which says that the table may be wrong. It is printed with every estimate."""


class Sheet(ABC):
    header: Row | None = None  # the columns' names, if the format gives them apart from its rows
    first_number = 1  # what messages call the first row
    delimiter: str | None = None
    encoding = "utf-8"
    has_types = False  # a number is stored as one, so that its dot can only be a decimal point

    def __init__(self, name: str, widths: Integers) -> None:
        """`widths` has the number of cells that each row was written with."""
        self.name, self.widths, self.notes = name, widths, list[str]()
        self.height, self.width = len(widths), int(widths.max(initial=0))
        check_width(name, self.width)

    @property
    def decimal_mark(self) -> str:
        """Semicolons separate the columns where commas are needed for decimals."""
        return "," if self.delimiter == ";" else "."

    @abstractmethod
    def cells(self, column: int, rows: Integers) -> list[str]:
        """Those in some rows, trimmed."""

    def rows(self, rows: Integers) -> list[Row]:
        return list(zip(*(self.cells(at, rows) for at in range(self.width)), strict=True))

    def column(self, column: int, rows: Integers) -> Column[str]:
        return coded_texts(self.cells(column, rows))

    def error(self, problem: str) -> InputError:
        return refusal(f"{self.name}: {problem}")

    def cell_error(self, index: int, column: str, problem: str) -> InputError:
        return refusal(
            f"{self.name}, row {index + self.first_number}, column {shown(column)}: {problem}"
        )


class PackedSheet(Sheet):
    """Holds its text as one run of bytes, for an object for each cell would take thrice as long."""

    def __init__(self, name: str, pieces: Iterable[str]) -> None:
        """Each piece has whole rows, with CELL_END or ROW_END after each cell."""
        # A blank cell comes first, for short rows to point at.
        data, ends, widths = bytearray(1), [np.zeros(1, np.uint32)], [np.zeros(0, np.int32)]
        for piece in map(str.encode, pieces):
            octets = np.frombuffer(piece, np.uint8)
            own = np.flatnonzero(octets <= ord(ROW_END))
            widths.append(np.diff(np.flatnonzero(octets.take(own)), prepend=-1).astype(np.int32))
            check_width(name, widths[-1].max(initial=0))
            ends.append((own + len(data)).astype(np.uint32))
            data += piece
            check_size(name, len(data))
        super().__init__(name, np.concatenate(widths))
        data += bytes(8)
        self._data, self._ends = data, np.concatenate(ends)
        self._cells_above = self.widths.cumsum(dtype=np.uint32) - self.widths.view(np.uint32)

    def _spans(self, column: int, rows: Integers) -> tuple[Integers, Integers]:
        """Where each cell starts, and its length."""
        # The rows ascend, and mostly have no gap. A slice of them is far quicker to take.
        has_gap = not len(rows) or rows[-1] - rows[0] >= len(rows)
        own = rows if has_gap else slice(rows[0], rows[-1] + 1)
        before = np.add(self._cells_above[own], column, dtype=np.intp)
        starts = self._ends.take(before, mode="clip") + 1
        lengths = self._ends[1:].take(before, mode="clip") - starts
        is_there = self.widths[own] > column
        return (starts, lengths) if is_there.all() else (starts * is_there, lengths * is_there)

    def cells(self, column: int, rows: Integers) -> list[str]:
        cells, data = [], np.frombuffer(self._data, np.uint8)
        for at in range(0, len(rows), 8192):
            starts, lengths = self._spans(column, rows[at : at + 8192])
            ends = np.cumsum(lengths + 1, dtype=np.intp)
            text = data.take(
                np.arange(ends[-1]) + (starts + lengths + 1 - ends).repeat(lengths + 1)
            )
            text[ends - 1] = ord(CELL_END)
            cells += all_trimmed(text[:-1].tobytes().decode().split(CELL_END))
        return cells

    def rows(self, rows: Integers) -> list[Row]:
        """Each as wide as it was written."""
        above = self._cells_above.take(rows)
        spans = zip(self._ends[above] + 1, self._ends[above + self.widths.take(rows)], strict=True)
        return [all_trimmed(self._data[a:b].decode().split(CELL_END)) for a, b in spans]

    def column(self, column: int, rows: Integers) -> Column[str]:
        starts, lengths = self._spans(column, rows)
        longest = int(lengths.max(initial=1))
        if longest > 64 or (longest > 8 and are_varied(self.cells(column, rows[:1000]))):
            return super().column(column, rows)
        # Eight bytes of a cell are a number, and NumPy can code those.
        eight_bytes = np.ndarray(len(self._data) - 7, "<u8", self._data, strides=1)
        codes, firsts = numbered(eight_bytes[starts] & _FIRST_BYTES.take(lengths, mode="clip"))
        for skip in range(8, longest, 8):
            skipped = np.minimum(lengths, skip)
            keys = eight_bytes[starts + skipped] & _FIRST_BYTES.take(lengths - skipped, mode="clip")
            more, distinct = numbered(keys)
            codes, firsts = numbered(codes.astype(np.int64) * len(distinct) + more)
        texts = self.cells(column, rows.take(firsts))
        if len("".join(texts)) == lengths.take(firsts).sum():
            return Column(codes, texts)
        # Trimming may have made some alike.
        merged = coded_texts(texts)
        return Column(merged.codes.take(codes), merged.values)


def packed(rows: Iterable[Row]) -> str:
    return ROW_END.join([*map(CELL_END.join, rows), ""])


def check_width(name: str, width: int) -> None:
    if width > MOST_COLUMNS:
        raise InputError(f"{name}: there are over {MOST_COLUMNS:,} columns, the limit; delete some")


def check_cells(name: str, rows: int, columns: int, most: int) -> None:
    check_width(name, columns)
    if rows * columns > most:
        raise InputError(f"{name} has over {most:,} cells, the limit; delete some columns")


def check_size(name: str, size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"{name} is over 2 GiB, the limit; delete the columns that are not needed")


@contextmanager
def library_errors(problem: str, remedy: str) -> Iterator[None]:
    """Makes an InputError of whatever a library raises at a damaged file."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # Damage surfaces as errors of many kinds, and as Rust panics. A panic is not an Exception.
    except BaseException as error:
        raise InputError(f"{problem} ({' '.join(str(error).split())[:200]}); {remedy}") from None


def count_filled(cells: Row) -> int:
    return len(cells) - cells.count("")


def all_trimmed(cells: list[str]) -> list[str]:
    """Whether any needs it is quick to see when they are joined."""
    together = "".join(cells)
    if not together.isascii():
        return list(map(trimmed, cells))
    if any(padding in together for padding in PLAIN_PADDING):
        return [cell.strip(PLAIN_PADDING) for cell in cells]
    return cells
