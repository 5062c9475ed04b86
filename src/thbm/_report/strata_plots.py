"""Which plots suit some strata. They show rates where there are any, and otherwise totals."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from thbm._base.keys import Key, has_an_order, natural_order, values_of
from thbm._base.words import level_words
from thbm._drawing.forest import Mark, draw_forest
from thbm._drawing.strata import SERIES_STYLES, draw_ranked, draw_series
from thbm._report.markup import INCHES_WIDE, figure
from thbm._report.sections import mark_of

if TYPE_CHECKING:
    from thbm._analysis.strata.result import Strata
    from thbm._report.findings import Findings

EVERYONE = "All"
_FEW_ROWS, _MOST_ROWS = 20, 60
# A year or a date that starts with one, or a band. Other numbers may be codes, as of districts.
_TIME_OR_BAND = re.compile(r"(1[89]|20)\d\d(\D.*)?|[\d.]+ ?(\+|- ?[\d.]+)|< ?[\d.]+")
_ORDERED_NAME = re.compile(r"(?<![a-z])(year|quarter|month|week|day|wave|period|age)s?(?![a-z])")


def crossed_columns(strata: Strata) -> range:
    """Gives those that have subtotals. The subtotals of a lone column would repeat its strata."""
    return range(len(strata.columns) if len(strata.columns) > 1 else 0)


def strata_figures(findings: Findings, strata: Strata) -> Iterator[str]:
    labels, unit, rows = findings.labels, findings.unit, findings.rows()
    title = f"{unit.name} {unit.words}" if unit else labels.total
    what = f"The estimated {unit.name if unit else 'total'}"
    interval = f"{level_words(findings.level)} interval"
    columns = list(crossed_columns(strata))
    along = _ordered_column(list(rows), findings.given.columns or [""])
    if along:
        at, places = along
        series: dict[str, dict[str, Mark]] = defaultdict(dict)
        for key, row in rows.items():
            values = labels.values(key)
            series[", ".join(values[:at] + values[at + 1 :])][values[at]] = mark_of("", row)
        shows_all = len(series) <= len(SERIES_STYLES)
        if not shows_all:
            sums = findings.rows(at).items()
            series = {"": {labels.value(at, value): mark_of("", row) for value, row in sums}}
            columns.remove(at)
        named = {labels.value(at, value): place for value, place in places.items()}
        yield figure(
            partial(
                draw_series, series, named, (labels.columns[at] if labels.columns else "", title)
            ),
            (INCHES_WIDE, 3.2),
            f"{what}, with its {interval} as a band. Dotted: the recorded alone.",
        )
        if shows_all:
            return
    marks = [
        mark_of(f"{labels.columns[at]}: {labels.value(at, value)}", row)
        for at in columns
        for value, row in findings.rows(at).items()
    ]
    each = [mark_of(labels.stratum(key), row) for key, row in rows.items()]
    if not marks or len(marks) + len(each) <= _FEW_ROWS:
        marks += each
    if not any(math.isfinite(mark.value) for mark in marks):
        return
    if len(marks) > _MOST_ROWS:
        caption = f"{what} of each stratum, with its {interval}. Grey: the recorded alone."
        yield figure(partial(draw_ranked, each, title), (INCHES_WIDE, 3.2), caption)
        return
    marks.append(mark_of(EVERYONE, findings.whole)._replace(is_marked=True))
    yield figure(
        partial(draw_forest, marks, title),
        (INCHES_WIDE, 0.7 + len(marks) * (0.26 if len(marks) < _FEW_ROWS else 0.18)),
        f"{what}, with its {interval}, on a log scale.",
    )


def _ordered_column(
    keys: Sequence[Key], columns: Sequence[str]
) -> tuple[int, dict[str, float]] | None:
    """The one with the most values, if it has three, and where each value lies on an axis."""
    found = []
    for at, name in enumerate(columns):
        values = sorted({str(values_of(key)[at]) for key in keys}, key=natural_order)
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
