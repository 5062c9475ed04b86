"""Sheets with a column that names each row's list, or all of a person's lists."""

from __future__ import annotations

from thbm._base.errors import Option
from thbm._base.names import folded
from thbm._base.words import quoted
from thbm._data.list_choice import MOST_SOURCES
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.layout.counts import numbers_in
from thbm._read.streaming.layout.names import (
    COUNT,
    IDENTIFIER,
    NOT_COUNT,
    PERHAPS_COUNT,
    PERSON,
    SOURCE,
    SOURCES,
)
from thbm._read.streaming.layout.roles import IdentifierRows, PatternRows, Shape
from thbm._read.streaming.layout.several import Sources
from thbm._read.streaming.sheet import Options

_USUAL_SOURCES = 32


def identifier_rows(
    layout: Layout, options: Options, taken: list[int], source: int | None = None
) -> IdentifierRows:
    free = [column for column in range(len(layout.names)) if column not in (*taken, source)]
    few_valued = [c for c in free if layout.repeats_values(c)]
    few_valued = [c for c in few_valued if len(layout.tally(c)) <= _USUAL_SOURCES] or [
        c for c in few_valued if len(layout.tally(c)) <= MOST_SOURCES
    ]

    def pick(given: str | None, pattern: str, otherwise: list[int], what: str, option: str) -> int:
        if given is not None:
            return layout.require(given)
        found = [column for column in layout.called(pattern) if column in free] or otherwise
        if len(found) != 1:
            raise layout.sheet.error(
                f"cannot tell which of the columns {quoted(layout.names)} holds {what};"
                " name it with ",
                Option(option, ...),
            )
        return free.pop(free.index(found[0]))

    if isinstance(options.count, str):
        raise layout.sheet.error(
            "a file of identifiers has one person to a row; leave out ", Option("count", ...)
        )
    if source is None:
        source = pick(options.list_column, SOURCE, few_valued, "the list's name", "list_column")
    if options.header is None and options.list_column is None and not layout.called(SOURCE):
        _refuse_a_person_as_header(layout, source)
    heading = IDENTIFIER if layout.called(IDENTIFIER) else PERSON
    identifier = pick(options.identifier, heading, free, "the identifier", "identifier")
    is_guessed = options.identifier is None and identifier not in layout.called(heading)
    once_each = len(layout.tally(source)) == len(layout.sample)
    if is_guessed and once_each and 2 * len(numbers_in(layout, identifier)) > len(layout.sample):
        raise layout.sheet.error(
            f"each value in {layout.quoted([source])} has one row, so {layout.quoted([identifier])}"
            " may hold counts. If so, write each row's lists as a pattern, such as 101; if it"
            " holds identifiers, name it with ",
            Option("identifier", ...),
        )
    return IdentifierRows(identifier, source)


def _refuse_a_person_as_header(layout: Layout, source: int) -> None:
    """Its heading would then stand lower in the column, in a row that is no repeated header."""
    rows = ([cell.strip() for cell in row] for row in layout.sample)
    if any(row[source] == layout.names[source] and row != layout.names for row in rows):
        raise layout.sheet.error(
            f"{layout.quoted([source])} is a list, so the first row may be a person; if so, add ",
            Option("header", False),
            ", and if not, name the column of lists with ",
            Option("list_column", ...),
        )


def lists_in_one_cell(layout: Layout, options: Options, taken: list[int]) -> Shape | None:
    """If just one likely column has cells that name several lists."""
    free = set(range(len(layout.names))).difference(taken)
    has_identifier = options.identifier is not None or not free.isdisjoint(layout.called(PERSON))
    found = []
    for column in _may_name_lists(layout, options, free):
        keys = [] if has_identifier else _may_identify(layout, options, free - {column})
        cells = list(layout.tally(column))
        if Sources(cells, options.lists, one_row_each=not (has_identifier or keys)).several:
            found.append((column, keys))
    if len(found) != 1:
        return None
    column, keys = found[0]
    if has_identifier:
        return identifier_rows(layout, options, taken, column)
    if keys:
        raise layout.sheet.error(
            f"{layout.quoted(keys)} may tie a person's rows together. If so, name the column with ",
            Option("identifier", ...),
            "; if each row is one person, add ",
            Option("count", False),
        )
    return PatternRows(pattern=column, names_lists=True)


def _may_name_lists(layout: Layout, options: Options, free: set[int]) -> list[int]:
    """Symptoms may be several to a cell too, so something else must point to the column."""
    if options.list_column is not None:
        return [layout.require(options.list_column)]
    if called := [column for column in layout.called(SOURCES) if column in free]:
        return called
    rest = [c for c in layout.not_called(f"{PERSON}|{COUNT}|{PERHAPS_COUNT}") if c in free]
    if len(rest) == 1:
        return rest
    wanted = [folded(entry.split("+")[0]) for entry in options.lists or ()]
    texts = {column: folded(" ".join(layout.tally(column))) for column in rest if wanted}
    return [column for column, text in texts.items() if all(name in text for name in wanted)]


def _may_identify(layout: Layout, options: Options, columns: set[int]) -> list[int]:
    """Identifiers under a heading that we do not know: of many values, some perhaps repeated."""
    if options.count is not None:
        return []
    size, found = len(layout.sample), []
    for column in sorted(columns.difference(layout.called(f"{COUNT}|{PERHAPS_COUNT}|{NOT_COUNT}"))):
        values = len(layout.tally(column))
        is_unique = layout.whole and values == size
        if 4 * values > size and "" not in layout.tally(column) and not is_unique:
            found.append(column)
    return found
