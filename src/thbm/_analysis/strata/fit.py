"""From strata's tables to a finished `Strata`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from thbm._analysis.fit import checked_rule
from thbm._analysis.strata.completed import Completed, completed
from thbm._analysis.strata.each_table import FitSettings
from thbm._analysis.strata.exposure import (
    Exposure,
    Rates,
    beside_people_at_risk,
    exposure_of,
    has_rows,
)
from thbm._analysis.strata.fitting import fitted_strata
from thbm._analysis.strata.imputation import DEFAULT_IMPUTATIONS
from thbm._analysis.strata.rates import PER
from thbm._analysis.strata.result import WHOLE_TABLE, Strata
from thbm._base.errors import InputError, Option
from thbm._base.keys import Key, by_label, label, natural_order, values_of
from thbm._base.words import quoted
from thbm._data.estimate import Estimate
from thbm._data.table import Table
from thbm._data.tables import added
from thbm._methods.registry import resolve_method
from thbm._runtime.streams import Rng, resolve_seed
from thbm._runtime.threads import Workers, resolve_threads

if TYPE_CHECKING:
    from thbm._methods.method import Method

Pair = tuple[Key, Key]


def fit_strata(
    tables: Mapping[Any, Table],
    method: str | Method = "mcem",
    *,
    at_risk: object = None,
    years: float | Mapping[Any, float] | None = None,
    per: int = PER,
    ratio: tuple[object, object] | None = None,
    imputations: int = DEFAULT_IMPUTATIONS,
    bootstrap: int = 1000,
    level: float = 0.95,
    interval: Literal["chao", "percentile", "profile", "bca"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
    checks: bool = False,
    all_draws: bool = True,
) -> Strata:
    """Estimates each stratum, with subtotals, the total, shares and rates.

    The method ``"joint"`` fits the strata together, and is the one to report. Any other fits each
    on its own, and adds them up. See docs/strata.md.

    Parameters
    ----------
    tables : dict
        A `Table` for each stratum, all with the same lists, as from ``read(..., by=...)``. The keys
        of crossed strata are tuples. The people under a key that is or holds None are imputed.
    at_risk : dict, path or frame, optional
        For rates: the people at risk in each stratum. A file or a frame has the strata's
        columns, one called ``population``, and perhaps one called ``years``.
    years : number or dict, optional
        The years observed, in all strata or in each. Without them the rate is a prevalence.
    per : int
        The number of people that a rate is of.
    ratio : pair of strata, optional
        The two whose ratio to print, or two values of a crossed column. With just two, it is the
        first over the second.
    imputations : int
        How often to share out the people of unknown stratum: 2 to 1,000.
    all_draws : bool
        If false, only the draws of N are kept, and not those of the parameters or of the ensemble's
        halves. That changes no figure, and saves most of the memory.
    method, bootstrap, level, interval, rng, threads, progress, checks
        As for `fit`.

    Examples
    --------
    >>> import thbm
    >>> tables = {"deployed": thbm.datasets.load("als_deployed")}
    >>> strata = thbm.fit_strata(tables, "mode", at_risk={"deployed": 696_118}, years=10, rng=1)
    >>> round(strata.incidence("deployed").value, 2)
    0.76
    """
    method, workers = resolve_method(method), Workers(resolve_threads(threads), progress)
    rule = checked_rule(method, interval, level, bootstrap)
    settings = FitSettings(rule, resolve_seed(rng), workers, checks, all_draws)
    data = completed([tables], imputations, settings.seed)
    exposure = exposure_in(data, Rates(at_risk, years, per))
    return fit_completed(data, method, settings, exposure, ratio)


def exposure_in(data: Completed, rates: Rates) -> Exposure:
    observed = {key: table.observed for key, table in data.tables.items()}
    return exposure_of(observed, rates, data.empty, data.reading.columns, data.reading.bands)


def fit_completed(
    data: Completed, method: Method, settings: FitSettings, exposure: Exposure, ratio: object = None
) -> Strata:
    groupings = [_by_value(data, at) for at in range(len(data.columns))]
    first = data.reading._first_met
    compared, *pairs = _compared([data.keys, *map(list, groupings)], ratio, first)
    (fitted,) = fitted_strata(data, [method], settings)
    estimates = dict(fitted.estimates)
    for key, count in exposure.people.items():
        estimates[key] = beside_people_at_risk(estimates[key], count, alone=len(estimates) == 1)
    total, denominators = fitted.total(), exposure.denominators
    total = replace(total, notes=(*total.notes, *data.notes, *exposure.notes))

    def subtotals(grouping: Mapping[Key, Sequence[Key]], pair: Pair | None) -> Strata:
        sums, exposed = {}, {}
        for value, members in grouping.items():
            observed = [key for key in members if key in estimates]
            sums[value] = fitted.sum_of(members, added(data.tables[key] for key in observed))
            if denominators:
                exposed[value] = math.fsum(denominators[key] for key in observed)
        rates = _rates(exposure, exposed)
        return Strata(sums, total, compared=pair, _imputations=data.imputations, **rates)

    return Strata(
        estimates,
        total,
        compared=compared,
        _imputations=data.imputations,
        _subtotals=dict(zip(data.columns, map(subtotals, groupings, pairs), strict=True)),
        **_rates(exposure, denominators),
    )


def _rates(exposure: Exposure, denominators: Mapping[Key, float]) -> dict[str, Any]:
    """As `Strata` takes them."""
    if exposure.years:
        return {"person_years": denominators, "_per": exposure.per}
    return {"person_years": {}, "_at_risk": denominators, "_per": exposure.per}


def _by_value(data: Completed, at: int) -> dict[Key, list[Key]]:
    """The strata that have each value of one column. A value needs somebody observed."""
    members: dict[Key, list[Key]] = defaultdict(list)
    for key in data.keys:
        members[values_of(key)[at]].append(key)
    for key in data.empty:
        members.get(values_of(key)[at], []).append(key)
    return {value: members[value] for value in sorted(members, key=natural_order)}


def with_rates(estimate: Estimate, exposure: Exposure) -> Strata:
    """One table's estimate, just as it is, as the only stratum."""
    estimate = beside_people_at_risk(estimate, exposure.people[WHOLE_TABLE])
    draws = estimate.draws and {"population": estimate.draws["population"]}
    total, rates = replace(estimate, draws=draws, parts={}), _rates(exposure, exposure.denominators)
    return Strata({WHOLE_TABLE: estimate}, total, compared=None, **rates)


def exposure_of_whole(table: Table, rates: Rates, ratio: object) -> Exposure:
    if has_rows(rates.at_risk):
        raise InputError(
            "a file or frame of people at risk needs strata; for one table give a number as ",
            Option("at_risk"),
        )
    if ratio is not None:
        raise InputError(Option("ratio"), " needs two different strata")
    if rates.at_risk is not None and not hasattr(rates.at_risk, "items"):
        rates = rates._replace(at_risk={WHOLE_TABLE: rates.at_risk})
    return exposure_of({WHOLE_TABLE: table.observed}, rates)


def _compared(groups: Sequence[Sequence[Key]], ratio: object, first: Key) -> list[Pair | None]:
    """The pair whose ratio to print: of the strata, and then of each column's values."""
    pairs: list[Pair | None] = [
        None if len(keys) != 2 else (keys[1], keys[0]) if keys[1] == first else (keys[0], keys[1])
        for keys in groups
    ]
    if ratio is None:
        return pairs
    names = [label(key) for key in ratio] if isinstance(ratio, tuple | list) else []
    if len(names) != 2 or names[0] == names[1]:
        raise InputError(Option("ratio"), " needs two different strata")
    known = [by_label(keys) for keys in groups]
    chosen = [(own[names[0]], own[names[1]]) if own.keys() >= set(names) else None for own in known]
    if not any(chosen):
        values = ", or two values of one column" if len(groups) > 2 else ""
        raise InputError(
            Option("ratio"),
            f" must name two of {quoted(list(known[0]))}{values}; not {quoted(names)}",
        )
    return [own or default for own, default in zip(chosen, pairs, strict=True)]
