"""The counts of people by their pattern of membership in the lists."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from thbm._base.blocks import Block, Bullets, Heading, to_html, to_text
from thbm._base.cells import cells, default_lists, list_names
from thbm._base.errors import InputError, Option, shown
from thbm._base.keys import WHOLE, Values
from thbm._base.list_choice import choose_lists
from thbm._base.words import level_words, on_no_list, quoted
from thbm._data import stored
from thbm._data.counts import checked_counts, in_cell_order
from thbm._data.printed_table import count_blocks
from thbm._data.relinking import check_room, checked_rate, relinked_counts

if TYPE_CHECKING:
    from thbm._read.steps import Counted

_MISSING: Any = None
_THREE_LISTS = default_lists(3)


@dataclass(frozen=True, init=False, repr=False)
class Table:
    """How many people have each pattern of membership in 2 to 12 lists.

    The constructor takes three lists, and `from_counts` any number.

    Parameters
    ----------
    x111, x110, x101, x011, x100, x010, x001 : int
        Digit l of the name is 1 if list l has these people: ``x101`` counts those on the first
        and third lists but not the second. Cells go by keyword, because tools differ in their
        order. The total must be from 1 to 10^12.
    lists : three names, optional

    Attributes
    ----------
    counts : tuple of int
        In the order of `cells`: for three lists, 111, 110, 101, 011, 100, 010, 001.
    lists : tuple of str
    notes : tuple of str
        For a table that was read: the columns used, the rows left out, and any notices.

    Examples
    --------
    >>> table = Table(x111=10, x110=2, x101=12, x011=4, x100=5, x010=2, x001=5,
    ...               lists=("V", "D", "PA"))
    >>> table.observed
    40
    >>> table.reorder(["PA", "V", "D"]).counts
    (10, 12, 4, 2, 5, 5, 2)
    """

    counts: tuple[int, ...]
    lists: tuple[str, ...]
    notes: tuple[str, ...] = field(default=(), compare=False)
    # The people in the data who are on none of these lists, and so not in the table.
    _left_out = 0
    # What the reader found that may make the table wrong. Every estimate prints these.
    _doubts: ClassVar[tuple[str, ...]] = ()

    def __init__(
        self,
        *,
        x111: int = _MISSING,
        x110: int = _MISSING,
        x101: int = _MISSING,
        x011: int = _MISSING,
        x100: int = _MISSING,
        x010: int = _MISSING,
        x001: int = _MISSING,
        lists: Iterable[str] = _THREE_LISTS,
    ) -> None:
        object.__setattr__(
            self, "counts", checked_counts((x111, x110, x101, x011, x100, x010, x001))
        )
        object.__setattr__(self, "lists", list_names(lists, 3))

    @staticmethod
    def from_counts(
        counts: Mapping[str, int] | Iterable[int], lists: Iterable[str] | None = None
    ) -> Table:
        """A table of 2 to 12 lists.

        Parameters
        ----------
        counts : dict or sequence
            People by cell, where an absent cell is 0; or all 2^k - 1 counts in the order of
            `thbm.cells`.
        lists : names, optional

        Examples
        --------
        >>> Table.from_counts({"11": 40, "10": 110, "01": 60}, lists=["a", "b"]).list_totals
        {'a': 150, 'b': 100}
        """
        return table_from_counts(in_cell_order(counts), lists)

    @staticmethod
    def from_records(
        records: object,
        lists: Sequence[str] | None = None,
        *,
        count: str | Literal[False] | None = None,
        pattern: str | None = None,
        identifier: str | None = None,
        list_column: str | None = None,
        filled: bool = False,
        yes: Iterable[object] = (),
        no: Iterable[object] = (),
    ) -> Table:
        """Counts the people in a pandas, polars or pyarrow frame, a dict of columns or an array.

        The options and the shapes are those of `read`. A missing value counts as a blank cell, and
        messages number the rows from 0. Unless there are exactly three columns of marks, name the
        lists or give ``lists="all"``. For an array, k names label its columns in order; fewer pick
        or merge them as ``"L1"``, ``"L2"`` and so on.

        Examples
        --------
        >>> Table.from_records({"a": [1, 1, 0], "b": [1, 1, 0], "c": [0, 0, 1]}).counts
        (0, 2, 0, 0, 0, 0, 1)
        >>> Table.from_records([[1, 1], [1, 0], [1, 0], [0, 1]], lists="all").counts
        (1, 2, 1)
        """
        from thbm._read.steps import count_frame

        counted = count_frame(
            records,
            lists=lists,
            count=count,
            pattern=pattern,
            identifier=identifier,
            list_column=list_column,
            filled=filled,
            yes=yes,
            no=no,
        )
        return table_of(counted)

    @staticmethod
    def from_ids(
        identifiers: Mapping[str, Iterable[object]], lists: Sequence[str] | None = None
    ) -> Table:
        """Matches lists of identifiers, as text: 7 is ``"7"``, and ``"007"`` is someone else.

        Each of 2 to 12 keys is a list, unless `lists` picks, orders or merges them, as in
        ``["V", "D", "P+A"]``.

        Examples
        --------
        >>> Table.from_ids({"a": [1, 2, 3], "b": [2, 3], "c": [3, 4]}).counts
        (1, 1, 0, 0, 1, 0, 1)
        """
        from thbm._read.steps import count_identifiers

        return table_of(count_identifiers(identifiers, lists))

    @property
    def cells(self) -> tuple[str, ...]:
        """The pattern of each of `counts`."""
        return cells(len(self.lists))

    @property
    def observed(self) -> int:
        """The number of people on at least one list."""
        return sum(self.counts)

    @property
    def list_totals(self) -> dict[str, int]:
        """The number of people on each list."""
        by_cell = occupied(self)
        return {
            name: sum(count for cell, count in by_cell.items() if cell[digit] == "1")
            for digit, name in enumerate(self.lists)
        }

    def reorder(self, lists: Iterable[str]) -> Table:
        """The same people, with the lists in another order."""
        order = list_names(lists, len(self.lists))
        if set(order) != set(self.lists):
            raise InputError(
                Option("lists"), f" must be {shown(self.lists)} in some order, not {shown(order)}"
            )
        return self._merged({name: [self.lists.index(name)] for name in order})

    def select(self, lists: Iterable[str]) -> Table:
        """Picks, orders and merges lists: ``"c+d"`` has everyone who is on either.

        People on none of the chosen lists leave the table, and a note counts them.

        Examples
        --------
        >>> table = Table.from_counts({"1100": 5, "0110": 3, "1001": 2}, ["a", "b", "c", "d"])
        >>> table.select(["b", "c+d"]).counts
        (3, 5, 2)
        """
        return self._merged(choose_lists(list_names(lists), self.lists, "the table", "lists"))

    def relinked(self, *, missed: float = 0.0, false: float = 0.0) -> Table:
        """The table as it would be without wrong links between records. Each list keeps its total.

        Parameters
        ----------
        missed : float
            The share of the true links that were not made, so that one person counts as two.
        false : float
            The share of the links made that join different people.

        Raises
        ------
        InputError
            If too few people are on one list alone for so many links to have been missed.

        Examples
        --------
        >>> Table.from_counts([95, 105, 205]).relinked(missed=0.05).counts
        (100, 100, 200)
        """
        rates = {"missed": checked_rate("missed", missed), "false": checked_rate("false", false)}
        counts, unplaced = relinked_counts(self.counts, **rates)
        check_room(self.counts, unplaced=unplaced, **rates)
        notes = [
            f"The counts are corrected as if {level_words(rate)} of the links were {kind}."
            for kind, rate in rates.items()
            if rate
        ]
        notes = [*self.notes, *notes]
        return table_from_counts(counts, self.lists, notes, self._left_out, self._doubts)

    def _merged(self, digits_of: Mapping[str, Sequence[int]]) -> Table:
        people: Counter[str] = Counter()
        for cell, count in occupied(self).items():
            people["".join(max(cell[d] for d in digits) for digits in digits_of.values())] += count
        notes = list(self.notes)
        if left_out := people["0" * len(digits_of)]:
            if left_out == self.observed:
                raise InputError(f"nobody is on any of the lists {quoted(list(digits_of))}")
            notes.append(on_no_list(left_out, len(digits_of)))
        counts = [people[cell] for cell in cells(len(digits_of))]
        return table_from_counts(counts, digits_of, notes, self._left_out + left_out, self._doubts)

    def to_dict(self) -> dict[str, Any]:
        """The table as JSON-ready data."""
        rare = {"doubts": list(self._doubts), "left_out": self._left_out}
        return {
            "lists": list(self.lists),
            "cells": list(self.cells),
            "counts": list(self.counts),
            "notes": list(self.notes),
        } | {name: value for name, value in rare.items() if value}

    def __repr__(self) -> str:
        if len(self.lists) != 3:
            return f"Table.from_counts({occupied(self)}, lists={self.lists!r})"
        named = ", ".join(f"x{cell}={n}" for cell, n in zip(self.cells, self.counts, strict=True))
        return f"Table({named}, lists={self.lists!r})"

    def __str__(self) -> str:
        return to_text(table_blocks(self))

    def _repr_html_(self) -> str:
        return to_html(table_blocks(self))


def table_from_counts(
    counts: Iterable[int],
    lists: Iterable[str] | None = None,
    notes: Iterable[str] = (),
    left_out: int = 0,
    doubts: Iterable[str] = (),
) -> Table:
    checked = checked_counts(list(counts))
    count = len(checked).bit_length()
    names = default_lists(count) if lists is None else list_names(lists, count)
    table = object.__new__(Table)
    vars(table).update(counts=checked, lists=names, notes=tuple(map(str, notes)))
    if left_out:
        vars(table).update(_left_out=left_out)
    if doubts := tuple(map(str, doubts)):
        vars(table).update(_doubts=doubts)
    return table


def table_of(counted: Counted, key: Values = WHOLE) -> Table:
    """The notes of strata stand once, on their dict. The doubts go with each table."""
    notes = counted.notes if key == WHOLE else ()
    counts, unlisted = counted.counts[key], counted.unlisted[key]
    return table_from_counts(counts, counted.lists, notes, unlisted, counted.doubts)


def people_known(table: Table) -> int:
    """Those observed, and those whom only the lists that were left out have."""
    return table.observed + table._left_out


def doubts_of(tables: Iterable[Table]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(doubt for table in tables for doubt in table._doubts))


def doubt_blocks(table: Table) -> list[Block]:
    return [Heading("Doubts about the data"), Bullets(table._doubts)] if table._doubts else []


def occupied(table: Table) -> dict[str, int]:
    return {cell: count for cell, count in zip(table.cells, table.counts, strict=True) if count}


def stored_table(_name: str, data: object) -> Table:
    """By its own `cells`, so that the counts may stand in any order."""
    texts = stored.several(stored.text)
    values = stored.entries(
        data,
        {"lists": texts, "counts": stored.several(stored.setting)},
        {"cells": texts, "notes": texts, "doubts": texts, "left_out": stored.natural},
    )
    order, counts = cells(len(values["lists"])), values["counts"]
    given = values.get("cells", order)
    whole = sorted(given) == sorted(order) and len(counts) == len(order)
    stored.insist(whole, "the table must have one count for each of its cells")
    by_cell = dict(zip(given, counts, strict=True))
    rest = {name: values[name] for name in ("notes", "left_out", "doubts") if name in values}
    return table_from_counts([by_cell[cell] for cell in order], values["lists"], **rest)


def checked_table(table: object) -> Table:
    if isinstance(table, Mapping) and any(isinstance(each, Table) for each in table.values()):
        raise InputError("expected one thbm.Table, not several; for strata, use thbm.fit_strata")
    if not isinstance(table, Table):
        raise InputError(
            f"expected a thbm.Table, not {shown(table)}; make one with"
            " Table(x111=..., x110=..., ...), Table.from_counts or thbm.datasets.load(name)"
        )
    return table


def table_blocks(table: Table) -> list[Block]:
    by_cell = dict(zip(table.cells, table.counts, strict=True))
    return [*count_blocks(by_cell, table.list_totals), Bullets(table.notes)]
