"""An empty list is taken not to have operated, and is left out of the fit."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.cells import cells
from thbm._base.remarks import Remark
from thbm._data.status import CODE, STATUSES, Status, population_without_estimate
from thbm._data.table import Table, table_from_counts
from thbm._kernels import kernels
from thbm._methods.protocol import lists_in, stack_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate

T = TypeVar("T")

NO_OVERLAP = Remark(
    "no_overlap",
    "Nobody is on more than one list, so the data set no upper limit on the population."
    " Check that records were matched across the lists.",
)


class Run(NamedTuple):
    """Neighbouring rows of a stack in which the same lists operated."""

    rows: slice
    positions: tuple[int, ...]  # of those lists
    counts: Reals  # of their cells alone
    status: Status  # OK, or why any answer would come from a prior alone

    @property
    def no_population(self) -> float:
        return population_without_estimate(self.status)


@functools.cache
def patterns(lists: int) -> NDArray[np.int64]:
    """Each cell as a binary number."""
    return np.array([int(cell, 2) for cell in cells(lists)], dtype=np.int64)


def lists_of_cells(lists: int) -> NDArray[np.int64]:
    """For each cell and list, 1 if its people are on it."""
    return patterns(lists)[:, None] >> np.arange(lists)[::-1] & 1


def list_totals(counts: Reals) -> Reals:
    """Of a table, or of each in a stack."""
    return counts @ lists_of_cells(lists_in(counts))


def runs(counts: Reals, needs_overlap: bool = True) -> Iterator[Run]:
    lists = lists_in(counts)
    operating, codes = np.empty((2, len(counts)), np.int64)
    counts = np.ascontiguousarray(counts, np.float64)
    kernels().screen_stack(counts, patterns(lists), operating, codes)
    if not needs_overlap:
        codes[codes == CODE[Status.UNBOUNDED]] = CODE[Status.OK]
    changes = np.flatnonzero(np.diff(operating) | np.diff(codes)) + 1
    for first, end in pairwise([0, *changes.tolist(), len(counts)]):
        digits = f"{operating[first]:0{lists}b}"
        positions = tuple(position for position in range(lists) if digits[position] == "1")
        kept = counts[first:end].compress(patterns(lists) & ~operating[first] == 0, axis=1)
        yield Run(slice(first, end), positions, kept, STATUSES[codes[first]])


def operating_table(table: Table, run: Run) -> Table:
    if table.covariates:
        kept = {table.lists[position]: [position] for position in run.positions}
        return table if len(kept) == len(table.lists) else table._merged(kept)
    return table_from_counts(run.counts[0], [table.lists[position] for position in run.positions])


def run_of(table: Table, needs_overlap: bool = True) -> Run:
    return next(runs(stack_of(table), needs_overlap))


def operating_notes(table: Table, run: Run) -> tuple[Remark, ...]:
    if run.status is Status.NOT_IDENTIFIABLE:
        only = table.lists[run.positions[0]]
        return (
            Remark(
                "one_list",
                f"Only {only} has people on it, and an estimate needs two lists. Check the table.",
                only,
            ),
        )
    left_out = [
        Remark(
            "not_operating",
            f"Nobody is on {name}, so it was left out as not having operated.",
            name,
        )
        for at, name in enumerate(table.lists)
        if at not in run.positions
    ]
    return (NO_OVERLAP, *left_out) if run.status is Status.UNBOUNDED else tuple(left_out)


def for_whole_table(estimate: Estimate, table: Table, names: Mapping[str, str]) -> Estimate:
    def renamed(values: Mapping[str, T]) -> dict[str, T]:
        return {names.get(name, name): value for name, value in values.items()}

    fit_cells = estimate._fit_cells
    return replace(
        estimate,
        table=table,
        _fit_cells=fit_cells and functools.partial(_with_empty_lists, fit_cells, table),
        parameters=renamed(estimate.parameters),
        draws=estimate.draws and renamed(estimate.draws),
        parts={name: for_whole_table(part, table, names) for name, part in estimate.parts.items()},
    )


def _with_empty_lists(fit_cells: Callable[[], Iterable[float]], table: Table) -> Reals:
    """Nobody is expected on a list that did not operate."""
    is_empty = list_totals(stack_of(table)[0]) == 0
    fitted = np.zeros(len(table.counts))
    fitted[~lists_of_cells(len(table.lists))[:, is_empty].any(axis=1)] = list(fit_cells())
    return fitted
