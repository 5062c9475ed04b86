"""What a page says of all the data as one table: its counts, and how the model fits them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING

import thbm.plot as plot
from thbm._analysis.checks.profile import profile
from thbm._analysis.strata.rates import scaled
from thbm._base.blocks import Block, Bullets, Grid, Heading, Paragraph, to_html
from thbm._base.ranges import Range, limits_of
from thbm._base.remarks import Room, with_owners
from thbm._base.words import joined
from thbm._data.estimate import dependence_of
from thbm._data.table import given_totals, table_from_counts
from thbm._drawing.forest import Mark
from thbm._drawing.style import short_label
from thbm._drawing.upset import draw_upset
from thbm._drawing.venn import draw_venn
from thbm._report.disclosure import BASE, censor_remark
from thbm._report.markup import INCHES_WIDE, figure
from thbm._report.rounding import figure_words

if TYPE_CHECKING:
    from thbm._report.findings import Findings, Row

_MOST_LISTS_NAMED = 4
_CELLS_LEFT_OUT = (
    "The counts of each combination of lists are left out. One is under five, and with so few lists"
    " it could be worked out from the others and the estimate."
)
_RESIDUALS = (
    "Pearson's residuals beyond 2 either way suggest a poor fit. A good fit cannot confirm the"
    " number on no list."
)
_TWO_ODDS_RATIOS = (
    "The limit under Result is about those who are on another list too. These odds ratios are of"
    " different people and rest on the model, so the two need not agree."
)


def mark_of(label: str, row: Row) -> Mark:
    return Mark(label, row.recorded_rate, *row.rate, is_sound=row.status == "ok")


def _how_refitted(findings: Findings) -> str:
    strata = ", with all strata as one table" if findings.pools_strata else ""
    return strata + (", without the covariates" if findings.is_adjusted else "")


def _shows_cells(findings: Findings) -> bool:
    """An estimate from two or three lists is nearly a formula, which one unknown would not hide."""
    return not findings.has_stand_ins or len(findings.table.lists) > 3


def data(findings: Findings) -> str:
    if _shows_cells(findings):
        # A diagram would draw an imputed count as if it were known.
        diagram = "" if findings.has_ranges else _overlap(findings)
        return diagram + to_html([_lists(findings)]) + _cells(findings)
    # The totals of two lists would give their cells.
    lists = [_lists(findings)] if len(findings.table.lists) > 2 else []
    return to_html([*lists, Paragraph(_CELLS_LEFT_OUT)])


def _lists(findings: Findings) -> Grid:
    table, counting = findings.table, findings.counting
    size = counting.coarsen(scaled(findings.total, 1), table.observed)
    names = findings.labels.lists
    if len(names) > _MOST_LISTS_NAMED:
        names = tuple(f"{number}. {name}" for number, name in enumerate(names, 1))
    totals = [*zip(names, table.list_totals.values(), strict=True), ("Any list", table.observed)]
    shown = [*given_totals(findings.shown).values(), sum(findings.shown._given)]
    rows = [
        [name, counting.words(given), figure_words(counting.percentage(people, size), "%")]
        for (name, people), given in zip(totals, shown, strict=True)
    ]
    return Grid(rows, "<>>", ["list", "recorded", "share of the estimated total"])


def _cells(findings: Findings) -> str:
    table, counting = findings.table, findings.counting
    fitted, residuals = findings.fit.fitted or {}, findings.fit.residuals or {}
    is_whole = len(table.lists) <= _MOST_LISTS_NAMED
    names = findings.labels.lists if is_whole else [str(n + 1) for n in range(len(table.lists))]
    rows = []
    for cell, people in zip(table.cells, findings.shown._given, strict=True):
        if is_whole or counting.count(max(limits_of(people)[1], fitted.get(cell, 0))):
            fit = _fit_of_cell(findings, people, fitted[cell], residuals[cell]) if fitted else []
            rows.append(
                [joined(list(compress(names, map(int, cell)))), counting.words(people), *fit]
            )
    first = "on exactly these lists" if is_whole else "on exactly the lists numbered"
    header = [first, "recorded", *(["fitted", "residual"] if fitted else [])]
    footnotes = []
    if len(rows) < len(table.cells):
        few = "fewer than five" if findings.is_rounded else "nobody"
        footnotes.append(f"Every other combination of lists has {few}.")
    if fitted:
        model = "the log-linear model" if findings.fit.parts else "the model"
        pooled = _how_refitted(findings)
        footnotes.append(f"The fitted counts are those that {model} expects{pooled}. {_RESIDUALS}")
    grid = [Grid(rows, "<" + ">" * (len(header) - 1), header)] if rows else []
    return to_html([*grid, Paragraph(" ".join(footnotes))])


def _fit_of_cell(
    findings: Findings, people: int | Range, fitted: float, residual: float
) -> list[str]:
    # The residual of a stand-in or of a range would be that of a count which nobody recorded.
    is_known = not isinstance(people, Range) and (people >= BASE or not findings.is_rounded)
    expected = findings.counting.words(fitted) if findings.is_rounded else f"{fitted:,.1f}"
    return [expected, f"{residual:z.1f}" if is_known else "-"]


def _overlap(findings: Findings) -> str:
    table, counting, names = findings.table, findings.counting, findings.labels.lists
    counts = [counting.count(people) for people in table.counts]
    if not any(counts):
        return ""
    shown = table_from_counts(counts, names)
    totals = [counting.words(people) for people in table.list_totals.values()]
    if len(names) <= 3:
        # Two names stand side by side above the circles, so long ones need a larger diagram.
        scale = max(sum(len(short_label(name)) for name in names[:2]) / 25, 1)
        caption = "How the lists overlap (not to scale)."
        return figure(partial(draw_venn, shown, totals), (3.6 * scale, 3.2 * scale), caption)
    caption = (
        "How the lists overlap. Each bar is to scale, and counts those on exactly the lists marked"
        " below it."
    )
    if findings.has_stand_ins:
        caption += " Combinations with fewer than five are not drawn."
    return figure(partial(draw_upset, shown, totals, findings.whole.recorded), (8, 3.4), caption)


def dependence(findings: Findings) -> str:
    """By the headline's method, or else by the first Bayesian one: every table has one."""
    table = table_from_counts(findings.table.counts, findings.labels.lists)
    samplers = (estimate for estimate in findings.others.values() if estimate.draws)
    for estimate in (findings.fit, *samplers):
        meanings = dependence_of(estimate._with(table=table))
        if meanings:
            model = "the ensemble's log-linear half" if estimate.parts else estimate.title
            pooled = _how_refitted(findings)
            blocks: list[Block] = [
                Paragraph(f"Estimated by: {model}{pooled}."),
                Grid(meanings, "><"),
            ]
            if any(caution.kind == "avoidance" for caution in findings.total.cautions):
                blocks.append(Paragraph(_TWO_ODDS_RATIOS))
            return to_html([Heading("Dependence between the lists"), *blocks])
    return ""


def diagnostics(findings: Findings) -> Iterator[str]:
    fit = findings.fit
    if findings.is_stratified:
        return
    if fit.trace is not None:
        caption = "The total at each iteration of Monte Carlo EM."
        yield figure(partial(plot.trace, fit), (INCHES_WIDE, 2.2), caption)
    # The ensemble gets none: its THBM half spreads over list orders, and a profile is of one.
    if findings.method._traits.thbm and len(fit.table.lists) == 3:
        caption = (
            "How well the THBM can fit at each total, on a log scale. Totals where the curve is"
            " below the dashed line are compatible with the table."
        )
        curve = profile(fit.table, level=findings.level)
        yield figure(partial(plot.profile, curve, fit), (INCHES_WIDE, 3), caption)


def remarks(findings: Findings) -> str:
    """The doubts about the data are always given, and the analyst's remarks with exact counts."""
    total, exact = findings.total, findings.exact_counts
    doubts = [censor_remark(doubt, exact) for doubt in total.table._doubts]
    blocks: list[Block] = []
    if doubts:
        blocks += [Heading("Doubts that arose in reading the data"), Bullets(doubts)]
    if any("[\u2026]" in doubt for doubt in doubts):
        blocks.append(
            Paragraph("[\u2026] stands for a sentence that may hold a count or a folder.")
        )
    if exact:
        notes = [censor_remark(note, exact) for note in total.table.notes]
        notes += [each for each in (*total.notes, *total.cautions) if each.kind != "at_risk_file"]
        if findings.shown_strata is not None:
            own = {
                findings.labels.stratum(key): (*each.notes, *each.cautions)
                for key, each in findings.shown_strata.items()
            }
            notes += with_owners(own, Room(wordings=1, names=6))
        notes = [note for note in dict.fromkeys(notes) if note not in doubts]
        blocks += [Heading("Notes and cautions for the analyst"), Bullets(notes)] if notes else []
    return to_html(blocks) if blocks else ""
