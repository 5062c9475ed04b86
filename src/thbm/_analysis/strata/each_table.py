"""Fits each table on its own: one, or those of many strata and replicates on threads."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from thbm._analysis.checks.cautions import Cautions
from thbm._analysis.settings import Settings
from thbm._analysis.strata.pooling import median_table, pool_replicates, share_of
from thbm._base.keys import WHOLE, Key
from thbm._data.estimate import Estimate
from thbm._data.table import Table
from thbm._data.tables import Tables
from thbm._methods.core import estimate_table
from thbm._methods.method import Method
from thbm._methods.registry import require_support
from thbm._runtime.threads import Checkpoint, Workers


def fit_each(table: Table, methods: Collection[Method], settings: Settings) -> list[Estimate]:
    """The methods share one seed, and the search for cautions."""
    for method in methods:
        require_support(method, len(table.lists), table.observed)
    rule, seed, workers = settings.rule, settings.seed, settings.workers
    estimates = [estimate_table(method, table, rule, seed, workers) for method in methods]
    if not settings.checks:
        return estimates
    cautions, pairs = (
        Cautions(table, rule.level, seed, workers),
        zip(methods, estimates, strict=True),
    )
    return [estimate._with(cautions=cautions.of(method, estimate)) for method, estimate in pairs]


def fit_replicates(data: Tables, method: Method, settings: Settings) -> Estimate:
    """What `pool` gives for each table's `fit` under the one seed."""
    (fits,) = fit_tables(data._versions, [method], settings)
    table = copy.copy(median_table([tables[WHOLE] for tables in data._versions]))
    vars(table).update(notes=data.notes)
    return pool_replicates([fit[WHOLE] for fit in fits], table, "replicate")


def fit_tables(
    replicates: Sequence[Mapping[Key, Table]], methods: Collection[Method], settings: Settings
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
            table, methods, replace(settings, seed=settings.seed_of(key), workers=workers)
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
