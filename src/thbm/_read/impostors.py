"""Columns that only look like lists, and rows that only look like people."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from thbm._base.errors import InputError, shown
from thbm._base.names import folded
from thbm._read.grid import ABOVE, Grid
from thbm._read.options import Options
from thbm._read.refusals import option
from thbm._read.sheet import Doubt
from thbm._read.values import has_digit
from thbm._read.words import (
    ATTRIBUTE,
    COUNT,
    NO_VALUE,
    NOT_COUNT,
    PERHAPS_COUNT,
    PLACE,
    UNKNOWN,
    Marks,
    as_word,
)

# Qualtrics writes two more below its first.
_MOST_HEADER_ROWS = 3
_FEW = 3


def refuse_unclear_lists(grid: Grid, lists: list[int], taken: list[int], options: Options) -> None:
    """A list in words that we do not know could leave its place to some other 0/1 column.

    Lists tend to stand together, so the sign is a two-valued column that breaks their run. Where
    all are taken there is no number of lists to expect, so less is needed.
    """
    explained = grid.called(f"{ATTRIBUTE}|{PLACE}|{NOT_COUNT}")
    between = [at for at in grid.others(lists, taken, explained) if lists[0] < at < lists[-1]]
    between = [at for at in between if not _is_spacer(grid, at)]
    if options.all_lists:
        refuse_unreadable(grid, grid.others(grid.called(NOT_COUNT)))
        suspects = [at for at in lists if at in grid.called(f"{ATTRIBUTE}|{PLACE}")]
        marked = (at for at in between if any(map(options.marks.meaning, grid.tally(at))))
        suspects += [at for at in marked if at not in grid.called(COUNT)]
    else:
        refuse_unreadable(grid, range(lists[0], lists[-1]))
        suspects = [at for at in lists if at in grid.called(ATTRIBUTE)]
        between = between if lists[-1] - lists[0] == len(lists) else []
    suspects += [at for at in between if len(set(map(folded, grid.tally(at))) - UNKNOWN) <= 2]
    if suspects:
        raise unclear(
            grid, lists, suspects[0], f"; name {'them' if options.all_lists else 'the three'}"
        )
    counts = [at for at in lists if at in grid.called(f"{COUNT}|{PERHAPS_COUNT}")]
    if counts and options.all_lists and options.count is None:
        raise grid.error(
            f"{grid.quoted(counts[:1])} could be a list or hold counts. If it holds counts, name it"
            f" with {option('count')}; if it is a list, name the lists with {option('lists')}"
        )


def unclear(grid: Grid, lists: list[int], suspect: int, remedy: str) -> InputError:
    return grid.error(
        f"the columns {grid.quoted(lists)} look like the lists, but it is not clear whether"
        f" {shown(grid.names[suspect])} is one{remedy} with {option('lists')}"
    )


def doubt_of_all(grid: Grid, used: Iterable[int | None]) -> Doubt:
    """A column's name cannot always give it away: `vaccinated` could be a register."""
    unused = [at for at in grid.others(used, grid.called(NOT_COUNT)) if not _is_spacer(grid, at)]
    return Doubt(
        "Every column of marks was taken as a list. Check that none records something else,"
        " such as an outcome"
        + (f", and that no list is among {grid.quoted(unused)}." if unused else ".")
    )


def refuse_unreadable(grid: Grid, columns: Iterable[int]) -> None:
    """A column of errors, or of formulas that were never calculated, could be a list."""
    for at in columns:
        if 2 * (tally := grid.tally(at))[NO_VALUE] > tally.total() - tally[""]:
            remedy = f"correct it, or name the lists with {option('lists')}"
            column = grid.column(at)
            column.refuse(column.among({NO_VALUE}), f"{{}} fills what could be a list; {remedy}")


def _is_spacer(grid: Grid, at: int) -> bool:
    return grid.names[at] == f"column {at + 1}" and grid.is_blank(at)


def refuse_people_above(grid: Grid, lists: list[int], labels: dict[int, str], marks: Marks) -> None:
    """Without a header, people pass for titles or a header. A header x, y passes for a person."""
    remedy = f"give the file a header whose names are no marks, or add {option('header', False)}"
    if len(lists) == 2 and not grid.named and len(grid) > 1:
        own, *below = ({as_word(row[at]) for at in lists} for row in grid.top_rows())
        if own.difference(*below, ["", "0", "1"]):
            raise grid.error(f"cannot tell whether the first row is a header or a person; {remedy}")
    # A header of labels is just what a person who chose them all would have.
    end = len(grid.left_out[ABOVE]) + (grid.named and grid.sheet.header is None and not labels)
    for index, row in enumerate(grid.sheet.rows(np.arange(end))):
        cells = {at: row[at] for at in lists if at < len(row) and row[at]}
        if labels:
            others = [cell for at, cell in cells.items() if as_word(cell) != labels.get(at)]
            is_person = len(others) < len(cells) and {*map(marks.meaning, others)} <= {False}
        else:
            is_person = 0 < len(cells) < len(lists) and all(map(marks.meaning, cells.values()))
        if is_person:
            problem = f"this row could be a person; {remedy}"
            raise grid.sheet.cell_error(index, grid.names[min(cells)], problem)


def refuse_more_headings(grid: Grid, lists: Sequence[int]) -> None:
    """Surveys export several rows of headings, which would pass for people on every list."""
    first, *rest = grid.top_rows()
    first, rest = list(map(folded, first)), rest[min(_MOST_HEADER_ROWS - 1, len(grid) // 3) :]
    filled = [at for at in lists if first[at]]
    if len(filled) < 2 or all(first[at] == folded(grid.names[at]) for at in filled):
        return

    def below(at: int) -> list[str]:
        return [folded(row[at]) for row in rest if row[at]]

    def lacks_its_number(at: int) -> bool:
        cells = [] if has_digit(first[at]) else below(at)
        return len(set(cells)) == len(rest) > _FEW and all(map(has_digit, cells))

    unlike = [_is_unlike(first[at], cells) for at in filled if (cells := below(at))]
    others = grid.others(lists) if len(filled) == len(lists) else ()
    if (unlike and all(unlike)) or any(map(lacks_its_number, others)):
        raise grid.column(filled[0]).error(
            0,
            "this row is unlike those below, and may be more of the header; keep one row of"
            " headings, or if it is a person, move it to the end",
        )


def _is_unlike(cell: str, others: list[str]) -> bool:
    """In its words if the column has few, or else in its form. Free text shows nothing."""
    words = set(others)
    if len(words) <= min(_FEW, len(others) // 2):
        return cell not in words
    own, *forms = ((re.sub(r"\w+", "a", each), has_digit(each)) for each in (cell, *words))
    return len(set(forms)) <= _FEW and own not in forms


def refuse_lists_side_by_side(grid: Grid, columns: Sequence[int], marks: Marks) -> None:
    """Lists of identifiers may be pasted side by side, so that a row is nobody in particular."""
    absent = {"", *(word for word, meaning in marks.own.items() if not meaning)}
    row_of: dict[str, int] = {}
    moved = 0
    for column in map(grid.column, columns):
        is_filled = ~column.among({c for c in column.values if c.casefold() in absent})
        # Each would be filled from the top down to its end, bar a last row, which may be a total.
        if (is_filled[1:-1] > is_filled[:-2]).any():
            return
        cells = {column[row]: row for row in np.flatnonzero(is_filled).tolist()}
        if 2 * len(cells) > is_filled.sum():
            moved += sum(row_of.setdefault(cell, row) != row for cell, row in cells.items())
    if moved > _FEW:
        raise grid.error(
            f"the columns {grid.quoted(columns)} share values on different rows, and so look"
            " like lists of identifiers side by side; put each in a file or a sheet of its own"
        )
