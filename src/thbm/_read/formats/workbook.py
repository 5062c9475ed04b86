"""Workbooks: calamine's values, with what each sheet's survey found written in."""

from __future__ import annotations

import math
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, islice, repeat, zip_longest
from typing import IO, Any

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    CellError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from thbm._base.errors import InputError, option, refusal, shown
from thbm._base.names import folded
from thbm._base.words import counted, quoted
from thbm._read.formats.survey import Survey, find_parts, survey_sheet
from thbm._read.options import Options
from thbm._read.sheet import (
    CELL_END,
    ROW_END,
    Doubt,
    PackedSheet,
    Sheet,
    count_filled,
    library_errors,
    packed,
)
from thbm._read.values import as_texts, count_or_none
from thbm._read.words import NO_VALUE, PERSON, is_called

LARGEST_WORKBOOK = 100 << 20
LARGEST_UNPACKED = 1 << 30
MOST_CELLS = 50_000_000
# Under half a gigabyte: an empty cell takes 32 bytes.
MOST_WASTED_CELLS = 14_000_000
MOST_ROWS = 2 << 20  # twice as many as Excel has

_HEADING_ROWS = 50
_IF_DAMAGED = (
    "if it has a password or is damaged, save it again as .xlsx or CSV, and delete any stray cell"
    " far from the table"
)
# An error, a formula with no result, or a merge down: calamine shows each as a blank in .ods.
_LOST_IN_ODS = re.compile(
    rb'value-type="error"|<table:table-cell(?=[^>]*formula=)[^>]*(?:/>|><text:p>(?:#|Err:))'
    rb'|rows-spanned="(?!1")'
)
_MERGED_IN_ODS = re.compile(rb'columns-spanned="(?!1")[^>]*><text:p>([^<]*)')

# The first cell and the last, each as its row and column.
_Merge = tuple[tuple[int, int], tuple[int, int]]


def workbook_sheets(name: str, file: IO[bytes], options: Options) -> dict[str, Sheet]:
    """By title: the sheet that is wanted, or else every visible one that is not empty."""
    if file.seek(0, 2) > LARGEST_WORKBOOK:
        raise InputError(f"{name} is over 100 MiB, the limit for a workbook; save the sheet as CSV")
    with library_errors(f"{name} is not a workbook that can be read", _IF_DAMAGED):
        survey_of, has_merges = _look_inside(name, file, options)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
    tables = [each for each in book.sheets_metadata if each.typ != SheetTypeEnum.ChartSheet]
    titles = [each.name for each in tables]
    hidden = [each.name for each in tables if each.visible != SheetVisibleEnum.Visible]
    if options.sheet is None:
        chosen = [title for title in titles if title not in hidden]
    else:
        chosen, hidden = [title for title in titles if folded(title) == folded(options.sheet)], []
        if not chosen:
            raise InputError(f"{name} has no sheet {shown(options.sheet)}; it has {quoted(titles)}")
    sheets: dict[str, Sheet] = {}
    for title in chosen:
        place = f"{name} (sheet {title})"
        with library_errors(f"{place} is not a workbook that can be read", _IF_DAMAGED):
            survey = survey_of(book.sheet_names.index(title))
            height, width = max(survey.rows, default=-1) + 1, max(survey.columns, default=-1) + 1
            _check_extent(place, height, width, len(survey.rows) * len(survey.columns))
            values = book.get_sheet_by_name(title, load_merged_cells=has_merges)
            height, width = (last + 1 for last in values.end or (-1, -1))
            _check_extent(place, height, width, height * width)
            merges = values.merged_cell_ranges if has_merges else []
            rows = _surveyed_rows(values, survey, merges, options)
            sheet = PackedSheet(place, _pieces(rows))
        if sheet.height:
            sheet.notes += _notes(title, survey, merges, hidden)
            sheets[title] = sheet
    if not sheets:
        remedy = f" but for the hidden sheets {quoted(hidden)}; choose one with {option('sheet')}"
        raise refusal(f"{name} is empty{remedy if hidden else ''}")
    return sheets


def _pieces(rows: Iterator[list[Any]]) -> Iterator[str]:
    """Each batch is small enough to be freed before the garbage collector ages it."""
    while batch := list(islice(rows, 512)):
        # Whether long numbers were rounded is judged with the other identifiers.
        columns = [as_texts(cells, math.inf) for cells in zip_longest(*batch, fillvalue="")]
        if any(CELL_END in text or ROW_END in text for text in map("".join, columns)):
            columns = [[re.sub("[\0\1]", "", cell) for cell in cells] for cells in columns]
        yield packed(zip(*columns, strict=True) if columns else batch)


def _look_inside(
    name: str, file: IO[bytes], options: Options
) -> tuple[Callable[[int], Survey], bool]:
    """Returns what surveys a sheet, given its number; and whether calamine has merged cells."""
    file.seek(0)
    if file.read(2) != b"PK":
        return lambda _: Survey(), True
    archive = zipfile.ZipFile(file)
    if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
        raise InputError(f"{name} unpacks to over 1 GiB, the limit; save the sheet as CSV")
    if "xl/workbook.bin" in archive.namelist():
        return lambda _: Survey(), True
    if "content.xml" not in archive.namelist():
        book, parts = find_parts(archive)
        return lambda number: survey_sheet(book, archive.read(parts[number])), True
    xml = archive.read("content.xml")
    merged = map(bytes.decode, _MERGED_IN_ODS.findall(xml))
    if _LOST_IN_ODS.search(xml) or any(options.filled or options.marks.meaning(t) for t in merged):
        raise InputError(
            f"{name} has merged cells, errors or uncalculated formulas, which in an .ods file would"
            " pass for blanks; save it as .xlsx"
        )
    return lambda _: Survey(), False


def _check_extent(place: str, height: int, width: int, used: int) -> None:
    if height * width > min(MOST_CELLS, used + MOST_WASTED_CELLS) or height > MOST_ROWS:
        raise InputError(
            f"{place} spans over {height:,} rows and {width:,} columns, too many to hold;"
            " delete any stray cell far from the table, or save the sheet as CSV"
        )


def _notes(
    title: str, survey: Survey, merges: list[_Merge], hidden_sheets: list[str]
) -> Iterator[str]:
    if hidden_sheets:
        yield f"Hidden sheets were not read: {quoted(hidden_sheets)}. See the sheet option."
    rows = survey.hidden_rows & survey.rows
    if rows:
        yield Doubt(
            f"The sheet {shown(title)} hides {counted(len(rows), 'row')}, from row {min(rows) + 1}."
            " Hidden rows were read like the others; delete any that should not count."
        )
    tops = [top for (top, _), (bottom, _) in merges if bottom > top > 0]
    if tops:
        yield Doubt(
            f"The sheet {shown(title)} has cells merged across rows, from row {min(tops) + 1}."
            " Each row was read by itself; check that no person has two."
        )


def _surveyed_rows(
    values: CalamineSheet, survey: Survey, ranges: list[_Merge], options: Options
) -> Iterator[list[Any]]:
    flaws, idle, live = survey.without_result, survey.idle, survey.live_columns
    for index, columns in idle.items():
        if survey.awaits_calculation and not live.issuperset(columns):
            flaws.setdefault(index, []).extend(set(columns) - live)
    # If no formula gives anything, they were not calculated even though the file does not say so.
    doubts = idle if sum(map(len, idle.values())) > 2 and not live else {}
    # calamine gives rows from the first, but columns only from the first that has a value.
    flawed = {column for columns in flaws.values() for column in columns}
    (_, first), (bottom, last) = values.start or (0, 0), values.end or (-1, -1)
    left = min([first, *flawed])
    width, height = max([last, *flawed]) + 1 - left, max([bottom, *flaws, *doubts]) + 1
    merges = _Merges(ranges, left, options)
    doubted: set[int] = set()
    # One row more shows a merged mark that runs past the last value.
    rows: Iterator[list[Any]] = chain(values.iter_rows(preserve_errors=True), repeat([]))
    for index, cells in enumerate(islice(rows, height + 1)):
        if cells.count("") == len(cells):
            cells = []
        elif CellError in map(type, cells):
            cells = [NO_VALUE if isinstance(cell, CellError) else cell for cell in cells]
        is_special = index in flaws or index in doubts or merges.reach(index)
        if left == first and index < height and not is_special:
            yield cells
            continue
        row = [""] * (first - left) + as_texts(cells)
        row = (row + [""] * width)[:width]
        unsure = [c - left for c in doubts.get(index, ()) if 0 <= c - left < width]
        # The unused end of a template has nothing but the formulas that were filled down.
        if count_filled(row) == count_filled([row[c] for c in unsure]) and doubted >= {*unsure}:
            unsure = []
        doubted.update(unsure)
        for column in [*unsure, *(c - left for c in flaws.get(index, ()))]:
            row[column] = NO_VALUE
        merges.write(index, row)
        if index < height or any(row):
            yield row


class _Merges:
    """Says what the cells under a merge read as, in one pass down. Only the first has a value."""

    def __init__(self, ranges: list[_Merge], left: int, options: Options) -> None:
        self._marks, self._filled = options.marks, options.filled
        self._is_stratum = options.splits_or_adjusts_by
        # Each merge is its rows and its columns, and once it is open, its text.
        self._starting: dict[int, list[tuple[range, range]]] = defaultdict(list)
        for (top, first), (bottom, last) in ranges:
            columns = range(first - left, last - left + 1)
            self._starting[top].append((range(top, bottom + 1), columns))
        self._open: list[tuple[range, range, str]] = []
        self._identifiers: set[int] = set()
        self._strata: set[int] = set()

    def reach(self, index: int) -> bool:
        """Whether `write` has any need of this row."""
        may_head = bool(self._starting) and index < _HEADING_ROWS
        return may_head or bool(self._open) or index in self._starting

    def write(self, index: int, row: list[str]) -> None:
        for rows, columns in self._starting.get(index, ()):
            if 0 <= columns.start < len(row):
                self._open.append((rows, columns, row[columns.start]))
        for rows, columns, text in self._open:
            if index > rows.start:
                self._write_below(row, columns.start, text)
            self._write_across(row, columns, text)
        self._open = [merge for merge in self._open if index + 1 in merge[0]]
        if index < _HEADING_ROWS:
            self._identifiers.update(at for at, cell in enumerate(row) if is_called(cell, PERSON))
            self._strata.update(at for at, cell in enumerate(row) if self._is_stratum(cell))

    def _write_below(self, row: list[str], column: int, text: str) -> None:
        """A label holds for each row that it covers. A tick or a number might hold for one only."""
        meaning = self._marks.meaning(text)
        if column in self._strata:
            row[column] = row[column] or (text if any(row) else "")
        elif column in self._identifiers and text and any(row):
            # This is more of the person above, whom its marks would count a second time.
            row[:] = [NO_VALUE if self._marks.meaning(cell) else cell for cell in row]
            row[column] = text
        elif column not in self._identifiers and (meaning or (text and any(row))):
            is_label = not meaning and count_or_none(text) is None
            row[column] = row[column] or (text if is_label else NO_VALUE)

    def _write_across(self, row: list[str], columns: range, text: str) -> None:
        # Where any filled cell is a mark, only a title may spread across columns.
        is_mark = self._marks.meaning(text) or (self._filled and text and count_filled(row) > 1)
        for at in range(columns.start, min(columns.stop, len(row))):
            # A value that the merge hides is not the one that its author sees.
            if row[at] != text and (row[at] or (is_mark and at > columns.start)):
                row[at] = NO_VALUE
