import numpy as np
import pytest

import thbm
from tests.oracles.shrinkage import run_shrinkage
from tests.reference import scaled
from thbm._methods.rounds import Diagnosis

SEEDS = range(4)
# The most that the ensemble may take, in posteriors of wtc.
TARGETS = {"wtc": 3, "kosovo": 20, "new_orleans_trafficking": 200}
# The baseline's chains and kicks to a flight. It is judged by the best of these.
BASELINES = [(chains, kicks) for chains in (256, 1024) for kicks in (1, 2)]
DRAWS = thbm.Shrinkage().draws
on_each_table = pytest.mark.parametrize("name", TARGETS)


def fits(table, method):
    return lambda: [thbm.fit(table, method, rng=seed, threads=1) for seed in SEEDS]


def test_posterior(measure):
    measure("one posterior, wtc", fits(thbm.datasets.load("wtc"), "posterior"), len(SEEDS))


@on_each_table
@pytest.mark.parametrize("method", ["ensemble", "shrinkage"])
@pytest.mark.parametrize("scale", [1, 10**6])
def test_time(name, method, scale, measure, ratio, figure):
    table, case = scaled(thbm.datasets.load(name), scale), f"{method}, {name} x {scale:,}"
    found = measure(case, fits(table, method), len(SEEDS), rounds=3)
    least = min(fit.effective_sample_size for fit in found)
    figure(f"{case}: least effective sample size", least, "at least 2000")
    if scale > 1:
        ratio(f"{case}: time over the table's own", case, f"{method}, {name} x 1", "does not grow")
    elif method == "ensemble":
        target = f"at most {TARGETS[name]}"
        ratio(f"{case}: time over wtc's posterior", case, "one posterior, wtc", target)


@on_each_table
@pytest.mark.parametrize(("chains", "kicks"), BASELINES)
def test_numpy_shrinkage(name, chains, kicks, measure):
    """Its time leaves out the convergence checks, which ours includes."""
    counts = thbm.datasets.load(name).counts

    def run():
        return run_shrinkage(counts, chains, DRAWS // chains, kicks, np.random.default_rng(1))

    size = Diagnosis.of(run()[None]).effective_size
    measure(f"effective draw, {name}, NumPy {chains} x {kicks}", run, size, rounds=3, warm_up=0)


@on_each_table
def test_kernel_shrinkage(name, measure, ratio):
    run, case = fits(thbm.datasets.load(name), "shrinkage"), f"effective draw, {name}, shrinkage"
    measure(case, run, sum(fit.effective_sample_size for fit in run()), rounds=5)
    baselines = [f"effective draw, {name}, NumPy {chains} x {kicks}" for chains, kicks in BASELINES]
    ratio(f"{case}: speed-up over batched NumPy", baselines, case, "at least 5")
