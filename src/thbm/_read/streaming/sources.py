"""From a path or a stream to a Sheet."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from typing import Any

from thbm._base.errors import InputError, Option, shown
from thbm._base.words import quoted
from thbm._read.streaming.formats.signatures import Format, format_of
from thbm._read.streaming.formats.streams import seekable, unpacking
from thbm._read.streaming.formats.text import text_sheet
from thbm._read.streaming.headings import is_several_columns, names_people, with_headings_in_place
from thbm._read.streaming.layout.header import find_layout
from thbm._read.streaming.layout.shapes import holds_data
from thbm._read.streaming.sheet import Options, Row, Sheet
from thbm._read.streaming.values import Marks


@contextmanager
def reading_errors() -> Iterator[None]:
    try:
        yield
    except UnicodeError:
        raise InputError(
            "the open file cannot be decoded; pass its path, or open it with 'rb'"
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot read {error.filename or 'the file'}: {error.strerror or error}"
        ) from None


def open_sheets(
    source: Any,
    files: ExitStack,
    options: Options,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    *,
    one_list: bool = False,
) -> dict[str, Sheet]:
    """By title: the sheet asked for, or every visible one. Other formats give one, titled ""."""
    name, file = seekable(source, files)
    kind = format_of(name, file)
    if kind is Format.WORKBOOK:
        from thbm._read.streaming.formats.workbook.merges import Merges
        from thbm._read.streaming.formats.workbook.sheets import workbook_sheets

        merges = partial(Merges, options=options, names_people=names_people)
        return workbook_sheets(name, file, sheet, merges)
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheet {shown(sheet)}")
    if kind is Format.PARQUET:
        from thbm._read.streaming.formats.parquet import parquet_sheet

        return {"": parquet_sheet(name, file)}
    if kind not in (Format.TEXT, Format.GZIP):
        from thbm._read.streaming.formats.statistical import statistical_sheet

        return {"": statistical_sheet(name, file, kind, encoding)}

    def are_columns(header: Row, rows: list[Row]) -> bool:
        return not one_list or is_several_columns(header, rows, options)

    with unpacking(name, file, files) if kind is Format.GZIP else nullcontext(file) as text:
        rows = text_sheet(name, text, encoding, delimiter, are_columns)
    return {"": with_headings_in_place(rows, options)}


def choose_sheet(sheets: dict[str, Sheet], options: Options) -> Sheet:
    """The only one, or the only one that looks like data."""
    marks = Marks(options.yes, options.no)

    def looks_like_data(candidate: Sheet) -> bool:
        # A sheet that cannot be read may be the one with the data, so its error is not caught.
        next(candidate.batches(), None)
        try:
            return holds_data(find_layout(candidate, options, marks), marks)
        except InputError:
            return False

    likely = [each for each in sheets.values() if len(sheets) == 1 or looks_like_data(each)]
    if len(likely) != 1:
        title, first = next(iter(sheets.items()))
        name = first.name.removesuffix(f" (sheet {title})")
        raise InputError(
            f"{name} has the sheets {quoted(list(sheets))}; choose one with ", Option("sheet", ...)
        )
    return likely[0]
