import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from thbm._kernels import kernels
from thbm._methods.joint.chains import runs_over_spreads
from thbm._methods.rounds import Diagnosis, run_until_converged, why_not_converged

MOST_R_HAT = 1.05
NOISE = np.random.default_rng(0).normal(size=(1, 400, 16))
SLOW = lfilter([1], [1, -0.9], NOISE, axis=1)
CHAINS = {
    "independent": NOISE,
    "slow": SLOW,
    "heavy tails": np.exp(3 * SLOW),
    "ties": SLOW.round(),
    "a wide range": np.sign(SLOW) * np.exp(20 * abs(SLOW)),
    "an odd length": SLOW[:, :333],
    "one chain elsewhere": NOISE + 3 * (np.arange(16) == 0),
    "two chains wider": NOISE * np.where(np.arange(16) < 2, 20, 1),
    "drifting": NOISE + np.linspace(0, 3, 400)[:, None],
}


def diagnose(draws):
    return Diagnosis.of(draws)[:2]


def quick_efficiency(draws):
    return kernels().diagnose(draws, 0, many_chains=True)["effective_size"] / draws.size


def r_hat(draws):
    return diagnose(draws)[1]


@pytest.mark.parametrize("name", CHAINS)
def test_agreement_with_arviz(name):
    draws = CHAINS[name]
    size, split = diagnose(draws)
    assert split == pytest.approx(array_stats.rhat(draws[0].T, method="rank"), rel=1e-9)
    # ArviZ ends the sum of correlations a little differently, and lets it fall below 1.
    theirs = min(array_stats.ess(draws[0].T, method="bulk"), draws.size)
    assert size == pytest.approx(theirs, rel=0.03)


@pytest.mark.parametrize("name", ["one chain elsewhere", "two chains wider", "drifting"])
def test_chains_that_disagree_fail(name):
    assert r_hat(CHAINS[name]) > MOST_R_HAT > r_hat(NOISE)


def test_chains_that_never_move_fail():
    assert r_hat(np.ones_like(NOISE)) > MOST_R_HAT
    assert r_hat(np.ones_like(NOISE) * np.arange(16)) > MOST_R_HAT


def test_the_quick_check_notices_stuck_and_drifting_chains():
    noise = np.random.default_rng(0).normal(size=(1, 64, 128))
    assert quick_efficiency(noise) > 0.7
    assert quick_efficiency(noise + 10 * (np.arange(128) < 2)) < 0.1
    assert quick_efficiency(noise + np.linspace(0, 1, 64)[:, None]) < 0.1
    assert quick_efficiency(np.ones_like(noise)) < 0.1


def test_short_chains_pass_unless_they_remember_their_start():
    short = lfilter([1], [1, -0.4], np.random.default_rng(0).normal(size=(1, 60, 128)), axis=1)
    assert 1.01 < r_hat(short) < MOST_R_HAT < r_hat(short + (np.arange(128) < 32))


@pytest.mark.parametrize(("divergent", "status"), [(0.02, "ok"), (0.3, "not_converged")])
def test_a_run_with_many_divergences_is_not_ok(divergent, status):
    found = run_until_converged(lambda _: 8, lambda _: Diagnosis.of(NOISE, divergent=divergent))
    sample = found.sample({"population": NOISE.ravel()})
    assert sample.status == status
    assert ("30.0% diverged" in why_not_converged(sample)) == (status != "ok")


class TwoSpreads:
    """A sampler whose first chain has the second spread for so many draws."""

    def __init__(self, visit):
        self.visit, self.runs = visit, 0

    def warm_up(self, *_):
        pass

    scale_steps = warm_up

    def run(self, thinning, draws, twice):
        self.runs += 1
        draws[:] = np.random.default_rng(0).normal(size=draws.shape)
        draws[1] = 0
        draws[1, : self.visit, 0] = 1
        return 0.0


@pytest.mark.parametrize(("visit", "passes"), [(0, True), (20, True), (64, False), (128, False)])
def test_a_stray_visit_to_a_spread_is_no_stuck_chain(visit, passes):
    sampler = TwoSpreads(visit)
    found = next(runs_over_spreads(sampler, np.empty((3, 128, 32)), max_thinning=2))
    assert (found.converged, sampler.runs) == (passes, 1 if passes else 2)
