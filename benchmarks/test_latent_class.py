"""The unit of work is one effective draw of N, by the same estimator for both samplers.

Ours is timed over whole default fits, with their warm-up, discarded rounds and checks. The
baseline's time is that of its sweeps alone, and its effective size is credited for all of them.
"""

import functools

import numpy as np
import pytest

from benchmarks.numba_latent_class import compile_gibbs, seed_legacy
from benchmarks.workloads import bare_fit
from tests.oracles.latent_class import memberships
from tests.reference import REAL_TABLES
from thbm._methods.rounds import Diagnosis

SEEDS = range(8)
CHAINS, SWEEPS, WARM_UP = 4, 250_000, 20_000
SOURCES = ("Generator", "legacy")
TARGETS = {"baseline": "", "avx2": "", "avx512": "at least 10"}
on_both_tables = pytest.mark.parametrize("name", ["kosovo", "western_us_trafficking"])
compiled_once = functools.cache(compile_gibbs)


@on_both_tables
@pytest.mark.parametrize("source", SOURCES)
def test_numba_gibbs(name, source, measure, figure):
    table, run = REAL_TABLES[name], compiled_once(source == "Generator")
    occupied = np.flatnonzero(table.counts)
    on = memberships(len(table.lists))[occupied]
    cells = np.take(table.counts, occupied), np.append(0, on.sum(axis=1).cumsum()), on.nonzero()[1]

    def sample():
        sizes, rng = np.empty((CHAINS, SWEEPS)), np.random.default_rng(1)
        seed_legacy(1)
        for chain in sizes:
            run(*cells, 10, chain, rng)
        return sizes

    kept = sample()[:, WARM_UP::10].T
    worth = Diagnosis.of(kept[None]).effective_size * SWEEPS / (SWEEPS - WARM_UP)
    case = f"latent classes, {name}, Numba {source}"
    measure(case, sample, worth, rounds=2, warm_up=0)
    figure(f"{case}: sweeps to a draw", CHAINS * SWEEPS / worth)
    ours = bare_fit(table, "latent_class", rng=1)
    assert np.median(kept) == pytest.approx(ours.population, rel=0.03)


@on_both_tables
def test_kernel(name, cpu_path, measure, ratio):
    def sample():
        return [bare_fit(REAL_TABLES[name], "latent_class", rng=s, threads=1) for s in SEEDS]

    fits, case = sample(), f"latent classes, {name}, {cpu_path}"
    assert all(fit.status == "ok" for fit in fits)
    measure(case, sample, sum(fit.effective_sample_size for fit in fits), rounds=3, warm_up=0)
    baselines = [f"latent classes, {name}, Numba {source}" for source in SOURCES]
    ratio(f"{case}: speed-up over Numba", baselines, case, TARGETS[cpu_path])
