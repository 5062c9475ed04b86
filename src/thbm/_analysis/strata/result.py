"""Estimates by stratum, with their subtotals, total, shares and rates."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from operator import itemgetter
from types import MappingProxyType
from typing import Any, Self

from thbm._analysis.side_by_side import Estimates
from thbm._analysis.strata.contrasts import NO_FIGURE, chance_of_greater, ratio_of, shares_of
from thbm._analysis.strata.lines import (
    ALL,
    TOTAL,
    Line,
    cautions_of,
    completeness_blocks,
    grid_of,
    notes_of,
    row_of,
)
from thbm._analysis.strata.rates import (
    PER,
    Rate,
    Unit,
    chance_words,
    checked_per,
    rate_words,
    scaled,
    stored_rate,
)
from thbm._analysis.strata.regrouping import add_up_sizes, add_up_strata, group_strata
from thbm._base.blocks import Block, Heading, Paragraph, headed_bullets
from thbm._base.errors import InputError, shown
from thbm._base.keys import Key, label
from thbm._base.words import people, quoted
from thbm._data import stored
from thbm._data.by_covariate import by_covariate_blocks
from thbm._data.coefficients import coefficient_blocks
from thbm._data.estimate import SAMPLING_NOISE_ONLY, Estimate, estimate_blocks
from thbm._data.stored_estimate import BOOTSTRAP_KINDS
from thbm._data.table import doubt_blocks
from thbm._data.tables import STORED_KEYS, keys_of_labels, stored_keys
from thbm._methods.registry import named_in
from thbm._methods.together import Together

# The one stratum of a table that has rates.
WHOLE_TABLE = "all"


class Strata(Estimates):
    """This result of `fit_strata` maps each stratum to its `Estimate`.

    A crossed stratum answers to its key, ``("f", "15-64")``, and to its label, ``"f/15-64"``.

    Attributes
    ----------
    total : Estimate
        This is the sum over strata. If a stratum has no estimate the total has none, and its notes
        say so.
    person_years : dict
        It holds the people at risk times the years, by stratum. It is empty unless both were given.
    compared : pair of strata, or None
        The ratio of these two is printed.
    columns : tuple of str
        For crossed strata, these name the values in each key.
    imputations : int
        This says how often unknown strata or ranges were imputed. It is 0 if there were none.

    Examples
    --------
    >>> strata = thbm.fit_strata(thbm.datasets.load("peru", by="perpetrator"), "im", bootstrap=0)
    >>> strata["state"].observed, strata.total.observed
    (11564, 24692)
    """

    _kind = "result by strata"
    # For pickles that are older than these.
    columns: tuple[str, ...] = ()
    imputations = 0
    _subtotals: Mapping[str, Strata] = MappingProxyType({})
    _at_risk: Mapping[Key, float] = MappingProxyType({})
    _per = PER
    _empty: tuple[Key, ...] = ()  # crossed strata in which nobody was observed
    # The printed figures that came from draws, which may not have been stored.
    _stored_shares: Mapping[Key, Rate] = MappingProxyType({})
    _stored_ratio: Rate | None = None
    _stored_chance: float | None = None

    def __init__(
        self,
        estimates: Mapping[Any, Estimate],
        total: Estimate,
        person_years: Mapping[Any, float],
        compared: tuple[Any, Any] | None,
        *,
        _imputations: int = 0,
        _subtotals: Mapping[str, Strata] = MappingProxyType({}),
        _at_risk: Mapping[Key, float] = MappingProxyType({}),
        _per: int = PER,
        _empty: tuple[Key, ...] = (),
    ) -> None:
        self._estimates, self.total = dict(estimates), total
        self.person_years, self._at_risk, self._per = dict(person_years), dict(_at_risk), _per
        self.compared, self.imputations, self._empty = compared, _imputations, _empty
        self.columns, self._subtotals = tuple(_subtotals), dict(_subtotals)

    def _with_remarks(self, estimates: Mapping[Key, Estimate], total: Estimate) -> Self:
        """The estimates must differ in nothing else, since all that rests on them stays."""
        strata = object.__new__(type(self))
        vars(strata).update(vars(self), _estimates=dict(estimates), total=total)
        return strata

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

    def subtotal(self, column: str | int, *more: str | int) -> Strata:
        """Returns `Strata` in which crossed strata are added up for each value of a column.

        Give the column's name, or its position from 0. With several columns the keys are tuples, as
        in ``subtotal("age", "sex")["0-14", "f"]``. If the method has draws, such sums need them to
        have been kept.

        >>> table = thbm.Table.from_counts([20, 30, 20])
        >>> tables = {("f", "young"): table, ("f", "old"): table, ("m", "old"): table}
        >>> round(thbm.fit_strata(tables, "im", bootstrap=0).subtotal(0)["f"].population)
        200
        """
        places = [self._place_of(each) for each in (column, *more)]
        if len(set(places)) < len(places):
            raise InputError("a subtotal needs different columns; name each once")
        return self._regroup(places) if more else self._subtotals[self.columns[places[0]]]

    def _place_of(self, column: str | int) -> int:
        if type(column) is int and 0 <= column < len(self.columns):
            return column
        if not self.columns:
            raise InputError("subtotals need crossed strata, whose keys are tuples")
        if not isinstance(column, str) or column not in self.columns:
            raise InputError(
                f"there is no column {shown(column)}; there are {quoted(self.columns)}"
            )
        return self.columns.index(column)

    def _regroup(self, places: Sequence[int]) -> Strata:
        if self.total.interval_kind == "posterior" and not self.total.draws:
            raise InputError(
                "these strata were stored without their draws, which a subtotal of several columns"
                " needs; fit them again"
            )
        members = group_strata(self, self._empty, itemgetter(*places))
        sums = {
            values: add_up_strata(keys, self._estimates, self.total, self.imputations or 1)
            for values, keys in members.items()
        }
        return Strata(
            sums,
            self.total,
            add_up_sizes(self.person_years, members),
            None,
            _imputations=self.imputations,
            _subtotals={self.columns[at]: self._subtotals[self.columns[at]] for at in places},
            _at_risk=add_up_sizes(self._at_risk, members),
            _per=self._per,
        )

    def incidence(self, stratum: object = None) -> Rate:
        """Returns the cases per 100,000 (or `per`) people a year, in one stratum or in all.

        The rate has a ``value`` and an ``interval``. If no years were given, it is the
        `prevalence`.

        >>> tables = {"north": thbm.Table.from_counts([20, 30, 20])}
        >>> strata = thbm.fit_strata(tables, "im", at_risk={"north": 50_000}, years=4)
        >>> round(strata.incidence("north").value)
        50
        """
        if not self._unit:
            raise InputError("a rate needs the people at risk; pass at_risk to fit_strata")
        if stratum is None:
            return scaled(self.total, self._scale(*self))
        key = self._key(stratum)
        return scaled(self[key], self._scale(key))

    def prevalence(self, stratum: object = None) -> Rate:
        """Returns the cases per 100,000 (or `per`) people at risk, in one stratum or in all.

        The rate has a ``value`` and an ``interval``. If years were given, use `incidence`.

        >>> tables = {"north": thbm.Table.from_counts([20, 30, 20])}
        >>> round(thbm.fit_strata(tables, "im", at_risk={"north": 50_000}).prevalence().value)
        200
        """
        if self.person_years:
            raise InputError("these strata have years, and so an incidence, not a prevalence")
        return self.incidence(stratum)

    def share(self, stratum: object) -> Rate:
        """Returns a stratum's share of the total, from 0 to 1, as a ``value`` and an ``interval``.

        >>> a, b = thbm.Table.from_counts([60, 90, 60]), thbm.Table.from_counts([20, 30, 20])
        >>> round(thbm.fit_strata({"a": a, "b": b}, "im").share("a").value, 2)
        0.75
        """
        return self._shares[self._key(stratum)]

    def ratio(self, numerator: object, denominator: object) -> Rate:
        """Returns one stratum's rate over another's, as a ``value`` and an ``interval``.

        If `at_risk` was not given, it is the ratio of their populations. Strata that were fitted
        together and stored without their draws have an interval only for the ratio that is printed.

        >>> a, b = thbm.Table.from_counts([60, 90, 60]), thbm.Table.from_counts([20, 30, 20])
        >>> round(thbm.fit_strata({"a": a, "b": b}, "im").ratio("a", "b").value, 2)
        3.0
        """
        top, bottom = self._key(numerator), self._key(denominator)
        if self._stored_ratio and (top, bottom) == self.compared:
            return self._stored_ratio
        ratio = ratio_of(self[top], self[bottom], (self._scale(top), self._scale(bottom)))
        return Rate(ratio.value, None) if self._lost_alignment else ratio

    def chance_greater(self, first: object, second: object) -> float:
        """Returns the chance that the `ratio` of two strata is above 1. A tie counts half.

        It is ``nan`` if either has no estimate or no interval.

        >>> a, b = thbm.Table.from_counts([60, 90, 60]), thbm.Table.from_counts([20, 30, 20])
        >>> round(thbm.fit_strata({"a": a, "b": b}, "im", rng=1).chance_greater("a", "b"), 1)
        1.0
        """
        top, bottom = self._key(first), self._key(second)
        if self._stored_chance is not None and (top, bottom) == self.compared:
            return self._stored_chance
        if self._lost_alignment:
            raise InputError(
                "these strata were fitted together and stored without their draws, which this"
                " chance needs; fit them again"
            )
        return chance_of_greater(self[top], self[bottom], (self._scale(top), self._scale(bottom)))

    @property
    def _is_one_table(self) -> bool:
        """A stratum that was fitted on its own has the total's seed only if it is the whole."""
        is_whole = list(self) == [WHOLE_TABLE] and self[WHOLE_TABLE].seed == self.total.seed
        return is_whole and not self._together

    @property
    def _together(self) -> bool:
        return isinstance(named_in(self.total), Together)

    @property
    def _lost_alignment(self) -> bool:
        """Their intervals cannot then stand in for the draws, for the strata err together."""
        return self._together and bool(self.total.interval) and not self.total.draws

    @cached_property
    def _shares(self) -> Mapping[Key, Rate]:
        if not math.isfinite(self.total.population):
            return dict.fromkeys(self, NO_FIGURE)
        return self._stored_shares or shares_of(self)

    @property
    def _unit(self) -> Unit | None:
        exposed = self.person_years or self._at_risk
        return Unit(bool(self.person_years), self._per) if exposed else None

    def _scale(self, *keys: Key) -> float:
        """What turns the population of these strata into their rate, if they have one."""
        exposed = self.person_years or self._at_risk
        return self._per / sum(exposed[key] for key in keys) if exposed else 1

    def _contents(self, draws: bool) -> dict[str, Any]:
        is_prevalence = bool(self._at_risk and not self.person_years)
        contents = {
            "strata": {label(key): estimate for key, estimate in self.items()},
            "total": self.total,
            "shares": {label(key): share._asdict() for key, share in self._shares.items()},
            **self._stored_rates("person_years", self.person_years, "incidence"),
            **(self._stored_rates("at_risk", self._at_risk, "prevalence") if is_prevalence else {}),
            "compared": self.compared and [label(key) for key in self.compared],
            "ratio": self.compared and self.ratio(*self.compared)._asdict(),
            **stored_keys(self, self.columns),
        }
        if self.compared:
            contents["ratio_of"] = self._unit.name if self._unit else "people"
            contents["chance_greater"] = self.chance_greater(*self.compared)
        extras = {
            "at_risk": {label(key): size for key, size in self._at_risk.items()},
            "per": self._unit and self._per,
            "subtotals": dict(self._subtotals),
            "imputations": self.imputations,
            "empty": self._empty,
        }
        return contents | {name: value for name, value in extras.items() if value}

    def _stored_rates(self, given: str, exposed: Mapping[Key, float], name: str) -> dict[str, Any]:
        return {
            given: {label(key): size for key, size in exposed.items()},
            name: {label(key): self.incidence(key)._asdict() for key in exposed},
            f"total_{name}": self.incidence()._asdict() if exposed else None,
        }

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        exposed = stored.named(stored.number(1e-4, 1e23))
        readers: dict[str, stored.Reader] = {
            "strata": stored.named(Estimate._read),
            "total": Estimate._read,
            "person_years": exposed,
            "compared": stored.nullable(stored.several(stored.text)),
            "ratio": stored.nullable(stored_rate),
        }
        estimates, total, person_years, compared, ratio = stored.entries(data, readers).values()
        observed = sum(estimate.observed for estimate in estimates.values())
        stored.insist(observed == total.observed, "the strata do not add up to the total")
        lengths = {len(e.draws["population"]) for e in estimates.values() if e.draws}
        stored.insist(len(lengths) <= 1, "the strata differ in their number of draws")
        if compared is not None:
            is_pair = len(compared) == 2 and estimates.keys() >= set(compared)
            stored.insist(is_pair, "compared must name two of the strata")
        newer = {
            "subtotals": stored.named(cls._read),
            "imputations": stored.natural,
            "empty": stored.several(stored.several(stored.text)),
            "at_risk": exposed,
            "per": lambda _name, value: checked_per(value),
            "shares": stored.named(stored_rate),
            "chance_greater": stored.nullable(stored.number(0, 1), math.nan),
        }
        more = stored.entries(data, {}, STORED_KEYS | newer)
        at_risk, shares = more.get("at_risk", {}), more.get("shares", {})
        for name, each in {
            "person_years": person_years,
            "at_risk": at_risk,
            "shares": shares,
        }.items():
            stored.insist(not each or each.keys() == estimates.keys(), f"{name} names other strata")
        key = keys_of_labels(estimates, more)
        columns, subtotals = more.get("columns", ()), more.get("subtotals", {})
        stored.insist(subtotals.keys() == set(columns), "each column needs its subtotals")
        empty = more.get("empty", ())
        stored.insist(all(len(key) == len(columns) for key in empty), "empty must hold keys")
        strata = cls(
            {key[name]: estimate for name, estimate in estimates.items()},
            total,
            {key[name]: years for name, years in person_years.items()},
            compared and (key[compared[0]], key[compared[1]]),
            _imputations=more.get("imputations", 0),
            _subtotals={column: subtotals[column] for column in columns},
            _at_risk={key[name]: count for name, count in at_risk.items()},
            _per=more.get("per", PER),
            _empty=empty,
        )
        strata._stored_shares = {key[name]: share for name, share in shares.items()}
        strata._stored_ratio, strata._stored_chance = ratio, more.get("chance_greater")
        if strata._lost_alignment:
            has_figures = shares and (not compared or (ratio and "chance_greater" in more))
            stored.insist(has_figures, "without draws it needs its shares, ratio and chance")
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
            stored.insist(own._unit == self._unit, "the strata and their subtotals differ in rates")

    def _lines(self) -> list[Line]:
        return [Line(key, e, self._shares[key], self._scale(key)) for key, e in self.items()]

    def _lines_of_subtotals(self) -> list[Line]:
        """Those of one column would only repeat the strata."""
        width = len(self.columns)
        return [
            line._replace(
                key=(*[ALL] * at, str(line.key), *[ALL] * (width - 1 - at)), kind="subtotal"
            )
            for at, column in enumerate(self.columns if width > 1 else ())
            for line in self._subtotals[column]._lines()
        ]

    def _line_of_total(self) -> Line:
        share = Rate(1.0, (1.0, 1.0)) if math.isfinite(self.total.population) else NO_FIGURE
        return Line(TOTAL, self.total, share, self._scale(*self), "total")

    def _all_lines(self) -> list[Line]:
        return [*self._lines(), *self._lines_of_subtotals(), self._line_of_total()]

    def _ratios_in_words(self) -> Iterator[str]:
        crossed = self._subtotals if len(self.columns) > 1 else {}
        compared = {name: each for name, each in {"": self, **crossed}.items() if each.compared}
        pairs = [each.compared for each in compared.values()]
        kind = f"{self._unit.name.title()} ratio" if self._unit else "Ratio of people"
        for (column, each), pair in zip(compared.items(), pairs, strict=True):
            assert pair
            # Two columns may both hold yes and no.
            names = f"{column} " * (pairs.count(pair) > 1) + " over ".join(map(label, pair))
            text = f"{kind}, {names}: {rate_words(each.ratio(*pair))}."
            chance = each.chance_greater(*pair)
            if self.total.interval_kind == "posterior" and math.isfinite(chance):
                text += f" The chance that it is above 1 is {chance_words(chance)}."
            yield text

    def _footnotes(self) -> Iterator[str]:
        if self._unit:
            yield self._unit.explanation
        if not self._together and len(self) > 1 and any(e.interval for e in self.values()):
            yield "The intervals of shares and ratios take the strata to err independently."
        if any(e.interval_kind in BOOTSTRAP_KINDS for e in self.values()):
            yield SAMPLING_NOISE_ONLY

    def _blocks(self) -> list[Block]:
        if self._is_one_table:
            headline, facts, *rest = estimate_blocks(self[WHOLE_TABLE])
            return [headline, facts, *self._blocks_of_one_rate(), *rest]
        notes = notes_of(self._lines(), self._lines_of_subtotals(), self.total)
        return [
            Heading(f"Estimates by stratum ({self.total.method}, seed {self.total.seed})"),
            grid_of(self._all_lines(), self.columns, self._unit),
            *map(Paragraph, (*self._ratios_in_words(), *self._footnotes())),
            *doubt_blocks(self.total.table),
            *headed_bullets("Cautions", cautions_of(self._lines(), self.total)),
            *headed_bullets("Notes", notes),
            *completeness_blocks(self._all_lines(), self.columns),
            *coefficient_blocks(
                {label(key): each.parameters for key, each in self.items()}, self.total.table.lists
            ),
            *by_covariate_blocks(self.total.completeness_by_covariate, self.total.level),
        ]

    def _blocks_of_one_rate(self) -> list[Block]:
        if not (unit := self._unit):
            return []
        size = people((self.person_years or self._at_risk)[WHOLE_TABLE])
        exposure = f"{size} {'person-years' if unit.yearly else 'people at risk'}"
        text = f"{rate_words(self.incidence())}, from {exposure}. {unit.explanation}"
        return [Heading(unit.name.title()), Paragraph(text)]

    def _rows(self) -> list[dict[str, Any]]:
        return [row_of(line, self.columns, self._unit) for line in self._all_lines()]
