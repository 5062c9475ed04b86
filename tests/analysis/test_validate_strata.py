"""Checking strata against the people of a reference list."""

import json
import math
from statistics import fmean

import pytest
from matplotlib.figure import Figure

import thbm
from tests.reference import real_strata

LISTS = ["a", "b", "r"]


def stratum(both, first, second, neither):
    """Everyone is on r."""
    return thbm.Table.from_counts({"111": both, "101": first, "011": second, "001": neither}, LISTS)


# Lincoln and Petersen's estimates are 80, 120 and 16; the truths are 100, 120 and 20.
STRATA = {"10": stratum(30, 30, 30, 30), "9": stratum(20, 20, 20, 40), "8": stratum(4, 4, 4, 8)}


def rows_for_r(strata, method="im", **options):
    validation = thbm.validate(strata, [method], 2, bootstrap=50, rng=1, **options)
    return {row["stratum"]: row for row in validation.rows if row["reference"] == "r"}


def test_the_total_the_larger_strata_and_their_neighbours_are_scored():
    rows = rows_for_r(STRATA)
    assert {name: (row["quantity"], row["truth"]) for name, row in rows.items()} == {
        None: ("total", 240),
        "9": ("strata", 100),
        "10": ("strata", 120),
        "9 over 10": ("ratios", 100 / 120),
    }
    assert [row["estimate"] for row in rows.values()] == pytest.approx([216, 80, 120, 80 / 120])
    assert rows["9 over 10"]["bias"] == pytest.approx(math.log(0.8))


def test_a_stratum_without_an_estimate_counts_as_its_observed_people():
    rows = rows_for_r(STRATA | {"11": stratum(0, 10, 10, 50), "12": stratum(0, 0, 0, 7)})
    assert (rows[None]["estimate"], rows[None]["truth"]) == (pytest.approx(216 + 20), 317)
    assert rows["10 over 11"]["estimate"] == pytest.approx(120 / 20)
    assert rows["11"]["estimate"] is None
    assert {rows[name]["status"] for name in (None, "11", "10 over 11")} == {"unbounded"}


def test_people_of_unknown_stratum_leave_the_truth_unless_it_is_given():
    strata = STRATA | {None: stratum(5, 5, 5, 5)}
    assert rows_for_r(strata) == rows_for_r(STRATA)
    assert "Left out 20 people" in str(thbm.validate(strata, "im", 2, bootstrap=0))
    (row,) = thbm.validate(strata, "im", true_total=300, bootstrap=0, rng=1).rows
    assert (row["quantity"], row["observed"], row["truth"]) == ("total", 260, 300)


@pytest.fixture(scope="module")
def kosovo():
    return thbm.validate(real_strata("kosovo_by_municipality"), ["im"], bootstrap=20, rng=1)


def test_each_table_counts_once(kosovo):
    errors = {}
    for row in kosovo.rows:
        if row["quantity"] == "strata":
            errors.setdefault(row["reference"], []).append(row["error"])
    assert len(set(map(len, errors.values()))) > 1
    scores = kosovo.scores["im"]
    assert scores["strata"]["error"] == pytest.approx(fmean(map(fmean, errors.values())))
    assert (scores["tables"], scores["no_estimate"]) == (4, 4)


def test_it_is_stored_printed_and_drawn(kosovo):
    opened = thbm.Validation.from_dict(json.loads(kosovo.to_json()))
    assert (opened.rows, str(opened)) == (kosovo.rows, str(kosovo))
    assert f"im, ratios {kosovo.scores['im']['ratios']['error']:.3f}" in " ".join(
        str(kosovo).split()
    )
    ax = thbm.plot.validation(kosovo, ax=Figure().add_subplot())
    names = [label.get_text().split("\n")[0] for label in ax.get_xticklabels()]
    assert names == ["im, total", "im, strata", "im, ratios"]


def test_threads_change_nothing():
    assert rows_for_r(STRATA, "shrinkage", threads=1) == rows_for_r(STRATA, "shrinkage", threads=3)
