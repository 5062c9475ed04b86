"""What the reader doubts is printed with every result made from the table, and stored with it."""

import json
import pickle

import pytest

import thbm
from tests.samples import changed, people_rows, read_rows

DOUBT = "Values repeat in 'id'"
ROWS = changed(people_rows(), 9, 0, "P001")
UNKNOWN_SEX = changed(ROWS, 3, 5, "")


def of_strata(rows, method):
    tables = read_rows(rows, by="sex", unknown_strata="impute")
    return thbm.fit_strata(tables, method, imputations=2, bootstrap=0, rng=1)


RESULTS = {
    "fit": lambda: thbm.fit(read_rows(ROWS), "im", bootstrap=0),
    "fit of two lists": lambda: thbm.fit(read_rows(ROWS).select(["police", "ngo"]), "im"),
    "comparison": lambda: thbm.compare(read_rows(ROWS), ["im", "sc"], bootstrap=0),
    "strata": lambda: of_strata(ROWS, "im"),
    "one stratum": lambda: of_strata(ROWS, "im")["f"],
    "imputed strata": lambda: of_strata(UNKNOWN_SEX, "posterior"),
    "joint fit": lambda: of_strata(ROWS, "joint"),
    "relinked": lambda: thbm.fit(read_rows(ROWS).relinked(false=0.1), "im", bootstrap=0),
    "sensitivity": lambda: thbm.sensitivity(read_rows(ROWS), "im", starts=[]),
    "pool": lambda: thbm.pool([thbm.fit(read_rows(ROWS), "im", rng=seed) for seed in (1, 2)]),
}
# Their CSV has no column for notes.
CHECKS = {
    "profile": lambda: thbm.profile(read_rows(ROWS)),
    "what-if": lambda: thbm.what_if(read_rows(ROWS), "im", bootstrap=0, rng=1),
    "validation": lambda: thbm.validate(read_rows(ROWS), ["im"], true_total=50, bootstrap=20),
    "validation of strata": lambda: thbm.validate(
        read_rows([*ROWS, *ROWS[1:] * 9], by="sex"), ["im"], lists=2, bootstrap=20
    ),
}


@pytest.mark.parametrize("kind", RESULTS | CHECKS)
def test_a_result_prints_it_once_before_and_after_storage(kind):
    result = (RESULTS | CHECKS)[kind]()
    stored = type(result).from_dict(json.loads(json.dumps(result.to_dict())))
    for each in (result, stored, pickle.loads(pickle.dumps(result))):
        assert str(each).count(DOUBT) == 1
        assert kind in CHECKS or DOUBT in each.to_csv()


@pytest.mark.parametrize("by", [None, "sex"])
def test_a_report_has_it_in_the_details(by, tmp_path):
    thbm.report(read_rows(ROWS, by=by), tmp_path / "r.html", method="im", bootstrap=20, rng=1)
    before, details = (tmp_path / "r.html").read_text("utf-8").split("<h2>Details</h2>")
    assert ("Values repeat in" in before, "Values repeat in" in details) == (False, True)


def test_a_plain_account_is_no_doubt():
    estimate = thbm.fit(read_rows(people_rows("x", "")), "im", bootstrap=0)
    assert "Blanks in" in " ".join(estimate.table.notes)
    assert "Doubts" not in str(estimate)
    assert "doubts" not in estimate.table.to_dict()
