"""Whether some cells look like a row of a table, judged by the table's other rows alone."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from thbm._read.sheet import Row

_MOST_COLUMNS = 50  # enough to judge by
_DIGITS = re.compile(r"\d+")


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(map(len, filter(None, rows)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


class Likeness:
    """Knows the forms that cells take in the regular columns: those of marks, codes and numbers."""

    def __init__(self, rows: Sequence[Row], width: int) -> None:
        full = [row for row in rows if len(row) == width]
        columns = islice(zip(*full, strict=True), _MOST_COLUMNS)
        self._forms = [set(map(_form, set(column))) for column in columns]
        most = max(2, len(full) // 2)
        self._regular = [at for at, forms in enumerate(self._forms) if len(forms) <= most]
        self._numbered = [at for at, forms in enumerate(self._forms) if _is_numbered(forms)]
        self._width = width

    def fits(self, cells: Row, without: int | None = None) -> bool:
        """Whether they are as many as a row's, and most are of their column's forms."""
        if len(cells) != self._width:
            return False
        alike = [_form(cells[at]) in self._forms[at] for at in self._regular if at != without]
        return 2 * sum(alike) > len(alike)

    def could_fit(self, cells: Row, without: int) -> bool:
        """Whether they are as many as a row's, with no mere word where rows have digits."""
        return len(cells) == self._width and not any(
            _is_word(cells[at]) for at in self._numbered if at != without
        )


def _form(cell: str) -> str:
    return _DIGITS.sub("9", cell.strip())


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not _DIGITS.search(cell)


def _is_numbered(forms: set[str]) -> bool:
    """One word may be the heading."""
    return sum(map(_is_word, forms)) <= 1 and any("9" in form for form in forms)


def could_name_rows(header: Row, rows: Sequence[Row]) -> bool:
    """Whether the first cells could be the names that R gives to rows, and writes no heading over.

    Under a single heading they could as well be the first halves of identifiers.
    """
    names = [row[0] for row in rows]
    if len(header) == 1:
        return any(names == [str(at + first) for at in range(len(names))] for first in (0, 1))
    return len(set(names)) == len(names)
