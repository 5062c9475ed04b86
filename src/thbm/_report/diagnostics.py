"""The evidence that the headline's own method gives on its fit, as HTML."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import thbm.plot as plot
from thbm._analysis.checks.profile import profile
from thbm._base.blocks import Block, Grid, Heading, to_html
from thbm._base.words import level_words, people, span
from thbm._data.estimate import Estimate, estimate_blocks, halves_heading
from thbm._drawing.draws import draw_draws
from thbm._methods.method import Method
from thbm._methods.thbm.profile import profile_blocks
from thbm._report.markup import INCHES_WIDE, figure

_HALVES = {"shrinkage": "shrinkage", "thbm": "THBM"}


def facts(estimate: Estimate, level: float) -> str:
    # The other sections have the rest of its summary.
    bare = replace(
        estimate, notes=(), cautions=(), parameters={}, parts={}, interval_kind=None, seed=None
    )
    _heading, *blocks = estimate_blocks(bare)
    return to_html([*blocks, *_halves(estimate, level)])


def diagnostics(estimate: Estimate, method: Method, level: float) -> str:
    parts = [facts(estimate, level)]
    if estimate.trace is not None:
        caption = "The total at each iteration of Monte Carlo EM."
        parts.append(figure(partial(plot.trace, estimate), (INCHES_WIDE, 2.2), caption))
    # The ensemble gets none: its THBM half spreads over list orders, and a profile is of one.
    if method._traits.thbm and len(estimate.table.lists) == 3:
        parts.append(_profile(estimate, level))
    elif estimate.draws:
        parts.append(_draws(estimate))
    return "".join(parts)


def _halves(estimate: Estimate, level: float) -> list[Block]:
    if len(estimate.parts) < 2:
        return []
    header = ["half", "median", f"{level_words(level)} interval", "draws", "effective size"]
    rows = [
        [
            _HALVES[name],
            people(half.population),
            span(half.interval) if half.interval else "-",
            f"{len(half.draws['population']):,}" if half.draws else "not stored",
            f"{half.effective_sample_size:,.0f}",
            f"{half.r_hat:.3f}",
            half.status,
        ]
        for name, half in estimate.parts.items()
    ]
    return [Heading(halves_heading(estimate)), Grid(rows, "<>>>>><", [*header, "R-hat", "status"])]


def _profile(estimate: Estimate, level: float) -> str:
    curve = profile(estimate.table, level=level)
    caption = (
        "How well the THBM can fit at each total, on a log scale. Totals where the curve is below"
        " the dashed line are compatible with the table."
    )
    if estimate.draws:
        caption += " The posterior weighs them by its prior."
    picture = figure(partial(plot.profile, curve, estimate), (INCHES_WIDE, 3), caption)
    return to_html(profile_blocks(curve)) + picture


def _draws(estimate: Estimate) -> str:
    # The halves are from before any prior on the total.
    if len(estimate.parts) > 1 and not estimate.options.get("prior_population"):
        sources = {f"{_HALVES[name]} half": half for name, half in estimate.parts.items()}
        caption = "The draws of the total from each half of the ensemble, on a log scale."
    else:
        sources = {"posterior": estimate}
        caption = "The posterior draws of the total, on a log scale."
    samples = {label: e.draws["population"] for label, e in sources.items() if e.draws}
    if not samples:
        return ""
    return figure(partial(draw_draws, samples, estimate), (INCHES_WIDE, 2.8), caption)
