"""Which plots suit some strata. They show rates where there are any, and otherwise totals."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from thbm._analysis.strata.lines import TOTAL, Line
from thbm._base.keys import has_an_order, label, natural_order, values_of
from thbm._drawing.forest import draw_forest
from thbm._drawing.strata import SERIES_STYLES, draw_ranked, draw_series
from thbm._report.markup import INCHES_WIDE, figure

if TYPE_CHECKING:
    from thbm._analysis.strata.result import Strata

MOST_ROWS = 60
# A year or a date that starts with one, or a band. Other numbers may be codes, as of districts.
_TIME_OR_BAND = re.compile(r"(1[89]|20)\d\d(\D.*)?|[\d.]+ ?(\+|- ?[\d.]+)|< ?[\d.]+")
_ORDERED_NAME = re.compile(r"(?<![a-z])(year|quarter|month|week|day|wave|period|age)s?(?![a-z])")


def strata_figures(strata: Strata, columns: Sequence[str]) -> Iterator[str]:
    """`columns` has the name of a lone column too, if it is known."""
    unit, lines = strata._unit, strata._lines()
    title, what = (f"{unit.name} {unit.words}", unit.name) if unit else ("total", "total")
    if along := _ordered_column(lines, columns or [""]):
        at, places = along
        series: dict[str, dict[str, Line]] = defaultdict(dict)
        for line in lines:
            values = values_of(line.key)
            series[label(values[:at] + values[at + 1 :])][str(values[at])] = line
        shows_all = len(series) <= len(SERIES_STYLES)
        if not shows_all:
            series = {"": {str(line.key): line for line in strata.subtotal(at)._lines()}}
        yield figure(
            partial(draw_series, series, places, (columns[at] if columns else "", title)),
            (INCHES_WIDE, 3.2),
            f"The estimated {what}, with its interval as a band. Dotted: the recorded alone.",
        )
        if shows_all:
            return
    rows = [*strata._lines_of_subtotals(), strata._line_of_total()]
    if len(lines) > MOST_ROWS:
        caption = f"Each stratum's estimated {what} and interval. Grey: the recorded alone."
        yield figure(partial(draw_ranked, lines, title), (INCHES_WIDE, 3.2), caption)
    else:
        rows = [*lines, *(rows if len(lines) + len(rows) <= MOST_ROWS else rows[-1:])]
    if 1 < len(rows) <= MOST_ROWS + 1:
        estimates = {label(line.key): line.estimate for line in rows}
        scales = [line.scale for line in rows]
        yield figure(
            partial(draw_forest, estimates, [TOTAL], scales=scales, title=title),
            (INCHES_WIDE, 0.7 + len(rows) * (0.28 if len(rows) < 20 else 0.18)),
            f"The estimated {what} and its interval, on a log scale. The diamond is for everyone.",
        )


def _ordered_column(
    lines: Sequence[Line], columns: Sequence[str]
) -> tuple[int, dict[str, float]] | None:
    """The one with the most values, if it has three, and where each value lies on an axis."""
    found = []
    for at, name in enumerate(columns):
        values = sorted({str(values_of(line.key)[at]) for line in lines}, key=natural_order)
        are_numbers = all(re.fullmatch(r"-?\d{1,9}(\.\d+)?", value) for value in values)
        is_ordered = all(_is_time_or_band(value) for value in values)
        if len(values) >= 3 and (
            is_ordered or (are_numbers and _ORDERED_NAME.search(name.lower()))
        ):
            places = map(float, values if are_numbers else range(len(values)))
            found.append((at, dict(zip(values, places, strict=True))))
    return max(found, key=lambda each: len(each[1]), default=None)


def _is_time_or_band(value: str) -> bool:
    is_month = value.isalpha() and has_an_order(value)
    return is_month or bool(_TIME_OR_BAND.fullmatch(value))
