"""Fits the groups that can be fitted, and gives the others a status."""

from __future__ import annotations

from bisect import bisect_left
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thbm._analysis.batch import BatchFitter, Stretch
from thbm._analysis.groups.counts import GroupCounts
from thbm._analysis.groups.keys import Groups
from thbm._base.cells import MOST_PEOPLE
from thbm._base.errors import InputError, shown
from thbm._base.keys import label
from thbm._base.words import counted
from thbm._data.status import CODE, Status
from thbm._methods.method import Method
from thbm._methods.operating import patterns
from thbm._methods.registry import require_support

Mask = NDArray[np.bool_]


def estimate_groups(
    tables: GroupCounts, groups: Groups, fitter: BatchFitter, seed: int
) -> tuple[dict[str, NDArray[Any]], list[str]]:
    """The columns of a batch, with a status as its code; and anything to warn of."""
    count = len(groups.keys)
    observed = np.bincount(tables.groups, tables.people, count)
    if observed.max(initial=0) > MOST_PEOPLE:
        key = shown(label(groups.keys.row(int(observed.argmax()))))
        raise InputError(f"the counts of the group {key} total more than the limit of 10^12")
    columns: dict[str, NDArray[Any]] = {
        **{name: np.full(count, np.nan) for name in ("population", "low", "high")},
        "status": np.full(count, CODE[Status.NOT_IDENTIFIABLE], np.uint8),
        "observed": observed.astype(np.int64),
    }
    if not count:
        return columns, []
    fitter = fitter._replace(method=fitter.method._for_table(tables.lists))
    require_support(fitter.method, len(tables.lists), 0)
    fitter.check_refits(len(tables.lists))
    too_large, doubts = _too_large(fitter.method, len(tables.lists), observed)
    columns["status"][too_large] = CODE[Status.INFEASIBLE]
    chosen = (observed > 0) & ~too_large
    stack, seeds = _Stack(tables, chosen), None
    # Otherwise groups are fitted together, since a call takes far longer than a quick fit does.
    if fitter.rule or fitter.method._traits.random:
        seeds = list(compress(groups.seeds(seed), chosen.tolist()))

    def chunk_of(rows: slice) -> Stretch:
        return Stretch(stack[rows], rows.start, seed if seeds is None else seeds[rows])

    fitted = fitter.fit(int(chosen.sum()), len(tables.lists), chunk_of)
    for name, values in fitted._asdict().items():
        if values is not None:
            columns[name][chosen] = values
    return columns, doubts


def _too_large(method: Method, lists: int, observed: NDArray[Any]) -> tuple[Mask, list[str]]:
    """The groups with more people than the method's options allow, and the reason."""

    def objection(people: float) -> str:
        try:
            method._check(lists, people)
        except InputError as error:
            return str(error)
        return ""

    if not (reason := objection(observed.max())):
        return np.zeros(len(observed), bool), []
    sizes = np.unique(observed).tolist()
    mask = observed >= sizes[bisect_left(sizes, True, key=lambda people: bool(objection(people)))]
    return mask, [f"Could not fit {counted(int(mask.sum()), 'group')}. In the largest, {reason}."]


class _Stack:
    """The counts of some groups. With many lists, all their cells at once could fill the memory."""

    def __init__(self, tables: GroupCounts, chosen: Mask) -> None:
        own, order = chosen.take(tables.groups), patterns(len(tables.lists))
        rows, self._width = (chosen.cumsum() - 1).take(tables.groups[own]), len(order)
        self._places = rows * self._width + order.argsort().take(tables.cells[own] - 1)
        self._people = tables.people[own]
        self._starts = np.append(0, np.bincount(rows).cumsum())

    def __getitem__(self, rows: slice) -> NDArray[np.float64]:
        span = slice(self._starts[rows.start], self._starts[rows.stop])
        counts = np.zeros((rows.stop - rows.start) * self._width)
        counts[self._places[span] - rows.start * self._width] = self._people[span]
        return counts.reshape(-1, self._width)
