"""The average over decomposable graphs, against dga and against a plain sum."""

import json
import math
import re

import numpy as np
import pytest
from scipy.stats import norm

import thbm
from tests.oracles.graphs import plain_sum, quantiles
from tests.random_tables import random_tables
from tests.reference import DGA, REAL_TABLES, TABLES, scaled
from thbm import Graphs, InputError, Table
from thbm._methods.graphs.chordal import decomposable_graphs

HEPATITIS, KOSOVO = TABLES["hepatitis_a"], REAL_TABLES["kosovo"]


@pytest.mark.parametrize("name", DGA)
def test_against_dga(name):
    table, peer = REAL_TABLES.get(name, HEPATITIS), DGA[name]
    estimate = thbm.fit(table, "graphs", rng=1)
    assert estimate.population == peer["median"]
    assert estimate.interval == (peer["low"], peer["high"])
    heaviest = {each.model: each.weight for each in estimate.models[:3]}
    assert heaviest == pytest.approx(peer["heaviest"], abs=1e-5)
    assert len(decomposable_graphs(len(table.lists))) == peer["graphs"]
    assert any("complete graph" in note for note in estimate.notes) == (name == "hepatitis_a")


def assert_as_the_plain_sum(table, most_unseen):
    estimate = thbm.fit(table, Graphs(max_population=table.observed + most_unseen), rng=1)
    chances = plain_sum(table, most_unseen)
    low, median, high = quantiles(table, chances)
    near = pytest.approx((median, low, high), abs=1e-3 * (high - low))
    assert (estimate.population, *estimate.interval) == near
    assert estimate.models[0].weight == pytest.approx(chances.sum(axis=1).max(), abs=1e-4)
    own = chances[[chances.sum(axis=1).argmax()]]
    low, median, high = quantiles(table, own / own.sum())
    assert estimate.models[0].population == pytest.approx(median, abs=1 + 0.01 * (high - low))
    return estimate


@pytest.mark.parametrize("kind", ["sparse", "ordinary"])
@pytest.mark.parametrize("lists", [3, 4])
def test_random_tables(lists, kind):
    for counts in random_tables(kind, 6, 1, lists):
        if all((table := Table.from_counts(counts)).list_totals.values()):
            assert_as_the_plain_sum(table, min(10 * table.observed, 5000))


@pytest.mark.parametrize("most_unseen", [0, 1, 2, 3, 40])
def test_a_tight_bound(most_unseen):
    estimate = assert_as_the_plain_sum(HEPATITIS, most_unseen)
    assert sum("stops at" in note for note in estimate.notes) == 1


@pytest.mark.parametrize("most_unseen", [60_000, 300_000])
def test_narrow_peaks_that_lie_far_apart(most_unseen):
    """Two graphs of nearly equal weight, and the lower bound cuts into one."""
    assert_as_the_plain_sum(scaled(Table.from_counts([1, 2, 3, 6, 6, 12, 18]), 1700), most_unseen)


def test_a_huge_table_has_the_normal_limits_of_independent_lists():
    table = Table.from_counts([10**10] * 31)
    estimate, limit = thbm.fit(table, "graphs"), thbm.fit(table, "im", bootstrap=0)
    error = math.sqrt(32e10 / (32 + 4 - 10))
    assert estimate.population == pytest.approx(limit.population, abs=0.05 * error)
    assert np.diff(estimate.interval) == pytest.approx(2 * 1.96 * error, rel=0.02)


def test_mass_at_the_default_cap_gets_a_note():
    estimate = thbm.fit(Table.from_counts([0, 1, 1, 1, 150, 160, 170]), "graphs")
    assert any(f"stops at {51 * 483:,}" in note for note in estimate.notes)


@pytest.mark.parametrize("prior", [(600, 900), (12_000, 12_010)])
def test_a_prior_on_the_population_is_exact_even_far_in_the_tail(prior):
    estimate = thbm.fit(HEPATITIS, Graphs(prior_population=prior))
    chances = plain_sum(HEPATITIS, 50 * 271)
    logs = np.log(271 + np.arange(chances.shape[1]))
    chances *= norm.pdf(logs, math.log(prior[0]), math.log(prior[1] / prior[0]) / norm.ppf(0.9))
    chances /= chances.sum()
    low, median, high = quantiles(HEPATITIS, chances)
    assert (estimate.population, estimate.interval) == (median, (low, high))
    assert estimate.models[0].weight == pytest.approx(chances.sum(axis=1).max(), abs=1e-4)
    assert thbm.fit_many([HEPATITIS.counts], Graphs(prior_population=prior)).population == median
    assert "Without it the estimate is 292 " in estimate.notes[-1]
    assert ("prior_conflict" in [each.kind for each in estimate.cautions]) == (prior[0] == 12_000)


def test_no_overlap_has_no_estimate():
    assert thbm.fit(Table.from_counts([0, 0, 0, 0, 9, 8, 7]), "graphs").status == "unbounded"


def test_lists_keep_their_numbers_beside_an_empty_one():
    counts = dict(zip(KOSOVO.cells, KOSOVO.counts, strict=True))
    table = Table.from_counts({f"{cell[0]}0{cell[1:]}": count for cell, count in counts.items()})
    estimate = thbm.fit(table, "graphs")
    assert (estimate.population, estimate.models[0].model) == (12595, "[134,145]")


def test_any_stretch_of_the_draws_is_a_fair_sample():
    sizes = thbm.fit(KOSOVO, "graphs", rng=1).draws["population"]
    assert np.median(sizes[:2000]) == pytest.approx(12595, rel=0.02)


def test_strata_and_pools():
    strata = thbm.fit_strata({"a": HEPATITIS, "b": HEPATITIS}, "graphs", rng=1)
    assert (strata.total.population, strata.total.interval) == (2 * 292, (2 * 271, 2 * 1268))
    pool = thbm.pool([thbm.fit(KOSOVO, "graphs", rng=seed) for seed in (1, 2)])
    assert pool.interval == pytest.approx((9827, 16544), rel=0.01)


@pytest.mark.parametrize("lists", [2, 6])
def test_it_needs_three_to_five_lists(lists):
    with pytest.raises(InputError, match="graphs needs three to five lists"):
        thbm.fit(Table.from_counts([5] * (2**lists - 1)), "graphs")


def test_the_command_and_the_summary(run_command):
    flags = ["--method", "graphs", "--max-population", 10**6, "--json", "--no-draws"]
    opened = thbm.Estimate.from_dict(json.loads(run_command("fit", "kosovo", *flags)[1]))
    assert re.search(r"\[123,134\] +[\d,]+ +98.6%", str(opened))
