"""Checks the counts of one table, in whichever form they are given."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence, Set
from typing import Any

from thbm._base.cells import MOST_PEOPLE, cells, lists_for, refuse_too_many
from thbm._base.errors import InputError, shown, whole_number
from thbm._base.ranges import Count, Range, checked_range, limits_of
from thbm._base.words import in_words

# What to do about a count that was left out. It may not be 0.
IF_HIDDEN = "If it was suppressed, give its range, such as (1, 10), to thbm.Table.from_counts"


def checked_counts(values: Sequence[Any], place: str = "") -> tuple[Count, ...]:
    """A pair (low, high) becomes a `Range`."""
    lists = lists_for(len(values))
    if lists is None:
        raise InputError(
            f"k lists have 2^k - 1 counts, such as 3, 7 or 15, not {len(values):,}; leave out the"
            " people on no list"
        )
    refuse_too_many(lists)
    counts = list(values)
    # Twelve lists have 4,095 cells, and there may be a table for each of many strata.
    if set(map(type, counts)) != {int} or not 0 <= min(counts) <= max(counts) <= MOST_PEOPLE:
        pairs = zip(cells(lists), values, strict=True)
        counts = [_checked_count(f"{place}count x{cell}", value) for cell, value in pairs]
    if not any(counts):
        raise InputError(f"{place}the table is empty: all {in_words(len(counts))} counts are 0")
    fewest, most = limits_of(sum(counts))
    if not fewest:
        raise InputError(
            f"{place}every count may be 0, so the table may hold nobody. Merge it with another, or"
            " start a range at 1 if its count cannot be 0"
        )
    if most > MOST_PEOPLE:
        raise InputError(f"{place}the counts total {sum(counts):,}, above the limit of 10^12")
    return tuple(counts)


def _checked_count(name: str, value: object) -> Count:
    if value is None:
        raise InputError(f"{name} is missing; fill it in. {IF_HIDDEN}")
    if isinstance(value, Range):
        return value
    if isinstance(value, tuple | list):
        return checked_range(name, value)
    return whole_number(name, value, 0, MOST_PEOPLE)


def in_cell_order(counts: Any) -> list[Any]:
    """From a sequence, or from anything with cells for keys, such as a dict or a pandas series."""
    if hasattr(counts, "items"):
        pairs = list(counts.items())
        # A series that was given no labels numbers its values, as a sequence does.
        if not hasattr(counts, "iloc") or [key for key, _ in pairs] != list(range(len(pairs))):
            return _by_key(pairs)
    if isinstance(counts, str | bytes | Set) or not isinstance(counts, Iterable):
        raise InputError(f"counts must be a dict by cell, or a sequence; not {shown(counts)}")
    return list(counts)


def _by_key(pairs: list[tuple[object, Any]]) -> list[Any]:
    by_cell: dict[str, Any] = {}
    for key, count in pairs:
        if not isinstance(key, str) or not re.fullmatch("[xX]?[01]{2,}", key):
            raise InputError(f"{shown(key)} is not a cell; write each as text, such as '101'")
        cell = key.lstrip("xX")
        if "1" not in cell:
            raise InputError(f"cell {cell} is the number to be estimated; leave it out")
        if cell in by_cell:
            raise InputError(f"cell {cell} is given twice")
        by_cell[cell] = count
    if not by_cell:
        raise InputError("the table is empty: it has no cells")
    shortest, longest = min(by_cell, key=len), max(by_cell, key=len)
    if len(shortest) != len(longest):
        raise InputError(f"cells {shortest} and {longest} differ in their number of lists")
    refuse_too_many(len(longest))
    return [by_cell.get(cell, 0) for cell in cells(len(longest))]
