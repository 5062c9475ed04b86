"""The fits that a report shows. Each method meets each table once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from thbm._analysis.checks.cautions import Cautions
from thbm._analysis.compare import compare
from thbm._analysis.fit import fit_each
from thbm._analysis.strata.completed import completed
from thbm._analysis.strata.each_table import FitSettings
from thbm._analysis.strata.exposure import Rates, has_rows
from thbm._analysis.strata.fit import exposure_in, exposure_of_whole, fit_completed, with_rates
from thbm._analysis.strata.rates import PER
from thbm._analysis.strata.result import WHOLE_TABLE, Strata
from thbm._analysis.strata.to_report import fit_to_report
from thbm._base.errors import InputError, Option, shown
from thbm._base.keys import Key, as_key
from thbm._base.remarks import with_new_topics
from thbm._data.estimate import Estimate
from thbm._data.table import Table
from thbm._methods.intervals import IntervalRule
from thbm._methods.method import Method
from thbm._methods.registry import METHODS, compared, method_of, resolve_method, with_knowledge
from thbm._methods.together import Together
from thbm._runtime.streams import Rng, resolve_seed
from thbm._runtime.threads import Workers, resolve_threads

DEFAULT_METHOD = "ensemble"
DEFAULT_LEVEL = 0.95
# With more, the other methods would take minutes, and fill a page that nobody reads.
_MOST_STRATA_COMPARED = 50

Data = Table | Mapping[Any, Table] | Strata


@dataclass(frozen=True, kw_only=True)
class Request:
    """As the arguments of `report`."""

    method: str | Method
    is_named: bool  # if not, strata are fitted together where they can be
    rates: Rates
    ratio: tuple[object, object] | None
    imputations: int
    bootstrap: int
    level: float | None
    interval: str
    rng: Rng
    threads: int | None
    progress: bool


@dataclass(frozen=True)
class Fitted:
    """One table's estimates."""

    headline: Estimate
    others: Mapping[str, Estimate]


@dataclass(frozen=True)
class Findings:
    request: Request
    method: Method
    level: float
    seed: int | None
    tables: Mapping[Key, Fitted]  # by stratum, or the one under WHOLE_TABLE
    strata: Strata | None  # a single table has them too, if rates were asked for
    stratified: bool
    given: Mapping[Key, Table]  # the strata's tables, as near to the data as the report has them
    columns: tuple[str, ...]  # those of the strata, where their names are known

    @property
    def imputations(self) -> int:
        return 0 if self.strata is None else self.strata.imputations

    @property
    def overall(self) -> Estimate:
        if self.strata is not None and self.stratified:
            return self.strata.total
        return self.tables[WHOLE_TABLE].headline


def analyse(data: Data, request: Request) -> Findings:
    if not isinstance(data, Table | Mapping):
        raise InputError(
            f"expected a Table, a dict of tables or the result of fit_strata, not {shown(data)}"
        )
    level = DEFAULT_LEVEL if request.level is None else request.level
    IntervalRule.checked(request.interval, level, request.bootstrap)
    result: Estimate | Strata
    if isinstance(data, Strata):
        method = method_of(data.total)
        level = next((estimate.level for estimate in data.values() if estimate.level), level)
        _refuse_changes(request, method, level, data)
        result = _with_cautions(data, method, level, Workers(resolve_threads(request.threads)))
    else:
        result, method, request = _fit_headline(data, level, request)

    headlines: dict[Key, Estimate]
    if isinstance(result, Strata):
        strata, headlines, seed = result, dict(result), result.total.seed
    else:
        strata, headlines, seed = None, {WHOLE_TABLE: result}, result.seed
    stratified = not isinstance(data, Table)
    # A page for strata has no room for the cautions on every other method.
    tables = {
        key: _beside_others(each, level, request, checks=not stratified)
        if len(headlines) <= _MOST_STRATA_COMPARED
        else Fitted(each, {})
        for key, each in headlines.items()
    }
    given = {key: each.table for key, each in headlines.items()}
    if not isinstance(data, Table | Strata):
        given = {as_key(key): table for key, table in data.items()}
    columns = getattr(data, "columns", ()) or (strata.columns if strata else ())
    return Findings(request, method, level, seed, tables, strata, stratified, given, columns)


def _run_options(request: Request, level: float) -> dict[str, Any]:
    return {
        "bootstrap": request.bootstrap,
        "level": level,
        "interval": request.interval,
        "threads": request.threads,
        "progress": request.progress,
    }


def _fit_headline(
    data: Table | Mapping[Any, Table], level: float, request: Request
) -> tuple[Estimate | Strata, Method, Request]:
    """The request comes back with the numbers from any file of people at risk."""
    method = resolve_method(request.method)
    # As in `compare`, a request for profiles is for the methods that have one.
    lacks_profile = request.interval == "profile" and not method._traits.profile
    rule = IntervalRule.checked(
        "chao" if lacks_profile else request.interval, level, request.bootstrap
    )
    workers = Workers(resolve_threads(request.threads), request.progress)
    settings = FitSettings(rule, resolve_seed(request.rng), workers, checks=True)
    if isinstance(data, Table):
        exposure = exposure_of_whole(data, request.rates, request.ratio)
        (estimate,) = fit_each(data, [method], rule, settings.seed, workers, checks=True)
        return with_rates(estimate, exposure) if exposure.people else estimate, method, request
    strata = completed([data], request.imputations, settings.seed)
    exposure = exposure_in(strata, request.rates)
    if has_rows(request.rates.at_risk):
        request = replace(
            request, rates=Rates(exposure.people, exposure.years or None, exposure.per)
        )
    exposure = exposure._replace(notes=())
    fit = partial(fit_completed, strata, settings=settings, exposure=exposure, ratio=request.ratio)
    if request.is_named:
        return fit(method), method, request
    fitted = fit_to_report(fit, method)
    return fitted, method_of(fitted.total), request


def _beside_others(headline: Estimate, level: float, request: Request, checks: bool) -> Fitted:
    table, bound = headline.table, headline.options.get("max_population")
    names = [name for name in compared(len(table.lists)) if name != headline.method]
    methods = [with_knowledge(METHODS[name], {"max_population": bound}) for name in names]
    options = _run_options(request, level)
    return Fitted(headline, compare(table, methods, rng=headline.seed, checks=checks, **options))


def _refuse_changes(request: Request, method: Method, level: float, strata: Strata) -> None:
    changed = {
        "method": request.is_named and request.method not in (method.name, method),
        "level": request.level not in (None, level),
        "rng": request.rng is not None and resolve_seed(request.rng) != strata.total.seed,
        "at_risk": request.rates.at_risk is not None,
        "years": request.rates.years is not None,
        "per": request.rates.per not in (PER, strata._per),
        "ratio": request.ratio is not None,
    }
    for name, differs in changed.items():
        if differs:
            raise InputError(
                Option(name),
                " cannot change strata that are already fitted; leave it out, or pass their tables",
            )


def _with_cautions(strata: Strata, method: Method, level: float, workers: Workers) -> Strata:
    """`fit_strata` works them out only when asked, and a report must not go without."""

    def checked(estimate: Estimate, parts: Sequence[Table] = ()) -> Estimate:
        cautions = Cautions(estimate.table, level, estimate.seed or 0, workers, parts)
        found = cautions.of(method, estimate)
        # A pool has its replicates' cautions, which those of its table would repeat.
        return replace(estimate, cautions=with_new_topics(estimate.cautions, found))

    if isinstance(method, Together):
        parts = [estimate.table for estimate in strata.values()]
        return strata._with_remarks(strata, checked(strata.total, parts))
    return strata._with_remarks({key: checked(e) for key, e in strata.items()}, strata.total)
