"""Crossed strata, bands and unknown strata, from files and frames."""

import io
from collections import Counter

import pandas as pd
import polars as pl
import pytest

import thbm
from tests.samples import LISTS, changed, people_rows, read_rows
from thbm import InputError

AGE_AND_SEX = {"by": ["sex", "age"], "bands": {"age": [0, 30, 60]}}
IMPUTE = {"unknown_strata": "impute"}


def one_each(*values, name="x"):
    return [["a", "b", "c", name], *([*"101", value] for value in values)]


def expected_tables(rows):
    people = {}
    for _, age, *marks, sex in rows[1:]:
        band = None if not age else "0-29" if int(age) < 30 else "30-59" if int(age) < 60 else "60+"
        people.setdefault((sex or None, band), Counter())["".join(marks)] += 1
    return {key: thbm.Table.from_counts(counts, LISTS) for key, counts in people.items()}


def long_form(rows):
    return [["id", "source", "age", "sex"]] + [
        [name, source, age, sex]
        for name, age, *marks, sex in rows[1:]
        for source, mark in zip(LISTS, marks, strict=True)
        if mark == "1"
    ]


@pytest.mark.parametrize("shape", [list, long_form])
def test_crossed_and_banded(shape):
    rows = changed(changed(changed(people_rows(), 3, 1, ""), 4, 5, ""), 9, 1, "")
    tables = read_rows(shape(rows), lists=LISTS, **AGE_AND_SEX, **IMPUTE)
    assert tables == expected_tables(rows)
    assert list(tables)[:4] == [("f", "0-29"), ("f", "30-59"), ("f", "60+"), ("m", "0-29")]
    assert None in list(tables)[-1]
    assert "strata in 'sex' and 'age'" in tables.notes[0]


@pytest.mark.parametrize(
    "kind", [pd.DataFrame, pl.DataFrame, dict, lambda c: pd.DataFrame(c).to_dict("records")]
)
def test_a_frame_has_strata_as_a_file_does(kind):
    rows = changed(people_rows(), 3, 1, "")
    columns = {name: list(values) for name, *values in zip(*rows, strict=True)}
    columns["age"] = [int(age) if age else None for age in columns["age"]]
    assert thbm.read(kind(columns), **AGE_AND_SEX, **IMPUTE) == expected_tables(rows)
    assert thbm.read(kind(columns)) == thbm.Table.from_records(kind(columns))
    with pytest.raises(InputError, match="sheet applies only to a file"):
        thbm.read(kind(columns), sheet="a")


def test_one_name_gives_plain_keys_and_a_list_gives_tuples():
    assert list(read_rows(one_each("m", "f"), by="x")) == ["m", "f"]
    assert list(read_rows(one_each("m", "f"), by=["x"])) == [("f",), ("m",)]
    assert list(read_rows(one_each("", "m"), by="x", **IMPUTE)) == ["m", None]


@pytest.mark.parametrize(
    "order",
    [
        ["1", "2", "10", "11"],
        ["-2.5 m", "-1 m", "0.25 m", "0.5 m"],
        ["<1", "1-4", "5-14", "15-64", "65+"],
        ["2019-9", "2019-10", "2020-1"],
        ["week 2", "Week 10"],
        ["Jan", "February", "Apr", "Dec"],
    ],
)
def test_natural_order(order):
    assert list(read_rows(one_each(*reversed(order)), by="x")) == order


def test_the_first_of_two_in_the_file_is_the_top_of_their_ratio():
    tables = read_rows(one_each("2020", "2019"), by="x")
    strata = thbm.fit_strata(tables, "sc", at_risk=dict.fromkeys(tables, 9), years=1)
    assert (list(strata), strata.compared) == (["2019", "2020"], ("2020", "2019"))


@pytest.mark.parametrize(
    ("edges", "bands"),
    [
        ([0, 1, 15], {"0": ["0", "0.99"], "1-14": ["1", "14,9", "1.250"], "15+": ["15", "1e2"]}),
        ([-5, 0], {"-5 to -1": ["-5", "-0.5"], "0+": ["0"]}),
        ([0, 0.5, 2], {"0 to <0.5": [".25"], "0.5 to <2": ["0.5"], "2+": ["1 000"]}),
    ],
)
def test_bands(edges, bands):
    rows = one_each(*(value for values in reversed(bands.values()) for value in values), name="age")
    tables = read_rows(rows, by="age", bands={"AGE": edges})
    assert [(k, t.observed) for k, t in tables.items()] == [(k, len(v)) for k, v in bands.items()]


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        ("adult", {}, "row 3, column 'age': 'adult' is not a number"),
        ("inf", IMPUTE, "'inf' is not a number"),
        ("NA", {}, 'if it means unknown add unknown_strata="impute"'),
        ("-1", {}, "-1 is below the first band"),
        ("1,250", {}, "could be 1.25 or 1250; .* thousands"),
        ("5", {"bands": {"age": [0, 65, 15]}}, "for 'age' must be numbers that rise.* not 0,65,15"),
        ("5", {"bands": {"age": [0, 0]}}, "that rise"),
        ("5", {"bands": {"age": 15}}, "that rise"),
        ("5", {"bands": {"age": ["a"]}}, "each band of age must be a number"),
        ("5", {"bands": {"year": [0]}}, "names 'year', which is no column of strata"),
        ("5", {"bands": [0, 15]}, "must be a dict"),
        ("5", {"by": [], "bands": None}, "by must be the name of a column"),
        ("5", {"by": ["age", "Age"]}, "two purposes"),
        ("5", {"unknown_strata": "drop"}, "unknown_strata must be one of"),
        ("5", {"by": None, "bands": None, **IMPUTE}, "unknown_strata needs strata"),
    ],
)
def test_refusals(value, options, message):
    with pytest.raises(InputError, match=message):
        read_rows(
            one_each("3", value, name="age"), **{"by": "age", "bands": {"age": [0, 15]}} | options
        )


def test_too_many_crossed_strata():
    rows = [
        ["a", "b", "c", "x", "y"],
        *([*"101", f"t{n % 40}", f"u{n // 40}"] for n in range(1200)),
    ]
    with pytest.raises(
        InputError, match=r"row 1002, .* 't0/u25' makes over 1,000 strata of 'x' and 'y'"
    ):
        read_rows(rows, by=["x", "y"])


@pytest.mark.parametrize("shape", [list, long_form])
def test_a_blank_is_refused_with_the_number_of_such_rows(shape):
    rows = shape(changed(changed(people_rows(), 3, 1, ""), 30, 5, " "))
    blanks = sum(not all(map(str.strip, row)) for row in rows)
    with pytest.raises(
        InputError, match=f'blank, in {blanks} rows in all; .* unknown_strata="impute"'
    ):
        read_rows([*rows[:9], [], *rows[9:]], **AGE_AND_SEX)


def test_words_for_unknown_get_a_notice():
    rows = one_each("f", "NA", "none")
    assert "'NA' was taken as a stratum of its own" in read_rows(rows, by="x").notes[1]
    tables = read_rows(rows, by="x", **IMPUTE)
    assert list(tables) == ["f", "none", None]
    assert "'NA' was taken to mean unknown" in tables.notes[1]
    assert "'none' was taken as a stratum" in tables.notes[2]
    banded = read_rows(one_each("5", "999", name="age"), by="age", bands={"age": [0]})
    assert "'999' was put in a band" in banded.notes[1]


def test_a_total_is_not_a_person_of_unknown_stratum():
    rows = [
        ["id", "a", "b", "c", "x"],
        ["P1", *"101", "f"],
        ["Total", *"101", ""],
        ["P2", *"011", "m"],
    ]
    assert list(read_rows(rows, by="x", **IMPUTE)) == ["f", "m"]


def test_one_list_may_know_what_another_does_not():
    def read(age):
        files = ["id,sex,age\nP1,f,\nP2,m,70\nP3,m,\n", f"id,sex,age\nP1,,20\nP2,m,{age}\n"]
        return thbm.read([io.StringIO(text) for text in files], **AGE_AND_SEX, **IMPUTE)

    assert {key: table.counts for key, table in read("").items()} == {
        ("f", "0-29"): (1, 0, 0),
        ("m", "60+"): (1, 0, 0),
        ("m", None): (0, 1, 0),
    }
    with pytest.raises(InputError, match=r"column 'age': 'P2' is in the strata 'm/"):
        read(20)


@pytest.mark.parametrize("length", [7, 8, 15, 16, 63, 64])
def test_labels_that_differ_only_in_their_last_letter(length):
    labels = ["n" * length + end for end in ("", "a", "b", "a ")]
    tables = read_rows(one_each(*labels * 400), by="x")
    assert [table.observed for table in tables.values()] == [400, 800, 400]
