"""Completeness and the undercount, with the limits that follow from those of the population."""

import math

import pytest

import thbm

HEPATITIS = thbm.datasets.load("hepatitis_a")
WITHOUT_E = thbm.Table.from_counts([0, 19, 0, 0, 20, 30, 0], HEPATITIS.lists)


@pytest.mark.parametrize("method", ["im", "shrinkage"])
def test_the_limits_are_those_of_the_population(method):
    estimate = thbm.fit(HEPATITIS, method, rng=1)
    low, high = estimate.interval
    assert estimate.completeness_intervals["Q"] == (122 / high, 122 / low)
    assert estimate.undercount_interval == (1 - 271 / low, 1 - 271 / high)
    assert f"Q {122 / estimate.population:.1%} ({12200 / high:.1f} to" in str(estimate)
    row = estimate.to_frame().iloc[0]
    assert (row["completeness_low"], row["completeness_high:Q"]) == (271 / high, 122 / low)
    assert estimate.to_dict()["undercount_interval"] == [1 - 271 / low, 1 - 271 / high]


def test_without_an_interval_there_are_no_limits():
    estimate = thbm.fit(HEPATITIS, "im", bootstrap=0)
    assert estimate.completeness_intervals == dict.fromkeys("PQE")
    assert estimate.undercount_interval is None


def test_a_list_that_did_not_operate_in_a_stratum_has_no_share():
    strata = thbm.fit_strata({"a": HEPATITIS, "b": WITHOUT_E}, thbm.Joint(draws=4096), rng=1)
    assert str(strata).partition("Completeness")[2].count("did not operate") == 1
    assert "E did not operate" in str(strata["b"])
    frame = strata.to_frame().set_index("stratum")
    assert math.isnan(frame["completeness:E"]["b"])
    assert frame["completeness_low:E"]["a"] == 126 / strata["a"].interval[1]
