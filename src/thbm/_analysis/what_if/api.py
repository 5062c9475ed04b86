"""Asking what if, from Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from thbm._analysis.fit import method_for
from thbm._analysis.settings import DEFAULT_IMPUTATIONS, Settings
from thbm._analysis.strata.completion import checked_strata, complete_strata
from thbm._analysis.what_if.odds_ratio import estimate_at_odds_ratio
from thbm._analysis.what_if.result import WhatIf, checked_odds_ratio, checked_population
from thbm._analysis.what_if.scenarios import (
    LINKS,
    Case,
    Change,
    apply_change,
    apply_possible,
    fit_total,
    fit_totals,
)
from thbm._base.errors import InputError, Option, one_or_several, shown
from thbm._base.names import find_name
from thbm._base.words import in_words, quoted
from thbm._data.relinking import checked_rate
from thbm._data.table import Table, any_table, checked_table, refuse_covariates

if TYPE_CHECKING:
    from thbm._methods.intervals import IntervalKind
    from thbm._methods.method import Method
    from thbm._runtime.streams import Rng

_USUAL_CHANGES = [Change(kind, rate) for kind in LINKS for rate in (0.01, 0.05)]


def what_if(
    table: Table | Mapping[Any, Table],
    method: str | Method | None = None,
    *,
    population: Iterable[int] | int = (),
    missed: Iterable[float] | float = (),
    false: Iterable[float] | float = (),
    without: Iterable[str] | str = (),
    odds_ratio: Iterable[float] | float = (),
    imputations: int = DEFAULT_IMPUTATIONS,
    bootstrap: int | None = None,
    level: float = 0.95,
    interval: IntervalKind | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
) -> WhatIf:
    """Returns a `WhatIf`, which shows how the estimate changes under other assumptions.

    It can also say what must be true for a given total to be right. Each value that is passed is a
    scenario of its own. If none is passed, it tries 1% and 5% of missed and of false links, as far
    as the table can hold them.

    Parameters
    ----------
    table : Table or dict of tables
        For strata, every scenario is about their total.
    method : str or method options, optional
        The default is ``"ensemble"``, or for strata ``"joint"``.
    population : numbers
        These are the totals to ask about.
    missed, false : numbers
        These are shares of the links between records, as for `Table.relinked`.
    without : names of lists, or "all"
        Each is left out in turn, with the people whom it alone has.
    odds_ratio : numbers
        These are odds ratios between two lists, within each stratum. At 1 they are independent.
        These totals come from a formula, whatever the method.
    imputations, bootstrap, level, interval, rng, threads, progress
        These are as for `fit_strata`. Every fit has the same seed.

    Examples
    --------
    >>> result = thbm.what_if(thbm.datasets.load("hepatitis_a"), population=545, rng=1)
    >>> round(result.rows[1]["chance_at_most"], 1), round(result.rows[1]["odds_ratio:P:Q"], 2)
    (0.1, 2.63)
    >>> two_lists = thbm.Table.from_counts([50, 100, 150])
    >>> [row["population"] for row in thbm.what_if(two_lists, odds_ratio=[1, 2]).rows[1:]]
    [600.0, 900.0]
    """
    data = checked_strata(table) if isinstance(table, Mapping) else any_table(table)
    case = Case(data, method_for(data, method))
    settings = Settings.checked(
        bootstrap, level, interval, rng, threads, progress, imputations=imputations
    )
    whole = case.whole
    sizes = [checked_population(size, whole) for size in one_or_several(population)]
    ratios = [checked_odds_ratio("odds_ratio", ratio) for ratio in one_or_several(odds_ratio)]
    if ratios:
        refuse_covariates(whole, "a given odds ratio")
    if ratios and len(whole.lists) > 2:
        raise InputError(
            Option("odds_ratio"),
            f" is for two lists, and the data have {in_words(len(whole.lists))}; pick or merge"
            " lists to make two",
        )
    asked = zip(LINKS, map(one_or_several, (missed, false)), strict=True)
    changes = [Change(kind, checked_rate(kind, rate)) for kind, rates in asked for rate in rates]
    changes += [Change("without", name) for name in _lists_named(without, whole.lists)]
    cases = {change: apply_change(case, change) for change in changes}
    if not (sizes or changes or ratios):
        cases = apply_possible(case, _USUAL_CHANGES)

    known = _known_tables(case, settings) if ratios else []
    estimate = fit_total(case, settings)
    draws = estimate.draws["population"] if estimate.draws else None
    chances = {size: None if draws is None else float((draws <= size).mean()) for size in sizes}
    fits = dict(zip(cases, fit_totals(list(cases.values()), settings), strict=True))
    for ratio in ratios:
        fits[Change("odds_ratio", ratio)] = estimate_at_odds_ratio(
            whole, known, ratio, settings.rule.level
        )
    return WhatIf(estimate._with(draws=None, parts={}), chances, fits)


def _lists_named(given: object, lists: tuple[str, ...]) -> list[str]:
    names: list[str] = []
    for name in one_or_several(given):
        at = find_name(name, lists, "two lists are named") if isinstance(name, str) else None
        if at is None and name != "all":
            raise InputError(
                Option("without"), f" names the list {shown(name)}, but there are {quoted(lists)}"
            )
        names += lists if at is None else [lists[at]]
    return names


def _known_tables(case: Case, settings: Settings) -> list[Table]:
    """People of unknown stratum are shared out, and the imputations averaged."""
    whole = checked_table(case.whole)
    if isinstance(case.data, Table):
        return [whole]
    return list(complete_strata(case.data, settings).values())
