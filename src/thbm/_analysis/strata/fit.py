"""From strata's tables to a finished `Strata`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from thbm._analysis.fit import checked_rule
from thbm._analysis.strata.completed import Completed, completed
from thbm._analysis.strata.each_table import FitSettings
from thbm._analysis.strata.exposure import Exposure, beside_people_at_risk, exposure_of, has_rows
from thbm._analysis.strata.fitting import fitted_strata
from thbm._analysis.strata.imputation import DEFAULT_IMPUTATIONS
from thbm._analysis.strata.result import WHOLE_TABLE, Strata
from thbm._base.errors import InputError, Option, shown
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


def fit_strata(
    tables: Mapping[Any, Table],
    method: str | Method = "mcem",
    *,
    at_risk: object = None,
    years: float | Mapping[Any, float] | None = None,
    ratio: tuple[object, object] | None = None,
    imputations: int = DEFAULT_IMPUTATIONS,
    bootstrap: int = 1000,
    level: float = 0.95,
    interval: Literal["chao", "percentile", "profile"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
    checks: bool = False,
    all_draws: bool = True,
) -> Strata:
    """Fits each stratum on its own, and adds them up.

    A Bayesian method's draws are added in rank order, so the total's limits are the sums of the
    strata's. See docs/strata.md.

    Parameters
    ----------
    tables : dict
        A `Table` for each stratum, all with the same lists, as from ``read(..., by=...)``. The keys
        of crossed strata are tuples. The people under a key that is or holds None are imputed.
    at_risk : dict, path or frame, optional
        For incidence: the people at risk in each stratum. A file or a frame has the strata's
        columns, one called ``population``, and perhaps one called ``years``.
    years : number or dict, optional
        The years observed, in all strata or in each.
    ratio : pair of strata, optional
        The two whose incidence ratio to print. With just two, it is the first over the second.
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
    return fit_completed(data, method, settings, exposure_in(data, at_risk, years), ratio)


def exposure_in(data: Completed, at_risk: object, years: object) -> Exposure:
    observed = {key: table.observed for key, table in data.tables.items()}
    return exposure_of(
        observed, at_risk, years, data.empty, data.reading.columns, data.reading.bands
    )


def fit_completed(
    data: Completed, method: Method, settings: FitSettings, exposure: Exposure, ratio: object = None
) -> Strata:
    person_years = exposure.person_years
    compared = _compared(data.keys, ratio, person_years, data.reading._first_met)
    (fitted,) = fitted_strata(data, [method], settings)
    estimates = dict(fitted.estimates)
    for key, count in exposure.people.items():
        estimates[key] = beside_people_at_risk(estimates[key], count)
    total = fitted.total()
    total = replace(total, notes=(*total.notes, *data.notes, *exposure.notes))

    def subtotals(at: int) -> Strata:
        sums, exposed = {}, {}
        for value, members in _by_value(data, at).items():
            observed = [key for key in members if key in estimates]
            sums[value] = fitted.sum_of(members, added(data.tables[key] for key in observed))
            if person_years:
                exposed[value] = math.fsum(person_years[key] for key in observed)
        pair = _compared(list(sums), None, exposed)
        return Strata(sums, total, exposed, pair, _imputations=data.imputations)

    by_column = {column: subtotals(at) for at, column in enumerate(data.columns)}
    return Strata(
        estimates,
        total,
        person_years,
        compared,
        _imputations=data.imputations,
        _subtotals=by_column,
    )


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
    total = replace(estimate, draws=draws, parts={})
    return Strata({WHOLE_TABLE: estimate}, total, exposure.person_years, None)


def exposure_of_whole(table: Table, at_risk: object, years: object, ratio: object) -> Exposure:
    if has_rows(at_risk):
        raise InputError(
            "a file or frame of people at risk needs strata; for one table give a number as ",
            Option("at_risk"),
        )
    if at_risk is not None and not hasattr(at_risk, "items"):
        at_risk = {WHOLE_TABLE: at_risk}
    exposure = exposure_of({WHOLE_TABLE: table.observed}, at_risk, years)
    _compared([WHOLE_TABLE], ratio, exposure.people)
    return exposure


def _compared(
    keys: Sequence[Key], ratio: object, exposed: Collection[Key], first: Key = None
) -> tuple[Key, Key] | None:
    if ratio is None:
        if len(exposed) != 2:
            return None
        return (keys[1], keys[0]) if keys[1] == first else (keys[0], keys[1])
    names = [label(key) for key in ratio] if isinstance(ratio, tuple | list) else []
    if not exposed or len(names) != 2 or names[0] == names[1]:
        raise InputError(
            Option("ratio"), " needs two different strata, with the people at risk and the years"
        )
    known = by_label(keys)
    for name in names:
        if name not in known:
            raise InputError(
                Option("ratio"), f" must name two of {quoted(list(known))}; not {shown(name)}"
            )
    return known[names[0]], known[names[1]]
