"""The smaller tables inside a table whose population is known."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.cells import FEWEST_LISTS
from thbm._base.errors import InputError, Option
from thbm._base.words import counted, in_words, joined
from thbm._data.table import Table
from thbm._methods.operating import list_totals, patterns
from thbm._methods.protocol import stack_of
from thbm._methods.sorting import as_cube

FEWEST_OBSERVED, FEWEST_ON_A_LIST, FEWEST_OVERLAPPING = 30, 4, 2


class KnownTable(NamedTuple):
    reference: str | None  # the list whose people are the population, if no total was given
    lists: tuple[str, ...]
    counts: Reals
    truth: int


def known_truths(table: Table, true_total: int | None) -> Sequence[tuple[str | None, int]]:
    """Each population of known size, by its reference list."""
    return list(table.list_totals.items()) if true_total is None else [(None, true_total)]


def usable_tables(
    table: Table, lists: int, true_total: int | None
) -> tuple[list[KnownTable], list[str]]:
    """Those with enough people for a fair check, and a note on any others."""
    _require_a_truth(table, lists, true_total)
    usable, broken = [], Counter[str]()
    for known in _known_tables(table, lists, true_total):
        if rule := _first_broken_rule(known):
            broken[rule] += 1
        else:
            usable.append(known)
    if not broken:
        return usable, []
    reasons = joined([f"{count:,} with {rule}" for rule, count in broken.items()])
    if not usable:
        raise InputError(
            f"no table of {in_words(lists)} lists has enough people for a check ({reasons});"
            " merge small lists, or try another value of ",
            Option("lists"),
        )
    return usable, [f"Left out {counted(broken.total(), 'table')} as too small: {reasons}."]


def sample_of(tables: Sequence[KnownTable], most: int, seed: int) -> list[KnownTable]:
    """By `random()` alone, whose stream Python keeps from one release to the next."""
    generator = random.Random(seed)
    shuffled = sorted(range(len(tables)), key=lambda _: generator.random())
    return [tables[index] for index in sorted(shuffled[:most])]


def _require_a_truth(table: Table, lists: int, true_total: int | None) -> None:
    available = len(table.lists)
    if true_total is None and available <= lists:
        fewer = (", or ", Option("lists", available - 1)) if available > FEWEST_LISTS else ()
        raise InputError(
            f"a check needs {in_words(lists)} lists to estimate from and one more as the known"
            f" population, and the data have {in_words(available)}; give ",
            Option("true_total", ...),
            " if the total is known",
            *fewer,
        )
    if available < lists:
        raise InputError(
            f"the data have {in_words(available)} lists, too few for tables of {in_words(lists)};"
            " give ",
            Option("lists", available),
        )
    if true_total is not None and true_total < table.observed:
        raise InputError(
            Option("true_total"),
            f" is {true_total:,}, below the {table.observed:,} people observed; it must count"
            " everyone, whether on a list or not",
        )


def _known_tables(table: Table, lists: int, true_total: int | None) -> Iterator[KnownTable]:
    cube = as_cube(stack_of(table)[0])
    for reference, truth in known_truths(table, true_total):
        for chosen in combinations([name for name in table.lists if name != reference], lists):
            yield KnownTable(
                reference, chosen, _margin(cube, table.lists, reference, chosen), truth
            )


def counts_within(table: Table, reference: str | None, lists: Sequence[str]) -> Reals:
    """The cells of these lists, among the people on the reference list."""
    return _margin(as_cube(stack_of(table)[0]), table.lists, reference, lists)


def _margin(cube: Reals, axes: Sequence[str], reference: str | None, lists: Sequence[str]) -> Reals:
    if reference is not None:
        cube = cube.take([1], axes.index(reference))
    chosen_first = np.moveaxis(cube, [axes.index(name) for name in lists], range(len(lists)))
    by_pattern: Reals = chosen_first.reshape(1 << len(lists), -1).sum(axis=1)
    return by_pattern[patterns(len(lists))]


def _first_broken_rule(known: KnownTable) -> str | None:
    lists, counts = len(known.lists), known.counts
    if counts.sum() < FEWEST_OBSERVED:
        return f"fewer than {FEWEST_OBSERVED} people observed"
    if list_totals(counts).min() < FEWEST_ON_A_LIST:
        return f"fewer than {FEWEST_ON_A_LIST} people on one of the lists"
    if counts[:-lists].sum() < FEWEST_OVERLAPPING:
        return f"fewer than {FEWEST_OVERLAPPING} people on two or more lists"
    return None
