"""Replicates of one analysis, such as imputations or record linkages, as one estimate."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from thbm._analysis.strata.draws import StrataDraws, with_draws
from thbm._base.distributions import normal_quantile
from thbm._base.errors import InputError, shown
from thbm._base.keys import WHOLE
from thbm._base.remarks import Remark, of_replicates
from thbm._base.words import counted, span
from thbm._data.coefficients import pool_coefficients
from thbm._data.estimate import Estimate
from thbm._data.status import Status
from thbm._methods.bayesian import Bayesian
from thbm._methods.registry import method_of

if TYPE_CHECKING:
    from thbm._data.table import Table
    from thbm._methods.method import Method


def pool(estimates: Iterable[Estimate] | Mapping[object, Estimate]) -> Estimate:
    """Returns one `Estimate` from replicates of an analysis, allowing for their disagreement.

    Draws of N are mixed in equal numbers. A method without draws gives, for each replicate, the
    observed count plus a log-normal that matches its estimate and interval.

    Parameters
    ----------
    estimates : list or dict of Estimate
        There is one for each record linkage or imputation, all by one method at one level. They may
        be the totals of strata.

    Returns
    -------
    Estimate
        Its table is that of the replicate with the median observed count. If a replicate has no
        estimate, neither has the pool.

    Examples
    --------
    >>> linkages = [[28, 21, 17, 18, 69, 55, 63], [33, 24, 19, 20, 57, 45, 54]]
    >>> fits = [thbm.fit(thbm.Table.from_counts(counts), "im", rng=1) for counts in linkages]
    >>> low, high = thbm.pool(fits).interval
    >>> low < fits[1].population < fits[0].population < high
    True
    """
    if isinstance(estimates, Mapping):
        estimates = estimates.values()
    given = list(estimates) if isinstance(estimates, Iterable) else []
    if not given or not all(isinstance(each, Estimate) for each in given):
        raise InputError(
            f"expected a list with an Estimate for each replicate, not {shown(estimates)}; of"
            " strata, pool their totals"
        )
    if len({each.level for each in given} - {None}) > 1:
        raise InputError("the replicates' intervals differ in level; fit them all alike")
    for each in given:
        if (each.method, each.options) != (given[0].method, given[0].options):
            raise InputError(
                f"the replicates differ in their method or its options ({given[0].method} and"
                f" {each.method}); fit them all alike"
            )
        if sorted(each.table.covariates) != sorted(given[0].table.covariates):
            raise InputError("the replicates differ in their covariates; fit them all alike")
        if sorted(each.table.lists) != sorted(given[0].table.lists):
            raise InputError(
                f"the replicates differ in their lists: {shown(given[0].table.lists)} and"
                f" {shown(each.table.lists)}"
            )
    method = method_of(given[0])
    shares = [share_of(each, method, index, len(given)) for index, each in enumerate(given)]
    return pool_replicates(shares, median_table([each.table for each in given]), "replicate")


def median_table(tables: Sequence[Table]) -> Table:
    return sorted(tables, key=lambda table: table.observed)[(len(tables) - 1) // 2]


def share_of(
    estimate: Estimate, method: Method, index: int, count: int, total: int = 0
) -> Estimate:
    """With only its part of the draws of a pool of `count` replicates."""
    if not estimate.draws or count == 1:
        return estimate
    sizes = StrataDraws.of({WHOLE: estimate}, method).thinned(WHOLE, index, count, total)
    parts = {name: share_of(part, method, index, count) for name, part in estimate.parts.items()}
    return estimate._with(draws={"population": sizes}, parts=parts)


def pool_replicates(replicates: Sequence[Estimate | None], table: Table, noun: str) -> Estimate:
    """Of the replicates' shares. None stands for one in which nobody was observed."""
    found = [each for each in replicates if each is not None]
    if len(replicates) == 1:
        return replace(found[0], table=table)
    first, of_all = found[0], f"of the {len(replicates):,} {noun}s"
    fewest = min(0 if e is None else (e.observed_range or [e.observed])[0] for e in replicates)
    most = max((each.observed_range or [each.observed])[-1] for each in found)
    pooled = Estimate(
        table=table,
        method=first.method,
        title=first.title,
        options=first.options,
        population=math.nan,
        status=Status.NOT_IDENTIFIABLE,
        observed_range=None if fewest == most else (fewest, most),
        seed=first.seed if all(each.seed == first.seed for each in found) else None,
        notes=tuple(of_replicates([e.notes if e else () for e in replicates], noun)),
        cautions=tuple(of_replicates([e.cautions if e else () for e in replicates], noun)),
    )
    if absent := len(replicates) - len(found):
        return _noting(
            pooled,
            Remark(
                "not_identifiable", f"There is no estimate: nobody is here in {absent:,} {of_all}."
            ),
        )
    if lacking := [each for each in found if not math.isfinite(each.population)]:
        pooled = replace(pooled, population=lacking[0].population, status=lacking[0].status)
        return _noting(
            pooled,
            Remark(
                "no_estimate", f"There is no estimate: none exists in {len(lacking):,} {of_all}."
            ),
        )

    statuses, status = [each.status for each in found], worst_status(found)
    pooled = replace(pooled, status=status)
    if 0 < statuses.count(status) < len(statuses):
        pooled = _noting(
            pooled,
            Remark(
                "mixed_status", f"The status is {status} in {statuses.count(status):,} {of_all}."
            ),
        )
    if all(each.draws for each in found):
        pooled = _of_draws(pooled, found, noun)
    else:
        pooled = _of_intervals(pooled, found, noun)
    pooled = explained_if_below_observed(pooled, noun)
    return _noting(pooled, Remark("pooled", f"This pools {counted(len(replicates), noun)}."))


def worst_status(estimates: Sequence[Estimate]) -> Status:
    """Of those that exist."""
    statuses = {each.status for each in estimates}
    return next((s for s in (Status.NOT_CONVERGED, Status.BOUNDARY) if s in statuses), Status.OK)


def explained_if_below_observed(estimate: Estimate, noun: str) -> Estimate:
    lowest = estimate.interval[0] if estimate.interval else estimate.population
    if not (estimate.observed_range and lowest < estimate.observed):
        return estimate
    figure = "estimate" if estimate.population < estimate.observed else "lower limit"
    return _noting(
        estimate,
        Remark(
            "below_mean_observed",
            f"The {figure} is below the observed count, which is an average over the {noun}s: it"
            f" varies from {span(estimate.observed_range)}, and each has its own as a floor.",
        ),
    )


def _noting(estimate: Estimate, note: Remark) -> Estimate:
    return replace(estimate, notes=(note, *estimate.notes))


def _of_draws(pooled: Estimate, found: Sequence[Estimate], noun: str) -> Estimate:
    samples = [each.draws["population"] for each in found if each.draws]
    if len(set(map(len, samples))) > 1:
        raise InputError("the replicates differ in their number of draws; fit them all alike")
    sizes, first = np.concatenate(samples), found[0]
    method = method_of(first)
    if not isinstance(method, Bayesian):
        raise InputError(f"the replicates have draws, which {method.name} does not make")
    worth = [each.effective_sample_size for each in found if each.effective_sample_size]
    alike = all(
        (each.parameters.keys(), each.parts.keys(), each.table.lists)
        == (first.parameters.keys(), first.parts.keys(), pooled.table.lists)
        for each in found
    )
    return replace(
        with_draws(pooled, sizes, first.level or 0.95),
        population=method._point(sizes),
        # Replicates may share a seed, so their worth need not add up.
        effective_sample_size=min(*worth, float(len(sizes))) if worth else None,
        r_hat=max((each.r_hat for each in found if each.r_hat is not None), default=None),
        parameters={
            name: statistics.fmean(each.parameters[name] for each in found)
            for name in (first.parameters if alike else ())
        },
        parts={
            name: replace(
                pool_replicates([e.parts[name] for e in found], pooled.table, noun), notes=()
            )
            for name in (first.parts if alike else ())
        },
    )


def _of_intervals(pooled: Estimate, found: Sequence[Estimate], noun: str) -> Estimate:
    sizes = [each.population for each in found]
    coefficients = pool_coefficients([each.parameters for each in found])
    pooled = replace(pooled, population=statistics.median(sizes), parameters=coefficients)
    intervals = [each.interval for each in found if each.interval]
    if len(intervals) < len(found):
        return _noting(
            pooled,
            Remark(
                "no_interval",
                f"There is no interval, which needs one in every {noun}. Their estimates run from"
                f" {span((min(sizes), max(sizes)))}.",
            ),
        )
    level, errors = found[0].level or 0.95, [each.standard_error for each in found]
    kind = statistics.mode(each.interval_kind for each in found)
    pooled = replace(pooled, level=level, interval_kind=kind)
    if None not in errors:
        within = statistics.fmean((error or 0) ** 2 for error in errors)
        pooled = replace(pooled, standard_error=math.sqrt(within + statistics.pvariance(sizes)))
    hull = min(low for low, _ in intervals), max(high for _, high in intervals)
    pairs = zip(found, intervals, strict=True)
    if not all(e.observed < low < e.population < high < math.inf for e, (low, high) in pairs):
        note = Remark(
            "spanning_interval",
            f"The interval spans those of all the {noun}s, since no log-normal matches some.",
        )
        return _noting(replace(pooled, interval=hull), note)
    low, middle, high = (
        _quantile(found, share, hull) for share in ((1 - level) / 2, 0.5, (1 + level) / 2)
    )
    return replace(pooled, population=middle, interval=(low, high))


def _quantile(found: Sequence[Estimate], share: float, hull: tuple[float, float]) -> float:
    """Of the mixture, by bisection."""
    low, high = hull
    for _ in range(60):
        middle = (low + high) / 2
        if statistics.fmean(_chance_below(each, middle) for each in found) < share:
            low = middle
        else:
            high = middle
    return high


def _chance_below(estimate: Estimate, size: float) -> float:
    """Each side of the log-normal has its own spread. Chao's interval makes the two equal."""
    assert estimate.interval
    assert estimate.level
    if size <= estimate.observed:
        return 0.0
    unseen = estimate.population - estimate.observed
    limit = estimate.interval[0 if size < estimate.population else 1]
    to_limit = abs(math.log((limit - estimate.observed) / unseen))
    score = math.log((size - estimate.observed) / unseen) / to_limit
    return math.erfc(-score * normal_quantile(estimate.level) / math.sqrt(2)) / 2
