"""Exports of databases and linkage tools, and faults that lie deep in a long file."""

import io

import numpy as np
import pytest

import thbm
from tests.reference import CELLS
from tests.samples import (
    COUNTS,
    LISTS,
    PEOPLE,
    as_csv,
    changed,
    count_rows,
    identifier_rows,
    people_rows,
    read_rows,
    with_column,
)
from thbm import InputError, Table

MANY = 60
MANY_PEOPLE = [["id", *LISTS], *([f"P{at}", *cell] for at, cell in enumerate(PEOPLE * MANY))]
MANY_COUNTS = tuple(MANY * count for count in COUNTS)


def test_a_second_copy_of_some_people():
    rows = [*MANY_PEOPLE, *MANY_PEOPLE[500:700]]
    with pytest.raises(InputError, match=r'row 2102, .* 200 rows .* copies .* identifier="id"'):
        read_rows(rows)
    assert read_rows(rows, identifier="id").counts == MANY_COUNTS
    assert read_rows(rows, count=False).observed == len(rows) - 1


def test_people_of_one_incident_may_have_rows_that_are_alike():
    rows = [row for at, row in enumerate(MANY_PEOPLE[1:]) for _ in range(1 + (at % 3 == 0))]
    table = read_rows([["incident_id", *LISTS], *rows])
    assert table.observed == len(rows)
    assert "Values repeat in 'incident_id'" in table._doubts[0]


def test_one_identifier_that_recurs_late_is_doubted():
    table = read_rows(changed(MANY_PEOPLE, 2050, 0, "P3"))
    assert table.counts == MANY_COUNTS
    assert "Values repeat in 'id'" in table._doubts[0]


def events():
    """A row for each list that has a person, as REDCap writes one for each event."""
    rows = (
        [f"P{person}", *("1" if other == at else "0" for other in range(3))]
        for person, cell in enumerate(PEOPLE)
        for at in range(3)
        if cell[at] == "1"
    )
    return [["record_id", *LISTS], *rows]


def test_marks_over_several_rows_are_joined_by_a_named_identifier():
    assert read_rows(events(), identifier="record_id").counts == COUNTS
    with pytest.raises(InputError, match=r'24 rows .* a row above, .* identifier="record_id"'):
        read_rows(events())


@pytest.mark.parametrize("copies", [2, 20])
def test_a_whole_file_pasted_again(copies):
    with pytest.raises(InputError, match=r"row 2102, .* the identifier of a row above"):
        read_rows([*MANY_PEOPLE, *MANY_PEOPLE[1:] * (copies - 1)])


def test_rows_without_an_identifier_or_in_other_strata_are_not_joined():
    nameless = [[name, *"100"] for name in ("", "", "unknown", "unknown")]
    assert read_rows([*events(), *nameless], identifier="record_id").observed == sum(COUNTS) + 4
    rows = [*with_column(events(), "site", "a"), *with_column(events(), "site", "b")[1:]]
    tables = read_rows(rows, identifier="record_id", by="site")
    assert [table.counts for table in tables.values()] == [COUNTS, COUNTS]


def test_a_counter_of_repeated_forms_is_no_list_and_its_rows_no_people():
    header, *rows = with_column(people_rows(), "instance", "")
    forms = [[row[0], *[""] * 5, number] for row in rows[:20] for number in "12"]
    table = read_rows([header, *rows, *forms], no=[""])
    assert table.counts == COUNTS
    assert "not in the table" not in " ".join(table.notes)


def test_a_fourth_list_that_is_unknown_for_thousands_of_rows():
    rows = [*with_column(MANY_PEOPLE, "outreach", "NA"), ["Q1", *"0001"], ["Q2", *"1000"]]
    with pytest.raises(InputError, match=r"found 4 columns .*'outreach'"):
        read_rows(rows)


def test_totals_under_labels_that_never_repeat():
    sites = [[f"S{at}", *cell, 2] for at, cell in enumerate(PEOPLE * MANY)]
    sums = [["Subtotal", *cell, 2 * n] for cell, n in zip(CELLS, MANY_COUNTS, strict=True)]
    rows = [["site", *LISTS, "n"], *sites, *sums]
    assert read_rows(rows).observed == 2 * sum(MANY_COUNTS)
    with pytest.raises(InputError, match="row 2102, column 'site': 'Subtotal' marks totals"):
        read_rows(rows[:-1])
    table = read_rows([*rows[:900], ["Suma", *"100", 1], *rows[900:-7]])
    assert table.observed == 2 * sum(MANY_COUNTS) + 1
    assert "'Suma' marks totals" in table._doubts[0]


def test_a_late_group_that_adds_up_the_few_above_it():
    towns = np.random.default_rng(6).integers(3, 12, (300, 7))
    groups = [*towns[:280], towns[276:280].sum(0), *towns[280:]]
    rows = [[f"t{at}", *row] for at, own in enumerate(groups) for row in count_rows(own)[1:]]
    with pytest.raises(InputError, match=r"row 1962, column 'town': .* counted twice"):
        read_rows([["town", *count_rows()[0]], *rows])


def test_people_from_the_somme_are_no_totals():
    rows = [[*row[-1:], *row[:-1]] for row in with_column(people_rows(), "area", "Oise", "Somme")]
    assert read_rows(rows).counts == COUNTS
    table = read_rows([["area", *LISTS], ["Somme", *"110"], ["Oise", *"101"]])
    assert (table.observed, table._doubts[0][:5]) == (2, "Row 2")
    rows = [["area", *LISTS], ["Somme", *"110"], ["Oise", *"101"], ["Somme", *"001"]]
    assert read_rows(rows).observed == 3


TWO_LISTS = ["11"] * 21 + ["10"] * 39 + ["01"] * 31


@pytest.mark.parametrize("values", ["1", "001"], ids=["a constant flag", "an outcome"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_column_that_nobody_has_alone(values, step):
    rows = [row[::step] for row in with_column(["ab", *TWO_LISTS], "status", *values)]
    with pytest.raises(InputError, match="whether 'status' is one: nobody has it alone"):
        read_rows(rows)
    assert read_rows(rows, lists=["a", "b"]).counts == (21, 39, 31)
    for lists in ("all", ["a", "b", "status"]):
        assert read_rows(rows, lists=lists)._doubts[0].startswith("Check that 'status' is a list")


def test_a_list_of_people_who_are_easy_to_find_may_have_nobody_alone():
    counts = (40, 5, 15, 15, 60, 60, 0)
    table = read_rows([LISTS, *np.repeat(CELLS, counts)])
    assert table.counts == counts
    assert table._doubts[0].startswith("Check that 'ngo' is a list")


@pytest.mark.parametrize("header", ["ABC", ["list1", "list2", "list3"]])
def test_headings_of_one_kind_are_all_lists(header):
    table = read_rows(with_column([header[:2], *TWO_LISTS], header[2], *"001"))
    assert "nobody has it alone" in table._doubts[0]


@pytest.mark.parametrize("lists", [None, ["a", "b"]])
def test_lists_that_share_nobody(lists):
    rows = [[at, "abc"[at % 3], 50 + at // 2] for at in range(1, 61)]
    rows.insert(0, ["id", "source", "weight"])
    with pytest.raises(InputError, match="nobody is on two lists, so 'id' may only number"):
        read_rows(rows, lists=lists)
    table = read_rows(rows, lists=lists, identifier="id")
    assert table.counts[-2:] == (20, 20)
    assert "no list's name stands for several" in table._doubts[0]


def test_a_list_that_has_everyone_is_the_one_doubted():
    table = read_rows(with_column([LISTS[:2], *TWO_LISTS, *["00"] * 9], "census", "1"))
    assert table.counts == (21, 0, 39, 31, 0, 0, 9)
    assert table._doubts == ("Check that 'census' is a list: everyone is on it.",)


def test_a_small_list_may_have_nobody_alone():
    assert read_rows(["abc", *(cell + "0" for cell in TWO_LISTS), "101", "011"])._doubts == ()


@pytest.mark.parametrize("lists", [None, ["left", "right"]])
@pytest.mark.parametrize(
    ("heading", "word"), [("source", "both"), ("source", "matched (3)"), ("_merge", "3")]
)
def test_a_source_that_stands_for_the_overlap(heading, word, lists):
    def rows(overlap):
        names = {"11": overlap, "10": "left", "01": "right"}
        return [["id", heading], *([f"K{at}", names[cell]] for at, cell in enumerate(TWO_LISTS))]

    with pytest.raises(InputError, match=r"nobody is on two lists, .* with semicolons") as caught:
        read_rows(rows(word), lists=lists)
    assert repr(word) in str(caught.value)
    assert read_rows(rows("left; right"), lists=["left", "right"]).counts == (21, 39, 31)
    named = read_rows(rows(word), lists=["left", "right", word], identifier="id")
    assert "Nobody is on two lists" in named._doubts[0]


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("heading", ["person", "nhs_number"])
def test_an_id_that_only_numbers_the_rows(heading, start):
    numbered = ([n, *row] for n, row in enumerate(identifier_rows()[1:], start))
    rows = [["id", heading, "source"], *numbered]
    with pytest.raises(InputError, match=r"'id' may only number the rows, .* identifier="):
        read_rows(rows)
    assert read_rows(rows, identifier=heading).counts == COUNTS


def test_records_that_linkage_left_unmatched_are_not_to_be_deleted():
    rows = [*identifier_rows(), *[["", "ngo"]] * 3]
    with pytest.raises(InputError, match=r"3 rows .* one of its own, .* To delete them would bias"):
        read_rows(rows)


def test_a_join_that_keeps_each_lists_row_numbers():
    rows = [[n, n + 7] for n in range(1, 21)] + [[n, "NA"] for n in range(21, 58)]
    rows += [["NA", n] for n in range(28, 60)]
    table = read_rows([[".x", ".y"], *rows], lists=[".x", ".y"], filled=True, no=["NA"])
    assert table.counts == (20, 37, 32)


@pytest.mark.parametrize("lists", [None, LISTS])
@pytest.mark.parametrize(("form", "gap"), [("[{}]", ", "), ("{{{}}}", ",")])
def test_lists_as_a_database_writes_an_array(form, gap, lists):
    cells = (gap.join(np.compress(list(map(int, cell)), LISTS)) for cell in PEOPLE)
    rows = [["id", "source"], *([f"P{at}", form.format(cell)] for at, cell in enumerate(cells))]
    assert read_rows(rows, lists=lists).reorder(LISTS).counts == COUNTS


def test_brackets_that_are_part_of_the_names():
    header, *rows = identifier_rows()
    rows, names = [[each, f"[{name}]"] for each, name in rows], [f"[{name}]" for name in LISTS]
    for lists in (None, names):
        assert read_rows([header, *rows], lists=lists) == Table.from_counts(COUNTS, names)


def test_patterns_as_headings_after_a_prefix_with_a_digit():
    header = ["site", *(f"visit1_{cell}" for cell in CELLS)]
    assert read_rows([header, ["s1", *COUNTS], ["s2", *[0] * 7]]).counts == COUNTS


def test_times_seen_are_not_lists():
    times = [1] * 30 + [2] * 12 + [3] * 4 + [5]
    with pytest.raises(InputError, match=r"'capture' .* times that each person .* no histories"):
        read_rows([["capture", "sex", "age"], *([n, "f", "old"] for n in times)])


def test_a_nul_that_pads_a_cell():
    table = thbm.read(io.StringIO(as_csv(people_rows()).replace(",f\n", ",f\0\n", 1)))
    assert table.counts == COUNTS
    assert table._doubts[0].startswith("NUL characters")


@pytest.mark.parametrize("identifier", [None, "id"])
@pytest.mark.parametrize("step", [10, 79_190_000_000_010])
def test_whole_identifiers_of_sixteen_digits_that_end_in_zero(step, identifier):
    header, *rows = identifier_rows()
    rows = [header, *([10**15 + step * int(each[1:]), name] for each, name in rows)]
    table = read_rows(rows, identifier=identifier)
    assert table.counts == COUNTS
    assert "rounded" in table._doubts[0]
    # Rounding would have joined neighbours, so a repeat matters only where they are close.
    if step == 10:
        with pytest.raises(InputError, match="rounded"):
            read_rows([*rows, rows[1]], identifier=identifier)
    else:
        assert read_rows([*rows, rows[1]], identifier=identifier).counts == COUNTS


def test_a_village_beside_cells_of_several_lists():
    cells = ("; ".join(np.compress(list(map(int, cell)), LISTS)) for cell in sorted(PEOPLE))
    rows = [["village", "source"], *([f"v{at // 2}", cell] for at, cell in enumerate(cells))]
    table = read_rows(rows, lists=LISTS)
    assert table.counts == COUNTS
    assert table._doubts[0].startswith("'village' may tie a person's rows together")


def test_what_may_be_a_note_below_a_column_of_names():
    files = [io.StringIO(f"name\n{name}\n\nMade in May") for name in ("Ann Lee", "Bo Li")]
    assert thbm.read(files)._doubts[-1].startswith("Row 4 of 'the file' stands apart")
