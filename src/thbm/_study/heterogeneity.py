"""A population in which some people are easier for every list to find than others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from thbm._base.arrays import Reals
from thbm._methods.operating import patterns

MOST_HETEROGENEITY = 5
_NODES = 121


def cell_probabilities(shares: Sequence[float], heterogeneity: float) -> Reals:
    """In the order of `cells`, and then of nobody's list. Each list holds its share on average.

    A person's log odds of being on a list are the list's own plus a normal of this deviation.
    The last bits differ between processors, which changes a table about once in 10^15 people.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    weights /= weights.sum()

    def chances(log_odds: Reals) -> Reals:
        against: Reals = np.exp(-log_odds[:, None] - heterogeneity * nodes)
        return 1 / (1 + against)

    low, high = np.full((2, len(shares)), [[-100.0], [100.0]])
    for _ in range(60):
        middle = (low + high) / 2
        is_low = (chances(middle) * weights).sum(axis=1) < shares
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    by_pattern = weights[None]
    for on in chances(low)[::-1]:
        by_pattern = np.concatenate([by_pattern * (1 - on), by_pattern * on])
    probabilities: Reals = by_pattern.sum(axis=1)[[*patterns(len(shares)), 0]]
    return probabilities
