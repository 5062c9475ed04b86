"""Layouts that are easily taken for others: each is read rightly, or refused for its true cause."""

import io

import numpy as np
import pytest

import thbm
from tests.samples import (
    COUNTS,
    LISTS,
    PEOPLE,
    SHAPES,
    as_csv,
    changed,
    count_rows,
    read_lines,
    read_rows,
    with_column,
    workbook,
)
from thbm import InputError

TWO_LISTS = ["11"] * 21 + ["10"] * 39 + ["01"] * 31


@pytest.mark.parametrize("years", [1, 3])
@pytest.mark.parametrize("heading", ["N_ID", "count_id", "id", "patient_id", "name"])
def test_counts_that_are_named_after_an_identifier(heading, years):
    counts = np.random.default_rng(1).integers(100, 3000, (years, 7))
    rows = [
        [*row[:3], 2020 + at, row[3]] for at in range(years) for row in count_rows(counts[at])[1:]
    ]
    rows = [[*LISTS, "year", heading], *rows]
    with pytest.raises(InputError, match=f"'{heading}' may hold counts"):
        read_rows(rows)
    assert read_rows(rows, count=heading).observed == counts.sum()


def test_numbers_that_identify_people_are_no_counts():
    numbers = np.random.default_rng(1).integers(100, 10**6, len(PEOPLE))
    rows = [[*cell, number] for cell, number in zip(PEOPLE, numbers, strict=True)]
    assert read_rows([[*LISTS, "N_ID"], *rows]).counts == COUNTS


def a_few_to_a_row(heading, split=list):
    names = ["H:"] if split is not list else LISTS
    rows = with_column([names, *map(split, PEOPLE)], heading, *"1121311")
    return with_column(rows, "age", "adult", "young")


@pytest.mark.parametrize("split", [list, str.split], ids=["marks", "patterns"])
def test_small_counts_under_an_unknown_heading(split):
    with pytest.raises(InputError, match="'animals' may hold counts"):
        read_rows(a_few_to_a_row("animals", split))
    assert read_rows(a_few_to_a_row("S:", split)).observed == 50
    assert read_rows(a_few_to_a_row("stage", split)).counts == COUNTS


@pytest.mark.parametrize("values", ["1234", "0123", "1122"])
def test_other_small_numbers_beside_the_lists_are_no_counts(values):
    assert read_rows(with_column([LISTS, *PEOPLE], "score", *values * 9, "5")).counts == COUNTS


@pytest.mark.parametrize("mark", ["-1", "*", "", "NA", "[c]", ".."])
def test_a_suppressed_count_is_not_to_be_made_zero(mark):
    with pytest.raises(InputError, match=r"row 3, .* suppressed .* suppressed=") as caught:
        read_rows(changed(count_rows(), 3, 3, mark))
    assert "write 0" not in str(caught.value)


@pytest.mark.parametrize("other", ["", "sex", "note"])
@pytest.mark.parametrize("heading", ["cap_hist", "seen"])
def test_patterns_of_two_digits_beside_other_columns(heading, other):
    rows = [[heading, "freq"], ["11", 60], ["10", 99], ["01", 135]]
    assert read_rows(with_column(rows, other, "3", "1", "2")).counts == (60, 99, 135)


def test_two_columns_of_marks_are_two_lists():
    rows = with_column(with_column(["ab", *TWO_LISTS], "sex", *"fm"), "town", *"pqrst")
    rows = with_column(rows, "Remarks", "", "checked by hand")
    assert read_rows(rows) == thbm.Table.from_counts((21, 39, 31), ["a", "b"])
    with pytest.raises(InputError, match="Nothing is filled in under 'b'"):
        read_rows(with_column([row[:1] for row in rows], "b", ""))


def test_a_final_dot_makes_no_other_stratum_or_list():
    assert list(read_rows(with_column(SHAPES["people"], "area", "north.", "north"), by="area")) == [
        "north"
    ]
    assert read_rows(changed(SHAPES["identifiers"], 60, 1, "ngo.")).counts == COUNTS


@pytest.mark.parametrize(
    ("values", "why"),
    [([""], ": it is empty"), (["NA"], ";"), (["pos", "neg"], ";"), (["ja", "p", "q", "r"], ";")],
)
def test_a_third_list_does_not_drop_out(values, why):
    with pytest.raises(InputError, match=f"not clear whether 'c' is one{why}"):
        read_rows(with_column(["ab", *TWO_LISTS], "c", *values))


def test_a_named_list_that_is_empty():
    rows = [[*row[:4], "ngo" * (at == 0)] for at, row in enumerate(SHAPES["ticks"])]
    with pytest.raises(InputError, match="column 'ngo': the whole column is empty"):
        read_rows(rows, lists=LISTS)
    assert read_rows(rows, lists=LISTS, no=[""]).list_totals["ngo"] == 0


def test_a_last_pass_that_caught_nothing_is_still_a_list():
    table = read_rows(count_rows([0, 0, 0, 0, 48, 13, 0]))
    assert (table.lists, table.counts) == (LISTS, (0, 0, 0, 0, 48, 13, 0))


@pytest.mark.parametrize("heading", ["history", "enc"])
@pytest.mark.parametrize("codes", ["J0 JJ A0 AA 0J 0A", "120 011 202 001 022 100"])
def test_histories_with_codes_in_place_of_one(codes, heading):
    with pytest.raises(InputError, match=f"column '{heading}': .* a state or a stratum"):
        read_rows([[heading, "freq"], *([code, 40] for code in codes.split())])


@pytest.mark.parametrize("header", ["day,caught,recaptured", "occasion,C,R"])
def test_totals_for_each_occasion_are_no_histories(header):
    with pytest.raises(InputError, match=r"Schnabel table, .* holds no histories"):
        read_lines(f"{header} / 1,23,0 / 2,36,3 / 3,20,6 / 4,30,9")


@pytest.mark.parametrize("block", [["Place", "Tag", ""], ["id", "date"]])
def test_a_block_of_columns_for_each_list(block):
    title = [cell for at in range(3) for cell in [f"Visit {at}", *[""] * (len(block) - 1)]]
    rows = (
        [f"K{row * at}" if name else "" for at, name in enumerate(block * 3)] for row in range(9)
    )
    with pytest.raises(InputError, match="side by side"):
        read_rows([title, block * 3, *rows])


def test_record_numbers_with_na_for_absence_raise_no_doubt():
    names = [f"{name}_id" for name in LISTS]
    rows = (
        [f"R{at}{n}" if d == "1" else "NA" for n, d in enumerate(cell)]
        for at, cell in enumerate(PEOPLE)
    )
    table = read_rows([names, *rows], lists=names, filled=True, no=["NA"])
    assert table.counts == COUNTS
    assert "repeat" not in " ".join(table.notes)


@pytest.mark.parametrize("save", [as_csv, lambda rows: as_csv(rows, delimiter=";"), "workbook"])
@pytest.mark.parametrize("shape", ["people", "counts", "identifiers"])
def test_the_limit_on_rows_above_the_header(shape, save):
    def read(titles):
        rows = [*([f"Note {at} on the data"] for at in range(titles)), *SHAPES[shape]]
        data = workbook(data=rows) if save == "workbook" else save(rows).encode()
        return thbm.read(io.BytesIO(data))

    assert read(50).counts == COUNTS
    for titles in (51, 60, 300):
        with pytest.raises(
            InputError, match=r"over 50 rows .* above the header, which is the limit"
        ):
            read(titles)
