"""Every shape, saved in every ordinary way, gives the same table."""

import io
import json
import pickle
import sys

import pytest

import thbm
from tests.read.saving import SAVED
from tests.reference import CELLS
from tests.samples import (
    COUNTS,
    LISTS,
    PEOPLE,
    SHAPES,
    as_csv,
    count_rows,
    identifier_rows,
    members,
    pattern_rows,
    people_rows,
    read_rows,
    workbook,
)

WTC = (174, 88, 1658, 750, 1702, 270, 4323)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_however_it_is_saved(shape, saved):
    table = thbm.read(io.BytesIO(SAVED[saved](SHAPES[shape])))
    assert table.counts == COUNTS
    assert "patterns" in shape or table.lists == LISTS
    assert "Columns used" in table.notes[0]
    assert (saved == "cp1252" and "patterns" not in shape) == ("1252" in " ".join(table.notes))


@pytest.mark.parametrize("saved", SAVED)
def test_a_file_for_each_list_however_it_is_saved(saved, tmp_path):
    paths = [tmp_path / f"{name}.dat" for name in LISTS]
    for digit, path in enumerate(paths):
        path.write_bytes(SAVED[saved]([["id"], *([each] for each in members(digit))]))
    table = thbm.read(paths)
    assert (table.counts, table.lists) == (COUNTS, LISTS)


@pytest.mark.parametrize(
    "words",
    [
        "1.0/0.0",
        "1E+00/0.0e0",
        "1,0/0,0",
        "Yes/NO",
        "y/n",
        "TRUE/false",
        "X/",
        "ja/nein",
        "oui/non",
        "Sí/no",
        "sí/no",
        "1/",
    ],
)
def test_words_for_membership(words):
    assert read_rows(people_rows(*words.split("/"))).counts == COUNTS


def test_other_words_by_option():
    assert read_rows(people_rows("kyllä", "ei"), yes=["Kyllä"], no="ei").counts == COUNTS
    assert read_rows(people_rows("1", "2"), no=[2]).counts == COUNTS
    rows = people_rows()
    rows[1] = ["" if cell == "0" else cell for cell in rows[1]]
    assert read_rows(rows, no=[""]).counts == COUNTS


@pytest.mark.parametrize(
    ("delimiter", "mark"),
    [(",", ","), (";", "."), (";", ","), (",", " "), (";", "\u202f"), (";", "'")],
)
def test_thousands_separators(delimiter, mark):
    rows = count_rows([f"{count:,}".replace(",", mark) for count in WTC])
    rows.append(["Total", "", "", f"8{mark}965"])
    table = thbm.read(io.StringIO(as_csv(rows, delimiter=delimiter)))
    assert table.counts == WTC
    assert not any("does not match" in note for note in table.notes)


@pytest.mark.parametrize("form", ["{}.0", "{},00", "'{}", "{:.3e}"])
def test_other_spellings_of_counts(form):
    assert read_rows(count_rows([form.format(count) for count in WTC])).counts == WTC


def test_a_dot_for_thousands_by_option():
    rows = count_rows([f"{count:,}".replace(",", ".") for count in WTC])
    assert read_rows(rows, thousands=".").counts == WTC


def test_repeated_patterns_add_up_and_absent_ones_are_zero():
    rows = [["a", "b", "c", "N"], "1105", "0012", "1104", "0009"]
    table = read_rows(rows)
    assert table.counts == (0, 9, 0, 0, 0, 0, 2)
    assert "9 people are on none of the three lists" in table.notes[-1]


@pytest.mark.parametrize("form", [int, float, "'{}".format, '="{}"'.format, "x{}".format, "-".join])
def test_spellings_of_patterns(form):
    header, *rows = pattern_rows()
    table = read_rows([header, *([form(cell), n] for cell, n in rows)], lists=LISTS)
    assert (table.counts, table.lists) == (COUNTS, LISTS)


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        (people_rows(), ["Total", "", "24", "10", "25", ""]),
        (people_rows(), ["", "", "24", "10", "25", ""]),
        (count_rows(), ["", "", "", "35"]),
        (count_rows(), ["Summe", "", "", "35"]),
        (identifier_rows(), ["Total", "59"]),
    ],
)
def test_total_rows(rows, last):
    table = read_rows([*rows, last])
    assert table.counts == COUNTS
    assert table.notes[1] == f"Left out 1 row (row {len(rows) + 1}): a total."


def test_a_total_that_disagrees_is_noticed():
    assert "does not match" in read_rows([*count_rows(), ["Total", "", "", "99"]]).notes[-1]


@pytest.mark.parametrize(("last", "doubted"), [("35", False), ("70", False), ("36", True)])
def test_the_last_total_may_be_that_of_its_stratum(last, doubted):
    header, *body = count_rows()
    rows = [["area", *header]]
    for area, total in (("a", "35"), ("b", last)):
        rows += [[area, *row] for row in [*body, ["Total", "", "", total]]]
    tables = read_rows(rows, by="area")
    assert [table.counts for table in tables.values()] == [COUNTS, COUNTS]
    assert ("does not match" in " ".join(tables.notes)) == doubted


def test_a_subtotal_may_begin_with_the_word_and_so_may_a_stratum():
    header, *body = count_rows()
    rows = [["area", *header]]
    for area in ("Nord", "Total Care"):
        rows += [*([area, *row] for row in body), [f"Total {area}", "", "", "", "35"]]
    tables = read_rows([*rows, ["Total", "", "", "", "70"]], by="area")
    assert {key: table.counts for key, table in tables.items()} == {
        "Nord": COUNTS,
        "Total Care": COUNTS,
    }
    assert "does not match" not in " ".join(tables.notes)


def test_a_stratum_called_total_is_not_counted_twice():
    header, *rows = count_rows()
    regions = [[region, *row] for region in ("North", "All", "Total") for row in rows]
    table = read_rows([["region", *header], *regions])
    assert table.counts == COUNTS
    assert table.notes[1:] == ("Left out 14 rows (rows 9, 10, 11, 12, 13, ...): a total.",)


def test_a_column_that_says_all_throughout_is_no_total():
    header, *rows = count_rows()
    assert read_rows([["ages", *header], *(["All", *row] for row in rows)]).counts == COUNTS


@pytest.mark.parametrize("shape", SHAPES)
def test_a_data_frames_index(shape):
    header, *rows = SHAPES[shape]
    assert read_rows([["", *header], *([at, *row] for at, row in enumerate(rows))]).counts == COUNTS


@pytest.mark.parametrize("shape", ["people", "identifiers"])
def test_identifiers_with_a_hash_sign_are_no_comments(shape):
    assert thbm.read(io.StringIO(as_csv(SHAPES[shape]).replace("P0", "#"))).counts == COUNTS


def test_a_missing_count_column_is_refused():
    rows = [row[:3] for row in count_rows()]
    with pytest.raises(thbm.InputError, match="exactly once, so a column of counts seems"):
        read_rows(rows)
    assert read_rows(rows, count=False).observed == 7


def test_a_person_with_total_in_another_column_is_kept():
    header, *rows = people_rows()
    assert read_rows([[*header, "injury"], *([*row, "total"] for row in rows)]).counts == COUNTS


def test_no_header():
    table = read_rows(PEOPLE, lists=LISTS)
    assert (table.counts, table.lists) == (COUNTS, LISTS)
    assert read_rows(count_rows()[1:], count="column 4").counts == COUNTS
    assert read_rows([[cell] for cell in PEOPLE]).counts == COUNTS


def test_a_list_that_is_blank_for_thousands_of_rows():
    rows = [["a", "b", "c", "remark"], *[["x", "", "", ""]] * 3000, *[["", "x", "", ""]] * 3000]
    rows += [["x", "", "x", ""], ["x", "x", "x", "see file"]]
    assert read_rows(rows).counts == (1, 0, 1, 0, 3000, 3000, 0)


def test_a_long_file_with_ever_new_counts():
    rows = [[*CELLS[at % 7], (at // 900) * 50 + at * at % 13] for at in range(9000)]
    table = read_rows([["a", "b", "c", "n"], *rows[:5000], [], *rows[5000:]])
    assert table.counts == tuple(sum(row[3] for row in rows[cell::7]) for cell in range(7))
    assert table.notes[0].startswith("Read 9,000 rows")


def test_rows_and_people_on_no_list_are_both_given_only_if_they_differ():
    rows = [["id", "a", "b", "c"], "p110", "q011", "r000", "s000", "s000"]
    for options, people in (({}, []), ({"identifier": "id"}, ["2 people"])):
        notes = [note for note in read_rows(rows, **options).notes if "on none" in note]
        assert notes[0] == "Left out 3 rows (rows 4, 5 and 6): on none of the chosen lists."
        assert [note[:8] for note in notes[1:]] == people


def test_people_on_none_of_the_chosen_lists_are_counted():
    rows = [["V", "D", "P", "A"], *["1001"] * 2, *["0001"] * 900, "0110"]
    table = read_rows(rows, lists=["p", "V", "D"])
    assert (table.lists, table.counts) == (("P", "V", "D"), (0, 0, 1, 0, 0, 2, 0))
    assert table.notes[1].startswith("Left out 900 rows (rows 4, 5, 6, 7, 8, ...): on none")


@pytest.mark.parametrize("between", [1, 2000])
@pytest.mark.parametrize("order", [1, -1])
def test_empty_rows_among_ticks_are_not_people_on_no_list(between, order):
    listed = [["P1", "x", "x", "x"]] * between
    rows = [["name", "a", "b", "c"], *[["P0", "", "", ""]] * 5, *listed, [], [" "] * 4, *listed]
    notes = read_rows([row[::order] for row in rows]).notes
    assert "Left out 5 rows (rows 2, 3, 4, 5 and 6): on none of the chosen lists." in notes
    assert f"Left out 2 rows (rows {between + 7} and {between + 8}): empty." in notes


@pytest.mark.parametrize("shape", ["columns", "patterns", "identifiers"])
def test_merging_lists(shape):
    people = ["1001", "0001", "0011", "0110", "1100", "0010"]
    rows, lists = {
        "columns": (["VDPA", *people], "V,D,P+A"),
        "patterns": ([["pattern"], *([int(p)] for p in people)], "1,2,3+4"),
        "identifiers": (
            [
                ["id", "list"],
                *([n, "VDPA"[d]] for n, p in enumerate(people) for d in range(4) if p[d] == "1"),
            ],
            "V,D,P+A",
        ),
    }[shape]
    table = read_rows(rows, lists=lists.split(","))
    assert (table.counts, ",".join(table.lists)) == ((0, 1, 1, 1, 0, 0, 3), lists)


def test_identifiers_repeat_once_and_keep_their_zeros():
    rows = [["id", "source"], ["007", "a"], ["7", "b"], ["7", "B "], ["8", "c"], ["7", "c"]]
    table = read_rows(rows)
    assert table.counts == (0, 0, 0, 1, 1, 0, 1)
    notes = " ".join(table.notes)
    assert "In list 'b', 1 row repeats an identifier" in notes
    assert "leading zeros" in notes
    assert "1 row repeats" in table._doubts[-1]
    assert "1 row repeats" not in " ".join(read_rows(rows, identifier="id")._doubts)


def test_files_of_identifiers_without_a_header(tmp_path):
    paths = [tmp_path / f"{digit}.txt" for digit in range(3)]
    for digit, path in enumerate(paths):
        path.write_text("\n".join(f"ID-{each}" for each in members(digit)))
    table = thbm.read(paths, lists=LISTS)
    assert (table.counts, table.lists) == (COUNTS, LISTS)


@pytest.mark.parametrize("shape", ["people", "counts", "patterns", "identifiers"])
def test_strata(shape):
    header, *rows = SHAPES[shape]
    moved = [[cell.replace("P0", "Q0") for cell in row] for row in rows]
    body = [*([*row, "north"] for row in rows), *([*row, "South"] for row in moved)]
    body[-1][-1] = " south"
    tables = read_rows([[*header, "area"], *body], by="area")
    assert {name: table.counts for name, table in tables.items()} == {
        "north": COUNTS,
        "South": COUNTS,
    }


def test_choosing_a_sheet():
    file = workbook(old=count_rows(WTC), new=count_rows())
    assert thbm.read(io.BytesIO(file), sheet="New").counts == COUNTS
    for sheet in (None, "newer"):
        with pytest.raises(thbm.InputError, match="'old' and 'new'"):
            thbm.read(io.BytesIO(file), sheet=sheet)


@pytest.mark.parametrize(
    "command", ["table", "fit", "fit --markdown", "fit --csv", "compare", "report -o r.html"]
)
def test_every_command_shows_what_it_read(command, run_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases.csv").write_text(
        as_csv([["Title"], *people_rows(), ["P99", "", *"000", ""]]), "utf-8"
    )
    options = [] if command == "table" else ["--bootstrap", 20]
    status, out, err = run_command(*command.split(), "cases.csv", *options)
    shown = " ".join((out + err).split())
    assert status == 0
    for expected in ("hôpital", "Columns used", "(row 1): above the table", "(row 38): on none"):
        assert expected in shown


def test_standard_input(run_command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED["UTF-16"](count_rows()))))
    printed = json.loads(run_command("table", "-", "--json")[1])
    assert (printed["counts"], printed["cells"]) == (list(COUNTS), list(CELLS))


@pytest.mark.parametrize("module", ["thbm._read.api", "thbm._data.reading"])
def test_the_function_opens_from_a_pickle_of_either_release(module):
    assert pickle.loads(f"c{module}\nread\n.".encode()) is thbm.read
