"""Text whose cells are separated by spaces.

A blank cell leaves no trace between runs of spaces, and a value may have a space in it. So a row of
the wrong width is refused, never made to fit: one way of splitting must suit the whole table.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice, pairwise
from operator import itemgetter

from thbm._base.errors import InputError
from thbm._base.names import folded
from thbm._read.formats.quotes import checked_pieces, packed_at_once, unparsed
from thbm._read.header import could_name_rows, usual_width
from thbm._read.options import Options
from thbm._read.sheet import CELL_END, ROW_END, Row, count_filled
from thbm._read.values import has_digit, pattern_digits
from thbm._read.words import IDENTIFIER, SOURCES, Marks, is_called, is_tally, is_total_label

_MOST_TITLE_LINES = 50
_MOST_NOTE_LINES = 3
_SAMPLE_LINES = 200
_MARKS = Marks()
_ALL_BUT_ENDS = bytes(range(ord(ROW_END) + 1, 256))

# From lines to rows.
_Split = Callable[[Iterable[str]], Iterator[Row]]


class SpacedTable:
    """One way to split a file, and how well it suits the first rows."""

    def __init__(self, split: _Split, sample: list[Row], top: int, width: int, given: bool) -> None:
        """Row `top` is any header. If spaces are `given`, a row may end early after its marks."""
        self._split, self.top, self.width = split, top, width
        self.header = [cell.strip() for cell in sample[top]]
        self._may_end_early = given and len(self.header) == width and split is _at_runs
        self.rows = [
            [cell.strip() for cell in row]
            for row in sample[top + 1 :]
            if (len(row) == width or (self._may_end_early and 0 < len(row) < width))
            and not _is_comment(row)
        ]
        data = [row for row in self.rows if row != self.header and not row[0].endswith(":")]
        usual = usual_width(data)
        # The last may be a note.
        full = [row for row in data if len(row) >= usual]
        self._words = set(" ".join(chain.from_iterable(full[:-1] or full)).split())
        marked = [at for row in self.rows for at, cell in enumerate(row) if _MARKS.meaning(cell)]
        self._fewest = max(marked, default=0) + 1 if self._may_end_early else width
        self.misfits = list(self._fitted(sample)).count(None)

    def pieces(self, name: str, chunks: Iterator[str]) -> Iterator[str]:
        """Packed."""
        done = 0

        def rows(texts: Iterable[str]) -> Iterator[Row]:
            nonlocal done
            lines = chain.from_iterable(map(io.StringIO, texts))
            for row in self._fitted(self._split(lines), done):
                done += 1
                if row is None:
                    raise InputError(
                        f"{name}, row {done}: cannot tell how its spaces divide it into"
                        f" {self.width} cells; fill in any blank, and put quotation marks around"
                        " any value with a space in it, or save the file as CSV"
                    )
                yield row

        try:
            for chunk in chunks:
                if done and (piece := self._if_regular(chunk)):
                    done += chunk.count("\n")
                    yield piece
                else:
                    # A quoted cell may run on into the next chunk.
                    is_open = chunk.count('"') % 2
                    texts = chain([chunk], chunks) if is_open else [chunk]
                    yield from checked_pieces(name, rows(texts), " ", done)
        except csv.Error as error:
            raise unparsed(name, done + 1, error) from None

    def _if_regular(self, chunk: str) -> str | None:
        """Packed at a stroke, if every line has as many words as the table has columns."""
        if "\t" in chunk or any(sign in chunk and f"{sign} " in chunk for sign in "#:*"):
            return None
        tidy = chunk
        if self._split is not _at_each:
            while "  " in tidy:
                tidy = tidy.replace("  ", " ")
            tidy = tidy.replace(" \n", "\n").replace("\n ", "\n").lstrip(" ")
        # Tidying must not have changed a quoted cell.
        if (piece := packed_at_once(tidy, " ")) is None or (" " in piece and tidy != chunk):
            return None
        ends = (CELL_END * (self.width - 1) + ROW_END) * chunk.count("\n")
        return piece if piece.encode().translate(None, _ALL_BUT_ENDS) == ends.encode() else None

    def is_value(self, word: str) -> bool:
        return word in self._words or word.isdigit()

    def is_several_columns(self, options: Options) -> bool:
        """In a file of one list, "id age" heads two columns, but "id number" or "full name" one."""
        first, *rest = map(folded, self.header)
        if options.identifier is not None:
            return folded(options.identifier) in (first, *rest)
        numbered = any(re.fullmatch(r"number|n[or]\.?|code", word) for word in rest)
        tells_apart = 2 * len({row[0] for row in self.rows}) > len(self.rows)
        return (
            is_called(first, IDENTIFIER) and not has_digit(first) and tells_apart and not numbered
        )

    def _fitted(self, rows: Iterable[Row], first: int = 0) -> Iterator[Row | None]:
        """Titles and notes come as one cell. None for what may be data but does not fit."""
        rows, width, is_apart = iter(rows), self.width, False
        if first == 0:
            yield from ([" ".join(row)] for row in islice(rows, self.top))
            yield from islice(rows, 1)
        for row in rows:
            if len(row) == width and not is_apart and row[0] != "#":
                yield row
                continue
            words = " ".join(row).split()
            is_headed = bool(words) and (words[0].endswith(":") or not words[0].strip("*"))
            is_set_off = is_apart or (len(row) == 1 and self._may_end_early)
            is_note = is_set_off and not any(map(self.is_value, words[-2:]))
            if len(row) == width:
                # A note may by chance have as many words as the table has columns.
                is_data = any(self.is_value(word) or has_digit(word) for word in words)
                is_note &= width > 2 and not is_data and words != " ".join(self.header).split()
            if not words:
                is_apart = True
                yield []
            elif is_headed or is_note or _is_comment(row) or is_tally(" ".join(words)):
                yield [" ".join(words)]
            elif self._fewest <= len(row) <= width:
                is_apart = False
                yield row
            else:
                yield words if is_total_label(words[0]) or words == self.header else None


def find_table(head: str, *, given: bool) -> SpacedTable | None:
    """The one that the fewest lines misfit. Unless spaces are `given`, most lines must fit it."""
    lines = re.findall(r".*\n|.+", head)[:_SAMPLE_LINES]
    words = _sample(_at_runs, lines)
    filled = [at for at, row in enumerate(words) if row and not _is_comment(row)]
    if all(len(words[at]) == 1 for at in filled):
        return None
    together = sum(all(words[max(at - _MOST_NOTE_LINES, 0) : at]) for at in filled)
    fewest = 1 if given else max(1, together // 2)
    tables = [table for table in _tables(lines, words, filled, given) if len(table.rows) >= fewest]
    table = min(tables, key=_rank, default=None)
    return None if table is None or (not given and _is_patterns(table, words)) else table


def _rank(table: SpacedTable) -> tuple[int, ...]:
    """The best has few misfits, a header of many names and no numbers, and full rows."""
    is_a_title = any(map(str.isdigit, " ".join(table.header).split()))
    ends_early = any(len(row) < table.width for row in table.rows)
    names, cells = count_filled(table.header), sum(map(count_filled, table.rows))
    unnamed = table.width - len(table.header)
    return table.misfits, is_a_title, -names, ends_early, table.top, unnamed, -cells


def _tables(
    lines: list[str], words: list[Row], filled: list[int], given: bool
) -> Iterator[SpacedTable]:
    samples: dict[_Split, list[Row]] = {_at_runs: words, _at_each: _sample(_at_each, lines)}
    for top in filled[: _MOST_TITLE_LINES + 1]:
        tables = [
            SpacedTable(split, sample, top, width, given)
            for split, sample in samples.items()
            if top < len(sample) and len(sample[top]) <= len(words[top]) + 1
            # R writes no heading over its row names.
            for width in (len(sample[top]), len(sample[top]) + 1)
        ]
        tables += _aligned_tables(lines, words, [at for at in filled if at >= top], given)
        for table in tables:
            # Only a true header may have titles, or those might be the header and some data.
            is_false = words[top] in words[:top] or any(map(table.is_value, words[top]))
            if table.width < 2 or (top != filled[0] and is_false):
                continue
            if len(table.header) == table.width or could_name_rows(table.header, table.rows):
                yield table
        values = sum(word.isdigit() or _MARKS.knows(word) for word in words[top])
        # Neither a row of data nor a lone heading such as "source" is a title.
        if 2 * values > len(words[top]) > 1 or is_called(lines[top], SOURCES):
            return


def _aligned_tables(
    lines: list[str], words: list[Row], filled: list[int], given: bool
) -> Iterator[SpacedTable]:
    notes = [at for at in filled[1:][-_MOST_NOTE_LINES:] if not all(words[:at][-_MOST_NOTE_LINES:])]
    texts = [lines[at].expandtabs().rstrip() for at in filled if at not in notes]
    # A program that quotes its cells has said where they end.
    if any('"' in text for text in texts):
        return
    used = sorted({at for text in texts for at, mark in enumerate(text) if mark != " "})
    # Only the wider gap tells a heading of two words from two headings.
    for gap in (1, 2):
        if cuts := [left + 1 for left, right in pairwise(used) if right - left > gap]:
            split = partial(_at_cuts, cuts)
            headings, *rows = ([cell.strip() for cell in row] for row in split(texts))
            are_used = all(headings[1:]) and all(map(any, zip(*rows, strict=True)))
            # Columns that run together would show as a wide gap inside a cell.
            if are_used and not any("  " in cell for row in (headings, *rows) for cell in row):
                yield SpacedTable(split, list(split(lines)), filled[0], len(headings), given)


def _sample(split: _Split, lines: list[str]) -> list[Row]:
    rows: list[Row] = []
    # The lines may end inside a quoted cell.
    with suppress(csv.Error):
        rows.extend(split(lines))
    return rows


def _at_runs(lines: Iterable[str]) -> Iterator[Row]:
    stripped = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(stripped, delimiter=" ", skipinitialspace=True, strict=True)


def _at_each(lines: Iterable[str]) -> Iterator[Row]:
    """As a CSV writer separates cells, with nothing for a blank."""
    return csv.reader(lines, delimiter=" ", strict=True)


def _at_cuts(cuts: Sequence[int], lines: Iterable[str]) -> Iterator[Row]:
    """At the positions where the first lines all have a space; or failing that, between words."""
    cells_of = itemgetter(*(slice(*ends) for ends in pairwise([0, *cuts, None])))
    gaps_of, spaces = itemgetter(*cuts), itemgetter(*cuts)(" " * (cuts[-1] + 1))
    for line in lines:
        text = line.expandtabs().rstrip().ljust(cuts[-1] + 1)
        yield cells_of(text) if gaps_of(text) == spaces and not text.isspace() else text.split()


def _is_comment(row: Row) -> bool:
    return re.match(r"\s*#+(\s|$)", " ".join(row[:2])) is not None


def _is_patterns(table: SpacedTable, words: list[Row]) -> bool:
    """1 0 1 is a way to write one pattern, unless a header or a comment names each digit."""
    names: Row = table.header
    if pattern_digits(" ".join(names)):
        comments = [row[1:] for row in words if _is_comment(row)]
        names = comments[-1] if comments else []
    return len(names) != table.width and all(pattern_digits(" ".join(row)) for row in table.rows)
