"""Remembers what cells meant, so that a batch of rows can be looked up in C."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress, count, repeat
from operator import itemgetter
from typing import Generic, TypeVar

from thbm._read.streaming.sheet import Row

_Value = TypeVar("_Value")


class Memory(Generic[_Value]):
    """What the cells in some columns have meant. With no columns, each row means `default`."""

    def __init__(self, columns: Sequence[int | None], default: _Value) -> None:
        present = [column for column in columns if column is not None]
        self._cells_of = itemgetter(*present) if present else None
        self._default = default
        self._known: dict[object, _Value] = {}
        self._repeats: Counter[object] = Counter()  # has exactly the keys of `_known`

    def learn(self, row: Row, value: _Value) -> None:
        if self._cells_of:
            cells = self._cells_of(row)
            self._known[cells] = value
            self._repeats.setdefault(cells, 0)

    def knows(self, rows: list[Row]) -> Iterator[bool]:
        """Lazy, so that what one row teaches holds for the next."""
        if self._cells_of is None:
            return repeat(True, len(rows))
        return map(self._known.__contains__, map(self._cells_of, rows))

    def recall(self, rows: list[Row]) -> list[_Value]:
        """Raises KeyError at cells that are new."""
        if self._cells_of is None:
            return [self._default] * len(rows)
        return list(map(self._known.__getitem__, map(self._cells_of, rows)))

    def tally(self, rows: list[Row]) -> list[int]:
        """Counts the rows whose cells are known, for `forget`. Gives the positions of the rest."""
        assert self._cells_of
        self._repeats.update(map(self._cells_of, rows))
        # Keys that are new stand last.
        new = {self._repeats.popitem()[0] for _ in range(len(self._repeats) - len(self._known))}
        if not new:
            return []
        return list(compress(count(), map(new.__contains__, map(self._cells_of, rows))))

    def forget(self) -> list[tuple[_Value, int]]:
        """Gives each meaning that was tallied, with its number of rows."""
        tallied = [(self._known[cells], rows) for cells, rows in self._repeats.items() if rows]
        self._known, self._repeats = {}, Counter()
        return tallied

    def __len__(self) -> int:
        return len(self._known)
