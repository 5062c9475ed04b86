"""Strata set against each other: ratios, shares, and the chance that one is the greater.

Draws are taken as they stand, whether they are aligned or independent. Strata without draws are
taken to err independently, each as its interval says.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from thbm._analysis.strata.rates import Rate, scaled
from thbm._base.arrays import Reals
from thbm._base.distributions import normal_quantile
from thbm._methods.intervals import percentile_interval

if TYPE_CHECKING:
    from thbm._base.keys import Key
    from thbm._data.estimate import Estimate


NO_FIGURE = Rate(math.nan, None)


def ratio_of(first: Estimate, second: Estimate, scales: Sequence[float] = (1, 1)) -> Rate:
    """`scales` turn the two populations into rates."""
    top, bottom = map(scaled, (first, second), scales)
    if not math.isfinite(top.value + bottom.value):
        return NO_FIGURE
    if not (first.draws and second.draws and first.level):
        return _quotient_of_intervals(top, bottom)
    # A replicate may have nobody in a stratum.
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = scales[0] / scales[1] * first.draws["population"] / second.draws["population"]
    return _among_draws(top.value / bottom.value, ratios, first.level)


def chance_of_greater(first: Estimate, second: Estimate, scales: Sequence[float]) -> float:
    if first.draws and second.draws:
        top, bottom = scales[0] * first.draws["population"], scales[1] * second.draws["population"]
        # Rounding must not break a tie of two rates.
        ties = np.isclose(top, bottom, rtol=1e-14, atol=0)
        return float(np.where(ties, 0.5, top > bottom).mean())
    value, limits = ratio_of(first, second, scales)
    if not (limits and first.level):
        return math.nan
    # The log of the ratio is normal on the side of 1, with the spread that its limit there implies.
    limit = limits[0] if value > 1 else limits[1]
    reach = abs(math.log(limit / value)) if limit else math.inf
    if not reach:
        return 0.5 if value == 1 else float(value > 1)
    return math.erfc(-math.log(value) / reach * normal_quantile(first.level) / math.sqrt(2)) / 2


def shares_of(estimates: Mapping[Key, Estimate]) -> dict[Key, Rate]:
    """Of their sum. The total's own draws would not do, since they may be added by rank."""
    columns = {key: e.draws["population"] for key, e in estimates.items() if e.draws}
    found = {key: e for key, e in estimates.items() if math.isfinite(e.population)}
    whole, sums = math.fsum(e.population for e in found.values()), sum(columns.values())
    shares = dict.fromkeys(estimates, NO_FIGURE)
    for key, estimate in found.items():
        value = estimate.population / whole
        if len(columns) == len(estimates) and estimate.level:
            shares[key] = _among_draws(value, columns[key] / sums, estimate.level)
        else:
            others = [other for name, other in found.items() if name != key]
            shares[key] = Rate(value, _limits_of_share(estimate, others))
    return shares


def _limits_of_share(own: Estimate, others: Sequence[Estimate]) -> tuple[float, float] | None:
    """From the odds of a stratum against the rest."""
    if not others:
        return 1.0, 1.0
    rest = math.fsum(each.population for each in others)
    falls = [each.population - each.interval[0] for each in others if each.interval]
    rises = [each.interval[1] - each.population for each in others if each.interval]
    limits = rest - math.hypot(*falls), rest + math.hypot(*rises)
    against = _quotient_of_intervals(
        Rate(rest, limits if len(falls) == len(others) else None), scaled(own, 1)
    ).interval
    return against and (1 / (1 + against[1]), 1 / (1 + against[0]))


def _among_draws(value: float, draws: Reals, level: float) -> Rate:
    low, high = percentile_interval(draws, level)
    # A quotient of estimates is no quantile of the draws, and can fall outside their limits.
    return Rate(value, (min(low, value), max(high, value)))


def _quotient_of_intervals(top: Rate, bottom: Rate) -> Rate:
    value = top.value / bottom.value
    if not (top.interval and bottom.interval):
        return Rate(value, None)
    # Independent errors add in squares on the log scale; each side uses the limits that pull
    # the ratio that way.
    (top_down, top_up), (bottom_down, bottom_up) = (
        [math.log(limit / rate) for limit in limits]
        for rate, limits in [(top.value, top.interval), (bottom.value, bottom.interval)]
    )
    down, up = math.hypot(top_down, bottom_up), math.hypot(top_up, bottom_down)
    return Rate(value, (value * math.exp(-down), value * math.exp(up)))
