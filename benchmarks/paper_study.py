"""Reruns the paper's simulations for docs/simulation.md: ``python -m benchmarks.paper_study``.

It takes about an hour on two cores, and resumes from build/study if it is interrupted.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import thbm
from thbm._study.plan import STUDY_METHODS

FOLDER = Path("build/study")
PAPER_VARIANTS = ["paper", "paper_1.5x", "paper_true_n"]


def run_studies() -> dict[str, thbm.Study]:
    # A fit of the paper's variant takes hundreds of iterations, so its bootstrap gets fewer chains
    # and replicates. All three studies have one seed, and so the same tables.
    fewer_chains = {name: replace(STUDY_METHODS[name], draws=128) for name in PAPER_VARIANTS}
    settings = {
        "methods": {"bootstrap": 200, "interval_tables": 300},
        "paper-variant": {"methods": PAPER_VARIANTS, "bootstrap": 0},
        "paper-variant-intervals": {"methods": fewer_chains, "tables": 200, "bootstrap": 25},
    }
    return {
        name: thbm.study(rng=1, folder=FOLDER / name, progress=True, **options)
        for name, options in settings.items()
    }


if __name__ == "__main__":
    run_studies()
