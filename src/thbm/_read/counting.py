"""Counts the people in files, in a frame or in lists of identifiers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from thbm._base.cells import cells
from thbm._base.errors import InputError
from thbm._base.keys import Values
from thbm._base.words import on_no_list, quoted
from thbm._read.formats.files import open_sheets
from thbm._read.formats.frames import frame_sheet, is_frame
from thbm._read.options import Options, checked_options
from thbm._read.records import Records
from thbm._read.refusals import option, refusal
from thbm._read.separate import Book, from_files, from_keys, from_sheets
from thbm._read.sheet import Doubt
from thbm._read.steps import table_records
from thbm._read.strata import refuse_too_many


class Counted(NamedTuple):
    lists: Sequence[str]
    counts: dict[Values, list[int]]  # by stratum, in cell order; without strata, under WHOLE
    notes: list[str]
    doubts: list[str]  # those of the notes which say that the table may be wrong
    unlisted: dict[Values, int]  # by stratum, the people on none of the lists
    options: Options


def count_source(source: Any, **given: Any) -> Counted:
    """Of a frame, or of one or more files."""
    if is_frame(source):
        return count_frame(source, **given)
    options = checked_options(**given)
    sources = source if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("give one file, or one for each list; not 0")
    books = [Book(open_sheets(s, options, one_list=len(sources) > 1), options) for s in sources]
    if len(books) > 1:
        sheets = [book.likeliest() for book in books]
        records = from_files(sheets, sources, options)
    elif titles := books[0].titles_of_lists():
        sheets = [books[0].sheets[title] for title in titles]
        records = from_sheets(dict(zip(titles, sheets, strict=True)), options)
    else:
        sheets = [books[0].table()]
        records = table_records(sheets[0], options)
    records.notes += dict.fromkeys(note for sheet in sheets for note in sheet.notes)
    return _counted(records, options)


def count_frame(frame: object, **given: Any) -> Counted:
    for name in ("sheet", "encoding", "delimiter", "header"):
        if given.get(name) is not None:
            raise refusal(f"{option(name, None)} applies only to a file")
    options = checked_options(**given)
    return _counted(table_records(frame_sheet(frame, options.lists), options), options)


def count_identifiers(
    identifiers: Mapping[str, Iterable[object]], lists: Sequence[str] | None
) -> Counted:
    options = checked_options(lists=lists)
    return _counted(from_keys(identifiers, options), options)


def _counted(records: Records, options: Options) -> Counted:
    keys, lists = records.keys(), len(records.lists)
    refuse_too_many(keys, options)
    people = records.by_cell(keys.codes, len(keys.values))
    if not people[:, 1:].any():
        raise InputError(f"nobody is on any of the lists {quoted(records.lists)}")
    counts = people[:, [int(cell, 2) for cell in cells(lists)]].tolist()
    unlisted = people[:, 0].tolist()
    return Counted(
        records.lists,
        dict(zip(keys.values, counts, strict=True)),
        [*map(str, records.notes), *[on_no_list(sum(unlisted), lists)] * any(unlisted)],
        [str(note) for note in records.notes if isinstance(note, Doubt)],
        dict(zip(keys.values, unlisted, strict=True)),
        options,
    )
