"""The report's sections, in order."""

from __future__ import annotations

from typing import TYPE_CHECKING

from thbm._base.blocks import Bullets, Paragraph, to_html
from thbm._base.version import __version__
from thbm._base.words import in_words
from thbm._report import checks, sections, stratified
from thbm._report.covariates import by_covariate
from thbm._report.headline import headline
from thbm._report.markup import document, element
from thbm._report.methods_text import methods_paragraphs, other_methods
from thbm._report.references import cited_in

if TYPE_CHECKING:
    from thbm._report.findings import Findings


def report_html(findings: Findings, title: str | None, command: str, shell: str = "") -> str:
    """`command` repeats the page: a Python call, or a command line that is quoted for `shell`."""
    if title is None:
        title = f"An estimate of the total from {in_words(len(findings.table.lists))} lists"
    strata = findings.shown_strata
    contents, details, others = {"Result": headline(findings)}, [], []
    if not findings.is_withheld:
        contents |= {
            "By stratum": "" if strata is None else stratified.summary(findings, strata),
            "The data": sections.data(findings),
            "By covariate": by_covariate(findings),
            "Under other assumptions": checks.assumptions(findings),
        }
        details = [] if strata is None else list(stratified.details(findings, strata))
    if findings.has_other_fits:
        contents["By other methods"] = checks.other_methods(findings)
        details += [sections.dependence(findings), *sections.diagnostics(findings)]
        others = other_methods(findings)
    paragraphs, where = methods_paragraphs(findings), f". In {shell}" if shell else ""
    made = f"Made by thbm {__version__} with seed {findings.total.seed}{where}:"
    contents |= {
        "Methods": to_html([*map(Paragraph, paragraphs), Bullets(others)]),
        "References": to_html([Bullets(cited_in(" ".join([*paragraphs, *others])))]),
        "Details": "".join([*details, sections.remarks(findings)]),
        "To repeat this report": element("p", made) + element("pre", command),
    }
    parts = (element("h2", heading) + markup for heading, markup in contents.items() if markup)
    return document(title, parts)
