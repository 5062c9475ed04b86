"""Estimates by stratum, with their subtotals, total and incidence."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

from thbm._analysis.side_by_side import Estimates, interval_heading
from thbm._analysis.strata import remarks
from thbm._analysis.strata.rates import (
    RATES_ARE_OF_THIS_PERIOD,
    Rate,
    incidence_of,
    rate_words,
    ratio_of,
    stored_rate,
)
from thbm._base.blocks import Block, Bullets, Grid, Heading, Paragraph
from thbm._base.errors import InputError, shown
from thbm._base.keys import Key, label, values_of
from thbm._base.words import people, quoted, span
from thbm._data import stored
from thbm._data.estimate import SAMPLING_NOISE_ONLY, Estimate, estimate_blocks, estimate_row
from thbm._data.tables import STORED_KEYS, keys_of_labels, stored_keys

# The one stratum of a table that has rates.
WHOLE_TABLE = "all"
# Remarks that differ only in their figures are each printed, up to so many.
_MOST_WORDINGS = 3


class Strata(Estimates):
    """What `fit_strata` returns: a mapping from each stratum to its `Estimate`.

    A crossed stratum answers to its key, ``("f", "15-64")``, and to its label, ``"f/15-64"``.

    Attributes
    ----------
    total : Estimate
        The sum over strata. If one has no estimate the total has none, and its notes say so.
    person_years : dict
        People at risk times years, for each stratum; empty if they were not given.
    compared : pair of strata, or None
        The two whose ratio is printed.
    columns : tuple of str
        For crossed strata, the name of each value in their keys.
    imputations : int
        How often the people of unknown stratum were shared out; 0 if there were none.
    """

    _kind = "result by strata"
    # That of the two strata compared. Its interval came from draws, which may not have been stored.
    _stored_ratio: Rate | None = None
    # For pickles that are older than these.
    columns: tuple[str, ...] = ()
    imputations = 0
    _subtotals: Mapping[str, Strata] = MappingProxyType({})

    def __init__(
        self,
        estimates: Mapping[Any, Estimate],
        total: Estimate,
        person_years: Mapping[Any, float],
        compared: tuple[Any, Any] | None,
        *,
        _imputations: int = 0,
        _subtotals: Mapping[str, Strata] = MappingProxyType({}),
        _stored_ratio: Rate | None = None,
    ) -> None:
        self._estimates, self.total = dict(estimates), total
        self.person_years, self.compared = dict(person_years), compared
        self.imputations, self._stored_ratio = _imputations, _stored_ratio
        self.columns, self._subtotals = tuple(_subtotals), dict(_subtotals)

    def _with_estimates(self, estimates: Mapping[Key, Estimate], total: Estimate) -> Strata:
        """They must have the same figures, since the subtotals and the ratio stay."""
        return Strata(
            estimates,
            total,
            self.person_years,
            self.compared,
            _imputations=self.imputations,
            _subtotals=self._subtotals,
            _stored_ratio=self._stored_ratio,
        )

    @cached_property
    def _keys(self) -> dict[str, Key]:
        return {spell(key): key for spell in (str, label) for key in self._estimates}

    def __getitem__(self, stratum: object) -> Estimate:
        return self._estimates[self._keys[label(stratum)]]

    def _key(self, stratum: object) -> Key:
        if stratum not in self:
            names = quoted([label(key) for key in self])
            raise InputError(f"there is no stratum {shown(stratum)}; there are {names}")
        return self._keys[label(stratum)]

    def subtotal(self, column: str | int) -> Strata:
        """Crossed strata added up for each value of one column, named or counted from 0."""
        if type(column) is int and 0 <= column < len(self.columns):
            column = self.columns[column]
        if not self.columns:
            raise InputError("subtotals need crossed strata, whose keys are tuples")
        if not isinstance(column, str) or column not in self.columns:
            raise InputError(
                f"there is no column {shown(column)}; there are {quoted(self.columns)}"
            )
        return self._subtotals[column]

    def incidence(self, stratum: object = None) -> Rate:
        """Cases per 100,000 people a year, in one stratum or by default in all."""
        if stratum is None:
            return incidence_of(self.total, self._person_years_of(*self))
        return incidence_of(self[self._key(stratum)], self._person_years_of(stratum))

    def ratio(self, numerator: object, denominator: object) -> Rate:
        """One stratum's incidence over another's."""
        top, bottom = self._key(numerator), self._key(denominator)
        if self._stored_ratio and (top, bottom) == self.compared:
            return self._stored_ratio
        return ratio_of(
            self[top], self[bottom], (self._person_years_of(top), self._person_years_of(bottom))
        )

    def _person_years_of(self, *strata: object) -> float:
        if not self.person_years:
            raise InputError("incidence needs at_risk and years; pass them to fit_strata")
        return sum(self.person_years[self._key(stratum)] for stratum in strata)

    def _contents(self, draws: bool) -> dict[str, Any]:
        contents = {
            "strata": {label(key): estimate for key, estimate in self.items()},
            "total": self.total,
            "person_years": {label(key): years for key, years in self.person_years.items()},
            "incidence": {label(key): self.incidence(key)._asdict() for key in self.person_years},
            "total_incidence": self.incidence()._asdict() if self.person_years else None,
            "compared": self.compared and [label(key) for key in self.compared],
            "ratio": self.compared and self.ratio(*self.compared)._asdict(),
            **stored_keys(self, self.columns),
        }
        extras = {"subtotals": dict(self._subtotals), "imputations": self.imputations}
        return contents | {name: value for name, value in extras.items() if value}

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        readers: dict[str, stored.Reader] = {
            "strata": stored.named(Estimate._read),
            "total": Estimate._read,
            "person_years": stored.named(stored.number(1e-4, 1e23)),
            "compared": stored.nullable(stored.several(stored.text)),
            "ratio": stored.nullable(stored_rate),
        }
        estimates, total, person_years, compared, ratio = stored.entries(data, readers).values()
        observed = sum(estimate.observed for estimate in estimates.values())
        stored.insist(observed == total.observed, "the strata do not add up to the total")
        lengths = {len(e.draws["population"]) for e in estimates.values() if e.draws}
        stored.insist(len(lengths) <= 1, "the strata differ in their number of draws")
        if person_years:
            stored.insist(
                person_years.keys() == estimates.keys(), "person_years names other strata"
            )
        if compared is not None:
            has_rates = len(compared) == 2 and person_years.keys() >= set(compared)
            stored.insist(has_rates, "compared must name two strata that have person_years")
        newer = {"subtotals": stored.named(cls._read), "imputations": stored.natural}
        more = stored.entries(data, {}, STORED_KEYS | newer)
        key = keys_of_labels(estimates, more)
        columns, subtotals = more.get("columns", ()), more.get("subtotals", {})
        stored.insist(subtotals.keys() == set(columns), "each column needs its subtotals")
        strata = cls(
            {key[name]: estimate for name, estimate in estimates.items()},
            total,
            {key[name]: years for name, years in person_years.items()},
            compared and (key[compared[0]], key[compared[1]]),
            _imputations=more.get("imputations", 0),
            _subtotals={column: subtotals[column] for column in columns},
            _stored_ratio=ratio,
        )
        strata._check_subtotals()
        return strata

    def _check_subtotals(self) -> None:
        for at, column in enumerate(self.columns):
            observed: dict[Key, int] = {}
            for key, estimate in self.items():
                observed[key[at]] = observed.get(key[at], 0) + estimate.observed
            own = self._subtotals[column]
            adds_up = observed == {value: estimate.observed for value, estimate in own.items()}
            stored.insist(adds_up, f"the strata do not add up to the subtotals of {column}")
            same_rates = bool(own.person_years) == bool(self.person_years)
            stored.insist(same_rates, "the strata and their subtotals differ in person_years")

    def _lines(self) -> Iterator[tuple[Key, Estimate, Rate | None]]:
        """The strata, their subtotals and their total."""
        for key, estimate in self.items():
            yield key, estimate, self.incidence(key) if self.person_years else None
        for at, column in enumerate(self.columns if len(self.columns) > 1 else ()):
            own = self._subtotals[column]
            for value, estimate in own.items():
                key = tuple(value if each == at else "(all)" for each in range(len(self.columns)))
                yield key, estimate, own.incidence(value) if self.person_years else None
        yield "(total)", self.total, self.incidence() if self.person_years else None

    def _blocks(self) -> list[Block]:
        # A stratum's seed is never the total's, unless it is the whole table.
        if list(self) == [WHOLE_TABLE] and self[WHOLE_TABLE].seed == self.total.seed:
            return [*estimate_blocks(self[WHOLE_TABLE]), *_incidence_blocks(self)]
        title = f"Estimates by stratum ({self.total.method}, seed {self.total.seed})"
        return [Heading(title), *table_blocks(self), *remark_blocks(self, _MOST_WORDINGS)]

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for key, estimate, rate in self._lines():
            row = {"stratum": label(key), **estimate_row(estimate)}
            if rate:
                low, high = rate.interval or (None, None)
                row |= {"incidence": rate.value, "incidence_low": low, "incidence_high": high}
            values: Sequence[str | None] = values_of(key)
            if estimate is self.total:
                values = ["(all)"] * len(self.columns)
            rows.append(row | {f"by_{c}": v for c, v in zip(self.columns, values, strict=False)})
        return rows


def _incidence_blocks(whole: Strata) -> list[Block]:
    if not whole.person_years:
        return []
    exposure = f"{people(whole.person_years[WHOLE_TABLE])} person-years"
    text = f"{rate_words(whole.incidence())}, from {exposure}. {RATES_ARE_OF_THIS_PERIOD}"
    return [Heading("Incidence"), Paragraph(text)]


def table_blocks(strata: Strata) -> list[Block]:
    """The one table of estimates, and what a reader needs to know of it."""
    rates = bool(strata.person_years)
    rows = [
        [
            label(key),
            f"{e.observed:,}",
            people(e.population) if math.isfinite(e.population) else "-",
            span(e.interval) if e.interval else "-",
            *([rate_words(rate)] if rate else []),
            e.status,
        ]
        for key, e, rate in strata._lines()
    ]
    header = ["/".join(strata.columns) or "stratum", "observed", "estimate"]
    header += [interval_heading(strata.values()), *(["incidence"] if rates else []), "status"]
    blocks: list[Block] = [Grid(rows, "<>>>><" if rates else "<>>><", header)]
    for each in (strata, *(strata._subtotals.values() if len(strata.columns) > 1 else ())):
        if each.compared:
            names, ratio = " over ".join(map(label, each.compared)), each.ratio(*each.compared)
            blocks.append(Paragraph(f"Incidence ratio, {names}: {rate_words(ratio)}."))
    if rates:
        blocks.append(Paragraph(RATES_ARE_OF_THIS_PERIOD))
    if any(e.interval_kind in ("chao", "percentile") for e in strata.values()):
        blocks.append(Paragraph(SAMPLING_NOISE_ONLY))
    return blocks


def remark_blocks(strata: Strata, most_wordings: int) -> list[Block]:
    own = {label(key): estimate for key, estimate in strata.items()}
    notes = list(remarks.of_strata({name: e.notes for name, e in own.items()}, most_wordings))
    of_total = [note for note in strata.total.notes if note not in notes]
    # What the total says need not be said again of its subtotals.
    of_sums = {
        label(key): of_total
        if e is strata.total
        else [n for n in e.notes if n not in strata.total.notes]
        for key, e, _ in strata._lines()
    }
    notes += remarks.of_strata(of_sums | dict.fromkeys(own, ()), most_wordings)
    cautions = [
        *strata.total.cautions,
        *remarks.of_strata({name: e.cautions for name, e in own.items()}, most_wordings),
    ]
    return [
        block
        for heading, items in [("Notes", notes), ("Cautions", cautions)]
        if items
        for block in (Heading(heading), Bullets(items))
    ]
