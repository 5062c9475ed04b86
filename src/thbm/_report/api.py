"""Writing a report from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from thbm._analysis.fit import method_for
from thbm._analysis.settings import DEFAULT_IMPUTATIONS, Settings
from thbm._analysis.strata.completion import checked_strata
from thbm._analysis.strata.exposure import Rates
from thbm._analysis.strata.rates import PER
from thbm._analysis.strata.result import Strata
from thbm._base.errors import InputError, Option, shown
from thbm._base.files import FilePath, write_atomically
from thbm._base.optional import require
from thbm._data.estimate import Estimate
from thbm._data.table import Table
from thbm._methods.registry import method_of
from thbm._report.call import python_call
from thbm._report.findings import findings_of, fit_headline, with_cautions
from thbm._runtime.streams import Rng

if TYPE_CHECKING:
    from thbm._methods.intervals import IntervalKind
    from thbm._methods.method import Method


def report(
    data: Table | Mapping[Any, Table] | Estimate | Strata,
    path: FilePath,
    method: str | Method | None = None,
    *,
    title: str | None = None,
    labels: Mapping[Any, str] | None = None,
    exact_counts: bool = False,
    at_risk: object = None,
    years: float | Mapping[Any, float] | None = None,
    per: int = PER,
    ratio: tuple[object, object] | None = None,
    imputations: int = DEFAULT_IMPUTATIONS,
    bootstrap: int | None = None,
    level: float | None = None,
    interval: IntervalKind | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
) -> Estimate | Strata:
    """Writes a self-contained HTML report to `path`, and returns the result that heads it.

    It needs matplotlib.

    Parameters
    ----------
    data : Table, dict of tables, Estimate or Strata
        The result of `fit` or `fit_strata` is not fitted again, and keeps its method, level, seed
        and rates.
    path : str or path
    method : str or method options, optional
        This method gives the headline. The default is ``"ensemble"``, or for strata ``"joint"``.
        The others that take this number of lists stand beside it, fitted to all the data as one
        table.
    title : str, optional
    labels : dict, optional
        This says what the page calls a list, a column, a value of any column, or a
        ``"column:value"``. The label of ``"total"`` stands on the plots' axes.
    exact_counts : bool
        By default, no count of one to four people is on the page, and if the data have one, the
        others are rounded. If true, the page has the full tables, and every note and caution.
    at_risk, years, per, ratio, imputations : optional
        These are as for `fit_strata`. For one table, `at_risk` is one number.
    bootstrap, level, interval, rng, threads, progress
        These are as for `compare`. The level is 0.95 by default.

    Returns
    -------
    Estimate or Strata
        This is what `fit` would give or, with strata or rates, what `fit_strata` would.

    Examples
    --------
    >>> estimate = thbm.report(thbm.Table.from_counts([20, 30, 20]), "report.html", "im", rng=1)
    >>> round(estimate.population)
    100
    """
    require("thbm.report", "matplotlib", extra="plot")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of the file to write, not {shown(path)}")
    if not isinstance(title, str | None):
        raise InputError(f"the title must be text, not {shown(title)}")
    if not isinstance(exact_counts, bool):
        raise InputError(
            Option("exact_counts"), f" must be True or False, not {shown(exact_counts)}"
        )
    if not isinstance(data, Table | Mapping | Estimate):
        raise InputError(f"expected a Table, a dict of tables or their fit, not {shown(data)}")
    # Most programs write no report, and its sections are slow to import.
    from thbm._report.page import report_html

    own_level, rates = 0.95 if level is None else level, Rates(at_risk, years, per, ratio)
    settings = Settings.checked(
        bootstrap, own_level, interval, rng, threads, progress, imputations=imputations
    )
    if isinstance(data, Estimate | Strata):
        settings = _settings_of(data, settings, method, level, rng, rates)
        result = with_cautions(data, settings)
    else:
        data = data if isinstance(data, Table) else checked_strata(data)
        result = fit_headline(data, method_for(data, method), settings, rates)
    findings = findings_of(result, data, settings, labels, exact_counts)
    # A page is for publishing, and the folders above it are nobody's business.
    call = python_call(data, findings, Path(path).name, title, ratio)
    write_atomically(path, report_html(findings, title, call))
    return result


def _settings_of(
    result: Estimate | Strata,
    asked: Settings,
    method: object,
    level: float | None,
    rng: Rng,
    rates: Rates,
) -> Settings:
    """Those of a finished result, which the other arguments may repeat but not change."""
    estimates = [result] if isinstance(result, Estimate) else [result.total, *result.values()]
    own, seed = method_of(estimates[0]), estimates[0].seed
    own_level = next((each.level for each in estimates if each.level), asked.rule.level)
    changed = {
        "method": method not in (None, own.name, own),
        "level": level not in (None, own_level),
        "rng": rng is not None and asked.seed != seed,
        "at_risk": rates.at_risk is not None,
        "years": rates.years is not None,
        "per": rates.per not in (PER, getattr(result, "_per", PER)),
        "ratio": rates.ratio is not None,
    }
    for name, differs in changed.items():
        if differs:
            raise InputError(
                Option(name),
                " cannot change a result that is already fitted; leave it out, or pass the tables",
            )
    rule = replace(asked.rule, level=own_level)
    return replace(asked, rule=rule, seed=asked.seed if seed is None else seed)
