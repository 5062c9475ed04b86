"""What a page says of covariates: each list's completeness by them, or their coefficients."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from thbm._base.blocks import Grid, Paragraph, to_html
from thbm._base.words import joined, level_words
from thbm._data.by_covariate import (
    LevelCompleteness,
    by_level,
    completeness_grids,
    explain_completeness,
    in_whole_percent,
)
from thbm._data.coefficients import ERROR_OF, coefficient_names, explain_terms
from thbm._drawing.completeness import draw_completeness
from thbm._methods.joint.units import COVARIATES_IN_WORDS
from thbm._report.disclosure import BASE
from thbm._report.markup import INCHES_WIDE, figure

if TYPE_CHECKING:
    from thbm._report.findings import Findings

_MOST_LEVELS_DRAWN = 25
# A log odds that rests on under five people has a larger standard error than this.
_ERROR_OF_FEW = 0.45
_FROM_ROUNDED_COUNTS = (
    "The shares come from counts that were rounded to a multiple of five. A dash stands for fewer"
    " than five."
)
_LOOSE_COEFFICIENTS = (
    "A dash stands for a coefficient so uncertain that it may rest on fewer than five individuals."
)


def by_covariate(findings: Findings) -> str:
    return _completeness(findings) + _coefficients(findings)


def _completeness(findings: Findings) -> str:
    rows = [_as_shown(row, findings) for row in findings.total.completeness_by_covariate]
    if not rows:
        return ""
    grids = completeness_grids(rows, lambda r: "-" if math.isnan(r.low) else in_whole_percent(r))
    rounding = f" {_FROM_ROUNDED_COUNTS}" if findings.is_rounded else ""
    parts = [to_html([Paragraph(explain_completeness(findings.level) + rounding)])]
    for covariate, levels in by_level(rows).items():
        if len(levels) <= _MOST_LEVELS_DRAWN:
            own = [row for row in rows if row.covariate == covariate]
            caption = (
                f"Each list's completeness by {covariate}, with {level_words(findings.level)}"
                " intervals."
            )
            parts.append(figure(partial(draw_completeness, own), (INCHES_WIDE, 3.1), caption))
        parts.append(to_html([grids[covariate]]))
    return "".join(parts)


def _as_shown(row: LevelCompleteness, findings: Findings) -> LevelCompleteness:
    """The shares of one level have one denominator, so exact ones would give away its counts."""
    labels, scale = findings.labels, 1.0
    if findings.is_rounded:
        is_few = row.observed < BASE
        scale = math.nan if is_few else findings.counting.count(row.observed) / row.observed
    return LevelCompleteness(
        labels.covariate(row.covariate),
        labels.level(row.covariate, row.level),
        row.list and labels.subject(row.list),
        0,
        *(min(share * scale, 1) for share in row[-3:]),
    )


def _coefficients(findings: Findings) -> str:
    strata = (findings.shown_strata or {}).items()
    fits = {"": findings.total, **{f"{findings.labels.stratum(key)}: ": e for key, e in strata}}
    rows = [
        [start + name, *_rounded(fit.parameters[name], fit.parameters[ERROR_OF + name], findings)]
        for start, fit in fits.items()
        for name in coefficient_names(fit.parameters)
    ]
    if not rows:
        return ""
    explanation = (
        "The coefficients are on the log odds of being on a list."
        f" {explain_terms(findings.labels.lists)}"
    )
    if any("-" in row[1:] for row in rows):
        explanation += f" {_LOOSE_COEFFICIENTS}"
    return to_html(
        [Grid(rows, "<>>", ["term", "coefficient", "standard error"]), Paragraph(explanation)]
    )


def _rounded(value: float, error: float, findings: Findings) -> tuple[str, str]:
    if not error or (findings.is_rounded and error > _ERROR_OF_FEW):
        return "-", "-"
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:.{decimals}f}", f"{error:.{decimals}f}"


def describe_covariates(findings: Findings) -> Iterator[str]:
    total = findings.total
    if not total.table.covariates:
        return
    names = joined(list(map(findings.labels.covariate, total.table.covariates)))
    yield f"The estimate was adjusted for {names}."
    if not findings.method._traits.covariates:
        yield COVARIATES_IN_WORDS
    if any(note.kind == "imputed_covariate" for note in total.notes):
        yield (
            "A missing covariate was taken to be missing at random, given the lists that held the"
            " individual, the stratum and the other covariates. It was imputed several times from"
            " like individuals, by the Bayesian bootstrap, and the results were mixed with equal"
            " weights."
        )
