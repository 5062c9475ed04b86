"""What a report says of strata: one table and one plot, with the details folded away."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from thbm._analysis.compare import comparison_blocks
from thbm._analysis.strata import remarks
from thbm._analysis.strata.lines import cautions_of, grid_of, notes_of
from thbm._analysis.strata.result import Strata
from thbm._base.blocks import Block, Bullets, Grid, Heading, Paragraph, to_html
from thbm._base.keys import label
from thbm._data.table import occupied
from thbm._drawing.forest import draw_forest
from thbm._methods.thbm.description import WHAT_THE_THBM_IS
from thbm._report import sections
from thbm._report.diagnostics import facts
from thbm._report.markup import INCHES_WIDE, division, element, figure, folded
from thbm._report.rates import at_risk_blocks, rate_blocks

if TYPE_CHECKING:
    from thbm._report.findings import Findings, Fitted


def strata_sections(findings: Findings, strata: Strata) -> list[str]:
    lines, total = strata._lines(), strata.total
    notes = notes_of(lines, strata._lines_of_subtotals(), total, most_wordings=1)
    cautions = cautions_of(lines, total, most_wordings=1)
    method = f"Method: {total.title}."
    if "THBM" in " ".join([method, *notes, *cautions]):
        method += f" {WHAT_THE_THBM_IS}"
    headline = [
        Paragraph(sections.finding(total)),
        *rate_blocks(findings),
        *map(Paragraph, (*strata._ratios_in_words(), method)),
        Bullets(cautions),
    ]
    table = grid_of(strata._all_lines(), strata.columns, strata._unit)
    details = {
        "The counts": _counts(findings, strata),
        "People at risk": to_html(blocks) if (blocks := at_risk_blocks(findings)) else "",
        "The other strata's figures in the notes and cautions": _other_wordings(strata),
    }
    return [
        element("h2", "All strata"),
        division("finding", to_html(headline)),
        division("long", to_html([table, *map(Paragraph, strata._footnotes())])),
        _forest(strata),
        to_html([Heading("Notes"), Bullets(notes)]) if notes else "",
        element("h2", "Details"),
        element("p", "Each of these opens with a click, and is printed only when open."),
        *(folded(summary, markup) for summary, markup in details.items() if markup),
        *(
            folded(f"Stratum {label(key)}", _of_stratum(fitted, findings.level, strata))
            for key, fitted in findings.tables.items()
        ),
    ]


def _forest(strata: Strata) -> str:
    rows = {label(key): estimate for key, estimate in strata.items()} | {"(total)": strata.total}
    return figure(
        partial(draw_forest, rows, ["(total)"]),
        (INCHES_WIDE, 0.7 + min(0.28 * len(rows), 8)),
        "Each stratum's estimate and interval, on a log scale. The diamond is their total.",
    )


def _counts(findings: Findings, strata: Strata) -> str:
    whole, tables = strata.total.table, findings.given
    blocks: list[Block] = [Heading("By stratum")]
    if strata.imputations and tables.keys() == strata.keys():
        blocks.append(Paragraph("These are rounded means over the imputations."))
    if len(whole.lists) <= 4:
        rows = [[label(key), *(f"{n:,}" for n in table.counts)] for key, table in tables.items()]
        blocks.append(Grid(rows, "<" + ">" * len(whole.cells), ["stratum", *whole.cells]))
    else:
        cells = {
            label(key): "; ".join(f"{cell}: {n:,}" for cell, n in occupied(table).items())
            for key, table in tables.items()
        }
        blocks.append(Bullets([f"{name}. {own}" for name, own in cells.items()]))
    return sections.counts(whole) + to_html(blocks)


def _other_wordings(strata: Strata) -> str:
    """Those that the summary lets one stratum stand for."""
    own = {label(key): (*e.notes, *e.cautions) for key, e in strata.items()}
    items = [
        f"{', '.join(names)}: {remark}"
        for wordings in remarks.by_kind(own)
        for remark, names in list(wordings.items())[1:]
    ]
    return to_html([Bullets(items)]) if items else ""


def _of_stratum(fitted: Fitted, level: float, strata: Strata) -> str:
    headline = replace(fitted.headline, notes=())
    _heading, *others = comparison_blocks(
        {headline.method: headline, **fitted.others}, cautions=False
    )
    if strata.imputations:
        others.insert(0, Paragraph("The others are fitted to the mean of the imputed tables."))
    dependence = sections.dependence(fitted)
    return "".join(
        [
            facts(headline, level),
            element("h3", "Dependence between the lists") + dependence if dependence else "",
            to_html([Heading("Other methods"), *others]),
        ]
    )
