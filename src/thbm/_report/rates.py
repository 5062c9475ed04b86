"""The people at risk, and the rate of the total."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from thbm._analysis.strata.rates import rate_figure
from thbm._analysis.strata.result import WHOLE_TABLE, Strata
from thbm._base.blocks import Block, Grid, Paragraph
from thbm._base.keys import label
from thbm._base.words import level_words

if TYPE_CHECKING:
    from thbm._report.findings import Findings


def people_and_years(strata: Strata) -> tuple[dict[str, float], dict[str, float]]:
    """By label. A result of release 0.1 holds only their product, and so gives neither."""
    people, product = strata._at_risk, strata.person_years
    years = {label(k): float(f"{product[k] / people[k]:.12g}") for k in people if product}
    return {label(key): count for key, count in people.items()}, years


def at_risk_blocks(findings: Findings) -> list[Block]:
    strata = findings.strata
    if strata is None or not strata._unit:
        return []
    people, years = people_and_years(strata)
    product = {label(key): size for key, size in strata.person_years.items()}
    given = {"people at risk": people, "years": years, "person-years": product}
    columns = {name: values for name, values in given.items() if values}
    rows = [
        [name, *(f"{own[name]:,.12g}" for own in columns.values())] for name in map(label, strata)
    ]
    return [Grid(rows, "<" + ">" * len(columns), ["stratum", *columns])]


def rate_blocks(findings: Findings) -> list[Block]:
    strata = findings.strata
    if strata is None or not (unit := strata._unit):
        return []
    if not unit.yearly:
        exposure = f"{sum(strata._at_risk.values()):,.12g} people at risk"
    elif findings.stratified or not strata._at_risk:
        exposure = f"{sum(strata.person_years.values()):,.12g} person-years at risk"
    else:
        at_risk, years = (f"{each[WHOLE_TABLE]:,.12g}" for each in people_and_years(strata))
        exposure = f"{at_risk} people at risk for {years} {'year' if years == '1' else 'years'}"
    value, interval = strata.incidence()
    if not math.isfinite(value):
        return [Paragraph(f"There were {exposure}. Without a total there is no rate.")]
    text = f"the {'rate' if unit.yearly else unit.name} is {rate_figure(value)} {unit.words}"
    if interval:
        limits = " to ".join(map(rate_figure, interval))
        text += f" ({level_words(findings.level)} interval {limits})"
    return [Paragraph(f"With {exposure}, {text}.")]
