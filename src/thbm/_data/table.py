"""The counts of people by their pattern of membership in the lists."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NoReturn

from thbm._base.blocks import Block, Bullets, headed_bullets, to_html, to_text
from thbm._base.cells import cells, default_lists, list_names
from thbm._base.errors import InputError, Option, shown
from thbm._base.keys import WHOLE, Values, label
from thbm._base.list_choice import choose_lists
from thbm._base.ranges import Count, Range, checked_range, limits_of
from thbm._base.words import level_words, on_no_list, quoted
from thbm._data import stored
from thbm._data.counts import checked_counts, in_cell_order
from thbm._data.printed_table import count_blocks
from thbm._data.relinking import check_room, checked_rate, relinked_counts

if TYPE_CHECKING:
    from thbm._data.covariates import Covariates
    from thbm._read.steps import Counted

_Given = int | tuple[int, int]
_MISSING: Any = None
_THREE_LISTS = default_lists(3)


class NobodyChosenError(InputError):
    """The lists that were chosen have nobody on them."""


def _refuse_ranges(table: Table) -> NoReturn:
    cell = next(iter(table.ranges))
    raise InputError(
        f"this needs exact counts, and cell {cell} is known only as {as_given(table)[cell]:,}. To"
        " estimate from ranges, use fit, compare or report, which impute them"
    )


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Table:
    """A table counts the people with each pattern of membership in 2 to 12 lists.

    The constructor takes three lists, and `from_counts` any number.

    Parameters
    ----------
    x111, x110, x101, x011, x100, x010, x001 : int or (low, high)
        The name has a digit for each list, so ``x101`` counts those on the first and third lists
        but not the second. Cells go by keyword, because tools differ in their order. The total must
        be from 1 to 10^12. A pair is a count known only as a range.
    lists : three names, optional

    Attributes
    ----------
    counts : tuple of int
        They are in the order of `cells`, which for three lists is 111, 110, 101, 011, 100, 010,
        001. A table with `ranges` has no `counts`, `observed` or `list_totals`, and raises
        InputError for them. In the table of a result, they hold the mean of what was imputed.
    lists : tuple of str
    notes : tuple of str
        If the table was read from data, they give the columns used, the rows left out and any
        notices.
    covariates : tuple of str
        Every fit of this table adjusts for these columns, which come from
        ``read(..., covariates=...)``. The table of a result has their names and not their values,
        so it cannot be fitted again.

    Examples
    --------
    >>> table = thbm.Table(x111=10, x110=2, x101=12, x011=4, x100=5, x010=2, x001=5,
    ...                    lists=("V", "D", "PA"))
    >>> table.observed
    40
    >>> table.reorder(["PA", "V", "D"]).counts
    (10, 12, 4, 2, 5, 5, 2)
    """

    # A table with ranges is made without counts, so that nothing can take a guess for them.
    counts: tuple[int, ...] = cached_property(_refuse_ranges)  # type: ignore[assignment]
    lists: tuple[str, ...] = _THREE_LISTS
    notes: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    _records: Covariates | None = None
    # The people in the data who are on none of these lists, and so not in the table.
    _left_out = 0
    # What the reader found that may make the table wrong. Every estimate prints these.
    _doubts: ClassVar[tuple[str, ...]] = ()
    # Every cell's count or range, if any is a range.
    _with_ranges: ClassVar[tuple[Count, ...]] = ()

    def __init__(
        self,
        *,
        x111: _Given = _MISSING,
        x110: _Given = _MISSING,
        x101: _Given = _MISSING,
        x011: _Given = _MISSING,
        x100: _Given = _MISSING,
        x010: _Given = _MISSING,
        x001: _Given = _MISSING,
        lists: Iterable[str] = _THREE_LISTS,
    ) -> None:
        counts = x111, x110, x101, x011, x100, x010, x001
        vars(self).update(vars(table_from_counts(counts, lists)))

    @property
    def _given(self) -> tuple[Count, ...]:
        """The count or the range of each cell."""
        return self._with_ranges or self.counts

    @property
    def ranges(self) -> dict[str, tuple[int, int]]:
        """This dict gives, by cell, the two ends of each count that is known only as a range."""
        pairs = zip(self.cells, self._with_ranges, strict=False)
        return {cell: limits_of(count) for cell, count in pairs if isinstance(count, Range)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table):
            return NotImplemented
        names = "_given", "lists", "covariates", "_records"
        return all(getattr(self, name) == getattr(other, name) for name in names)

    def __hash__(self) -> int:
        return hash((self._given, self.lists))

    @staticmethod
    def from_counts(
        counts: Mapping[str, _Given] | Iterable[_Given], lists: Iterable[str] | None = None
    ) -> Table:
        """Returns a table of 2 to 12 lists, made from the count in each cell.

        Parameters
        ----------
        counts : dict or sequence
            A dict gives the people by cell, and an absent cell is 0. A sequence gives all 2^k - 1
            counts in the order of `thbm.cells`. A count known only as a range is a pair, (low,
            high).
        lists : names, optional

        Examples
        --------
        >>> thbm.Table.from_counts({"11": 40, "10": 110, "01": 60}, lists=["a", "b"]).list_totals
        {'a': 150, 'b': 100}
        >>> thbm.Table.from_counts({"11": (1, 10), "10": 110, "01": 60}).ranges
        {'11': (1, 10)}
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
        suppressed: tuple[int, int] | str | None = None,
    ) -> Table:
        """Returns a table of the people in a data frame, a dict of columns or an array.

        The frame may be from pandas, polars or pyarrow. The options and the shapes are those of
        `read`. A missing value counts as a blank cell, and messages number the rows from 0. With
        more than three columns of marks, name the lists or give ``lists="all"``. For an array, k
        names label its columns in order; fewer pick or merge them as ``"L1"``, ``"L2"`` and so on.

        Examples
        --------
        >>> thbm.Table.from_records({"a": [1, 1, 0], "b": [1, 1, 0], "c": [0, 0, 1]}).counts
        (0, 2, 0, 0, 0, 0, 1)
        >>> thbm.Table.from_records([[1, 1], [1, 0], [1, 0], [0, 1]], lists="all").counts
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
            suppressed=suppressed,
        )
        return table_of(counted)

    @staticmethod
    def from_ids(
        identifiers: Mapping[str, Iterable[object]], lists: Sequence[str] | None = None
    ) -> Table:
        """Returns a table made by matching the identifiers on 2 to 12 lists.

        Identifiers are compared as text, so 7 is ``"7"``, and ``"007"`` is someone else. Each key
        of the dict is a list, unless `lists` picks, orders or merges them, as in
        ``["V", "D", "P+A"]``.

        Examples
        --------
        >>> thbm.Table.from_ids({"a": [1, 2, 3], "b": [2, 3], "c": [3, 4]}).counts
        (1, 1, 0, 0, 1, 0, 1)
        """
        from thbm._read.steps import count_identifiers

        return table_of(count_identifiers(identifiers, lists))

    @property
    def cells(self) -> tuple[str, ...]:
        """These patterns, such as ``"101"``, say which lists each of `counts` is on."""
        return cells(len(self.lists))

    @property
    def observed(self) -> int:
        """This is the number of people on at least one list."""
        return sum(self.counts)

    @property
    def list_totals(self) -> dict[str, int]:
        """This dict gives the number of people on each list."""
        return _by_list(self.lists, occupied(self))

    def reorder(self, lists: Iterable[str]) -> Table:
        """Returns a table of the same people, with the lists in another order.

        >>> thbm.Table.from_counts([40, 110, 60], ["a", "b"]).reorder(["b", "a"]).counts
        (40, 60, 110)
        """
        order = list_names(lists, len(self.lists))
        if set(order) != set(self.lists):
            raise InputError(
                Option("lists"), f" must be {shown(self.lists)} in some order, not {shown(order)}"
            )
        return self._merged({name: [self.lists.index(name)] for name in order})

    def select(self, lists: Iterable[str]) -> Table:
        """Returns a table of the chosen lists, where ``"c+d"`` has everyone who is on c or d.

        People on none of the chosen lists leave the table, and a note counts them.

        Examples
        --------
        >>> table = thbm.Table.from_counts({"1100": 5, "0110": 3, "1001": 2}, ["a", "b", "c", "d"])
        >>> table.select(["b", "c+d"]).counts
        (3, 5, 2)
        """
        return self._merged(choose_lists(list_names(lists), self.lists, "the table", "lists"))

    def relinked(self, *, missed: float = 0.0, false: float = 0.0) -> Table:
        """Returns the table as it would be without wrong links between records.

        Each list keeps its total.

        Parameters
        ----------
        missed : float
            This share of the true links was not made, so that one person counts as two.
        false : float
            This share of the links that were made joins different people.

        Raises
        ------
        InputError
            Too few people are on one list alone for so many links to have been missed.

        Examples
        --------
        >>> thbm.Table.from_counts([95, 105, 205]).relinked(missed=0.05).counts
        (100, 100, 200)
        """
        rates = {"missed": checked_rate("missed", missed), "false": checked_rate("false", false)}
        refuse_covariates(self, "correcting wrong links")
        counts, unplaced = relinked_counts(checked_table(self).counts, **rates)
        check_room(self.counts, unplaced=unplaced, **rates)
        notes = [
            f"The counts are corrected as if {level_words(rate)} of the links were {kind}."
            for kind, rate in rates.items()
            if rate
        ]
        notes = [*self.notes, *notes]
        return table_from_counts(counts, self.lists, notes, self._left_out, self._doubts)

    def _merged(self, digits_of: Mapping[str, Sequence[int]]) -> Table:
        people: dict[str, Count] = defaultdict(int)
        for cell, count in as_given(self).items():
            people["".join(max(cell[d] for d in digits) for digits in digits_of.values())] += count
        notes = list(self.notes)
        if left_out := people["0" * len(digits_of)]:
            if len(people) == 1:
                raise NobodyChosenError(f"nobody is on any of the lists {quoted(list(digits_of))}")
            notes.append(on_no_list(left_out, len(digits_of)))
        counts = [people[cell] for cell in cells(len(digits_of))]
        at_least = self._left_out + limits_of(left_out)[0]
        table = table_from_counts(counts, digits_of, notes, at_least, self._doubts)
        if not self._records:
            return with_covariate_names(table, self.covariates)
        digits = list(digits_of.values())
        return with_records(table, self._records.merge_lists(digits, len(self.lists)))

    def _require_records(self) -> Covariates:
        if self._records is None:
            raise InputError(
                "this table comes from a result, so it lacks each person's values of"
                f" {quoted(self.covariates)}; read the data again"
            )
        return self._records

    def to_dict(self) -> dict[str, Any]:
        """Returns the table as a dict that is ready for JSON. Of any covariates it has only names.

        >>> thbm.Table.from_counts([40, 110, 60]).to_dict()["cells"]
        ['11', '10', '01']
        """
        ranges = {
            cell: {"low": count.low, "high": count.high, "written": count.written}
            for cell, count in as_given(self).items()
            if isinstance(count, Range)
        }
        rare = {"ranges": ranges, "doubts": list(self._doubts), "left_out": self._left_out}
        rare["covariates"] = list(self.covariates)
        return {
            "lists": list(self.lists),
            "cells": list(self.cells),
            "counts": list(map(_known, self._given)),
            "notes": list(self.notes),
        } | {name: value for name, value in rare.items() if value}

    def __repr__(self) -> str:
        if len(self.lists) != 3:
            return f"Table.from_counts({as_given(self)}, lists={self.lists!r})"
        named = ", ".join(f"x{cell}={n!r}" for cell, n in zip(self.cells, self._given, strict=True))
        return f"Table({named}, lists={self.lists!r})"

    def __str__(self) -> str:
        return to_text(table_blocks(self))

    def _repr_html_(self) -> str:
        return to_html(table_blocks(self))


def table_from_counts(
    counts: Iterable[Count | _Given],
    lists: Iterable[str] | None = None,
    notes: Iterable[str] = (),
    left_out: int = 0,
    doubts: Iterable[str] = (),
    place: str = "",
) -> Table:
    checked = checked_counts(list(counts), place)
    count = len(checked).bit_length()
    names = default_lists(count) if lists is None else list_names(lists, count)
    table = object.__new__(Table)
    vars(table).update(lists=names, notes=tuple(map(str, notes)))
    if Range in map(type, checked):
        vars(table).update(_with_ranges=checked)
        checked = tuple(map(_known, checked))  # type: ignore[arg-type]
    if None not in checked:
        vars(table).update(counts=checked)
    if left_out:
        vars(table).update(_left_out=left_out)
    if doubts := tuple(map(str, doubts)):
        vars(table).update(_doubts=doubts)
    return table


def _known(count: Count) -> int | None:
    return count.imputed if isinstance(count, Range) else count


def with_counts(table: Table, counts: Iterable[Count]) -> Table:
    """Returns a table of other counts, with all else that is known of this one."""
    return table_from_counts(counts, table.lists, table.notes, table._left_out, table._doubts)


def with_records(table: Table, records: Covariates) -> Table:
    """Returns the table with these values of covariates, which must be of just its people."""
    other = copy.copy(table)
    vars(other).update(covariates=records.names, _records=records)
    return other


def with_covariate_names(table: Table, names: Sequence[str]) -> Table:
    """Returns the table without anyone's values. With names it cannot be fitted; with none, it is
    bare counts, whose fit is unadjusted."""
    if not (names or table.covariates):
        return table
    other = copy.copy(table)
    vars(other).update(covariates=tuple(names), _records=None)
    return other


def refuse_covariates(table: Table, what: str, remedy: Sequence[str | Option] = ()) -> None:
    if table.covariates:
        raise InputError(
            f"{what} cannot adjust for {quoted(table.covariates)}; read the data without ",
            Option("covariates"),
            *remedy,
        )


def table_of(counted: Counted, key: Values = WHOLE) -> Table:
    """The notes of strata stand once, on their dict. The doubts go with each table."""
    notes = counted.notes if key == WHOLE else ()
    counts, unlisted = counted.counts[key], limits_of(counted.unlisted[key])[0]
    place = "" if key == WHOLE else f"in {shown(label(key))}, "
    return table_from_counts(counts, counted.lists, notes, unlisted, counted.doubts, place)


def fewest_observed(table: Table) -> int:
    """Returns the floor of any population: the people observed, or the low end of their range."""
    return limits_of(sum(table._given))[0]


def doubt_blocks(table: Table) -> list[Block]:
    return headed_bullets("Doubts about the data", table._doubts)


def occupied(table: Table) -> dict[str, int]:
    return {cell: count for cell, count in zip(table.cells, table.counts, strict=True) if count}


def as_given(table: Table) -> dict[str, Count]:
    """Returns the count or the range of each cell that may hold anyone."""
    return {cell: count for cell, count in zip(table.cells, table._given, strict=True) if count}


def given_totals(table: Table) -> dict[str, Count]:
    """Returns the people on each list, as a range where any of its cells is one."""
    return _by_list(table.lists, as_given(table))


def _by_list(lists: Sequence[str], by_cell: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: sum(count for cell, count in by_cell.items() if cell[digit] == "1")
        for digit, name in enumerate(lists)
    }


def _stored_range(name: str, data: object) -> Range:
    ends = {"low": stored.natural, "high": stored.natural}
    found = stored.entries(data, ends, {"written": stored.text})
    count = checked_range(name, (found["low"], found["high"]), found.get("written", ""))
    if not isinstance(count, Range):
        raise InputError(f"{name} must have two different ends")
    return count


def stored_table(_name: str, data: object) -> Table:
    """By its own `cells`, so that the counts may stand in any order."""
    texts = stored.several(stored.text)
    values = stored.entries(
        data,
        {"lists": texts, "counts": stored.several(stored.setting)},
        {"cells": texts, "notes": texts, "doubts": texts, "left_out": stored.natural}
        | {"ranges": stored.named(_stored_range), "covariates": texts},
    )
    order, counts = cells(len(values["lists"])), values["counts"]
    given = values.get("cells", order)
    whole = sorted(given) == sorted(order) and len(counts) == len(order)
    stored.insist(whole, "the table must have one count for each of its cells")
    by_cell = dict(zip(given, counts, strict=True))
    for cell, limits in values.get("ranges", {}).items():
        imputed = stored.natural(f"the count imputed in cell {cell}", by_cell.get(cell))
        stored.insist(limits.low <= imputed <= limits.high, f"cell {cell} is outside its range")
        by_cell[cell] = limits.with_imputed(imputed)
    rest = {name: values[name] for name in ("notes", "left_out", "doubts") if name in values}
    table = table_from_counts([by_cell[cell] for cell in order], values["lists"], **rest)
    return with_covariate_names(table, values.get("covariates", ()))


def checked_table(table: object) -> Table:
    """Refuses anything but one table of exact counts."""
    checked = any_table(table)
    if checked.ranges:
        _refuse_ranges(checked)
    return checked


def any_table(table: object) -> Table:
    """Refuses anything but one table, which may have ranges."""
    if isinstance(table, Mapping) and any(isinstance(each, Table) for each in table.values()):
        raise InputError("expected one thbm.Table, not several; for strata, use thbm.fit_strata")
    if not isinstance(table, Table):
        raise InputError(
            f"expected a thbm.Table, not {shown(table)}; make one from a file or a frame with"
            " thbm.read, or from counts with Table.from_counts"
        )
    return table


def table_blocks(table: Table) -> list[Block]:
    by_cell = dict(zip(table.cells, table._given, strict=True))
    return [*count_blocks(by_cell, given_totals(table)), Bullets(table.notes)]
