"""The people at risk and the years observed, matched to the strata."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Mapping, Sized
from dataclasses import replace
from typing import Any, NamedTuple

from thbm._analysis.strata.rates import PER, checked_per
from thbm._analysis.strata.result import WHOLE_TABLE
from thbm._base.errors import InputError, Option, Part, real_number, shown
from thbm._base.keys import Key, label, values_of
from thbm._base.remarks import Remark
from thbm._base.words import people, quoted
from thbm._data.estimate import Estimate
from thbm._data.table import Table, fewest_observed
from thbm._data.tables import Tables


class Rates(NamedTuple):
    """The arguments of these names, as the user gave them."""

    at_risk: Any = None
    years: Any = None
    per: object = PER
    ratio: object = None


NO_RATES = Rates()


class Exposure(NamedTuple):
    people: Mapping[Key, float] = {}
    years: Mapping[Key, float] = {}  # none for a prevalence
    per: int = PER
    notes: tuple[Remark, ...] = ()


def exposure_of_whole(table: Table, rates: Rates) -> Exposure:
    if rates is NO_RATES:
        return Exposure()
    if has_rows(rates.at_risk):
        raise InputError(
            "a file or frame of people at risk needs strata; for one table give a number as ",
            Option("at_risk"),
        )
    if rates.ratio is not None:
        raise InputError(Option("ratio"), " needs two different strata")
    if rates.at_risk is not None and not hasattr(rates.at_risk, "items"):
        rates = rates._replace(at_risk={WHOLE_TABLE: rates.at_risk})
    return exposure_of(Tables({WHOLE_TABLE: table}), rates)


def exposure_of(strata: Tables, rates: Rates) -> Exposure:
    observed, empty = {key: fewest_observed(t) for key, t in strata.items()}, strata.empty
    at_risk, years, per = rates.at_risk, rates.years, checked_per(rates.per)
    if at_risk is None:
        if years is not None:
            raise InputError("incidence needs both ", Option("at_risk"), " and ", Option("years"))
        if per != PER:
            raise InputError(
                Option("per"), " is the unit of a rate, which needs ", Option("at_risk")
            )
        return Exposure()
    source: Part = Option("at_risk")
    notes: tuple[Remark, ...] = ()
    if has_rows(at_risk):
        from thbm._read.at_risk import read_at_risk

        keys = [values_of(key) for key in (*strata, *empty)]
        read = read_at_risk(at_risk, strata.columns, strata.bands, keys)
        if read.years is not None and years is not None:
            raise InputError(f"{read.name} has a column of years; leave out ", Option("years"))
        at_risk, years = read.people, years if read.years is None else read.years
        source, notes = read.name, (Remark("at_risk_file", read.note),)
    counts = _by_stratum(source, at_risk, observed, empty)
    spans: Mapping[Key, Any] = {}
    if years is not None:
        years = years if hasattr(years, "items") else dict.fromkeys(observed, years)
        spans = _by_stratum(Option("years"), years, observed, empty)
    return Exposure(
        {
            key: real_number(f"the people at risk in {label(key)}", counts[key], least, 10**15)
            for key, least in observed.items()
        },
        {
            key: real_number(f"the years in {label(key)}", span, 0.0001, 10_000)
            for key, span in spans.items()
        },
        per,
        notes,
    )


def has_rows(at_risk: object) -> bool:
    """Whether it is a file or a frame, as against a number for each stratum."""
    if at_risk is None:
        return False
    from thbm._read.formats.frames import is_frame

    if isinstance(at_risk, Mapping):
        return bool(at_risk) and all(
            isinstance(each, Sized) and not isinstance(each, str) for each in at_risk.values()
        )
    return isinstance(at_risk, str | os.PathLike) or is_frame(at_risk) or hasattr(at_risk, "read")


def _by_stratum(
    source: Part, given: Any, strata: Collection[Key], empty: Collection[Key]
) -> dict[Key, Any]:
    names = [label(key) for key in strata]
    if not hasattr(given, "items"):
        raise InputError(source, f" must give one number for each of {quoted(names)}")
    values = {}
    for key, value in given.items():
        if label(key) in values:
            raise InputError(source, f" gives {shown(label(key))} twice")
        values[label(key)] = value
    expected = {*names, *map(label, empty)}
    missing = [name for name in names if name not in values]
    extra = [name for name in values if name not in expected]
    if missing:
        instead = f", and has {quoted(extra)}, which the data lack" if extra else ""
        raise InputError(
            source, f" must give one number for each stratum, but lacks {quoted(missing)}{instead}"
        )
    if extra:
        # To drop them in silence would overstate the rate of the whole.
        raise InputError(
            source,
            f" has people at risk in {quoted(extra)}, where the data have nobody; remove them if"
            " the lists did not cover them, or else merge them with another stratum",
        )
    return {key: values[label(key)] for key in strata}


def beside_people_at_risk(estimate: Estimate, at_risk: float, alone: bool = True) -> Estimate:
    """`alone` is false for one of several strata, whose bound would be on more than itself."""
    if math.inf > estimate.population > at_risk:
        note = Remark(
            "above_at_risk",
            f"The estimate exceeds the {people(at_risk)} people at risk; check both.",
        )
        return replace(estimate, notes=(*estimate.notes, note))
    if estimate.interval and estimate.interval[1] > at_risk:
        remedy = (
            "A Bayesian method can take that number as its greatest population."
            if alone
            else "Only a fit of this stratum alone can take that number as its greatest population."
        )
        caution = Remark(
            "above_at_risk",
            f"The interval passes the {people(at_risk)} people at risk, which the population"
            f" cannot. {remedy}",
        )
        return replace(estimate, cautions=(*estimate.cautions, caution))
    return estimate
