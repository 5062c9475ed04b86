"""Checking methods where the answer is known."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from thbm._analysis.settings import Settings
from thbm._analysis.strata.completion import checked_strata
from thbm._analysis.validation.known_totals import KnownTable, sample_of, usable_tables
from thbm._analysis.validation.log_scores import figures_of_fit, scores_of_fit
from thbm._analysis.validation.result import Validation
from thbm._analysis.validation.strata import fits_of_strata
from thbm._base.cells import FEWEST_LISTS, MOST_LISTS, MOST_PEOPLE
from thbm._base.errors import InputError, Option, whole_number
from thbm._base.keys import Key, is_known
from thbm._base.words import in_words, joined
from thbm._data.status import STATUSES
from thbm._data.table import Table, checked_table, refuse_covariates
from thbm._data.tables import add_tables
from thbm._methods.core import estimate_rows
from thbm._methods.loglinear import LogLinear
from thbm._methods.method import Method
from thbm._methods.registry import METHODS, require_support, resolve_methods, supporting
from thbm._runtime.streams import Rng, named_seed
from thbm._runtime.threads import Checkpoint, Workers

# Choosing a log-linear model by AIC is the usual practice, and so the competitor to beat.
NAMED_METHODS = METHODS | {"aic": LogLinear(select="aic")}
VALIDATED = ("ensemble", "shrinkage", "posterior", "im", "llm", "aic", "sc")
VALIDATED_ON_STRATA = ("joint", "ensemble")
DEFAULT_MAX_TABLES = 200


def validate(
    table: Table | Mapping[Any, Table],
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None = None,
    lists: int = 3,
    true_total: int | None = None,
    *,
    max_tables: int = DEFAULT_MAX_TABLES,
    bootstrap: int = 1000,
    level: float = 0.95,
    interval: Literal["chao", "percentile", "profile", "bca"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
) -> Validation:
    """Returns a `Validation`, which scores methods on parts of a table where the answer is known.

    Each list in turn is the reference. Its people are taken as the population, and each subset of
    the other lists makes a table from which to estimate their number.

    Parameters
    ----------
    table : Table, or a dict with one for each stratum
        It needs at least one list more than `lists`, unless `true_total` is given. For strata, the
        total, each stratum and the ratios of neighbours are scored. With `true_total`, only the
        total is.
    methods : list or dict, optional
        These are as for `compare`, and ``"aic"`` stands for ``LogLinear(select="aic")``. The
        default is those of ``ensemble``, ``shrinkage``, ``posterior``, ``im``, ``llm``, ``aic`` and
        ``sc`` that take this number of lists. For strata it is ``joint`` and ``ensemble``. A
        method's scores do not depend on which others run.
    lists : int
        Each estimate uses this many lists.
    true_total : int, optional
        This is the size of the whole population, if it is known. Each subset of the lists then
        estimates this.
    max_tables : int
        If there are more usable tables, a sample of this many is drawn with the seed.
    bootstrap, level, interval, rng, threads, progress
        These are as for `compare`.

    Raises
    ------
    InputError
        Nothing can be checked. A table is used only if it has 30 people observed, 4 on each list,
        and 2 on two or more lists.

    Notes
    -----
    The check is kind to every method: people on a reference list are easier to find than people
    on none.

    References
    ----------
    Binette and Steorts, arXiv:2112.01594.

    Examples
    --------
    >>> validation = thbm.validate(thbm.datasets.load("kosovo"), ["im", "llm"], rng=1)
    >>> {method: round(own["error"], 2) for method, own in validation.scores.items()}
    {'im': 0.41, 'llm': 0.24}
    """
    strata, unknown = _strata_of(table, true_total)
    table = add_tables(strata.values()) if strata else checked_table(table)
    refuse_covariates(table, "validation")
    lists = whole_number("lists", lists, FEWEST_LISTS, MOST_LISTS)
    if true_total is not None:
        true_total = whole_number("true_total", true_total, 1, MOST_PEOPLE)
    max_tables = whole_number("max_tables", max_tables, 1, 1_000_000)
    settings = Settings.checked(
        bootstrap, level, interval, rng, threads, progress, checks=False, all_draws=False
    )
    rule, seed = settings.rule, settings.seed
    usable, notes = usable_tables(table, lists, true_total)
    tables = sample_of(usable, max_tables, seed)
    if len(tables) < len(usable):
        notes.append(f"This is a random sample of the {len(usable):,} usable tables.")
    if unknown:
        notes.append(f"Left out {unknown:,} people whose stratum is unknown, from the truth too.")
    if strata and methods is None:
        methods = VALIDATED_ON_STRATA
    chosen = _checked_methods(methods, lists, max(known.counts.sum() for known in usable))
    rows = [
        {"method": label, **fit, **scores_of_fit(fit, rule.level)}
        for label, method in chosen.items()
        for fit in _fits(method, tables, strata, settings)
    ]
    return Validation(rows, table, true_total, rule.level, seed, tuple(notes))


def _strata_of(given: object, true_total: int | None) -> tuple[dict[Key, Table], int]:
    """With the number left out, since a reference list cannot tell their stratum's truth."""
    if not isinstance(given, Mapping):
        return {}, 0
    strata = checked_strata(given)
    known = {key: checked_table(table) for key, table in strata.items() if is_known(key)}
    if not known:
        raise InputError("nobody's stratum is known; check the table without strata")
    if true_total is not None:
        return strata, 0
    return known, sum(table.observed for key, table in strata.items() if key not in known)


def _checked_methods(
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None,
    lists: int,
    most_observed: float,
) -> dict[str, Method]:
    if methods is None:
        methods = [name for name in VALIDATED if lists in NAMED_METHODS[name]._traits.lists]
    chosen = resolve_methods(methods, NAMED_METHODS)
    for label, method in chosen.items():
        if lists not in method._traits.lists:
            raise InputError(
                f"{label} cannot fit {in_words(lists)} lists; change ",
                Option("lists"),
                f", or choose among {joined(supporting(METHODS, lists))}",
            )
        for name in ("independent", "prior_population"):
            if method.options.get(name):
                raise InputError(
                    Option(name), " cannot be checked, since each table here has lists of its own"
                )
        require_support(method, lists, most_observed)
    return chosen


def _fits(
    method: Method, tables: Sequence[KnownTable], strata: Mapping[Key, Table], settings: Settings
) -> list[dict[str, Any]]:
    rule, seed = settings.rule, settings.seed
    fits: dict[int, list[dict[str, Any]]] = {}

    def fit_one(rows: slice, checkpoint: Checkpoint) -> None:
        row, known = rows.start, tables[rows.start]
        if strata:
            own = replace(
                settings, seed=named_seed(seed, str(row)), workers=Workers(1, outer=checkpoint)
            )
            fits[row] = list(fits_of_strata(strata, known, method, own))
            return
        fitted = estimate_rows(method, known.counts[None], rule, seed, row, checkpoint)
        figures = fitted.population.item(), fitted.limits[0].tolist(), STATUSES[fitted.status[0]]
        fits[row] = [figures_of_fit(known, int(known.counts.sum()), known.truth, *figures)]

    # With its interval, one table is already milliseconds of work.
    settings.workers.run(fit_one, len(tables), 1, method.name)
    return [fit for row in range(len(tables)) for fit in fits[row]]
