"""Lists that do not meet, huge counts and two lists, in the ensemble and in `shrinkage`."""

import itertools
import json

import numpy as np
import pytest
from scipy import stats

import thbm
from tests.oracles import ensemble as twin
from tests.random_tables import random_tables
from tests.reference import ANY_TABLES, scaled
from thbm import Ensemble, Shrinkage, Table
from thbm._methods import merging

REGIONAL = Table.from_counts([0, 0, 600, 600, 1400, 1400, 1800], ["north", "south", "national"])
THREE_REGIONS = [0, 0, 0, 0, 0, 0, 0, 40000, 0, 40000, 40000, 93333, 93333, 93333, 180000]
MIXING_REGIONS = [12000, 28000, 63000, 63000, 147000, 147000, 162000]
ONE_APART = [0, 10667, 0, 0, 16000, 16000, 13333]
UK = ANY_TABLES["uk_slavery"]
# From a NumPy prototype that shares no code with this package, and that uses Laplace's
# approximation for the log-linear half: the lists fitted, the weight, and the estimate between its
# 95% limits. An exact sampler should be within 5% of an estimate and 12% of a limit.
PROTOTYPE = {
    "two regions": (REGIONAL, 2, 1, [7080, 13_700, 57_100]),
    "two large regions": (scaled(REGIONAL, 100), 2, 0.01667, [709_000, 1_370_000, 5_760_000]),
    "three regions": (THREE_REGIONS, 2, 0.01667, [708_000, 1_370_000, 5_730_000]),
    "regions that mix": (MIXING_REGIONS, 3, 0.01205, [857_000, 1_210_000, 2_080_000]),
    "a list that meets none": (ONE_APART, 2, 0.18749, [69_100, 137_000, 576_000]),
    "hepatitis_a": (ANY_TABLES["hepatitis_a"], 3, 1, [457, 799, 2020]),
    "wtc": (ANY_TABLES["wtc"], 3, 0.74906, [10_800, 15_100, 56_100]),
    "kosovo": (ANY_TABLES["kosovo"], 4, 1, [8050, 12_400, 26_700]),
    "uk_slavery": (UK, 6, 1, [7140, 19_600, 44_800]),
    "uk_slavery times 1000": (scaled(UK, 1000), 4, 0.00826, [5_250_000, 12_900_000, 32_100_000]),
}
either_method = pytest.mark.parametrize("method", ["ensemble", "shrinkage"])


def fit(table, method="ensemble"):
    return thbm.fit(table, method, rng=1, checks=False)


def of_kind(kind, remarks):
    return [remark for remark in remarks if remark.kind == kind]


@pytest.mark.parametrize("name", PROTOTYPE)
def test_the_prototypes_figures(name):
    table, lists, weight, (low, middle, high) = PROTOTYPE[name]
    table = table if isinstance(table, Table) else Table.from_counts(table)
    estimate = fit(table)
    assert (estimate.status, estimate.parameters["lists_fitted"]) == ("ok", lists)
    assert estimate.parameters["count_weight"] == pytest.approx(weight, abs=1e-5)
    assert estimate.population == pytest.approx(middle, rel=0.05)
    assert estimate.interval == pytest.approx((low, high), rel=0.12)
    assert len(of_kind("merged", estimate.cautions)) == len(table.lists) - lists


@pytest.mark.parametrize("times", [1, 100, 10_000, 10**8])
def test_regional_lists_give_the_same_answer_at_any_size(times):
    estimate, truth = fit(scaled(REGIONAL, times)), 10_000 * times
    assert estimate.population / truth == pytest.approx(1.37, abs=0.03)
    assert estimate.interval[0] < truth < estimate.interval[1]


@either_method
def test_huge_counts_do_not_overwhelm_the_prior(method):
    small, huge, vast = (fit(scaled(UK, times), method) for times in (1, 1000, 10**6))
    assert small.interval[0] < huge.population / 1000 < small.interval[1]
    assert vast.population / 1000 == pytest.approx(huge.population, rel=0.05)
    assert not of_kind("extreme_dependence", huge.cautions)


def test_kosovos_interval_holds_the_memory_books_counts():
    """It has 8,430 Albanian victims in those months, and 10,021 in all."""
    estimate = fit(ANY_TABLES["kosovo"])
    assert estimate.interval[0] < 8430 < 10_021 < estimate.interval[1]
    assert estimate.parts["thbm"].interval[0] < 8430


@either_method
def test_the_result_keeps_the_table_and_names_the_merged_lists(method):
    estimate = fit(REGIONAL, method)
    (caution,) = estimate.cautions
    assert (caution.kind, caution.subject) == ("merged", "north and south")
    assert "they share 0, where chance would give 120" in caution
    assert "Failed matching looks the same" in caution
    assert estimate.table == REGIONAL
    assert estimate.completeness["north"] == pytest.approx(2000 / estimate.population)
    assert estimate.parameters["b_1_3"] == estimate.parameters["b_2_3"]
    assert "b_1_2" not in estimate.parameters
    by_hand = fit(REGIONAL.select(["north+south", "national"]), method)
    assert np.array_equal(estimate.draws["population"], by_hand.draws["population"])


def test_merged_lists_get_no_advice_to_merge_them():
    kinds = {
        method: {caution.kind for caution in thbm.fit(REGIONAL, method, rng=1).cautions}
        for method in ("ensemble", "im")
    }
    assert kinds["im"] >= {"avoidance", "different_people"}
    assert kinds["ensemble"] <= {"merged", "models_disagree"}


def test_each_merger_names_all_of_its_lists():
    first, second = of_kind("merged", fit(Table.from_counts(THREE_REGIONS)).cautions)
    pair = first.subject.replace(" and ", "+")
    assert pair in second.subject
    assert sorted(second.subject.replace(" and ", "+").split("+")) == ["L1", "L2", "L3"]


@pytest.mark.parametrize("counts", [THREE_REGIONS, ONE_APART])
def test_tied_pairs_are_merged_alike_in_any_order(counts):
    table = Table.from_counts(counts)
    orders = map(table.reorder, itertools.permutations(table.lists))
    found = {fit(each, Ensemble(draws=4096)).draws["population"].tobytes() for each in orders}
    assert len(found) == 1


@pytest.mark.parametrize("kind", [Ensemble, Shrinkage])
def test_a_design_is_neither_merged_nor_weighed(kind):
    estimate = fit(scaled(REGIONAL, 100), kind(independent=["national"]))
    assert (estimate.parameters["lists_fitted"], estimate.parameters["count_weight"]) == (3, 1)
    assert estimate.interval == pytest.approx((10**6, 10**6), rel=0.005)


def test_a_table_without_overlap_is_not_merged():
    table = Table.from_counts([0, 0, 0, 0, 9000, 8000, 7000])
    assert fit(table).status == "unbounded"
    bounded = fit(table, Ensemble(max_population=10**5))
    assert (bounded.status, bounded.parameters["lists_fitted"]) == ("ok", 3)


def test_a_small_list_keeps_its_evidence_beside_huge_ones():
    assert merging.weight_of_counts(np.array([100, 10**6, 100, 100, 10**6, 10**6, 100.0])) == 1
    assert merging.weight_of_counts(np.array([250, 10**6, 250, 250, 10**6, 10**6, 250.0])) == 0.5


@pytest.mark.parametrize("lists", [3, 4, 6])
def test_the_rules_agree_with_their_twin(lists):
    merged = weighed = 0
    for counts in random_tables("lopsided", 60, lists, lists):
        table = Table.from_counts(counts * (np.arange(len(counts)) >= len(counts) // 3))
        if 0 in table.list_totals.values():
            continue
        meetings = list(twin.meetings_of(*twin.people_of(table)).values())
        assert merging.count_meetings(np.array(table.counts)) == pytest.approx(
            np.array(meetings, float)
        )
        groups, weight = twin.merge_and_weigh(table)
        fitted = merging.merge_table(table)
        assert fitted.lists == tuple("+".join(f"L{at + 1}" for at in sorted(g)) for g in groups)
        assert fitted.counts == table.select(fitted.lists).counts
        assert merging.weight_of_counts(fitted.counts) == pytest.approx(weight)
        merged, weighed = merged + (len(groups) < lists), weighed + (weight < 1)
    assert min(merged, weighed) >= 5


@pytest.mark.parametrize("shared", [0, 1, 2, 5, 30, 10**4, 10**10])
def test_the_threshold_is_the_gamma_distributions(shared):
    edge = 4 * stats.gamma.ppf(0.95, shared + 1)
    assert merging.pair_to_merge(np.array([[shared, edge * 0.9999], [0, 0]])) is None
    assert merging.pair_to_merge(np.array([[0, 0], [shared, edge * 1.0001]])) == 1


def test_a_stack_is_merged_as_each_table_is():
    stack = random_tables("ordinary", 3, 0, 4)
    expected = [Table.from_counts(row).select(["L1", "L2+L4", "L3"]).counts for row in stack]
    assert np.array_equal(merging.merge_lists(stack.astype(float), 1, 3), expected)


@either_method
@pytest.mark.parametrize(
    ("table", "lists"),
    [
        (ANY_TABLES["two_lists"], ["L1", "L2"]),
        (Table.from_counts({"101": 40, "100": 110, "001": 60}), ["L1", "L3"]),
        (REGIONAL, ["north+south", "national"]),
    ],
)
def test_two_lists_assume_their_odds_ratio_and_give_chapmans_figure(method, table, lists):
    estimate = fit(table, method)
    chapman = thbm.fit(table.select(lists), "chapman", bootstrap=0).population
    (note,) = of_kind("assumed_dependence", estimate.notes)
    assert f"odds ratio of {' and '.join(lists)} is assumed" in note
    assert f"Chapman's estimate is {chapman:,.0f}." in note
    text = str(thbm.Estimate.from_dict(json.loads(estimate.to_json())))
    assert "assumed odds ratio of" in text
    assert "  odds ratio of" not in text


def test_an_odds_ratio_that_the_counts_show_is_not_called_assumed():
    three = ANY_TABLES["hepatitis_a"]
    for estimate in (fit(three), fit(three, Ensemble(independent=[1]))):
        assert "odds ratio" in str(estimate)
        assert "assumed" not in str(estimate)
    assert "assumed" not in str(fit(ANY_TABLES["two_lists"], Ensemble(independent=[1])))
