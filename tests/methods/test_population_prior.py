"""A log-normal prior on N."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import thbm
from thbm._base.words import people, span

HEPATITIS = thbm.datasets.load("hepatitis_a")
STRATA = {"a": HEPATITIS, "b": thbm.Table.from_counts([9, 8, 7, 6, 30, 20, 20], HEPATITIS.lists)}


def weights(sizes, median, upper):
    return norm.pdf(np.log(sizes), np.log(median), np.log(upper / median) / norm.ppf(0.9))


def test_it_weighs_the_ensembles_draws_and_says_what_the_prior_did():
    estimate = thbm.fit(HEPATITIS, thbm.Ensemble(prior_population=(600, 900)), rng=1, checks=False)
    sizes = np.sort(thbm.fit(HEPATITIS, thbm.Ensemble(draws=400_000), rng=2).draws["population"])
    reached = weights(sizes, 600, 900).cumsum()
    expected = sizes[reached.searchsorted(reached[-1] * np.array([0.5, 0.025, 0.975]))]
    assert [estimate.population, *estimate.interval] == pytest.approx(expected, rel=0.02)
    assert (estimate.status, estimate.cautions) == ("ok", ())
    alone = thbm.fit(HEPATITIS, "ensemble", rng=1)
    assert f"{people(alone.population)} (95% interval {span(alone.interval)})" in estimate.notes[0]


@pytest.mark.parametrize("kind", [thbm.Posterior, thbm.Shrinkage, thbm.LatentClass, thbm.Joint])
def test_every_bayesian_method_weighs_its_draws(kind):
    alone = thbm.fit(HEPATITIS, kind(draws=8192), rng=1).draws
    method, own = (
        kind(draws=8192, prior_population=(500, 700)),
        weights(alone["population"], 500, 700),
    )
    estimate = thbm.fit(HEPATITIS, method, rng=1)
    for name, draws in alone.items():
        expected = np.average(draws, weights=own)
        assert estimate.draws[name].mean() == pytest.approx(expected, rel=0.02)
        assert estimate.parameters.get(name, expected) == pytest.approx(expected, rel=0.02)
    batch = thbm.fit_many([HEPATITIS.counts], method, level=0.95, rng=1)
    assert (batch.population, batch.low, batch.high) == (estimate.population, *estimate.interval)


def test_a_narrow_prior_gets_more_draws():
    estimate = thbm.fit(HEPATITIS, thbm.Shrinkage(prior_population=(600, 615), draws=4096), rng=1)
    assert estimate.status == "ok"
    assert 1000 <= estimate.effective_sample_size < 1500
    assert np.quantile(estimate.draws["population"], [0.5, 0.9]) == pytest.approx([600, 615], abs=2)


@pytest.mark.parametrize("prior", [(30_000, 33_000), (10**9, 10**9 + 1)])
def test_a_prior_that_the_counts_deny_is_not_believed(prior):
    estimate = thbm.fit(HEPATITIS, thbm.Shrinkage(prior_population=prior, draws=4096), rng=1)
    assert estimate.status == "not_converged"
    assert "too few effective draws" in estimate.notes[0]
    assert "outside the 99% interval" in estimate.cautions[0]
    assert str(thbm.Estimate.from_dict(estimate.to_dict())) == str(estimate)


def test_the_strata_follow_the_prior_on_their_total():
    alone = thbm.fit_strata(STRATA, thbm.Joint(draws=8192), rng=1)
    strata = thbm.fit_strata(STRATA, thbm.Joint(draws=8192, prior_population=(800, 850)), rng=1)
    own = weights(alone.total.draws["population"], 800, 850)
    for key, estimate in strata.items():
        expected = np.average(alone[key].draws["population"], weights=own)
        assert estimate.draws["population"].mean() == pytest.approx(expected, rel=0.02)
    assert strata.total.status == "ok"
    assert f"Without it the estimate is {people(alone.total.population)}" in strata.total.notes[0]


def test_separate_strata_and_validation_refuse_it():
    method = thbm.Ensemble(prior_population=(800, 900))
    with pytest.raises(thbm.InputError, match='use method="joint"'):
        thbm.fit_strata(STRATA, method)
    with pytest.raises(thbm.InputError, match="prior_population cannot be checked"):
        thbm.validate(thbm.datasets.load("kosovo"), [method])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("900,600", "has a median of 900, so its 90% point must be above that; not 600"),
        ("100,200", "has a median of 100, below the 271 people observed"),
        ("600", "must be two numbers"),
        ("600,900 --max-population 500", "has a median of 600, which is above --max-population"),
    ],
)
def test_an_impossible_prior_is_refused(flags, message, run_command):
    status, _, error = run_command("fit", "hepatitis_a", "--prior-population", *flags.split())
    assert status == 2
    assert f"--prior-population {message}" in error


def test_the_command_stores_it_and_the_report_describes_it(run_command, tmp_path):
    flags = "hepatitis_a", "--method", "shrinkage", "--prior-population", "600,900", "--seed", 1
    stored = json.loads(run_command("fit", *flags, "--json", "--no-draws")[1])
    assert thbm.Estimate.from_dict(stored).options["prior_population"] == (600, 900)
    run_command("report", *flags, "--bootstrap", 0, "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "log-normal prior with a median of 600 and a 90% point of 900" in page
    assert "No prior on the total" in page


def test_a_pool_shows_what_the_prior_did_to_one_and_the_same_replicate():
    table = thbm.datasets.load("hepatitis_a")
    method = thbm.Shrinkage(prior_population=(600, 900), draws=4096)
    fits = [thbm.fit(each, method, rng=1) for each in (table, table.relinked(missed=0.2))]
    assert f"and with it {people(fits[0].population)}." in " ".join(thbm.pool(fits).notes)
