"""Fits the tables of many strata and replicates, side by side on threads."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from thbm._analysis.fit import fit_each
from thbm._analysis.strata.pooling import median_table, mixed, share_of
from thbm._base.keys import WHOLE, Key
from thbm._data.estimate import Estimate
from thbm._data.table import Table
from thbm._methods.intervals import IntervalRule
from thbm._methods.method import Method
from thbm._methods.registry import require_support
from thbm._runtime.streams import named_seed
from thbm._runtime.threads import Checkpoint, Workers


@dataclass(frozen=True)
class FitSettings:
    """How to fit every table."""

    rule: IntervalRule
    seed: int
    workers: Workers
    checks: bool
    all_draws: bool = True

    def seed_of(self, key: Key) -> int:
        """A stratum has streams of its own, or like strata would share their Monte Carlo error."""
        return self.seed if key == WHOLE else named_seed(self.seed, str(key))

    def trimmed(self, estimate: Estimate) -> Estimate:
        """With the draws that were asked for. Totals, ratios and pools need only those of N."""
        if self.all_draws or not estimate.draws:
            return estimate
        # A copy, since a view would keep alive the array of all the parameters.
        draws = {"population": estimate.draws["population"].copy()}
        parts = {name: replace(part, draws=None) for name, part in estimate.parts.items()}
        return replace(estimate, draws=draws, parts=parts)


def fit_replicates(
    tables: Sequence[Table], method: Method, settings: FitSettings, notes: Sequence[str]
) -> Estimate:
    """What `pool` gives for each table's `fit` under the one seed. `notes` are the reader's."""
    (fits,) = fit_tables([{WHOLE: table} for table in tables], [method], settings)
    table = copy.copy(median_table(tables))
    vars(table).update(notes=tuple(notes))
    return mixed([fit[WHOLE] for fit in fits], table, "replicate")


def fit_tables(
    replicates: Sequence[Mapping[Key, Table]], methods: Collection[Method], settings: FitSettings
) -> list[list[dict[Key, Estimate]]]:
    """By method, replicate and stratum. Of several replicates, each keeps its share of draws."""
    # A stratum's table is fitted once, however many replicates have it.
    holders: dict[tuple[Key, Table], list[int]] = defaultdict(list)
    for index, tables in enumerate(replicates):
        for key, table in tables.items():
            holders[key, table].append(index)
    jobs = list(holders.items())
    largest = max((table for _, table in holders), key=lambda table: table.observed)
    for method in methods:
        require_support(method, len(largest.lists), largest.observed)
    fitted: list[list[dict[Key, Estimate]]] = [[{} for _ in replicates] for _ in methods]
    threads_each = math.ceil(settings.workers.threads / len(jobs))

    def fit_one(rows: slice, checkpoint: Checkpoint) -> None:
        (key, table), indices = jobs[rows.start]
        workers = Workers(threads_each, settings.workers.progress and len(jobs) == 1, checkpoint)
        estimates = fit_each(
            table, methods, settings.rule, settings.seed_of(key), workers, settings.checks
        )
        for by_replicate, method, estimate in zip(fitted, methods, estimates, strict=True):
            if len(replicates) == 1:
                estimate = settings.trimmed(estimate)
            for index in indices:
                by_replicate[index][key] = share_of(estimate, method, index, len(replicates))

    settings.workers.run(fit_one, len(jobs), 1, "tables")
    # Threads finish in any order.
    return [
        [{key: own[key] for key in tables} for own, tables in zip(each, replicates, strict=True)]
        for each in fitted
    ]
