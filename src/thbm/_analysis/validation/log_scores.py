"""How near a fit comes to a known total, on the log scale, as docs/validation.md defines it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from thbm._data.status import Status

# Without caps, one runaway fit would decide a method's mean.
MOST_DISTANCE, MOST_WIDTH = 3.0, 10.0


def scored_estimate(fit: Mapping[str, Any]) -> float:
    """A fit with no estimate is scored too, or a method would gain by failing on hard tables."""
    return float(fit["observed"] if fit["estimate"] is None else fit["estimate"])


def scores_of_fit(fit: Mapping[str, Any], level: float) -> dict[str, Any]:
    estimate, truth = scored_estimate(fit), fit["truth"]
    low, high = (estimate, estimate) if fit["low"] is None else (fit["low"], fit["high"])
    bias = max(-MOST_DISTANCE, min(math.log(estimate / truth), MOST_DISTANCE))
    width = min(math.log(high / low), MOST_WIDTH)
    outside = min(math.log(max(low / truth, truth / high, 1)), MOST_DISTANCE)
    return {
        "error": abs(bias),
        "bias": bias,
        "covered": low <= truth <= high,
        "width": width,
        "interval_score": width + 2 / (1 - level) * outside,
    }


def scores_of_method(rows: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    return {
        "tables": len(rows),
        "error": fmean(row["error"] for row in rows),
        "bias": fmean(row["bias"] for row in rows),
        "coverage": fmean(row["covered"] for row in rows),
        "width": fmean(row["width"] for row in rows),
        "interval_score": fmean(row["interval_score"] for row in rows),
        "no_estimate": sum(row["estimate"] is None for row in rows),
        "no_interval": sum(row["low"] is None for row in rows),
        "not_converged": sum(row["status"] == Status.NOT_CONVERGED for row in rows),
    }
