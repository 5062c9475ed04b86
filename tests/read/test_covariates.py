"""Reading covariates from every shape of file, and what is refused."""

import io

import numpy as np
import pandas as pd
import pytest

import thbm
from tests.people import INVENTORY

NAMES = ["age", "diagnosis"]
FRAME = pd.read_csv(INVENTORY)
LISTS = list(FRAME)[:3]


def read(frame, to_csv=(), **options):
    return thbm.read(io.StringIO(frame.to_csv(index=False, **dict(to_csv))), **options)


def size(table):
    return thbm.fit(table, "huggins", checks=False).population


def changed(column, value, row=3):
    frame = FRAME.astype({column: object})
    frame.loc[row, column] = value
    return frame


def test_every_shape_gives_the_same_people(tmp_path):
    expected = pytest.approx(size(thbm.read(INVENTORY, covariates=NAMES)))
    counted = FRAME.value_counts().rename("n").reset_index()
    people = FRAME.assign(id=[f"p{number}" for number in range(len(FRAME))])
    long = people.melt(["id", *NAMES], LISTS, "source").query("value == 1").drop(columns="value")
    # One of a person's records may leave a value to another.
    long.loc[long.duplicated("id"), "age"] = None
    wide = counted.assign(cell="x" + counted[LISTS].astype(str).sum(axis=1))
    wide = wide.pivot_table("n", NAMES, "cell", "sum", 0).reset_index()
    FRAME.to_excel(tmp_path / "people.xlsx", index=False)
    for name, own in long.groupby("source"):
        own.drop(columns="source").to_csv(tmp_path / f"{name}.csv", index=False)
    files = [tmp_path / f"{name}.csv" for name in LISTS]
    for source in (FRAME, counted, long, wide, files, tmp_path / "people.xlsx"):
        assert size(thbm.read(source, covariates=NAMES)) == expected
    assert size(read(FRAME, {"sep": ";", "decimal": ","}, covariates=NAMES)) == expected
    assert size(read(changed("diagnosis", "Culture "), covariates=NAMES)) == expected


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME, {"covariates": "sex"}, "no column 'sex'; there are 'register'"),
        (FRAME, {"covariates": [1]}, "names of up to 20 columns"),
        (FRAME, {"covariates": "pharmacy"}, "'pharmacy' looks like a list"),
        (FRAME, {"covariates": "pharmacy", "lists": LISTS}, "two purposes: 'pharmacy'"),
        (FRAME, {"covariates": "diagnosis", "by": "diagnosis"}, "two purposes: 'diagnosis'"),
        (FRAME.assign(case_id=FRAME.index * 7), {"covariates": "case_id"}, "is an identifier"),
        (FRAME.assign(x=FRAME.index + 1), {"covariates": "x"}, "only numbers the rows"),
        (FRAME.assign(x="p" + FRAME.index.astype(str)), {"covariates": "x"}, "over 100 different"),
        (FRAME.assign(x="same"), {"covariates": "x"}, "'x' has the same value for everyone"),
        (FRAME.assign(x=None), {"covariates": "x"}, "'x' has no values"),
        (FRAME.assign(x=7), {"covariates": "x"}, "'x' has the same value for everyone"),
        (changed("age", "forty"), {"covariates": NAMES}, "row 5.*'forty' is text among numbers"),
        (changed("age", None), {"covariates": NAMES}, "row 5.*missing, in 1 row.*impute"),
        (changed("diagnosis", "Unknown"), {"covariates": NAMES}, "row 5.*missing.*of its own"),
        (changed("age", "1,250"), {"covariates": NAMES}, "could be 1.25 or 1250"),
        (FRAME, {"by": "age"}, "'37.9' has decimals.*bands.*covariates"),
        (FRAME.assign(n=["1-4"] + ["7"] * 549), {"covariates": NAMES}, "ranges cannot be adjusted"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused(frame, options, message):
    with pytest.raises(thbm.InputError, match=message):
        read(frame, **options)


def test_a_person_has_one_value():
    rows = {"id": ["a", "a", "b", "c"], "source": ["x", "y", "y", "z"], "age": [30, 31, 40, 50]}
    with pytest.raises(thbm.InputError, match="'a' has another value in another row"):
        thbm.read(rows, covariates="age")


def test_yes_and_no_are_a_covariate_once_the_lists_are_named():
    frame = FRAME.assign(hiv=np.where(FRAME.age > 40, "yes", "no"))
    assert "hiv=yes" in thbm.fit(read(frame, lists=LISTS, covariates="hiv"), "huggins").parameters


def test_people_on_no_list_need_no_values():
    frame = pd.concat([FRAME, pd.DataFrame([[0, 0, 0, None, None]], columns=list(FRAME))])
    assert read(frame, covariates=NAMES) == thbm.read(INVENTORY, covariates=NAMES)


def test_a_code_for_unknown_is_doubted():
    assert "999 was taken as a number" in str(read(changed("age", 999), covariates=NAMES))


@pytest.mark.parametrize("times", [["2019.0", "2020.0"], ["01.2019", "02.2019"]])
def test_years_and_months_are_no_decimals(times):
    assert list(read(FRAME.assign(time=times * 275), by="time")) == times


def test_bands_are_tenths_that_never_part_ties():
    values = [0] * 45 + list(range(1, 56))
    frame = {"a": [1] * 100, "b": [1, 0] * 50, "x": values}
    labels, levels, _ = thbm.read(frame, covariates="x")._records.find_levels(0)
    assert np.bincount(levels).tolist() == [45, 5, 10, 10, 10, 10, 10]
    assert labels == ["<1", "1 to <6", "6 to <16", "16 to <26", "26 to <36", "36 to <46", "46+"]


@pytest.mark.parametrize("flag", ["--covariate", "--by"])
def test_columns_joined_by_a_comma_are_told_to_repeat_the_flag(flag, run_command):
    for names, is_told in (("age,diagnosis", True), ("age, diagnosis", True), ("age,sex", False)):
        status, _, err = run_command("table", str(INVENTORY), flag, names)
        assert status != 0
        assert ("repeat the flag" in " ".join(err.split())) == is_told


def test_a_heading_may_have_a_comma():
    frame = FRAME.rename(columns={"age": "age, years"})
    assert read(frame, covariates="age, years").covariates == ("age, years",)
