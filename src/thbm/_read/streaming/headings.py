"""Puts the headings of a text file over the columns that they name."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile

from thbm._base.names import folded
from thbm._read.streaming.formats.likeness import Likeness, could_name_rows, usual_width
from thbm._read.streaming.layout.names import IDENTIFIER, PERSON
from thbm._read.streaming.sheet import Options, Row, Sheet
from thbm._read.streaming.values import is_empty, pattern_digits

_TOP_ROWS = 60
_ROWS_WITH_NAMES = 1000


def with_headings_in_place(sheet: Sheet, options: Options) -> Sheet:
    """Without the # that made a comment of the header, and with a heading for R's row names."""
    top = [(at, row) for at, row in enumerate(sheet.rows(_TOP_ROWS)) if not is_empty(row)]
    comments = list(takewhile(lambda each: each[1][0].lstrip().startswith("#"), top))
    rest = top[len(comments) :]
    below = [row for _, row in rest[1:]]
    width = usual_width(below)
    if width < 2 or options.header is False:
        return sheet
    likeness = Likeness(below, width)
    if comments and likeness.fits(rest[0][1]):
        index, comment = comments[-1]
        header = _uncommented(comment, width, sheet.delimiter)
        is_header = len(header) == width and not likeness.fits(header)
        moves = is_header and not _is_named(comment[0], options)
        return _with_row(sheet, index, header) if moves else sheet
    # The header is the last row above the first that is full.
    short = list(takewhile(lambda each: len(each[1]) < width, rest))
    if short and likeness.fits(rest[len(short)][1]):
        index, header = short[-1]
        if len(header) == width - 1 and _has_row_names(sheet, index, header):
            sheet.notices.append(
                "The header is one name short, so the first column was read as R's row names."
            )
            return _with_row(sheet, index, ["", *header])
        rows = [row for _, row in rest[len(short) :]]
        are_numbered = could_name_rows(header[:1], rows) and not names_people(header[0])
        if len(header) == width - 1 and are_numbered:
            sheet.notices.append(
                "The rows are numbered, and have one more cell than the header has names. If the"
                " numbers are R's row names, every name is one column out: use write.csv."
            )
    return sheet


def is_several_columns(header: Row, rows: Sequence[Row], options: Options) -> bool:
    """In a file of one list, "id age" heads two columns, but "id number" or "full name" one."""
    first, *rest = map(folded, header)
    if options.identifier is not None:
        return folded(options.identifier) in (first, *rest)
    numbered = any(re.fullmatch(r"number|n[or]\.?|code", word) for word in rest)
    is_heading = bool(re.fullmatch(IDENTIFIER, first)) and not re.search(r"\d", first)
    tells_apart = 2 * len({row[0] for row in rows}) > len(rows)
    return is_heading and tells_apart and not numbered


def names_people(heading: str) -> bool:
    return bool(re.fullmatch(PERSON, folded(heading)))


def _has_row_names(sheet: Sheet, index: int, header: Row) -> bool:
    """The other reading is that the last column has no name, as after a trailing delimiter."""
    rows = [
        row for row in islice(sheet.rows(_ROWS_WITH_NAMES), index + 1, None) if not is_empty(row)
    ]
    rows = [row for row in rows if len(row) > 1 and row != header]
    named = max(at for at, heading in enumerate(header, start=1) if not is_empty(heading))
    if any(len(row) != len(header) + 1 for row in rows) or is_empty(row[named] for row in rows):
        return False
    names = [row[0] for row in rows]
    are_patterns = all(map(pattern_digits, names))
    # The column called id would be one of marks, or the second half of "Lee, Ann".
    misnames = names_people(header[0]) and (
        len({row[1] for row in rows}) <= 2 or not "".join(names).isdigit()
    )
    return could_name_rows(header, rows) and not are_patterns and not misnames


def _is_named(heading: str, options: Options) -> bool:
    roles = [options.count, options.pattern, options.identifier, options.list_column]
    given = [*options.list_parts, *roles, *options.splitting_columns]
    names = [name for name in given if isinstance(name, str)]
    return folded(heading) in map(folded, names)


def _uncommented(row: Row, width: int, delimiter: str | None) -> Row:
    first, *rest = row[0].split() if delimiter == " " and len(row) == 1 else row
    name = first.lstrip("# ")
    if not name and len(rest) == width:
        return rest
    # Alone it may head the rows' numbers, and on other headings too it is part of the names.
    keeps_it = not name or any(cell.startswith("#") for cell in rest)
    return [first if keeps_it else name, *rest]


def _with_row(sheet: Sheet, index: int, row: Row) -> Sheet:
    def batches() -> Iterator[list[Row]]:
        first = 0
        for batch in sheet.batches():
            if first <= index < first + len(batch):
                batch[index - first] = row
            first += len(batch)
            yield batch

    return replace(sheet, batches=batches)
