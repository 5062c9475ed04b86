"""The box at the top of a page: the result, and its limits.

The words are "recorded" and "total", which suit deaths and cases as well as living people.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from thbm._analysis.strata.rates import chance_words
from thbm._base.blocks import Bullets, Paragraph, to_html
from thbm._base.words import counted, in_words, level_words
from thbm._report.limits import limits_of
from thbm._report.markup import division, element
from thbm._report.rounding import figure_words, limits_words, number_words, round_figure
from thbm._report.strata_plots import crossed_columns

if TYPE_CHECKING:
    from thbm._analysis.strata.result import Strata
    from thbm._report.findings import Findings

_WITHHELD = (
    "Fewer than five of them are on more than one list. An estimate would say little, and would"
    " give their number away, so none is shown."
)
_ROUNDED = (
    "So that nobody can be singled out, counts are rounded to the nearest five, and those under"
    " five are hidden. Figures may therefore not add up. The estimates of the total and of any"
    " strata were made before any rounding."
)


def headline(findings: Findings) -> str:
    sentences, limits = [_finding(findings)], []
    if not findings.is_withheld:
        sentences += [*_rate(findings), *_ratios(findings)]
        strata = (findings.shown_strata or {}).items()
        named = {findings.labels.stratum(key): each for key, each in strata}
        limits = limits_of(findings.total, named, findings.labels)
    box = division("finding", to_html([*map(Paragraph, sentences), Bullets(limits)]))
    rounding = "Estimates are rounded to the digits that their intervals support."
    footnote = f"{rounding} {_ROUNDED}" if findings.is_rounded else rounding
    return box + division("footnote", element("p", footnote))


def _finding(findings: Findings) -> str:
    whole, recorded = findings.whole, counted(findings.whole.recorded, "individual")
    if findings.is_rounded or findings.has_ranges:
        recorded = f"about {recorded}" if whole.recorded else "fewer than five individuals"
    text = f"The {in_words(len(findings.table.lists))} lists record {recorded}."
    if findings.is_withheld:
        return f"{text} {_WITHHELD}"
    if math.isnan(whole.size.value):
        return f"{text} This method gives no estimate of the total."
    text += f" The total, with those on no list, is estimated at {number_words(whole.size.value)}"
    if whole.size.interval:
        text += f" ({_interval(findings)}{limits_words(whole.size)})"
    return f"{text}, so about {figure_words(whole.undercount, '%')} went unrecorded."


def _interval(findings: Findings) -> str:
    return f"{level_words(findings.level)} interval "


def _rate(findings: Findings) -> Iterator[str]:
    strata, unit, rate = findings.strata, findings.unit, findings.whole.rate
    if strata is None or unit is None:
        return
    exposed = sum((strata.person_years or strata._at_risk).values())
    exposure = f"{exposed:,.12g} {'person-years' if unit.yearly else 'people'} at risk"
    if math.isnan(rate.value):
        yield f"There were {exposure}. Without a total there is no rate."
    else:
        figure = figure_words(rate, f" {unit.words}", _interval(findings))
        yield f"With {exposure}, the {'rate' if unit.yearly else unit.name} is {figure}."


def _ratios(findings: Findings) -> Iterator[str]:
    strata = findings.shown_strata
    if strata is None:
        return
    yield from _ratio(findings, strata, None)
    for column in crossed_columns(strata):
        yield from _ratio(findings, strata.subtotal(column), column)


def _ratio(findings: Findings, strata: Strata, column: int | None) -> Iterator[str]:
    pair, labels = strata.compared, findings.labels
    if not pair or any(math.isnan(findings.rows(column)[key].size.value) for key in pair):
        return
    top, bottom = (labels.stratum(k) if column is None else labels.value(column, k) for k in pair)
    what = ("rate" if findings.unit.yearly else findings.unit.name) if findings.unit else "total"
    ratio = figure_words(round_figure(strata.ratio(*pair)), " times", _interval(findings))
    text = f"The {what} for {top} is {ratio} that for {bottom}."
    chance = strata.chance_greater(*pair)
    if findings.total.interval_kind == "posterior" and math.isfinite(chance):
        text += f" The chance that it is the higher is {chance_words(chance)}."
    yield text if column is None else f"By {labels.columns[column]}: t{text[1:]}"
