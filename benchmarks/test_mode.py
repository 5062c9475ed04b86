import numpy as np
import pytest

import thbm
from benchmarks import scipy_mode
from tests.random_tables import random_tables
from thbm._kernels import kernels

on_both_tables = pytest.mark.parametrize("name", ["wtc", "als_deployed"])


@on_both_tables
def test_scipy(name, measure):
    counts = thbm.datasets.load(name).counts
    starts = np.array(kernels().mode_starts(np.array(counts, dtype=float))).T
    # SciPy gets seven coordinates, with the independent class as the reference.
    starts[:, 1:5] -= starts[:, :1]
    measure(f"mode, {name}, SciPy", lambda: scipy_mode.best_of(counts, starts[:, 1:]), rounds=3)


@on_both_tables
def test_batch(name, measure, ratio):
    stack = np.tile(thbm.datasets.load(name).counts, (2000, 1))
    case = f"mode, {name}, row of a batch"
    measure(case, lambda: thbm.fit_many(stack, "mode", threads=1), len(stack))
    ratio(f"{case}: speed-up over SciPy", f"mode, {name}, SciPy", case, "at least 200")


@pytest.mark.parametrize("kind", ["sparse", "ordinary", "lopsided", "huge"])
def test_best_maximum_is_found(kind, figure):
    reached = scipy_mode.mode_reaches_scipys_best(random_tables(kind, 250, seed=11), starts=12)
    label = f"mode: % of {len(reached)} {kind} tables where it reaches SciPy's best"
    figure(label, 100 * np.mean(reached), "at least 99")
    assert np.mean(reached) >= 0.99
