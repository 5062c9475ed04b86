"""Columns in which any filled cell, such as the list's own record number, means on the list."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import filterfalse

from thbm._base.errors import Option, shown
from thbm._base.names import folded
from thbm._base.words import quoted
from thbm._read.streaming.counting.stream import TOTAL, Batch, Stream
from thbm._read.streaming.sheet import NO_VALUE, Options, Row
from thbm._read.streaming.values import NOT_KNOWN, Marks, all_trimmed, is_total_label

_DIGIT_BUT_ZERO = re.compile("[1-9]")
_MAY_BE_NO_PERSON = re.compile("tota|sum|somme|gesamt|# ")


class FilledCells:
    """Turns them to 1 and the others to 0, so that rows recur and can be counted quickly."""

    def __init__(self, stream: Stream, columns: list[int], options: Options, marks: Marks) -> None:
        self._stream, self._layout, self._marks = stream, stream.layout, marks
        self._columns = columns
        self._no_has_digits = any(map(_DIGIT_BUT_ZERO.search, options.no))
        self._gapped: set[int] = set()  # the columns in which someone is not on the list
        # Words that usually mean no or unknown, by column: their rows, and the index of the first.
        self._doubtful: Counter[tuple[int, str]] = Counter()
        self._first_rows: dict[tuple[int, str], int] = {}

    def __iter__(self) -> Iterator[Batch]:
        for batch in self._stream:
            indices, rows = self._people_in(*batch)
            if rows:
                columns = list(zip(*rows, strict=True))
                for column in self._columns:
                    columns[column] = self._digits(column, indices, all_trimmed(columns[column]))
                yield indices, list(zip(*columns, strict=True))

    def _people_in(self, indices: Sequence[int], rows: list[Row]) -> Batch:
        """Any text is a mark here, so a total or a second header would not betray itself."""
        lines = list(map("".join, rows))
        text, heading = "\n".join(lines).casefold(), self._layout.names[self._columns[0]].casefold()
        if all(all_trimmed(lines)) and heading not in text and not _MAY_BE_NO_PERSON.search(text):
            return indices, rows
        kept = {}
        for index, row in zip(indices, rows, strict=True):
            reason = self._stream.excuse(row)
            if reason is None or (reason == TOTAL and not _is_a_total(row)):
                kept[index] = row
            else:
                self._stream.left_out.add(reason, [index])
        return list(kept), list(kept.values())

    def _digits(self, column: int, indices: Sequence[int], cells: Sequence[str]) -> tuple[str, ...]:
        absent = {""}
        distinct = set(cells) - absent
        if NO_VALUE in distinct:
            problem = f"{shown(NO_VALUE)} is neither filled nor blank; correct it"
            raise self._layout.cell_error(indices[cells.index(NO_VALUE)], column, problem)
        # Most record numbers have such a digit, and no word that we know for no has.
        words = distinct if self._no_has_digits else filterfalse(_DIGIT_BUT_ZERO.search, distinct)
        for cell in words:
            word, says_no = self._marks.word(cell), self._marks.meaning(cell) is False
            if self._marks.is_own(word):
                if says_no:
                    absent.add(cell)
            elif says_no or word in NOT_KNOWN:
                self._doubtful[column, cell] += cells.count(cell)
                self._first_rows.setdefault((column, cell), indices[cells.index(cell)])
        if not absent.isdisjoint(cells):
            self._gapped.add(column)
        return tuple(["0" if cell in absent else "1" for cell in cells])

    def verdict(self) -> Iterator[str]:
        """Raises InputError where such a word is the only way in which a column could say no."""
        for (column, cell), index in sorted(self._first_rows.items(), key=lambda item: item[1]):
            # One record may be numbered 0.
            if column not in self._gapped and (self._doubtful[column, cell] > 1 or cell != "0"):
                raise self._layout.cell_error(
                    index,
                    column,
                    f"no cell here is blank, so {shown(cell)} may mean not on the list; add ",
                    Option("no", [cell]),
                    " if it does, and otherwise ",
                    Option("yes", [cell]),
                )
        if words := sorted({cell for _, cell in self._doubtful}):
            yield (
                f"Cells with {quoted(words)} were read as on the list, like any that is filled."
                " If they mean that someone is not, give them with the no option."
            )
        if full := [column for column in self._columns if column not in self._gapped]:
            yield (
                f"Every cell in {self._layout.quoted(full)} is filled. Check that none means not"
                " on the list."
            )


def _is_a_total(row: Row) -> bool:
    label, *rest = filter(None, map(folded, row))
    return is_total_label(label) and all(re.fullmatch(r"[\d,. ]+", cell) for cell in rest)
