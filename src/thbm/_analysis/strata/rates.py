"""Incidence, and the ratio of two."""

from __future__ import annotations

import math
from typing import NamedTuple

from thbm._base.words import people
from thbm._data import stored
from thbm._data.estimate import Estimate
from thbm._methods.intervals import percentile_interval

PER = 100_000
RATES_ARE_OF_THIS_PERIOD = (
    "Incidence is per 100,000 people a year. Its intervals reflect doubt about the number of cases"
    " in these years, not the chance variation of cases from one period to another."
)


class Rate(NamedTuple):
    """An incidence or a ratio of two. The interval reflects doubt about the population alone."""

    value: float
    interval: tuple[float, float] | None


def stored_rate(_name: str, data: object) -> Rate:
    value, interval = stored.nullable(stored.number(0), math.nan), stored.nullable(stored.limits)
    return Rate(**stored.entries(data, {"value": value, "interval": interval}))


def incidence_of(estimate: Estimate, person_years: float) -> Rate:
    scale = PER / person_years
    limits = estimate.interval and (scale * estimate.interval[0], scale * estimate.interval[1])
    return Rate(scale * estimate.population, limits)


def ratio_of(first: Estimate, second: Estimate, person_years: tuple[float, float]) -> Rate:
    """The two are taken to err independently, which gives a ratio the wider interval."""
    top, bottom = map(incidence_of, (first, second), person_years)
    if not math.isfinite(top.value + bottom.value):
        return Rate(math.nan, None)
    value = top.value / bottom.value
    if not (top.interval and bottom.interval and first.level):
        return Rate(value, None)
    if first.draws and second.draws:
        scale = person_years[1] / person_years[0]
        ratios = scale * first.draws["population"] / second.draws["population"]
        return Rate(value, percentile_interval(ratios, first.level))
    # Independent errors add in squares on the log scale; each side uses the limits that pull
    # the ratio that way.
    (top_down, top_up), (bottom_down, bottom_up) = (
        [math.log(limit / rate) for limit in limits]
        for rate, limits in [(top.value, top.interval), (bottom.value, bottom.interval)]
    )
    down, up = math.hypot(top_down, bottom_up), math.hypot(top_up, bottom_down)
    return Rate(value, (value * math.exp(-down), value * math.exp(up)))


def rate_figure(value: float) -> str:
    return people(value) if value >= 100 else f"{value:#.3g}"


def rate_words(rate: Rate) -> str:
    if not math.isfinite(rate.value):
        return "-"
    limits = f" ({' to '.join(map(rate_figure, rate.interval))})" if rate.interval else ""
    return rate_figure(rate.value) + limits
