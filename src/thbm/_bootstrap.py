"""The bootstrap, for any method."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from thbm._kernels import kernels
from thbm._methods.protocol import Fits
from thbm._status import CODE, Status
from thbm._streams import Purpose, open_job
from thbm._words import percent

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._estimate import Estimate
    from thbm._methods.protocol import Method
    from thbm._parallel import Checkpoint, Workers

MOST_REPLICATES = 1_000_000
BOOTSTRAP_INTERVALS = ("chao", "percentile")


def refit_resamples(
    method: Method,
    counts: NDArray[np.float64],
    population: float,
    rows: slice,
    seed: int,
    checkpoint: Checkpoint,
) -> Fits:
    """Draws the given replicates' tables from the fitted population, and fits each afresh."""
    weights = np.append(counts, population - counts.sum())
    tables = np.empty((rows.stop - rows.start, len(counts)))
    resampling = open_job(seed, Purpose.RESAMPLE, rows.start, checkpoint)
    kernels().resample(weights, float(round(population)), tables, resampling)
    return method.fit_stack(tables, open_job(seed, Purpose.REFIT, rows.start, checkpoint))


def with_bootstrap(
    estimate: Estimate,
    method: Method,
    count: int,
    kind: str,
    level: float,
    seed: int,
    workers: Workers,
) -> Estimate:
    counts = np.array(estimate.table.counts, dtype=np.float64)
    replicates, statuses = np.empty(count), np.empty(count, np.uint8)

    def refit(rows: slice, checkpoint: Checkpoint) -> None:
        fits = refit_resamples(method, counts, estimate.population, rows, seed, checkpoint)
        replicates[rows], statuses[rows] = fits

    workers.run(refit, count, method.chunk_rows, f"{method.name} bootstrap")
    unconverged = int(np.count_nonzero(statuses == CODE[Status.NOT_CONVERGED]))
    error = standard_error(replicates)
    interval = bootstrap_interval(kind, estimate.observed, estimate.population, replicates, level)
    return replace(
        estimate,
        interval=interval,
        interval_kind=kind if interval else None,
        level=level if interval else None,
        standard_error=error,
        replicates=replicates,
        unconverged_replicates=unconverged,
        notes=(*estimate.notes, *doubts(replicates, unconverged, kind, level)),
    )


def standard_error(replicates: NDArray[np.float64]) -> float | None:
    """None unless at least two refits exist and differ."""
    finite = replicates[np.isfinite(replicates)]
    return float(finite.std(ddof=1)) if len(finite) > 1 and finite.min() < finite.max() else None


def bootstrap_interval(
    kind: str, observed: float, population: float, replicates: NDArray[np.float64], level: float
) -> tuple[float, float] | None:
    error = standard_error(replicates)
    if error is None:
        return None
    if kind == "chao":
        return chao_interval(observed, population - observed, error, level)
    # Unbounded refits rank above all others. A refit can fall below the original observed count,
    # which the population cannot.
    low, high = percentile_interval(replicates, level)
    return max(low, float(observed)), max(high, float(observed))


def chao_interval(
    observed: float, unseen: float, error: float, level: float
) -> tuple[float, float]:
    """Chao (1987): the unseen count is taken to be log-normal."""
    factor = math.exp(normal_quantile(level) * math.sqrt(math.log1p((error / unseen) ** 2)))
    return observed + unseen / factor, observed + unseen * factor


def percentile_interval(values: NDArray[np.float64], level: float) -> tuple[float, float]:
    """Order statistics, for interpolation cannot handle an infinite value."""
    ranked = np.sort(values[~np.isnan(values)])
    outside = max(math.floor((len(ranked) + 1) * (1 - level) / 2 + 1e-9) - 1, 0)
    return float(ranked[outside]), float(ranked[-1 - outside])


def normal_quantile(level: float) -> float:
    """The z of a two-sided interval."""
    from statistics import NormalDist

    return NormalDist().inv_cdf((1 + level) / 2)


def doubts(replicates: NDArray[np.float64], unconverged: int, kind: str, level: float) -> list[str]:
    count = len(replicates)
    finite = np.sort(replicates[np.isfinite(replicates)])
    failed = count - len(finite)
    if standard_error(replicates) is None:
        return [
            f"There is no interval: {len(finite):,} of the {count:,} bootstrap refits have an"
            " estimate, and they show no spread. Use more replicates or another method."
        ]
    notes = []
    if failed >= 0.01 * count:
        notes.append(
            f"No estimate exists for {failed:,} of the {count:,} bootstrap tables"
            f" ({percent(failed / count)}), so the interval is doubtful and probably too narrow."
        )
    if unconverged >= 0.01 * count:
        notes.append(
            f"{unconverged:,} of the {count:,} bootstrap refits did not converge. They count where"
            " they stopped, so the interval is doubtful."
        )
    largest = math.ceil(0.01 * len(finite))
    if kind == "chao" and len(finite) >= 20 and finite[:-largest].std() < 0.6 * finite.std():
        notes.append(
            "A few huge bootstrap refits make up most of the variance, so the interval is doubtful"
            " and will move with the seed. Compare it with the percentile interval."
        )
    if count * (1 - level) < 2:
        notes.append(f"{count:,} bootstrap refits are too few for a steady interval at this level.")
    return notes
