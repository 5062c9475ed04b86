"""One order for a table's lists, whatever the order in which they were given."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from thbm._base.arrays import Reals
from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._methods.protocol import lists_in


def as_cube(counts: Reals) -> Reals:
    """With an axis for each list, off it and then on it. The unseen are 0."""
    lists = lists_in(counts)
    by_pattern = np.zeros(1 << lists)
    by_pattern[patterns(lists)] = counts
    return by_pattern.reshape([2] * lists)


def reordered(counts: Reals, order: Sequence[int]) -> Reals:
    """The counts when the list at `order[0]` comes first, and so on."""
    return as_cube(counts).transpose(order).ravel()[patterns(len(order))]


def sorted_order(counts: Reals, first: Collection[int] = ()) -> tuple[int, ...]:
    """Returns the lists from the smallest to the largest, after those that must come `first`.

    Among ties it takes the order whose counts are greatest in turn.
    """
    members = sum(1 << position for position in first)
    return kernels().sorted_order(np.ascontiguousarray(counts, np.float64), members)
