"""The notes that a THBM estimate gets even without the checks."""

import pytest

import thbm
from tests.reference import ANY_TABLES, scaled
from thbm import Table
from thbm._methods.independence import independence

# Exactly what three independent lists expect when N is 10,000.
INDEPENDENT = Table.from_counts([270, 630, 630, 630, 1470, 1470, 1470])
REGIONAL = Table.from_counts([9, 21, 600, 600, 1400, 1400, 1800])


def fit(table, method):
    return thbm.fit(
        table, method, bootstrap=None if method == "posterior" else 0, rng=1, checks=False
    )


def notes(table, method):
    return " ".join(fit(table, method).notes)


@pytest.mark.parametrize("method", ["mcem", "mode", "posterior"])
def test_independent_lists_that_fit_and_give_far_less(method):
    assert "Independent lists fit this table too, and give only 10,000." in notes(
        INDEPENDENT, method
    )
    # They give far less here too, but do not fit.
    assert notes(ANY_TABLES["hepatitis_a"], method) == ""


def test_independent_lists_that_fit_and_agree():
    table = Table.from_counts([729, 81, 81, 81, 9, 9, 9])
    assert independence(table).deviance == pytest.approx(0, abs=1e-6)
    assert "Independent" not in notes(table, "mode")


@pytest.mark.parametrize("method", ["mcem", "mode", "posterior"])
def test_an_estimate_of_many_times_the_observed(method):
    estimate = fit(REGIONAL, method)
    assert f"is {estimate.population / 5830:,.0f} times the people observed" in estimate.notes[-1]
    assert "times the people" not in notes(INDEPENDENT, method)


TABLES = ANY_TABLES | {
    "huge": scaled(ANY_TABLES["wtc"], 10**8),
    "one link": Table.from_counts([0, 1, 0, 0, 10**6, 10**6, 10**6]),
    "one list has everyone": Table.from_counts([5, 3, 4, 0, 9, 0, 0]),
    "two lists have everyone": Table.from_counts([5, 3, 0, 0, 0, 0, 0]),
    "an empty list": Table.from_counts({"1100": 5, "1010": 4, "1000": 9, "0100": 7, "0010": 3}),
}


@pytest.mark.parametrize("name", TABLES)
def test_the_quick_fit_is_that_of_im(name):
    ours, theirs = independence(TABLES[name]), thbm.fit(TABLES[name], "im", bootstrap=0)
    expected = theirs.population, theirs.deviance, theirs.degrees_of_freedom
    assert ours == pytest.approx(expected, rel=1e-6, abs=1e-5)
