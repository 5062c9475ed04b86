"""Points and intervals, for one table or for an array of them. Everything that fits calls this."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._data.status import CODE
from thbm._methods.bayesian import Bayesian
from thbm._methods.intervals import (
    IntervalRule,
    interval_of_draws,
    interval_of_error,
    interval_of_fit,
    standard_error,
)
from thbm._methods.method import Method, fit_stack
from thbm._methods.protocol import stack_of
from thbm._runtime.streams import KERNEL_SEEDS, Purpose, open_job
from thbm._runtime.threads import Checkpoint, Workers, progress_bar

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table


class Rows(NamedTuple):
    population: Reals
    status: NDArray[np.integer[Any]]  # positions in STATUSES
    limits: Reals  # (m, 2); nan where there is no interval


def estimate_rows(
    method: Method,
    counts: Reals,
    rule: IntervalRule | None,
    seed: int,
    first_row: int,
    checkpoint: Checkpoint,
) -> Rows:
    """A row's result depends only on its counts, the seed and its index. No draws are kept."""
    job = open_job(seed, Purpose.FIT, first_row, checkpoint)
    limits = np.full((len(counts), 2), math.nan)
    if rule is None:
        return Rows(*fit_stack(method, counts, job), limits)
    if isinstance(method, Bayesian):
        population, status = np.empty(len(counts)), np.empty(len(counts), np.uint8)
        for row, sample in enumerate(method._sample_rows(counts, job)):
            population[row], status[row] = method._population_of(sample), CODE[sample.status]
            limits[row] = interval_of_draws(sample.draws, rule.level).limits or math.nan
        return Rows(population, status, limits)
    fits, workers = fit_stack(method, counts, job), Workers(1, outer=checkpoint)
    for row, estimate in enumerate(fits.population.tolist()):
        own_seed = (seed + 1 + first_row + row) % KERNEL_SEEDS
        interval = interval_of_fit(method, counts[row], estimate, rule, own_seed, workers)
        limits[row] = interval.limits or math.nan
    return Rows(*fits, limits)


def estimate_table(
    method: Method, table: Table, rule: IntervalRule, seed: int, workers: Workers
) -> Estimate:
    method = method._for_table(table.lists)
    method._check(len(table.lists), table.observed, rule.refits_for(method))
    # How long a sampler needs is not known beforehand, so this bar only shows that it is working.
    with progress_bar(workers.progress, None, method.name) as advance:

        def checkpoint() -> None:
            advance(1)
            if workers.outer:
                workers.outer()

        job = open_job(seed, checkpoint=checkpoint)
        job.threads = workers.threads
        point = method._fit(table, job)
    if isinstance(method, Bayesian):
        interval = interval_of_draws(point.draws, rule.level)
    elif method._traits.formula_interval:
        interval = interval_of_error(point, rule.level)
    else:
        counts = stack_of(table)[0]
        interval = interval_of_fit(method, counts, point.population, rule, seed, workers)
    replicates = interval.replicates
    doubts = method._about.quick_notes(point) if math.isfinite(point.population) else ()
    return point._with(
        seed=seed,
        parts={name: _with_own_interval(part, rule.level) for name, part in point.parts.items()},
        interval=interval.limits,
        interval_kind=interval.kind,
        level=rule.level if interval.limits else None,
        notes=(*point.notes, *doubts, *interval.notes),
        standard_error=point.standard_error if replicates is None else standard_error(replicates),
        replicates=replicates,
        unconverged_replicates=interval.unconverged_replicates,
    )


def _with_own_interval(part: Estimate, level: float) -> Estimate:
    interval = interval_of_draws(part.draws, level)
    return part._with(interval=interval.limits, interval_kind=interval.kind, level=level)
