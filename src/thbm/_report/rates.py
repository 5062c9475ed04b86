"""The people at risk, and the rate of the total."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from thbm._analysis.strata.rates import rate_figure
from thbm._analysis.strata.result import WHOLE_TABLE
from thbm._base.blocks import Block, Grid, Paragraph
from thbm._base.keys import label
from thbm._base.words import level_words

if TYPE_CHECKING:
    from thbm._report.findings import Findings


def at_risk_blocks(findings: Findings) -> list[Block]:
    strata, rates = findings.strata, findings.request.rates
    if strata is None or not strata._unit:
        return []
    # Strata that came fitted hold only the product of the people and the years.
    given = {
        "people at risk": strata._at_risk or rates.at_risk,
        "years": rates.years,
        "person-years": strata.person_years or None,
    }
    columns = {name: _by_label(values) for name, values in given.items() if values is not None}
    rows = [[name, *(_of(name, own) for own in columns.values())] for name in map(label, strata)]
    return [Grid(rows, "<" + ">" * len(columns), ["stratum", *columns])]


def rate_blocks(findings: Findings) -> list[Block]:
    strata, rates = findings.strata, findings.request.rates
    if strata is None or not (unit := strata._unit):
        return []
    if not unit.yearly:
        exposure = f"{sum(strata._at_risk.values()):,.12g} people at risk"
    elif findings.stratified:
        exposure = f"{sum(strata.person_years.values()):,.12g} person-years at risk"
    else:
        at_risk, years = (_of(WHOLE_TABLE, _by_label(v)) for v in (rates.at_risk, rates.years))
        exposure = f"{at_risk} people at risk for {years} {'year' if years == '1' else 'years'}"
    value, interval = strata.incidence()
    if not math.isfinite(value):
        return [Paragraph(f"There were {exposure}. Without a total there is no rate.")]
    text = f"the {'rate' if unit.yearly else unit.name} is {rate_figure(value)} {unit.words}"
    if interval:
        limits = " to ".join(map(rate_figure, interval))
        text += f" ({level_words(findings.level)} interval {limits})"
    return [Paragraph(f"With {exposure}, {text}.")]


def _by_label(values: Any) -> Any:
    return (
        {label(key): each for key, each in values.items()} if hasattr(values, "items") else values
    )


def _of(stratum: str, values: Any) -> str:
    """From one number for all strata, or one for each."""
    return f"{float(values[stratum] if isinstance(values, dict) else values):,.12g}"
