"""Crossed strata, their subtotals, and the people at risk in them."""

import io
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import thbm
from tests.samples import as_csv

KEYS = [("f", "0-14"), ("f", "15+"), ("m", "0-14"), ("m", "15+")]
COUNTS = thbm.simulate("P1", population=400, tables=4, rng=1)
ROWS = [["sex", "age", "pattern", "n"]] + [
    [sex, {"0-14": 7, "15+": 40}[age], cell, count]
    for (sex, age), counts in zip(KEYS, COUNTS, strict=True)
    for cell, count in zip(thbm.cells(3), counts, strict=True)
]
TABLES = thbm.read(io.StringIO(as_csv(ROWS)), by=["sex", "age"], bands={"age": [0, 15]})
AT_RISK = dict(zip(KEYS, [10_000, 20_000, 30_000, 40_000], strict=True))
PEOPLE = "sex,age,population\nf,0-14,10000\nf,15+,20000\nm,0-14,30000\nm,15+,40000\n"


@pytest.fixture(scope="module")
def strata():
    return thbm.fit_strata(TABLES, "posterior", at_risk=AT_RISK, years=2, rng=1)


def test_a_subtotal_adds_its_strata(strata):
    women, girls, adults = strata.subtotal("sex")["f"], strata["f", "0-14"], strata["f/15+"]
    assert women.population == girls.population + adults.population
    assert women.interval == tuple(np.add(girls.interval, adults.interval))
    assert women.observed == COUNTS[:2].sum()
    assert strata.subtotal("sex").incidence("f").value == pytest.approx(women.population / 0.6)
    assert list(strata.subtotal("age")) == list(strata.subtotal(1)) == ["0-14", "15+"]
    assert strata.subtotal("age").total is strata.total


def test_a_bootstrap_subtotal_adds_variances():
    strata = thbm.fit_strata(dict(TABLES), "im", bootstrap=50, rng=1)
    errors = [strata[sex, "15+"].standard_error for sex in "fm"]
    assert strata.subtotal(1)["15+"].standard_error == pytest.approx(math.hypot(*errors))


def test_the_ratio_of_subtotals_takes_them_as_independent(strata):
    by_sex = strata.subtotal("sex")
    women, men = (by_sex[sex].draws["population"] for sex in "fm")
    ratios = women / np.random.default_rng(1).permutation(men) * 7 / 3
    assert by_sex.ratio("f", "m").interval == pytest.approx(
        np.quantile(ratios, [0.025, 0.975]), rel=0.05
    )


def test_a_stratum_without_an_estimate_spoils_only_its_own_subtotals():
    tables = TABLES | {("m", "15+"): thbm.Table.from_counts({"100": 3, "001": 1})}
    by_sex = thbm.fit_strata(tables, "mode", bootstrap=0).subtotal(0)
    assert [each.status for each in by_sex.values()] == ["ok", "not_identifiable"]
    assert "no estimate for 'm/15+'" in by_sex["m"].notes[0]


def test_they_are_stored_and_drawn_under_their_labels(strata):
    data = json.loads(strata.to_json(draws=False))
    assert data["keys"]["f/0-14"] == ["f", "0-14"]
    for opened in (thbm.Strata.from_dict(data), pickle.loads(pickle.dumps(strata))):
        assert (list(opened), str(opened)) == (KEYS, str(strata))
        assert opened.subtotal("sex").ratio("f", "m") == strata.subtotal("sex").ratio("f", "m")
    frame = strata.to_frame().set_index("stratum")
    assert list(frame.index[3:]) == [
        "m/15+",
        "f/(all)",
        "m/(all)",
        "(all)/0-14",
        "(all)/15+",
        "(total)",
    ]
    assert list(frame.loc["f/(all)", ["by_sex", "by_age"]]) == ["f", "(all)"]
    ax = thbm.plot.forest(strata, ax=Figure().add_subplot())
    assert ax.get_yticklabels()[0].get_text() == "f/0-14"


def test_a_columns_name_stays_text_in_the_header():
    name = "g;=SUM(1);"
    file = io.StringIO(as_csv([[name, *ROWS[0][1:]], *ROWS[1:]]))
    strata = thbm.fit_strata(thbm.read(file, by=[name, "age"]), "im", bootstrap=0)
    assert ",by_g;'=SUM(1);,by_age," in strata.to_csv().splitlines()[0]


def test_bad_subtotals_and_keys(strata):
    table = TABLES["f", "0-14"]
    for call, message in [
        (lambda: strata.subtotal("year"), "no column 'year'; there are 'sex' and 'age'"),
        (lambda: strata.subtotal("sex").subtotal("sex"), "need crossed strata"),
        (lambda: strata.incidence("f"), "no stratum 'f'"),
        (lambda: thbm.fit_strata({"a": table, ("a", "b"): table}), "all tuples of one length"),
        (
            lambda: thbm.fit_strata({("a/b", "c"): table, ("a", "b/c"): table}),
            "both called 'a/b/c'",
        ),
    ]:
        with pytest.raises(thbm.InputError, match=message):
            call()


def person_years(at_risk, **years):
    at_risk = io.StringIO(at_risk) if isinstance(at_risk, str) else at_risk
    return thbm.fit_strata(TABLES, "im", bootstrap=0, at_risk=at_risk, **years).person_years


FRAME = pd.read_csv(io.StringIO(PEOPLE))


@pytest.mark.parametrize(
    "at_risk",
    [
        PEOPLE,
        FRAME,
        FRAME.to_dict("list"),
        FRAME.set_index(["sex", "age"])["population"],
        {"/".join(key): count for key, count in AT_RISK.items()},
        "Census\n\nAge;SEX;At risk\n<5;F;4.000\n5-14;f;6.000\n15+;f;20 000\n0;m;0,5\n14;m;29999,5\n"
        "15 to 64;m;30000\n65 and over;m;10000\nTotal;;100000\n",
        PEOPLE.replace("0-14", "0 to 14 years").replace("15+", "15 years and over"),
        PEOPLE.replace("m,0-14", "f,Total,30000\nm,0-14").replace("40000", '"40,000"'),
    ],
)
def test_people_at_risk_in_any_form(at_risk):
    assert person_years(at_risk, years=2) == {key: 2 * count for key, count in AT_RISK.items()}


def test_years_from_the_same_frame():
    found = person_years(FRAME.assign(years=[1, 2, 0.5, 1.25]))
    assert list(found.values()) == [10_000, 40_000, 15_000, 50_000]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("m,15+,40000\n", "", r"the file must give one number .* lacks 'm/15\+'"),
        ("m,15+", "x,15+", r"lacks 'm/15\+', and has 'x/15\+'"),
        ("m,15+", "x,15+,5\nm,15+", r"people at risk in 'x/15\+', where the data have nobody"),
        ("m,15+", "m,0-4,5\nm,15+", "row 5, .* 'm/0-14' has these people already, in row 4"),
        ("m,15+", "m,10-19", "row 5, column 'age': '10-19' does not lie within one of the bands"),
        ("m,0-14", "m,0-9", "'m/0-14' has no row for 10"),
        ("m,15+", "m,15-39,5\nm,65+", r"'m/15\+' has no row for 40"),
        ("m,15+", "m,adult", "'adult' is not a number, or a group written as"),
        ("m,15+", ",15+", "row 5, column 'sex': the stratum is blank"),
        ("40000", "many", "row 5, column 'population': 'many' is not a number"),
        ("40000", "40.000", "'40.000' could be 40 or 40000"),
        ("40000", "-4", "'-4' is negative"),
        ("40000", "4", r"the people at risk in m/15\+ must be from"),
        ("population", "size", "named for the people at risk"),
        ("population", "population,people", "could each hold the people at risk"),
        ("sex", "gender", "there is no column 'sex'"),
    ],
)
def test_a_bad_file_of_people_at_risk(old, new, message):
    with pytest.raises(thbm.InputError, match=message):
        person_years(PEOPLE.replace(old, new), years=1)


def test_years_are_given_just_once():
    with pytest.raises(thbm.InputError, match="has a column of years; leave out years"):
        person_years(FRAME.assign(years=1), years=1)
    assert person_years(FRAME) == {}


def three_columns():
    keys = [(sex, age, year) for sex, age in KEYS for year in ("2019", "2020")]
    counts = thbm.simulate("P1", population=400, tables=len(keys), rng=2)
    return dict(zip(keys, map(thbm.Table.from_counts, counts), strict=True))


@pytest.mark.parametrize("method", ["joint", "shrinkage", "im"])
def test_a_subtotal_of_several_columns_is_the_sum_that_the_fit_would_give(method):
    # With one sex, the sum by age and sex is the sum by age.
    tables = {key: table for key, table in three_columns().items() if key[0] == "f"}
    options = {"bootstrap": 50} if method == "im" else {}
    strata = thbm.fit_strata(
        tables, method, at_risk=dict.fromkeys(tables, 5000), rng=1, checks=False, **options
    )
    opened = thbm.Strata.from_dict(strata.to_dict())
    for own in (strata.subtotal(1, 0), opened.subtotal("column 1", 0)):
        assert list(own) == [("0-14", "f"), ("15+", "f")]
        found, expected = own["15+", "f"], strata.subtotal(1)["15+"]
        assert found.population == pytest.approx(expected.population)
        assert found.interval == pytest.approx(expected.interval)
        assert own.prevalence(("15+", "f")).value == pytest.approx(10 * found.population)
        assert thbm.Strata.from_dict(own.to_dict()).subtotal(0).keys() == {"0-14", "15+"}


def test_a_subtotal_of_several_columns_knows_of_strata_with_nobody():
    rows = [["sex", "age", "year", "pattern", "n"], ["m", "15+", "2021", "000", 5]] + [
        [*key, cell, count]
        for key, table in three_columns().items()
        for cell, count in zip(table.cells, table.counts, strict=True)
    ]
    tables = thbm.read(io.StringIO(as_csv(rows)), by=["sex", "age", "year"])
    strata = pickle.loads(pickle.dumps(thbm.fit_strata(tables, "im", bootstrap=0)))
    statuses = [each.status for each in strata.subtotal("sex", "age").values()]
    assert statuses == ["ok", "ok", "ok", "not_identifiable"]


def test_a_subtotal_of_several_columns_needs_its_draws_and_different_columns(strata):
    with pytest.raises(thbm.InputError, match="name each once"):
        strata.subtotal("sex", 0)
    with pytest.raises(thbm.InputError, match="stored without their draws"):
        thbm.Strata.from_dict(strata.to_dict(draws=False)).subtotal("age", "sex")
