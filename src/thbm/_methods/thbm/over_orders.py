"""How well the THBM fits in the orders of the lists that the ensemble tries."""

from __future__ import annotations

from itertools import permutations

from thbm._data.table import Table, table_from_counts
from thbm._methods.protocol import stack_of
from thbm._methods.sorting import reordered, sorted_order
from thbm._methods.thbm.cautions import misfit


def thbm_orders(lists: int) -> list[tuple[int, ...]]:
    """Every order of two or three lists, and the rotations of more."""
    given = tuple(range(lists))
    if lists <= 3:
        return list(permutations(given))
    return [given[first:] + given[:first] for first in given]


def misfit_in_every_order(table: Table) -> str | None:
    counts = stack_of(table)[0]
    counts = reordered(counts, sorted_order(counts))
    orders = thbm_orders(len(table.lists))
    return misfit([table_from_counts(reordered(counts, order)) for order in orders])
