"""How near a fit comes to a known total, on the log scale, as docs/validation.md defines it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any

from thbm._data.status import Status

if TYPE_CHECKING:
    from thbm._analysis.validation.known_totals import KnownTable

# Without caps, one runaway fit would decide a method's mean.
MOST_DISTANCE, MOST_WIDTH = 3.0, 10.0
FEWEST_IN_A_STRATUM = 15
# What a check of strata scores. Any other has the first alone.
QUANTITIES = ("total", "strata", "ratios")
_WITH_A_NUMBER = (Status.OK, Status.BOUNDARY, Status.NOT_CONVERGED)


def figures_of_fit(
    known: KnownTable,
    observed: float,
    truth: float,
    estimate: float,
    limits: Sequence[float] | None,
    status: Status,
) -> dict[str, Any]:
    low, high = limits if limits and math.isfinite(limits[0]) else (None, None)
    return {
        "reference": known.reference,
        "lists": known.lists,
        "observed": observed,
        "truth": truth,
        "estimate": estimate if math.isfinite(estimate) else None,
        "low": low,
        "high": high,
        "status": status,
    }


def lacks_estimate(fit: Mapping[str, Any]) -> bool:
    """A total or a ratio lacks one if a stratum does, whatever stands in for it in the scores."""
    return fit["estimate"] is None or fit["status"] not in _WITH_A_NUMBER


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


def scores_of_method(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Those of the totals, with those of any strata and ratios under their names."""
    others = {quantity: rows_of(rows, quantity) for quantity in QUANTITIES[1:]}
    return scores_of_rows(rows_of(rows)) | {
        name: scores_of_rows(own) for name, own in others.items() if own
    }


def rows_of(rows: Sequence[Mapping[str, Any]], quantity: str = "total") -> list[Mapping[str, Any]]:
    return [row for row in rows if row.get("quantity", "total") == quantity]


def scores_of_rows(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Each table counts once, however many strata it has."""
    tables = defaultdict(list)
    for row in rows:
        tables[row["reference"], row["lists"]].append(row)

    def mean(name: str) -> float:
        return fmean(fmean(row[name] for row in own) for own in tables.values())

    return {
        "tables": len(tables),
        "error": mean("error"),
        "bias": mean("bias"),
        "coverage": mean("covered"),
        "width": mean("width"),
        "interval_score": mean("interval_score"),
        "no_estimate": sum(map(lacks_estimate, rows)),
        "no_interval": sum(row["low"] is None for row in rows),
        "not_converged": sum(row["status"] == Status.NOT_CONVERGED for row in rows),
    }
