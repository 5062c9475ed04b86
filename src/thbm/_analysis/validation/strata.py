"""The figures of a stratified fit whose truth is known: the total, the strata and their ratios."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from thbm._analysis.strata.completion import complete_strata
from thbm._analysis.strata.contrasts import ratio_of
from thbm._analysis.strata.fitting import FittedStrata, fit_by_methods
from thbm._analysis.strata.rates import Rate
from thbm._analysis.validation.known_totals import KnownTable, counts_within
from thbm._analysis.validation.log_scores import FEWEST_IN_A_STRATUM, figures_of_fit
from thbm._base.keys import Key, label, natural_order
from thbm._data.table import Table, table_from_counts
from thbm._data.tables import Tables, add_tables

if TYPE_CHECKING:
    from thbm._analysis.settings import Settings
    from thbm._data.estimate import Estimate
    from thbm._data.status import Status
    from thbm._methods.method import Method


def fits_of_strata(
    strata: Mapping[Key, Table], known: KnownTable, method: Method, settings: Settings
) -> Iterator[dict[str, Any]]:
    """A stratum in which the chosen lists have nobody is in the true total, and not in the fit."""
    counts = {key: counts_within(t, known.reference, known.lists) for key, t in strata.items()}
    tables = {
        key: table_from_counts(map(int, own), known.lists)
        for key, own in counts.items()
        if own.any()
    }
    data = complete_strata(Tables(tables), settings)
    (fitted,) = fit_by_methods(data, [method], settings)

    def fit(
        quantity: str, name: str | None, observed: float, truth: float, found: Rate, status: Status
    ) -> dict[str, Any]:
        figures = figures_of_fit(known, observed, truth, found.value, found.interval, status)
        return figures | {"quantity": quantity, "stratum": name}

    yield fit("total", None, int(known.counts.sum()), known.truth, *_total(data, fitted))
    if known.reference is None:
        return
    large = {
        key: estimate
        for key in sorted(tables, key=natural_order)
        if (estimate := fitted.estimates[key]).observed >= FEWEST_IN_A_STRATUM
    }
    truths = {key: strata[key].list_totals[known.reference] for key in large}
    for key, own in large.items():
        found = Rate(own.population, own.interval)
        yield fit("strata", label(key), own.observed, truths[key], found, own.status)
    for (top, first), (bottom, second) in pairwise(large.items()):
        yield fit(
            "ratios",
            f"{label(top)} over {label(bottom)}",
            first.observed / second.observed,
            truths[top] / truths[bottom],
            ratio_of(_or_observed(first), _or_observed(second)),
            _worse(first, second).status,
        )


def _total(data: Tables, fitted: FittedStrata) -> tuple[Rate, Status]:
    """A stratum without an estimate counts as its observed people, so the others still count."""
    total = fitted.total()
    found = [key for key, own in fitted.estimates.items() if math.isfinite(own.population)]
    if math.isfinite(total.population) or not found:
        return Rate(total.population, total.interval), total.status
    rest = fitted.sum_of(found, add_tables(data[key] for key in found))
    seen = total.observed - rest.observed
    limits = rest.interval and (rest.interval[0] + seen, rest.interval[1] + seen)
    return Rate(rest.population + seen, limits), total.status


def _or_observed(estimate: Estimate) -> Estimate:
    if math.isfinite(estimate.population):
        return estimate
    seen = estimate.observed
    return replace(estimate, population=seen, interval=(seen, seen), draws=None)


def _worse(*estimates: Estimate) -> Estimate:
    return min(estimates, key=lambda e: (math.isfinite(e.population), e.status == "ok"))
