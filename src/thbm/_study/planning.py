"""How large the lists of a study must be, worked out before any data exist."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.blocks import Block, Bullets, Grid, Heading, Paragraph
from thbm._base.cells import FEWEST_LISTS, MOST_LISTS, MOST_PEOPLE, default_lists
from thbm._base.errors import InputError, Option, real_number, shown, whole_number
from thbm._base.words import counted, level_words, people, percent
from thbm._data import stored
from thbm._data.result import Result
from thbm._data.status import CODE, Status
from thbm._kernels import kernels
from thbm._methods.bayesian import Bayesian
from thbm._methods.core import estimate_rows
from thbm._methods.intervals import IntervalRule
from thbm._methods.registry import METHODS, changed_options, require_support, resolve_methods
from thbm._runtime.streams import Purpose, Rng, named_seed, open_job, resolve_seed
from thbm._runtime.threads import Checkpoint, Workers, resolve_threads
from thbm._study.heterogeneity import MOST_HETEROGENEITY, cell_probabilities

if TYPE_CHECKING:
    from thbm._methods.method import Method

PLANNED = ("im", "ensemble")
_MOST_TABLES = 100_000
# The Monte Carlo error of single fits averages out over the tables.
_DRAWS = 4096
_SHARE, _MULTIPLE = stored.number(0, 1), stored.nullable(stored.number(0))
_ROW: dict[str, stored.Reader] = {
    "sizes": stored.several(stored.natural),
    "method": stored.text,
    "observed": stored.number(0),
    "estimate": _MULTIPLE,
    "low": _MULTIPLE,
    "high": _MULTIPLE,
    "coverage": stored.nullable(_SHARE),
    "failed": _SHARE,
    "unconverged": _SHARE,
}


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Result):
    """This result of `plan` says what lists of the planned sizes would give. It prints as a table.

    Attributes
    ----------
    rows : list of dict
        There is one for each design and method. It holds the ``sizes``, the ``method``, and the
        people ``observed`` on average. ``estimate``, ``low`` and ``high`` are medians over the
        tables that have them, as multiples of the population, or None. ``coverage`` is the share of
        all tables whose interval holds the population, or None if there were estimates but no
        intervals. ``failed`` is the share with no estimate, and ``unconverged`` the share whose fit
        stopped early.
    population, heterogeneity, tables, level, seed
        These are the settings with which it was run.
    notes : tuple of str
        They name the methods' options, where those are not the defaults.

    Examples
    --------
    >>> plan = thbm.plan(1000, [(100, 200), (300, 400)], methods=["im"], bootstrap=0, rng=1)
    >>> [round(row["observed"], -2) for row in plan.rows]
    [300.0, 600.0]
    """

    _kind = "plan"

    rows: list[dict[str, Any]]
    population: int
    heterogeneity: float
    tables: int
    level: float
    seed: int
    notes: tuple[str, ...]

    def _contents(self, draws: bool) -> dict[str, Any]:
        return vars(self)

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        readers = {
            "rows": stored.several(lambda _name, row: stored.entries(row, _ROW)),
            "population": stored.natural,
            "heterogeneity": stored.number(0),
            "tables": stored.natural,
            "level": stored.level,
            "seed": stored.natural,
            "notes": stored.several(stored.text),
        }
        rows, *settings = stored.entries(data, readers).values()
        stored.insist(rows, "it must hold rows")
        return cls(list(rows), *settings)

    def _rows(self) -> list[dict[str, Any]]:
        return [row | {"sizes": design_label(row["sizes"])} for row in self.rows]

    def _blocks(self) -> list[Block]:
        rows = [
            [
                row["sizes"],
                people(round(row["observed"])),
                row["method"],
                *(_multiple(row[name]) for name in ("estimate", "low", "high")),
                "-" if row["coverage"] is None else percent(row["coverage"]),
                percent(row["failed"]),
            ]
            for row in self._rows()
        ]
        header = ["sizes", "observed", "method", "estimate", "low", "high", "coverage"]
        return [
            Heading(
                f"What to expect of a population of {self.population:,}, with heterogeneity"
                f" {self.heterogeneity:g} (seed {self.seed})"
            ),
            Grid(rows, "<><>>>>>", [*header, "no estimate"]),
            Paragraph(
                f"Each design has {counted(self.tables, 'simulated table')}. The estimate and its"
                f" {level_words(self.level)} limits are medians over those that have them, as"
                " multiples of the population."
                " Coverage is how often the limits held the population. Narrow limits are worth"
                f" nothing unless it is near {level_words(self.level)}."
            ),
            Bullets(self.notes),
        ]


def design_label(sizes: Sequence[int]) -> str:
    return " / ".join(f"{size:,}" for size in sizes)


def _multiple(value: float | None) -> str:
    return "-" if value is None else f"{value:,.2f}"


def plan(
    population: int,
    sizes: Iterable[Iterable[int]] | Iterable[int],
    *,
    heterogeneity: float = 0,
    methods: Iterable[str | Method] | Mapping[str, str | Method] = PLANNED,
    tables: int = 200,
    bootstrap: int = 200,
    level: float = 0.95,
    interval: Literal["chao", "percentile", "profile"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
) -> Plan:
    """Returns a `Plan`, which says by simulation what lists of the planned sizes would give.

    Parameters
    ----------
    population : int
        This is a guess at the size of the population.
    sizes : list of designs, or one design
        A design has the number of people on each of 2 to 12 lists, on average.
    heterogeneity : float
        This says how much people differ, from 0 to 5. It is the standard deviation of their log
        odds of being listed. At 1, one person in six has over 2.7 times the typical odds on every
        list.
    tables : int
        This many are simulated for each design, up to 100,000. A design's tables do not depend on
        the other designs.
    methods, bootstrap, level, interval, rng, threads, progress
        These are as for `compare`, but a Bayesian method makes 4,096 draws in place of its default.

    Examples
    --------
    >>> (row,) = thbm.plan(10_000, (500, 1000, 2000), heterogeneity=1, methods=["im"], rng=1).rows
    >>> round(row["estimate"], 1), row["coverage"]
    (0.6, 0.0)
    """
    population = whole_number("population", population, 2, MOST_PEOPLE)
    designs, chosen = _designs(sizes, population), resolve_methods(methods)
    heterogeneity = real_number("heterogeneity", heterogeneity, 0, MOST_HETEROGENEITY)
    tables, seed = whole_number("tables", tables, 1, _MOST_TABLES), resolve_seed(rng)
    rule = IntervalRule.checked(interval, level, bootstrap)
    fitting = [[_for_design(m, len(design), rule) for m in chosen.values()] for design in designs]
    chances = [cell_probabilities([n / population for n in d], heterogeneity) for d in designs]
    # The estimate, its limits and its status.
    fits = np.empty((len(designs), len(chosen), tables, 4))

    def fit_one(rows: slice, checkpoint: Checkpoint) -> None:
        at, row = divmod(rows.start, tables)
        counts, own_seed = np.empty((1, len(chances[at]) - 1)), named_seed(seed, str(designs[at]))
        job = open_job(own_seed, Purpose.SIMULATE, row)
        kernels().resample(chances[at], population, counts, job)
        for method, own in zip(fitting[at], fits[at], strict=True):
            method._check(len(designs[at]), counts.sum())
            size, status, limits = estimate_rows(method, counts, rule, own_seed, row, checkpoint)
            own[row] = size[0], *limits[0], status[0]

    Workers(resolve_threads(threads), progress).run(fit_one, len(designs) * tables, 1, "tables")
    rows = [
        {"sizes": design, "method": label, "observed": population * float(1 - chances[at][-1])}
        | _scores(fits[at, place], population)
        for (at, design), (place, label) in product(enumerate(designs), enumerate(chosen))
    ]
    notes = tuple(_notes(rows, chosen, heterogeneity))
    return Plan(rows, population, heterogeneity, tables, rule.level, seed, notes)


def _designs(sizes: Any, population: int) -> list[tuple[int, ...]]:
    given = list(sizes) if isinstance(sizes, Iterable) else []
    designs = []
    for design in [given] if all(isinstance(each, numbers.Number) for each in given) else given:
        own = list(design) if isinstance(design, Iterable) else []
        if not FEWEST_LISTS <= len(own) <= MOST_LISTS:
            raise InputError(
                Option("sizes"),
                f" needs the size of each of {FEWEST_LISTS} to {MOST_LISTS} lists in a design; not"
                f" {shown(sizes)}",
            )
        designs.append(tuple(whole_number("sizes", size, 1, MOST_PEOPLE) for size in own))
        if (largest := max(designs[-1])) >= population:
            raise InputError(
                Option("sizes"),
                f" has a list of {largest:,}, but each must be smaller than the population of"
                f" {population:,}",
            )
    return list(dict.fromkeys(designs))


def _for_design(given: Any, lists: int, rule: IntervalRule) -> Method:
    if issubclass(type(given), Bayesian) and given.draws == type(given).draws:
        given = replace(given, draws=_DRAWS)
    method: Method = given._for_table(default_lists(lists))
    require_support(method, lists, most_observed=0)
    method._check(lists, 0, rule.bootstrap)
    return method


def _scores(fits: Reals, population: int) -> dict[str, float | None]:
    sizes, low, high, status = fits.T

    def typical(values: Reals) -> float | None:
        middle = float(np.median(values)) / population if len(values) else np.inf
        return middle if middle < np.inf else None

    covered = float(np.mean((low <= population) & (population <= high)))
    has_no_intervals = np.isnan(low).all() and np.isfinite(sizes).any()
    return {
        "estimate": typical(sizes[np.isfinite(sizes)]),
        "low": typical(low[~np.isnan(low)]),
        "high": typical(high[~np.isnan(high)]),
        "coverage": None if has_no_intervals else covered,
        "failed": float(np.mean(~np.isfinite(sizes))),
        "unconverged": float(np.mean(status == CODE[Status.NOT_CONVERGED])),
    }


def _notes(
    rows: Sequence[Mapping[str, Any]], methods: Mapping[str, Method], heterogeneity: float
) -> Iterator[str]:
    for label, method in methods.items():
        if method != METHODS.get(label) and (options := changed_options(method)):
            yield f"{label} was fitted with {options}."
    claims_independence = any(method.options.get("independent") for method in methods.values())
    if not heterogeneity and not claims_independence:
        yield (
            "With no heterogeneity the lists are independent, as random samples are. Other lists"
            " seldom are, so try a heterogeneity of 1 too."
        )
    elif heterogeneity and claims_independence:
        yield (
            "Heterogeneity bears on every list here, so this shows what a false claim of"
            " independence costs. For random samples, set it to 0."
        )
    if (most := max(row["unconverged"] for row in rows)) >= 0.05:
        yield f"Up to {percent(most)} of a row's fits did not converge, and count as they stood."
