"""What a report says of links between records that may be wrong."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from thbm._analysis.what_if.api import _USUAL_CHANGES
from thbm._analysis.what_if.result import WhatIf
from thbm._analysis.what_if.scenarios import Case, apply_possible, fit_totals
from thbm._base.blocks import Paragraph, to_html
from thbm._methods.together import Together

if TYPE_CHECKING:
    from thbm._report.findings import Findings

LINKS_HEADING = "If some links between records were wrong"
LINKS_IN_METHODS = (
    "To show what wrong links would do, the table was corrected for 1% and 5% of missed and of"
    " false links, as far as it can hold them, and fitted again. Each record was taken to come"
    " loose from its individual on its own, and each list kept its total."
)


def wrong_links(findings: Findings) -> str:
    """Strata are pooled for this, since four more fits of them all would take far longer."""
    method, overall = findings.method, findings.overall
    bounds_each = findings.stratified and not isinstance(method, Together)
    if not math.isfinite(overall.population) or (
        bounds_each and method.options.get("max_population")
    ):
        return ""
    case = Case(overall.table, method)
    if not (relinked := apply_possible(case, _USUAL_CHANGES)):
        return ""
    tables = [*relinked.values(), *([case] if findings.stratified else [])]
    fits = fit_totals(tables, findings.settings)
    given = fits.pop() if findings.stratified else overall
    blocks = list(WhatIf(given, {}, dict(zip(relinked, fits, strict=True)))._of_links())
    if findings.stratified:
        text = "These are fits of all the strata as one table, so read the changes, not the totals."
        blocks.insert(0, Paragraph(text))
    return to_html(blocks)
