"""Measures of fit for methods that maximise the likelihood of the seen cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from thbm._base.distributions import chance_of_deviance
from thbm._base.remarks import Remark
from thbm._data.estimate import ASYMPTOTIC_ERROR, REJECTED_BELOW
from thbm._data.table import Table

# The 95% point of chi-squared on 3 degrees of freedom. A model of three lists with none to spare
# fails by wanting shares below 0, and seldom more than three of them.
BAD_DEVIANCE = 7.81


def fits_badly(deviance: float, freedom: int) -> bool:
    if freedom > 0:
        return chance_of_deviance(deviance, freedom) < REJECTED_BELOW
    return deviance > BAD_DEVIANCE


def log_factorial_excess(count: float) -> float:
    """log z! - (z log z - z), which lgamma would lose to cancellation for large z."""
    if count > 1e4:
        return math.log(2 * math.pi * count) / 2 + 1 / (12 * count)
    return math.lgamma(count + 1) + count - (count * math.log(count) if count else 0)


def fit_measures(table: Table, deviance: float, parameters: int) -> dict[str, Any]:
    """AIC and BIC use the full Poisson likelihood; BIC's sample size is the observed count."""
    deviance = max(float(deviance), 0.0)
    lack_of_fit = deviance + 2 * sum(map(log_factorial_excess, table.counts))
    return {
        "deviance": deviance,
        "degrees_of_freedom": len(table.cells) - parameters,
        "aic": lack_of_fit + 2 * parameters,
        "bic": lack_of_fit + math.log(table.observed) * parameters,
    }


def error_parameter(error: float) -> dict[str, float]:
    return {ASYMPTOTIC_ERROR: float(error)} if math.isfinite(error) else {}


def misfit_caution(subject: str, deviance: float, freedom: int) -> Iterator[Remark]:
    """For a method whose summary shows no deviance of its own."""
    if fits_badly(deviance, freedom):
        yield Remark(
            "bad_fit",
            f"{subject} fits this table badly (at best, its deviance is {deviance:,.1f} on"
            f" {freedom:,} degrees of freedom), so its estimate may be far off and its interval"
            " too narrow. Prefer a model that fits, or split the table into strata.",
        )
