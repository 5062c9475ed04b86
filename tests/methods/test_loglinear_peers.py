"""Log-linear fits on many lists, against Rcapture and SparseMSE."""

import math
import re
from itertools import compress

import numpy as np
import pytest

import thbm
from tests.loglinear_peers import PEERS, table_of
from tests.oracles.existence import status_by_linear_programme
from thbm import LogLinear
from thbm._data.table import table_from_counts
from thbm._methods.loglinear.designs import Design
from thbm._methods.loglinear.search import all_terms, every_model

FITS = [(name, fit) for name, peer in PEERS.items() for fit in peer["loglinear"]]
# SparseMSE rejects these for an infinite coefficient, which leaves the unseen finite all the same.
FINITE_INTERCEPT = [
    ("western_us_trafficking", "[135,2,4]"),
    ("new_orleans_trafficking", "[137,2,4,5,6,8]"),
]


def model_of(written):
    return LogLinear(terms=[term for term in written.strip("[]").split(",") if len(term) > 1])


def with_a(key):
    return pytest.mark.parametrize("name", [name for name in PEERS if PEERS[name].get(key)])


@pytest.mark.parametrize(("name", "peer"), FITS, ids=[f"{n} {fit['model']}" for n, fit in FITS])
def test_fits(name, peer):
    estimate = thbm.fit(table_of(name), model_of(peer["model"]), interval="profile")
    if peer["status"] not in ("exists", "extended"):
        assert (estimate.status == "ok") == ((name, peer["model"]) in FINITE_INTERCEPT)
        return
    assert estimate.status == "ok"
    assert estimate.population == pytest.approx(peer["N"], rel=1e-6)
    found = estimate.deviance, estimate.aic, estimate.bic
    assert found == pytest.approx((peer["deviance"], peer["AIC"], peer["BIC"]), rel=1e-6, abs=1e-6)
    assert estimate.degrees_of_freedom == peer["df"]
    for limit, key in zip(estimate.interval, ("profile_low", "profile_high"), strict=True):
        assert peer.get(key) is None or limit == pytest.approx(peer[key], rel=1e-3)


@pytest.mark.parametrize(("name", "model"), FINITE_INTERCEPT)
def test_an_infinite_coefficient_can_leave_an_estimate(name, model):
    table = table_of(name)
    on = np.array([list(map(int, cell)) for cell in table.cells])
    a, b, c = (on[:, int(digit) - 1] for digit in model[1:4])
    matrix = np.column_stack([np.ones(len(on)), on, a * b, a * c, b * c, a * b * c])
    assert status_by_linear_programme(matrix, np.array(table.counts) > 0) == "ok"


@with_a("qsm")
@pytest.mark.parametrize("method", ["qsm", "chao"])
def test_heterogeneity(name, method):
    estimate = thbm.fit(table_of(name), method, bootstrap=0)
    assert estimate.population == pytest.approx(PEERS[name][method], rel=1e-6)


@with_a("stepwise")
def test_stepwise(name):
    estimate = thbm.fit(table_of(name), LogLinear(select="stepwise"), bootstrap=0)
    peer = PEERS[name]["stepwise"]
    assert estimate.population == pytest.approx(peer["N"], rel=1e-6)
    added = re.findall(r"\b[1-9]{2}\b", estimate.notes[0])
    # The peer's terms leave out a pair that shares nobody, though its estimate allows for it.
    shared = [
        pair
        for pair in added
        if any(c[int(pair[0]) - 1] == c[int(pair[1]) - 1] == "1" for c in PEERS[name]["counts"])
    ]
    assert shared == peer["terms"]


@with_a("two_way_search")
@pytest.mark.parametrize("criterion", ["AIC", "BIC"])
def test_the_best_models(name, criterion):
    table, peers = table_of(name), PEERS[name]["two_way_search"][f"best_{criterion}"]
    estimate = thbm.fit(table, LogLinear(select=criterion.lower()), bootstrap=0)
    assert estimate.population == estimate.models[0].population
    for own, peer in zip(estimate.models[: len(peers)], peers, strict=True):
        assert own.model == model_of(peer["model"])._for_table(table.lists).name
        assert (own.population, own.score) == pytest.approx((peer["N"], peer[criterion]), rel=1e-6)


@pytest.mark.parametrize("method", [LogLinear(select="aic"), LogLinear(average=True)], ids=str)
def test_a_model_without_an_estimate_cannot_run_away_with_a_search(method):
    estimate = thbm.fit(table_of("artificial_3"), method, bootstrap=200, rng=1)
    assert estimate.population < 1000
    assert estimate.replicates[np.isfinite(estimate.replicates)].max() < 1e5
    assert any("scored better but gave no estimate" in note for note in estimate.notes)


@pytest.mark.parametrize(("lists", "count"), [(3, 8), (4, 113), (5, 6893)])
def test_the_number_of_hierarchical_models(lists, count):
    assert len(every_model(Design(lists, tuple(all_terms(lists, lists - 1))))) == count


@pytest.mark.parametrize("lists", [4, 5, 6])
def test_existence_on_sparse_tables(lists):
    rng, statuses = np.random.default_rng(lists), set()
    on = np.array([list(map(int, c)) for c in table_from_counts(np.ones(2**lists - 1)).cells])
    pairs = all_terms(lists, 2)
    for _ in range(25):
        terms = list(compress(pairs, rng.random(len(pairs)) < rng.uniform(0.3, 1.2)))
        matrix = np.column_stack([np.ones(len(on)), on, *(on[:, t].prod(axis=1) for t in terms)])
        rates = 20 * rng.uniform(0.02, 0.2, (10, 1)) ** (on.sum(axis=1) - 1.0)
        tables = rng.poisson(rates * (rng.random(rates.shape) < 0.85))
        tables[:, -lists:] += tables[:, -lists:].sum(axis=1, keepdims=True) == 0
        # A list with nobody on it is set aside before any model is fitted.
        tables = tables[(tables @ on).all(axis=1)]
        batch = thbm.fit_many(tables, LogLinear(terms=[np.add(term, 1) for term in terms]))
        assert batch.status.tolist() == [status_by_linear_programme(matrix, t > 0) for t in tables]
        assert all(map(math.isfinite, batch.population[batch.status == "ok"]))
        statuses |= set(batch.status)
    assert statuses == {"ok", "boundary", "unbounded", "not_identifiable"}
