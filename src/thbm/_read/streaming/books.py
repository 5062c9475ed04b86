"""Which of a workbook's sheets to read: one with the whole table, or one for each list."""

from __future__ import annotations

from contextlib import suppress

from thbm._base.errors import InputError, Option
from thbm._base.names import folded
from thbm._base.words import quoted
from thbm._read.streaming.layout.candidates import pattern_columns
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.header import find_layout, single_list_layout
from thbm._read.streaming.layout.names import PERSON
from thbm._read.streaming.layout.shapes import find_shape, holds_data, holds_several_lists
from thbm._read.streaming.sheet import Options, Sheet
from thbm._read.streaming.sources import choose_sheet
from thbm._read.streaming.values import Marks


def sheets_of_lists(book: dict[str, Sheet], options: Options) -> list[str]:
    """The titles of a workbook's sheets that hold a list each, or none if it is not laid out so."""
    about_a_table = (options.pattern, options.list_column, options.count or None)
    if len(book) < 2 or options.filled or any(option is not None for option in about_a_table):
        return []
    parts = set(map(folded, options.list_parts))
    named = [title for title in book if folded(title) in parts]
    # A sheet that sums up the others comes first.
    with suppress(InputError):
        chosen = choose_sheet(book, options)
        is_named = any(book[title] is chosen for title in named)
        if not is_named and _is_a_table(chosen, options):
            return []
    if len(named) > 1:
        return named
    return list(book) if not options.lists and _are_alike(list(book.values()), options) else []


def only_table(book: dict[str, Sheet], options: Options) -> Sheet:
    """The sheet that looks like data; or if none does, the only one that has any shape at all."""
    marks = Marks(options.yes, options.no)
    try:
        return choose_sheet(book, options)
    except InputError:
        layouts = []
        for sheet in book.values():
            # Damage is never passed over, unlike a sheet that is only a title.
            next(sheet.batches(), None)
            with suppress(InputError):
                layouts.append(find_layout(sheet, options, marks))
        with_identifiers = [layout for layout in layouts if layout.called(PERSON)]
        if len(with_identifiers) > 1 and not any(holds_several_lists(e, marks) for e in layouts):
            raise InputError(
                f"cannot tell which of the sheets {quoted(list(book))} are lists; name them with ",
                Option("lists", ...),
                ", or choose one with ",
                Option("sheet", ...),
            ) from None
        shaped = [layout for layout in layouts if _has_a_shape(layout, options, marks)]
        if len(shaped) != 1 or any(holds_data(layout, marks) for layout in layouts):
            raise
        return shaped[0].sheet


def _has_a_shape(layout: Layout, options: Options, marks: Marks) -> bool:
    try:
        find_shape(layout, options, marks)
    except InputError:
        return False
    return True


def _is_a_table(sheet: Sheet, options: Options) -> bool:
    marks = Marks(options.yes, options.no)
    layout = find_layout(sheet, options, marks)
    return holds_several_lists(layout, marks) or bool(pattern_columns(layout))


def _are_alike(sheets: list[Sheet], options: Options) -> bool:
    """Whether each is one list, and all have their identifiers under the same sort of heading."""
    marks, headings = Marks(options.yes, options.no), set()
    for sheet in sheets:
        try:
            layout, column = single_list_layout(sheet, options)
        except InputError:
            return False
        if holds_several_lists(layout, marks):
            return False
        headings.add(PERSON if column in layout.called(PERSON) else folded(layout.names[column]))
    return len(headings) == 1
