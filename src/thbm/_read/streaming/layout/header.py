"""Finds the header among title rows, or finds that there is none."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress, islice
from typing import NamedTuple

from thbm._base.errors import InputError, Option, shown
from thbm._base.names import folded, trimmed
from thbm._base.words import quoted
from thbm._read.streaming.layout.across import pattern_headings
from thbm._read.streaming.layout.columns import Layout, fitted
from thbm._read.streaming.layout.names import IDENTIFIER, PERSON, SOURCE
from thbm._read.streaming.sheet import MOST_COLUMNS, Options, Row, Sheet
from thbm._read.streaming.values import (
    MISSING,
    Marks,
    all_trimmed,
    count_filled,
    is_empty,
    pattern_digits,
)

_MOST_TITLE_ROWS = 50
_HEADINGS = rf"{PERSON}|nombre|code|number"


class _Allowance(NamedTuple):
    """How many rows to look at: fewer if they are wide, so that the work is the same."""

    most_rows: int
    cells: int
    fewest_rows: int

    def is_spent(self, rows: int, cells: int) -> bool:
        return rows >= self.most_rows or (cells >= self.cells and rows >= self.fewest_rows)


_FOR_SAMPLE = _Allowance(_MOST_TITLE_ROWS + 1000, 100_000, _MOST_TITLE_ROWS + 14)
_FOR_HEADER = _Allowance(200, 10_000, 8)

# The first rows that are not empty, by index: trimmed, and all of one length.
_Grid = dict[int, Row]


class _Top(NamedTuple):
    rows: list[Row]
    filled: list[int]  # the indices of those that are not empty
    whole: bool  # whether the sheet has no more


def find_layout(sheet: Sheet, options: Options, marks: Marks) -> Layout:
    top = _top_of(sheet)
    if sheet.declares_header:
        return _layout_from(sheet, top, 0, named=True)
    if options.header is not None:
        return _layout_from(sheet, top, top.filled[0], options.header)
    grid = _grid_of(top)
    for at, row in islice(grid.items(), _MOST_TITLE_ROWS):
        if _has_name(row, SOURCE) and _has_name(row, IDENTIFIER):
            return _layout_from(sheet, top, at, named=True)
        if options.filled and _has_lists(row, options):
            return _layout_from(sheet, top, at, named=True)
    full = _first_full_row(grid)
    if full != top.filled[-1] and pattern_headings(grid[full]):
        return _layout_from(sheet, top, full, named=True)
    at, named = _top_of_the_marks(grid, marks) or (full, True)
    return _layout_from(sheet, top, at, named)


def _grid_of(top: _Top) -> _Grid:
    length, cells = max(map(len, top.rows)), 0
    grid: _Grid = {}
    for at in top.filled:
        grid[at] = fitted(all_trimmed(top.rows[at]), length)
        cells += count_filled(grid[at])
        if _FOR_HEADER.is_spent(len(grid), cells):
            break
    return grid


def _top_of_the_marks(grid: _Grid, marks: Marks) -> tuple[int, bool] | None:
    """The row at which the columns of marks start, and whether it is a header."""
    found = {cell for cell in set().union(*grid.values()) if _is_mark(cell, marks)}
    marked = [
        column
        for column, cells in enumerate(zip(*grid.values(), strict=True))
        if 2 * sum(map(found.__contains__, cells)) >= max(count_filled(cells), 1)
    ]
    headers: list[int] = []
    for at, row in islice(grid.items(), _MOST_TITLE_ROWS):
        words = [row[column] for column in marked if row[column]]
        is_title = len(words) == 1 and len(marked) > 1 and not headers
        if not words or is_title:
            continue
        if not found.issuperset(words):
            if headers and _has_a_label(grid, at, marked, found):
                break
            # A header names every column of marks, each differently.
            if len(set(words)) == len(marked):
                headers.append(at)
        elif headers:
            break
        elif len(words) == len(marked) and _is_widest_yet(grid, at):
            # Lists may be called SI and NO, but no person's row says id.
            return at, _has_name(row, "id|name")
    if not headers:
        return None
    # Of rows equally wide, the last is nearest the data, unless it is a flawed row of data.
    return max(headers, key=lambda at: (count_filled(grid[at]), _is_wordy(grid[at]), at)), True


def _has_a_label(grid: _Grid, at: int, marked: list[int], marks: set[str]) -> bool:
    """A word that recurs below among marks, as a survey's choice does and a heading does not."""
    row = grid[at]
    worded = [column for column in marked if row[column] and row[column] not in marks]
    below = (other for index, other in grid.items() if index > at and other != row)
    return any(
        any(other[column] == row[column] for column in worded) and not marks.isdisjoint(other)
        for other in below
    )


def _first_full_row(grid: _Grid) -> int:
    """The first row that is of the usual width, or names an identifier among other columns."""
    widths = Counter(map(count_filled, grid.values()))
    usual = max(widths, key=lambda width: (widths[width], width))

    def is_full(row: Row) -> bool:
        # A data frame's index is written without a name.
        needed = usual - 1 if any(row) and not row[0] else usual
        return count_filled(row) >= needed or (count_filled(row) > 1 and _has_name(row, IDENTIFIER))

    return next(at for at, row in grid.items() if is_full(row))


def _is_widest_yet(grid: _Grid, at: int) -> bool:
    return all(count_filled(grid[above]) < count_filled(grid[at]) for above in grid if above < at)


def _is_mark(cell: str, marks: Marks) -> bool:
    return marks.meaning(cell) is not None or pattern_digits(cell) is not None


def _is_wordy(row: Row) -> bool:
    return not any(cell.isdigit() or folded(cell) in MISSING for cell in row if cell)


def _has_name(row: Row, pattern: str) -> bool:
    return any(map(re.compile(pattern).fullmatch, map(folded, set(row))))


def _has_lists(row: Row, options: Options) -> bool:
    return len(set(map(folded, row)).intersection(map(folded, options.list_parts))) > 1


def layout_with_names(sheet: Sheet, names: Sequence[str]) -> Layout:
    """The header is the first row that has all these names, or else the first full one."""
    top = _top_of(sheet)
    wanted = set(map(folded, names))
    grid = _grid_of(top)
    for at, row in islice(grid.items(), _MOST_TITLE_ROWS):
        if wanted and wanted < set(map(folded, row)) - {""}:
            return _layout_from(sheet, top, at, named=True)
    return _layout_from(sheet, top, _first_full_row(grid), named=True)


def single_list_layout(sheet: Sheet, options: Options) -> tuple[Layout, int]:
    """The layout of a sheet that holds one list, and its column of identifiers."""
    rows, filled, _ = top = _top_of(sheet)
    heading = _HEADINGS if options.identifier is None else re.escape(folded(options.identifier))
    index, named = (0, True) if sheet.declares_header else (filled[0], options.header)
    if named is None:
        heads = [_has_name(rows[at], heading) for at in islice(_grid_of(top), _MOST_TITLE_ROWS)]
        # Identifiers may themselves look like headings, as ID-A and ID-B do. A header may recur.
        distinct = {folded("".join(rows[at])) for at in compress(filled, heads)}
        if len(distinct) == 1 or (distinct and options.identifier is not None):
            index, named = filled[heads.index(True)], True
        elif options.identifier is None:
            named = _starts_with_header(sheet, [trimmed("".join(rows[at])) for at in filled])
    layout = _layout_from(sheet, top, index, named is not False)
    if options.identifier is not None:
        return layout, layout.require(options.identifier)
    blank = layout.blank_columns()
    used = [column for column in range(len(layout.names)) if column not in blank]
    columns = layout.called(IDENTIFIER) or used
    if len(columns) != 1:
        raise sheet.error(
            f"cannot tell which of the columns {quoted(layout.names)} holds the identifier;"
            " name it with ",
            Option("identifier", ...),
        )
    return layout, columns[0]


def _starts_with_header(sheet: Sheet, lines: list[str]) -> bool:
    """A header has no digit where identifiers have. A first identifier is shaped like the rest."""
    first, *rest = (re.sub(r"\d+", "9", line) for line in lines)
    shapes = set(rest[:-1] or rest)  # the last line may be a total
    if "9" not in first and shapes and all("9" in shape for shape in shapes):
        return True
    # pandas heads an unnamed column 0.
    if "9" in first and lines[0] != "0":
        varied = len(shapes) > 3 and (" " not in first or any(" " in shape for shape in shapes))
        if first in rest or not rest or varied:
            return False
    raise InputError(
        f"{sheet.name}: cannot tell whether {shown(lines[0])} is a header or a person;"
        " name the column with ",
        Option("identifier", ...),
        ", or add ",
        Option("header", False),
    )


def _top_of(sheet: Sheet) -> _Top:
    rows, filled, cells, whole = [], [], 0, True
    for at, row in enumerate(sheet.rows()):
        rows.append(row)
        if not is_empty(row):
            filled.append(at)
            cells += len(row)
        if _FOR_SAMPLE.is_spent(len(rows), cells):
            whole = False
            break
    if not filled:
        raise InputError(f"{sheet.name} is empty")
    if max(map(len, rows)) > MOST_COLUMNS:
        raise sheet.error(f"there are over {MOST_COLUMNS:,} columns, the limit; delete some")
    return _Top(rows, filled, whole)


def _layout_from(sheet: Sheet, top: _Top, index: int, named: bool) -> Layout:
    """With row `index` as the header, or if not `named` as the first row of data."""
    rows = top.rows
    if named:
        header, first_data = rows[index], index + 1
    else:
        header, first_data = [""] * max(map(len, rows[index:])), index
    names = [trimmed(name) or f"column {at}" for at, name in enumerate(header, start=1)]
    sample = [fitted(rows[at], len(names)) for at in top.filled if at >= first_data]
    if not sample:
        raise sheet.error("there are no rows of data below the header")
    return Layout(sheet, names, first_data, sample, top.whole, named)
