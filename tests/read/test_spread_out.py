"""Tables that are spread out: over a column for each pattern, many sheets or many columns."""

import io

import numpy as np
import pytest

import thbm
from tests.read.saving import SAVED
from tests.reference import CELLS
from tests.samples import (
    COUNTS,
    LISTS,
    SHAPES,
    changed,
    count_rows,
    members,
    people_rows,
    random_table,
    read_rows,
    workbook,
)
from thbm import InputError, Table

ACROSS = [list(CELLS), list(map(str, COUNTS))]
SOUTH = (4, 3, 5, 2, 9, 6, 8)
BOTH = tuple(np.add(COUNTS, SOUTH).tolist())
REGIONS = [["region", *CELLS], ["north", *COUNTS], ["south", *SOUTH]]


@pytest.mark.parametrize("saved", SAVED)
def test_patterns_as_headings_however_they_are_saved(saved):
    assert thbm.read(io.BytesIO(SAVED[saved](ACROSS))).counts == COUNTS


@pytest.mark.parametrize(
    "form",
    [int, float, "X{}".format, "n_{}".format, "'{}".format, "{} (n)".format, "-".join],
)
def test_spellings_of_the_headings(form):
    rows = [[*map(form, CELLS[::-1]), "total"], [*COUNTS[::-1], 35]]
    assert read_rows(rows, lists=LISTS) == Table.from_counts(COUNTS, LISTS)


@pytest.mark.parametrize("lists", [2, 4, 9])
def test_headings_for_any_number_of_lists(lists):
    table = random_table(lists)
    assert read_rows([[f"n{cell}" for cell in table.cells], table.counts]).counts == table.counts
    frame = {cell: [count] for cell, count in zip(table.cells, table.counts, strict=True)}
    assert thbm.read(frame, lists=["2", "1"]).counts == table.select(table.lists[1::-1]).counts


def test_a_table_to_a_row():
    tables = read_rows([*REGIONS, ["Total", *BOTH]], by="region")
    assert {name: each.counts for name, each in tables.items()} == {"north": COUNTS, "south": SOUTH}
    table = read_rows(REGIONS)
    assert table.counts == BOTH
    assert table.notes[-1].startswith("Rows were added up")


def test_a_total_row_that_sums_only_some_patterns():
    assert read_rows([*REGIONS, ["Total", *BOTH[:3], *[""] * 4]]).counts == BOTH


def test_the_unseen_and_the_absent_among_headings():
    assert read_rows([["000", *CELLS], ["NA", *COUNTS]]).counts == COUNTS
    table = read_rows([row[1:] for row in ACROSS])
    assert table.counts == (0, *COUNTS[1:])
    assert "1 pattern with no column" in table.notes[-1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (REGIONS[:1], "no rows of data"),
        (changed(ACROSS, 2, 2, ""), "row 2, column '101': the count is blank"),
        (changed(ACROSS, 2, 2, "1.658"), "row 2, column '101': '1.658' could be a decimal"),
        (changed(ACROSS, 1, 2, "1O1"), "'1O1' may be one of them"),
        (changed(ACROSS, 1, 0, "all three"), "'all three' may be one of them"),
        (changed(ACROSS, 1, 2, "110"), "'110' heads two columns"),
        ([*REGIONS, ["Peru", *BOTH]], "row 4, column 'region': .* counted twice"),
        ([*REGIONS, ["", *BOTH]], "row 4, column 'region': .* counted twice"),
        ([*ACROSS, SOUTH, BOTH], "row 4, .* counted twice"),
        ([*REGIONS, ["Total", *SOUTH]], "do not match the other rows"),
        ([[p + cell for p in "np" for cell in CELLS], COUNTS * 2], "could each be patterns"),
        ([["q100", "q101", "q102", "q110", "q111"], range(5, 10)], "cannot find the lists"),
    ],
)
def test_headings_that_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        read_rows(rows)


def test_lists_with_numbers_like_patterns():
    names = ["s100", "s101", "s110", "s111"]
    table = read_rows([names, "1100", "0011", "1100"], lists="all")
    assert table == Table.from_counts({"1100": 2, "0011": 1}, names)
    rows = changed(people_rows(), 1, slice(2, 5), ["s01", "s10", "s11"])
    assert read_rows(rows).counts == COUNTS


def sheets(*more):
    return {
        name: [["id", *more], *([each, *["1"] * len(more)] for each in members(at))]
        for at, name in enumerate(LISTS)
    }


def read_book(book, **options):
    return thbm.read(io.BytesIO(workbook(**book)), **options)


@pytest.mark.parametrize("more", [[], ["age"]])
@pytest.mark.parametrize("options", [{}, {"lists": "all"}, {"identifier": "id"}, {"lists": LISTS}])
def test_a_sheet_for_each_list(options, more):
    assert read_book(sheets(*more), **options) == Table.from_counts(COUNTS, LISTS)


def test_sheets_with_different_columns():
    assert read_book(sheets("age") | {"ngo": sheets()["ngo"]}).counts == COUNTS


def test_sheets_picked_merged_and_split():
    book = {"about": [["Made in May"]], **sheets("area", "died")}
    lists = ["ngo", "police+hôpital"]
    tables = read_book(book, lists=lists, by="area")
    assert tables == {"1": Table.from_counts(COUNTS, LISTS).select(lists)}


@pytest.mark.parametrize(
    "other",
    [
        [["Made in May"]],
        [["Notes"], ["Version 2"]],
        [["id"], *([f"P{number:03}"] for number in range(35))],
        [["name"], ["Ann Lee"]],
    ],
    ids=["a title", "notes", "everyone", "the staff"],
)
def test_a_sheet_that_is_no_list_is_not_taken_for_one(other):
    book = {**sheets(), "other": other}
    with pytest.raises(InputError, match=r"lists=\.\.\..* sheet=\.\.\."):
        read_book(book)
    assert read_book(book, lists=LISTS).counts == COUNTS


def test_a_sheet_with_the_whole_table_comes_first():
    book = {**sheets("age"), "summary": count_rows(SOUTH)}
    assert read_book(book).counts == read_book(book, lists=LISTS).counts == SOUTH


def test_a_misspelt_sheet():
    with pytest.raises(InputError, match="'army' is not among its"):
        read_book(sheets(), lists=["police", "ngo", "army"])


def test_compressed_files_are_named_without_either_suffix(tmp_path):
    paths = [tmp_path / f"{name}.csv.gz" for name in LISTS]
    for at, path in enumerate(paths):
        path.write_text("\n".join(["id", *members(at)]))
    assert thbm.read(paths).lists == LISTS


@pytest.mark.parametrize("shape", ["marks", "patterns", "identifiers", "keys"])
def test_two_hundred_sources_merged_into_three(shape):
    on = np.random.default_rng(8).random((300, 200)) < 0.01
    on[np.arange(200), np.arange(200)] = True
    names = [str(at + 1) if shape == "patterns" else f"s{at}" for at in range(200)]
    lists = ["+".join(names[:3]), "+".join(names[3:100]), "+".join(names[100:])]
    if shape == "keys":
        ids = {name: np.flatnonzero(column) for name, column in zip(names, on.T, strict=True)}
        table = Table.from_ids(ids, lists)
    else:
        rows = {
            "marks": [names, *on.astype(int)],
            "patterns": [["pattern"], *(["".join(map(str, row))] for row in on.astype(int))],
            "identifiers": [["id", "source"], *([p, names[s]] for p, s in np.argwhere(on))],
        }
        table = read_rows(rows[shape], lists=lists)
    three = np.logical_or.reduceat(on, [0, 3, 100], axis=1).astype(int)
    patterns = ["".join(map(str, row)) for row in three]
    assert table.counts == tuple(map(patterns.count, CELLS))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_wide_file_is_read_like_a_narrow_one(shape):
    header, *rows = SHAPES[shape]
    rows = rows * (150 // len(rows) + 1)
    options = {"count": False} if shape in ("people", "ticks") else {}
    expected = read_rows([header, *rows], **options).counts
    noise = np.random.default_rng(9).integers(2, 9, (len(rows), 1990)).astype(str).tolist()
    names = [f"v{at}" for at in range(1990)]
    wide = [[*header, *names], *([*row, *more] for row, more in zip(rows, noise, strict=True))]
    assert read_rows([["A title"], [], *wide], **options).counts == expected


def test_a_late_fourth_list_in_a_wide_file():
    rows = [[*"abc", *(f"v{at}" for at in range(1500))], *[[*"xxx", *[""] * 1500]] * 300]
    rows = changed(rows, 200, 700, "a remark")
    assert read_rows(rows).observed == 300
    with pytest.raises(InputError, match="found 4 columns"):
        read_rows(changed(rows, 290, 900, "x"))
