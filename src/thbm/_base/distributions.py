"""Quantiles and tails that SciPy would cost more to import than a fit."""

from __future__ import annotations

import math


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    from statistics import NormalDist

    return NormalDist().inv_cdf((1 + level) / 2)


def chance_of_deviance(deviance: float, degrees_of_freedom: int) -> float:
    """The chance of one this large or larger, if the model is right: a chi-squared tail."""
    half, odd = deviance / 2, degrees_of_freedom % 2
    if not 0 < half < math.inf:
        return float(half <= 0)
    powers = [step + odd / 2 for step in range(degrees_of_freedom // 2)]
    terms = (math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return math.fsum(terms) + odd * math.erfc(math.sqrt(half))
