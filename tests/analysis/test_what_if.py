"""Given totals and wrong links. The figures for hepatitis_a are a NumPy prototype's."""

import csv
import io
import json
import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import thbm
from thbm._data.relinking import exact_overlaps

HEPATITIS = thbm.datasets.load("hepatitis_a")
NESTED = thbm.Table.from_counts([400, 0, 300])


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ({"missed": 0.05}, [30.239, 21.34, 17.129, 18.182, 66.292, 52.239, 60.45]),
        ({"false": 0.05}, [25.926, 20.624, 16.824, 17.774, 71.626, 57.676, 65.476]),
    ],
)
def test_relinking_matches_the_prototype(rates, expected):
    large = thbm.Table.from_counts([10_000 * count for count in HEPATITIS.counts]).relinked(**rates)
    assert [count / 10_000 for count in large.counts] == pytest.approx(expected, abs=1e-3)
    assert HEPATITIS.relinked(**rates).counts == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("name", ["golf_tees", "uk_slavery", "new_orleans_trafficking"])
@pytest.mark.parametrize(("missed", "false"), [(0.05, 0), (0, 0.05), (0.05, 0.01)])
def test_a_sparse_table_keeps_the_right_number_of_people(name, missed, false):
    table = thbm.datasets.load(name)
    exact = zip(table.cells, exact_overlaps(table.counts, missed, false), strict=True)
    links = sum((cell.count("1") - 1) * count for cell, count in exact)
    relinked = table.relinked(missed=missed, false=false)
    assert relinked.observed == pytest.approx(sum(table.list_totals.values()) - links, abs=1)
    assert relinked.list_totals == table.list_totals


@given(st.lists(st.integers(0, 9), min_size=15, max_size=15).filter(any), st.floats(0, 0.99))
def test_false_links_can_always_be_undone_and_cancel_missed_ones(counts, rate):
    table = thbm.Table.from_counts(counts)
    assert table.relinked(false=rate).list_totals == table.list_totals
    assert table.relinked(missed=rate, false=rate) == table


def test_missed_links_that_the_lists_cannot_hold_are_refused():
    with pytest.raises(thbm.InputError, match="more than this table can hold"):
        thbm.Table.from_counts([600, 30, 0, 0, 0, 0, 10]).relinked(missed=0.9)


@pytest.mark.parametrize("lists", [3, 4, 6])
def test_restoring_missed_links_never_adds_people(lists):
    rng, restored = np.random.default_rng(1), 0
    for _ in range(400):
        counts = rng.choice([0, 0, 0, 1, 3, 30, 600], 2**lists - 1)
        counts[-lists:] += rng.choice([1, 30, 5000])
        table = thbm.Table.from_counts(counts)
        with suppress(thbm.InputError):
            assert table.relinked(missed=rng.uniform(0, 0.95)).observed <= table.observed
            restored += 1
    assert restored > 50


def test_a_given_total_matches_the_prototype():
    result = thbm.what_if(HEPATITIS, population=[545, 300], rng=1)
    _, row, _ = result.rows
    sizes = thbm.fit(HEPATITIS, thbm.Ensemble(draws=200_000), rng=2).draws["population"]
    assert row["chance_at_most"] == pytest.approx((sizes <= 545).mean(), abs=0.01)
    ratios = [row[f"odds_ratio:{pair}"] for pair in ("P:Q", "P:E", "Q:E")]
    assert ratios == pytest.approx([2.6303, 2.0309, 2.5951], abs=1e-4)
    assert row["completeness:P"] == 135 / 545
    text = " ".join(str(result).split())
    assert "P and E must be at most 0.52, so they must avoid each other" in text
    assert b"thbm._" not in pickle.dumps(result)


def test_each_rate_is_a_fit_of_the_relinked_table():
    result = thbm.what_if(HEPATITIS, "im", missed=[0.05], false=0.1, population=300, rng=1)
    assert [row["scenario"] for row in result.rows] == ["as given", "population", "missed", "false"]
    for row in result.rows[2:]:
        fit = thbm.fit(HEPATITIS.relinked(**{row["scenario"]: row["value"]}), "im", rng=1)
        assert (row["population"], row["low"], row["high"]) == (fit.population, *fit.interval)
    assert result.rows[1]["chance_at_most"] is None
    assert "That total is below the interval" in " ".join(str(result).split())


def test_by_default_it_tries_the_rates_that_the_table_can_hold():
    rows = thbm.what_if(NESTED, "im", bootstrap=0).rows
    assert [(row["scenario"], row["value"]) for row in rows[1:]] == [
        ("false", 0.01),
        ("false", 0.05),
    ]


def test_a_table_without_an_estimate_still_says_what_a_total_would_mean():
    result = thbm.what_if(thbm.Table.from_counts([0, 50, 40]), population=200, missed=0.05)
    assert [row["completeness:L1"] for row in result.rows] == [None, 0.25, None]
    assert "there would be no estimate" in " ".join(str(result).split())
    assert thbm.plot.what_if(result, ax=Figure().add_subplot()).get_xlim()[1] > 200


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("hepatitis_a --population 200", "--population is 200, below the 271 people observed"),
        ("hepatitis_a --missed 0.7", "--missed 0.7 is more than this table can hold"),
        ("hepatitis_a --false 5", "--false must be from 0 to 0.99"),
        ("hepatitis_a --false 0.05 --max-population 275", "with --false 0.05, --max-population is"),
        ("hepatitis_a --population 1,000", "with no thousands separators; not '1,000'"),
        ("hepatitis_a --missed 3%", "--missed: takes plain numbers"),
        ("hepatitis_a --without X", "--without names the list 'X', but there are 'P', 'Q' and 'E'"),
        ("hepatitis_a --without P --method sc", "with --without P, sc needs three lists"),
        ("hepatitis_a --lists P,Q --without all", "only one list would be left"),
        ("hepatitis_a --odds-ratio 2", "--odds-ratio is for two lists, and the data have three"),
        ("hepatitis_a --lists P,Q --odds-ratio 0", "--odds-ratio must be from 0.001"),
        ("peru --by region --missed 0.99", "--missed 0.99 is more than this table can hold"),
    ],
)
def test_an_impossible_question_is_refused(flags, message, run_command):
    status, _, error = run_command("what-if", *flags.split())
    assert status == 2
    assert message in error


def test_the_command_gives_what_python_does(run_command, tmp_path):
    flags = "hepatitis_a --population 545 --missed 0.01,0.05 --draws 4096 --seed 1 --json"
    output = run_command("what-if", *flags.split(), "--plot", tmp_path / "links.svg")[1]
    method = thbm.Ensemble(draws=4096)
    expected = thbm.what_if(HEPATITIS, method, population=545, missed=[0.01, 0.05], rng=1)
    assert thbm.WhatIf.from_dict(json.loads(output)).rows == expected.rows
    assert (tmp_path / "links.svg").exists()


def test_it_gives_the_cautions_of_a_fit_once():
    method = thbm.Ensemble(draws=4096)
    regional = thbm.Table.from_counts([0, 0, 600, 600, 1400, 1400, 1800])
    result = thbm.what_if(regional, method, population=10_000, false=0.05, rng=1)
    assert result.estimate.cautions == thbm.fit(regional, method, rng=1, checks=True).cautions
    text = " ".join(str(result).split())
    assert text.count("- L1 and L2 were fitted as one") == 1


def test_an_empty_list_has_no_odds_ratios_and_every_bootstrap_its_warning():
    table = thbm.Table.from_counts([0, 20, 0, 0, 37, 32, 0])
    text = str(thbm.what_if(table, "im", population=120, interval="bca", bootstrap=200, rng=1))
    assert "and L3" not in text
    assert "sampling noise only" in text


def test_an_odds_ratio_just_under_one_is_not_called_avoidance():
    independent = thbm.Table.from_counts([270, 630, 630, 630, 1470, 1470, 1470])
    text = " ".join(str(thbm.what_if(independent, "im", population=9800, rng=1)).split())
    assert "must be at most 0.96." in text


def test_an_array_without_dimensions_is_one_number():
    given = thbm.what_if(HEPATITIS, "im", missed=np.array(0.05), population=np.array(400), rng=1)
    assert given.rows == thbm.what_if(HEPATITIS, "im", missed=0.05, population=400, rng=1).rows


def test_each_list_is_left_out_in_turn(run_command):
    kosovo = thbm.datasets.load("kosovo")
    result = thbm.what_if(kosovo, "llm", without="all", bootstrap=50, rng=1)
    for name, row in zip(kosovo.lists, result.rows[1:], strict=True):
        others = kosovo.select([other for other in kosovo.lists if other != name])
        fit = thbm.fit(others, "llm", bootstrap=50, rng=1)
        assert (row["scenario"], row["value"], row["observed"]) == ("without", name, fit.observed)
        assert (row["population"], row["low"], row["high"]) == (fit.population, *fit.interval)
    assert thbm.WhatIf.from_dict(json.loads(result.to_json())).rows == result.rows
    printed = run_command("what-if", "kosovo", "--method", "llm", "--without", "all", "--csv")[1]
    for row in list(csv.DictReader(io.StringIO(printed)))[1:]:
        blank = [name for name in kosovo.lists if not row[f"completeness:{name}"]]
        assert blank == [row["value"]]


def test_options_that_name_lists_follow_them_when_one_is_left_out():
    method = thbm.Shrinkage(independent=["E"], draws=4096)
    _, without_p, without_e = thbm.what_if(HEPATITIS, method, without=["p", "E"], rng=1).rows
    assert without_p["high"] == thbm.fit(HEPATITIS.select(["Q", "E"]), method, rng=1).interval[1]
    plain = thbm.fit(HEPATITIS.select(["P", "Q"]), thbm.Shrinkage(draws=4096), rng=1)
    assert without_e["high"] == plain.interval[1]


def test_a_given_odds_ratio_is_the_one_that_the_total_implies():
    table = thbm.Table.from_counts([50, 100, 150])
    result = thbm.what_if(table, "im", odds_ratio=[0.5, 1, 3], bootstrap=0)
    assert [row["odds_ratio:L1:L2"] for row in result.rows[1:]] == pytest.approx([0.5, 1, 3])
    assert result.rows[2]["population"] == 150 * 200 / 50
    assert "odds ratio 3 300 1,200" in " ".join(str(result).split())
    assert pickle.loads(pickle.dumps(result)).rows == result.rows


def test_the_interval_at_the_true_odds_ratio_covers_the_truth():
    # The chances of both lists, of each alone and of neither have an odds ratio of 3.
    tables = np.random.default_rng(1).multinomial(2000, [0.1, 0.1, 0.2, 0.6], 400)[:, :3]
    rows = [
        thbm.what_if(thbm.Table.from_counts(counts), "chapman", odds_ratio=3, bootstrap=0).rows[1]
        for counts in tables
    ]
    assert np.mean([row["low"] < 2000 < row["high"] for row in rows]) == pytest.approx(
        0.95, abs=0.03
    )


@pytest.mark.parametrize(
    ("counts", "status"), [([0, 50, 40], "not_identifiable"), ([400, 0, 300], "boundary")]
)
def test_an_odds_ratio_cannot_mend_an_empty_cell(counts, status):
    row = thbm.what_if(thbm.Table.from_counts(counts), "im", odds_ratio=2, bootstrap=0).rows[1]
    assert (row["status"], row["low"]) == (status, None)


def test_an_odds_ratio_holds_within_each_stratum():
    strata = {
        "a": thbm.Table.from_counts([50, 100, 150]),
        "b": thbm.Table.from_counts([10, 90, 10]),
    }
    row = thbm.what_if(strata, "im", odds_ratio=2, bootstrap=0).rows[1]
    assert row["population"] == 410 + 2 * (300 + 90)


def test_strata_are_fitted_together_by_default(run_command):
    strata = {
        "a": HEPATITIS,
        "b": thbm.Table.from_counts([9, 8, 7, 6, 30, 20, 25], HEPATITIS.lists),
    }
    strata["c"] = thbm.Table.from_counts({"100": 6}, HEPATITIS.lists)
    result = thbm.what_if(strata, without="P", population=1000, rng=1)
    total = thbm.fit_strata(strata, rng=1).total
    assert result.rows[0]["population"] == total.population
    assert result.rows[1]["chance_at_most"] == (total.draws["population"] <= 1000).mean()
    others = {key: strata[key].select(["Q", "E"]) for key in "ab"}
    assert result.rows[2]["population"] == thbm.fit_strata(others, rng=1).total.population
    assert "Nobody is on any list in 'c'" in " ".join(str(result).split())
    flags = "peru --by region --method im --bootstrap 0 --false 0.05"
    assert "5% false" in run_command("what-if", *flags.split())[1]


@pytest.mark.parametrize("kind", ["missed", "false"])
def test_small_strata_between_them_have_the_wrong_links_of_the_whole(kind):
    small = thbm.Table.from_counts([2, 3, 3, 3, 9, 9, 9])
    whole = thbm.Table.from_counts([100 * count for count in small.counts])
    assert small.relinked(**{kind: 0.01}) == small
    row = thbm.what_if(dict.fromkeys(range(100), small), "im", bootstrap=0, **{kind: 0.01}).rows[1]
    assert row["observed"] == pytest.approx(whole.relinked(**{kind: 0.01}).observed, abs=1)


@pytest.mark.parametrize("source", [["hepatitis_a"], ["peru", "--by", "perpetrator"]])
def test_the_commands_take_the_priors_on_dependence(source, run_command):
    def total(*flags):
        stored = json.loads(run_command("fit", *source, *flags, "--json", "--seed", 1)[1])
        return stored.get("total", stored)

    stronger = total("--pair-prior", "1.4,0.5", "--triple-prior=-0.1,0.3", "--unseen-sd", 0.2)
    options = [stronger["options"][name] for name in ("pair_prior", "triple_prior", "unseen_sd")]
    assert options == [[1.4, 0.5], [-0.1, 0.3], 0.2]
    assert stronger["population"] > total()["population"]
