"""What the summary of a table and of an estimate says."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from thbm._estimate import Estimate
from thbm._render.layout import Block, Bullets, Grid, Heading, Paragraph
from thbm._table import CELLS, Table, Tables
from thbm._words import level_words, people, percent, span

SAMPLING_NOISE_ONLY = (
    "The bootstrap interval covers sampling noise only: it leaves out doubt about the model, and"
    " the other population sizes that may fit these seven counts just as well."
)
REPORT_THE_POSTERIOR = " The posterior interval takes in those sizes, and is the one to report."
INTERVAL_KINDS = {
    "chao": "bootstrap",
    "percentile": "bootstrap percentile",
    "profile": "profile",
    "posterior": "posterior",
}


def table_blocks(table: Table) -> list[Block]:
    rows = [
        [cell, *("yes" if digit == "1" else "-" for digit in cell), f"{count:,}"]
        for cell, count in zip(CELLS, table.counts, strict=True)
    ]
    totals = ["total", *(f"{n:,}" for n in table.list_totals.values()), f"{table.observed:,}"]
    return [Grid([*rows, totals], "<>>>>", ["cell", *table.lists, "people"]), Bullets(table.notes)]


def reading_blocks(tables: Table | Tables) -> list[Block]:
    if isinstance(tables, Table):
        return table_blocks(tables)
    parts = [[Heading(f"Stratum {name}"), *table_blocks(table)] for name, table in tables.items()]
    return [*(block for part in parts for block in part), Bullets(tables.notes)]


def estimate_blocks(estimate: Estimate) -> list[Block]:
    blocks: list[Block] = [Heading(_headline(estimate)), Grid(_facts(estimate), "<<")]
    if "beta" in estimate.parameters:
        blocks += [Heading("How the lists depend on each other"), _dependence(estimate)]
    if estimate.interval_kind in ("chao", "percentile"):
        blocks.append(Paragraph(SAMPLING_NOISE_ONLY))
    if estimate.notes:
        blocks += [Heading("Notes"), Bullets(estimate.notes)]
    return blocks + caution_blocks(estimate.cautions)


def caution_blocks(cautions: Sequence[str]) -> list[Block]:
    return [Heading("Cautions"), Bullets(cautions)] if cautions else []


def _headline(estimate: Estimate) -> str:
    if not math.isfinite(estimate.population):
        return f"No estimate of the population exists ({estimate.status})"
    text = f"Estimated population: {people(estimate.population)}"
    if estimate.interval and estimate.level and estimate.interval_kind:
        kind = INTERVAL_KINDS[estimate.interval_kind]
        text += f" ({level_words(estimate.level)} {kind} interval {span(estimate.interval)})"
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
    if estimate.deviance is not None:
        fit = (
            f"deviance {estimate.deviance:,.2f} on {estimate.degrees_of_freedom} degrees of freedom"
        )
        facts.append(("Fit", f"{fit}; AIC {estimate.aic:,.1f}, BIC {estimate.bic:,.1f}"))
    if estimate.start is not None and estimate.monte_carlo_error is not None:
        run = f"{estimate.iterations:,} from a start of {people(estimate.start)}"
        facts.append(
            ("Iterations", f"{run}; Monte Carlo error {people(estimate.monte_carlo_error)}")
        )
    if estimate.draws is not None:
        worth = f"worth {estimate.effective_sample_size:,.0f} independent ones"
        draws = f"{len(estimate.draws['population']):,}, {worth}; R-hat {estimate.r_hat:.3f}"
        facts.append(("Draws", draws))
    if estimate.seed is not None:
        facts.append(("Seed", str(estimate.seed)))
    return facts


def comparison_blocks(estimates: Mapping[str, Estimate], cautions: bool = True) -> list[Block]:
    first = next(iter(estimates.values()))
    interval = interval_heading(estimates.values())
    header = ["method", "estimate", interval, "kind", "deviance", "df", "AIC", "BIC", "status"]
    rows = [
        [
            name,
            people(e.population) if math.isfinite(e.population) else "-",
            span(e.interval) if e.interval else "-",
            INTERVAL_KINDS[e.interval_kind] if e.interval_kind else "-",
            *(
                "-" if value is None else f"{value:,.{digits}f}"
                for value, digits in [
                    (e.deviance, 1),
                    (e.degrees_of_freedom, 0),
                    (e.aic, 1),
                    (e.bic, 1),
                ]
            ),
            e.status,
        ]
        for name, e in estimates.items()
    ]
    blocks: list[Block] = [
        Heading(
            f"Estimates of the population, from {first.observed:,} observed (seed {first.seed})"
        ),
        Grid(rows, "<>><>>>><", header),
    ]
    if any(e.interval_kind in ("chao", "percentile") for e in estimates.values()):
        to_report = any(
            e.interval_kind == "posterior" and e.status == "ok" for e in estimates.values()
        )
        blocks.append(Paragraph(SAMPLING_NOISE_ONLY + REPORT_THE_POSTERIOR * to_report))
    blocks += grouped("Notes", {name: estimate.notes for name, estimate in estimates.items()})
    return blocks + caution_blocks(first.cautions if cautions else ())


def interval_heading(estimates: Iterable[Estimate]) -> str:
    level = next((estimate.level for estimate in estimates if estimate.level), None)
    return f"{level_words(level)} interval" if level else "interval"


def grouped(heading: str, sentences: Mapping[str, Sequence[str]]) -> list[Block]:
    """Each sentence once, after the names that it applies to."""
    owners: dict[str, list[str]] = {}
    for name, own in sentences.items():
        for sentence in own:
            owners.setdefault(sentence, []).append(name)
    items = [f"{', '.join(names)}: {sentence}" for sentence, names in owners.items()]
    return [Heading(heading), Bullets(items)] if items else []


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
