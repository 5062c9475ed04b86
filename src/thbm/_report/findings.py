"""A finished result, and the other fits that a report shows beside it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from thbm._analysis.checks.cautions import Cautions
from thbm._analysis.fit import analyse
from thbm._analysis.strata.each_table import fit_each
from thbm._analysis.strata.result import WHOLE_TABLE, Strata
from thbm._base.remarks import with_new_topics
from thbm._data.estimate import Estimate
from thbm._data.table import Table
from thbm._data.tables import Tables
from thbm._methods.registry import METHODS, method_of, methods_to_compare
from thbm._methods.together import Together

if TYPE_CHECKING:
    from thbm._analysis.settings import Settings
    from thbm._analysis.strata.exposure import Rates
    from thbm._base.keys import Key
    from thbm._methods.method import Method

# With more, the other methods would take minutes, and fill a page that nobody reads.
_MOST_STRATA_COMPARED = 50


@dataclass(frozen=True)
class TableFits:
    """One table's estimates."""

    headline: Estimate
    others: Mapping[str, Estimate]


@dataclass(frozen=True)
class Findings:
    settings: Settings
    method: Method
    overall: Estimate
    tables: Mapping[Key, TableFits]  # by stratum, or the one under WHOLE_TABLE
    strata: Strata | None  # a single table has them too, if rates were asked for
    stratified: bool
    given: Tables  # the strata's tables, as near to the data as the report has them

    @property
    def level(self) -> float:
        return self.settings.rule.level

    @property
    def imputations(self) -> int:
        return 0 if self.strata is None else self.strata.imputations


def fit_headline(
    data: Table | Tables, method: Method, settings: Settings, rates: Rates
) -> Estimate | Strata:
    """As in `compare`, the bootstrap's options are for whichever methods can use them."""
    rule = replace(settings.rule, given=())
    if rule.kind == "profile" and not method._traits.profile:
        rule = replace(rule, kind="chao")
    return analyse(data, method, replace(settings, rule=rule), rates)


def findings_of(result: Estimate | Strata, data: object, settings: Settings) -> Findings:
    """`data` is what the result came from, or else the result itself."""
    strata = None if isinstance(result, Estimate) else result
    headlines = {WHOLE_TABLE: result} if isinstance(result, Estimate) else dict(result)
    stratified = strata is not None and not (isinstance(data, Table) or strata._is_one_table)
    overall = strata.total if strata is not None and stratified else headlines[WHOLE_TABLE]
    # A page for strata has no room for the cautions on every other method.
    tables = {
        key: _beside_others(each, settings, checks=not stratified)
        if len(headlines) <= _MOST_STRATA_COMPARED
        else TableFits(each, {})
        for key, each in headlines.items()
    }
    given = Tables({key: each.table for key, each in headlines.items()})
    given.columns = strata.columns if strata else ()
    given = data if isinstance(data, Tables) else given
    return Findings(settings, method_of(overall), overall, tables, strata, stratified, given)


def _beside_others(headline: Estimate, settings: Settings, checks: bool) -> TableFits:
    table, bound = headline.table, {"max_population": headline.options.get("max_population")}
    names = [name for name in methods_to_compare(len(table.lists)) if name != headline.method]
    given: list[Any] = [METHODS[name] for name in names]
    methods = [
        replace(each, **bound) if "max_population" in each.options else each for each in given
    ]
    seed = settings.seed if headline.seed is None else headline.seed
    others = fit_each(table, methods, replace(settings, seed=seed, checks=checks))
    return TableFits(headline, dict(zip(names, others, strict=True)))


def with_cautions(result: Estimate | Strata, settings: Settings) -> Estimate | Strata:
    """A result may have been fitted without them, and a report must not go without."""
    method = method_of(result if isinstance(result, Estimate) else result.total)

    def check(estimate: Estimate, parts: Sequence[Table] = ()) -> Estimate:
        level, seed = settings.rule.level, estimate.seed or 0
        found = Cautions(estimate.table, level, seed, settings.workers, parts).of(method, estimate)
        return replace(estimate, cautions=with_new_topics(estimate.cautions, found))

    if isinstance(result, Estimate):
        return check(result)
    if isinstance(method, Together):
        return result._with_remarks(result, check(result.total, [e.table for e in result.values()]))
    return result._with_remarks({key: check(each) for key, each in result.items()}, result.total)
