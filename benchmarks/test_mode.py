import tracemalloc

import numpy as np
import pytest

import thbm
from benchmarks.workloads import bare_fit
from tests.oracles import scipy_mode
from tests.random_tables import random_tables

on_both_tables = pytest.mark.parametrize("name", ["wtc", "als_deployed"])


@on_both_tables
def test_batch(name, measure):
    stack = np.tile(thbm.datasets.load(name).counts, (2000, 1))
    case = f"mode, {name}, row of a batch"
    measure(case, lambda: thbm.fit_many(stack, "mode", threads=1), len(stack))


@pytest.mark.parametrize("kind", ["sparse", "ordinary", "lopsided", "huge"])
def test_best_maximum_is_found(kind, figure):
    reached = scipy_mode.mode_reaches_scipys_best(random_tables(kind, 250, seed=11), starts=12)
    label = f"mode: % of {len(reached)} {kind} tables where it reaches SciPy's best"
    figure(label, 100 * np.mean(reached), "at least 99")
    assert np.mean(reached) >= 0.99


def test_single_fit(measure, ratio):
    table, case = thbm.datasets.load("als_deployed"), "mode, als_deployed, one call of fit"
    measure(case, lambda: [bare_fit(table, "mode", bootstrap=0) for _ in range(500)], 500)
    ratio(f"{case}: time over a row's", case, "mode, als_deployed, row of a batch", "at most 5")


@pytest.mark.parametrize(("rows", "threads"), [(10**5, 2), (10**6, 2), (10**6, 1)])
def test_many_tables(rows, threads, measure, ratio):
    stack, case = (
        thbm.simulate("P2", tables=rows, rng=1),
        f"mode, {rows:,} tables, threads={threads}",
    )
    measure(case, lambda: thbm.fit_many(stack, "mode", threads=threads), rows, rounds=2, warm_up=0)
    both = "mode, 1,000,000 tables, threads=2"
    if rows == 10**5:
        ratio(f"{both}: time a row over that at 100,000", both, case, "about 1")
    elif threads == 1:
        ratio(f"{both}: speed-up over one thread", case, both, "at least 1.8")


def test_memory_of_many_tables(figure):
    stack = thbm.simulate("P2", tables=10**6, rng=1)
    tracemalloc.start()
    batch = thbm.fit_many(stack, "mode")
    peak = stack.nbytes + tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    needed = stack.nbytes + batch.population.nbytes + batch.status.nbytes
    figure("mode, 1,000,000 tables: peak memory over input plus output", peak / needed, "at most 3")
    assert peak <= 3 * needed
