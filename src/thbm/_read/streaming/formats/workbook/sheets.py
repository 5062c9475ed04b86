"""Opens a workbook, within limits, and gives its sheets."""

from __future__ import annotations

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from thbm._base.errors import InputError, Option, shown
from thbm._base.names import folded
from thbm._base.words import counted, quoted
from thbm._read.streaming.formats.workbook import ods, xls, xlsb, xlsx
from thbm._read.streaming.formats.workbook.grid import Grid
from thbm._read.streaming.formats.workbook.merges import Merges
from thbm._read.streaming.formats.workbook.package import Package
from thbm._read.streaming.formats.workbook.survey import Block, Survey
from thbm._read.streaming.sheet import MOST_COLUMNS, Row, Sheet, in_batches

# A workbook is held in memory whole, unlike text.
LARGEST_WORKBOOK = 100 << 20
LARGEST_UNPACKED = 1 << 30
MOST_CELLS = 50_000_000
# Under half a gigabyte: an empty cell takes 32 bytes, and twice that in .xls and .ods.
MOST_WASTED_CELLS = 14_000_000
MOST_EMPTY_ROWS = 1 << 20  # as many as Excel has

_TOO_LARGE = "save the sheet as CSV, which is read as a stream"


def workbook_sheets(
    name: str, file: IO[bytes], wanted: str | None, merges: Callable[[list[Block]], Merges]
) -> dict[str, Sheet]:
    """By title: the sheet that is wanted, or else every visible one that is not empty.

    One that cannot be read raises its error only when its rows are asked for.
    """
    if file.seek(0, 2) > LARGEST_WORKBOOK:
        raise InputError(f"{name} is over 100 MiB, the limit for a workbook; {_TOO_LARGE}")
    with _as_input_error(name):
        surveyors = _surveyors(name, file)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        surveyor_of = dict(zip(book.sheet_names, surveyors, strict=True))
    tables = [each for each in book.sheets_metadata if each.typ != SheetTypeEnum.ChartSheet]
    titles = [each.name for each in tables]
    hidden = [each.name for each in tables if each.visible != SheetVisibleEnum.Visible]
    if wanted is None:
        chosen = [title for title in titles if title not in hidden]
    elif not (chosen := [title for title in titles if folded(title) == folded(wanted)][:1]):
        raise InputError(f"{name} has no sheet {shown(wanted)}; it has {quoted(titles)}")

    sheets, wasted = {}, 0
    for title in chosen:
        place = f"{name} (sheet {title})"
        try:
            with _as_input_error(place):
                survey = surveyor_of[title]()
                wasted = _check_extent(place, survey, wasted)
                grid = Grid(book.get_sheet_by_name(title), survey, merges)
        except InputError as error:
            sheets[title] = Sheet(place, partial(_fail, error))
        else:
            if grid.height:
                notices = [*_notices(title, survey, hidden if wanted is None else [])]
                sheets[title] = Sheet(place, partial(_batches, place, grid), notices=notices)
    if not sheets and hidden and wanted is None:
        raise InputError(
            f"{name} is empty but for the hidden sheets {quoted(hidden)}; choose one with ",
            Option("sheet", ...),
        )
    if not sheets:
        raise InputError(f"{name} is empty" if wanted is None else f"{name}: that sheet is empty")
    return sheets


def _surveyors(name: str, file: IO[bytes]) -> list[Callable[[], Survey]]:
    """One for each sheet, in order."""
    file.seek(0)
    if file.read(2) == b"PK":
        archive = zipfile.ZipFile(file)
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(f"{name} unpacks to over 1 GiB, the limit; {_TOO_LARGE}")
        if "content.xml" not in archive.namelist():
            package = Package(archive)
            is_binary = package.workbook.endswith(".bin")
            return xlsb.surveyors(package) if is_binary else xlsx.surveyors(package)
        with archive.open("content.xml") as content:
            surveys = ods.surveys(content)
    else:
        surveys = xls.surveys(file)
    # calamine loads every sheet of these two formats as it opens the file.
    wasted = 0
    for number, survey in enumerate(surveys, start=1):
        wasted = _check_extent(f"{name} (sheet {number})", survey, wasted, weight=2)
    return [partial(surveys.__getitem__, at) for at in range(len(surveys))]


def _check_extent(place: str, survey: Survey, wasted: int, weight: int = 1) -> int:
    """Adds the sheet's wasted cells to those of the sheets before it."""
    height, width = survey.size
    wasted += weight * survey.wasted_cells
    most = MOST_CELLS if len(survey.columns) <= MOST_COLUMNS else MOST_WASTED_CELLS // weight
    empty_rows = height - len(survey.rows)
    if height * width > most or wasted > MOST_WASTED_CELLS or empty_rows > MOST_EMPTY_ROWS:
        raise InputError(
            f"{place} spans over {height:,} rows and {width:,} columns, too many to hold;"
            f" delete any stray cell far from the table, or {_TOO_LARGE}"
        )
    return wasted


def _notices(title: str, survey: Survey, hidden_sheets: list[str]) -> Iterator[str]:
    if hidden_sheets:
        yield f"Hidden sheets were not read: {quoted(hidden_sheets)}. See the sheet option."
    if rows := survey.hidden_rows & survey.rows:
        yield (
            f"The sheet {shown(title)} hides {counted(len(rows), 'row')}, from row {min(rows) + 1}."
            " Hidden rows were read like the others; delete any that should not count."
        )
    if tops := [block.top for block in survey.merges if block.bottom > block.top > 0]:
        yield (
            f"The sheet {shown(title)} has cells merged across rows, from row {min(tops) + 1}."
            " Each row was read by itself; check that no person has two."
        )


def _batches(place: str, grid: Grid) -> Iterator[list[Row]]:
    batches = in_batches(grid.rows())
    while True:
        with _as_input_error(place):
            batch = next(batches, None)
        if batch is None:
            return
        yield batch


def _fail(error: InputError) -> Iterator[list[Row]]:
    raise error


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # Damage surfaces as errors of zip, zlib, XML and calamine, and as Rust panics.
    # A panic is not an Exception.
    except BaseException as error:
        raise InputError(
            f"{name} is not a workbook that can be read ({' '.join(str(error).split())[:200]});"
            " if it has a password or is damaged, save it again as .xlsx or CSV"
        ) from None
