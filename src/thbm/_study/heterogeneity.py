"""A population in which some people are easier for every list to find than others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from thbm._methods.operating import patterns

if TYPE_CHECKING:
    from numpy.typing import NDArray

MOST_HETEROGENEITY = 5
_NODES = 121


def cell_probabilities(shares: Sequence[float], heterogeneity: float) -> NDArray[np.float64]:
    """In the order of `cells`, and then of nobody's list. Each list holds its share on average.

    A person's log odds of being on a list are the list's own plus a normal of this deviation.
    The last bits differ between processors, which changes a table about once in 10^15 people.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    weights /= weights.sum()

    def chances(log_odds: NDArray[np.float64]) -> NDArray[np.float64]:
        against: NDArray[np.float64] = np.exp(-log_odds[:, None] - heterogeneity * nodes)
        return 1 / (1 + against)

    low, high = np.full((2, len(shares)), [[-100.0], [100.0]])
    for _ in range(60):
        middle = (low + high) / 2
        is_low = (chances(middle) * weights).sum(axis=1) < shares
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    by_pattern = weights[None]
    for on in chances(low)[::-1]:
        by_pattern = np.concatenate([by_pattern * (1 - on), by_pattern * on])
    probabilities: NDArray[np.float64] = by_pattern.sum(axis=1)[[*patterns(len(shares)), 0]]
    return probabilities
