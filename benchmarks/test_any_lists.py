import functools

import numpy as np
import pytest

import thbm
from benchmarks.numba_any_lists import compile_any_mcem
from benchmarks.workloads import bare_fit
from tests.oracles.any_lists import Model
from tests.reference import scaled

ITERATIONS = 60
SEEDS = range(8)
TARGETS = {"baseline": "", "avx2": "at least 5", "avx512": "at least 10"}
# Numba's source of random numbers, and the most people that it splits one by one.
BASELINES = [(source, few) for source in ("Generator", "legacy") for few in (8, 32, 96)]
on_both_tables = pytest.mark.parametrize("name", ["kosovo", "uk_slavery"])
compiled_once = functools.cache(compile_any_mcem)


def iterate(table):
    """The kernel's time includes finding the mode, which the baseline is given."""
    method = thbm.MCEM(tolerance=0, max_iterations=ITERATIONS)
    return lambda: bare_fit(table, method, bootstrap=0, rng=1, threads=1)


@on_both_tables
@pytest.mark.parametrize(("source", "few"), BASELINES)
def test_numba_iteration(name, source, few, measure):
    table, run = thbm.datasets.load(name), compiled_once(source == "Generator")
    model, mode = Model(len(table.lists)), bare_fit(table, "mode", bootstrap=0)
    shares, caught = np.split(np.array(list(mode.parameters.values())), [model.classes])
    kept, copier = [*np.flatnonzero(table.counts), -1], model.own.argmin(axis=1)
    copier[-1] = model.lists
    arrays = np.append(table.counts, 0)[kept], model.cells[kept], model.reaches[kept], copier
    start, rng = (model.weights, mode.population, shares, caught), np.random.default_rng(1)
    population = measure(
        f"iteration, {name}, Numba {source} {few}",
        lambda: run(*arrays, *start, ITERATIONS, 1000, few, rng),
        ITERATIONS,
        rounds=5,
    )
    assert population == pytest.approx(iterate(table)().population, rel=0.02)


@on_both_tables
def test_kernel_iteration(name, cpu_path, measure, ratio):
    case = f"iteration, {name}, {cpu_path}"
    measure(case, iterate(thbm.datasets.load(name)), ITERATIONS, rounds=20)
    baselines = [f"iteration, {name}, Numba {source} {few}" for source, few in BASELINES]
    ratio(f"{case}: speed-up over the fastest Numba", baselines, case, TARGETS[cpu_path])


@on_both_tables
@pytest.mark.parametrize("scale", [10**3, 10**8])
def test_iteration_against_size(name, scale, measure, ratio):
    case = f"iteration, {name} x {scale:,}"
    measure(case, iterate(scaled(thbm.datasets.load(name), scale)), ITERATIONS, rounds=20)
    if scale > 10**3:
        ratio(f"{case}: time over x 1,000", case, f"iteration, {name} x 1,000", "does not grow")


@pytest.mark.parametrize(("name", "most"), [("wtc", 0), ("kosovo", 10), ("uk_slavery", 50)])
def test_posterior(name, most, measure, ratio, figure):
    table, case = thbm.datasets.load(name), f"default posterior, {name}"
    fits = measure(case, lambda: [bare_fit(table, "posterior", rng=s) for s in SEEDS], len(SEEDS))
    least = min(fit.effective_sample_size for fit in fits)
    figure(f"{case}: least effective sample size", least, "at least 2000")
    if most:
        ratio(f"{case}: time over wtc's", case, "default posterior, wtc", f"at most {most}")


@pytest.mark.parametrize("method", ["mcem", "posterior"])
def test_memory_of_twelve_lists(method, figure, peak_megabytes):
    """With every cell occupied, on two threads."""
    own = "thbm.Scenario('own', alpha=[0.005] * 67, capture=[0.4] * 12)"
    table = f"thbm.Table.from_counts(thbm.simulate({own}, population=10**6, tables=1, rng=1)[0])"
    peak = peak_megabytes(f"str(bare_fit({table}, {method!r}, bootstrap=4, rng=1, threads=2))")
    figure(f"{method}, twelve lists: peak MB of the process", peak, "under 200")
    assert peak < 200
