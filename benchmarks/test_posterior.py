import numpy as np
import pytest

import thbm
from benchmarks.workloads import bare_fit
from tests.oracles.gibbs import run_gibbs
from thbm._data.table import table_from_counts
from thbm._methods.thbm.records import PARAMETERS

on_three_tables = pytest.mark.parametrize("name", ["wtc", "als_deployed", "hepatitis_a"])
SEEDS = range(8)


def scaled(name, scale):
    return table_from_counts([scale * count for count in thbm.datasets.load(name).counts])


@on_three_tables
def test_mcem_with_bootstrap(name, measure):
    measure(
        f"default mcem, {name}",
        lambda: bare_fit(scaled(name, 1), "mcem", rng=1, threads=1),
        rounds=4,
    )


@on_three_tables
@pytest.mark.parametrize("scale", [1, 100])
def test_posterior(name, scale, measure, ratio, figure, benchmark):
    """Over several seeds, since the length of a run depends on its seed."""
    table, case = scaled(name, scale), f"posterior, {name} x {scale}"
    fits = measure(case, lambda: [bare_fit(table, "posterior", rng=s) for s in SEEDS], len(SEEDS))
    sizes = [fit.effective_sample_size for fit in fits]
    figure(f"{case}: least effective sample size", min(sizes), "at least 2000")
    figure(f"{case}: effective draws a second", sum(sizes) / benchmark.stats.stats.min)
    if scale == 1:
        ratio(f"{case}: time over the MCEM bootstrap's", case, f"default mcem, {name}", "at most 1")
    else:
        ratio(f"{case}: time over the table's own", case, f"posterior, {name} x 1", "at most 3")


@on_three_tables
@pytest.mark.parametrize("scale", [1, 100])
def test_gibbs(name, scale, measure, figure, benchmark):
    """Its 256 chains are given starts from the posterior, and credit for them, free of charge."""
    table, case = scaled(name, scale), f"Gibbs in NumPy, {name} x {scale}"
    draws = bare_fit(table, "posterior", rng=1).draws
    starts, rng = (
        np.column_stack([draws[key][::32] for key in PARAMETERS]),
        np.random.default_rng(1),
    )
    sizes = measure(
        case,
        lambda: run_gibbs(table.counts, starts[:, :5], starts[:, 5:], 5000, rng),
        rounds=1,
        warm_up=0,
    )
    logs = np.log(sizes - table.observed + 0.5)
    effective = len(starts) * logs.var() / logs.mean(axis=0).var(ddof=1)
    figure(f"{case}: effective draws a second", effective / benchmark.stats.stats.min)
