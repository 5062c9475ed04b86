"""NA throughout a stratum says that a list did not operate there."""

import io

import pandas as pd
import polars as pl
import pytest

import thbm
from tests.samples import COUNTS, LISTS, PEOPLE, as_csv, changed, count_rows, read_rows
from thbm import InputError
from thbm._data.read import read_replicates

# The people of COUNTS whom the first two lists have.
WITHOUT_NGO = (0, 5, 0, 0, 19, 5, 0)
EXPECTED = {"2019": WITHOUT_NGO, "2020": COUNTS}


def people(missing="NA", yes="1", no="0"):
    rows = [[yes if digit == "1" else no for digit in cell] for cell in PEOPLE]
    early = (["2019", *row[:2], missing] for row in rows)
    return [["year", *LISTS], *early, *(["2020", *row] for row in rows)]


def counts():
    header, *rows = count_rows()
    early = [["2019", *cell, "NA", n] for cell, n in [("11", 5), ("10", 19), ("01", 5)]]
    return [["year", *header], *early, *(["2020", *row] for row in rows)]


def assert_as_expected(tables):
    assert {year: table.counts for year, table in tables.items()} == EXPECTED
    assert tables.absent == {"2019": ("ngo",)}
    assert "'ngo' has no values in '2019', so it was taken not to operate there." in tables.notes


@pytest.mark.parametrize(
    "rows", [people(), people("n/a", "yes", "no"), people(""), people("NA", "x", ""), counts()]
)
def test_records_and_counts(rows):
    assert_as_expected(read_rows(rows, by="year"))


@pytest.mark.parametrize("rows", [people(), counts()])
@pytest.mark.parametrize("convert", [pd.DataFrame, pd.DataFrame.convert_dtypes, pl.from_pandas])
def test_the_nulls_of_a_frame(convert, rows):
    assert_as_expected(thbm.read(convert(pd.read_csv(io.StringIO(as_csv(rows)))), by="year"))


def test_record_numbers():
    assert_as_expected(read_rows(people("NA", "R7", ""), by="year", lists=LISTS, filled=True))


@pytest.mark.parametrize(
    ("rows", "options"), [(people(), {"no": ["NA"]}), (people("", "x", ""), {})]
)
def test_where_the_word_means_no_the_list_found_nobody(rows, options):
    tables = read_rows(rows, by="year", **options)
    assert (tables["2019"].counts, tables.absent) == (WITHOUT_NGO, {})


def test_a_merged_list_operated_if_any_part_did():
    assert read_rows(people(), by="year", lists=["police", "hôpital+ngo"]).absent == {}


@pytest.mark.parametrize("row", [2, 50])
def test_na_among_marks_is_refused_and_not_to_be_read_as_no(row):
    rows = changed(people(), row, 3, "1" if row == 2 else "NA")
    with pytest.raises(InputError, match="'NA' does not say whether this person") as caught:
        read_rows(rows, by="year")
    assert "no=" not in str(caught.value)


@pytest.mark.parametrize("rows", [people(), people(""), people("NA", "x", ""), counts()])
def test_without_strata_the_column_that_explains_it_is_named(rows):
    with pytest.raises(InputError, match=r"""'year' is '2019'; .* add by="year",""") as caught:
        read_rows(rows)
    assert "no=" not in str(caught.value)


def test_na_in_place_of_every_no_may_be_given_that_meaning():
    rows = [row[1:] for row in people(no="NA")]
    with pytest.raises(InputError, match=r'if it always means no, add no=\["NA"\]'):
        read_rows(rows)


def test_a_band_is_judged_as_a_whole():
    assert read_rows(people(), by="year", bands={"year": [0, 2020]}).absent == {"0-2019": ("ngo",)}
    with pytest.raises(InputError, match="has no value wherever 'year' is '2019'"):
        read_rows(people(), by="year", bands={"year": [0]})


def test_replicates():
    header, *rows = people()
    text = as_csv([[*header, "run"], *([*row, run] for run in "12" for row in rows)])
    assert_as_expected(read_replicates(io.StringIO(text), replicate="run", by="year"))


def test_a_group_is_fitted_without_the_list():
    frame = pd.read_csv(io.StringIO(as_csv(people())))
    assert thbm.fit_groups(frame, "year", "im")["observed"].tolist() == [29, 35]


def test_the_command_says_so(run_command, tmp_path):
    (path := tmp_path / "cases.csv").write_text(as_csv(people()), "utf-8")
    assert "taken not to operate there" in run_command("table", path, "--by", "year")[1]


def test_a_total_of_the_bands_is_still_left_out():
    header, *rows = count_rows()
    ages = ([age, *row] for age in ("20", "All") for row in rows)
    assert list(read_rows([["age", *header], *ages], by="age", bands={"age": [0]})) == ["0+"]


def test_in_a_long_frame_one_null_is_no_absence():
    frame = pd.read_csv(io.StringIO(as_csv(people("0")))).sample(
        60_000, replace=True, random_state=1
    )
    frame.iloc[30_001, 3] = None
    with pytest.raises(InputError, match="row 30001, column 'ngo'"):
        thbm.fit_groups(frame, "year", "im")
