"""The scores in docs/validation.md: ``python -m benchmarks.real_scores``.

It prints those of each method, and writes those of each source to docs/study.
"""

from __future__ import annotations

import pandas as pd

import thbm
from tests.reference import REAL, REAL_TABLES

ROLES = {"fresh": "Fresh sources", "priors": "Sources that chose the priors"}
MEANS = {
    "error": "{:.3f}",
    "bias": "{:+.3f}",
    "coverage": "{:.0%}",
    "width": "{:.2f}",
    "interval_score": "{:.2f}",
}
COUNTS = ["no_estimate", "no_interval", "not_converged"]


def scores_by_source() -> pd.DataFrame:
    rows = []
    for source, real in REAL.items():
        if real["role"] in ROLES:
            total = real.get("true_total")
            validation = thbm.validate(REAL_TABLES[source], true_total=total, rng=1)
            rows += [
                {"role": real["role"], "source": source, "method": method, **scores}
                for method, scores in validation.scores.items()
            ]
    return pd.DataFrame(rows)


def print_table(header: list[str], lines: list[list[str]]) -> None:
    lines = [[name.replace("_", " ") for name in header], ["---"] * len(header), *lines]
    print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n")


def write_table(name: str, header: list[str], lines: list[list[str]]) -> None:
    pd.DataFrame(lines, columns=header).to_csv(f"docs/study/{name}.csv", index=False)


def print_methods(title: str, scores: pd.DataFrame) -> None:
    """Each source counts once, for its tables share people."""
    tables = scores.groupby("source")["tables"].first()
    print(f"{title}: {tables.sum()} tables from {len(tables)} sources.\n")
    lines = [
        [
            f"`{method}`",
            *(style.format(own[name].mean()) for name, style in MEANS.items()),
            *(str(own[name].sum()) for name in COUNTS),
        ]
        for method, own in scores.groupby("method", sort=False)
    ]
    print_table(["method", *MEANS, *COUNTS], lines)


def write_sources(scores: pd.DataFrame) -> None:
    """The ensemble, beside whichever other method did best on that source."""
    lines = []
    for (role, source), own in scores.groupby(["role", "source"]):
        by_method = own.set_index("method")
        ensemble, others = by_method.loc["ensemble"], by_method.drop("ensemble")
        line = [source, role, str(ensemble["tables"]), f"{ensemble['coverage']:.0%}"]
        for name in ("error", "interval_score"):
            style, rival = MEANS[name], others[name].idxmin()
            line += [style.format(ensemble[name]), f"{style.format(others[name].min())} {rival}"]
        lines.append(line)
    header = ["source", "role", "tables", "coverage", "error", "best other error"]
    write_table("real_sources", [*header, "interval score", "best other interval score"], lines)


if __name__ == "__main__":
    all_scores = scores_by_source()
    for role, title in ROLES.items():
        print_methods(title, all_scores[all_scores["role"] == role])
    write_sources(all_scores)
