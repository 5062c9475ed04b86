"""The cells of a table, and the names of its lists."""

from __future__ import annotations

import functools
from collections.abc import Iterable

from thbm._base.errors import InputError, Option, shown, whole_number
from thbm._base.words import in_words

FEWEST_LISTS, MOST_LISTS = 2, 12
MOST_PEOPLE = 10**12


def cells(lists: int) -> tuple[str, ...]:
    """Returns the cells of a table of 2 to 12 lists, in the order that every array uses.

    A cell has a digit for each list, which is 1 if its people are on that list. Cells on more lists
    come first. Among those on equally many, the higher binary number comes first.

    Examples
    --------
    >>> thbm.cells(3)
    ('111', '110', '101', '011', '100', '010', '001')
    """
    return _cells(whole_number("the number of lists", lists, FEWEST_LISTS, MOST_LISTS))


@functools.cache
def _cells(lists: int) -> tuple[str, ...]:
    patterns = sorted(range(1, 1 << lists), key=lambda number: (number.bit_count(), number))
    return tuple(f"{number:0{lists}b}" for number in reversed(patterns))


def lists_for(cell_count: int) -> int | None:
    """The number of lists that has so many cells, if any does."""
    lists = cell_count.bit_length()
    return lists if cell_count == (1 << lists) - 1 and lists >= FEWEST_LISTS else None


def default_lists(count: int) -> tuple[str, ...]:
    return tuple(f"L{number}" for number in range(1, count + 1))


def refuse_too_many(count: int) -> None:
    if count > MOST_LISTS:
        raise InputError(
            f"there are {count:,} lists, and a table holds up to {MOST_LISTS}; when you read the"
            " records, pick some or merge the small ones, as in ",
            Option("lists", ["A", "B", "C+D"]),
        )


def list_names(lists: Iterable[str], count: int | None = None) -> tuple[str, ...]:
    """Of `count` lists, or else of any number that a table can hold."""
    ordered = isinstance(lists, Iterable) and not isinstance(lists, str | set | frozenset)
    names = tuple(lists) if ordered else ()
    if count is None:
        refuse_too_many(len(names))
    enough = len(names) >= FEWEST_LISTS if count is None else len(names) == count
    named = all(isinstance(name, str) and name.strip() for name in names)
    if not (enough and named and len(set(names)) == len(names)):
        how_many = f"{FEWEST_LISTS} to {MOST_LISTS}" if count is None else in_words(count)
        raise InputError(
            Option("lists"), f" must be {how_many} different names in order, not {shown(lists)}"
        )
    return tuple(str(name) for name in names)
