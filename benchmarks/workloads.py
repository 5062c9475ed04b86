"""Times one build of thbm, a workload for each line of standard input, for `against.py`.

It may be any commit's build, so this uses nothing but public names.
"""

from __future__ import annotations

import json
import math
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import thbm

THREE_LISTS = ("wtc", "als_deployed", "hepatitis_a")
EIGHT_LISTS = "new_orleans_trafficking"
EIGHT = (EIGHT_LISTS, "golf_tees")
SEEDS = range(8)
# One has lists of 3 and 10 people, and the other 503 occupied cells.
HARD = json.loads(Path(__file__).with_name("hard_tables.json").read_text())


@cache
def load(name: str) -> thbm.Table:
    if name in HARD:
        return thbm.Table.from_counts(HARD[name]["counts"], HARD[name]["lists"])
    return thbm.datasets.load(name)


# Each of these does its work, and returns how many units that was.
def iterations(name: str) -> float:
    method = thbm.MCEM(tolerance=0, max_iterations=200)
    thbm.fit(load(name), method, bootstrap=0, rng=1, threads=1)
    return 200


def fits(name: str, method: str, seeds: int = len(SEEDS), threads: int = 1) -> float:
    for seed in range(seeds):
        thbm.fit(load(name), method, rng=seed, threads=threads)
    return seeds


def points(name: str) -> float:
    for _ in range(500):
        thbm.fit(load(name), "mode", bootstrap=0)
    return 500


def report(name: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        thbm.report(load(name), Path(folder, "report.html"), rng=1, threads=2)
    return 1


def effective_draws(name: str, method: str, seeds: int = len(SEEDS)) -> float:
    table = load(name)
    estimates = (thbm.fit(table, method, rng=seed, threads=1) for seed in range(seeds))
    return sum(estimate.effective_sample_size for estimate in estimates)


def rows(name: str, times: int = 1) -> float:
    thbm.fit_many([[times * count for count in load(name).counts]] * 500, "mode", threads=1)
    return 500


def refits(name: str, method: object, count: int = 1000) -> float:
    thbm.fit(load(name), method, bootstrap=count, rng=1, threads=1)
    return count


WORKLOADS: dict[str, Callable[[], float]] = {
    **{f"mcem iteration, {n}": partial(iterations, n) for n in THREE_LISTS[:2]},
    **{f"posterior fit, {n}": partial(fits, n, "posterior") for n in THREE_LISTS},
    **{f"posterior draw, {n}": partial(effective_draws, n, "posterior") for n in THREE_LISTS},
    **{f"ensemble fit, {n}": partial(fits, n, "ensemble") for n in THREE_LISTS},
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
    "shrinkage draw, wtc": partial(effective_draws, "wtc", "shrinkage"),
    "qsm refit, wtc": partial(refits, "wtc", "qsm", 10_000),
    "aic search, kosovo": partial(refits, "kosovo", thbm.LogLinear(select="aic"), 200),
    "latent_class draw, kosovo": partial(effective_draws, "kosovo", "latent_class", 2),
    "shrinkage draw, eight lists": partial(effective_draws, EIGHT_LISTS, "shrinkage", 2),
    "posterior draw, eight lists": partial(effective_draws, EIGHT_LISTS, "posterior", 2),
    **{f"mode refit, {n}": partial(refits, n, "mode") for n in (*THREE_LISTS, *EIGHT)},
    **{f"default fit, {n}": partial(fits, n, "mcem", 1) for n in ("wtc", "kosovo")},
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
