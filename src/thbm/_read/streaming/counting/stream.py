"""What all kinds of counting share: the rows of data, a column's labels, and the result."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from thbm._base.errors import shown
from thbm._base.keys import Values
from thbm._base.names import folded, trimmed
from thbm._base.words import counted
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.sheet import NO_VALUE, LeftOut, Row
from thbm._read.streaming.values import BadValue, count_filled, is_empty, is_total_label

# Some rows, and the index of each.
Batch = tuple[Sequence[int], list[Row]]

EMPTY, TOTAL, HEADER_AGAIN = "empty", "a total", "the header again"
ON_NO_LIST = "on none of the chosen lists"
ORDER_OF_APPEARANCE = "The lists are in order of first appearance; the lists option sets the order."

_MOST_FOOTER_ROWS = 20
_HELD_ROWS, _HELD_CELLS = 256, 40_000
_TALLY = r"\(?([\d,.]+ (row|record|case|people|person|id|entr)[a-z ]*|n ?= ?[\d,.]+)\)?"


@dataclass
class Tally:
    """What any shape comes to."""

    lists: Sequence[str]
    # For each stratum, or for everyone if there are none: by pattern, that of no list included.
    people: list[dict[str, int]]
    strata: list[Values]
    notes: list[str]


def merged(
    people: Iterable[Mapping[str, int]], patterns: Collection[str], lists: dict[str, list[int]]
) -> list[dict[str, int]]:
    """The people of each stratum, from the patterns as written to those over the chosen lists."""
    width = max(map(len, patterns), default=0)
    cell_of = {}
    for digits in patterns:
        full = digits.zfill(width)
        cell_of[digits] = "".join(max(full[at] for at in places) for places in lists.values())
    strata: list[dict[str, int]] = []
    for in_stratum in people:
        strata.append(defaultdict(int))
        for digits, count in in_stratum.items():
            strata[-1][cell_of[digits]] += count
    return strata


class Stream:
    """The rows of data in batches, each row as wide as the header, with the footer taken off."""

    def __init__(
        self,
        layout: Layout,
        pattern_of: Callable[[Row], str | None] | None = None,
        self_named: Collection[int] = (),
    ) -> None:
        """A row in which `pattern_of` finds a pattern is never taken for the footer.

        The `self_named` columns have their headings as marks, so only others can show a header.
        """
        self.layout, self._pattern_of, self._self_named = layout, pattern_of, self_named
        self.left_out = LeftOut(layout.sheet)
        top = layout.first_data - 1 if layout.named else layout.first_data
        self.left_out.add("above the table", range(top))
        self.last_row = -1  # the index of the last row of data, once its batch has been reached
        self.total_row: Row | None = None

    def __iter__(self) -> Iterator[Batch]:
        # Some rows are held back, so that the footer lies within them.
        reserve = min(_HELD_ROWS, max(_HELD_CELLS // len(self.layout.names), _MOST_FOOTER_ROWS + 1))
        held: list[tuple[int, list[Row]]] = []
        for first, batch in self.layout.data_batches():
            held.append((first, batch))
            while len(held) > 1 and first + len(batch) - held[1][0] >= reserve:
                yield self._squared(*held.pop(0))
        first = held[0][0] if held else 0
        rows = [row for _, batch in held for row in batch]
        end = len(rows) if self.layout.verbatim else self._footer_start(first, rows)
        self.last_row = first + end - 1
        yield self._squared(first, rows[:end])

    def account(self, rows: int, how: str, roles: dict[str, list[int]]) -> list[str]:
        """The notes that say what was read, from which columns, and what was left out."""
        layout = self.layout
        used = "; ".join(f"{role} in {layout.quoted(columns)}" for role, columns in roles.items())
        read = f"Read {counted(rows, 'row')} of {layout.sheet.name}{how}. Columns used: {used}."
        if not layout.named:
            read += " There is no header, so the first row is data."
        return [read, *self.left_out.sentences()]

    def _squared(self, first: int, rows: list[Row]) -> Batch:
        if set(map(len, rows)) != {len(self.layout.names)}:
            rows = [self.layout.padded(index, row) for index, row in enumerate(rows, first)]
        return range(first, first + len(rows)), rows

    def _footer_start(self, first: int, rows: list[Row]) -> int:
        end = len(rows)
        while end and (reason := self._footer_reason(rows, end - 1)):
            end -= 1
            self.left_out.add(reason, [first + end])
            if reason == TOTAL:
                self.total_row = rows[end]
        return end

    def _footer_reason(self, rows: list[Row], at: int) -> str | None:
        cells = [cell for cell in map(trimmed, rows[at]) if cell]
        if not cells:
            return EMPTY
        if cells[0] == NO_VALUE or (self._pattern_of and self._pattern_of(rows[at])):
            return None
        if is_total_label(cells[0]) and all(re.search(r"\d", cell) for cell in cells[1:]):
            return TOTAL
        if len(cells) == 1 and re.fullmatch(_TALLY, folded(cells[0])):
            return TOTAL
        if len(cells) == 1 and re.fullmatch(r"[-=_*~`]{3,}", cells[0]):
            return "a ruled line"
        if len(self.layout.names) == 1 and not re.match(r"# |\w+: ", cells[0]):
            return None
        # A lone cell might be a person whose marks are missing, unless it is set apart as a note.
        prose = len(cells) == 1 and " " in cells[0]
        block = rows[max(at - _MOST_FOOTER_ROWS, 0) : at][::-1]
        above = next((row for row in block if count_filled(row) != 1), ["data"])
        apart = is_empty(above) or any(map(is_total_label, above[:1])) or len(rows[at]) == 1
        headed = re.match(r"[#*]+ |(source|notes?|quelle|fuente)\b.*: ", cells[0], re.IGNORECASE)
        return "a note below the table" if (prose and apart) or headed else None

    def excuse(self, row: Row) -> str | None:
        """Why a row whose values make no sense is not data, if there is a reason."""
        if self.layout.verbatim:
            return None
        if is_empty(row):
            return EMPTY
        if self.layout.repeats_header(row):
            others = (cell for at, cell in enumerate(row) if at not in self._self_named)
            return None if is_empty(others) else HEADER_AGAIN
        if any(map(is_total_label, [cell for cell in row if cell][:2])):
            return TOTAL
        return "a comment" if trimmed(row[0]).startswith("# ") and is_empty(row[1:]) else None


class Labels:
    """Numbers the values of a column in order of appearance, ignoring case and stray spaces."""

    def __init__(self, what: str, most: int) -> None:
        self.names: list[str] = []
        self._what, self._most = what, most
        self._codes: dict[str, int] = {}
        self._respelt: set[str] = set()

    def code(self, text: str) -> int:
        key = folded(text)
        if not key:
            raise BadValue(f"the {self._what} is blank; fill it in")
        if text == NO_VALUE:
            raise BadValue(f"{shown(text)} names no {self._what}; correct it")
        if key not in self._codes:
            if len(self.names) == self._most:
                raise BadValue(
                    f"{shown(text)} makes over {self._most:,} different values,"
                    f" the limit for a {self._what} column; check that this is the right column"
                )
            self._codes[key] = len(self.names)
            self.names.append(trimmed(text))
        code = self._codes[key]
        if trimmed(text) != self.names[code]:
            self._respelt.add(self.names[code])
        return code

    def notices(self) -> list[str]:
        return [
            f"Spellings of the {self._what} {shown(name)} that differ in case were taken as one."
            for name in sorted(self._respelt)
        ]
