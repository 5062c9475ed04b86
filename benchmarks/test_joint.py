"""Strata fitted together: against separate ensembles and the twin, and how the cost grows."""

import numpy as np
import pytest
from scipy.special import softmax

import thbm
from tests.oracles.joint import JointTwin
from tests.reference import STRATIFIED, real_strata
from thbm._base.keys import is_known
from thbm._data.tables import Tables
from thbm._methods.joint.layout import lay_out
from thbm._methods.joint.runs import Runs
from thbm._runtime.streams import open_job


def fit(tables, method="joint", threads=1, **options):
    return thbm.fit_strata(tables, method, rng=1, threads=threads, checks=False, **options)


def known(name):
    tables = real_strata(name)
    for key in [key for key in tables if not is_known(key)]:
        del tables[key]
    return tables


def simulated(strata):
    """Of four lists, and up to 300 people each."""
    rng, cells = np.random.default_rng(1), np.array([list(cell) for cell in thbm.cells(4)], float)
    log_means = rng.normal(-1.5, 0.5, (strata, 4)) @ cells.T + 0.1 * cells.sum(axis=1) ** 2
    counts = rng.multinomial(rng.integers(1, 300, strata), softmax(log_means, axis=1))
    return {f"s{row}": thbm.Table.from_counts(own) for row, own in enumerate(counts)}


@pytest.mark.parametrize("method", ["joint", "ensemble"])
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", STRATIFIED)
def test_real_tables(name, threads, method, measure, ratio):
    tables, case = known(name), f"{name}, threads={threads}"
    measure(f"{case}, {method}", lambda: fit(tables, method, threads), rounds=2, warm_up=0)
    if method == "joint":
        ratio(f"{case}: over separate fits", f"{case}, joint", f"{case}, ensemble", "at most 1")
    if method == "joint" and threads == 2:
        ratio(f"{case}: speed-up", f"{name}, threads=1, joint", f"{case}, joint", "at least 1.7")


@pytest.mark.parametrize("name", ["gaza_by_sex_and_age", "peru_by_region_and_perpetrator"])
def test_imputations(name, measure, ratio):
    tables, case = real_strata(name), f"{name}, 20 imputations"
    measure(case, lambda: fit(tables, imputations=20), rounds=2, warm_up=0)
    ratio(f"{case}: over one fit", case, f"{name}, threads=1, joint", "at most 4")


@pytest.mark.parametrize("strata", [12, 100])
@pytest.mark.parametrize("prefix", ["s", "20"])
def test_smoothing(prefix, strata, measure, ratio):
    tables = {f"{prefix}{row:02}": table for row, table in enumerate(simulated(strata).values())}
    plain, years = (f"joint, {strata} {kind}" for kind in ("unordered strata", "years"))
    measure(plain if prefix == "s" else years, lambda: fit(tables), rounds=3, warm_up=0)
    if prefix != "s":
        ratio(f"{years}: over unordered strata", years, plain, "at most 1.5")


@pytest.mark.parametrize("strata", [100, 1000])
def test_growth(strata, measure, ratio):
    tables, case = simulated(strata), f"joint, {strata} strata"
    measure(case, lambda: fit(tables, threads=2), rounds=1 if strata > 100 else 2, warm_up=0)
    if strata > 100:
        ratio(f"{case}: over 100", case, "joint, 100 strata", "at most 12")


def test_memory(figure, peak_megabytes):
    counts = [table.counts for table in simulated(1000).values()]
    tables = f"dict(enumerate(map(thbm.Table.from_counts, {counts})))"
    megabytes = peak_megabytes(f"str(thbm.fit_strata({tables}, 'joint', threads=2))")
    figure("joint, 1000 strata of four lists: peak MB", megabytes, "under 500")
    assert megabytes < 500


@pytest.mark.parametrize("by", ["kernels", "NumPy"])
def test_twin(by, measure, ratio):
    """The log-linear half alone. The twin is given one spread, and has no checks."""
    counts = np.array([table.counts for table in simulated(10).values()], float)
    design = lay_out(Tables(simulated(10)))

    def with_kernels():
        runs, job = Runs(design, thbm.Joint(draws=32_768), seed=1), open_job(1)
        runs._fit_first(job)
        for run in range(runs.to_a_replicate):
            runs._sample_joint(0, run, job)

    def with_numpy():
        twin, rng = JointTwin(counts), np.random.default_rng(1)
        twin.mean_unseen(twin.coefficients(twin.scales(), 0.6, 256, 128, rng)[0], rng)

    case = "joint's log-linear half, 10 strata, "
    measure(case + by, with_kernels if by == "kernels" else with_numpy, rounds=2, warm_up=0)
    if by == "NumPy":
        ratio(case + "times the speed of NumPy", case + "NumPy", case + "kernels")
