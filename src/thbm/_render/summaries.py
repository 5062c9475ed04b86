"""What the summary of a table and of an estimate says."""

from __future__ import annotations

import math

from thbm._estimate import Estimate
from thbm._render.layout import Block, Bullets, Grid, Heading, Paragraph
from thbm._table import CELLS, Table
from thbm._words import people, percent, span

SAMPLING_NOISE_ONLY = (
    "The bootstrap interval covers sampling noise only: it leaves out doubt about the model, and"
    " the other population sizes that may fit these seven counts just as well."
)
INTERVAL_KINDS = {"chao": "bootstrap", "percentile": "bootstrap percentile"}


def table_blocks(table: Table) -> list[Block]:
    rows = [
        [cell, *("yes" if digit == "1" else "-" for digit in cell), f"{count:,}"]
        for cell, count in zip(CELLS, table.counts, strict=True)
    ]
    totals = ["total", *(f"{n:,}" for n in table.list_totals.values()), f"{table.observed:,}"]
    return [Grid([*rows, totals], "<>>>>", ["cell", *table.lists, "people"])]


def estimate_blocks(estimate: Estimate) -> list[Block]:
    blocks: list[Block] = [Heading(_headline(estimate)), Grid(_facts(estimate), "<<")]
    if "beta" in estimate.parameters:
        blocks += [Heading("How the lists depend on each other"), _dependence(estimate)]
    if estimate.interval_kind in ("chao", "percentile"):
        blocks.append(Paragraph(SAMPLING_NOISE_ONLY))
    if estimate.notes:
        blocks += [Heading("Notes"), Bullets(estimate.notes)]
    return blocks


def _headline(estimate: Estimate) -> str:
    if not math.isfinite(estimate.population):
        return f"No estimate of the population exists ({estimate.status})"
    text = f"Estimated population: {people(estimate.population)}"
    if estimate.interval and estimate.level and estimate.interval_kind:
        kind = INTERVAL_KINDS[estimate.interval_kind]
        text += f" ({100 * estimate.level:.10g}% {kind} interval {span(estimate.interval)})"
    return text if estimate.status == "ok" else f"{text} [{estimate.status}]"


def _facts(estimate: Estimate) -> list[tuple[str, str]]:
    facts = [("On at least one list", f"{estimate.observed:,}")]
    if math.isfinite(estimate.population):
        unseen = people(estimate.population - estimate.observed)
        shares = (f"{name} {percent(share)}" for name, share in estimate.completeness.items())
        facts += [
            ("On no list", f"{unseen} (an undercount of {percent(estimate.undercount)})"),
            ("Completeness of each list", ", ".join(shares)),
        ]
    if estimate.replicates is not None:
        refits = (
            f"{len(estimate.replicates):,} bootstrap refits, {estimate.failed_replicates:,} failed"
        )
        error = "none" if estimate.standard_error is None else people(estimate.standard_error)
        facts.append(("Standard error", f"{error} ({refits})"))
    facts += [("Method", f"{estimate.method}: {estimate.title}"), ("Status", estimate.status)]
    if estimate.start is not None and estimate.monte_carlo_error is not None:
        run = f"{estimate.iterations:,} from a start of {people(estimate.start)}"
        facts.append(
            ("Iterations", f"{run}; Monte Carlo error {people(estimate.monte_carlo_error)}")
        )
    if estimate.seed is not None:
        facts.append(("Seed", str(estimate.seed)))
    return facts


def _dependence(estimate: Estimate) -> Grid:
    first, second, third = estimate.table.lists
    meanings = {
        "beta": "are listed or missed independently by the three",
        "alpha1": f"are on {second} exactly when on {first}",
        "alpha2": f"are on {third} exactly when on {second}",
        "alpha3": f"are on {third} exactly when on {first}",
        "alpha4": "are on all three or on none",
    }
    return Grid(
        [(percent(estimate.parameters[name]), text) for name, text in meanings.items()], "><"
    )
