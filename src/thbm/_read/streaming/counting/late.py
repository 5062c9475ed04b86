"""In a long, sorted file of ticks, a list's column may be blank all through the sample."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from operator import itemgetter

from thbm._base.names import trimmed
from thbm._read.streaming.counting.stream import Stream
from thbm._read.streaming.layout.columns import Layout
from thbm._read.streaming.sheet import Row
from thbm._read.streaming.values import count_filled, is_empty


class NewEvidence(Exception):
    """A column that had been blank has values after all, so the shape must be worked out again."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows


class BlankColumns:
    """Watches each until its first values, and raises NewEvidence if they could make it a list."""

    def __init__(
        self, stream: Stream, columns: Iterable[int], matters: Callable[[int, str], bool]
    ) -> None:
        self._stream, self._matters = stream, matters
        self._watch(columns)

    def _watch(self, columns: Iterable[int]) -> None:
        self._columns = sorted(columns)
        self._others = sorted(set(range(len(self._stream.layout.names))).difference(self._columns))

    def _are_blank(self, rows: list[Row]) -> bool:
        """Looks at these columns or at the others, whichever are fewer."""
        if len(self._columns) <= len(self._others):
            return not any(any(map(itemgetter(column), rows)) for column in self._columns)
        elsewhere = sum(count_filled([row[column] for row in rows]) for column in self._others)
        return sum(map(count_filled, rows)) == elsewhere

    def check(self, rows: list[Row]) -> None:
        if self._are_blank(rows):
            return
        # One column twice, so that even a single one gives a tuple.
        cells_of, filled = itemgetter(*self._columns, self._columns[0]), set()
        for row in rows:
            late = [c for c in compress(self._columns, cells_of(row)) if trimmed(row[c])]
            if late and self._stream.excuse(row) is None:
                if any(self._matters(column, row[column]) for column in late):
                    raise NewEvidence(rows)
                filled.update(late)
        self._watch(set(self._columns) - filled)


def look_further_down(layout: Layout) -> None:
    """Raises NewEvidence with the first rows that fill each of the blank columns, if any do."""
    blank, found = layout.blank_columns(), []
    if layout.whole:
        return
    for first, batch in layout.data_batches():
        if not blank:
            break
        rows = [layout.padded(index, row) for index, row in enumerate(batch, first)]
        columns = list(zip(*rows, strict=True))
        late = {column for column in blank if not is_empty(columns[column])}
        found += [row for row in rows if late and not is_empty([row[c] for c in late])]
        blank = [column for column in blank if column not in late]
    if found:
        raise NewEvidence(found)
