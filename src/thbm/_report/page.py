"""The report's sections, in order."""

from __future__ import annotations

from typing import TYPE_CHECKING

from thbm._base.blocks import Bullets, Paragraph, to_html
from thbm._base.version import __version__
from thbm._base.words import in_words
from thbm._report import sections
from thbm._report.diagnostics import diagnostics
from thbm._report.links import LINKS_HEADING, LINKS_IN_METHODS, wrong_links
from thbm._report.markup import document, element
from thbm._report.methods_text import methods_paragraphs, other_methods
from thbm._report.rates import rate_blocks
from thbm._report.references import cited_in
from thbm._report.stratified import strata_sections

if TYPE_CHECKING:
    from thbm._report.findings import Findings


def report_html(findings: Findings, title: str | None, command: str, shell: str = "") -> str:
    """`command` repeats the page: a Python call, or a command line that is quoted for `shell`."""
    if title is None:
        title = f"An estimate of the total from {in_words(len(findings.overall.table.lists))} lists"
    links = wrong_links(findings)
    if findings.strata is not None and findings.stratified:
        parts = strata_sections(findings, findings.strata, links)
    else:
        parts = _table_sections(findings, links)
    paragraphs, others = methods_paragraphs(findings), other_methods(findings)
    if links:
        paragraphs.insert(-1, LINKS_IN_METHODS)
    where = f". In {shell}" if shell else ""
    parts += [
        element("h2", "Methods"),
        to_html([*map(Paragraph, paragraphs), Bullets(others)]),
        element("h2", "References"),
        to_html([Bullets(cited_in(" ".join([*paragraphs, *others])))]),
        element("h2", "To repeat this report"),
        element("p", f"Made by thbm {__version__} with seed {findings.overall.seed}{where}:"),
        element("pre", command),
    ]
    return document(title, parts)


def _table_sections(findings: Findings, links: str) -> list[str]:
    (fitted,) = findings.tables.values()
    contents = {
        "Result": sections.result(fitted.headline, rate_blocks(findings)),
        "The data": sections.data(fitted.headline.table),
        "The estimate in detail": diagnostics(fitted.headline, findings.method, findings.level),
        "Dependence between the lists": sections.dependence(fitted),
        LINKS_HEADING: links,
        "Other methods": sections.comparison(fitted),
    }
    return [
        part
        for heading, markup in contents.items()
        if markup
        for part in (element("h2", heading), markup)
    ]
