import numpy as np
import pytest
from scipy import stats

import thbm
from tests.oracles import twin
from tests.reference import PUBLISHED, REFERENCE, TABLES
from thbm import MCEM

WTC = TABLES["wtc"]


def point(table, method="mcem", rng=1):
    return thbm.fit(table, method, bootstrap=0, rng=rng)


@pytest.mark.parametrize(
    ("name", "within"), [("wtc", 0.03), ("als_deployed", 0.05), ("hepatitis_a", 0.05)]
)
def test_default_fit_is_near_the_mode(name, within):
    estimate = point(TABLES[name])
    assert estimate.status == "ok"
    assert estimate.population == pytest.approx(REFERENCE[name]["mode"], rel=within)
    assert estimate.start == estimate.trace[0] == point(TABLES[name], "mode").population
    assert estimate.trace[-1] == estimate.population
    assert estimate.iterations >= 5


def test_two_seeds_agree():
    first, second = (point(WTC, rng=seed).population for seed in (1, 2))
    assert first != second
    assert first == pytest.approx(second, rel=0.005)


@pytest.mark.parametrize("name", ["wtc", "als_deployed", "hepatitis_a"])
def test_monte_carlo_error_bounds_the_spread_over_seeds(name):
    spread = thbm.fit_many([TABLES[name].counts] * 2000, "mcem", rng=1).population.std()
    assert spread <= point(TABLES[name]).monte_carlo_error <= 2.5 * spread


@pytest.mark.parametrize("name", ["wtc", "als_deployed", "hepatitis_a"])
@pytest.mark.parametrize("multiple", [1.1, 4])
def test_the_start_is_forgotten(name, multiple):
    table = TABLES[name]
    start = multiple * table.observed
    exhaustive = point(table, MCEM(start=start, tolerance=0, max_iterations=3000))
    assert exhaustive.iterations == 3000
    assert exhaustive.population == pytest.approx(REFERENCE[name]["mode"], rel=0.08)
    assert any("was supplied" in note for note in exhaustive.notes)

    stopped = point(table, MCEM(start=start, max_iterations=3000))
    assert stopped.status == "ok"
    assert stopped.population == pytest.approx(REFERENCE[name]["mode"], rel=0.05)


@pytest.mark.parametrize("multiple", [1.1, 4])
def test_small_steps_far_from_the_top_are_not_convergence(multiple):
    table = TABLES["hepatitis_a_times_100"]
    estimate = point(table, MCEM(start=multiple * table.observed))
    assert abs(estimate.trace[-1] / estimate.trace[-2] - 1) < 1e-3
    assert estimate.status == "not_converged"
    assert "not its final answer" in estimate.notes[0]


def test_settling_on_a_lesser_maximum_is_reported():
    table = TABLES["two_maxima"]
    estimate = point(table, MCEM(start=1.1 * table.observed))
    assert estimate.population == pytest.approx(REFERENCE["two_maxima"]["lesser_maximum"], rel=0.04)
    assert "lesser maximum" in estimate.notes[0]


def test_paper_variant_gives_the_papers_figure():
    estimate = point(WTC, MCEM(variant="paper", start=15000))
    assert estimate.status == "ok"
    assert estimate.population == pytest.approx(PUBLISHED["wtc"]["thbm"], rel=0.02)
    assert any("depends on the start" in note for note in estimate.notes)


@pytest.mark.parametrize(("start", "expected"), REFERENCE["wtc"]["paper_variant_by_start"].items())
def test_paper_variant_keeps_its_start(start, expected):
    estimate = point(WTC, MCEM(variant="paper", start=int(start)))
    assert estimate.population == pytest.approx(expected, rel=0.002)


def test_paper_variant_does_not_call_a_drift_converged():
    estimate = point(TABLES["sparse_b"], MCEM(variant="paper"))
    assert estimate.population > 1.5 * estimate.start
    assert estimate.status == "not_converged"


@pytest.mark.parametrize("variant", ["regularised", "paper"])
@pytest.mark.parametrize("name", ["wtc", "als_deployed", "sparse_b"])
def test_kernel_and_twin_agree_in_distribution(name, variant):
    """With few chains each run is noisy, so the runs test the spread as well as the centre."""
    table, runs, draws, iterations = TABLES[name], 300, 21, 4
    start = 1.5 * table.observed + 0.4
    method = MCEM(draws=draws, variant=variant, start=start, max_iterations=iterations, tolerance=0)
    ours = [point(table, method, rng=seed) for seed in range(runs)]
    rng, state = np.random.default_rng(0), twin.supplied_start(table.counts, start)
    theirs = [twin.run_mcem(table.counts, state, iterations, rng, draws, variant) for _ in ours]
    result = stats.ks_2samp(
        [[e.population, *e.parameters.values()] for e in ours],
        [[s.population, *s.shares, *s.caught] for s in theirs],
        method="asymp",
    )
    assert result.pvalue.min() > 1e-4


@pytest.mark.parametrize(
    "name", ["wtc", "als_deployed", "hepatitis_a", "brussels_pwid", "kosovo", "uk_slavery"]
)
def test_bootstrap_refits_converge(name):
    estimate = thbm.fit(thbm.datasets.load(name), "mcem", rng=1)
    assert len(estimate.replicates) == 1000
    assert estimate.failed_replicates + estimate.unconverged_replicates <= 10
    assert estimate.observed < estimate.interval[0] < estimate.population < estimate.interval[1]


def test_a_start_at_the_observed_count_survives_larger_resamples():
    table = TABLES["als_deployed"]
    estimate = thbm.fit(table, MCEM(start=table.observed, draws=100), bootstrap=50, rng=1)
    assert estimate.failed_replicates == 0
