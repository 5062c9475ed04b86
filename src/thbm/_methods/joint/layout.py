"""The strata as the log-linear half sees them, in one order whatever that of strata and lists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import InputError, Option, shown
from thbm._base.keys import label
from thbm._base.remarks import Remark
from thbm._data.order import ordered_columns
from thbm._methods.absence import absent_lists
from thbm._methods.joint.groupings import Grouping, Walk, find_groupings
from thbm._methods.joint.units import Covariate, UnitArrays, Units, find_units
from thbm._methods.merging import (
    count_meetings,
    merge_caution,
    merge_lists,
    pair_to_merge,
    weight_of_counts,
)
from thbm._methods.operating import list_totals, lists_of_cells
from thbm._methods.protocol import lists_in
from thbm._methods.shrinkage import terms_of
from thbm._methods.sorting import reordered, sorted_order
from thbm._runtime.streams import open_job, uniforms

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.tables import Tables


# With more lists, a stratum's triples have no effects of their own.
MOST_LISTS_FOR_TRIPLES = 5
# Two lists of this size would share somebody, had their records been matched.
_SURE_TO_MEET = 100
# Multiplications of vectors, of which a processor with AVX2 does this many in about ten minutes.
_MOST_WORK = 1e12
# Of those, what a unit's logarithm and its draws are worth.
_WORK_OF_A_UNIT = 100


class Layout(NamedTuple):
    counts: Reals  # by replicate, stratum and cell, on the lists that are fitted
    absent: NDArray[np.bool_]  # by replicate, stratum and list
    weights: Reals  # by replicate and stratum: what each person counts for
    rows: list[int]  # where each of those strata stands in the user's order
    names: list[list[str]]  # of the user's lists that each of those lists stands for
    walks: Sequence[Walk]
    groupings: Sequence[Grouping]  # the strata are in the order of the last but one
    pooled: Reals  # by replicate and cell, before any merging
    independent: int = 0  # so many of the first lists are, by design
    mergers: tuple[Remark, ...] = ()
    units: Units | None = None
    given_lists: Sequence[str] = ()

    @property
    def lists(self) -> int:
        return lists_in(self.counts)

    @property
    def terms(self) -> NDArray[np.int64]:
        return terms_of(self.lists, range(self.independent))

    @property
    def effects_by_order(self) -> list[int]:
        """How many a level has: for the lists, any pairs and perhaps the triples."""
        orders = 3 if self.lists <= MOST_LISTS_FOR_TRIPLES else 2
        dependent = self.lists - self.independent
        return [
            self.lists,
            *(math.comb(dependent, n) for n in range(2, min(orders, dependent) + 1)),
        ]

    @property
    def covariates(self) -> list[Covariate]:
        return self.units.covariates if self.units else []

    @property
    def recorded_rows(self) -> list[int]:
        """Where the sampler's strata, and then its levels of covariates, stand in the draws."""
        levels = sum(len(each.labels) for each in self.covariates)
        return [*self.rows, *range(len(self.rows), len(self.rows) + levels)]

    def unit_arrays(self, replicate: int) -> UnitArrays | None:
        digits_of = [[self.given_lists.index(name) for name in own] for own in self.names]
        return self.units and self.units.arrays(replicate, digits_of, not self.independent)

    @property
    def scaled(self) -> list[Covariate | Walk | Grouping]:
        """All that have scales of their own, in the kernel's order."""
        return [*self.covariates, *self.walks, *self.groupings]


def lay_out(
    strata: Tables, independent: Sequence[int] = (), ordered: Sequence[int | str] = ()
) -> Layout:
    keys, lists = list(strata), next(iter(strata.values())).lists
    by_label = sorted(range(len(keys)), key=lambda row: label(keys[row]))
    walks, (*columns, own) = find_groupings(
        [keys[row] for row in by_label],
        strata.columns or strata._crossed,
        ordered_columns(strata, ordered),
    )
    order = np.argsort(columns[-1].levels, kind="stable") if columns else own.levels
    rows = [by_label[place] for place in order]
    counts, positions = _on_sorted_lists(strata._counts()[:, rows], independent)
    layout = Layout(
        counts,
        absent_lists(strata, ordered)[:, rows][..., positions],
        np.ones(counts.shape[:2]),
        rows,
        [[lists[position]] for position in positions],
        [walk._replace(basis=walk.basis[order]) for walk in walks],
        [*(column._replace(levels=column.levels[order]) for column in columns), own],
        counts.sum(axis=1),
        len(set(independent) & set(positions)),
        units=find_units(strata, [keys[row] for row in rows]),
        given_lists=lists,
    )
    # What is known of the lists' design settles N, and then needs no mending.
    return layout if layout.independent else _weigh(_merge(layout))


def _on_sorted_lists(counts: Reals, independent: Sequence[int]) -> tuple[Reals, list[int]]:
    """Leaves out the lists that have nobody anywhere, and returns where the others were.

    Lists can tie in the pooled table and not in the strata, so those get unequal weights.
    """
    tables = counts.reshape(-1, counts.shape[-1])
    weights = np.floor(1 + 1000 * uniforms(open_job(0), len(tables)))
    weighted = (tables * weights[:, None]).sum(axis=0)
    has_people = list_totals(weighted) > 0
    operating = np.flatnonzero(has_people).tolist()
    kept = np.flatnonzero(~lists_of_cells(lists_in(counts))[:, ~has_people].any(axis=1))
    first = [at for at, position in enumerate(operating) if position in independent]
    order = sorted_order(weighted[kept], first)
    places = reordered(kept.astype(np.float64), order).astype(int)
    return np.ascontiguousarray(counts[..., places]), [operating[at] for at in order]


def _merge(layout: Layout) -> Layout:
    """Fits as one any two lists that operated in the same strata, and do not meet in them."""
    if layout.lists == 2:
        return layout
    pairs, absent = list(combinations(range(layout.lists), 2)), layout.absent
    meetings = np.sum([count_meetings(table) for table in layout.counts.mean(axis=0)], axis=0)
    meetings[[(absent[..., first] != absent[..., second]).any() for first, second in pairs]] = 0
    pair = pair_to_merge(meetings)
    if pair is None:
        return layout
    (first, second), names = pairs[pair], list(layout.names)
    caution = merge_caution(names[first], names[second], *meetings[pair])
    names[first] = names[first] + names.pop(second)
    return _merge(
        layout._replace(
            counts=merge_lists(layout.counts, first, second),
            absent=np.delete(absent, second, axis=2),
            names=names,
            mergers=(*layout.mergers, caution),
        )
    )


def _weigh(layout: Layout) -> Layout:
    """A stratum whose matching seems to have failed says nothing of the lists, and gets 0."""
    counts = layout.counts
    weights = np.array([[weight_of_counts(table) for table in own] for own in counts])
    has_large_lists = (list_totals(counts) >= _SURE_TO_MEET).sum(axis=2) >= 2
    weights[has_large_lists & ~counts[..., : -layout.lists].any(axis=2)] = 0
    return layout._replace(weights=weights)


def require_feasible(layout: Layout, draws: int) -> None:
    """Counts the work of the kernels' products and factorisations, before any is done."""
    terms = len(layout.terms)
    effects = sum(layout.effects_by_order)
    *levels, strata = [each.size for each in layout.groupings]
    functions = sum(walk.size for walk in layout.walks)
    of_covariates = effects * sum(each.size for each in layout.covariates)
    border = terms + of_covariates + effects * (functions + sum(levels[:-1]))
    last = sum(levels[-1:])
    of_border = border * (border + 2 * effects * last)
    of_strata = strata * (
        effects * (2 * terms + effects + 2 * functions) + (layout.lists + 1) * 2**layout.lists
    )
    replicates = len(layout.counts)
    # The scales settle slowly where strata are many and alike.
    gradients, factorisations = 1.5 * max(draws, 2048 * replicates), 200 + 10 * replicates
    work = (
        gradients * (of_border + of_strata)
        + factorisations * (of_border * border + of_strata * terms) / 3
    )
    if layout.units:
        units = max(map(len, layout.units.places))
        per_unit = _WORK_OF_A_UNIT + 2**layout.lists * (len(layout.covariates) + 4)
        work += gradients * (units * per_unit + 2 * strata * effects * of_covariates)
        work += factorisations * (units * terms**2 + strata * effects * of_covariates**2)
        if work > _MOST_WORK:
            raise InputError(
                f"this would take about {10 * work / _MOST_WORK:,.0f} minutes, as the covariates"
                f" split the people into {units:,} groups, on {layout.lists} lists. Coarsen"
                f" {shown(layout.covariates[-1].column)} into fewer values, use fewer ",
                Option("covariates"),
                " or strata, or merge lists; or use ",
                Option("method", "huggins"),
            )
    if work <= _MOST_WORK:
        return
    # The column with the most levels adds nothing to the border.
    costly = [
        each.column for each in layout.scaled[: -2 if of_border > of_strata and levels else -1]
    ]
    what = f"the column {shown(costly[-1])}" if costly else "the strata"
    raise InputError(
        f"joint would take about {10 * work / _MOST_WORK:,.0f} minutes for {strata:,} strata of"
        f" {layout.lists} lists. Coarsen {what} into fewer values, or merge lists, or lower ",
        Option("draws"),
        "; or fit each stratum on its own, with ",
        Option("method", "ensemble"),
    )
