"""Summaries, cautions, sensitivity, strata and commands, for other than three lists."""

import json

import pytest

import thbm
from tests.reference import ANY_TABLES
from thbm import Table

KOSOVO, UK = ANY_TABLES["kosovo"], ANY_TABLES["uk_slavery"]


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("method", ["mode", "mcem", "posterior"])
def test_the_summary_tests_the_fit(method):
    estimate = thbm.fit(KOSOVO, method, bootstrap=0, rng=1)
    assert (round(estimate.deviance), estimate.degrees_of_freedom) == (109, 3)
    assert "the model is rejected (p < 0.001)" in words(estimate)
    assert "many cells are empty" not in words(estimate)


def test_the_summary_names_the_strongest_dependences_first():
    alpha = [0.0] * 16
    alpha[7], alpha[2] = 0.3, 0.1  # the pairs 2 and 5, and 1 and 4
    own = thbm.Scenario("own", alpha=alpha, capture=[0.3] * 6)
    table = Table.from_counts(
        thbm.simulate(own, population=10**5, tables=1, rng=1)[0], list("abcdef")
    )
    estimate = thbm.fit(table, "mode", bootstrap=0)
    assert estimate.parameters["alpha_2_5"] == pytest.approx(0.3, abs=0.01)
    lines = str(estimate).split("depend on each other\n")[1].splitlines()
    assert lines[1].endswith("are on e exactly when on b")
    assert lines[2].endswith("are on d exactly when on a")
    assert lines[6].endswith("are in the 11 weaker dependences")
    assert "the model is not rejected" in words(estimate)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("kosovo", ["fits this table badly (its deviance is 108.9 on 3"]),
        ("uk_slavery", ["disagree widely, from 10,569 (log-linear, all two-way terms)"]),
        ("two_lists", ["Two lists cannot show"]),
        (
            "new_orleans_trafficking",
            [
                "from 997 (independent lists) to 2,660 (quasi-symmetry)",
                "only 13 people are on more",
            ],
        ),
    ],
)
def test_cautions(name, expected):
    cautions = thbm.fit(ANY_TABLES[name], "mode", bootstrap=0, checks=True).cautions
    assert len(cautions) == len(expected)
    assert all(part in caution for part, caution in zip(expected, cautions, strict=True))


@pytest.mark.parametrize(("name", "orders"), [("two_lists", 2), ("kosovo", 8), ("golf_tees", 16)])
def test_sensitivity_puts_each_list_first_without_trying_every_order(name, orders):
    table = ANY_TABLES[name]
    result = thbm.sensitivity(table, rng=1)
    assert (len(result.by_order), result.by_start) == (orders, {})
    assert next(iter(result.by_order)) == table.lists
    assert {order[0] for order in result.by_order} == set(table.lists)
    assert str(thbm.Sensitivity.from_dict(result.to_dict())) == str(result)
    with pytest.raises(thbm.InputError, match="needs three lists"):
        thbm.sensitivity(table, starts=[10**6])


def test_sensitivity_of_a_table_without_an_estimate():
    result = thbm.sensitivity(Table.from_counts({"1000": 3, "0100": 4}))
    assert "nan" not in str(result)
    assert str(thbm.Sensitivity.from_dict(result.to_dict())) == str(result)


@pytest.mark.parametrize("method", ["mode", "posterior"])
def test_strata_may_differ_in_the_lists_that_operated(method):
    fewer = {f"{cell}0": n for cell, n in zip(thbm.cells(3), ANY_TABLES["wtc"].counts, strict=True)}
    tables = {"all": KOSOVO, "fewer": Table.from_counts(fewer, KOSOVO.lists)}
    strata = thbm.fit_strata(tables, method, bootstrap=30, rng=1)
    assert (strata.total.status, strata.total.observed) == ("ok", 4400 + 8965)
    assert strata.total.interval[0] < strata.total.population < strata.total.interval[1]
    assert "fewer: Nobody is on HRW" in words(strata)
    assert thbm.Strata.from_dict(strata.to_dict()).to_json() == strata.to_json()


def test_compare_runs_every_method_that_applies(run_command):
    status, out, _ = run_command("compare", "kosovo", "--bootstrap", 20, "--json", "--no-draws")
    comparison = thbm.Comparison.from_dict(json.loads(out))
    assert (status, comparison.table) == (0, KOSOVO)
    assert list(comparison)[:3] == ["mcem", "mode", "posterior"]
    assert {estimate.status for estimate in comparison.values()} == {"ok"}
