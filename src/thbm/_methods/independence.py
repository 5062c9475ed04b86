"""The fit of independent lists, in plain Python, which is quick enough to stand beside any fit."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from thbm._base.cells import cells
from thbm._data.table import Table


class Independence(NamedTuple):
    population: float
    deviance: float
    degrees_of_freedom: int


def independence(table: Table) -> Independence | None:
    """As `im` on the lists that operated. None if nobody is on two of them."""
    counts, observed = table.counts, table.observed
    totals = [total for on in _members(len(table.lists)) if (total := sum(compress(counts, on)))]
    if sum(totals) == observed:
        return None
    population = _population(totals, observed)
    fitted = observed * math.log(population)
    for total in totals:
        share = total / population
        fitted += total * math.log(share)
        if total < observed:
            fitted += (observed - total) * math.log1p(-share)
    saturated = sum([count * math.log(count) for count in counts if count])
    freedom = 2 ** len(totals) - 2 - len(totals)
    return Independence(population, max(2 * (saturated - fitted), 0), freedom)


@functools.cache
def _members(lists: int) -> list[list[bool]]:
    return [[cell[position] == "1" for cell in cells(lists)] for position in range(lists)]


def _population(totals: Sequence[int], observed: int) -> float:
    """That at which lists of these sizes expect to hold so many people between them.

    Their expectation is convex in 1 / N, so Newton's method from 0 cannot overshoot.
    """
    inverse, step = 0.0, math.inf
    while step > 1e-9 * inverse:
        expected = slope = 0.0
        for total in totals:
            slope -= total * (expected + inverse * slope)
            expected += total * (1 - expected * inverse)
        step = (observed - expected) / slope if slope < 0 else 0
        inverse += step
    return max(1 / inverse, observed)
