"""Keeps the rows below the header, without empty rows, repeated headers, comments and notes."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import islice

import numpy as np

from thbm._base.errors import InputError, option, shown
from thbm._base.names import trimmed
from thbm._base.words import quoted
from thbm._read.body import ABOVE, BLANK, TOTAL, Body
from thbm._read.columns import Mask, first
from thbm._read.header import (
    MOST_TITLE_ROWS,
    Header,
    Likeness,
    Top,
    table_header,
    usual_width,
    with_headings_in_place,
)
from thbm._read.options import Options
from thbm._read.sheet import Doubt, Row, Sheet, count_filled
from thbm._read.values import has_digit
from thbm._read.words import NO_VALUE, TALLY, bare_words, is_called, is_total_label

EMPTY, HEADER_AGAIN = "empty", "the header again"

_TOP_ROWS, _TOP_CELLS = 200, 10_000
_MOST_FOOTER_ROWS = 256


def trim(sheet: Sheet, options: Options, find: Callable[[Top], Header] | None = None) -> Body:
    """`find` gives the header of a sheet that is not a whole table. Totals are still in."""
    body = _below_the_header(sheet, options, find or (lambda top: table_header(top, options)))
    body = _without_footer(body)
    is_spaced = sheet.delimiter == " " and sheet.header is None
    if not is_spaced:
        _refuse_cells_beyond(body)
    body = body.without(body.rows_of(lambda _: BLANK), EMPTY)
    body = body.without(_repeats_header(body), HEADER_AGAIN)
    # Between spaces a comment is split into words.
    start = "#" if is_spaced else "# "
    comments = body.column(0).where(lambda cell: cell[:2] == start, [start])
    if comments.any() and not is_spaced:
        comments &= body.rows_of(lambda at: BLANK if at else body.column(0).values)
    body = body.without(comments, "a comment")
    if is_spaced:
        _refuse_uneven_rows(body)
    if not len(body):
        raise sheet.error("there are no rows of data below the header")
    # In a lone column of names, a note has the look of a person.
    last = int(body.rows[-1])
    if len(body.names) == 1 and last - 1 in body.left_out.get(EMPTY, ()) and " " in body.row(-1)[0]:
        place = f"Row {last + sheet.first_number} of {shown(sheet.name)}"
        sheet.notes.append(Doubt(f"{place} stands apart. Check that it is a person, as counted."))
    return body


def _below_the_header(sheet: Sheet, options: Options, find: Callable[[Top], Header]) -> Body:
    if sheet.header is not None:
        header, above, start, named = sheet.header, 0, 0, True
    else:
        top = _top(sheet)
        _refuse_many_titles(sheet, top)
        if sheet.delimiter is not None:
            top = with_headings_in_place(top, sheet, options)
        above, named = find(top) if options.header is None else (min(top), options.header)
        if named:
            _refuse_blocks(sheet, top[above], options)
        _refuse_data_above(sheet, top, above)
        start = above + named
        header = top[above] if named else [""] * max(len(top[at]) for at in top if at >= above)
    if not header:
        raise InputError(f"{sheet.name} is empty")
    names = [trimmed(name) or f"column {at}" for at, name in enumerate(header, start=1)]
    rows = np.arange(start, sheet.height, dtype=np.int32)
    return Body(sheet, names, rows, named, {ABOVE: np.arange(above)})


def _top(sheet: Sheet) -> Top:
    """Fewer rows if they are wide, so that the work is the same."""
    wanted = min(_TOP_ROWS, max(_TOP_CELLS // (sheet.width + 1), MOST_TITLE_ROWS + 8))
    top: Top = {}
    for start in range(0, sheet.height, wanted):
        indices = np.arange(start, min(start + wanted, sheet.height))
        rows = zip(indices.tolist(), sheet.rows(indices), strict=False)
        top |= {at: row for at, row in rows if any(row)}
        if 2 * len(top) > wanted or (top and start > _TOP_ROWS):
            break
    if not top:
        raise InputError(f"{sheet.name} is empty")
    return top


def _refuse_many_titles(sheet: Sheet, top: Top) -> None:
    """The sign is that the last rows are fuller than any row that could be the header."""
    fullest = max(map(count_filled, islice(top.values(), MOST_TITLE_ROWS + 1)))
    last = sheet.rows(np.arange(max(sheet.height - 8, 0), sheet.height))
    if sum(count_filled(row) > fullest for row in last) > 2:
        raise sheet.error(
            f"over {MOST_TITLE_ROWS} rows seem to stand above the header, which is the limit for"
            " titles and notes; delete them"
        )


def _refuse_blocks(sheet: Sheet, header: Row, options: Options) -> None:
    names = list(filter(None, header))
    block = list(dict.fromkeys(names))
    repeats = len(names) > len(block) and names == block * (len(names) // len(block))
    if repeats and not any(map(options.marks.knows, block)):
        raise sheet.error(
            f"the headings {quoted(block)} recur, so the lists seem to be side by side, and a row"
            " is nobody in particular; put each list in a file or a sheet of its own"
        )


def _refuse_data_above(sheet: Sheet, top: Top, header: int) -> None:
    """A row with a cell too many may pass for the header, and the people above it for titles."""
    below = [row for at, row in top.items() if at > header]
    likeness = Likeness(below, usual_width(below))
    alike = [at for at, row in top.items() if at < header and len(row) > 1 and likeness.fits(row)]
    if len(alike) > 1:
        raise sheet.error(
            f"row {alike[0] + 1}, above what looks like the header in row {header + 1}, could be a"
            f" person; correct the file, or if it has no header, add {option('header', False)}"
        )


def _refuse_cells_beyond(body: Body) -> None:
    sheet, width = body.sheet, len(body.names)
    if sheet.width <= width:
        return
    # Below a list of identifiers, a total has its number in a second column.
    rows = body.rows[~body.totals_at_the_foot()]
    for at in range(width, sheet.width):
        rows = rows[sheet.widths.take(rows) > at]
        column = sheet.column(at, rows)
        if any(column.values):
            row = first(~column.is_blank)
            raise sheet.cell_error(
                int(rows[row]),
                str(at + 1),
                f"{shown(column[row])} lies beyond the header's {width} columns; put quotation"
                " marks around any value that contains the delimiter, or name every column",
            )


def _refuse_uneven_rows(body: Body) -> None:
    """Between spaces a blank leaves no trace, and a value with a space in it makes two cells."""
    sheet, width = body.sheet, len(body.names)
    uneven = sheet.widths.take(body.rows) != width
    rows = body.rows[uneven & ~body.totals] if uneven.any() else body.rows[:0]
    if not body.named:
        # What passed for a title may be a header that does not fit.
        above = enumerate(sheet.rows(body.left_out[ABOVE]))
        rows = np.append([at for at, row in above if row[0][:1] not in ("", "#")], rows)
    if len(rows):
        raise InputError(
            f"{sheet.name}, row {int(rows[0]) + 1}: cannot tell how its spaces divide it into"
            f" {width} cells; fill in any blank, and put quotation marks around any value with a"
            " space in it, or save the file as CSV"
        )


def _repeats_header(body: Body) -> Mask:
    names = body.names
    alike = body.rows_of(lambda at: ["", names[at], names[at].lower(), names[at].upper()])
    if not alike.any():
        return alike
    filled = np.array([~body.column(at).is_blank[alike] for at in body.every_column])
    alike[alike] = is_header = filled.sum(axis=0) >= min(2, len(names))
    # A survey writes a choice's heading as its mark. Then only another column shows a header.
    are_marks = [(body.column(at).among({name}) & ~alike).any() for at, name in enumerate(names)]
    if any(are_marks) or alike.all():
        is_known = not (all(are_marks) or alike.all())
        alike[alike] = is_known & filled[:, is_header].all(axis=0)
    return alike


def _without_footer(body: Body) -> Body:
    indices, left_out = body.rows[-_MOST_FOOTER_ROWS:], dict[str, list[int]]()
    rows = body.sheet.rows(indices)
    for at in reversed(range(len(rows))):
        if reason := _footer_reason(body, rows, at):
            left_out.setdefault(reason, []).append(indices[at])
        elif not any(map(is_total_label, filter(None, rows[at][:2]))):
            break
    for reason, own in left_out.items():
        body = body.without(np.isin(body.rows, own), reason)
    return body


def _footer_reason(body: Body, rows: list[Row], at: int) -> str | None:
    row = rows[at]
    cell = " ".join(filter(None, row))
    is_note = re.match(r"[#*]+ |(source|notes?|quelle|fuente)\b.*: ", cell, re.IGNORECASE)
    if body.sheet.delimiter == " " and len(row) > 1:
        # Spaces split a note into words. Those of a row of data would be found above it.
        words = {word for other in rows[:at] for word in other}
        is_prose = (
            at > 0 and not any(rows[at - 1]) and not has_digit(cell) and words.isdisjoint(row)
        )
        row = [cell] if is_note or is_prose or cell[:1] + cell[-1:] == "()" else row
    if count_filled(row) != 1:
        return None if cell else EMPTY
    if is_called(cell, TALLY):
        return TOTAL
    if re.fullmatch(r"[-=_*~`]{3,}", cell):
        return "a ruled line"
    if len(body.names) == 1 and not re.match(r"# |\w+: ", cell):
        return None
    # A lone cell might be a person whose marks are missing, unless it is set apart as a note.
    above = next((other for other in rows[:at][::-1] if count_filled(other) != 1), ["data"])
    is_apart = not any(above) or is_total_label(above[0]) or len(row) == 1
    is_prose = " " in cell and is_apart and cell != NO_VALUE and not _is_data(body, row, cell)
    return "a note below the table" if is_note or is_prose else None


def _is_data(body: Body, row: Row, cell: str) -> bool:
    """A survey's choice, or a person's lists, may stand alone in a row."""
    at = row.index(cell)
    if at >= len(body.names) or body.is_varied(at):
        return False
    return body.tally(at)[cell] > 2 or bare_words(cell) in bare_words(body.names[at])
