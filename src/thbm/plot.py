"""Each function here draws on `ax`, or on a new figure, and returns the matplotlib axes.

>>> ax = thbm.plot.overlap(thbm.datasets.load("wtc"))
>>> ax.figure.savefig("overlap.svg")
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._analysis.validation.result import Validation
from thbm._analysis.what_if.result import WhatIf
from thbm._base.distributions import normal_quantile
from thbm._base.errors import InputError, one_of
from thbm._base.keys import label
from thbm._base.optional import require
from thbm._base.words import level_words, people
from thbm._data.by_covariate import by_level
from thbm._data.table import Table, checked_table
from thbm._drawing.axes import draw_columns, draw_legend, legend_label, plain_ticks
from thbm._drawing.completeness import draw_completeness
from thbm._drawing.forest import draw_forest, marks_of
from thbm._drawing.plan import draw_plan
from thbm._drawing.style import BLUE, GREY, ORANGE, short_label
from thbm._drawing.upset import draw_upset
from thbm._drawing.validation import draw_validation
from thbm._drawing.venn import draw_venn
from thbm._methods.registry import is_to_report
from thbm._study.planning import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from thbm._data.estimate import Estimate
    from thbm._methods.thbm.profile import Profile
    from thbm._study.result import Study

__all__ = [
    "completeness",
    "forest",
    "overlap",
    "plan",
    "profile",
    "study_coverage",
    "study_error",
    "trace",
    "validation",
    "what_if",
]

_ESTIMATED = "estimated population"


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        require("plotting", "matplotlib", extra="plot")
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def overlap(table: Table, *, ax: Axes | None = None) -> Axes:
    """Returns axes that show how many people each combination of lists holds.

    Two or three lists get a Venn diagram, whose areas are not to scale. More get an UpSet plot: a
    bar for each occupied cell, largest first, over dots that mark its lists. It shows as many cells
    as `ax` has room for, and says what it leaves out, so set the figure's size beforehand.

    >>> ax = thbm.plot.overlap(thbm.datasets.load("kosovo"))
    """
    table, ax = checked_table(table), _axes(ax)
    totals = [f"{total:,}" for total in table.list_totals.values()]
    if len(table.lists) <= 3:
        draw_venn(table, totals, ax)
    else:
        draw_upset(table, totals, table.observed, ax)
    return ax


def forest(estimates: Mapping[Any, Estimate], *, ax: Axes | None = None) -> Axes:
    """Returns axes that show each estimate in a `Comparison` or `Strata`, with its interval.

    An arrow marks an open end. Among other methods the ensemble, which is the estimate to report,
    is an orange diamond.

    >>> ax = thbm.plot.forest(thbm.compare(thbm.datasets.load("wtc"), ["im", "sc"], rng=1))
    """
    ax = _axes(ax)
    estimates = {label(key): estimate for key, estimate in estimates.items()}
    to_report = [name for name, estimate in estimates.items() if is_to_report(estimate)]
    marked = to_report if len(to_report) < len(estimates) else []
    draw_forest(marks_of(estimates, marked), _ESTIMATED, ax)
    return ax


def completeness(estimate: Estimate, covariate: str, *, ax: Axes | None = None) -> Axes:
    """Returns axes that show each list's completeness at each level of a covariate.

    The estimate must be adjusted for that covariate. For strata, pass their ``total``.

    >>> people = {"a": [1, 1, 0] * 40, "b": [1, 0, 1] * 40, "sex": ["f", "m"] * 60}
    >>> estimate = thbm.fit(thbm.read(people, covariates="sex"), rng=1)
    >>> ax = thbm.plot.completeness(estimate, "sex")
    """
    rows = getattr(estimate, "completeness_by_covariate", ())
    if not rows:
        raise InputError(
            "pass an estimate that ensemble or shrinkage adjusted for covariates, or the total of"
            " such strata by joint"
        )
    one_of("covariate", covariate, list(by_level(rows)))
    ax = _axes(ax)
    draw_completeness([row for row in rows if row.covariate == covariate], ax)
    return ax


def profile(profile: Profile, posterior: Estimate | None = None, *, ax: Axes | None = None) -> Axes:
    """Returns axes that show the deviance against the population, over any posterior's histogram.

    >>> ax = thbm.plot.profile(thbm.profile(thbm.datasets.load("hepatitis_a")))
    """
    if isinstance(profile, Table):
        raise InputError("pass thbm.profile(table), not the table itself")
    ax = _axes(ax)
    draws = posterior.draws["population"] if posterior is not None and posterior.draws else None
    observed, (low, high) = profile.table.observed, profile.interval
    ends = [low, high if math.isfinite(high) else 4 * profile.ranges[-1][0]]
    ends += [] if draws is None else np.quantile(draws, [0.002, 0.995]).tolist()
    margin = (max(ends) / min(ends)) ** 0.25 + 1 / observed
    limits = max(min(ends) / margin, observed), max(ends) * margin
    sizes = np.maximum(np.geomspace(*limits, 200), observed)
    cut_off = profile.least_deviance + normal_quantile(profile.level) ** 2
    if draws is not None:
        # Whole people, so that no bin is empty merely for lying between two of them.
        edges = np.unique(np.geomspace(*limits, 50).round()) - 0.5
        if len(edges) > 1:
            density = np.histogram(draws, edges)[0] / np.diff(np.log(edges))
            heights = profile.least_deviance + 8 * density / max(density.max(), 1)
            ax.stairs(
                heights,
                edges,
                baseline=profile.least_deviance,
                fill=True,
                color=ORANGE + "55",
                label="posterior",
            )
    ax.plot(sizes, profile.deviance(sizes), color=BLUE, label="deviance")
    ax.axhline(cut_off, color=GREY, linestyle="--", label=f"{level_words(profile.level)} cut-off")
    ax.set(xscale="log", xlim=limits)
    ax.set(xlabel="population (log scale)", ylabel="deviance (lower fits better)")
    ax.set_ylim(profile.least_deviance - 0.3, cut_off + 8)
    ax.legend(loc="upper right", framealpha=0.9, edgecolor="none")
    plain_ticks(ax.xaxis)
    return ax


def trace(estimate: Estimate, *, ax: Axes | None = None) -> Axes:
    """Returns axes that show the population at each iteration of Monte Carlo EM.

    >>> ax = thbm.plot.trace(thbm.fit(thbm.datasets.load("wtc"), "mcem", bootstrap=0, rng=1))
    """
    if estimate.trace is None:
        raise InputError(f"this {estimate.method} estimate has no trace; only an mcem run has one")
    ax = _axes(ax)
    ax.plot(estimate.trace, color=BLUE, marker="o" if len(estimate.trace) <= 50 else "")
    # At least 1% each way, so that Monte Carlo noise does not look like movement.
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, 0.99 * estimate.trace[0]), max(high, 1.01 * estimate.trace[0]))
    ax.set(xlabel=f"iteration, from a start of {people(estimate.trace[0])}", ylabel="population")
    ax.locator_params(axis="x", integer=True)
    plain_ticks(ax.yaxis)
    return ax


def _series(
    study: Study, population: int | None
) -> Iterator[tuple[list[dict[str, Any]], dict[str, Any]]]:
    """Each method's rows, and the style to draw them in."""
    rows = [row for row in study.rows if population in (None, row["population"])]
    if not rows:
        raise InputError(f"the study has no population of {population}")
    for index, method in enumerate(dict.fromkeys(row["method"] for row in rows)):
        own = [row for row in rows if row["method"] == method]
        label = legend_label(method) + (" (knows the answer)" if own[0]["knows_answer"] else "")
        style = {"color": f"C{index % 10}", "marker": "os^Dv<>"[index % 7], "label": label}
        yield own, style | {"linestyle": "", "markersize": 4.5}


def _scores(rows: list[dict[str, Any]], name: str) -> list[float]:
    return [math.nan if row[name] is None else row[name] for row in rows]


def study_error(study: Study, *, population: int | None = None, ax: Axes | None = None) -> Axes:
    """Returns axes that show each method's relative mean absolute error in each setting.

    The bars reach two Monte Carlo standard errors either side.

    >>> ax = thbm.plot.study_error(thbm.study("P1", ["im", "sc"], tables=20, bootstrap=0, rng=1))
    """
    ax, series = _axes(ax), list(_series(study, population))
    settings = series[0][0]
    for (rows, style), shift in zip(
        series, np.linspace(-0.35, 0.35, len(series) + 2)[1:], strict=False
    ):
        errors = 2 * np.array(_scores(rows, "rmae_se"))
        ax.errorbar(
            np.arange(len(rows)) + shift, _scores(rows, "rmae"), errors, elinewidth=0.8, **style
        )
    several = len({row["population"] for row in settings}) > 1
    labels = [
        short_label(row["scenario"]) + (f", {row['population']:,}" if several else "")
        for row in settings
    ]
    draw_columns(labels, ax, rotation=90 if several else 0)
    if drawn := [row["rmae"] for rows, _ in series for row in rows if row["rmae"]]:
        ax.set(yscale="log", ylim=(min(drawn) / 1.3, max(drawn) * 1.3))
    ax.set_ylabel("mean absolute error / N")
    plain_ticks(ax.yaxis)
    draw_legend(ax)
    return ax


def study_coverage(study: Study, *, population: int | None = None, ax: Axes | None = None) -> Axes:
    """Returns axes that show coverage against interval length, for each method and setting.

    The best methods are at the top left.

    >>> ax = thbm.plot.study_coverage(thbm.study("P1", ["im", "sc"], tables=5, rng=1))
    """
    ax, series = _axes(ax), list(_series(study, population))
    for rows, style in series:
        ax.plot(_scores(rows, "length"), _scores(rows, "coverage"), **style)
    ax.axhline(study.settings["level"], color=GREY, linestyle="--", linewidth=1)
    if any(row["length"] for rows, _ in series for row in rows):
        ax.set_xscale("log")
    ax.set(
        xlabel="mean interval length / N", ylabel="coverage (dashed: nominal)", ylim=(-0.03, 1.03)
    )
    plain_ticks(ax.xaxis)
    draw_legend(ax)
    return ax


def plan(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Returns axes that show each design's typical estimate, limits and coverage, by method.

    Estimates and limits are shown as multiples of the population.

    >>> ax = thbm.plot.plan(thbm.plan(1000, (300, 400), methods=["im"], tables=10, rng=1))
    """
    if not isinstance(plan, Plan):
        raise InputError("pass the result of thbm.plan(population, sizes)")
    ax = _axes(ax)
    draw_plan(plan, ax)
    draw_legend(ax)
    return ax


def what_if(what_if: WhatIf, *, ax: Axes | None = None) -> Axes:
    """Returns axes that show each scenario's estimate, with a dashed line at each given total.

    >>> ax = thbm.plot.what_if(thbm.what_if(thbm.datasets.load("wtc"), "im", missed=0.05, rng=1))
    """
    if not isinstance(what_if, WhatIf):
        raise InputError("pass the result of thbm.what_if(table)")
    ax, estimates = _axes(ax), what_if._by_label()
    draw_forest(marks_of(estimates, list(estimates)[:1]), _ESTIMATED, ax)
    for size in what_if._chances:
        ax.axvline(size, color=GREY, linestyle="--", linewidth=1)
        ax.text(size, 1, people(size), transform=ax.get_xaxis_transform(), ha="center", va="bottom")
        ax.set_xlim(right=max(ax.get_xlim()[1], 1.1 * size))
        plain_ticks(ax.xaxis)
    return ax


def validation(validation: Validation, *, ax: Axes | None = None) -> Axes:
    """Returns axes that show each table's estimate and interval as multiples of its truth.

    Each method's tables run from the lowest to the highest. The axis stops at 22 times the truth,
    and an interval that reaches its top goes beyond it.

    >>> ax = thbm.plot.validation(thbm.validate(thbm.datasets.load("kosovo"), ["im"], rng=1))
    """
    if not isinstance(validation, Validation):
        raise InputError("pass the result of thbm.validate(table)")
    ax = _axes(ax)
    draw_validation(validation, ax)
    plain_ticks(ax.yaxis)
    return ax
