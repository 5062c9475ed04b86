"""The latent class model."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import thbm
from tests.oracles.latent_class import cell_chances, draw_log_shares, run_latent_class
from tests.reference import ANY_TABLES, scaled
from thbm import LatentClass, Table
from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._runtime.streams import open_job

LCMCR = json.loads((Path(__file__).parents[1] / "latent_class_reference.json").read_text())[
    "tables"
]
KOSOVO = ANY_TABLES["kosovo"]


@pytest.mark.parametrize("name", LCMCR)
def test_it_matches_lcmcr_where_that_converged(name):
    table, theirs = ANY_TABLES[name], LCMCR[name]
    ours = thbm.fit(table, LatentClass(max_population=21 * table.observed), rng=1)
    assert ours.status == "ok"
    assert ours.interval[0] == pytest.approx(theirs["low"], rel=0.03)
    assert ours.population == pytest.approx(theirs["median"], rel=0.03)
    assert ours.interval[1] == pytest.approx(theirs["high"], rel=0.1)


@pytest.mark.parametrize("name", ["kosovo", "uk_slavery", "netherlands_trafficking"])
def test_two_seeds_converge_and_agree_where_plain_gibbs_is_slow(name):
    first, second = (thbm.fit(ANY_TABLES[name], LatentClass(draws=4096), rng=s) for s in (1, 2))
    assert first.status == second.status == "ok"
    assert first.population == pytest.approx(second.population, rel=0.03)
    assert first.interval == pytest.approx(second.interval, rel=0.1)


def test_chains_that_cannot_meet_say_so():
    estimate = thbm.fit(scaled(KOSOVO, 10**6), LatentClass(draws=4096, max_thinning=2), rng=1)
    assert estimate.status == "not_converged"
    assert "The chains still disagree" in estimate.notes[0]


def test_the_chains_start_far_apart():
    counts, draws = np.array(KOSOVO.counts, float), np.empty((4, 1, 32))
    kernels().LatentClassSampler(counts, patterns(4), 10, np.inf, open_job(1), 0).run(1, draws)
    assert draws[0].min() < KOSOVO.observed / 4 < 10 * KOSOVO.observed < draws[0].max()
    assert np.ptp(draws[2]) >= 5


@pytest.mark.parametrize("bound", [None, 400, 280])
def test_one_class_has_the_posterior_of_independent_lists(bound):
    table = ANY_TABLES["hepatitis_a"]
    sizes = np.arange(table.observed, (bound or 2000) + 1)
    logs = special.gammaln(sizes) - special.gammaln(sizes - table.observed + 1)
    logs += sum(special.betaln(1 + on, 1 + sizes - on) for on in table.list_totals.values())
    draws = thbm.fit(table, LatentClass(classes=1, max_population=bound), rng=1).draws["population"]
    chances, at = special.softmax(logs), draws[::3].astype(int) - table.observed
    spread_out = chances.cumsum()[at] - chances[at] * np.random.default_rng(1).random(len(at))
    assert stats.kstest(spread_out, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("bound", [None, 36])
def test_it_agrees_with_its_twin(bound):
    table = Table.from_counts([6, 1, 2, 1, 7, 5, 6])
    sizes, occupied = run_latent_class(
        table.counts, 3, bound or np.inf, 1000, 300, np.random.default_rng(1)
    )
    ours = thbm.fit(table, LatentClass(classes=3, max_population=bound), rng=1)
    assert stats.ks_2samp(ours.draws["population"], sizes, method="asymp").pvalue > 1e-3
    assert ours.parameters["occupied_classes"] == pytest.approx(
        occupied.mean(), abs=4 * stats.sem(occupied)
    )


def calibration_ranks(lists, classes, most, tables, rng):
    """Of each true value that the kernel keeps, among the last draws of its chains."""
    sizes, draws = np.arange(1, most + 1), np.empty((4, 1, 32))
    for row in range(tables):
        log_shares = draw_log_shares(np.zeros((1, classes)), rng.gamma(0.25, 4, 1), rng)
        (joint,) = cell_chances(log_shares, rng.random((1, classes, lists)))
        population = rng.choice(sizes, p=(1 / sizes) / (1 / sizes).sum())
        split = rng.multinomial(population, joint.ravel()).reshape(joint.shape)[:-1]
        counts, seen, chances = split.sum(axis=1), split.sum(axis=0), joint[:-1].sum(axis=1)
        # Leaving tables out by a rule on the table alone keeps the ranks uniform.
        if not (observed := counts.sum()):
            continue
        fit = -special.rel_entr(counts, observed * chances / chances.sum()).sum()
        truth = np.array([[population - observed, fit, np.count_nonzero(seen), seen.max()]]).T
        sampler = kernels().LatentClassSampler(
            counts.astype(float), patterns(lists), classes, most - observed, open_job(1), row
        )
        sampler.run(60, draws)
        below, tied = (draws[:, 0] < truth).sum(axis=1), (draws[:, 0] == truth).sum(axis=1)
        yield (below + (tied + 1) * rng.random(4)) / (draws.shape[2] + 1)


@pytest.mark.parametrize(("lists", "classes", "most"), [(2, 2, 300), (3, 4, 100), (5, 3, 1000)])
def test_simulation_based_calibration(lists, classes, most):
    ranks = list(calibration_ranks(lists, classes, most, 400, np.random.default_rng(1)))
    assert stats.kstest(ranks, "uniform").pvalue.min() > 1e-3


def test_a_bound_cuts_off_the_posterior():
    free = thbm.fit(KOSOVO, "latent_class", rng=1).draws["population"]
    bounded = thbm.fit(KOSOVO, LatentClass(max_population=10_500), rng=2).draws["population"]
    assert stats.ks_2samp(bounded[::5], free[free <= 10_500][::3], method="asymp").pvalue > 1e-3


@pytest.mark.parametrize("bound", [4400, 4410, 6000])
def test_a_bound_far_below_the_estimate(bound):
    estimate = thbm.fit(KOSOVO, LatentClass(max_population=bound, draws=4096), rng=1)
    assert (estimate.status, estimate.draws["population"].max()) == ("ok", bound)
    assert "presses against the bound" in estimate.notes[0]


def test_the_summary_counts_the_classes_of_a_clear_mixture():
    (joint,) = cell_chances(np.log([[0.7, 0.3]]), np.array([[[0.3] * 6, [0.9] * 6]]))
    table = Table.from_counts(np.random.default_rng(1).multinomial(2000, joint.sum(axis=1))[:-1])
    estimate = thbm.fit(table, LatentClass(draws=40_960), rng=1)
    occupied, largest = (
        estimate.parameters["occupied_classes"],
        estimate.parameters["largest_class"],
    )
    assert estimate.interval[0] < 2000 < estimate.interval[1]
    assert 2 <= occupied < 4
    assert largest == pytest.approx(joint[:-1, 0].sum() / joint[:-1].sum(), abs=0.04)
    assert f"on average {occupied:.1f} of 10 occupied" in str(estimate)


def test_twelve_lists_and_the_most_classes():
    table = Table.from_counts({"1" * 12: 3, "10" * 6: 2, "0" * 11 + "1": 4})
    estimate = thbm.fit(table, LatentClass(classes=50, draws=4096, max_thinning=1), rng=1)
    assert 9 <= estimate.population <= estimate.interval[1] < 20


def test_it_joins_a_comparison_on_request():
    table = ANY_TABLES["two_lists"]
    asked = thbm.compare(table, ["latent_class"], rng=1)["latent_class"]
    assert asked.population == thbm.fit(table, "latent_class", rng=1).population


@pytest.mark.parametrize("classes", [0, 51, 2.5, "many"])
def test_bad_classes(classes):
    with pytest.raises(thbm.InputError, match="classes"):
        LatentClass(classes=classes)
