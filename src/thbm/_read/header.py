"""Finds the header among titles, or that there is none, by how like the other rows each is."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, takewhile
from typing import NamedTuple

from thbm._base.errors import option, refusal, shown
from thbm._base.names import folded
from thbm._read.options import Options
from thbm._read.sheet import Doubt, Row, Sheet, count_filled
from thbm._read.values import pattern_digits, pattern_headings
from thbm._read.words import IDENTIFIER, MISSING, PERSON, SOURCE, Marks, is_called

MOST_TITLE_ROWS = 50
_ENOUGH_ROWS = 30  # to show every form that a row may take

# The first rows that are not empty, by their index.
Top = dict[int, Row]
_ROW_NUMBERS = rf"{PERSON}|#|(s\.?|sr\.? ?|lfd\.? ?)?n[or]\.?|(row|line|obs|ind|num|ser|seq|rec).*"
_MOST_COLUMNS = 50  # enough to judge by
_DIGITS = re.compile(r"\d+")


class Header(NamedTuple):
    at: int
    named: bool = True  # if not, that row is the first of the data


def table_header(top: Top, options: Options) -> Header:
    wanted = set(map(folded, options.list_parts))
    for at, row in islice(top.items(), MOST_TITLE_ROWS + 1):
        names_lists = options.filled and len(wanted.intersection(map(folded, row))) > 1
        if names_lists or (_has_name(row, SOURCE) and _has_name(row, IDENTIFIER)):
            return Header(at)
    full = _first_full_row(top)
    if (full != max(top) or len(top) == 1) and pattern_headings(top[full]):
        return Header(full)
    return _top_of_the_marks(top, options.marks) or Header(full)


def list_header(top: Top, options: Options, sheet: Sheet) -> Header:
    """Of a sheet that holds the identifiers of one list."""
    given = options.identifier
    heading = f"{PERSON}|nombre|code|number" if given is None else re.escape(folded(given))
    heads = [at for at, row in islice(top.items(), MOST_TITLE_ROWS + 1) if _has_name(row, heading)]
    # Identifiers may themselves look like headings, as ID-A and ID-B do. A header may recur.
    if len({folded("".join(top[at])) for at in heads}) == 1 or given is not None:
        return Header(min(heads or top))
    return Header(min(top), _starts_with_header(sheet, list(map("".join, top.values()))))


def header_with_names(top: Top, names: Sequence[str]) -> Header:
    """The first row that has all these names and another, or else the first full one."""
    wanted = set(map(folded, names))
    for at, row in islice(top.items(), MOST_TITLE_ROWS + 1):
        if wanted and wanted < set(map(folded, row)) - {""}:
            return Header(at)
    return Header(_first_full_row(top))


def _top_of_the_marks(top: Top, marks: Marks) -> Header | None:
    """The row at which the columns of marks start."""
    widths = {at: len(row) for at, row in top.items()}
    width = max(widths.values())
    top = {at: [*row, *[""] * (width - len(row))] for at, row in top.items()}
    found = {c for c in set().union(*top.values()) if marks.knows(c) or pattern_digits(c)}
    marked = [
        column
        for column, cells in enumerate(zip(*top.values(), strict=True))
        if 2 * sum(map(found.__contains__, cells)) >= max(count_filled(cells), 1)
        # A lone stray cell, beyond the other rows' ends, makes no column.
        and sum(column < own for own in widths.values()) > min(len(top) // 4, 1)
    ]
    headers: list[int] = []
    for at, row in islice(top.items(), MOST_TITLE_ROWS + 1):
        words = [row[column] for column in marked if row[column]]
        is_title = len(words) == 1 and len(marked) > 1 and not headers
        if not words or is_title:
            continue
        if not found.issuperset(words):
            if headers and _has_a_label(top, at, marked, found):
                break
            # A header names every column of marks, each differently.
            if len(set(words)) == len(marked):
                headers.append(at)
        elif headers:
            break
        elif len(words) == len(marked) and _is_widest_yet(top, at):
            # Lists may be called SI and NO, but no person's row says id.
            return Header(at, _has_name(row, "id|name"))
    if not headers:
        return None
    # Of rows equally wide, the last is nearest the data, unless it is a flawed row of data.
    used = max((own for at, own in widths.items() if at not in headers), default=width)
    return Header(
        max(headers, key=lambda at: (count_filled(top[at][:used]), _is_wordy(top[at]), at))
    )


def _has_a_label(top: Top, at: int, marked: list[int], marks: set[str]) -> bool:
    """A word that recurs below among marks, as a survey's choice does and a heading does not."""
    row = top[at]
    worded = [column for column in marked if row[column] and row[column] not in marks]
    below = (other for index, other in top.items() if index > at and other != row)
    return any(
        any(other[column] == row[column] for column in worded) and not marks.isdisjoint(other)
        for other in below
    )


def _first_full_row(top: Top) -> int:
    """The first row that is of the usual width, or names an identifier among other columns."""
    usual = usual_width([list(filter(None, row)) for row in top.values()])

    def is_full(row: Row) -> bool:
        # A data frame's index is written without a name.
        needed = usual if row[0] else usual - 1
        return count_filled(row) >= needed or (count_filled(row) > 1 and _has_name(row, IDENTIFIER))

    return next(at for at, row in top.items() if is_full(row))


def _is_widest_yet(top: Top, at: int) -> bool:
    return all(count_filled(top[above]) < count_filled(top[at]) for above in top if above < at)


def _is_wordy(row: Row) -> bool:
    return not any(cell.isdigit() or folded(cell) in MISSING for cell in row if cell)


def _has_name(row: Row, pattern: str) -> bool:
    return any(is_called(cell, pattern) for cell in set(row) if not cell.isdigit())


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
    raise refusal(
        f"{sheet.name}: cannot tell whether {shown(lines[0])} is a header or a person; name the"
        f" column with {option('identifier')}, or add {option('header', False)}"
    )


def with_headings_in_place(top: Top, sheet: Sheet, options: Options) -> Top:
    """Without the # that made a comment of the header, and with a heading for R's row names."""
    comments = list(takewhile(lambda at: top[at][0].startswith("#"), top))
    rest = list(top)[len(comments) :]
    below = [top[at] for at in rest[1:]]
    width = usual_width(below)
    if sheet.delimiter == " ":
        # A title or a note is split into words too, but an empty line or the end follows it.
        apart = [at for at in rest if at + 1 not in top and len(top[at]) > width]
        top = top | {at: [" ".join(top[at])] for at in apart}
    if width < 2 or options.header is False:
        return top
    likeness = Likeness(below, width)
    if comments and likeness.fits(top[rest[0]]):
        comment = top[comments[-1]]
        header = _uncommented(comment, width)
        if len(header) == width and not likeness.fits(header) and not options.names(comment[0]):
            return top | {comments[-1]: header}
        return top
    # The header is the last row above the first that is full.
    short = list(takewhile(lambda at: len(top[at]) < width, rest))
    if short and len(header := top[short[-1]]) == width - 1:
        rows = [top[at] for at in rest[len(short) :] if len(top[at]) > 1 and top[at] != header]
        # A title may be one cell short too. Then the next row is a header, unlike any other.
        likeness = Likeness(rows[1:], width) if len(rows) > _ENOUGH_ROWS else likeness
        if rows and likeness.fits(rows[0]) and _has_row_names(header, rows, sheet, options):
            sheet.notes.append(
                "The header is one name short, so the first column was read as R's row names."
            )
            return top | {short[-1]: ["", *header]}
    return top


def _has_row_names(header: Row, rows: list[Row], sheet: Sheet, options: Options) -> bool:
    """The other reading is that the last column has no name, as after a trailing delimiter."""
    names = [row[0] for row in rows]
    are_numbered = any(names == [str(at + first) for at in range(len(names))] for first in (0, 1))
    # R's names all differ. Under one heading they could as well be the first halves of identifiers.
    could_be = are_numbered if len(header) == 1 else len(set(names)) == len(names)
    is_even = all(len(row) == len(header) + 1 for row in rows)
    if not (could_be and is_even) or all(map(pattern_digits, names)):
        return False
    last = max(at for at, heading in enumerate(header, start=1) if heading)
    if any(row[last] for row in rows):
        # The column called id would be one of marks, or the second half of "Lee, Ann".
        is_misnamed = len({row[1] for row in rows}) <= 2 or not "".join(names).isdigit()
        return not (is_called(header[0], PERSON) and is_misnamed)
    # Both readings fit. Only the first heading can say whether it stands over the rows' numbers.
    if not are_numbered or is_called(header[0], _ROW_NUMBERS):
        return False
    if options.lists is None:
        sheet.notes.append(
            Doubt(
                "The rows are numbered, and have one more cell than the header has names. If the"
                " numbers are R's row names, every name is one column out; name the lists."
            )
        )
    return folded(header[0]) in map(folded, options.list_parts)


def _uncommented(row: Row, width: int) -> Row:
    first, *rest = row
    name = first.lstrip("# ")
    if not name and len(rest) == width:
        return rest
    # Alone it may head the rows' numbers, and on other headings too it is part of the names.
    keeps_it = not name or any(cell.startswith("#") for cell in rest)
    return [first if keeps_it else name, *rest]


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(map(len, filter(None, rows)))
    return max(widths, key=lambda width: (widths[width], width), default=0)


class Likeness:
    """Knows the forms that cells take in the regular columns: those of marks, codes and numbers."""

    def __init__(self, rows: Sequence[Row], width: int) -> None:
        full = [row for row in rows if len(row) == width]
        columns = islice(zip(*full, strict=True), _MOST_COLUMNS)
        self._forms = [set(map(_form, set(column))) for column in columns]
        most = max(2, len(full) // 2)
        self._regular = [at for at, forms in enumerate(self._forms) if len(forms) <= most]
        self._numbered = [at for at, forms in enumerate(self._forms) if _is_numbered(forms)]
        self._width = width

    def fits(self, cells: Row, without: int | None = None) -> bool:
        """Whether they are as many as a row's, and most are of their column's forms."""
        if len(cells) != self._width:
            return False
        alike = [_form(cells[at]) in self._forms[at] for at in self._regular if at != without]
        return 2 * sum(alike) > len(alike)

    def could_fit(self, cells: Row, without: int) -> bool:
        """Whether they are as many as a row's, with no mere word where rows have digits."""
        return len(cells) == self._width and not any(
            _is_word(cells[at]) for at in self._numbered if at != without
        )


def _form(cell: str) -> str:
    return _DIGITS.sub("9", cell.strip())


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not _DIGITS.search(cell)


def _is_numbered(forms: set[str]) -> bool:
    """One word may be the heading."""
    return sum(map(_is_word, forms)) <= 1 and any("9" in form for form in forms)
