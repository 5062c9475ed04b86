"""Where users wait: a search for slow tables of six to twelve lists, threads, and a report."""

import time

import numpy as np
import pytest

import thbm
from benchmarks.workloads import EIGHT, HARD, bare_fit, load
from tests.reference import REAL_TABLES

# The logits of the first two lists' chances. The others' are between -2.8 and -1.2.
EXTREMES = {"even": (-2, -2), "tiny": (-7, -6), "huge": (2, -2), "both": (-7, 2)}


def simulated(lists, kind, people):
    rng = np.random.default_rng(lists)
    logits = np.append(EXTREMES[kind], rng.uniform(-2.8, -1.2, lists - 2))
    chances = 1 / (1 + np.exp(-logits - rng.normal(size=(people, 1))))
    patterns = (rng.random(chances.shape) < chances) @ (1 << np.arange(lists))
    counts = np.bincount(patterns, minlength=1 << lists)
    return thbm.Table.from_counts({f"{at:0{lists}b}": counts[at] for at in range(1, 1 << lists)})


@pytest.mark.parametrize("lists", range(6, 13))
def test_slowest(lists, figure):
    tables = REAL_TABLES | {name: load(name) for name in HARD}
    tables = {name: table for name, table in tables.items() if len(table.lists) == lists}
    for kind in EXTREMES:
        tables |= {f"{kind}, {n:,}": simulated(lists, kind, n) for n in (2000, 200_000)}
    seconds = {}
    for name, table in tables.items():
        start = time.perf_counter()
        assert bare_fit(table, "ensemble", rng=1, threads=1).status == "ok", name
        seconds[name] = time.perf_counter() - start
    slowest = max(seconds, key=seconds.get)
    figure(f"ensemble, {lists} lists: median seconds", np.median(list(seconds.values())))
    figure(f"ensemble, {lists} lists: most seconds ({slowest})", seconds[slowest])


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", [*EIGHT, *HARD])
def test_threads(name, threads, measure, ratio):
    case = f"ensemble, {name}, threads="
    measure(
        f"{case}{threads}",
        lambda: bare_fit(load(name), "ensemble", rng=1, threads=threads),
        rounds=3,
        warm_up=0,
    )
    if threads == 2:
        ratio(f"{case}2: speed-up", f"{case}1", f"{case}2", "at least 1.7")


@pytest.mark.parametrize("work", ["ensemble", "report"])
def test_report_on_twelve_lists(work, tmp_path, measure, ratio):
    table = simulated(12, "even", 5000)
    run, argument = (bare_fit, work) if work == "ensemble" else (thbm.report, tmp_path / "a.html")
    case = "twelve lists, two threads, "
    measure(case + work, lambda: run(table, argument, rng=1, threads=2), rounds=1, warm_up=0)
    if work == "report":
        ratio(case + "report over ensemble", case + "report", case + "ensemble", "at most 10")
