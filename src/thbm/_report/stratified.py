"""What a report says of strata: a headline, a table and plots, with the details folded away."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from thbm._analysis.strata.lines import TOTAL, cautions_of, completeness_blocks, grid_of, notes_of
from thbm._base import remarks
from thbm._base.blocks import Block, Bullets, Grid, Heading, Paragraph, to_html
from thbm._base.keys import label
from thbm._data.table import occupied
from thbm._report import sections
from thbm._report.diagnostics import facts
from thbm._report.links import LINKS_HEADING
from thbm._report.markup import division, element, folded
from thbm._report.rates import at_risk_blocks, rate_blocks
from thbm._report.strata_plots import MOST_ROWS, strata_figures

if TYPE_CHECKING:
    from thbm._analysis.strata.lines import Line
    from thbm._analysis.strata.result import Strata
    from thbm._report.findings import Findings, TableFits

_ROOM = remarks.Room(wordings=1, names=6)
# The notes that the headline must not be read without.
_PREMISES = ("independent", "prior")


def strata_sections(findings: Findings, strata: Strata, links: str) -> list[str]:
    lines, sums, total = strata._lines(), strata._lines_of_subtotals(), strata.total
    # The note on a file of people at risk would publish its path.
    notes = [note for note in notes_of(lines, sums, total, _ROOM) if note.kind != "at_risk_file"]
    # Where the total is missing or unsound, its notes say why.
    failure = total.notes[:1] if total.status != "ok" else ()
    premises = [note.removeprefix(f"{TOTAL}: ") for note in notes if note.kind in _PREMISES]
    notes = [note for note in notes if note.kind not in _PREMISES]
    doubts = list(dict.fromkeys([*failure, *premises, *cautions_of(lines, total, _ROOM)]))
    method = sections.method_words(total.title, [*notes, *doubts])
    headline = [
        Paragraph(sections.finding(total)),
        *rate_blocks(findings),
        *map(Paragraph, (*strata._ratios_in_words(), method)),
        Bullets([*total.table._doubts, *doubts]),
    ]
    is_long = len(lines) > MOST_ROWS
    shown = [*([] if is_long else lines), *(sums if len(sums) <= MOST_ROWS else [])]
    is_whole = len(shown) == len(lines) + len(sums)
    details = {
        "Every stratum and subtotal": "" if is_whole else _table(strata, [*lines, *sums]),
        "The completeness of the lists": _completeness(strata),
        LINKS_HEADING: links,
        "The counts": _counts(findings, strata),
        "People at risk": to_html(blocks) if (blocks := at_risk_blocks(findings)) else "",
        "The notes and cautions that are abridged above": _abridged(strata),
    }
    return [
        element("h2", "All strata"),
        division("finding", to_html(headline)),
        _table(strata, shown),
        *([] if is_whole else [element("p", "The whole table is under Details, below.")]),
        to_html(map(Paragraph, strata._footnotes())),
        *strata_figures(strata, findings.given.columns or strata.columns),
        to_html([Heading("Notes"), Bullets(notes)]) if notes else "",
        element("h2", "Details"),
        element("p", "Each of these opens with a click, and is printed only when open."),
        *(folded(summary, markup) for summary, markup in details.items() if markup),
        *(
            folded(f"Stratum {label(key)}", _of_stratum(fitted, findings.level, strata))
            for key, fitted in findings.tables.items()
            if fitted.others
        ),
    ]


def _table(strata: Strata, lines: list[Line]) -> str:
    grid = grid_of([*lines, strata._line_of_total()], strata.columns, strata._unit)
    return division("long", to_html([grid]))


def _completeness(strata: Strata) -> str:
    blocks = completeness_blocks(strata._all_lines(), strata.columns)
    return division("long", to_html(blocks)) if blocks else ""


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


def _abridged(strata: Strata) -> str:
    own = {label(key): (*e.notes, *e.cautions) for key, e in strata.items()}
    items = [
        f"{', '.join(names)}: {remark}"
        for wordings in remarks.by_topic(own)
        for remark, names in wordings.items()
        if len(wordings) > _ROOM.wordings or _ROOM.names < len(names) < len(own)
    ]
    return to_html([Bullets(items)]) if items else ""


def _of_stratum(fitted: TableFits, level: float, strata: Strata) -> str:
    headline = replace(fitted.headline, notes=())
    others = sections.side_by_side(
        {headline.method: headline, **fitted.others}, cautions=False, advice=False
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
