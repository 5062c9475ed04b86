import numpy as np
import pytest
from scipy import stats

import thbm
from tests.oracles import scipy_mode
from tests.oracles.gibbs import run_gibbs
from tests.oracles.tempering import MULTIMODAL
from tests.plain import state_of
from tests.reference import REFERENCE, TABLES, tables_with
from thbm import Posterior
from thbm._data.table import table_from_counts

QUANTILES = "posterior_2.5_50_97.5"


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("name", tables_with(QUANTILES))
def test_reference_quantiles(name, seed):
    estimate = thbm.fit(TABLES[name], "posterior", rng=seed)
    low, median, high = REFERENCE[name][QUANTILES]
    assert (estimate.status, estimate.interval_kind) == ("ok", "posterior")
    assert estimate.effective_sample_size >= 2000
    assert estimate.interval[0] == pytest.approx(low, rel=0.03, abs=2)
    assert estimate.population == pytest.approx(median, rel=0.03, abs=2)
    assert estimate.interval[1] == pytest.approx(high, rel=0.12, abs=2)


@pytest.mark.parametrize("name", ["wtc", "hepatitis_a_times_100"])
def test_the_effective_sample_size_is_honest(name):
    fits = [thbm.fit(TABLES[name], "posterior", rng=seed) for seed in range(150)]
    logs = np.log([fit.draws["population"] - fit.observed for fit in fits])
    between_seeds = logs.var() / logs.mean(axis=1).var(ddof=1)
    assert between_seeds == pytest.approx(
        np.mean([f.effective_sample_size for f in fits]), rel=0.45
    )


def test_draws_agree_with_plain_gibbs():
    table, rng = TABLES["als_deployed"], np.random.default_rng(0)
    sizes = run_gibbs(table.counts, np.full((2000, 5), 0.2), np.full((2000, 3), 0.5), 600, rng)[-1]
    ours = thbm.fit(table, "posterior", rng=1).draws["population"][::4]
    assert stats.ks_2samp(ours, sizes, method="asymp").pvalue > 1e-3


@pytest.mark.parametrize(
    ("most", "share_prior", "capture_prior"),
    [(150, (1,) * 5, [(1, 1)] * 3), (5000, (3, 0.6, 1, 2, 1), [(2, 3), (1, 1), (4, 1.5)])],
)
def test_simulation_based_calibration(most, share_prior, capture_prior):
    """Where the truth is drawn from the prior, its rank among the posterior's draws is uniform."""
    rng, sizes = np.random.default_rng(1), np.arange(1, most + 1)
    method = Posterior(share_prior=share_prior, capture_prior=capture_prior, max_population=most)
    ranks = []
    while len(ranks) < 400:
        population = rng.choice(sizes, p=(1 / sizes) / (1 / sizes).sum())
        shares, caught = rng.dirichlet(share_prior), rng.beta(*np.transpose(capture_prior))
        counts = rng.multinomial(population, scipy_mode.cell_chances(shares, caught))[:7]
        # Leaving tables out by a rule on the table alone keeps the ranks uniform.
        if counts.any() and (fit := thbm.fit(table_from_counts(counts), method, rng=rng)).draws:
            assert fit.status == "ok"
            draws, truth = (
                np.array(list(fit.draws.values())),
                np.r_[population, shares, caught][:, None],
            )
            ranks.append(
                np.mean(draws < truth, axis=1) + rng.random() * np.mean(draws == truth, axis=1)
            )
    assert stats.kstest(ranks, "uniform").pvalue.min() > 1e-3


# From sequential Monte Carlo (python -m tests.oracles.tempering), with standard errors up to 0.006.
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("case", "weight"), list(zip(MULTIMODAL, [0.289, 0.059, 0.099, 0.324], strict=True))
)
def test_each_maximum_gets_its_weight(case, weight, seed):
    counts, divide = case
    estimate = thbm.fit(table_from_counts(counts), "posterior", rng=seed)
    assert estimate.status == "ok"
    assert np.mean(estimate.draws["population"] > divide) == pytest.approx(weight, abs=0.02)


@pytest.mark.parametrize("bound", [520, 600, 2000])
def test_a_bound_cuts_off_the_posterior(bound):
    free = thbm.fit(TABLES["hepatitis_a"], Posterior(draws=100_000), rng=1).draws["population"]
    estimate = thbm.fit(TABLES["hepatitis_a"], Posterior(max_population=bound), rng=1)
    assert stats.ks_2samp(estimate.draws["population"][::8], free[free <= bound][::4]).pvalue > 1e-3
    assert any("presses against" in note for note in estimate.notes) == (bound < 2000)


@pytest.mark.parametrize("bound", [8965, 9500])
def test_a_bound_far_below_the_estimate(bound):
    estimate = thbm.fit(TABLES["wtc"], Posterior(max_population=bound), rng=1)
    assert estimate.status == "ok"
    assert bound - 10 <= estimate.interval[0] <= estimate.draws["population"].max() == bound


def test_a_run_cut_short_says_so():
    estimate = thbm.fit(TABLES["two_maxima"], Posterior(max_thinning=1), rng=1)
    assert estimate.status == "not_converged"
    assert "max_thinning" in estimate.notes[0]


def test_json_keeps_the_draws_and_the_priors():
    estimate = thbm.fit(TABLES["als_deployed"], Posterior(capture_prior=[(1, 2)] * 3), rng=1)
    np.testing.assert_equal(
        state_of(thbm.Estimate.from_dict(estimate.to_dict())), state_of(estimate)
    )


@pytest.mark.parametrize(
    "options",
    [
        {"share_prior": (1, 1)},
        {"share_prior": (1, 1, 0, 1, 1)},
        {"capture_prior": 1},
        {"capture_prior": [(1, 1), (1,), (1, 1)]},
        {"max_population": 39},
        {"draws": 10},
        {"max_thinning": 0},
    ],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(thbm.InputError, match=next(iter(options))):
        thbm.fit(TABLES["als_deployed"], Posterior(**options))
