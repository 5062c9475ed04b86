"""What a table's own counts show, with no model: thin overlaps, and lists that avoid each other."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from thbm._base.distributions import normal_quantile
from thbm._base.remarks import Remark
from thbm._base.words import counted, joined
from thbm._data.table import Table, occupied
from thbm._methods.operating import list_totals
from thbm._methods.sorting import as_cube

FEW_ON_SEVERAL_LISTS = 20
FEW_ON_A_PAIR = 5
# An odds ratio counts as avoidance below this, if independent lists would seldom give one so clear.
LOW_ODDS_RATIO = 0.8
FALSE_ALARMS = 0.01
# Two lists hardly meet if they share under this part of what chance would give. Their odds ratio is
# no guide, for it can be tiny between two lists that both hold nearly everyone. Two that are all
# there is hardly meet if they share under so much of the smaller, and it has so many people.
HARDLY_MEETING = 0.25
TINY_OVERLAP, SIZEABLE = 0.01, 100


class Avoidance(NamedTuple):
    odds_ratio: float
    first: str
    second: str
    shared: int  # the people on both
    meeting: float  # those of them who are on another list too
    by_chance: float  # how many of those independent lists would have


def avoiding_pairs(table: Table, strata: Collection[Table] = ()) -> list[Avoidance]:
    """By Mantel and Haenszel's test, among people on some other list: none of them is unseen.

    If the table is a sum of `strata`, two lists are compared only in those where both have people.
    """
    stack = np.array([each.counts for each in strata or [table]], np.float64)
    has_people, pairs = list_totals(stack) > 0, list(combinations(range(len(table.lists)), 2))
    clear = normal_quantile(1 - 2 * FALSE_ALARMS / len(pairs))
    found = []
    for pair in pairs:
        cube = as_cube(has_people[:, pair].all(axis=1) @ stack)
        # A column for each pattern on the other lists. The first holds the unseen.
        squares = np.moveaxis(cube, pair, (0, 1)).reshape(4, -1)
        neither, second, first, both = squares[:, 1:][:, squares[:, 1:].sum(axis=0) > 1]
        size = neither + second + first + both
        together, apart = np.sum(both * neither / size), np.sum(first * second / size)
        margins = (both + first) * (both + second) * (neither + first) * (neither + second)
        deviation = math.sqrt(np.sum(margins / size**2 / (size - 1)))
        if together < LOW_ODDS_RATIO * apart and apart - together - 0.5 > clear * deviation:
            overlap = int(squares[3].sum()), both.sum(), both.sum() + apart - together
            found.append(
                Avoidance(together / apart, table.lists[pair[0]], table.lists[pair[1]], *overlap)
            )
    return sorted(found)


def of_different_people(table: Table, avoiding: Sequence[Avoidance]) -> Iterator[Remark]:
    apart = [pair for pair in avoiding if pair.meeting < HARDLY_MEETING * pair.by_chance]
    regions = "they may cover different people, such as two regions"
    if apart:
        first, second = apart[0].first, apart[0].second
        more = f" The same goes for {counted(len(apart) - 1, 'more pair')}." if apart[1:] else ""
        yield Remark(
            "different_people",
            f"{first} and {second} hardly meet, so {regions}. If so, the estimate may be far too"
            f" high: merge them, by naming {first}+{second} as one list in --lists or"
            f" Table.select.{more}",
            f"{first} and {second}",
        )
    elif len(table.lists) == 2:
        smaller = min(table.list_totals.values())
        if smaller >= SIZEABLE and table.counts[0] < TINY_OVERLAP * smaller:
            yield Remark(
                "different_people",
                f"{joined(table.lists)} share only {table.counts[0]:,} of the {smaller:,} people on"
                f" the smaller list, so {regions}. If so, they are really one list, and an estimate"
                " needs another that covers the people of both.",
            )


def of_sparseness(table: Table) -> Iterator[Remark]:
    by_cell, lists = occupied(table), len(table.lists)
    on_several = sum(count for cell, count in by_cell.items() if cell.count("1") > 1)
    on_pairs = [
        (sum(count for cell, count in by_cell.items() if cell[a] == cell[b] == "1"), a, b)
        for a, b in combinations(range(lists), 2)
    ]
    thin = [pair for pair in on_pairs if pair[0] < FEW_ON_A_PAIR]
    if on_several < FEW_ON_SEVERAL_LISTS:
        found = f"{_only(on_several)} on more than one list"
    elif thin and lists == 3:
        on_pair, first, second = min(thin)
        found = f"{_only(on_pair)} on both {table.lists[first]} and {table.lists[second]}"
    # Among many lists, a few thin pairs are usual.
    elif 2 * len(thin) > len(on_pairs):
        found = (
            f"{len(thin)} of the {len(on_pairs)} pairs of lists share fewer than"
            f" {FEW_ON_A_PAIR} people"
        )
    else:
        return
    yield Remark(
        "sparse",
        f"The table is too sparse to say much: {found}. The estimate rests largely on assumptions,"
        " so add data or merge small lists if you can.",
    )


def _only(count: int) -> str:
    return {0: "nobody is", 1: "only one person is"}.get(count, f"only {count} people are")
