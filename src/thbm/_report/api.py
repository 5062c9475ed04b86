"""Writing a report from Python."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from thbm._analysis.strata.exposure import Rates
from thbm._analysis.strata.imputation import DEFAULT_IMPUTATIONS
from thbm._analysis.strata.rates import PER
from thbm._base.errors import InputError, shown
from thbm._base.files import FilePath, write_atomically
from thbm._base.optional import require
from thbm._report.call import python_call
from thbm._report.findings import DEFAULT_METHOD, Request, analyse

if TYPE_CHECKING:
    from collections.abc import Mapping

    from thbm._analysis.strata.result import Strata
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._methods.method import Method
    from thbm._runtime.streams import Rng


def report(
    data: Table | Mapping[Any, Table] | Strata,
    path: FilePath,
    method: str | Method | None = None,
    *,
    title: str | None = None,
    at_risk: object = None,
    years: float | Mapping[Any, float] | None = None,
    per: int = PER,
    ratio: tuple[object, object] | None = None,
    imputations: int = DEFAULT_IMPUTATIONS,
    bootstrap: int = 1000,
    level: float | None = None,
    interval: Literal["chao", "percentile", "profile", "bca"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
) -> Estimate | Strata:
    """Writes one self-contained HTML page. It needs matplotlib.

    Parameters
    ----------
    data : Table, dict of tables, or Strata
        Strata from `fit_strata` are not fitted again, and keep their method, level, seed and rates.
    path : str or path
    method : str or method options, optional
        The method of the headline: by default ``"ensemble"``, or for strata ``"joint"``. With up to
        50 strata, the others that take this number of lists stand beside it, with their default
        options and its ``max_population``.
    title : str, optional
    at_risk, years, per, ratio, imputations : optional
        As for `fit_strata`. For one table, `at_risk` is one number.
    bootstrap, level, interval, rng, threads, progress
        As for `compare`. The level is 0.95 by default.

    Returns
    -------
    Estimate or Strata
        The headline, as `fit` gives it; with strata or rates, as `fit_strata` does.
    """
    require("thbm.report", "matplotlib", extra="plot")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of the file to write, not {shown(path)}")
    if not isinstance(title, str | None):
        raise InputError(f"the title must be text, not {shown(title)}")
    # Most programs write no report, and its sections are slow to import.
    from thbm._report.page import report_html

    request = Request(
        method=DEFAULT_METHOD if method is None else method,
        is_named=method is not None,
        rates=Rates(at_risk, years, per),
        ratio=ratio,
        imputations=imputations,
        bootstrap=bootstrap,
        level=level,
        interval=interval,
        rng=rng,
        threads=threads,
        progress=progress,
    )
    findings = analyse(data, request)
    # A page is for publishing, and the folders above it are nobody's business.
    call = python_call(data, findings, Path(path).name, title)
    write_atomically(path, report_html(findings, title, call))
    return findings.overall if findings.strata is None else findings.strata
