"""The people at risk, and the rate of a single table."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from thbm._analysis.strata.rates import PER, Rate, rate_figure
from thbm._analysis.strata.result import WHOLE_TABLE
from thbm._base.blocks import Block, Grid, Paragraph
from thbm._base.keys import label
from thbm._base.words import level_words

if TYPE_CHECKING:
    from thbm._report.findings import Findings


def at_risk_blocks(findings: Findings) -> list[Block]:
    if findings.strata is None or not findings.strata.person_years:
        return []
    request, person_years = findings.request, findings.strata.person_years
    # Strata that came fitted hold only the product of the two.
    given = {"people at risk": request.at_risk, "years": request.years}
    columns = {name: values for name, values in given.items() if values is not None}
    columns["person-years"] = person_years
    rows = [
        [label(name), *(_of(name, values) for values in columns.values())] for name in person_years
    ]
    grid = Grid(rows, "<" + ">" * len(columns), ["stratum", *columns])
    return [grid]


def rate_blocks(findings: Findings) -> list[Block]:
    if findings.strata is None:
        return []
    at_risk, years = (
        _of(WHOLE_TABLE, v) for v in (findings.request.at_risk, findings.request.years)
    )
    exposure = f"{at_risk} people at risk for {years} {'year' if years == '1' else 'years'}"
    rate = findings.strata.incidence(WHOLE_TABLE)
    if not math.isfinite(rate.value):
        return [Paragraph(f"There were {exposure}. Without a total there is no rate.")]
    return [Paragraph(f"With {exposure}, the rate is {_in_words(rate, findings.level)}.")]


def _in_words(rate: Rate, level: float) -> str:
    text = f"{rate_figure(rate.value)} per {PER:,} a year"
    if not rate.interval:
        return text
    return f"{text} ({level_words(level)} interval {' to '.join(map(rate_figure, rate.interval))})"


def _of(stratum: object, values: Any) -> str:
    """From one number for all strata, or one for each."""
    if hasattr(values, "items"):
        values = {label(name): value for name, value in values.items()}[label(stratum)]
    return f"{float(values):,.12g}"
