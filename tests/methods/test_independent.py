"""Lists that are independent by design. The reference figures are a NumPy prototype's."""

import json

import numpy as np
import pytest
from scipy.stats import chi2_contingency

import thbm

THREE_SAMPLES = thbm.Table.from_counts([270, 630, 630, 630, 1470, 1470, 1470])
HEPATITIS = thbm.datasets.load("hepatitis_a")
NAMED = thbm.Table.from_counts(HEPATITIS.counts, ["survey", "clinic", "police"])
SURVEY = thbm.Ensemble(independent=["survey"], draws=4096)


def figures(estimate):
    return estimate.interval[0], estimate.population, estimate.interval[1]


@pytest.mark.parametrize("kind", [thbm.Shrinkage, thbm.Ensemble, thbm.Joint])
@pytest.mark.parametrize(
    ("table", "independent", "expected"),
    [
        (THREE_SAMPLES, [1, 2, 3], (9759, 9998, 10251)),
        (HEPATITIS, [1], (365, 413, 482)),
        (thbm.Table.from_counts([20, 37, 32]), [2], (117, 147, 204)),
    ],
)
def test_it_matches_the_prototype(kind, table, independent, expected):
    estimate = thbm.fit(table, kind(independent=independent), rng=1)
    assert figures(estimate) == pytest.approx(expected, rel=0.015)
    assert (estimate.status, len(estimate.cautions)) == ("ok", table is HEPATITIS)
    assert list(estimate.parts) == ([] if kind is thbm.Shrinkage else ["shrinkage"])


def test_a_survey_beside_two_dependent_lists_covers_the_truth():
    others = np.array([[0.55, 0.1], [0.15, 0.2]])
    chances = [(0.2 if c[0] == "1" else 0.8) * others[int(c[1]), int(c[2])] for c in thbm.cells(3)]
    tables = np.random.default_rng(1).multinomial(5000, [*chances, 0.44], 300)[:, :-1]
    batch = thbm.fit_many(tables, thbm.Ensemble(independent=[1], draws=4096), level=0.95, rng=1)
    assert np.mean((batch.low <= 5000) & (batch.high >= 5000)) == pytest.approx(0.95, abs=0.03)


def test_the_claim_follows_its_list_through_any_order():
    estimate = thbm.fit(NAMED, SURVEY, rng=1)
    moved = NAMED.reorder(["police", "clinic", "survey"])
    by_position = thbm.fit(moved, thbm.Ensemble(independent=[3], draws=4096), rng=1)
    assert (figures(by_position), by_position.options) == (figures(estimate), estimate.options)
    assert by_position.parameters["b_1_2"] == estimate.parameters["b_2_3"]
    assert "b_1_3" not in by_position.parameters
    orders = thbm.sensitivity(NAMED, thbm.Ensemble(independent=[1], draws=4096), starts=[], rng=1)
    assert {each.population for each in orders.by_order.values()} == {estimate.population}


def test_an_empty_list_takes_no_claim_from_another():
    counts = {f"0{cell}": count for cell, count in zip(NAMED.cells, NAMED.counts, strict=True)}
    table = thbm.Table.from_counts(counts, ["empty", *NAMED.lists])
    assert figures(thbm.fit(table, SURVEY, rng=1)) == figures(thbm.fit(NAMED, SURVEY, rng=1))
    estimate = thbm.fit(table, thbm.Ensemble(independent=["empty"]), rng=1)
    assert figures(estimate) == figures(thbm.fit(NAMED, "ensemble", rng=1))
    assert "so none was taken to be" in estimate.notes[0]


def test_counts_that_contradict_the_claim_get_a_caution():
    table = thbm.Table.from_counts([60, 20, 20, 40, 100, 80, 80], NAMED.lists)
    statistic = chi2_contingency([[60, 20, 20], [40, 80, 80]]).statistic
    (caution,) = thbm.fit(table, SURVEY, rng=1).cautions
    assert "that survey is independent" in caution
    assert f"chi-squared {statistic:.1f} on 2 degrees" in caution


def test_a_survey_that_meets_nobody_sets_no_limit():
    table = thbm.Table.from_counts([0, 0, 0, 30, 20, 40, 50], NAMED.lists)
    estimate = thbm.fit(table, SURVEY)
    assert (estimate.status, estimate.population) == ("unbounded", np.inf)
    assert "Nobody on survey is on another list" in estimate.notes[1]
    assert thbm.fit_many([table.counts], thbm.Shrinkage(independent=[1])).status == "unbounded"
    strata = thbm.fit_strata({"a": table, "b": table}, thbm.Joint(independent=[1]))
    assert strata.total.status == "unbounded"
    only_the_survey = thbm.Table.from_counts({"100": 20}, NAMED.lists)
    assert thbm.fit(only_the_survey, SURVEY).status == "not_identifiable"


def test_a_bound_cuts_the_posterior_off():
    free = thbm.fit(NAMED, thbm.Ensemble(independent=[1]), rng=1).draws["population"]
    bounded = thbm.fit(NAMED, thbm.Ensemble(independent=[1], max_population=400), rng=2)
    expected = np.quantile(free[free <= 400], [0.025, 0.5, 0.975])
    assert figures(bounded) == pytest.approx(expected, abs=1.5)
    assert (bounded.status, len(bounded.draws["population"])) == ("ok", 16_384)


@pytest.mark.parametrize("bound", [280, 345])
def test_a_bound_that_the_counts_deny_is_named(bound):
    method = thbm.Ensemble(independent=[1], max_population=bound, draws=4096)
    estimate = thbm.fit(NAMED, method, rng=1, checks=True)
    assert estimate.status == "not_converged"
    assert f"within the bound of {bound}" in estimate.notes[1]


@pytest.mark.parametrize("independent", [["survey"], ["survey", 1]])
def test_strata_may_be_sampled_at_different_rates(independent):
    tables = {
        "a": thbm.Table.from_counts([100, 100, 400, 400, 400, 400, 1600], ["b", "survey", "c"]),
        "b": thbm.Table.from_counts([250, 250, 250, 1000, 250, 1000, 1000], ["b", "survey", "c"]),
    }
    method = thbm.Joint(independent=independent, draws=4096)
    strata = thbm.fit_strata(tables, method, rng=1)
    assert [each.population for each in strata.values()] == pytest.approx([5000, 5000], rel=0.02)
    assert figures(strata.total) == pytest.approx([10_000] * 3, rel=0.05)
    assert (strata.total.status, strata.total.cautions) == ("ok", ())
    assert ("tau_pair" in strata.total.parameters) == (len(independent) == 1)


@pytest.mark.parametrize(
    ("independent", "message"),
    [
        (["census"], "names the list 'census', but there are 'survey', 'clinic' and 'police'"),
        ([4], "names the list 4"),
        ([0], "must be from 1 to 12"),
        (None, "must be some lists"),
    ],
)
def test_an_unknown_list_is_refused(independent, message):
    with pytest.raises(thbm.InputError, match=f"independent {message}"):
        thbm.fit(NAMED, thbm.Ensemble(independent=independent))


def test_an_array_has_no_names():
    with pytest.raises(thbm.InputError, match="1 to 3, without names"):
        thbm.fit_many([NAMED.counts], SURVEY)


def test_the_flag_adds_up_and_is_stored(run_command):
    first, second, _ = HEPATITIS.lists
    flags = "--independent", first.lower(), "--independent", 2, "--method", "shrinkage", "--json"
    estimate = thbm.Estimate.from_dict(json.loads(run_command("fit", "hepatitis_a", *flags)[1]))
    assert estimate.options["independent"] == tuple(sorted([first, second]))


def test_the_report_says_what_was_claimed(tmp_path):
    thbm.report(NAMED, tmp_path / "report.html", SURVEY, bootstrap=0, rng=1)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "By design, survey was taken to be independent of all the other lists" in page
    assert "two models" not in page


def test_an_odds_ratio_beside_a_large_survey_has_woolfs_error():
    """The survey holds half of everybody, so it shows how many are on neither other list."""
    table = thbm.Table.from_counts([2000, 1000, 1000, 2000, 4000, 1000, 1000])
    found = thbm.fit(table, thbm.Shrinkage(independent=[1]), rng=1).parameters
    # Woolf's sum over the three cells that are seen, and the unseen count's own error.
    variance = 1 / 4000 + 2 / 2000 + (1 / 4000 + 1 / 8000)
    assert [found["b_2_3"], found["sd_2_3"] ** 2] == pytest.approx([np.log(8), variance], rel=0.05)


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (THREE_SAMPLES.counts, "disagree widely"),
        ([0, 0, 600, 600, 1400, 1400, 1800], "fitted as one"),
    ],
)
def test_a_design_silences_the_cautions_that_it_answers(counts, words):
    table = thbm.Table.from_counts(counts)
    usual, designed = (
        thbm.fit(table, thbm.Ensemble(independent=lists, draws=4096), rng=1, checks=True)
        for lists in ([], [3])
    )
    assert words in " ".join(usual.cautions)
    assert words not in " ".join(designed.cautions)
    assert designed.population == pytest.approx(10_000, rel=0.01)


def test_strata_fitted_together_store_the_lists_by_name():
    strata = thbm.fit_strata({"a": NAMED, "b": NAMED}, thbm.Joint(independent=[1], draws=4096))
    assert {each.options["independent"] for each in (strata.total, strata["a"])} == {("survey",)}
