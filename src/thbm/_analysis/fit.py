"""The one way from tables to a result. Python, the commands and the report all take it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from thbm._analysis.settings import DEFAULT_IMPUTATIONS, Settings, check_rule
from thbm._analysis.strata.assembly import assemble_strata, with_rates
from thbm._analysis.strata.completion import checked_strata, complete_strata
from thbm._analysis.strata.each_table import fit_whole
from thbm._analysis.strata.exposure import NO_RATES, Rates, exposure_of, exposure_of_whole
from thbm._analysis.strata.rates import PER
from thbm._analysis.strata.result import Strata
from thbm._base.keys import WHOLE
from thbm._data.estimate import Estimate
from thbm._data.table import Table, any_table
from thbm._methods.registry import FOR_A_TABLE, FOR_STRATA, resolve_method

if TYPE_CHECKING:
    from thbm._data.tables import Tables
    from thbm._methods.intervals import IntervalKind
    from thbm._methods.method import Method
    from thbm._runtime.streams import Rng


def analyse(
    data: Table | Tables, method: str | Method, settings: Settings, rates: Rates = NO_RATES
) -> Estimate | Strata:
    """One table gives an `Estimate`, unless it has rates."""
    method = resolve_method(method)
    notes = check_rule(settings.rule, method)
    if not isinstance(data, Table) and WHOLE not in data:
        strata = complete_strata(data, settings, method.options.get("ordered", ()))
        exposure = exposure_of(strata, rates)
        return assemble_strata(strata, method, settings, exposure, rates.ratio, notes)
    exposure = exposure_of_whole(data if isinstance(data, Table) else data[WHOLE], rates)
    (estimate,) = fit_whole(data, [method], settings)
    estimate = settings.trimmed(estimate._with(notes=(*estimate.notes, *notes)))
    return with_rates(estimate, exposure) if exposure.people else estimate


def fit(
    table: Table,
    method: str | Method = FOR_A_TABLE,
    *,
    bootstrap: int | None = None,
    level: float = 0.95,
    interval: IntervalKind | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
    checks: bool = True,
    imputations: int = DEFAULT_IMPUTATIONS,
) -> Estimate:
    """Estimates the size of the population behind a table.

    Parameters
    ----------
    table : Table
    method : str or method options
        A method's name, or an object such as `Ensemble` that holds its options.
    bootstrap : int, optional
        The number of bootstrap refits: by default 1,000, and up to 1,000,000. With 0 there is no
        bootstrap interval. A method with draws, such as the default, brings its own interval. It
        ignores this and `interval`, and says so in a note.
    level : float
        The interval's confidence level.
    interval : {"chao", "percentile", "profile", "bca"}, optional
        Chao's log-normal interval from the refits' spread, which is the default; the refits' own
        percentiles; or, for log-linear models and ``mtb``, the profile-likelihood interval.
        ``"bca"`` corrects the percentiles for bias and skew, with a refit for each occupied cell.
    rng : int, None, or anything else that numpy.random.default_rng takes
        One seed gives one result, on any number of threads and any processor. The result's
        ``seed`` repeats it.
    threads : int, optional
        By default, one for each processor that this process may use.
    progress : bool
        Whether to show a progress bar on standard error.
    checks : bool
        Whether to look for reasons to doubt the estimate, for its `cautions`. That takes a few
        more fits, so a tight loop may turn it off.
    imputations : int
        How often to impute any counts that are known only as a range: 2 to 1,000.

    Returns
    -------
    Estimate
        Where no estimate exists, its `status` and `notes` say why.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> import thbm
    >>> estimate = thbm.fit(thbm.datasets.load("wtc"), rng=1)
    >>> round(estimate.population, -3), estimate.status == "ok"
    (15000.0, True)
    """
    settings = Settings.checked(
        bootstrap, level, interval, rng, threads, progress, checks, imputations=imputations
    )
    return cast(Estimate, analyse(any_table(table), method, settings))


def fit_strata(
    tables: Mapping[Any, Table],
    method: str | Method = FOR_STRATA,
    *,
    at_risk: object = None,
    years: float | Mapping[Any, float] | None = None,
    per: int = PER,
    ratio: tuple[object, object] | None = None,
    imputations: int = DEFAULT_IMPUTATIONS,
    bootstrap: int | None = None,
    level: float = 0.95,
    interval: IntervalKind | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
    checks: bool = True,
    all_draws: bool = True,
) -> Strata:
    """Estimates each stratum, with subtotals, the total, shares and rates.

    The default method, ``"joint"``, fits the strata together. Any other fits each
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
        How often to share out the people of unknown stratum, and to impute ranges: 2 to 1,000.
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
    settings = Settings.checked(
        bootstrap, level, interval, rng, threads, progress, checks, all_draws, imputations
    )
    rates = Rates(at_risk, years, per, ratio)
    return cast(Strata, analyse(checked_strata(tables), method, settings, rates))
