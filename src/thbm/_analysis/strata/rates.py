"""Incidence and prevalence, and how they and other quotients are printed."""

from __future__ import annotations

import math
from typing import NamedTuple

from thbm._base.errors import whole_number
from thbm._base.words import people
from thbm._data import stored
from thbm._data.estimate import Estimate

PER = 100_000


class Rate(NamedTuple):
    """A rate, a ratio or a share. The interval reflects doubt about the population alone."""

    value: float
    interval: tuple[float, float] | None


class Unit(NamedTuple):
    yearly: bool
    per: int

    @property
    def name(self) -> str:
        return "incidence" if self.yearly else "prevalence"

    @property
    def words(self) -> str:
        return f"per {self.per:,}{' a year' if self.yearly else ''}"

    @property
    def explanation(self) -> str:
        whom = "person" if self.per == 1 else f"{self.per:,} people"
        if self.yearly:
            return (
                f"Incidence is per {whom} a year. Its intervals reflect doubt about the number of"
                " cases in these years, not the chance variation of cases from one period to"
                " another."
            )
        return (
            f"Prevalence is per {whom} at risk, whose number is taken as known. If the lists hold"
            " new cases over a period, give its years for an incidence."
        )


def checked_per(per: object) -> int:
    return whole_number("per", per, 1, 10**12)


def stored_rate(_name: str, data: object) -> Rate:
    value, interval = stored.nullable(stored.number(0), math.nan), stored.nullable(stored.limits)
    return Rate(**stored.entries(data, {"value": value, "interval": interval}))


def scaled(estimate: Estimate, scale: float) -> Rate:
    limits = estimate.interval and (scale * estimate.interval[0], scale * estimate.interval[1])
    return Rate(scale * estimate.population, limits)


def rate_figure(value: float) -> str:
    return people(value) if value >= 100 else f"{value:#.3g}"


def rate_words(rate: Rate) -> str:
    if not math.isfinite(rate.value):
        return "-"
    limits = f" ({' to '.join(map(rate_figure, rate.interval))})" if rate.interval else ""
    return rate_figure(rate.value) + limits


def chance_words(chance: float) -> str:
    """No model earns a certainty."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def share_words(share: Rate) -> str:
    if not math.isfinite(share.value):
        return "-"
    if share.value == 1:
        return "100%"
    # Of a thousand strata most hold under 0.1%.
    value, *limits = (
        f"{100 * each:#.2g}" if 0 < each < 0.00995 else f"{100 * each:.1f}"
        for each in (share.value, *(share.interval or ()))
    )
    return f"{value}% ({' to '.join(limits)})" if limits else f"{value}%"
