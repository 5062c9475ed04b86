"""One order for a table's lists, whatever the order in which they were given."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain, permutations, product
from typing import TYPE_CHECKING

import numpy as np

from thbm._methods.operating import lists_of_cells, patterns
from thbm._methods.protocol import lists_in

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Reals = NDArray[np.float64]

# Lists that nothing has told apart so far share a group. The groups are in order.
Groups = list[list[int]]

_MOST_ORDERS_TRIED = 120


def as_cube(counts: Reals) -> Reals:
    """With an axis for each list, off it and then on it. The unseen are 0."""
    lists = lists_in(counts)
    by_pattern = np.zeros(1 << lists)
    by_pattern[patterns(lists)] = counts
    return by_pattern.reshape([2] * lists)


def reordered(counts: Reals, order: Sequence[int]) -> Reals:
    """The counts when the list at `order[0]` comes first, and so on."""
    return as_cube(counts).transpose(order).ravel()[patterns(len(order))]


def sorted_order(counts: Reals) -> tuple[int, ...]:
    """From the smallest list to the largest; among ties, that whose counts are greatest in turn.

    Twelve lists can all tie. So while there are too many tied orders to try, the lists are first
    told apart by the cells that they are in.
    """
    lists = lists_in(counts)
    members = lists_of_cells(lists)
    totals = (counts.astype(np.int64) @ members).tolist()
    return _best_order(counts, members, _split([list(range(lists))], totals))


def _best_order(
    counts: Reals, members: NDArray[np.int64], groups: Groups, quick: bool = False
) -> tuple[int, ...]:
    """If `quick`, it follows only the first choice at each tie."""
    while _orders(groups) > _MOST_ORDERS_TRIED:
        finer = _split(groups, _signatures(counts, members, groups))
        if finer == groups:
            break
        groups = finer
    if _orders(groups) <= _MOST_ORDERS_TRIED:
        orders = (tuple(chain(*parts)) for parts in product(*map(permutations, groups)))
        return _greatest(counts, orders)
    at, tied = next((at, group) for at, group in enumerate(groups) if len(group) > 1)
    choices = [
        [*groups[:at], [first], [other for other in tied if other != first], *groups[at + 1 :]]
        for first in tied
    ]
    if quick:
        return _best_order(counts, members, choices[0], quick=True)
    # Two choices that can lead to one table are alike by symmetry, so one of them will do.
    unlike = {
        reordered(counts, _best_order(counts, members, choice, quick=True)).tobytes(): choice
        for choice in choices
    }
    return _greatest(counts, (_best_order(counts, members, choice) for choice in unlike.values()))


def _orders(groups: Groups) -> int:
    return math.prod(math.factorial(len(group)) for group in groups)


def _greatest(counts: Reals, orders: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    # Written with the most significant byte first, numbers sort as their bytes do.
    return max(orders, key=lambda order: reordered(counts, order).astype(">f8").tobytes())


def _split(groups: Groups, keys: Sequence[int] | Sequence[bytes]) -> Groups:
    return [
        [position for position in group if keys[position] == key]
        for group in groups
        for key in sorted({keys[position] for position in group})
    ]


def _signatures(counts: Reals, members: NDArray[np.int64], groups: Groups) -> list[bytes]:
    """For each list, the kinds of cell that it is in: by count, and by how many of each group."""
    kind = np.unique(counts, return_inverse=True)[1]
    for group in groups:
        kind = kind * (len(group) + 1) + members[:, group].sum(axis=1)
    return [np.sort(kind[on == 1]).astype(">i8").tobytes() for on in members.T]
