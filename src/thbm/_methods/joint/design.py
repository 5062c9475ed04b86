"""How the strata are grouped, in one order whatever the order of the strata and the lists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.errors import InputError, Option, shown
from thbm._base.keys import Key, label, values_of
from thbm._methods.by_design import bit_of
from thbm._methods.operating import patterns
from thbm._methods.protocol import lists_in
from thbm._methods.shrinkage import terms_of
from thbm._methods.sorting import reordered, sorted_order
from thbm._runtime.streams import open_job, uniforms

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.tables import Tables

    Reals = NDArray[np.float64]

# With more lists, a stratum's triples have no effects of their own.
_MOST_LISTS_FOR_TRIPLES = 5
# Multiplications of vectors, of which a processor with AVX2 does this many in about ten minutes.
_MOST_WORK = 1e12


class Layout(NamedTuple):
    counts: Reals  # (replicates, strata, cells), on the lists that operated
    rows: list[int]  # where each of those strata stands in the user's order
    columns: tuple[str, ...]  # that group them, from the fewest levels to the most
    levels: NDArray[np.int64]  # (strata, columns), in the order of the last column
    independent: int = 0  # so many of the first lists are, by design

    @property
    def lists(self) -> int:
        return lists_in(self.counts)

    @property
    def terms(self) -> NDArray[np.int64]:
        return terms_of(self.lists, range(self.independent))

    @property
    def effects_by_order(self) -> list[int]:
        """How many a level has: for the lists, any pairs and perhaps the triples."""
        orders = 3 if self.lists <= _MOST_LISTS_FOR_TRIPLES else 2
        dependent = self.lists - self.independent
        return [
            self.lists,
            *(math.comb(dependent, n) for n in range(2, min(orders, dependent) + 1)),
        ]

    @property
    def level_counts(self) -> list[int]:
        """Of each grouping: the columns, and then the strata themselves."""
        return [*(self.levels.max(axis=0) + 1).tolist(), len(self.rows)]


def design_of(strata: Tables, independent: Sequence[int] = ()) -> Layout:
    keys = list(strata)
    by_label = sorted(range(len(keys)), key=lambda row: label(keys[row]))
    columns = _groupings([keys[row] for row in by_label], strata._crossed)
    levels = np.array(list(columns.values()), np.int64).reshape(len(columns), len(by_label)).T
    order = np.argsort(levels[:, -1], kind="stable") if columns else np.arange(len(by_label))
    rows = [by_label[place] for place in order]
    counts, first = _on_sorted_lists(strata._counts()[:, rows], independent)
    return Layout(counts, rows, tuple(columns), np.ascontiguousarray(levels[order]), first)


def _groupings(keys: Sequence[Key], columns: Sequence[str]) -> dict[str, tuple[int, ...]]:
    """Each stratum's level in each column that groups them in a way of its own."""
    found: dict[str, tuple[int, ...]] = {}
    for place, values in enumerate(zip(*map(values_of, keys), strict=True)):
        numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
        levels = tuple(numbers[value] for value in values)
        if 1 < len(numbers) < len(keys) and levels not in found.values():
            found[columns[place] if columns else f"column {place + 1}"] = levels
    return dict(sorted(found.items(), key=lambda item: max(item[1])))


def _on_sorted_lists(counts: Reals, independent: Sequence[int]) -> tuple[Reals, int]:
    """With the number of independent lists that operated, which come first.

    Lists can tie in the pooled table and not in the strata, so those get unequal weights.
    """
    tables = counts.reshape(-1, counts.shape[-1])
    weights = np.floor(1 + 1000 * uniforms(open_job(0), len(tables)))
    weighted = (tables * weights[:, None]).sum(axis=0)
    lists = lists_in(counts)
    mask = np.bitwise_or.reduce(patterns(lists)[weighted > 0])
    kept = np.flatnonzero(patterns(lists) & ~mask == 0)
    operating = [position for position in range(lists) if mask & bit_of(position, lists)]
    first = [at for at, position in enumerate(operating) if position in independent]
    places = reordered(kept.astype(np.float64), sorted_order(weighted[kept], first))
    return np.ascontiguousarray(counts[..., places.astype(int)]), len(first)


def require_feasible(design: Layout, draws: int) -> None:
    """Counts the work of the kernels' products and factorisations, before any is done."""
    terms = len(design.terms)
    effects, (*levels, strata) = sum(design.effects_by_order), design.level_counts
    border, last = terms + effects * sum(levels[:-1]), sum(levels[-1:])
    of_border = border * (border + 2 * effects * last)
    of_strata = strata * (effects * (2 * terms + effects) + (design.lists + 1) * 2**design.lists)
    replicates = len(design.counts)
    # The scales settle slowly where strata are many and alike.
    gradients, factorisations = 1.5 * max(draws, 2048 * replicates), 200 + 10 * replicates
    work = (
        gradients * (of_border + of_strata)
        + factorisations * (of_border * border + of_strata * terms) / 3
    )
    if work <= _MOST_WORK:
        return
    # The column with the most levels adds nothing to the border.
    costly = design.columns[:-1] if of_border > of_strata else design.columns
    what = f"the column {shown(costly[-1])}" if costly else "the strata"
    raise InputError(
        f"joint would take about {10 * work / _MOST_WORK:,.0f} minutes for {strata:,} strata of"
        f" {design.lists} lists. Coarsen {what} into fewer values, or merge lists, or lower ",
        Option("draws"),
        "; or fit each stratum on its own, with ",
        Option("method", "ensemble"),
    )
