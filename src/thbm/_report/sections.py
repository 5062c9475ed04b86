"""What a report says of one table, as HTML.

The words are "recorded" and "total", which suit deaths and cases as well as living people.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import thbm.plot as plot
from thbm._analysis.compare import comparison_blocks
from thbm._base.blocks import Block, Bullets, Grid, Paragraph, to_html
from thbm._base.words import counted, in_words, level_words, people, span
from thbm._data.estimate import SAMPLING_NOISE_ONLY, dependence_of, share_in_words
from thbm._data.stored_estimate import BOOTSTRAP_KINDS, INTERVAL_KINDS
from thbm._data.table import occupied, table_blocks
from thbm._drawing.forest import draw_forest
from thbm._drawing.style import short_label
from thbm._methods.thbm.description import WHAT_THE_THBM_IS
from thbm._report.markup import INCHES_WIDE, division, figure

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._report.findings import TableFits

_TWO_ODDS_RATIOS = (
    "A caution gives an odds ratio of two lists too. It is counted among people who are on another"
    " list, where nobody is unseen. An odds ratio among people on no other list is of different"
    " people and rests on the model, so the two need not agree."
)
_NOT_ENDORSED = (
    "Each method has an assumption of its own, and the counts cannot confirm any. A status is"
    " shown only where the fit went wrong, so a row without one is not thereby right."
)


def finding(estimate: Estimate) -> str:
    lists = in_words(len(estimate.table.lists))
    text = f"The {lists} lists record {counted(estimate.observed, 'individual')}."
    if not math.isfinite(estimate.population):
        return f"{text} This method gives no estimate of the total."
    text += f" The total, with those on no list, is estimated at {people(estimate.population)}"
    if estimate.interval and estimate.level and estimate.interval_kind:
        kind = INTERVAL_KINDS[estimate.interval_kind]
        text += f" ({level_words(estimate.level)} {kind} interval {span(estimate.interval)})"
    undercount = share_in_words(estimate.undercount, estimate.undercount_interval)
    text += f", so about {undercount} went unrecorded."
    if estimate.status == "not_converged":
        text += " The fit did not converge, so do not rely on these figures."
    return text


def method_words(title: str, remarks: Sequence[str]) -> str:
    """Names the headline's method, and spells out the one abbreviation that a headline may use."""
    text = f"Method: {title}."
    return f"{text} {WHAT_THE_THBM_IS}" if "THBM" in " ".join([title, *remarks]) else text


def result(estimate: Estimate, rates: list[Block]) -> str:
    remarks = [*estimate.table._doubts, *estimate.notes, *estimate.cautions]
    if estimate.interval_kind in BOOTSTRAP_KINDS:
        remarks.append(SAMPLING_NOISE_ONLY)
    method = method_words(estimate.title, remarks)
    blocks = [Paragraph(finding(estimate)), *rates, Paragraph(method), Bullets(remarks)]
    return division("finding", to_html(blocks))


def counts(table: Table) -> str:
    """Whole, so that a reader can repeat the analysis: a printed table leaves out small cells."""
    if len(table.lists) <= 4:
        return to_html(table_blocks(table))
    key = [
        (str(digit), name, f"{total:,}")
        for digit, (name, total) in enumerate(table.list_totals.items(), 1)
    ]
    explanation = Paragraph(
        "Each cell has a digit for each list, which is 1 for those on that list. Cells that are"
        " not given here are empty."
    )
    cells = Bullets([f"{cell}: {count:,}" for cell, count in occupied(table).items()])
    return (
        to_html([Grid(key, "><>", ["digit", "list", "recorded"]), explanation])
        + division("cells", to_html([cells]))
        + to_html([Bullets(table.notes)])
    )


def data(table: Table) -> str:
    draw = partial(plot.overlap, table)
    if len(table.lists) <= 3:
        # Two names stand side by side above the circles, so long ones need a larger diagram.
        scale = max(sum(len(short_label(name)) for name in table.lists[:2]) / 25, 1)
        venn = figure(draw, (3.6 * scale, 3.2 * scale), "How the lists overlap (not to scale).")
        return division("pair", counts(table), venn)
    caption = (
        "How the lists overlap. Each bar is to scale, and counts those on exactly the lists marked"
        " below it."
    )
    return counts(table) + figure(draw, (8, 3.4), caption)


def dependence(fitted: TableFits) -> str:
    """By the headline's method, or else by the first Bayesian one: every table has one."""
    samplers = (estimate for estimate in fitted.others.values() if estimate.draws)
    for estimate in (fitted.headline, *samplers):
        if dependence := dependence_of(estimate):
            model = "the ensemble's shrinkage half" if estimate.parts else estimate.title
            source = f"Estimated by: {model}."
            if estimate is not fitted.headline:
                source = f"The headline's method gives no such figures. {source}"
            blocks: list[Block] = [Paragraph(source), Grid(dependence, "><")]
            if any(caution.kind == "avoidance" for caution in fitted.headline.cautions):
                blocks.append(Paragraph(_TWO_ODDS_RATIOS))
            return to_html(blocks)
    return ""


def comparison(fitted: TableFits) -> str:
    name = fitted.headline.method
    estimates = {name: fitted.headline, **fitted.others}
    picture = figure(
        partial(draw_forest, estimates, [name]),
        (INCHES_WIDE, 0.7 + 0.37 * len(estimates)),
        "Each method's estimate and interval, on a log scale. The diamond is the headline.",
    )
    return picture + to_html(side_by_side(estimates))


def side_by_side(estimates: Mapping[str, Estimate], **options: bool) -> list[Block]:
    """Without the status ok, which readers take for an endorsement."""
    _heading, grid, *rest = comparison_blocks(estimates, **options)
    assert isinstance(grid, Grid)
    rows = [[*row, "-" if status == "ok" else status] for *row, status in grid.rows]
    return [replace(grid, rows=rows), Paragraph(_NOT_ENDORSED), *rest]
