"""What the summary of a fit by strata says."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from thbm._render.layout import Block, Grid, Heading, Paragraph
from thbm._render.summaries import SAMPLING_NOISE_ONLY, grouped, interval_heading
from thbm._words import people, span

if TYPE_CHECKING:
    from thbm._strata import Rate, Strata

RATES_ARE_OF_THIS_PERIOD = (
    "Incidence is per 100,000 people a year. Its intervals reflect doubt about the number of cases"
    " in these years, not the chance variation of cases from one period to another."
)


def strata_blocks(strata: Strata) -> list[Block]:
    total, rates = strata.total, bool(strata.person_years)
    rows = [
        [
            "(total)" if name is None else name,
            f"{e.observed:,}",
            people(e.population) if math.isfinite(e.population) else "-",
            span(e.interval) if e.interval else "-",
            *([_rate(strata.incidence(name))] if rates else []),
            e.status,
        ]
        for name, e in [*strata.items(), (None, total)]
    ]
    header = ["stratum", "observed", "estimate", interval_heading(strata.values())]
    blocks: list[Block] = [
        Heading(f"Estimates by stratum ({total.method}, seed {total.seed})"),
        Grid(rows, "<>>>" + ">" * rates + "<", [*header, *["incidence"] * rates, "status"]),
    ]
    if strata.compared:
        ratio = _rate(strata.ratio(*strata.compared))
        blocks.append(Paragraph(f"Incidence ratio, {' over '.join(strata.compared)}: {ratio}."))
    if rates:
        blocks.append(Paragraph(RATES_ARE_OF_THIS_PERIOD))
    if any(e.replicates is not None for e in strata.values()):
        blocks.append(Paragraph(SAMPLING_NOISE_ONLY))
    notes = {name: e.notes for name, e in strata.items()} | {"(total)": total.notes}
    cautions = {name: e.cautions for name, e in strata.items()}
    return [*blocks, *grouped("Notes", notes), *grouped("Cautions", cautions)]


def _rate(rate: Rate) -> str:
    def figure(value: float) -> str:
        return people(value) if value >= 100 else f"{value:#.3g}"

    if not math.isfinite(rate.value):
        return "-"
    limits = f" ({figure(rate.interval[0])} to {figure(rate.interval[1])})" if rate.interval else ""
    return figure(rate.value) + limits
