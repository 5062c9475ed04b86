"""Where any word may be a mark, rows that are no people would be counted without a murmur."""

from __future__ import annotations

import re
from collections.abc import Sequence
from operator import gt, itemgetter

from thbm._base.names import folded, trimmed
from thbm._read.streaming.layout.columns import Layout, fitted
from thbm._read.streaming.values import count_filled, is_total_label

# Qualtrics writes two more below its first.
_MOST_HEADER_ROWS = 3
_FEW_WORDS = 3


def check_first_person(layout: Layout, lists: Sequence[int]) -> None:
    """Surveys export several rows of headings, which would pass for people on every list."""
    first = [folded(cell) for cell in layout.sample[0]]
    rest = layout.sample[min(_MOST_HEADER_ROWS, len(layout.sample) // 3 + 1) :]
    filled = [column for column in lists if first[column]]
    if len(filled) < 2 or layout.repeats_header(first) or any(map(is_total_label, first[:2])):
        return

    def below(column: int) -> list[str]:
        return [cell for row in rest if (cell := folded(row[column]))]

    def lacks_its_number(column: int) -> bool:
        cells = below(column) if not re.search(r"\d", first[column]) else []
        is_key = len(set(cells)) == len(rest) > _FEW_WORDS
        return is_key and all(re.search(r"\d", cell) for cell in cells)

    unlike = [_is_unlike(first[column], cells) for column in filled if (cells := below(column))]
    others = set(range(len(first))).difference(lists) if len(filled) == len(lists) else ()
    if (unlike and all(unlike)) or any(map(lacks_its_number, others)):
        raise layout.cell_error(
            next(index for index, row in layout.rows() if any(map(folded, row))),
            filled[0],
            "this row is unlike those below, and may be more of the header; keep one row of"
            " headings, or if it is a person, move it to the end",
        )


def _is_unlike(cell: str, others: list[str]) -> bool:
    """In its words if the column has few, or else in its form. Free text shows nothing."""
    words = set(others)
    if len(words) <= min(_FEW_WORDS, len(others) // 2):
        return cell not in words
    forms = set(map(_form, words))
    return len(forms) <= _FEW_WORDS and _form(cell) not in forms


def _form(cell: str) -> tuple[str, bool]:
    return re.sub(r"\w+", "a", cell), bool(re.search(r"\d", cell))


def check_rows_are_people(layout: Layout, columns: Sequence[int]) -> None:
    """Lists of identifiers may be pasted side by side, so that a row is nobody in particular."""
    row_of: dict[str, int] = {}
    moved = 0
    for column in columns:
        cells = {cell: at for at, cell in enumerate(layout.values(column)) if trimmed(cell)}
        if 2 * len(cells) > count_filled(layout.values(column)):
            moved += sum(row_of.setdefault(cell, at) != at for cell, at in cells.items())
    if moved > _FEW_WORDS and _have_no_gaps(layout, columns):
        raise layout.sheet.error(
            f"the columns {layout.quoted(columns)} share values on different rows, and so look"
            " like lists of identifiers side by side; put each in a file or a sheet of its own"
        )


def _have_no_gaps(layout: Layout, columns: Sequence[int]) -> bool:
    """Whether each is filled from the top down to its end, bar a last row, which may be a total."""
    cells_of, width = itemgetter(*columns), len(layout.names)
    above, resumed = [True] * len(columns), False
    for _, row in layout.rows():
        filled = list(map(bool, map(str.strip, cells_of(fitted(row, width)))))
        if any(filled):
            if resumed:
                return False
            above, resumed = filled, any(map(gt, filled, above))
    return True
