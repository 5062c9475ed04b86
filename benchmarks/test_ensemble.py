import numpy as np
import pytest

import thbm
from benchmarks.workloads import HARD, bare_fit, load
from tests.oracles.shrinkage import run_shrinkage
from tests.reference import ANY_TABLES, scaled
from thbm._methods.rounds import Diagnosis

SEEDS = range(4)
# The most that the ensemble may take, in posteriors of wtc.
TARGETS = {"wtc": 0.5, "kosovo": 5, "new_orleans_trafficking": 60}
# The baseline's chains and kicks to a flight. It is judged by the best of these.
BASELINES = [(chains, kicks) for chains in (256, 1024) for kicks in (1, 2)]
DRAWS = thbm.Shrinkage().draws
on_each_table = pytest.mark.parametrize("name", TARGETS)


def fits(table, method):
    return lambda: [bare_fit(table, method, rng=seed, threads=1) for seed in SEEDS]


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


def test_steadiness(figure):
    """Over seeds, on every real table that we have. A long run shows any bias of the short ones."""
    tables = ANY_TABLES | {name: load(name) for name in (*thbm.datasets.names(), *HARD)}
    deviations, biases = [], []
    for table in {each.counts: each for each in tables.values() if not each.ranges}.values():
        seeds = 200 if len(table.lists) <= 5 else 12
        batch = thbm.fit_many([table.counts] * seeds, "ensemble", rng=1)
        values = np.array([batch.population, batch.low, batch.high])
        assert (batch.status == "ok").all()
        deviations.append(100 * values.std(axis=1, ddof=1) / values.mean(axis=1))
        if len(table.lists) <= 5:
            long = bare_fit(table, thbm.Ensemble(draws=1_000_000), rng=1)
            biases.append(100 * abs(values.mean(axis=1) / [long.population, *long.interval] - 1))
    columns = zip(np.transpose(deviations), np.transpose(biases), strict=True)
    for name, (deviation, bias) in zip(("estimate", "low", "high"), columns, strict=True):
        case = f"ensemble's {name} on {len(deviations)} tables"
        figure(
            f"{case}: median % SD",
            np.median(deviation),
            f"at most {3 if name != 'estimate' else 1}",
        )
        figure(f"{case}: worst % SD", deviation.max(), "at most 6")
        figure(f"ensemble's {name} on {len(biases)} tables: worst % off a long run", bias.max())


def test_memory_of_a_batch(figure, peak_megabytes):
    statement = "thbm.fit_many([[28, 21, 17, 18, 69, 55, 63]] * {}, 'ensemble', threads=1)"
    added = peak_megabytes(statement.format(3000)) - peak_megabytes(statement.format(30))
    figure("ensemble: MB that 3,000 rows add to 30", added, "under 2")
