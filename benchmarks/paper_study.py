"""Reruns the paper's simulations for docs/simulation.md: ``python -m benchmarks.paper_study``.

It takes about half an hour on one core, and resumes from build/study if it is interrupted. It
writes the scores and figures to docs/study, and prints the means over the settings.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

import thbm
from thbm._methods.bayesian import Bayesian
from thbm._methods.registry import COMPARED, METHODS
from thbm._report.images import image
from thbm._study.scenarios import _OtherScenario, _rasch
from thbm._study.schedule import STUDY_METHODS

FOLDER = Path("build/study")
PUBLISHED = Path("docs/study")
BAYESIAN = [name for name in COMPARED if isinstance(METHODS[name], Bayesian)]
PAPER_VARIANTS = ["paper", "paper_1.5x", "paper_true_n"]
COMPETITORS = ["im", "llm", "qsm", "pqsm", "sc", "mtb"]

# Populations that the paper does not try.
OUR_SCENARIOS = [
    thbm.Scenario("independent", alpha=[0] * 4, capture=[0.3] * 3),
    _OtherScenario("unequal", _rasch(-1, -1, -1)),
    # Each regional list has 40% of its own half of the people, and the national one 30% of all.
    _OtherScenario("regional", (0, 0, 0.06, 0.06, 0.14, 0.14, 0.18, 0.42)),
]

# They have one seed, and so the same tables. A fit of the paper's variant takes hundreds of
# iterations, so its bootstrap gets fewer chains and replicates.
STUDIES = {
    "bayesian": {"methods": BAYESIAN, "tables": 300},
    "bootstrap": {
        "methods": [name for name in COMPARED if name not in BAYESIAN],
        "interval_tables": 100,
        "bootstrap": 100,
    },
    "variant": {"methods": PAPER_VARIANTS, "tables": 100, "bootstrap": 0},
    "variant-intervals": {
        "methods": {name: replace(STUDY_METHODS[name], draws=128) for name in PAPER_VARIANTS},
        "tables": 40,
        "bootstrap": 25,
    },
    "ours": {
        "scenarios": OUR_SCENARIOS,
        "methods": ["ensemble", "shrinkage", "posterior", "mode", "im"],
        "populations": [1000, 10_000],
        "tables": 200,
        "bootstrap": 100,
    },
}


def merged(studies: dict[str, thbm.Study]) -> thbm.Study:
    """The paper variant's errors come from its larger study, and its intervals from the small."""
    interval_scores = ("interval_tables", "coverage", "length", "no_interval")
    pairs = zip(studies["variant"].rows, studies["variant-intervals"].rows, strict=True)
    variants = [
        point | {key: value for key, value in intervals.items() if key.startswith(interval_scores)}
        for point, intervals in pairs
    ]
    rows = studies["bayesian"].rows + studies["bootstrap"].rows + variants
    order = list(STUDY_METHODS)
    rows.sort(key=lambda row: order.index(row["method"]))
    return thbm.Study(rows, studies["bootstrap"].settings)


def print_table(header: list[str], lines: list[list[str]]) -> None:
    lines = [header, ["---"] * len(header), *lines]
    print(*(f"| {' | '.join(line)} |" for line in lines), "", sep="\n")


def print_means(frame: pd.DataFrame) -> None:
    scores = ["rmae", "bias", "coverage", "length", "failed", "unconverged"]
    means = frame.groupby("method", sort=False)[scores].mean()
    lines = [[f"`{name}`", *(f"{value:.3f}" for value in row)] for name, row in means.iterrows()]
    print_table(["method", *scores], lines)


def print_our_scenarios(frame: pd.DataFrame) -> None:
    lines = [
        [name, f"{size:,}", *(f"{row.bias:+,.0%} ({row.coverage:.0%})" for row in own.itertuples())]
        for (name, size), own in frame.groupby(["scenario", "population"], sort=False)
    ]
    print_table(["scenario", "N", *(f"`{name}`" for name in frame["method"].unique())], lines)


def print_wins(frame: pd.DataFrame) -> None:
    """In how many settings each fit of the THBM does as well as all the paper's competitors."""
    scores = frame.assign(family=frame["scenario"].str[0], misses=-frame["coverage"])
    for score in ("rmae", "misses", "length"):
        wide = scores.pivot(
            index=["family", "scenario", "population"], columns="method", values=score
        )
        wins = wide[[*PAPER_VARIANTS, "mcem", "posterior"]].le(
            wide[COMPETITORS].min(axis=1), axis=0
        )
        print(f"Lowest {score}:", wins.groupby("family").sum(), "", sep="\n")


def publish(study: thbm.Study, ours: pd.DataFrame) -> None:
    PUBLISHED.mkdir(exist_ok=True)
    frame = study.to_frame()
    pd.concat([frame, ours]).to_csv(PUBLISHED / "scores.csv", index=False, float_format="%.5g")
    for name, draw in [
        ("error", partial(thbm.plot.study_error, study, population=500)),
        ("coverage", partial(thbm.plot.study_coverage, study)),
    ]:
        (PUBLISHED / f"{name}.png").write_bytes(image(draw, "png", (10, 4.5)))
    print_means(frame)
    print_wins(frame)
    print_our_scenarios(ours)


if __name__ == "__main__":
    done = {
        name: thbm.study(rng=1, folder=FOLDER / name, progress=True, **options)
        for name, options in STUDIES.items()
    }
    publish(merged(done), done["ours"].to_frame())
