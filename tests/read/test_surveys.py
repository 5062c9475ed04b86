"""Lists as surveys export them, and as columns of record numbers."""

import io
import json
from functools import partial
from itertools import zip_longest

import pandas as pd
import pytest

import thbm
from tests.read.saving import SAVED
from tests.reference import CELLS
from tests.samples import (
    COUNTS,
    LISTS,
    PEOPLE,
    as_csv,
    changed,
    identifier_rows,
    members,
    people_rows,
    read_rows,
    with_column,
)
from thbm import InputError, Table
from thbm._read.words import NO_VALUE

CHOICES = ("Mobile clinic", "Outreach", "Night shelter")


def choices(heading, no=""):
    header = [heading.format(at + 1, label) for at, label in enumerate(CHOICES)]
    rows = ([CHOICES[at] if d == "1" else no for at, d in enumerate(cell)] for cell in PEOPLE)
    return [["Record ID", *header], *([str(at + 1), *row] for at, row in enumerate(rows))]


def spelt(cell, gap, names=LISTS):
    return gap.join(name for name, digit in zip(names, cell, strict=True) if digit == "1")


def in_one_cell(gap, names=LISTS, heading="source"):
    return [["id", heading], *([f"P{at}", spelt(c, gap, names)] for at, c in enumerate(PEOPLE))]


def record_numbers(no=""):
    rows = (
        [f"{LISTS[at][0]}-{7 * row + at + 1}" if d == "1" else no for at, d in enumerate(cell)]
        for row, cell in enumerate(PEOPLE)
    )
    return [[*LISTS, "sex"], *([*row, "f"] for row in rows)]


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (with_column(people_rows("Checked", "Unchecked"), "Complete?", "Complete"), {}),
        (choices("Seen at (choice={1})"), {}),
        (in_one_cell(" "), {"lists": LISTS}),
        ([["sex", "source"], *(["f", spelt(c, " & ")] for c in PEOPLE)], {"lists": LISTS}),
        (record_numbers(), {"lists": LISTS, "filled": True}),
    ],
    ids=["boxes", "labels", "one cell", "one cell alone", "record numbers"],
)
def test_however_it_is_saved(rows, options, saved):
    assert thbm.read(io.BytesIO(SAVED[saved](rows)), **options).counts == COUNTS


@pytest.mark.parametrize("no", ["", "0"])
@pytest.mark.parametrize("heading", ["{1}", "where/{1}", "Q4_{0}"])
def test_the_label_of_the_choice_is_its_mark(heading, no):
    rows = choices(heading, no)
    for lists in (None, "all", rows[0][1:]):
        assert read_rows(rows, lists=lists).counts == COUNTS


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("heading", ["{1}", "Q4_{0}"])
def test_a_choice_that_nobody_makes_for_thousands_of_rows(heading, named):
    header, *_ = choices(heading)
    rows = [header, *[["1", *CHOICES[:2], ""]] * 2000, ["2", "", "", CHOICES[2]]]
    assert read_rows(rows, lists=header[1:] if named else None).counts == (0, 2000, 0, 0, 0, 0, 1)


@pytest.mark.parametrize(
    "rows",
    [
        people_rows("neg", ""),
        changed(people_rows("neg", ""), 1, slice(2, 5), ["q1", "q2", "q3"]),
        changed(people_rows("seen", "not"), 1, slice(2, 5), [f"{a} (seen or not)" for a in "abc"]),
        changed(choices("{1}"), 4, 2, "refused"),
    ],
)
def test_other_words_are_no_labels(rows):
    lists = rows[0][1:] if len(rows[0]) == 4 else rows[0][2:5]
    with pytest.raises(InputError, match="cannot find the lists"):
        read_rows(rows)
    with pytest.raises(InputError, match="is not a known mark"):
        read_rows(rows, lists=lists)


def test_a_second_header_is_not_a_person_who_chose_everything():
    header, *rows = choices("{1}")
    assert read_rows([header, *rows, header, *rows], count=False).observed == 2 * sum(COUNTS)
    assert read_rows([row[1:] for row in [header, *rows]]).counts == COUNTS


def test_checkboxes_beside_other_lists():
    rows = with_column(people_rows(), "cough", "Checked", "Unchecked")
    rows = with_column(rows, "fever", "Unchecked", "Checked")
    table = read_rows(rows)
    assert table.counts == COUNTS
    assert table.notes[-1].startswith("The choices 'cough' and 'fever' were not used")
    with pytest.raises(InputError, match="found 4 columns"):
        read_rows(with_column(people_rows("Checked", "Unchecked"), "consent", "Yes"))


@pytest.mark.parametrize("names", [LISTS, CHOICES, ("HIV/AIDS unit", "unit two", "A and E")])
@pytest.mark.parametrize("gap", [" ", ";", ", ", "|", " + ", "/", " and ", "\n"])
def test_all_lists_in_one_cell(gap, names):
    expected = Table.from_counts(COUNTS, names)
    rows = in_one_cell(gap, names)
    for each in (rows, [row[1:] for row in with_column(rows, "sex", "f", "m")]):
        assert read_rows(each, lists=names) == expected
        assert read_rows(each).reorder(names) == expected
    merged = [names[2], f"{names[0]}+{names[1]}"]
    assert read_rows(rows, lists=merged) == expected.select(merged)


@pytest.mark.parametrize("heading", ["Where were you seen?", "sources"])
def test_the_cell_among_other_answers(heading):
    rows = with_column(in_one_cell(";", heading=heading), "symptoms", "cough", "ache", "cough;ache")
    assert read_rows(rows, lists=LISTS).counts == COUNTS
    assert read_rows(rows, list_column=heading).reorder(LISTS).counts == COUNTS
    assert read_rows([row[1:] for row in rows], lists=LISTS, list_column=heading).counts == COUNTS
    if heading != "sources":
        with pytest.raises(InputError, match="cannot find the lists"):
            read_rows(rows)


def test_combinations_with_counts():
    rows = [["source", "n"], *([spelt(c, "+"), n] for c, n in zip(CELLS, COUNTS, strict=True))]
    assert read_rows([*rows, ["Total", 35]]) == Table.from_counts(COUNTS, LISTS)


def test_a_column_of_lists_in_a_frame():
    frame = pd.DataFrame({"source": [spelt(cell, " ").split() for cell in [*PEOPLE, "000"]]})
    assert thbm.read(frame, lists=LISTS).counts == COUNTS


@pytest.mark.parametrize("nothing", ["", "None"])
def test_an_answer_that_names_no_list(nothing):
    rows = with_column([*in_one_cell(";"), ["P99", nothing]], "sex", "f")
    for each, said in (
        (rows, "1 person is on none of the three lists, and not in the table."),
        (
            [row[1:] for row in rows],
            f"Left out 1 row (row {len(rows)}): on none of the chosen lists.",
        ),
    ):
        table = read_rows(each, lists=LISTS)
        assert table.counts == COUNTS
        assert [note for note in table.notes if "on none" in note] == [said]
    with pytest.raises(InputError, match=r"row 61, column 'source': .* names no list"):
        read_rows([*identifier_rows(), ["P99", nothing]])


@pytest.mark.parametrize("lists", [None, LISTS])
def test_one_such_cell_in_a_long_file(lists):
    rows = [*identifier_rows(), *([f"Q{at}", "ngo"] for at in range(1500)), ["R1", "ngo, police"]]
    table = read_rows(rows, lists=lists)
    assert table.counts == (3, 2, 13, 4, 7, 1, 1506)
    assert "'ngo, police' were read as naming several" in " ".join(table.notes)


def test_identifiers_under_a_strange_heading_are_not_overlooked():
    rows = [["nhs", "source"], *identifier_rows()[1:], ["R1", "ngo; police"]]
    with pytest.raises(InputError, match="'nhs' may tie a person's rows together"):
        read_rows(rows)
    assert read_rows(rows, identifier="nhs").observed == sum(COUNTS) + 1
    assert read_rows(rows, count=False).observed == len(rows) - 1
    rows = [[each, source.replace("ngo", "police, traffic")] for each, source in rows[:-1]]
    assert read_rows(rows).counts == COUNTS


def test_lists_that_no_cell_names_alone():
    rows = [["id", "source"], ["P1", "a,b"], ["P2", "b,c"], ["P3", "a,c"], ["P4", "a,c"]]
    assert read_rows(rows) == Table.from_counts((0, 1, 2, 1, 0, 0, 0), list("abc"))
    rows = [*in_one_cell(";"), ["P99", "police;other"]]
    assert read_rows(rows, lists=LISTS).counts[4] == COUNTS[4] + 1
    with pytest.raises(InputError, match="'police other' may be one list or several"):
        read_rows([*in_one_cell(" "), ["P99", "police other"]], lists=LISTS)


@pytest.mark.parametrize("name", ["military police", "police, traffic", "police+", "police-ngo"])
def test_a_list_whose_name_holds_that_of_another(name):
    rows = [[each, name if source == "ngo" else source] for each, source in identifier_rows()]
    assert read_rows(rows) == Table.from_counts(COUNTS, [*LISTS[:2], name])
    assert "named like a list that was" in " ".join(read_rows(rows, lists=LISTS[:2]).notes)


@pytest.mark.parametrize("cell", ["police y ngo", "ngo-police", "police (also ngo)"])
def test_lists_joined_in_some_other_way_are_not_dropped(cell):
    with pytest.raises(InputError, match="may be one list or several"):
        read_rows([*identifier_rows(), ["P99", cell]], lists=LISTS)


def test_a_list_that_is_named_is_never_split():
    names = ["police", "hôpital", "hôpital police"]
    rows = [[each, names[2] if source == "ngo" else source] for each, source in identifier_rows()]
    assert read_rows(rows, lists=names).counts == COUNTS


def read_filled(rows, **options):
    return read_rows(rows, lists=LISTS, filled=True, **options)


def test_record_numbers_are_marks_only_if_asked(run_command, tmp_path):
    (path := tmp_path / "linked.csv").write_text(as_csv(record_numbers()), "utf-8")
    lists = ["--lists", ",".join(LISTS)]
    for flags in ([], lists):
        status, _, err = run_command("table", path, *flags)
        assert (status, "add --filled" in err) == (2, True)
    printed = json.loads(run_command("table", path, *lists, "--filled", "--json")[1])
    assert printed["counts"] == list(COUNTS)


def test_record_numbers_in_a_frame_and_in_strata():
    numbers = {
        name: [row if cell[at] == "1" else None for row, cell in enumerate(PEOPLE)]
        for at, name in enumerate(LISTS)
    }
    assert Table.from_records(pd.DataFrame(numbers), LISTS, filled=True).counts == COUNTS
    assert read_filled(record_numbers(), by="sex")["f"].counts == COUNTS


@pytest.mark.parametrize("word", ["NA", "0", "-", "no", "not found", "-99"])
def test_a_word_among_record_numbers(word):
    rows = record_numbers(word)
    assert read_filled(rows, no=[word]).counts == COUNTS
    assert read_filled(rows, yes=[word]).counts[0] == sum(COUNTS)
    if word in ("not found", "-99"):
        assert "is filled. Check that none means not" in read_filled(rows).notes[-1]
    else:
        with pytest.raises(InputError, match=f"so '{word}' may mean not on the list"):
            read_filled(rows)


def test_an_unknown_record_number_is_still_filled():
    table = read_filled([*record_numbers(), ["?", "", "", "f"]])
    assert table.counts[4] == COUNTS[4] + 1
    assert table.notes[-1].startswith("Cells with '?' were read as on the list")


def test_totals_among_record_numbers_are_no_people():
    header, *rows = record_numbers()
    knee = ["", "", "n-1", "total"]
    table = read_filled([header, *rows, ["Subtotal", "10", "25", ""], knee, *rows * 20])
    assert table.observed == 21 * sum(COUNTS) + 1


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (changed(record_numbers(), 4, 1, NO_VALUE), {}, "row 4, column 'hôpital': '#ERROR"),
        (record_numbers(), {"lists": None}, "name the lists' columns"),
        (record_numbers(), {"lists": "all"}, "name the lists' columns"),
        (record_numbers(), {"filled": "yes"}, "True or False"),
        (record_numbers(), {"pattern": "sex"}, "leave out pattern"),
        (identifier_rows(), {}, "'police' is not among its columns"),
    ],
)
def test_filled_is_refused(rows, options, message):
    with pytest.raises(InputError, match=message):
        read_rows(rows, **{"lists": LISTS, "filled": True} | options)


def by_number_of_lists(rows, **order):
    return [rows[0], *sorted(rows[1:], key=lambda row: len({*row} & {*CHOICES}), **order)]


@pytest.mark.parametrize("no", ["0", "No"])
@pytest.mark.parametrize("heading", ["{1}", "q{0}"])
@pytest.mark.parametrize("numbered", [False, True])
def test_a_person_on_every_list_is_not_the_header(numbered, heading, no):
    header, *rows = choices(heading, no)
    rows = [header, *([f"R{number}", *row] for number, *row in rows)]
    rows = rows if numbered else [row[1:] for row in rows]
    for each in (rows, by_number_of_lists(rows), by_number_of_lists(rows, reverse=True)):
        assert read_rows(each).counts == COUNTS


def test_labels_without_a_header_do_not_lose_their_first_rows():
    alone = [[label if label == chosen else "0" for label in CHOICES] for chosen in CHOICES]
    rows = [*alone, CHOICES, *alone * 5]
    with pytest.raises(InputError, match=r"row 1, .* could be a person"):
        read_rows(rows)


@pytest.mark.parametrize(
    "write", [pd.DataFrame.to_parquet, partial(pd.DataFrame.to_stata, write_index=False)]
)
def test_a_header_that_the_format_declares_is_not_sought(write, tmp_path):
    # In a text file, the first row and then Key would pass for headers.
    frame = pd.DataFrame([["id", "source"], *identifier_rows()[1:]], columns=["nhs", "seen"])
    write(frame, path := tmp_path / "long")
    assert thbm.read(path, identifier="nhs", list_column="seen", lists=LISTS).counts == COUNTS
    paths = [tmp_path / name for name in "ab"]
    for each, names in zip(paths, (["Ann", "Key", "Bo"], ["Ann", "Cy"]), strict=True):
        write(pd.DataFrame({"who": names}), each)
    assert thbm.read(paths).counts == (1, 2, 1)


@pytest.mark.parametrize("no", ["", "0"])
@pytest.mark.parametrize("times", [1, 400])
def test_filled_cells_that_repeat_their_headings_are_people(times, no):
    header, *rows = (row[1:] for row in choices("{1}", no))
    options = {"lists": CHOICES, "filled": True, "no": ["0"]}
    counts = tuple(times * count for count in COUNTS)
    for descending in (False, True):
        each = by_number_of_lists([header, *rows * times], reverse=descending)
        assert read_rows(each, **options).counts == counts
    noted = with_column(each, "notes", "")
    assert read_rows([*noted, noted[0]], **options).counts == counts


def test_a_late_choice_beside_another_is_not_the_header_again():
    first, second, third = CHOICES
    rows = [CHOICES, *[[first, "", ""], ["", second, ""]] * 900, [first, "", third]]
    assert read_rows(rows, lists=CHOICES).counts == (0, 0, 1, 0, 900, 900, 0)


QUESTIONS = ["Response ID", *(f"Where were you seen? - {label}" for label in CHOICES)]
IMPORT_IDS = [json.dumps({"ImportId": name}) for name in ("_recordId", "Q4_1", "Q4_2", "Q4_3")]


@pytest.mark.parametrize("extra", [[QUESTIONS, IMPORT_IDS], [QUESTIONS], [IMPORT_IDS]])
@pytest.mark.parametrize("numbers", [False, True])
@pytest.mark.parametrize("first", [0, 1])
def test_further_rows_of_headings_are_no_people(first, numbers, extra):
    header, *rows = choices("Q4_{0}")
    if numbers:
        rows = [[f"R{at}", *row[:3]] for at, row in enumerate(record_numbers()[1:])]
    filled = {"lists": header[1:], "filled": True}
    assert read_rows([row[first:] for row in [header, *rows]], **filled).counts == COUNTS
    for options in ({}, filled):
        with pytest.raises(InputError, match=r"row 2, column 'Q4_1': .* more of the header"):
            read_rows([row[first:] for row in [header, *extra, *rows]], **options)


@pytest.mark.parametrize(
    "spelt", [lambda n: f"{7919**9 * n:x}", lambda n: "seen" + " again," * (n % 37)]
)
def test_a_first_person_with_hashes_or_free_text_is_no_header(spelt):
    cells = enumerate(sorted(PEOPLE, reverse=True), start=1)
    rows = ([spelt(row) if digit == "1" else "" for digit in cell] for row, cell in cells)
    assert read_filled([LISTS, *rows]).counts == COUNTS


def test_choices_named_in_a_second_row_of_headings():
    header, *rows = choices("Q4_{0}")
    second = ["", *CHOICES]
    with pytest.raises(InputError, match=r"row 2, .* more of the header"):
        read_rows([header, second, *rows])
    rows = [["Respondent ID", "Where?", "", ""], second, *rows]
    assert read_rows(rows, lists=CHOICES, filled=True).counts == COUNTS
    with pytest.raises(InputError, match=r"row 2, .* more of the header"):
        read_rows(rows, lists=["Where?", "column 3", "column 4"], filled=True)


@pytest.mark.parametrize("options", [{}, {"lists": LISTS, "filled": True}])
@pytest.mark.parametrize("footer", [[], [[], ["24", "17", "25"]]])
def test_lists_of_identifiers_side_by_side(footer, options):
    rows = [LISTS, *zip_longest(*map(members, range(3)), fillvalue=""), *footer]
    with pytest.raises(InputError, match="side by side; put each in a file or a sheet"):
        read_rows(rows, **options)


def test_record_numbers_that_the_lists_share_by_chance():
    cells = sorted(PEOPLE * 400, reverse=True)
    rows = (
        [row + at + 1 if d == "1" else "" for at, d in enumerate(c)] for row, c in enumerate(cells)
    )
    assert read_filled([LISTS, *rows]).counts == tuple(400 * count for count in COUNTS)


@pytest.mark.parametrize("people", [1, 3])
def test_further_rows_of_headings_above_very_few_people(people):
    header, *rows = choices("Q4_{0}")
    with pytest.raises(InputError, match="more of the header"):
        read_rows([header, QUESTIONS, IMPORT_IDS, *rows[:people]], lists=header[1:], filled=True)
