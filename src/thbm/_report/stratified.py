"""What a page says of strata: figures, then subtotals, and in the details every stratum."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from thbm._analysis.strata.rates import scaled
from thbm._base.blocks import Block, Bullets, Grid, Heading, Paragraph, to_html
from thbm._base.words import level_words
from thbm._data.table import as_given
from thbm._report.limits import STATUS_WORDS
from thbm._report.markup import division
from thbm._report.rounding import figure_words, limits_words, number_words
from thbm._report.strata_plots import EVERYONE, crossed_columns, strata_figures

if TYPE_CHECKING:
    from thbm._analysis.strata.result import Strata
    from thbm._report.findings import Findings, Row

_WITHHELD = (
    "An estimate is withheld where it rests on fewer than five individuals, whose number it would"
    " give away. The totals include it."
)


def summary(findings: Findings, strata: Strata) -> str:
    labels, columns = findings.labels, crossed_columns(strata)
    tables = [
        _table(
            findings,
            [labels.columns[at]],
            {(labels.value(at, value),): row for value, row in findings.rows(at).items()},
        )
        for at in sorted(columns, key=lambda at: len(strata.subtotal(at)))
    ]
    footnotes = to_html(map(Paragraph, strata._footnotes()))
    return "".join([*strata_figures(findings, strata), *(tables or [_strata(findings)]), footnotes])


def details(findings: Findings, strata: Strata) -> Iterator[str]:
    if crossed_columns(strata):
        yield to_html([Heading("Every stratum")]) + _strata(findings)
    if findings.unit:
        yield to_html([Heading("People at risk"), _at_risk(findings, strata)])
    if not findings.is_rounded:
        yield to_html(_completeness(findings, strata))
        yield to_html(_counts(findings))


def _headings(findings: Findings) -> list[str]:
    return list(findings.labels.columns) or ["stratum"]


def _strata(findings: Findings) -> str:
    rows = {findings.labels.values(key): row for key, row in findings.rows().items()}
    return _table(findings, _headings(findings), rows)


def _table(findings: Findings, headings: Sequence[str], rows: Mapping[tuple[str, ...], Row]) -> str:
    unit, everyone = findings.unit, (EVERYONE, *[""] * (len(headings) - 1))
    lines = [
        [
            *names,
            findings.counting.words(row.recorded),
            number_words(row.size.value),
            limits_words(row.size),
            "" if row is findings.whole else figure_words(row.share, "%"),
            figure_words(row.rate) if unit else figure_words(row.undercount, "%"),
            "withheld" if row.status is None else STATUS_WORDS[row.status],
        ]
        for names, row in (*rows.items(), (everyone, findings.whole))
    ]
    figures = ["recorded", "estimate", f"{level_words(findings.level)} interval", "share of all"]
    figures.append(f"{unit.name} {unit.words}" if unit else "unrecorded")
    grid = Grid(lines, "<" * len(headings) + ">" * len(figures) + "<", [*headings, *figures, ""])
    note = [Paragraph(_WITHHELD)] if any(row.status is None for row in rows.values()) else []
    return division("summed", to_html([grid, *note]))


def _grid(findings: Findings, figures: Sequence[str], rows: Sequence[Sequence[str]]) -> Grid:
    headings = _headings(findings)
    return Grid(rows, "<" * len(headings) + ">" * len(figures), [*headings, *figures])


def _at_risk(findings: Findings, strata: Strata) -> Grid:
    given = {"people at risk": strata._at_risk, "person-years": strata.person_years}
    columns = {name: values for name, values in given.items() if values}
    rows = [
        [*findings.labels.values(key), *(f"{own[key]:,.12g}" for own in columns.values())]
        for key in strata
    ]
    return _grid(findings, list(columns), rows)


def _completeness(findings: Findings, strata: Strata) -> list[Block]:
    rows = [
        [
            *findings.labels.values(key),
            *(
                figure_words(findings.counting.percentage(people, scaled(estimate, 1)), "%")
                for people in estimate.table.list_totals.values()
            ),
        ]
        for key, estimate in strata.items()
    ]
    heading = Heading("The share of each stratum that is on each list")
    return [heading, _grid(findings, findings.labels.lists, rows)]


def _counts(findings: Findings) -> list[Block]:
    labels, cells = findings.labels, findings.table.cells
    blocks: list[Block] = [
        Heading("The counts of each stratum"),
        Paragraph(
            f"A digit is 1 for those on that list, in this order: {', '.join(labels.lists)}."
        ),
    ]
    if len(labels.lists) <= 4:
        rows = [
            [*labels.values(key), *(f"{count:,}" for count in table._given)]
            for key, table in findings.given.items()
        ]
        return [*blocks, _grid(findings, cells, rows)]
    items = [
        f"{labels.stratum(key)}. " + "; ".join(f"{c}: {n:,}" for c, n in as_given(table).items())
        for key, table in findings.given.items()
    ]
    return [*blocks, Bullets(items)]
