"""A Poisson count of which only the range is known. The arrays broadcast against each other."""

from __future__ import annotations

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from thbm._base.arrays import Reals

_SMALLEST_CHANCE = 1e-280


def _log_chance_of(count: Reals, mean: Reals) -> Reals:
    found: Reals = count * np.log(mean) - mean - gammaln(count + 1)
    return found


def log_chance_within(low: Reals, high: Reals, mean: Reals) -> Reals:
    """Returns log P(low <= X <= high), however far the mean is from the range."""
    low, high, mean = np.broadcast_arrays(low, high, mean)
    # Each side takes the difference of two small tails, so that no digits cancel.
    above, chance = mean > high, np.empty(mean.shape)
    for side, tail, sign in ((above, gammaincc, -1), (~above, gammainc, 1)):
        chance[side] = sign * (tail(low[side], mean[side]) - tail(high[side] + 1, mean[side]))
    found: Reals = np.log(np.maximum(chance, _SMALLEST_CHANCE))
    far = chance < _SMALLEST_CHANCE
    if far.any():
        # So far out, the chances fall from the nearer end as a geometric series.
        low, high, mean, above = low[far], high[far], mean[far], above[far]
        ratio = np.where(above, high / mean, mean / (low + 1))
        series = (1 - ratio ** (high - low + 1)) / (1 - ratio)
        found[far] = _log_chance_of(np.where(above, high, low), mean) + np.log(series)
    return found


def moments_within(low: Reals, high: Reals, mean: Reals) -> tuple[Reals, Reals, Reals]:
    """Returns that log chance, E[X | range], and the mean less Var[X | range]."""
    log_chance = log_chance_within(low, high, mean)
    at_low = low * np.exp(np.minimum(_log_chance_of(low, mean) - log_chance, 0))
    at_high = mean * np.exp(np.minimum(_log_chance_of(high, mean) - log_chance, 0))
    expected = np.clip(mean + at_low - at_high, low, high)
    weight = at_low * (expected - low) + at_high * (high + 1 - expected)
    # Far from the range the count is all but fixed at its nearer end.
    is_near = log_chance > np.log(_SMALLEST_CHANCE)
    return log_chance, expected, np.where(is_near, np.minimum(weight, mean), mean)


def quantile_within(low: Reals, high: Reals, mean: Reals, share: Reals) -> Reals:
    """Returns the least count that has this share of the range's chance at or below it."""
    wanted = log_chance_within(low, high, mean) + np.log(share)
    least, most, _ = np.broadcast_arrays(low, high, mean)
    while (least < most).any():
        middle = (least + most) // 2
        is_enough = (log_chance_within(low, middle, mean) >= wanted) | (middle == most)
        least, most = np.where(is_enough, least, middle + 1), np.where(is_enough, middle, most)
    return least
