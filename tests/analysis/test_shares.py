"""Shares, ratios of people, chances and prevalence, for strata that are fitted separately."""

import csv
import io
import json
import pickle

import numpy as np
import pytest

import thbm
from tests.reference import TABLES, scaled

HEPATITIS, WTC = TABLES["hepatitis_a"], TABLES["wtc"]
CROSSED = {
    ("f", "a"): HEPATITIS,
    ("f", "b"): scaled(HEPATITIS, 2),
    ("f", "c"): TABLES["als_deployed"],
    ("m", "a"): HEPATITIS,
    ("m", "b"): scaled(HEPATITIS, 3),
}


@pytest.fixture(scope="module")
def strata():
    return thbm.fit_strata(CROSSED, "ensemble", ratio=("b", "a"), rng=1)


def reopened(result, **options):
    return thbm.Strata.from_dict(json.loads(result.to_json(**options)))


def sizes(strata):
    return {key: each.draws["population"] for key, each in strata.items()}


@pytest.mark.parametrize("column", [None, 0, 1])
def test_shares_come_from_independent_draws_and_not_from_the_totals(column, strata):
    own = strata if column is None else strata.subtotal(column)
    draws = sizes(own)
    for key, estimate in own.items():
        value, limits = own.share(key)
        assert value == pytest.approx(estimate.population / strata.total.population)
        expected = np.quantile(draws[key] / sum(draws.values()), [0.025, 0.975])
        assert limits == pytest.approx(expected, rel=0.005)
        assert 0 < limits[0] < value < limits[1] < 1


def test_without_people_at_risk_a_ratio_is_of_people(strata):
    by_sex = strata.subtotal(0)
    f, m = sizes(by_sex).values()
    value, limits = by_sex.ratio("f", "m")
    assert value == by_sex["f"].population / by_sex["m"].population
    assert limits == pytest.approx(np.quantile(f / m, [0.025, 0.975]), rel=0.005)
    assert by_sex.chance_greater("f", "m") == pytest.approx(np.mean(f > m) + np.mean(f == m) / 2)
    assert by_sex.chance_greater("f", "f") == 0.5
    assert strata.chance_greater("f/a", "m/a") == pytest.approx(0.5, abs=0.02)
    assert f"Ratio of people, f over m: {value:.3f} (" in str(strata)
    assert "Ratio of people, b over a" in str(strata)


def test_with_people_at_risk_a_chance_is_of_rates():
    tables, at_risk = {"a": WTC, "b": HEPATITIS}, {"a": 10**8, "b": 10**4}
    of_people, of_rates = (
        thbm.fit_strata(tables, "shrinkage", at_risk=each, rng=1) for each in (None, at_risk)
    )
    assert of_people.chance_greater("a", "b") > 0.99
    assert of_rates.chance_greater("a", "b") == 0
    assert of_rates.share("a") == of_people.share("a")


def test_without_draws_the_intervals_agree_with_the_refits():
    tables = {"a": WTC, "b": thbm.Table.from_counts(np.add(WTC.counts, 12)), "c": HEPATITIS}
    strata = thbm.fit_strata(tables, "im", bootstrap=4000, rng=1)
    refits = {key: each.replicates for key, each in strata.items()}
    for key in tables:
        expected = np.quantile(refits[key] / sum(refits.values()), [0.025, 0.975])
        assert strata.share(key).interval == pytest.approx(expected, abs=0.15 * np.ptp(expected))
    chance = strata.chance_greater("a", "b")
    assert chance == pytest.approx(np.mean(refits["a"] > refits["b"]), abs=0.03)
    assert chance + strata.chance_greater("b", "a") == pytest.approx(1)
    bare = thbm.fit_strata(tables, "im", bootstrap=0)
    assert bare.share("a") == (strata.share("a").value, None)


def test_every_format_has_every_share(strata):
    value, (low, high) = strata.subtotal(0).share("m")
    words = f"{value:.1%} ({100 * low:.1f} to {100 * high:.1f})"
    assert words in str(strata)
    assert words in strata.to_markdown()
    assert strata.to_dict(draws=False)["subtotals"]["column 0"]["shares"]["m"] == {
        "value": value,
        "interval": [low, high],
    }
    frame = strata.to_frame().set_index("stratum")[["share", "share_low", "share_high"]]
    assert frame.loc["m/(all)"].tolist() == [value, low, high]
    assert frame.loc["(total)"].tolist() == [1, 1, 1]
    assert frame["share"].sum() == pytest.approx(4)


def test_the_printed_figures_outlive_the_draws(strata):
    opened = reopened(strata, draws=False)
    assert (str(opened), opened.to_csv()) == (str(strata), strata.to_csv())
    assert str(pickle.loads(pickle.dumps(opened))) == str(strata)


def test_two_columns_with_the_same_values_are_told_apart():
    tables = {(first, second): HEPATITIS for first in ("no", "yes") for second in ("no", "yes")}
    assert "people, column 1 no over yes" in str(thbm.fit_strata(tables, "im", bootstrap=0))


def test_without_years_the_rate_is_a_prevalence():
    at_risk = dict.fromkeys(CROSSED, 20_000)
    strata = reopened(thbm.fit_strata(CROSSED, "im", at_risk=at_risk, per=1000, rng=1))
    assert strata.prevalence("f/a").value == pytest.approx(strata["f/a"].population / 20)
    assert strata.prevalence().interval == pytest.approx(np.divide(strata.total.interval, 100))
    by_sex = strata.subtotal(0)
    assert by_sex.prevalence("m").value == pytest.approx(by_sex["m"].population / 40)
    assert "Prevalence ratio, f over m" in str(strata)
    assert "Prevalence is per 1,000 people" in str(strata)
    *_, total = csv.DictReader(io.StringIO(strata.to_csv()))
    assert (float(total["prevalence"]), total["per"]) == (strata.prevalence().value, "1000")
    stored = strata.to_dict()
    assert (stored["incidence"], stored["person_years"]) == ({}, {})
    assert stored["total_prevalence"]["value"] == strata.prevalence().value


def test_an_incidence_takes_a_unit_and_is_no_prevalence():
    strata = thbm.fit_strata({"a": WTC}, "im", at_risk={"a": 10**5}, years=2, per=100, bootstrap=0)
    assert reopened(strata).incidence().value == pytest.approx(strata.total.population / 2000)
    with pytest.raises(thbm.InputError, match="not a prevalence"):
        strata.prevalence()


def test_the_command_gives_the_prevalence_of_one_table(run_command):
    out = run_command("fit", "wtc", "--method", "qsm", "--at-risk", 10**6, "--per", 1000)[1]
    assert "Prevalence\n11.9 (" in out
    assert "--per is the unit of a rate" in run_command("fit", "wtc", "--per", 1000)[2]
