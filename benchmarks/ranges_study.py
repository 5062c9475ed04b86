"""The coverage in docs/ranges.md: ``python -m benchmarks.ranges_study``.

Each table is fitted whole, and then with its small counts hidden in several ways.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

import thbm
from benchmarks.real_scores import print_table
from tests.reference import REAL, REAL_TABLES
from thbm._analysis.validation.known_totals import sample_of, usable_tables

TABLES, MOST_OF_A_SOURCE = 200, 15
# The counts that are hidden. A range from 1 leaves the zeros showing.
HIDINGS = {"whole": (0, 0), "1 to 4": (1, 4), "1 to 10": (1, 10), "0 to 10": (0, 10)}
Known = tuple[np.ndarray, int]


def of_scenario(name: str, population: int) -> Iterator[Known]:
    for counts in thbm.simulate(name, population=population, tables=TABLES, rng=1):
        yield counts, population


def of_people(lists: int, population: int, chance: float, spread: float) -> Iterator[Known]:
    """Lists are independent given a person's log odds of being listed, which are normal."""
    rng, order = np.random.default_rng(lists), [int(cell, 2) for cell in thbm.cells(lists)]
    for _ in range(TABLES):
        odds = chance / (1 - chance) * np.exp(spread * rng.standard_normal((population, 1)))
        marks = rng.random((population, lists)) < odds / (1 + odds)
        yield np.bincount(marks @ (1 << np.arange(lists)), minlength=2**lists)[order], population


def of_real_sources(lists: int) -> Iterator[Known]:
    for source, real in REAL.items():
        try:
            usable, _ = usable_tables(REAL_TABLES[source], lists, real.get("true_total"))
        except thbm.InputError:
            continue
        for known in sample_of(usable, MOST_OF_A_SOURCE, seed=1):
            yield known.counts.astype(int), known.truth


POPULATIONS = {
    "P1, N = 100": of_scenario("P1", 100),
    "3 independent lists, N = 800": of_people(3, 800, 0.1, 0),
    "4 lists, unequal people, N = 400": of_people(4, 400, 0.12, 1),
    "5 lists, unequal people, N = 500": of_people(5, 500, 0.12, 0.7),
    "real, 3 lists": of_real_sources(3),
    "real, 4 lists": of_real_sources(4),
}


def score(counts: np.ndarray, truth: int, low: int, high: int, seed: int) -> list[float]:
    """Whether the interval covers, the error and the width on the log scale, the share of
    cells hidden, and whether a miss came without the caution on ranges.

    A table that is refused, or whose status is not ok, counts as a miss.
    """
    given = [(low, high) if low <= count <= high else count for count in counts.tolist()]
    try:
        table = thbm.Table.from_counts(given)
    except thbm.InputError:
        return [0, math.nan, math.nan, 1, 0]
    estimate, hidden = thbm.fit(table, rng=seed), len(table.ranges) / len(given)
    if estimate.status != "ok":
        return [0, math.nan, math.nan, hidden, 0]
    least, most = estimate.interval
    error = abs(math.log(estimate.population / truth))
    covers, kinds = least <= truth <= most, [caution.kind for caution in estimate.cautions]
    is_silent = not covers and "below_ranges" not in kinds
    return [covers, error, math.log(most / least), hidden, is_silent]


if __name__ == "__main__":
    lines = []
    for name, population in POPULATIONS.items():
        tables = list(population)
        for hiding, limits in HIDINGS.items():
            scores = np.array([score(*known, *limits, seed) for seed, known in enumerate(tables)])
            covered, error, width, hidden, silent = np.nanmean(scores, axis=0)
            figures = [f"{hidden:.0%}", f"{covered:.1%}", f"{error:.2f}", f"{width:.2f}"]
            failed = str(np.isnan(scores[:, 1]).sum())
            lines.append([f"{name} ({len(tables)})", hiding, *figures, failed, f"{silent:.1%}"])
    header = ["population", "hidden", "cells hidden", "coverage", "error", "width", "no estimate"]
    print_table([*header, "missed without that caution"], lines)
