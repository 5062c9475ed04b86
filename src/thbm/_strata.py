"""Estimates by stratum, their total, and incidence."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from thbm._errors import InputError, one_of, real_number, shown
from thbm._estimate import Estimate, opening, versioned
from thbm._exports import Exportable, estimate_row
from thbm._fit import fit
from thbm._intervals import percentile_interval
from thbm._methods import resolve_method
from thbm._render.strata import strata_blocks
from thbm._streams import Rng, resolve_seed
from thbm._table import Table, checked_table, table_from_counts
from thbm._totals import total_of
from thbm._words import people, quoted

if TYPE_CHECKING:
    from thbm._methods.protocol import Method
    from thbm._render.layout import Block

PER = 100_000


class Rate(NamedTuple):
    """An incidence or a ratio of two. The interval reflects doubt about the population alone."""

    value: float
    interval: tuple[float, float] | None


class Strata(Exportable, Mapping[str, Estimate]):
    """What `fit_strata` returns: a mapping from each stratum to its `Estimate`.

    Attributes
    ----------
    total : Estimate
        The sum over strata. If one has no estimate the total has none, and its notes say so.
    person_years : dict
        People at risk times years, for each stratum; empty if they were not given.
    compared : (str, str) or None
        The two strata whose ratio is printed.
    """

    def __init__(
        self,
        estimates: Mapping[str, Estimate],
        total: Estimate,
        person_years: Mapping[str, float],
        compared: tuple[str, str] | None,
    ) -> None:
        self._estimates, self.total = dict(estimates), total
        self.person_years, self.compared = dict(person_years), compared

    def __getitem__(self, stratum: str) -> Estimate:
        return self._estimates[str(stratum)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def incidence(self, stratum: str | None = None) -> Rate:
        """Cases per 100,000 people a year, in one stratum or by default in all."""
        if not self.person_years:
            raise InputError("incidence needs at_risk and years; pass them to fit_strata")
        stratum = None if stratum is None else str(stratum)
        if stratum is None:
            estimate, scale = self.total, PER / sum(self.person_years.values())
        else:
            estimate, scale = (
                self[one_of("stratum", stratum, self)],
                PER / self.person_years[stratum],
            )
        limits = estimate.interval and (scale * estimate.interval[0], scale * estimate.interval[1])
        return Rate(scale * estimate.population, limits)

    def ratio(self, numerator: str, denominator: str) -> Rate:
        """One stratum's incidence over another's."""
        top, bottom = self.incidence(numerator), self.incidence(denominator)
        if not math.isfinite(top.value + bottom.value):
            return Rate(math.nan, None)
        value, first, second = top.value / bottom.value, self[numerator], self[denominator]
        if not (top.interval and bottom.interval and first.level):
            return Rate(value, None)
        if first.draws and second.draws:
            scale = self.person_years[str(denominator)] / self.person_years[str(numerator)]
            ratios = scale * first.draws["population"] / second.draws["population"]
            return Rate(value, percentile_interval(ratios, first.level))
        # Independent errors add in squares on the log scale; each side uses the limits that pull
        # the ratio that way.
        (top_down, top_up), (bottom_down, bottom_up) = (
            [math.log(limit / rate) for limit in limits]
            for rate, limits in [(top.value, top.interval), (bottom.value, bottom.interval)]
        )
        down, up = math.hypot(top_down, bottom_up), math.hypot(top_up, bottom_down)
        return Rate(value, (value * math.exp(-down), value * math.exp(up)))

    def to_dict(self) -> dict[str, Any]:
        """Everything as strict JSON data, with a ``format`` version."""
        contents = {
            "strata": self._estimates,
            "total": self.total,
            "person_years": self.person_years,
            "incidence": {name: self.incidence(name)._asdict() for name in self.person_years},
            "total_incidence": self.incidence()._asdict() if self.person_years else None,
            "compared": self.compared,
            "ratio": self.compared and self.ratio(*self.compared)._asdict(),
        }
        return versioned(contents)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Strata:
        """Opens what `to_dict` or ``thbm fit --by ... --json`` wrote."""
        with opening(data, "result by strata"):
            estimates = {name: Estimate.from_dict(e) for name, e in data["strata"].items()}
            compared = data["compared"] and tuple(data["compared"])
            return cls(estimates, Estimate.from_dict(data["total"]), data["person_years"], compared)

    def _blocks(self) -> list[Block]:
        return strata_blocks(self)

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for name, estimate in [*self.items(), (None, self.total)]:
            row = {"stratum": "(total)" if name is None else name, **estimate_row(estimate)}
            if self.person_years:
                value, limits = self.incidence(name)
                low, high = limits or (None, None)
                row |= {"incidence": value, "incidence_low": low, "incidence_high": high}
            rows.append(row)
        return rows


def fit_strata(
    tables: Mapping[str, Table],
    method: str | Method = "mcem",
    *,
    at_risk: Mapping[str, float] | None = None,
    years: float | Mapping[str, float] | None = None,
    ratio: tuple[str, str] | None = None,
    bootstrap: int = 1000,
    level: float = 0.95,
    interval: Literal["chao", "percentile", "profile"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    progress: bool = False,
    checks: bool = False,
) -> Strata:
    """Fits each stratum on its own, and adds them up.

    Parameters
    ----------
    tables : dict
        A `Table` for each stratum, all with the same lists, as from ``read(..., by=...)``.
    at_risk, years : optional
        For incidence: the people at risk in each stratum, and the years observed (one number, or
        one for each stratum).
    ratio : (str, str), optional
        The two strata whose incidence ratio to print. With just two, it is the first over the
        second.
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
    if not isinstance(tables, Mapping) or not tables:
        raise InputError(f"expected a dict with a Table for each stratum, not {shown(tables)}")
    named = {str(name): checked_table(table) for name, table in tables.items()}
    lists = {table.lists for table in named.values()}
    if len(lists) > 1 or len(named) < len(tables):
        raise InputError("the strata must have different names, and the same lists in one order")
    counts = map(sum, zip(*(table.counts for table in named.values()), strict=True))
    pooled = table_from_counts(counts, lists.pop(), getattr(tables, "notes", ()))
    empty = getattr(tables, "empty", ())
    person_years = _person_years(named, empty, at_risk, years)
    compared = _compared(list(named), ratio, person_years)
    method, seed = resolve_method(method), resolve_seed(rng)
    method.check_observed(max(table.observed for table in named.values()))

    estimates = {
        name: fit(
            table,
            method,
            bootstrap=bootstrap,
            level=level,
            interval=interval,
            # Streams of its own, or like strata would err together.
            rng=int.from_bytes(hashlib.sha256(ascii((seed, name)).encode()).digest()[:6]),
            threads=threads,
            progress=progress,
            checks=checks,
        )
        for name, table in named.items()
    }
    for name, count in (at_risk if at_risk is not None else {}).items():
        if (part := estimates.get(str(name))) and math.inf > part.population > count:
            note = f"The estimate exceeds the {people(count)} people at risk; check both."
            estimates[str(name)] = replace(part, notes=(*part.notes, note))
    return Strata(estimates, total_of(estimates, empty, pooled, seed), person_years, compared)


def _person_years(
    tables: dict[str, Table],
    empty: tuple[str, ...],
    at_risk: Mapping[str, float] | None,
    years: float | Mapping[str, float] | None,
) -> dict[str, float]:
    if at_risk is None and years is None:
        return {}
    if at_risk is None or years is None:
        raise InputError("incidence needs both the people at risk and the years")
    given: dict[str, Any] = {
        "at_risk": at_risk,
        "years": years if hasattr(years, "items") else dict.fromkeys(tables, years),
    }
    for name, values in given.items():
        pairs = values.items() if hasattr(values, "items") else ()
        given[name] = {str(stratum): value for stratum, value in pairs}
        if given[name].keys() - {*empty} != tables.keys():
            raise InputError(f"{name} must give one number for each of {quoted(list(tables))}")
    return {
        name: real_number(f"at_risk in {name}", given["at_risk"][name], table.observed, 10**15)
        * real_number(f"years in {name}", given["years"][name], 0.0001, 10_000)
        for name, table in tables.items()
    }


def _compared(
    names: list[str], ratio: tuple[str, str] | None, person_years: dict[str, float]
) -> tuple[str, str] | None:
    if ratio is None:
        return (names[0], names[1]) if len(person_years) == 2 else None
    if (
        not person_years
        or not isinstance(ratio, tuple | list)
        or len(ratio) != 2
        or ratio[0] == ratio[1]
    ):
        raise InputError("ratio needs two different strata, with the people at risk and the years")
    return one_of("ratio", str(ratio[0]), names), one_of("ratio", str(ratio[1]), names)
