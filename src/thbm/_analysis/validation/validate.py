"""Checking methods where the answer is known."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from thbm._analysis.validation.known_totals import KnownTable, sample_of, usable_tables
from thbm._analysis.validation.log_scores import scores_of_fit
from thbm._analysis.validation.result import Validation
from thbm._base.cells import FEWEST_LISTS, MOST_LISTS
from thbm._base.errors import InputError, Option, whole_number
from thbm._base.words import in_words, joined
from thbm._data.counts import MOST_PEOPLE
from thbm._data.status import STATUSES
from thbm._data.table import Table, checked_table
from thbm._methods.core import estimate_rows
from thbm._methods.intervals import IntervalRule
from thbm._methods.loglinear import LogLinear
from thbm._methods.method import Method
from thbm._methods.registry import METHODS, require_support, resolve_methods, supporting
from thbm._runtime.streams import Rng, resolve_seed
from thbm._runtime.threads import Checkpoint, Workers, resolve_threads

# Choosing a log-linear model by AIC is the usual practice, and so the competitor to beat.
NAMED_METHODS = METHODS | {"aic": LogLinear(select="aic")}
VALIDATED = ("ensemble", "shrinkage", "posterior", "im", "llm", "aic", "sc")
DEFAULT_MAX_TABLES = 200


def validate(
    table: Table,
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None = None,
    lists: int = 3,
    true_total: int | None = None,
    *,
    max_tables: int = DEFAULT_MAX_TABLES,
    bootstrap: int = 1000,
    level: float = 0.95,
    interval: Literal["chao", "percentile", "profile"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
) -> Validation:
    """Scores methods on parts of a table where the answer is known.

    Each list in turn is the reference. Its people are taken as the population, and each subset of
    the other lists makes a table from which to estimate their number.

    Parameters
    ----------
    table : Table
        With at least one list more than `lists`, unless `true_total` is given.
    methods : list or dict, optional
        As for `compare`; ``"aic"`` stands for ``LogLinear(select="aic")``. By default those of
        ``ensemble``, ``shrinkage``, ``posterior``, ``im``, ``llm``, ``aic`` and ``sc`` that take
        this number of lists. A method's scores do not depend on which others run.
    lists : int
        How many lists each estimate uses.
    true_total : int, optional
        The size of the whole population. Each subset of the lists then estimates this.
    max_tables : int
        If there are more usable tables, a sample of this many is drawn with the seed.
    bootstrap, level, interval, rng, threads, progress
        As for `compare`.

    Raises
    ------
    InputError
        If nothing can be checked. A table is used only if it has 30 people observed, 4 on each
        list, and 2 on two or more lists.

    Notes
    -----
    The check is kind to every method: people on a reference list are easier to find than people
    on none.

    References
    ----------
    Binette and Steorts, arXiv:2112.01594.

    Examples
    --------
    >>> import thbm
    >>> validation = thbm.validate(thbm.datasets.load("kosovo"), ["im", "llm"], rng=1)
    >>> {method: round(own["error"], 2) for method, own in validation.scores.items()}
    {'im': 0.41, 'llm': 0.24}
    """
    table, lists = checked_table(table), whole_number("lists", lists, FEWEST_LISTS, MOST_LISTS)
    if true_total is not None:
        true_total = whole_number("true_total", true_total, 1, MOST_PEOPLE)
    max_tables = whole_number("max_tables", max_tables, 1, 1_000_000)
    rule, seed = IntervalRule.checked(interval, level, bootstrap), resolve_seed(rng)
    workers = Workers(resolve_threads(threads), progress)
    usable, notes = usable_tables(table, lists, true_total)
    tables = sample_of(usable, max_tables, seed)
    if len(tables) < len(usable):
        notes.append(f"This is a random sample of the {len(usable):,} usable tables.")
    chosen = _checked_methods(methods, lists, max(known.counts.sum() for known in usable))
    rows = [
        {"method": label, **fit, **scores_of_fit(fit, rule.level)}
        for label, method in chosen.items()
        for fit in _fits(method, tables, rule, seed, workers)
    ]
    return Validation(rows, table, true_total, rule.level, seed, tuple(notes))


def _checked_methods(
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None,
    lists: int,
    most_observed: float,
) -> dict[str, Method]:
    if methods is None:
        methods = [name for name in VALIDATED if lists in NAMED_METHODS[name].supports.lists]
    chosen = resolve_methods(methods, NAMED_METHODS)
    for label, method in chosen.items():
        if lists not in method.supports.lists:
            raise InputError(
                f"{label} cannot fit {in_words(lists)} lists; change ",
                Option("lists"),
                f", or choose among {joined(supporting(METHODS, lists))}",
            )
        require_support(method, lists, most_observed)
    return chosen


def _fits(
    method: Method, tables: Sequence[KnownTable], rule: IntervalRule, seed: int, workers: Workers
) -> list[dict[str, Any]]:
    fits: dict[int, dict[str, Any]] = {}

    def fit_one(rows: slice, checkpoint: Checkpoint) -> None:
        known = tables[rows.start]
        fitted = estimate_rows(method, known.counts[None], rule, seed, rows.start, checkpoint)
        estimate, (low, high) = fitted.population.item(), fitted.limits[0].tolist()
        fits[rows.start] = {
            "reference": known.reference,
            "lists": known.lists,
            "observed": int(known.counts.sum()),
            "truth": known.truth,
            "estimate": estimate if math.isfinite(estimate) else None,
            "low": low if math.isfinite(low) else None,
            "high": high if math.isfinite(low) else None,
            "status": STATUSES[fitted.status[0]],
        }

    # With its interval, one table is already milliseconds of work.
    workers.run(fit_one, len(tables), 1, method.name)
    return [fits[row] for row in range(len(tables))]
