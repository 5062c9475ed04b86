"""Every way of reading gives 2 to 12 lists, and none guesses how many there are."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import thbm
from tests.samples import (
    COUNTS,
    SHAPES,
    as_csv,
    changed,
    identifier_rows,
    members_of,
    people_rows,
    random_table,
    read_lines,
    read_rows,
    shapes_of,
    with_column,
)
from thbm import InputError, Table

TWO, FIVE, TWELVE = map(random_table, (2, 5, 12))
each_table = pytest.mark.parametrize(
    "table", [TWO, random_table(4), FIVE, TWELVE], ids=lambda table: str(len(table.lists))
)
each_shape = pytest.mark.parametrize("shape", SHAPES)


def saved(folder, files):
    for name, rows in files.items():
        (folder / f"{name}.csv").write_text(as_csv(rows))
    return [folder / f"{name}.csv" for name in files]


@each_table
@each_shape
def test_every_shape(table, shape):
    rows = shapes_of(table)[shape]
    assert read_rows(rows, lists=table.lists) == table
    assert read_rows(rows, lists="all").counts == table.counts
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    assert Table.from_records(frame, "all").counts == table.counts
    if "patterns" in shape:
        assert read_rows(rows) == Table.from_counts(table.counts)
    elif len(table.lists) == 2:
        assert read_rows(rows) == table
    else:
        with pytest.raises(InputError, match='lists="all"'):
            read_rows(rows)


@each_table
@each_shape
def test_strata(table, shape):
    north = with_column(shapes_of(table)[shape], "area", "north")
    south = with_column(shapes_of(table, "Q")[shape], "area", "south")
    for lists in ("all", table.lists):
        tables = read_rows([*north, *south[1:]], lists=lists, by="area")
        assert {name: each.counts for name, each in tables.items()} == {
            "north": table.counts,
            "south": table.counts,
        }


@each_shape
def test_picking_and_merging_the_last_of_twelve(shape):
    names = ["list l", "list a", "list j+list k", "list b"]
    lists = ["12", "1", "10+11", "2"] if "patterns" in shape else names
    table, expected = read_rows(shapes_of(TWELVE)[shape], lists=lists), TWELVE.select(names)
    assert table.counts == expected.counts
    if shape in ("people", "ticks", "bare patterns"):
        assert table.notes[1].startswith(f"Left out {TWELVE.observed - expected.observed:,} rows")
    else:
        assert set(expected.notes) <= set(table.notes)
    assert sum("on none of" in note for note in table.notes) == 1 + (
        shape in ("counts", "patterns")
    )


def test_two_of_three():
    table = read_rows(people_rows(), lists=["police", "ngo"])
    assert table.counts == (15, 9, 10)
    row = 1 + next(at for at, row in enumerate(people_rows()) if row[2:5] == [*"010"])
    assert table.notes[1:] == (f"Left out 1 row (row {row}): on none of the chosen lists.",)


@each_table
def test_a_file_or_a_key_for_each_list(table, tmp_path):
    members = members_of(table)
    assert Table.from_ids(members) == Table.from_ids(members, "all") == table
    files = {name: [["id", "area"], *([i, "east"] for i in ids)] for name, ids in members.items()}
    paths = saved(tmp_path, files)
    assert thbm.read(paths) == thbm.read(paths, lists="all") == table
    assert thbm.read(paths, by="area") == {"east": table}
    assert thbm.read(paths, lists=table.lists[::-1]) == table.reorder(table.lists[::-1])


def test_parts_of_one_table_are_noticed(tmp_path):
    paths = saved(tmp_path, {"2020": identifier_rows(), "2021": people_rows()})
    with pytest.raises(InputError, match="each file seems to hold several lists"):
        thbm.read(paths)
    assert "may hold several" in thbm.read(paths, identifier="id").notes[-1]


@each_table
def test_an_array(table):
    marks = np.array([list(cell) for cell in table.cells], int).repeat(table.counts, axis=0)
    assert Table.from_records(marks, table.lists) == table
    assert Table.from_records(marks, "all") == Table.from_counts(table.counts)
    assert Table.from_records(marks, ["L1", "L2"]).counts == table.select(table.lists[:2]).counts
    if len(table.lists) > 3:
        with pytest.raises(InputError, match='lists="all"'):
            Table.from_records(marks)


@pytest.mark.parametrize("lists", [None, "all", list("abcdefghijklm")])
def test_thirteen_lists(lists, tmp_path):
    names = "abcdefghijklm"
    files = saved(tmp_path, {name: [["id"], ["P1"]] for name in names})
    for attempt in (
        lambda: read_rows([names, "1" * 13, "0" * 13], lists=lists),
        lambda: read_rows([["pattern"], ["1" * 13]], lists=lists),
        lambda: read_rows([["id", "source"], *(["P1", name] for name in names)], lists=lists),
        lambda: thbm.read(files, lists=lists),
        lambda: Table.from_records(np.ones((2, 13)), lists),
        lambda: Table.from_ids({name: [1] for name in names}, lists),
    ):
        with pytest.raises(InputError, match=r"13 .* up to 12; .*pick some or merge .*\+"):
            attempt()
    assert thbm.read(files, lists=[*names[:11], "l+m"]).counts[0] == 1


@pytest.mark.parametrize(
    ("names", "message"),
    [(range(201), "over 200 lists"), ("a", "at least two"), ("", "at least two"), ("a ", "a name")],
)
def test_keys_that_make_no_table(names, message):
    with pytest.raises(InputError, match=message):
        Table.from_ids({name: [1] for name in names})


def test_a_misspelt_source_is_noticed_among_all():
    notes = read_rows(changed(identifier_rows(), 5, 1, "polcie"), lists="all").notes
    assert "The smallest is 'polcie', with 1 row." in " ".join(notes)


@pytest.mark.parametrize(
    ("text", "lists", "counts"),
    [
        ("pattern,n / 11,4 / 10,7 / 01,2", None, (4, 7, 2)),
        ("code,n / 11,4 / 10,7 / 01,2", None, (4, 7, 2)),
        ("pattern,n / 11,4 / 10,7 / 00,2", "all", (4, 7, 0)),
        ("pattern,n / 11,4 / 10,7 / 1,2", ["a", "b"], (4, 7, 2)),
        ("pattern,n / 11,4 / 10,7 / 01,2", ["2", "1"], (4, 2, 7)),
        ("a,b,n / 1,1,1 / 1,0,2 / 0,1,1", "all", (1, 2, 1)),
        ("id,registry,clinic / P1,1,1 / P2,1,0", "all", (1, 1, 0)),
        ("1,1 / 1,0 / 0,1 / 0,1", ["a", "b"], (1, 1, 2)),
    ],
)
def test_two_lists_read_right(text, lists, counts):
    assert read_lines(text, lists=lists).counts == counts


@pytest.mark.parametrize(
    ("text", "lists", "message"),
    [
        ("pattern,n / 11,4 / 10,7 / 1,2", None, "'11' is too short to tell"),
        ("pattern,n / 11,4 / 10,7 / 1,2", "all", "'11' is too short to tell"),
        ("pattern,n / 11,4 / 10,7 / 01,2", list("abc"), "with 3 digits"),
        ("pattern,n / 11,4 / 1,7 / 01,2", None, "row 3, .*'1' is too short"),
        ("pattern,n / 1,4 / 0,7", list("ab"), "with 2 digits"),
        ("pattern,n / 101,4 / 11,7 / 1101,9 / 1,2", None, "row 4, .*'1101' has 4 digits"),
        ("pattern,n / 101,4 / 11,7 / 1101,9 / 1,2", "all", "row 4, .*'1101' has 4 digits"),
        ("pattern,n / 101,400 / 1101,1 / 1001,1", None, "row 3, .*'1101' has 4 digits"),
        ("pattern,n / 0110,4 / 1010,7 / 11010,2", list("abcd"), "row 4, .*'11010' has 5"),
        ("pattern,n / 0110,4 / 1010,7 / 110,2", None, "row 4, .*'110' is too short"),
        ("pattern,n / 0110,4 / 1010,7 / 110,2", list("abcd"), "row 4, .*'110' is too short"),
        ("pattern,n / 1110,4 / 1010,7", list("abcde"), "4 digits, and lists has five names"),
        ("pattern,n / 1110,4 / 1010,7", list("1235"), "'5' is not among its digit positions"),
        ("a,b,c,died / 1,1,0,1 / 1,0,1,0", "all", "whether 'died' is one"),
        ("a,b,Female / 1,1,0 / 1,0,1", "all", "whether 'Female' is one"),
        ("a,b,group / 1,1,0 / 1,0,1", "all", "whether 'group' is one"),
        ("a,b,c,d,e / 1,pos,neg,0,1 / 1,neg,pos,1,0", "all", "whether 'b' is one"),
        ("a,b,c / 1,2,0 / 1,3,1 / 0,1,1 / 1,0,1", "all", "whether 'b' is one"),
        ("a,b,n / 1,1,1 / 1,0,1 / 0,1,0", "all", "'n' could be a list or hold counts"),
        ("a,b,c,cases / 1,1,0,1 / 1,0,1,1", "all", "'cases' could be a list or hold counts"),
        ("pattern,a,b / 1011,1,0 / 0110,0,1", "all", "lists=... or pattern=..."),
        ("id,source,a,b / P1,p,1,0 / P2,q,0,1", "all", "lists=... or list_column=..."),
        ("x,y / 1,0 / 1,1 / 0,1", "all", "a header or a person"),
        ("x,y / 1,0 / 1,1 / 0,1", ["x", "y"], "a header or a person"),
    ],
)
def test_refused(text, lists, message):
    with pytest.raises(InputError, match=message):
        read_lines(text, lists=lists)


def test_a_count_column_of_zeros_and_ones_once_it_is_explained():
    text = "a,b,n / 1,1,1 / 1,0,1 / 0,1,0"
    assert read_lines(text, lists="all", count="n").counts == (1, 1, 0)
    assert read_lines(text, lists="all", count=False).lists == ("a", "b", "n")


def test_all_says_what_it_took_and_what_it_left():
    table = read_rows(people_rows(), lists="all")
    assert table.counts == COUNTS
    assert table.notes[-1].endswith("such as an outcome, and that no list is among 'sex'.")


def test_all_finds_a_list_that_starts_late():
    rows = [["a", "b", "c", "d"], *[["x", "x", "", ""]] * 3000, ["", "", "x", "x"]]
    assert read_rows(rows, lists="all") == Table.from_counts(
        {"1100": 3000, "0011": 1}, list("abcd")
    )


@pytest.mark.parametrize("third", ["x,x,x,x", ",,x,"])
def test_ticks_without_a_header_lose_nobody(third):
    text = f"x,,, / ,x,, / {third} / ,,,x / x,,,"
    with pytest.raises(InputError, match=r"row 1, .* could be a person.* header=False"):
        read_lines(text, lists="all")
    assert read_lines(text, lists="all", header=False).observed == 5


def test_lost_zeros_are_put_back_with_a_notice():
    header, *rows = shapes_of(FIVE)["patterns"]
    table = read_rows([header, *([int(cell), n] for cell, n in rows)])
    assert table.counts == FIVE.counts
    assert "filled to 5 digits" in table.notes[-1]


def test_sparse_counts_under_another_name_are_not_missed():
    rows = [
        ["area", *"abcd", "k"],
        *([area, *"1000", 9 + at % 3] for at, area in enumerate("pqrstu")),
    ]
    rows += [[area, *cell, 30] for area, cell in zip("pqrstu", thbm.cells(4), strict=False)]
    with pytest.raises(InputError, match="'k' may hold counts"):
        read_rows(rows, lists="all")


def test_two_lists_without_their_counts_are_noticed():
    assert "exactly once" in read_lines("a,b / 1,1 / 1,0 / 0,1", lists=["a", "b"]).notes[-1]


def test_twelve_lists_of_identifiers_in_a_thousand_strata():
    patterns = np.random.default_rng(1).choice(TWELVE.cells, (1000, 2)).tolist()
    rows = [["id", "source", "town"]]
    for town, people in enumerate(patterns):
        for at, cell in enumerate(people):
            lists = (name for name, digit in zip(TWELVE.lists, cell, strict=True) if digit == "1")
            rows += [[f"P{town}-{at}", name, f"t{town}"] for name in lists]
    tables = read_rows(rows, lists=TWELVE.lists, by="town")
    for town, people in enumerate(patterns):
        table = tables[f"t{town}"]
        assert table.observed == 2
        assert all(table.counts[table.cells.index(c)] == n for c, n in Counter(people).items())


def test_hundreds_of_patterns():
    people = np.random.default_rng(3).choice([*TWELVE.cells[:300], "0" * 12], 4000).tolist()
    table, expected = read_rows([TWELVE.lists, *people], lists="all"), Counter(people)
    assert table.notes[1].startswith(f"Left out {expected.pop('0' * 12)} rows")
    assert table == Table.from_counts(expected, TWELVE.lists)


def test_many_patterns_counts_and_strata():
    rng = np.random.default_rng(2)
    cells, counts = rng.choice(TWELVE.cells[:200], 10_000), rng.integers(2, 52, 10_000)
    rows = [
        [*cell, n, f"t{at % 30}"] for at, (cell, n) in enumerate(zip(cells, counts, strict=True))
    ]
    tables = read_rows([[*TWELVE.lists, "n", "town"], *rows], lists="all", by="town")
    expected = [counts[7::30][cells[7::30] == cell].sum() for cell in TWELVE.cells[:200]]
    assert list(tables["t7"].counts[:200]) == expected
