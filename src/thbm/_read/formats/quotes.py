"""Stray quotation marks, such as ditto marks. Two of them make one cell of all that lies between.

That is valid CSV, so the only sign is that the cell holds what look like the table's own rows.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, partial

import numpy as np

from thbm._base.errors import InputError
from thbm._read.header import Likeness, usual_width
from thbm._read.sheet import CELL_END, ROW_END, Row, in_batches, packed

_MOST_TITLE_LINES = 3


def unparsed(name: str, line: int, error: Exception) -> InputError:
    return InputError(
        f"{name}, line {line}: {error}; look for a stray quotation mark on or above that line"
    )


def packed_at_once(chunk: str, delimiter: str) -> str | None:
    """Lines need no parsing if any quotation marks only stand around cells, each on one line."""
    piece = chunk.replace("\n", ROW_END).replace(delimiter, CELL_END)
    if '"' not in piece:
        return piece
    octets = np.frombuffer(bytearray((ROW_END + piece).encode()), np.uint8)
    is_quote = octets == ord('"')
    quotes, is_edge = np.flatnonzero(is_quote), is_quote | (octets <= ord(ROW_END))
    opening, closing, is_quoted = quotes[::2], quotes[1::2], np.logical_xor.accumulate(is_quote)
    if (
        not delimiter.isascii()
        or (is_quoted & (octets == ord(ROW_END))).any()
        or not (is_edge[opening - 1] & is_edge[closing + 1]).all()
        # Two ditto marks side by side would quote a delimiter.
        or (octets[opening[~is_quote[opening - 1]] + 1] == ord(CELL_END)).any()
    ):
        return None
    octets[is_quoted & (octets == ord(CELL_END))] = ord(delimiter)
    # Of a doubled mark one stays, under a byte that UTF-8 never uses.
    octets[opening[is_quote[opening - 1]]] = 0xFF
    return octets[1:].tobytes().translate(bytes.maketrans(b"\xff", b'"'), b'"').decode()


def checked_pieces(name: str, rows: Iterable[Row], delimiter: str, first: int = 0) -> Iterator[str]:
    """Packed. Refuses a row that has swallowed rows or cells. `first` is the index of the first."""
    above: list[Row] = []
    for batch in in_batches(rows):
        piece = packed(batch)
        if "\n" in piece or (delimiter in piece and len(set(map(len, above + batch))) > 1):
            _check(name, delimiter, first, batch, above)
        above, first = batch, first + len(batch)
        yield piece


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
