"""The scores of strata in docs/validation.md: ``python -m benchmarks.real_strata_scores``."""

from __future__ import annotations

import pandas as pd

import thbm
from benchmarks.real_scores import MEANS, print_table, write_table
from tests.reference import STRATIFIED, real_strata
from thbm._base.keys import values_of
from thbm._data.order import ordered_columns

METHODS = {"ensemble": "separate", "joint": "`joint`"}


def scores_by_source() -> pd.DataFrame:
    """A source of three lists has only two to estimate from."""
    rows = []
    for source, real in STRATIFIED.items():
        lists = min(len(real["lists"]) - 1, 3)
        for method, own in thbm.validate(
            real_strata(source), METHODS.keys(), lists, rng=1
        ).scores.items():
            for quantity in ("strata", "ratios", "total"):
                scores = {
                    name: own.get(quantity, own)[name] for name in (*MEANS, "tables", "no_estimate")
                }
                rows.append({"source": source, "quantity": quantity, "method": method, **scores})
    return pd.DataFrame(rows)


def print_smoothing() -> None:
    """Ratios of neighbours, with the walk and with labels that hide the order from it."""
    lines = []
    for source, real in STRATIFIED.items():
        tables, lists = real_strata(source), min(len(real["lists"]) - 1, 3)
        if all(len(places) < 4 for places in ordered_columns(tables).values()):
            continue
        hidden = {tuple(v and f"x {v}" for v in values_of(k)): own for k, own in tables.items()}
        for walk, own in [("without", hidden), ("with", tables)]:
            scores = thbm.validate(own, "joint", lists, rng=1).scores["joint"]["ratios"]
            figures = (style.format(scores[name]) for name, style in MEANS.items())
            lines.append([source, str(scores["tables"]), walk, *figures])
    print_table(["source", "tables", "walk", *MEANS], lines)


def print_quantities(scores: pd.DataFrame) -> None:
    """Each source counts once, for its tables share people."""
    lines = [
        [
            quantity,
            METHODS[method],
            *(style.format(own[name].mean()) for name, style in MEANS.items()),
            str(own["no_estimate"].sum()),
        ]
        for (quantity, method), own in scores.groupby(["quantity", "method"], sort=False)
    ]
    lines.sort(key=lambda line: line[0], reverse=True)
    print_table(["of", "fit", *MEANS, "no_estimate"], lines)


def write_sources(scores: pd.DataFrame) -> None:
    def line(name: str, role: str, own: pd.DataFrame) -> list[str]:
        groups = own.groupby(["quantity", "method"])
        means, sums = groups[["width", "coverage"]].mean(), groups[["tables", "no_estimate"]].sum()
        width = means["width"]["ratios"]
        return [
            name,
            role,
            str(sums["tables"]["total", "joint"]),
            f"{width['joint'] / width['ensemble']:.2f}",
            *(f"{means['coverage'][each, 'joint']:.0%}" for each in ("ratios", "strata", "total")),
        ]

    lines = [
        line(source, STRATIFIED[source]["role"], own)
        for source, own in scores.groupby("source", sort=False)
    ]
    header = ["source", "role", "tables", "ratios' width over separate"]
    header += ["ratios covered", "strata covered", "totals covered"]
    write_table("real_strata_sources", header, [*lines, line("all six", "", scores)])


if __name__ == "__main__":
    all_scores = scores_by_source()
    print_quantities(all_scores)
    write_sources(all_scores)
    print_smoothing()
