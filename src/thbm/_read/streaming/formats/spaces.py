"""Text whose cells are separated by spaces.

A blank cell leaves no trace between runs of spaces, and a value may have a space in it. So a row of
the wrong width is refused, never made to fit: one way of splitting must suit the whole table.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

from thbm._base.errors import InputError
from thbm._read.streaming.formats.likeness import could_name_rows
from thbm._read.streaming.formats.quotes import unparsed
from thbm._read.streaming.sheet import Row
from thbm._read.streaming.values import Marks, count_filled, is_total_label, pattern_digits

_MOST_TITLE_LINES = 10
_MOST_NOTE_LINES = 3
_SAMPLE_LINES = 200
_MARKS = Marks((), ())


class _Line(NamedTuple):
    number: int
    text: str
    words: Row  # between runs of spaces, with quotation marks honoured
    is_apart: bool  # among the few lines after an empty one

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith("#") and not "".join(self.words[:1]).strip("#")


_Split = Callable[[_Line], Row]


class SpacedTable:
    def __init__(self, lines: list[_Line], split: _Split, width: int) -> None:
        """The first of the lines is the header, if there is one."""
        self._top, self._split, self.width = lines[0].number, split, width
        self.header = split(lines[0])
        fitting = [(line, row) for line in lines[1:] if len(row := split(line)) == width]
        self.rows = [row for _, row in fitting]
        inner = [(line, row) for line, row in fitting if not line.is_apart] or fitting
        self._words = {word for _, row in inner for word in row}
        self._bottom = max((line.number for line, _ in inner), default=0)
        self.misfits = sum(self._row_of(line) is None for line in lines[1:])

    def read(self, name: str, texts: Iterable[str], pads: bool) -> Iterator[Row]:
        """`pads` lets a row end early, if what it lacks is no mark."""
        marked = [at for row in self.rows for at, cell in enumerate(row) if _MARKS.meaning(cell)]
        fewest = max(marked, default=0) + 1 if pads else self.width
        for line in _lines(name, texts):
            row = self._row_of(line)
            if row is None and (not fewest <= len(line.words) < self.width or "  " in line.text):
                raise InputError(
                    f"{name}, row {line.number}: cannot tell how its spaces divide it into"
                    f" {self.width} cells; fill in any blank, and put quotation marks around any"
                    " value with a space in it, or save the file as CSV"
                )
            yield line.words if row is None else row

    def _row_of(self, line: _Line) -> Row | None:
        """Titles and notes come as one cell. None for what may be data but does not fit."""
        if not line.words:
            return []
        if line.number == self._top:
            return self.header
        is_below = line.is_apart and line.number > self._bottom
        is_note = is_below and not any(map(self.is_value, line.words[-2:]))
        if line.number > self._top and not line.is_comment:
            cells = self._split(line)
            if len(cells) == self.width and not (is_note and line.words[0].endswith(":")):
                return cells
            if is_total_label(line.words[0]) or line.words == self.header:
                return line.words
            if not is_note:
                return None
        return [" ".join(line.words)]

    def is_value(self, word: str) -> bool:
        return word in self._words or word.isdigit()


def find_table(head: str, *, given: bool) -> SpacedTable | None:
    """The one that the fewest lines misfit. Unless spaces are `given`, most lines must fit it."""
    sample: list[_Line] = []
    # The head may end inside a line, or inside a quoted cell.
    with suppress(InputError):
        sample.extend(islice(_lines("", re.findall(r".*\n|.+", head)), _SAMPLE_LINES))
    lines = [line for line in sample if line.words and not line.is_comment]
    if all(len(line.words) == 1 for line in lines):
        return None
    fewest = 1 if given else max(1, sum(not line.is_apart for line in lines) // 2)
    tables = [table for table in _tables(lines) if len(table.rows) >= fewest]
    table = min(tables, key=_rank, default=None)
    return None if table is None or (not given and _is_patterns(table, sample)) else table


def _rank(table: SpacedTable) -> tuple[int, int, int]:
    return table.misfits, -sum(map(count_filled, table.rows)), table.width - len(table.header)


def _tables(lines: list[_Line]) -> Iterator[SpacedTable]:
    for titles, first in enumerate(lines[: _MOST_TITLE_LINES + 1]):
        for split, width in _splittings(lines[titles:]):
            if width < 2:
                continue
            table = SpacedTable(lines[titles:], split, width)
            # Only a true header may have titles, or those might be the header and some data.
            if titles and any(map(table.is_value, filter(None, first.words))):
                continue
            if len(table.header) == width or could_name_rows(table.header, table.rows):
                yield table
        values = [word.isdigit() or _MARKS.meaning(word) is not None for word in first.words]
        if 2 * sum(values) > len(values):
            return


def _lines(name: str, texts: Iterable[str]) -> Iterator[_Line]:
    consumed: list[str] = []

    def stripped() -> Iterator[str]:
        for text in texts:
            consumed.append(text)
            yield text.replace("\t", " ").strip() + "\n"

    reader = csv.reader(stripped(), delimiter=" ", skipinitialspace=True, strict=True)
    apart_until = 0
    try:
        for number, words in enumerate(reader, start=1):
            if not words:
                apart_until = number + _MOST_NOTE_LINES
            yield _Line(number, "".join(consumed).rstrip("\r\n"), words, number <= apart_until)
            consumed.clear()
    except csv.Error as error:
        raise unparsed(name, reader.line_num, error) from None


def _splittings(lines: list[_Line]) -> Iterator[tuple[_Split, int]]:
    """Each with the width that it gives the table."""
    header = lines[0]
    for split in (_at_runs, _at_each_space):
        width = len(split(header))
        if width <= len(header.words) + 1:
            yield split, width
            # R writes no heading over its row names.
            yield split, width + 1
    yield from _aligned_splittings(lines)


def _aligned_splittings(lines: list[_Line]) -> Iterator[tuple[_Split, int]]:
    header = lines[0]
    notes = [line for line in lines[-_MOST_NOTE_LINES:] if line.is_apart and line is not header]
    table = [line for line in lines if line not in notes]
    texts = [line.text.expandtabs() for line in table]
    # A program that quotes its cells has said where they end.
    if any('"' in text for text in texts):
        return
    used = sorted({at for text in texts for at, mark in enumerate(text) if mark != " "})
    # Only the wider gap tells a heading of two words from two headings.
    for gap in (1, 2):
        cuts = [left + 1 for left, right in pairwise(used) if right - left > gap]
        headings, *rows = (_at_cuts(cuts, line) for line in table)
        are_used = all(headings[1:]) and all(map(any, zip(*rows, strict=True)))
        # Columns that run together would show as a wide gap inside a cell.
        if are_used and not any("  " in cell for row in (headings, *rows) for cell in row):
            yield partial(_at_cuts, cuts), len(headings)


def _at_runs(line: _Line) -> Row:
    return line.words


def _at_each_space(line: _Line) -> Row:
    """As a CSV writer separates cells, with nothing for a blank."""
    try:
        return next(csv.reader([line.text], delimiter=" "), [])
    except csv.Error:
        return []


def _at_cuts(cuts: list[int], line: _Line) -> Row:
    """At the positions where every line has a space, between aligned columns."""
    text = line.text.expandtabs()
    if any(text[cut : cut + 1].strip() for cut in cuts):
        return []
    return [text[start:end].strip() for start, end in pairwise([0, *cuts, len(text)])]


def _is_patterns(table: SpacedTable, sample: list[_Line]) -> bool:
    """1 0 1 is a way to write one pattern, unless a header or a comment names each digit."""
    names = table.header
    if pattern_digits(" ".join(names)):
        comments = [line.words[1:] for line in sample if line.is_comment]
        names = comments[-1] if comments else []
    return len(names) != table.width and all(pattern_digits(" ".join(row)) for row in table.rows)
