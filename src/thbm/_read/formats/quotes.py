"""Stray quotation marks, such as ditto marks. Two of them make one cell of all that lies between.

That is valid CSV, so the only sign is that the cell holds what look like the table's own rows.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice

from thbm._base.errors import InputError
from thbm._read.header import Likeness, usual_width
from thbm._read.sheet import CELL_END, ROW_END, Row

_MOST_TITLE_LINES = 3


def checked_pieces(name: str, rows: Iterator[Row], delimiter: str, first: int) -> Iterator[str]:
    """Packed. Refuses a row that has swallowed rows or cells. `first` is the index of the first."""
    above, lines = "", map(CELL_END.join, rows)
    while batch := list(islice(lines, 2048)):
        piece = ROW_END.join(batch) + ROW_END
        # Two ditto marks side by side make a cell that starts and ends with the delimiter.
        if "\n" in piece or re.search(re.escape(delimiter) + "[\0\1]", piece):
            _check(name, delimiter, first, _unpack(piece), _unpack(above))
        above, first = piece, first + len(batch)
        yield piece


def _unpack(piece: str) -> list[Row]:
    return [line.split(CELL_END) if line else [] for line in piece.split(ROW_END)[:-1]]


def _check(name: str, delimiter: str, first: int, rows: list[Row], above: list[Row]) -> None:
    around = [*above, *rows]
    usual = usual_width(around)
    likeness = cache(partial(Likeness, around))
    for number, row in enumerate(rows, first + 1):
        if "\n" in "".join(row):
            column = next(at for at, cell in enumerate(row) if "\n" in cell)
            lines = _as_typed(row, delimiter)
            # Rows may end early, so that the usual width need not be this row's.
            widths = {usual, len(row)} - ({1} if usual > 1 else set())
            is_title = number == 1 and usual == 1 and len(lines) <= _MOST_TITLE_LINES
            swallows = not is_title and any(
                _are_rows(lines, column, likeness(width))
                for width in widths
                if sum(len(line) == width for line in lines) > 1
            )
        else:
            swallows = len(row) < usual and any(cell[:1] == cell[-1:] == delimiter for cell in row)
        if swallows:
            raise InputError(
                f"{name}, row {number}: a stray quotation mark, such as a ditto mark, makes one"
                " cell of everything up to the next; delete both"
            )


def _as_typed(row: Row, delimiter: str) -> list[Row]:
    """The lines that the row came from, split as if their quotation marks meant nothing."""
    cells = (f'"{c}"' if "\n" in c else c.replace(delimiter, "_") for c in row)
    lines = filter(None, delimiter.join(cells).split("\n"))
    return [line.split() if delimiter == " " else line.split(delimiter) for line in lines]


def _are_rows(lines: list[Row], column: int, likeness: Likeness) -> bool:
    """A real note may have a line with as many commas as a row has, but hardly all its lines."""
    if all(likeness.could_fit(line, without=column) for line in lines):
        return True
    first, *rest = (likeness.fits(line, without=column) for line in lines)
    return first and any(rest)
