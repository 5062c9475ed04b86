"""Fits each table on its own: one, or those of many strata and replicates on threads."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from thbm._analysis.checks.cautions import Cautions
from thbm._analysis.settings import Settings
from thbm._analysis.strata.completion import complete_strata
from thbm._analysis.strata.missing_covariates import lacks_covariates
from thbm._analysis.strata.pooling import median_table, pool_replicates, share_of
from thbm._analysis.strata.together import fit_as_one_stratum
from thbm._base.keys import WHOLE, Key
from thbm._base.remarks import with_new_topics
from thbm._data.estimate import Estimate
from thbm._data.table import Table
from thbm._data.tables import Tables
from thbm._methods.bayesian import FEWEST_DRAWS, Bayesian
from thbm._methods.core import estimate_table
from thbm._methods.method import Method
from thbm._methods.registry import require_adjustment, require_support
from thbm._runtime.threads import Checkpoint, Workers


def fit_each(table: Table, methods: Collection[Method], settings: Settings) -> list[Estimate]:
    """The methods share one seed, and the search for cautions."""
    if table.covariates and not all(method._traits.covariates for method in methods):
        return _fit_adjusted(Tables({WHOLE: table}), table, methods, settings)
    for method in methods:
        require_support(method, len(table.lists), table.observed)
    rule, seed, workers = settings.rule, settings.seed, settings.workers
    estimates = [estimate_table(method, table, rule, seed, workers) for method in methods]
    if not settings.checks:
        return estimates
    cautions = Cautions(table, rule.level, seed, workers)
    pairs = zip(methods, estimates, strict=True)
    return [estimate._with(cautions=cautions.of(method, estimate)) for method, estimate in pairs]


def fit_whole(
    data: Table | Tables, methods: Collection[Method], settings: Settings
) -> list[Estimate]:
    """Fits data without strata by each method: one table, its completions, or its replicates.

    Replicates get what `pool` gives for each table's `fit` under the one seed.
    """
    if isinstance(data, Table):
        if lacks_covariates(data):
            return _fit_adjusted(Tables({WHOLE: data}), data, methods, settings)
        return (_fit_completions if data.ranges else fit_each)(data, methods, settings)
    table = copy.copy(median_table([tables[WHOLE] for tables in data._versions]))
    vars(table).update(notes=data.notes)
    if table.covariates:
        return _fit_adjusted(data, table, methods, settings)
    return [
        pool_replicates([fit[WHOLE] for fit in fits], table, "replicate")
        for fits in fit_tables(data._versions, methods, settings)
    ]


def _fit_adjusted(
    data: Tables, table: Table, methods: Collection[Method], settings: Settings
) -> list[Estimate]:
    """Fits one table with covariates, or its replicates. Any missing values are imputed."""
    require_adjustment(methods, table)
    data = complete_strata(data, settings)

    def fit_by(method: Method) -> Estimate:
        if not method._traits.covariates:
            return fit_as_one_stratum(data, table, method, settings)
        (fits,) = fit_tables(data._versions, [method], settings)
        pool = pool_replicates([fit[WHOLE] for fit in fits], table, data._noun)
        return pool._with(notes=(*pool.notes, *data._imputation_notes))

    return list(map(fit_by, methods))


def _fit_completions(
    given: Table, methods: Collection[Method], settings: Settings
) -> list[Estimate]:
    """The completions divide the draws among them, and only their mean is checked for cautions."""
    data = complete_strata(Tables({WHOLE: given}), settings)
    table, completions = data[WHOLE], [tables[WHOLE] for tables in data._versions]
    brief = [_with_share_of_draws(method, len(completions)) for method in methods]
    # Under keys of their own they have their own streams, so their Monte Carlo errors average out.
    versions: list[Mapping[Key, Table]] = [{str(sorted(each.counts)): each} for each in completions]
    totals = [method.options.get("draws", 0) for method in methods]
    fits = fit_tables(versions, brief, replace(settings, checks=False), totals)
    pools = [
        pool_replicates([each for fit in own for each in fit.values()], table, data._noun)
        for own in fits
    ]
    checked = fit_each(table, brief, settings) if settings.checks else pools
    return [
        pool._with(
            options=pool.options | ({"draws": total} if total else {}),
            seed=settings.seed,
            notes=(*data._imputation_notes, *pool.notes),
            cautions=with_new_topics(pool.cautions, of_mean.cautions),
        )
        for pool, of_mean, total in zip(pools, checked, totals, strict=True)
    ]


def _with_share_of_draws(method: Method, count: int) -> Method:
    """A bound or a prior on the total weighs the draws, and so needs them all."""
    if not isinstance(method, Bayesian) or method.max_population or method.prior_population:
        return method
    brief = copy.copy(method)
    vars(brief).update(draws=max(math.ceil(method.draws / count), FEWEST_DRAWS))
    return brief


def fit_tables(
    replicates: Sequence[Mapping[Key, Table]],
    methods: Collection[Method],
    settings: Settings,
    totals: Sequence[int] = (),
) -> list[list[dict[Key, Estimate]]]:
    """By method, replicate and stratum. Of several replicates, each keeps its share of draws.

    `totals` has the draws wanted in each method's pool, if not as many as one fit makes.
    """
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
        for at, (by_replicate, method, estimate) in enumerate(
            zip(fitted, methods, estimates, strict=True)
        ):
            total = totals[at] if totals else 0
            if len(replicates) == 1:
                estimate = settings.trimmed(estimate)
            for index in indices:
                by_replicate[index][key] = share_of(estimate, method, index, len(replicates), total)

    settings.workers.run(fit_one, len(jobs), 1, "tables")
    # Threads finish in any order.
    return [
        [{key: own[key] for key in tables} for own, tables in zip(each, replicates, strict=True)]
        for each in fitted
    ]
