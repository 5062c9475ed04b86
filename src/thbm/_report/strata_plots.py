"""Which plots suit some strata. They show rates where there are any, and otherwise totals."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from thbm._base.keys import values_of
from thbm._base.words import level_words
from thbm._data.order import ordered_columns
from thbm._drawing.forest import Mark, draw_forest
from thbm._drawing.strata import SERIES_STYLES, draw_ranked, draw_series
from thbm._report.markup import INCHES_WIDE, figure
from thbm._report.sections import mark_of

if TYPE_CHECKING:
    from thbm._analysis.strata.result import Strata
    from thbm._report.findings import Findings

EVERYONE = "All"
_FEW_ROWS, _MOST_ROWS = 20, 60
_NUMBER = re.compile(r"-?\d{1,9}(\.\d+)?")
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
    along = _ordered_column(findings, strata)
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


def _ordered_column(findings: Findings, strata: Strata) -> tuple[int, dict[str, float]] | None:
    """Gives the one with the most values, if it has three, and where each lies on an axis."""
    tables = findings.given._with({key: each.table for key, each in strata.items()})
    named = list(findings.method.options.get("ordered", ()))
    # A line through numbered months does no harm, even if the fit did not take them as ordered.
    named += [
        at + 1
        for at, name in enumerate(tables.columns)
        if _ORDERED_NAME.search(name.lower())
        and all(_NUMBER.fullmatch(str(values_of(key)[at])) for key in tables)
    ]
    found = [each for each in ordered_columns(tables, named).items() if len(each[1]) >= 3]
    return max(found, key=lambda each: len(each[1]), default=None)
