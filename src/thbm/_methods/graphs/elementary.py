"""Functions of arrays that give the same bits on every processor, as NumPy's own do not."""

from __future__ import annotations

import math

import numpy as np

from thbm._base.arrays import Reals

_LOG_2 = 0.6931471805599453
# From here on, two terms of Stirling's series are within 3e-8 of the log gamma function.
_SHIFT = 8


def log(values: Reals) -> Reals:
    """Of positive numbers, by the series of artanh."""
    _, exponent = np.frexp(values * math.sqrt(0.5))
    near_one = np.ldexp(values, -exponent)
    argument = (near_one - 1) / (near_one + 1)
    square, series = argument * argument, np.zeros_like(argument)
    for power in range(21, 0, -2):
        series *= square
        series += 2 / power
    found: Reals = exponent * _LOG_2 + argument * series
    return found


def exp(values: Reals) -> Reals:
    """Of numbers up to 0, to seven digits, which hides the last bit. It is never quite 0."""
    return np.exp(np.maximum(values, -80)).astype(np.float32).astype(np.float64)


def log_gamma_ratio(start: Reals, step: Reals) -> Reals:
    """log Gamma(start + step) - log Gamma(start), without the cancellation of a huge start."""
    borrowed = math.prod((start + shift) / (start + shift + step) for shift in range(_SHIFT))
    start = start + _SHIFT
    end, ratio = start + step, 1 + step / start
    log_ratio = log(ratio) + (step / start - (ratio - 1)) / ratio
    stirling = step * (log(start) - 1) + (end - 0.5) * log_ratio + _series(end) - _series(start)
    found: Reals = stirling + log(np.asarray(borrowed))
    return found


def _series(values: Reals) -> Reals:
    return (1 / 12 - 1 / (360 * values * values)) / values
