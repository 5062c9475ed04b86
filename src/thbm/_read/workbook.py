"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, TYPE_CHECKING

from thbm._errors import InputError, shown
from thbm._read.sheet import BATCH_ROWS, Row, Sheet
from thbm._read.values import as_text, folded
from thbm._words import quoted

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

# A workbook is held in memory whole, unlike text.
LARGEST_WORKBOOK = 100 << 20
LARGEST_UNPACKED = 1 << 30
MOST_CELLS = 50_000_000

_TOO_LARGE = "save the sheet as CSV, which is read as a stream"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_sheet(
    name: str, file: IO[bytes], wanted: str | None, holds_data: Callable[[Sheet], bool]
) -> Sheet:
    from python_calamine import CalamineWorkbook

    if file.seek(0, 2) > LARGEST_WORKBOOK:
        raise InputError(f"{name} is over 100 MiB, the limit for a workbook; {_TOO_LARGE}")
    with _as_input_error(name):
        if zipfile.is_zipfile(file):
            _check_unpacked_size(name, file)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        titles = book.sheet_names
        if wanted is not None:
            matching = [title for title in titles if folded(title) == folded(wanted)]
            if not matching:
                raise InputError(f"{name} has no sheet {shown(wanted)}; it has {quoted(titles)}")
            titles = matching[:1]
        loaded = [book.get_sheet_by_name(title) for title in titles]
    sheets = {each.name: _sheet(name, each) for each in loaded if each.height}
    if not sheets:
        raise InputError(f"{name} is empty" if wanted is None else f"{name}: that sheet is empty")
    likely = [title for title in sheets if len(sheets) == 1 or holds_data(sheets[title])]
    if len(likely) != 1:
        raise InputError(f"{name} has the sheets {quoted(list(sheets))}; choose one with --sheet")
    return sheets[likely[0]]


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # Damage surfaces as errors of zip, zlib and calamine, and as Rust panics, which are no
    # Exception.
    except BaseException as error:
        raise InputError(
            f"{name} is not a workbook that can be read ({error}); if it has a password or is"
            " damaged, save it again as .xlsx or CSV"
        ) from None


def _check_unpacked_size(name: str, file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(f"{name} unpacks to over 1 GiB, the limit; {_TOO_LARGE}")
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                with archive.open(member) as xml:
                    if _cells_spanned(xml) > MOST_CELLS:
                        raise InputError(
                            f"{name} has a sheet that spans over {MOST_CELLS:,} cells, the limit;"
                            f" delete any stray cell far from the table, or {_TOO_LARGE}"
                        )


def _cells_spanned(xml: IO[bytes]) -> int:
    """The reader allocates the whole rectangle, so one far cell could exhaust memory."""
    width, height, tail = 0, 0, b""
    while chunk := xml.read(1 << 22):
        cells = _FILLED_CELL.findall(tail + chunk)
        for letters in {letters for letters, _ in cells}:
            width = max(width, sum((c - 64) * 26**place for place, c in enumerate(letters[::-1])))
        height, tail = max([height, *(int(row) for _, row in cells)]), chunk[-256:]
    return width * height


def _sheet(name: str, cells: CalamineSheet) -> Sheet:
    def batches() -> Iterator[list[Row]]:
        rows = cells.iter_rows()
        while True:
            with _as_input_error(name):
                batch: list[Row] = [[*map(as_text, row)] for row in islice(rows, BATCH_ROWS)]
            if not batch:
                return
            yield batch

    return Sheet(f"{name} (sheet {cells.name})", batches)
