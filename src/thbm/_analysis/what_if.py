"""What would have to be true for a given total, and what wrong links would do to the estimate."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any, Self

from thbm._analysis.checks.cautions import Cautions
from thbm._analysis.checks.table_checks import LOW_ODDS_RATIO
from thbm._analysis.settings import Settings, check_rule
from thbm._analysis.side_by_side import grouped, interval_heading
from thbm._base.blocks import Block, Grid, Heading, Paragraph
from thbm._base.errors import InputError, Option, one_of, whole_number
from thbm._base.remarks import with_new_topics
from thbm._base.words import level_words, people, percent, span
from thbm._data import stored
from thbm._data.estimate import SAMPLING_NOISE_ONLY, Estimate, headline
from thbm._data.relinking import checked_rate
from thbm._data.result import Result
from thbm._data.stored_estimate import BOOTSTRAP_KINDS
from thbm._data.table import Table, checked_table, doubt_blocks, occupied
from thbm._methods.core import estimate_table
from thbm._methods.intervals import IntervalKind
from thbm._methods.registry import FOR_A_TABLE, require_support, resolve_method
from thbm._runtime.streams import Rng
from thbm._runtime.threads import Checkpoint, Workers

if TYPE_CHECKING:
    from thbm._methods.method import Method

# A kind of wrong link, and the share of links that are of that kind.
Links = tuple[str, float]

_KINDS = ("missed", "false")
_USUAL_RATES = (0.01, 0.05)
_AS_GIVEN = "as given"


@dataclass(frozen=True, repr=False, eq=False)
class WhatIf(Result):
    """What `what_if` returns. It prints as tables and sentences.

    Attributes
    ----------
    estimate : Estimate
        Of the table as it was given, with its cautions and without its draws.
    """

    _kind = "what-if analysis"

    estimate: Estimate
    _chances: dict[int, float | None]  # that N is at most each given one
    _relinked: dict[Links, Estimate]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One for each ``scenario``: ``"as given"``, ``"population"``, ``"missed"`` or ``"false"``.

        Each has the ``value`` asked about; ``observed``, ``population``, ``low``, ``high`` and
        ``status``; for a given population its ``chance_at_most``; and at that row's population,
        ``completeness:A`` for each list and ``odds_ratio:A:B`` for each pair. Others are None.
        """
        estimate, table = self.estimate, self.estimate.table
        given = [
            _row("population", size, table, size, chance=chance)
            for size, chance in self._chances.items()
        ]
        relinked = [
            _row(kind, rate, each.table, each.population, each)
            for (kind, rate), each in self._relinked.items()
        ]
        return [_row(_AS_GIVEN, None, table, estimate.population, estimate), *given, *relinked]

    def _rows(self) -> list[dict[str, Any]]:
        return self.rows

    def _contents(self, draws: bool) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "estimate": self.estimate,
            "populations": [{"population": n, "chance": c} for n, c in self._chances.items()],
            "relinked": [
                {"kind": kind, "rate": rate, "estimate": estimate}
                for (kind, rate), estimate in self._relinked.items()
            ],
        }

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        def records(**readers: stored.Reader) -> stored.Reader:
            return stored.several(lambda _name, each: stored.entries(each, readers).values())

        readers = {
            "estimate": Estimate._read,
            "populations": records(
                population=stored.natural, chance=stored.nullable(stored.number(0, 1))
            ),
            "relinked": records(
                kind=lambda name, value: one_of(name, value, _KINDS),
                rate=checked_rate,
                estimate=Estimate._read,
            ),
        }
        estimate, populations, relinked = stored.entries(data, readers).values()
        chances = {_checked_population(n, estimate.table): chance for n, chance in populations}
        fits = {(kind, rate): each for kind, rate, each in relinked}
        same_lists = all(each.table.lists == estimate.table.lists for each in fits.values())
        stored.insist(same_lists, "its tables differ in their lists")
        return cls(estimate, chances, fits)

    def _by_label(self) -> dict[str, Estimate]:
        relinked = {f"{level_words(rate)} {kind}": e for (kind, rate), e in self._relinked.items()}
        return {_AS_GIVEN: self.estimate, **relinked}

    def _blocks(self) -> list[Block]:
        estimate, fits = self.estimate, self._by_label()
        blocks: list[Block] = [
            Heading(headline(estimate)),
            Paragraph(f"The method is {estimate.method}, and the seed {estimate.seed}."),
        ]
        if self._chances:
            blocks += [Heading("What a given total would mean"), *self._of_populations()]
        if self._relinked:
            blocks += [Heading("If some links between records were wrong"), *self._of_links()]
        if estimate.interval_kind in BOOTSTRAP_KINDS:
            blocks.append(Paragraph(SAMPLING_NOISE_ONLY))
        blocks += grouped("Notes", {label: each.notes for label, each in fits.items()})
        # The tables differ so little that what is doubted of the given one is doubted of all.
        cautions = {
            label: with_new_topics(estimate.cautions, each.cautions) for label, each in fits.items()
        }
        return blocks + doubt_blocks(estimate.table) + grouped("Cautions", cautions)

    def _of_populations(self) -> Iterator[Block]:
        table, sizes = self.estimate.table, {people(size): float(size) for size in self._chances}
        if math.isfinite(self.estimate.population):
            sizes[f"{people(self.estimate.population)} (estimate)"] = self.estimate.population
        ratios = [_odds_ratios(table, size) for size in sizes.values()]
        rows = [
            [f"share on {name}", *(percent(total / size) for size in sizes.values())]
            for name, total in (*table.list_totals.items(), ("any list", table.observed))
            if total
        ]
        rows += [
            [f"odds ratio of {first} and {second}", *(_ratio(own[first, second]) for own in ratios)]
            for first, second in ratios[0]
            if table.list_totals[first] and table.list_totals[second]
        ]
        yield Grid(rows, "<" + ">" * len(sizes), ["total", *sizes])
        for size, chance in self._chances.items():
            yield Paragraph(" ".join(_what_must_hold(self.estimate, size, chance)))
        yield Paragraph(
            "These odds ratios are over the whole population. At 1 two lists are independent, and"
            " above 1 people on one are more often on the other."
        )

    def _of_links(self) -> Iterator[Block]:
        given, fits = self.estimate, self._by_label()
        rows = [
            [
                label,
                f"{e.observed:,}",
                people(e.population) if math.isfinite(e.population) else "-",
                span(e.interval) if e.interval else "-",
                f"{e.population / given.population - 1:+.1%}"
                if e is not given and _exist(e, given)
                else "",
                "" if e.status == "ok" else e.status,
            ]
            for label, e in fits.items()
        ]
        header = ["links", "observed", "estimate", interval_heading(fits.values()), "change", ""]
        yield Grid(rows, "<>>>><", header)
        furthest = {kind: (rate, e) for (kind, rate), e in sorted(self._relinked.items())}
        sentences = [
            f"If {level_words(rate)} of the links were {kind}, the lists would hold"
            f" {e.observed:,} individuals, and "
            + (
                f"the estimate would be {people(e.population)}."
                if _exist(e)
                else "there would be no estimate."
            )
            for kind, (rate, e) in sorted(furthest.items(), reverse=True)
        ]
        yield Paragraph(
            "A missed link counts one individual as two, and a false link two as one."
            f" {' '.join(sentences)} Every link is taken to be as likely to be wrong as any other."
        )


def _exist(*estimates: Estimate) -> bool:
    return all(math.isfinite(each.population) for each in estimates)


def _row(
    scenario: str,
    value: float | None,
    table: Table,
    size: float,
    estimate: Estimate | None = None,
    chance: float | None = None,
) -> dict[str, Any]:
    low, high = (estimate and estimate.interval) or (None, None)
    figures = {f"completeness:{name}": total / size for name, total in table.list_totals.items()}
    figures |= {f"odds_ratio:{a}:{b}": ratio for (a, b), ratio in _odds_ratios(table, size).items()}
    return {
        "scenario": scenario,
        "value": value,
        "observed": table.observed,
        "population": size,
        "low": low,
        "high": high,
        "status": estimate and str(estimate.status),
        "chance_at_most": chance,
        **(figures if math.isfinite(size) else dict.fromkeys(figures)),
    }


def _odds_ratios(table: Table, size: float) -> dict[tuple[str, str], float]:
    """Of each pair, with the rest of a population of this size on no list."""
    by_cell, totals, ratios = occupied(table), table.list_totals, {}
    for (i, first), (j, second) in combinations(enumerate(table.lists), 2):
        both = sum(count for cell, count in by_cell.items() if cell[i] == cell[j] == "1")
        together = both * (size - totals[first] - totals[second] + both)
        apart = (totals[first] - both) * (totals[second] - both)
        ratios[first, second] = together / apart if apart else math.inf if together else math.nan
    return ratios


def _ratio(value: float) -> str:
    return f"{value:,.2f}" if math.isfinite(value) else people(value)


def _what_must_hold(estimate: Estimate, size: int, chance: float | None) -> Iterator[str]:
    yield (
        f"For the total to be {size:,} or less, the lists together must hold at least"
        f" {percent(estimate.observed / size)} of it."
    )
    ratios = {k: v for k, v in _odds_ratios(estimate.table, size).items() if 0 < v < math.inf}
    if ratios:
        pair = min(ratios, key=ratios.__getitem__)
        avoid = ", so they must avoid each other" if ratios[pair] < LOW_ODDS_RATIO else ""
        yield (
            f"The odds ratio of {' and '.join(pair)} must be at most {_ratio(ratios[pair])}{avoid}."
        )
    if chance is not None:
        words = "under 0.1%" if chance < 0.001 else "over 99.9%" if chance > 0.999 else ""
        yield f"The chance of such a total is {words or percent(chance)}."
    elif estimate.interval:
        low, high = estimate.interval
        where = "below" if size < low else "above" if size > high else "inside"
        yield f"That total is {where} the interval. For its probability, use a Bayesian method."


def what_if(
    table: Table,
    method: str | Method = FOR_A_TABLE,
    *,
    population: Iterable[int] | int = (),
    missed: Iterable[float] | float = (),
    false: Iterable[float] | float = (),
    bootstrap: int | None = None,
    level: float = 0.95,
    interval: IntervalKind | None = None,
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
) -> WhatIf:
    """Says what must be true for a given total, and refits as if some links were wrong.

    Each value is a scenario of its own. With none, it tries 1% and 5% of missed and of false
    links, as far as the table can hold them.

    Parameters
    ----------
    population : numbers
        Totals to ask about.
    missed, false : numbers
        Shares of the links, as for `Table.relinked`.
    table, method, bootstrap, level, interval, rng, threads, progress
        As for `fit`. Every fit has the same seed.

    Examples
    --------
    >>> import thbm
    >>> result = thbm.what_if(thbm.datasets.load("hepatitis_a"), population=545, rng=1)
    >>> round(result.rows[1]["chance_at_most"], 2), round(result.rows[1]["odds_ratio:P:Q"], 2)
    (0.08, 2.63)
    """
    table, method = checked_table(table), resolve_method(method)
    settings = Settings.checked(bootstrap, level, interval, rng, threads, progress)
    notes = check_rule(settings.rule, method)
    sizes = [_checked_population(size, table) for size in _several(population)]
    asked = zip(_KINDS, map(_several, (missed, false)), strict=True)
    links = [(kind, checked_rate(kind, rate)) for kind, rates in asked for rate in rates]
    require_support(method, len(table.lists), table.observed)
    relinked = {each: _relinked(table, each, method) for each in links}
    if not (sizes or links):
        relinked = usual_relinkings(table, method)
    estimate, *others = fit_alike([table, *relinked.values()], method, settings)
    cautions = Cautions(table, settings.rule.level, settings.seed, settings.workers).of(
        method, estimate
    )
    draws = estimate.draws["population"] if estimate.draws else None
    chances = {size: None if draws is None else float((draws <= size).mean()) for size in sizes}
    fits = dict(zip(relinked, map(_brief, others), strict=True))
    estimate = replace(_brief(estimate), notes=(*estimate.notes, *notes), cautions=cautions)
    return WhatIf(estimate, chances, fits)


def _several(values: Any) -> list[Any]:
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def _checked_population(size: object, table: Table) -> int:
    if (checked := whole_number("population", size, 0, 10**15)) < table.observed:
        raise InputError(
            Option("population"), f" is {checked:,}, below the {table.observed:,} people observed"
        )
    return checked


def _relinked(table: Table, links: Links, method: Method) -> Table:
    relinked = table.relinked(**dict([links]))
    try:
        method._check(len(table.lists), relinked.observed)
    except InputError as refusal:
        raise InputError("with ", Option(*links), ", ", *refusal._parts) from None
    return relinked


def usual_relinkings(table: Table, method: Method) -> dict[Links, Table]:
    """Those that the table, and any bound or prior of the method, can hold."""
    tables = {}
    for links in ((kind, rate) for kind in _KINDS for rate in _USUAL_RATES):
        with suppress(InputError):
            tables[links] = _relinked(table, links, method)
    return tables


def fit_alike(tables: Sequence[Table], method: Method, settings: Settings) -> list[Estimate]:
    """With one seed, side by side. A small rate may leave a table as it was."""
    distinct, fits, workers = list(dict.fromkeys(tables)), {}, settings.workers

    def fit_one(rows: slice, checkpoint: Checkpoint) -> None:
        table = distinct[rows.start]
        own = Workers(math.ceil(workers.threads / len(distinct)), outer=checkpoint)
        fits[table] = estimate_table(method, table, settings.rule, settings.seed, own)

    workers.run(fit_one, len(distinct), 1, "tables")
    return [replace(fits[table], table=table) for table in tables]


def _brief(estimate: Estimate) -> Estimate:
    return replace(estimate, draws=None, parts={})
