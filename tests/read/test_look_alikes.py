"""A heading or a mark is trusted only as far as the data bear it out."""

from collections import Counter

import numpy as np
import pytest

from tests.reference import CELLS
from tests.samples import (
    COUNTS,
    LISTS,
    PEOPLE,
    changed,
    count_rows,
    pattern_rows,
    people_rows,
    read_rows,
    with_column,
)
from thbm import InputError
from thbm._read.words import NO_VALUE

WOMEN = (4, 3, 5, 2, 9, 6, 8)
BOTH = tuple(np.add(COUNTS, WOMEN).tolist())


def with_number_of_lists(heading="count"):
    header, *rows = people_rows()
    return [[*header, heading], *([*row, row[2:5].count("1")] for row in rows)]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (with_number_of_lists(), {}),
        (with_number_of_lists("N"), {"lists": "all"}),
        (with_number_of_lists(), {"lists": ["ngo", "police"]}),
        (with_number_of_lists(), {"lists": ["ngo", "police+hôpital"]}),
        (with_column(with_number_of_lists(), "died", "0", "1"), {"lists": ["ngo", "police"]}),
        (changed(with_number_of_lists(), 5, 6, 7), {}),
        ([row[2:] for row in with_number_of_lists("freq")], {}),
        ([["pattern", "n"], *([cell, cell.count("1")] for cell in PEOPLE)], {}),
        ([[*"abcn"], *["1001"] * 3000, *["0112"] * 5], {"lists": [*"abc"]}),
    ],
)
def test_a_count_of_lists_is_no_count_of_people(rows, options):
    with pytest.raises(InputError, match=r"matches each row's number of lists.* count=False"):
        read_rows(rows, **options)
    table = read_rows(rows, count=False, **options)
    assert table.notes[0].startswith(f"Read {len(rows) - 1:,} rows of the file, one person")


def test_counts_that_happen_to_match_the_number_of_lists():
    counts = (3, 2, 2, 2, 1, 1, 1)
    table = read_rows(count_rows(counts))
    assert table.counts == counts
    assert "Check that it counts people" in table.notes[-1]
    assert read_rows(with_number_of_lists(), count="count").counts == (9, 4, 24, 8, 7, 1, 6)
    assert read_rows([["area", *"abcn"], "p1001", "q1001", "q0112", "r0011"]).observed == 5
    assert read_rows(with_column(people_rows(), "n", "1")).counts == COUNTS


@pytest.mark.parametrize("form", ["{};", "{}*", "<{}", "{} found", "{} (5%)"])
def test_counts_that_do_not_parse_are_not_dropped(form):
    with pytest.raises(InputError, match="'k' may hold counts"):
        read_rows(changed(count_rows([form.format(n) for n in COUNTS]), 1, 3, "k"))


def test_dates_beside_a_few_people_are_no_counts():
    rows = [[*LISTS, "k"], *([*cell, "2020-01-05"] for cell in CELLS[1:])]
    assert read_rows(rows).observed == 6


@pytest.mark.parametrize("words", ["✓/x", "Y/X", "1/x", "yes/\N{MULTIPLICATION SIGN}"])
def test_a_cross_beside_ticks_may_mean_no(words):
    tick, cross = words.split("/")
    rows = people_rows(tick, cross)
    for each in (rows, [*rows, ["P99", "50", cross, cross, "", "f"]]):
        with pytest.raises(InputError, match=r"row \d+, column 'police': beside .* may mean not"):
            read_rows(each)
    assert read_rows(rows, no=cross).counts == COUNTS
    assert read_rows(rows, yes=cross).counts[0] == sum(COUNTS)


@pytest.mark.parametrize("no", ["", "no"])
def test_two_typists_with_a_mark_each(no):
    table = read_rows([*people_rows("x", no)[:18], *people_rows("yes", no)[18:]])
    assert table.counts == COUNTS
    assert "Check that the x means that" in " ".join(table.notes)


def test_a_stray_cross_among_ticks_and_blanks():
    assert read_rows([*people_rows("1", ""), ["P99", "50", "x", "1", "1", "f"]]).counts[0] == 4


def test_a_column_of_crosses_beside_columns_of_ticks():
    with pytest.raises(InputError, match="column 'b': beside '✓'"):
        read_rows(["abc", "✓x✓", "✓x✓"])


def test_a_mark_for_each_list():
    header, *rows = people_rows("x", "")
    table = read_rows([header, *([*row[:2], row[2] and "✓", *row[3:]] for row in rows)])
    assert table.counts == COUNTS
    assert "the x means" not in " ".join(table.notes)


def grouped(*groups):
    rows = ([label, *row] for label, counts in groups for row in count_rows(counts)[1:])
    return [["group", *LISTS, "count"], *rows]


@pytest.mark.parametrize("by", [None, "group"])
@pytest.mark.parametrize(
    ("groups", "row"),
    [
        ([("m", COUNTS), ("f", WOMEN), ("Persons", BOTH)], 16),
        ([("Colombia", BOTH), ("Meta", COUNTS), ("Huila", WOMEN)], 2),
        ([("1", COUNTS), ("2", BOTH), ("3", WOMEN)], 9),
        ([("a", COUNTS), ("b", WOMEN), ("North", BOTH), ("c", [9] * 7)], 16),
        ([("c", [9] * 7), ("North", BOTH), ("a", COUNTS), ("b", WOMEN)], 9),
    ],
)
def test_a_group_that_adds_up_others(groups, row, by):
    with pytest.raises(InputError, match=f"row {row}, column 'group': .* counted twice"):
        read_rows(grouped(*groups), by=by)


def test_a_sum_with_no_label_and_sorted_by_pattern():
    header, *rows = grouped(("m", COUNTS), ("f", WOMEN), ("", BOTH))
    with pytest.raises(InputError, match=r"row 2, column 'group': .* counted twice"):
        read_rows([header, *sorted(rows, key=lambda row: (row[1:4], row[0]))])


def test_a_sum_at_the_end_of_a_long_file():
    towns = np.random.default_rng(6).integers(0, 9, (300, 7))
    rows = grouped(*((f"t{at}", town) for at, town in enumerate(towns)), ("Peru", towns.sum(0)))
    with pytest.raises(InputError, match=r"row 2102, column 'group': .* counted twice"):
        read_rows(rows)
    assert read_rows(rows[:-7]).counts == tuple(towns.sum(0))


def test_small_groups_that_add_up_by_chance():
    rows = [["town", *"abcn"], "p1102", "q1103", "r1105"]
    assert read_rows(rows).observed == 10
    assert read_rows([["town", *"abcn"], "p1101", "q0011", "r1101", "r0011"]).observed == 4


def test_a_group_that_repeats_the_only_other_is_noticed():
    assert "the same counts" in read_rows(grouped(("Lima", COUNTS), ("Peru", COUNTS))).notes[-1]


@pytest.mark.parametrize("word", ["NA", "?", ".", "", "—", "unknown"])
@pytest.mark.parametrize("at", [1, 4, 8])
def test_the_unseen_cell_needs_no_count(word, at):
    ticks = [[{"1": "x", "0": ""}.get(c, c) for c in row[:3]] + row[3:] for row in count_rows()]
    for rows, unseen in [(count_rows(), "000"), (pattern_rows(), ["000"]), (ticks, [""] * 3)]:
        table = read_rows([*rows[:at], [*unseen, word], *rows[at:]])
        assert table.counts == COUNTS
        assert "not in the table" not in " ".join(table.notes)


def test_no_other_cell_may_lack_its_count():
    header, *rows = count_rows()
    with pytest.raises(InputError, match=r"row 310, column 'count': the count 'NA'"):
        read_rows([header, *[[*"000", "NA"]] * 7, *rows * 43, [*"101", "NA"], *rows])


@pytest.mark.parametrize("lists", [None, "all"])
def test_a_list_of_nothing_but_errors_does_not_drop_out(lists):
    header, *rows = people_rows()
    rows = [header, *([*row[:4], NO_VALUE, row[5]] for row in rows)]
    with pytest.raises(InputError, match=r"row 2, column 'ngo': '#ERROR.* could be a list"):
        read_rows(rows, lists=lists)
    assert read_rows(with_column(people_rows(), "score", NO_VALUE)).counts == COUNTS


def tabulated(people, districts):
    """As pandas' groupby().size() gives it, without the combinations that nobody has."""
    rng = np.random.default_rng(people)
    rows = Counter(
        (f"d{rng.integers(districts)}", "fm"[rng.integers(2)], *rng.choice(PEOPLE))
        for _ in range(people)
    )
    return [["district", "sex", *LISTS, "size"], *([*row, n] for row, n in sorted(rows.items()))]


@pytest.mark.parametrize("by", [None, "sex", "district", ["sex", "district"]])
@pytest.mark.parametrize(("people", "districts"), [(900, 2), (150, 20), (4000, 300)])
def test_counts_under_any_heading_in_strata_and_in_sparse_tables(people, districts, by):
    rows = tabulated(people, districts)
    with pytest.raises(InputError, match="'size' may hold counts"):
        read_rows(rows, by=by)
    assert read_rows(rows, count="size").observed == people


def test_people_whom_their_labels_tell_apart_are_no_table():
    rows = ([at // 4, at % 4, *cell, 1 + at % 5] for at, cell in enumerate(PEOPLE * 6))
    rows = [["house", "bed", *LISTS, "visits"], *rows]
    assert read_rows(rows).observed == 6 * sum(COUNTS)
    assert sum(table.observed for table in read_rows(rows, by="bed").values()) == 6 * sum(COUNTS)


def test_a_count_beside_identifiers_is_refused():
    rows = with_column(people_rows(), "n", "5", "4", "8")
    with pytest.raises(InputError, match="though 'id' gives each row its own identifier"):
        read_rows(rows)
    numbered = with_column(grouped(("m", COUNTS), ("f", WOMEN)), "id", *"abcdefghijklmn")
    assert read_rows(numbered).counts == BOTH
    for table in (
        read_rows(rows, count=False),
        read_rows(with_column(people_rows(), "n", "1")),
        read_rows(with_column(count_rows(), "id", *"abcdefg")),
    ):
        assert table.counts == COUNTS


@pytest.mark.parametrize("gap", [[[]], count_rows()[:1], [[], *count_rows()[:1]]])
def test_a_stacked_table_that_adds_up_the_others(gap):
    two = [*count_rows(), *gap, *count_rows(WOMEN)[1:]]
    assert read_rows(two).counts == BOTH
    with pytest.raises(InputError, match=rf"row {16 + 2 * len(gap)}, .* counted twice"):
        read_rows([*two, *gap, *count_rows(BOTH)[1:]])
    assert read_rows([*two, *gap, *count_rows([1] * 7)[1:]]).observed == sum(BOTH) + 7


@pytest.mark.parametrize("heading", ["replicate", "Imputation_", ".imp"])
def test_replicates_are_not_added_up(heading):
    rows = changed(grouped(("2", COUNTS), ("3", WOMEN)), 1, 0, heading)
    with pytest.raises(InputError, match=f"'{heading}' seems to have the same people over again"):
        read_rows(rows)
    assert read_rows(rows[:8]) == read_rows(rows, by=heading)["2"]


@pytest.mark.parametrize("column", [0, 3])
def test_a_merged_mark_or_count_gets_its_own_remedy(column):
    with pytest.raises(InputError, match=r"row 3, .* unmerge") as caught:
        read_rows(changed(count_rows(), 3, column, NO_VALUE), lists=LISTS)
    assert "yes=" not in str(caught.value)


PAIRS = [("T", "F"), ("1. Yes", "0. No"), ("Listed", "Not listed"), ("[1] seen", "[2] not seen")]


@pytest.mark.parametrize("options", [{}, {"lists": LISTS}, {"lists": LISTS, "filled": True}])
@pytest.mark.parametrize(("yes", "no"), PAIRS)
def test_marks_that_are_known_as_a_pair(yes, no, options):
    table = read_rows([row[:5] for row in people_rows(yes, no)], **options)
    assert table.counts == COUNTS
    assert table.notes[-1].startswith(f"Took '{yes.lower()}' to mean on the list")


@pytest.mark.parametrize(("yes", "no"), PAIRS)
def test_such_pairs_beside_other_lists_are_not_marks(yes, no):
    rows = with_column(with_column(people_rows(), "cough", yes, no), "fever", no, yes)
    assert read_rows(rows).counts == COUNTS
    with pytest.raises(InputError, match="row 4, column 'police': the cell is blank"):
        read_rows(changed(people_rows(yes, no), 4, 2, ""), lists=LISTS)


def test_such_pairs_do_not_stand_in_for_faulty_lists():
    rows = [["pattern"], *([cell] for cell in PEOPLE), ["1o1"]]
    for name in ("cough", "fever", "rash"):
        rows = with_column(rows, name, "T", "F")
    with pytest.raises(InputError, match="'1o1' is not a pattern"):
        read_rows(rows)
    with pytest.raises(InputError, match="not clear whether 'cough' is one"):
        read_rows(with_column([row[:4] for row in people_rows()], "cough", "T", "F"))


def test_an_f_for_female_beside_t_and_f():
    assert read_rows(people_rows("T", "F")).counts == COUNTS


@pytest.mark.parametrize("heading", ["_freq", "_FREQ_"])
def test_the_counts_of_stata_and_sas(heading):
    assert read_rows(changed(count_rows(), 1, 3, heading)).counts == COUNTS


def test_measurements_that_share_values_are_no_lists_side_by_side():
    rows = with_column(people_rows("T", "F"), "weight", *map(str, range(30, 70)))
    assert read_rows(rows).counts == COUNTS
