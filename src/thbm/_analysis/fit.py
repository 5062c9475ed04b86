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


def method_for(data: Table | Tables, method: str | Method | None) -> Method:
    """Returns the method that was asked for, or else the default for such data."""
    default = FOR_A_TABLE if isinstance(data, Table) else FOR_STRATA
    return resolve_method(default if method is None else method)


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
    """Returns an `Estimate` of the size of the population behind a table.

    Parameters
    ----------
    table : Table
    method : str or method options
        This is a method's name, by default ``"ensemble"``, or an object such as `Ensemble` that
        holds a method's options.
    bootstrap : int, optional
        This is the number of bootstrap refits, by default 1,000, and up to 1,000,000. With 0 there
        is no bootstrap interval. A method with draws, such as the default, brings its own interval.
        It ignores this and `interval`, and says so in a note.
    level : float
        This is the interval's confidence level.
    interval : {"chao", "percentile", "profile", "bca"}, optional
        The default is Chao's log-normal interval, from the refits' spread. ``"percentile"`` takes
        the refits' own percentiles, and ``"bca"`` corrects those for bias and skew, with a refit
        for each occupied cell. Log-linear models and ``mtb`` also have a profile-likelihood
        interval.
    rng : int, None, or anything else that numpy.random.default_rng takes
        One seed gives one result, on any number of threads and any processor. The result's
        ``seed`` repeats it.
    threads : int, optional
        By default there is one for each processor that this process may use.
    progress : bool
        If true, a progress bar is shown on standard error.
    checks : bool
        If true, it looks for reasons to doubt the estimate, and puts them in `cautions`. That takes
        a few more fits, so a tight loop may turn it off.
    imputations : int
        Counts that are known only as a range are imputed this many times, from 2 to 1,000.

    Returns
    -------
    Estimate
        Where no estimate exists, its `status` and `notes` say why.

    Raises
    ------
    InputError
        An argument cannot be used.

    Examples
    --------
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
    """Returns `Strata`, with an estimate for each stratum, the total, shares and rates.

    The default method, ``"joint"``, fits the strata together. Any other fits each
    on its own, and adds them up. See docs/strata.md.

    Parameters
    ----------
    tables : dict
        It holds a `Table` for each stratum, all with the same lists, as from ``read(..., by=...)``.
        The keys of crossed strata are tuples. None in a key is an unknown value, and those people
        are shared out among the known strata.
    at_risk : dict, path or frame, optional
        This gives the people at risk in each stratum, for rates. A file or a frame has the strata's
        columns, one called ``population``, and perhaps one called ``years``.
    years : number or dict, optional
        These are the years observed, in all strata or in each. Without them the rate is a
        prevalence.
    per : int
        Rates are per this many people.
    ratio : pair of strata, optional
        The ratio of these two is printed. They may also be two values of a crossed column. If there
        are just two strata, the default is the first over the second.
    imputations : int
        People of unknown stratum, and counts known only as a range, are imputed this many times,
        from 2 to 1,000.
    all_draws : bool
        If false, only the draws of N are kept, and not those of the parameters or of the ensemble's
        halves. That changes no figure, and saves most of the memory.
    method, bootstrap, level, interval, rng, threads, progress, checks
        These are as for `fit`.

    Examples
    --------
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
