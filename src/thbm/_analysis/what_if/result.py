"""The result of `what_if`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Self

from thbm._analysis.checks.table_checks import LOW_ODDS_RATIO
from thbm._analysis.side_by_side import grouped, interval_heading
from thbm._analysis.what_if.scenarios import LINKS, Change
from thbm._base.blocks import Block, Grid, Heading, Paragraph
from thbm._base.errors import InputError, Option, one_of, real_number, whole_number
from thbm._base.ranges import limits_of
from thbm._base.remarks import with_new_topics
from thbm._base.words import level_words, people, percent, span
from thbm._data import stored
from thbm._data.estimate import SAMPLING_NOISE_ONLY, Estimate, headline
from thbm._data.relinking import checked_rate
from thbm._data.result import Result
from thbm._data.stored_estimate import BOOTSTRAP_KINDS
from thbm._data.table import Table, doubt_blocks, occupied

_AS_GIVEN = "as given"
_WITHOUT = (
    "Each fit leaves out one list, and the people whom it alone has. Fewer lists say less about"
    " dependence, so a change within the interval is to be expected."
)
_AT_ODDS_RATIOS = (
    "At 1 the lists are independent, and at 2 being on one doubles the odds of being on the other."
    " These intervals take the odds ratio as known, so they cover sampling noise only."
)


@dataclass(frozen=True, repr=False, eq=False)
class WhatIf(Result):
    """This result of `what_if` holds a row for each scenario. It prints as tables and sentences.

    Attributes
    ----------
    estimate : Estimate
        This is the estimate from the data as they were given, with its cautions and without its
        draws. For strata, it is their total.

    Examples
    --------
    >>> result = thbm.what_if(thbm.Table.from_counts([50, 100, 150]), "im", odds_ratio=2)
    >>> [(row["scenario"], round(row["population"])) for row in result.rows]
    [('as given', 600), ('odds_ratio', 900)]
    """

    _kind = "what-if analysis"

    estimate: Estimate
    _chances: dict[int, float | None]  # that N is at most each given one
    _fits: dict[Change, Estimate]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Opens a pickle of release 0.1, which held the fields."""
        fits = {Change(*links): each for links, each in state["_relinked"].items()}
        vars(self).update(estimate=state["estimate"], _chances=state["_chances"], _fits=fits)

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Each row is a dict, whose ``scenario`` is ``"as given"`` or the name of an argument.

        It holds the ``value`` asked about, and ``observed``, ``population``, ``low``, ``high`` and
        ``status``. The row of a given population has the ``chance_at_most`` that many. Each list's
        ``completeness:A`` and each pair's ``odds_ratio:A:B`` are those that the row's population
        implies. Whatever does not apply is None.
        """
        estimate, table = self.estimate, self.estimate.table
        first = _row(_AS_GIVEN, None, table, estimate.population, estimate)
        given = [
            _row("population", size, table, size, chance=chance)
            for size, chance in self._chances.items()
        ]
        # A row that lacks a list still has its columns.
        changed = [
            dict.fromkeys(first) | _row(kind, value, each.table, each.population, each)
            for (kind, value), each in self._fits.items()
        ]
        return [first, *given, *changed]

    def _rows(self) -> list[dict[str, Any]]:
        return self.rows

    def _contents(self, draws: bool) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "estimate": self.estimate,
            "populations": [{"population": n, "chance": c} for n, c in self._chances.items()],
            "relinked": [
                {"kind": kind, "rate": rate, "estimate": estimate}
                for (kind, rate), estimate in self._fits.items()
                if kind in LINKS
            ],
            "without": self._stored("without"),
            "odds_ratio": self._stored("odds_ratio"),
        }

    def _stored(self, kind: str) -> list[dict[str, Any]]:
        own = {change.value: each for change, each in self._fits.items() if change.kind == kind}
        return [{"value": value, "estimate": estimate} for value, estimate in own.items()]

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
                kind=lambda name, value: one_of(name, value, LINKS),
                rate=checked_rate,
                estimate=Estimate._read,
            ),
        }
        estimate, populations, relinked = stored.entries(data, readers).values()
        chances = {checked_population(n, estimate.table): chance for n, chance in populations}
        fits = {Change(kind, rate): each for kind, rate, each in relinked}
        newer = {
            "without": records(value=stored.text, estimate=Estimate._read),
            "odds_ratio": records(value=checked_odds_ratio, estimate=Estimate._read),
        }
        for kind, own in stored.entries(data, {}, newer).items():
            fits |= {Change(kind, value): each for value, each in own}
        known = all(set(each.table.lists) <= set(estimate.table.lists) for each in fits.values())
        stored.insist(known, "its tables differ in their lists")
        return cls(estimate, chances, fits)

    def _by_label(self) -> dict[str, Estimate]:
        changed = {change.label: estimate for change, estimate in self._fits.items()}
        return {_AS_GIVEN: self.estimate, **changed}

    def _blocks(self) -> list[Block]:
        estimate, fits = self.estimate, self._by_label()
        blocks: list[Block] = [
            Heading(headline(estimate)),
            Paragraph(f"The method is {estimate.method}, and the seed {estimate.seed}."),
        ]
        if self._chances:
            blocks += [Heading("What a given total would mean"), *self._of_populations()]
        kinds = {change.kind for change in self._fits}
        if kinds.intersection(LINKS):
            blocks += [Heading("If some links between records were wrong"), *self._of_links()]
        if "without" in kinds:
            grid = self._grid("lists", ["without"])
            blocks += [Heading("If a list were left out"), grid, Paragraph(_WITHOUT)]
        if "odds_ratio" in kinds:
            grid = self._grid("dependence", ["odds_ratio"])
            blocks += [Heading("If the odds ratio were known"), grid, Paragraph(_AT_ODDS_RATIOS)]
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

    def _grid(self, title: str, kinds: Sequence[str]) -> Grid:
        given = self.estimate
        own = {change.label: e for change, e in self._fits.items() if change.kind in kinds}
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
            for label, e in {_AS_GIVEN: given, **own}.items()
        ]
        interval = interval_heading([given, *own.values()])
        return Grid(rows, "<>>>><", [title, "observed", "estimate", interval, "change", ""])

    def _of_links(self) -> Iterator[Block]:
        yield self._grid("links", LINKS)
        relinked = sorted(item for item in self._fits.items() if item[0].kind in LINKS)
        furthest = {kind: (rate, e) for (kind, rate), e in relinked}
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
    value: float | str | None,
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


def checked_population(size: object, table: Table) -> int:
    checked = whole_number("population", size, 0, 10**15)
    observed = sum(table._given)
    if checked < limits_of(observed)[1]:
        raise InputError(
            Option("population"), f" is {checked:,}, below the {observed:,} people observed"
        )
    return checked


def checked_odds_ratio(name: str, ratio: object) -> float:
    return real_number(name, ratio, 0.001, 1000)
