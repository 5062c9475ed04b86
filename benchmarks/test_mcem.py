import numpy as np
import pytest

import thbm
from benchmarks.numba_twin import compile_mcem
from benchmarks.workloads import bare_fit
from tests.oracles import twin
from thbm._data.table import table_from_counts

ITERATIONS = 200
TARGETS = {
    "baseline": ("at least 1", ""),
    "avx2": ("at least 5", "at least 6"),
    "avx512": ("at least 5", "at least 10"),
}
on_both_tables = pytest.mark.parametrize("name", ["wtc", "als_deployed"])


def state_at_the_mode(table):
    mode = bare_fit(table, "mode", bootstrap=0)
    values = np.array(list(mode.parameters.values()))
    return twin.State(mode.population, values[:5], values[5:])


def iterate(table):
    """The kernel's time includes finding the mode, which the baselines are given."""
    method = thbm.MCEM(tolerance=0, max_iterations=ITERATIONS)
    return lambda: bare_fit(table, method, bootstrap=0, rng=1, threads=1)


@on_both_tables
def test_numpy_iteration(name, measure):
    table = thbm.datasets.load(name)
    state, rng = state_at_the_mode(table), np.random.default_rng(1)
    measure(
        f"iteration, {name}, NumPy",
        lambda: twin.run_mcem(table.counts, state, ITERATIONS, rng),
        ITERATIONS,
    )


@on_both_tables
@pytest.mark.parametrize("source", ["Generator", "legacy"])
def test_numba_iteration(name, source, measure):
    table, run = thbm.datasets.load(name), compile_mcem(generator=source == "Generator")
    state, counts, rng = state_at_the_mode(table), np.array(table.counts), np.random.default_rng(1)
    population = measure(
        f"iteration, {name}, Numba {source}",
        lambda: run(counts, state.population, state.shares, state.caught, ITERATIONS, 1000, rng),
        ITERATIONS,
    )
    assert population == pytest.approx(iterate(table)().population, rel=0.04)


@on_both_tables
def test_kernel_iteration(name, cpu_path, measure, ratio):
    case = f"iteration, {name}, {cpu_path}"
    measure(case, iterate(thbm.datasets.load(name)), ITERATIONS, rounds=40)
    baselines = [f"iteration, {name}, {b}" for b in ("NumPy", "Numba Generator", "Numba legacy")]
    over_numpy, over_fastest = TARGETS[cpu_path]
    ratio(f"{case}: speed-up over NumPy", baselines[0], case, over_numpy)
    ratio(f"{case}: speed-up over the faster baseline", baselines, case, over_fastest)


@pytest.mark.parametrize("scale", [1, 10**4, 10**8])
def test_iteration_against_size(scale, measure, ratio):
    table = table_from_counts([scale * count for count in thbm.datasets.load("wtc").counts])
    case = f"iteration, wtc x {scale:,}"
    measure(case, iterate(table), ITERATIONS, rounds=40)
    if scale > 1:
        ratio(f"{case}: time over wtc's", case, "iteration, wtc x 1", "does not grow")


@on_both_tables
@pytest.mark.parametrize("threads", [1, 2])
def test_bootstrap(name, threads, measure, ratio):
    table = thbm.datasets.load(name)
    case = f"mcem with bootstrap, {name}, threads="
    measure(f"{case}{threads}", lambda: bare_fit(table, "mcem", rng=1, threads=threads))
    if threads == 2:
        ratio(f"{case}2: speed-up over one thread", f"{case}1", f"{case}2", "at least 1.7")


def test_memory_of_a_default_fit(figure, peak_megabytes):
    added = peak_megabytes("thbm.fit(thbm.datasets.load('wtc'), 'mcem')") - peak_megabytes("pass")
    figure("mcem with bootstrap, wtc: MB added to the process", added, "under 50")
    assert added < 50
