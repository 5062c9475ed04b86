"""Times one build of thbm, a workload for each line of standard input, for `against.py`.

It may be any commit's build, so this uses nothing but public names.
"""

from __future__ import annotations

import json
import math
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import thbm

THREE_LISTS = ("wtc", "als_deployed", "hepatitis_a")
EIGHT_LISTS = "new_orleans_trafficking"
EIGHT = (EIGHT_LISTS, "golf_tees")
SEEDS = range(8)
# One has lists of 3 and 10 people, and the other 503 occupied cells.
HARD = json.loads(Path(__file__).with_name("hard_tables.json").read_text())
STRATA = json.loads(Path(__file__).parents[1].joinpath("tests/real_strata.json").read_text("utf-8"))
JOINT = {"Peru": "peru_by_region_and_perpetrator", "Gaza": "gaza_by_sex_and_age"}
BATCH_ROWS = 150
# The cautions have their own workloads, and would blur the others.
bare_fit = partial(thbm.fit, checks=False)


@cache
def load(name: str) -> thbm.Table:
    if name == "twelve lists":
        rng = np.random.default_rng(1)
        logits = np.linspace(-4.5, -1.5, 12) + rng.normal(size=(2000, 1))
        people = (rng.logistic(size=logits.shape) < logits).astype(int)
        cells = Counter("".join(map(str, person)) for person in people if person.any())
        return thbm.Table.from_counts(cells)
    if name in HARD:
        return thbm.Table.from_counts(HARD[name]["counts"], HARD[name]["lists"])
    return thbm.datasets.load(name)


@cache
def read_strata(name: str, with_unknown: bool) -> object:
    real = STRATA["tables"][JOINT[name]]
    rows = [
        [*key, *map(int, cell), count]
        for key, counts in real["strata"]
        for cell, count in counts.items()
        if with_unknown or None not in key
    ]
    frame = pd.DataFrame(rows, columns=[*real["columns"], *real["lists"], "count"])
    options = {"unknown_strata": "impute"} if with_unknown else {}
    return thbm.read(frame, lists=real["lists"], count="count", by=real["columns"], **options)


@cache
def simulate(population: int) -> np.ndarray:
    """Three lists on which people differ. Streams may change between builds, so NumPy draws."""
    rng, cells = np.random.default_rng(1), thbm.cells(3)
    logits = rng.normal(-0.7, 0.5, (BATCH_ROWS, 1, 3)) + rng.normal(
        size=(BATCH_ROWS, population, 1)
    )
    patterns = (rng.logistic(size=logits.shape) < logits) @ [4, 2, 1]
    return np.stack([(patterns == int(cell, 2)).sum(axis=1) for cell in cells], axis=1)


# Each of these does its work, and returns how many units that was.
def iterations(name: str) -> float:
    method = thbm.MCEM(tolerance=0, max_iterations=200)
    bare_fit(load(name), method, bootstrap=0, rng=1, threads=1)
    return 200


def fits(
    name: str, method: str, seeds: int = len(SEEDS), threads: int = 1, checks: bool = False
) -> float:
    for seed in range(seeds):
        thbm.fit(load(name), method, rng=seed, threads=threads, checks=checks)
    return seeds


def batch(population: int) -> float:
    thbm.fit_many(simulate(population), "ensemble", level=0.95, rng=1, threads=1)
    return BATCH_ROWS


def groups(population: int) -> float:
    on = np.tile([list(map(int, cell)) for cell in thbm.cells(3)], (BATCH_ROWS, 1))
    frame = pd.DataFrame(on, columns=list("abc"))
    frame["group"], frame["count"] = np.arange(len(on)) // 7, simulate(population).ravel()
    options = {"lists": list("abc"), "count": "count", "level": 0.95, "rng": 1, "threads": 1}
    thbm.fit_groups(frame, "group", "ensemble", **options)
    return BATCH_ROWS


def joint(name: str, imputed: bool) -> float:
    options = {"imputations": 20} if imputed else {}
    thbm.fit_strata(read_strata(name, imputed), "joint", rng=1, threads=1, checks=False, **options)
    return 1


def points(name: str) -> float:
    for _ in range(500):
        bare_fit(load(name), "mode", bootstrap=0)
    return 500


def report(name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        thbm.report(load(name), Path(folder, "report.html"), rng=1, threads=2)
    return 1


def effective_draws(name: str, method: str, seeds: int = len(SEEDS)) -> float:
    table = load(name)
    estimates = (bare_fit(table, method, rng=seed, threads=1) for seed in range(seeds))
    return sum(estimate.effective_sample_size for estimate in estimates)


def rows(name: str, times: int = 1) -> float:
    thbm.fit_many([[times * count for count in load(name).counts]] * 500, "mode", threads=1)
    return 500


def refits(name: str, method: object, count: int = 1000) -> float:
    bare_fit(load(name), method, bootstrap=count, rng=1, threads=1)
    return count


WORKLOADS: dict[str, Callable[[], float]] = {
    **{f"mcem iteration, {n}": partial(iterations, n) for n in THREE_LISTS[:2]},
    **{f"posterior fit, {n}": partial(fits, n, "posterior") for n in THREE_LISTS},
    **{f"posterior draw, {n}": partial(effective_draws, n, "posterior") for n in THREE_LISTS},
    **{f"ensemble fit, {n}": partial(fits, n, "ensemble") for n in THREE_LISTS},
    **{
        f"ensemble with cautions, {n}": partial(fits, n, "ensemble", checks=True)
        for n in THREE_LISTS
    },
    **{f"ensemble row, {n:,} people": partial(batch, n) for n in (100, 1000, 100_000)},
    **{f"ensemble group, {n:,} people": partial(groups, n) for n in (100, 1000)},
    **{f"joint, {n}": partial(joint, n, False) for n in JOINT},
    **{f"joint, {n}, imputed": partial(joint, n, True) for n in JOINT},
    **{f"mode row, {n}": partial(rows, n) for n in THREE_LISTS},
    **{f"{m} refit, {n}": partial(refits, n, m) for m in ("tbm1", "tbm2") for n in THREE_LISTS},
}
for many in ("kosovo", "uk_slavery"):
    WORKLOADS |= {
        f"mcem iteration, {many}": partial(iterations, many),
        f"mode refit, {many}": partial(refits, many, "mode", 100),
        f"posterior draw, {many}": partial(effective_draws, many, "posterior"),
        f"shrinkage draw, {many}": partial(effective_draws, many, "shrinkage"),
        f"ensemble fit, {many}": partial(fits, many, "ensemble"),
        f"llm refit, {many}": partial(refits, many, "llm"),
    }
WORKLOADS |= {
    "ensemble fit, diabetes_casale": partial(fits, "diabetes_casale", "ensemble"),
    "ensemble fit, twelve lists": partial(fits, "twelve lists", "ensemble", 3),
    "shrinkage draw, wtc": partial(effective_draws, "wtc", "shrinkage"),
    "qsm refit, wtc": partial(refits, "wtc", "qsm", 10_000),
    "aic search, kosovo": partial(refits, "kosovo", thbm.LogLinear(select="aic"), 200),
    "latent_class draw, kosovo": partial(effective_draws, "kosovo", "latent_class", 2),
    "shrinkage draw, eight lists": partial(effective_draws, EIGHT_LISTS, "shrinkage", 2),
    "posterior draw, eight lists": partial(effective_draws, EIGHT_LISTS, "posterior", 2),
    **{f"mode refit, {n}": partial(refits, n, "mode") for n in (*THREE_LISTS, *EIGHT)},
    **{f"mcem with refits, {n}": partial(fits, n, "mcem", 1) for n in ("wtc", "kosovo")},
    **{f"ensemble fit, {n}": partial(fits, n, "ensemble", 1) for n in (*EIGHT, *HARD)},
    **{f"two threads, {n}": partial(fits, n, "ensemble", 1, 2) for n in (*EIGHT, *HARD)},
    **{f"report, {n}": partial(report, n) for n in EIGHT},
    **{f"mode of millions, {n}": partial(rows, n, 10_000) for n in THREE_LISTS},
    "shrinkage fit, caloocan_killings": partial(fits, "caloocan_killings", "shrinkage", 1),
    "mode alone, wtc": partial(points, "wtc"),
}


def seconds_for_a_unit(name: str) -> float:
    """nan where this build lacks the method or the table."""
    start = time.perf_counter()
    try:
        units = WORKLOADS[name]()
    except thbm.InputError:
        return math.nan
    return (time.perf_counter() - start) / units


if __name__ == "__main__":
    for line in sys.stdin:
        print(seconds_for_a_unit(line.strip()), flush=True)
