"""Fitting one table."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from thbm._analysis.checks.cautions import Cautions
from thbm._base.errors import InputError, Option
from thbm._data.table import Table, checked_table
from thbm._methods.core import estimate_table
from thbm._methods.intervals import IntervalRule
from thbm._methods.method import Method
from thbm._methods.registry import require_support, resolve_method
from thbm._runtime.streams import Rng, resolve_seed
from thbm._runtime.threads import Workers, resolve_threads

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate


def fit(
    table: Table,
    method: str | Method = "mcem",
    *,
    bootstrap: int = 1000,
    level: float = 0.95,
    interval: Literal["chao", "percentile", "profile", "bca"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
    checks: bool = False,
) -> Estimate:
    """Estimates the size of the population behind a table.

    Parameters
    ----------
    table : Table
    method : str or method options
        A method's name, or an object such as `MCEM` that holds its options.
    bootstrap : int
        The number of bootstrap refits, up to 1,000,000. With 0 there is no bootstrap interval.
        A Bayesian method brings its own interval, and ignores this and `interval`.
    level : float
        The interval's confidence level.
    interval : {"chao", "percentile", "profile", "bca"}
        Chao's log-normal interval from the refits' spread; the refits' own percentiles; or, for
        log-linear models and ``mtb``, the profile-likelihood interval, which needs no refits.
        ``"bca"`` corrects the percentiles for bias and skew, with a refit for each occupied cell.
    rng : int, None, or anything else that numpy.random.default_rng takes
        One seed gives one result, on any number of threads and any processor. The result's
        ``seed`` repeats it.
    threads : int, optional
        By default, one for each processor that this process may use.
    progress : bool
        Whether to show a progress bar on standard error.
    checks : bool
        Whether to look for reasons to doubt the estimate, for its `cautions`. The command line
        does; with three lists it takes some hundredths of a second.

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
    >>> estimate = thbm.fit(thbm.datasets.load("wtc"), "mode", rng=1)
    >>> round(estimate.population), estimate.status == "ok"
    (14922, True)
    """
    table, method = checked_table(table), resolve_method(method)
    rule = checked_rule(method, interval, level, bootstrap)
    workers = Workers(resolve_threads(threads), progress)
    return fit_each(table, [method], rule, rng, workers, checks)[0]


def checked_rule(method: Method, interval: str, level: float, bootstrap: int) -> IntervalRule:
    rule = IntervalRule.checked(interval, level, bootstrap)
    if interval == "profile" and not method._traits.profile:
        raise InputError(
            Option("interval", "profile"), f" is for log-linear models and mtb, not {method.name}"
        )
    return rule


def fit_each(
    table: Table,
    methods: Collection[Method],
    rule: IntervalRule,
    rng: Rng,
    workers: Workers,
    checks: bool,
) -> list[Estimate]:
    """The methods share one seed."""
    for method in methods:
        require_support(method, len(table.lists), table.observed)
    seed = resolve_seed(rng)
    estimates = [estimate_table(method, table, rule, seed, workers) for method in methods]
    if not checks:
        return estimates
    cautions = Cautions(table, rule.level, seed, workers)
    pairs = zip(methods, estimates, strict=True)
    return [replace(estimate, cautions=cautions.of(method, estimate)) for method, estimate in pairs]
