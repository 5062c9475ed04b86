"""The bias-corrected and accelerated bootstrap interval of Efron (1987, JASA 82:171)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.remarks import Remark
from thbm._methods.method import fit_stack
from thbm._methods.protocol import lists_in
from thbm._runtime.streams import Purpose, open_job

if TYPE_CHECKING:
    from thbm._methods.method import Method
    from thbm._runtime.threads import Checkpoint, Workers


NO_BCA = Remark(
    "no_bca",
    "This is the percentile interval. BCa needs refits on both sides of the estimate, and an"
    " estimate without any one of the people observed.",
)
_BEYOND_THE_REFITS = Remark(
    "extreme_refit",
    "BCa moved a limit to the most extreme refit, so the interval is doubtful. Use more refits.",
)


class BCa(NamedTuple):
    limits: tuple[float, float]
    above: float  # the share of the refits that is meant to be above the upper limit
    notes: tuple[Remark, ...]


def acceleration(method: Method, counts: Reals, seed: int, workers: Workers) -> float:
    """By the jackknife. People in one cell are alike, so it needs a refit for each occupied cell.

    It is nan if one of those has no estimate.
    """
    occupied = np.flatnonzero(counts)
    sizes, people = np.empty(len(occupied)), counts[occupied]

    def refit(rows: slice, checkpoint: Checkpoint) -> None:
        tables = counts - (occupied[rows, None] == np.arange(len(counts)))
        job = open_job(seed, Purpose.JACKKNIFE, rows.start, checkpoint)
        sizes[rows] = fit_stack(method, tables, job).population

    at_a_time = method._rows_at_a_time(lists_in(counts))
    workers.run(refit, len(occupied), at_a_time, f"{method.name} jackknife")
    if not np.isfinite(sizes).all():
        return math.nan
    influence = np.average(sizes, weights=people) - sizes
    squares = people * influence**2
    if not (spread := float(squares.sum())):
        return 0.0
    return float((squares * influence).sum()) / (6 * spread * math.sqrt(spread))


def bca_interval(
    observed: float, population: float, replicates: Reals, acceleration: float, level: float
) -> BCa | None:
    """As in the percentile interval, unbounded refits rank highest, and x0 is a floor."""
    from statistics import NormalDist

    normal, ranked = NormalDist(), np.sort(replicates[~np.isnan(replicates)])
    below = float(np.mean(ranked < population) + np.mean(ranked <= population)) / 2
    if math.isnan(acceleration) or not 0 < below < 1:
        return None
    bias = normal.inv_cdf(below)

    def beyond(side: int) -> float:
        score = bias - side * normal.inv_cdf((1 - level) / 2)
        stretch = 1 - acceleration * score
        return normal.cdf(-side * (bias + score / stretch)) if stretch > 0 else 0.0

    shares = beyond(-1), beyond(1)
    under, over = (min(math.floor((len(ranked) + 1) * share), len(ranked)) - 1 for share in shares)
    low, high = ranked[max(under, 0)], ranked[-1 - max(over, 0)]
    limits = float(max(low, observed)), float(max(high, observed))
    return BCa(limits, shares[1], (_BEYOND_THE_REFITS,) if min(under, over) <= 0 else ())
