"""What the THBM's three methods share, for any number of lists."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.arrays import Reals
from thbm._data.dependence import copied_lists, copying_pairs, share_names
from thbm._methods.operating import lists_of_cells
from thbm._methods.thbm.records import PARAMETERS

if TYPE_CHECKING:
    from thbm._data.table import Table


def class_weights(lists: int, five: Sequence[float] = (1, 1, 1, 1, 1)) -> Reals:
    """From the weights for three lists. The pairs share theirs equally; two lists have no pair."""
    independent, *of_pairs, of_all = five
    if lists != 3:
        pairs = len(copying_pairs(lists))
        of_pairs = [sum(of_pairs) / pairs] * pairs if lists > 2 else []
    return np.array([independent, *of_pairs, of_all], dtype=np.float64)


def parameter_names(lists: int, positions: Sequence[int] | None = None) -> Sequence[str]:
    """For the lists at these positions of a table, or for all of them."""
    if lists == 3:
        return PARAMETERS
    positions = range(lists) if positions is None else positions
    return [*share_names(positions), *(f"p{position + 1}" for position in positions)]


def degrees_of_freedom(lists: int) -> int:
    """Below four lists there are none, and the model cannot be tested in this way."""
    return (1 << lists) - lists * (lists + 1) // 2 - 3


def lack_of_fit(lists: int, deviance: float) -> dict[str, Any]:
    if degrees_of_freedom(lists) <= 0:
        return {}
    return {"deviance": float(deviance), "degrees_of_freedom": degrees_of_freedom(lists)}


def thbm_fitted(table: Table, parameters: Reals) -> Reals:
    """Shares those observed among the cells. Several rows of parameters are averaged over."""
    lists, rows = len(table.lists), np.atleast_2d(parameters)
    on = lists_of_cells(lists).astype(np.bool_)
    chances = rows[:, None, -lists:]
    factors, cells = np.where(on, chances, 1 - chances), np.zeros((len(rows), len(on)))
    for shares, originals in zip(rows.T, copied_lists(lists), strict=False):
        possible = (on == on[:, originals]).all(axis=1)
        cells += shares[:, None] * possible * factors[..., sorted(set(originals))].prod(axis=2)
    fitted: Reals = (cells / cells.sum(axis=1, keepdims=True)).mean(axis=0)
    return table.observed * fitted
