"""What a referee asks: whether the answer turns on the prior, a list, the links or the method."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from thbm._analysis.what_if.odds_ratio import estimate_at_odds_ratio
from thbm._analysis.what_if.scenarios import LINKS, Case, Change, apply_possible, fit_totals
from thbm._base.blocks import Grid, Paragraph, to_html
from thbm._base.words import joined, level_words
from thbm._drawing.forest import draw_forest
from thbm._methods.information import fits_badly
from thbm._report.limits import STATUS_WORDS
from thbm._report.markup import INCHES_WIDE, figure
from thbm._report.rounding import limits_words, number_words
from thbm._report.sections import mark_of

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._report.findings import Findings

_WRONG_LINKS, _DEPENDENCE_FACTOR, _ODDS_RATIOS = 0.05, 2, (0.5, 1, 2, 4)
_EXPLANATIONS = {
    "dependence": (
        "Weaker and stronger dependence halve and double the odds ratio that the log-linear model's"
        " prior expects of each pair of lists."
    ),
    "odds_ratio": (
        "An odds ratio of 1 means that the lists are independent. These rows take it as known, so"
        " their intervals allow for chance alone."
    ),
    "without": "Leaving out a list also leaves out those whom it alone recorded.",
    "missed": "A missed link counts one individual as two.",
    "false": "A false link counts two individuals as one.",
}
_NOT_ENDORSED = (
    "Each method has an assumption of its own, and the counts cannot confirm any. A row without a"
    " remark is not thereby right. Only the Bayesian intervals allow for more than chance."
)


def assumptions(findings: Findings) -> str:
    fit, lists, method = findings.fit, findings.table.lists, findings.method_of_table
    if not math.isfinite(fit.population):
        return ""
    labels = {
        Change("dependence", 1 / _DEPENDENCE_FACTOR): "Weaker dependence",
        Change("dependence", _DEPENDENCE_FACTOR): "Stronger dependence",
        **{Change("without", n): f"Without {findings.labels.subject(n)}" for n in lists},
        **{Change(k, _WRONG_LINKS): f"{level_words(_WRONG_LINKS)} of links {k}" for k in LINKS},
    }
    changed = apply_possible(Case(findings.data_of_fits, method), labels)
    kinds = {change.kind for change in changed}
    cases = {labels[change]: case for change, case in changed.items()}
    if method.options.get("prior_population"):
        with_prior: Any = method
        flat = Case(findings.data_of_fits, replace(with_prior, prior_population=None))
        cases = {"No prior on the total": flat, **cases}
    totals = fit_totals(list(cases.values()), findings.settings_of_fits)
    fits = {_baseline(findings): fit, **dict(zip(cases, totals, strict=True))}
    if len(lists) == 2 and findings.has_other_fits:
        kinds.add("odds_ratio")
        for ratio in _ODDS_RATIOS:
            known = estimate_at_odds_ratio(findings.table, [findings.table], ratio, findings.level)
            fits[f"Odds ratio of {ratio:g}"] = known
    changes = ["", *(_change(each, fit) for each in list(fits.values())[1:])]
    grid = _grid(findings, "assumption", fits, "change", changes)
    explanation = " ".join(text for kind, text in _EXPLANATIONS.items() if kind in kinds)
    return _forest(findings, fits, "The total under each assumption") + to_html(
        [grid, Paragraph(f"{explanation} {_on_baseline(findings)}")]
    )


def other_methods(findings: Findings) -> str:
    fit = findings.fit
    halves = fit.parts.values() if len(fit.parts) > 1 else ()
    fits = {
        _baseline(findings): fit,
        **{f"Ensemble's half: {half.title}": half for half in halves},
        **{each.title[0].upper() + each.title[1:]: each for each in findings.others.values()},
    }
    deviances = [
        "" if e.deviance is None else f"{e.deviance:,.1f} ({e.degrees_of_freedom})"
        for e in fits.values()
    ]
    grid = _grid(findings, "method", fits, "deviance (df)", deviances)
    return to_html([grid, Paragraph(f"{_NOT_ENDORSED} {_on_baseline(findings)}")])


def _baseline(findings: Findings) -> str:
    if findings.pools_strata:
        return "All strata as one table"
    if findings.is_adjusted:
        return "Without the covariates"
    if findings.fits_stand_ins:
        return "With stand-ins for small counts"
    if findings.has_ranges or findings.imputations:
        return "The mean of the imputations"
    return "The middle replicate" if findings.total.observed_range else "As reported"


def _on_baseline(findings: Findings) -> str:
    differences = ["pool the strata"] if findings.pools_strata else []
    differences += ["leave out the covariates"] if findings.is_adjusted else []
    differences += ["use stand-ins for counts under five"] if findings.fits_stand_ins else []
    if not differences:
        return ""
    return f"These fits {joined(differences)}, so compare them with the first row."


def _change(fit: Estimate, baseline: Estimate) -> str:
    if not math.isfinite(fit.population):
        return ""
    percent = round(100 * (fit.population / baseline.population - 1))
    return f"{percent:+,}%" if percent else "0%"


def _remark(fit: Estimate) -> str:
    is_bad = fit.deviance is not None and fits_badly(fit.deviance, fit.degrees_of_freedom or 0)
    return STATUS_WORDS[fit.status] or ("fits badly" if is_bad else "")


def _grid(
    findings: Findings, title: str, fits: Mapping[str, Estimate], heading: str, more: list[str]
) -> Grid:
    sizes = [findings.row_of_fit(fit).size for fit in fits.values()]
    rows = [
        [label, number_words(size.value), limits_words(size), extra, _remark(fit)]
        for (label, fit), size, extra in zip(fits.items(), sizes, more, strict=True)
    ]
    return Grid(
        rows, "<>>><", [title, "total", f"{level_words(findings.level)} interval", heading, ""]
    )


def _forest(findings: Findings, fits: Mapping[str, Estimate], caption: str) -> str:
    marks = [mark_of(label, findings.row_of_fit(fit)) for label, fit in fits.items()]
    marks[0] = marks[0]._replace(is_marked=True)
    return figure(
        partial(draw_forest, marks, findings.labels.total),
        (INCHES_WIDE, 0.7 + 0.26 * len(marks)),
        f"{caption}, with its {level_words(findings.level)} interval, on a log scale.",
    )
