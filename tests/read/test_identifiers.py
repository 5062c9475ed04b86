"""Two rows are one person only if their identifiers are the same text, and do identify someone."""

import io
from collections import Counter

import numpy as np
import pytest

import thbm
from tests.samples import COUNTS, LISTS, PEOPLE, as_csv, identifier_rows, members, read_rows
from thbm import InputError, Table
from thbm._read.words import NO_VALUE


def by_sets(lists):
    sets = [set(names) for names in lists.values()]
    cells = Counter("".join(str(int(name in each)) for each in sets) for name in set().union(*sets))
    return Table.from_counts(cells, lists)


def renamed(spelt):
    return {name: [spelt(int(p[1:])) for p in members(at)] for at, name in enumerate(LISTS)}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("NgOf", "李晏"),
        ("ab", "ab\0"),
        ("a\0b", "a\ufffdb"),
        ("\ud800", "\ud801"),
        ("A" + "5" * 40, "B" + "5" * 40),
        ("12345678", "012345678"),
    ],
)
def test_different_texts_are_different_people(one, other):
    assert Table.from_ids({"a": [one, "c"], "b": [other, "c"]}).counts == (1, 1, 1)
    assert Table.from_ids({"a": [one, other], "b": [other]}).counts == (1, 1, 0)


@pytest.mark.parametrize("digests_collide", [False, True])
def test_matching_agrees_with_sets(digests_collide, monkeypatch):
    if digests_collide:
        monkeypatch.setattr("thbm._read.columns.hash", len, raising=False)
    rng = np.random.default_rng(4)
    people = ["7" + "".join(rng.choice(list("01aAé李"), rng.integers(20))) for _ in range(1700)]
    lists = {name: rng.choice(people, 1000, replace=False).tolist() for name in "abcd"}
    assert Table.from_ids(lists) == by_sets(lists)


@pytest.mark.parametrize("respelt", ["{:09}", "{}.0", None])
def test_near_matches_are_noticed_however_far_apart(respelt):
    lines = ["id,source", *(f"{n},a" for n in range(21_000)), "5,b"]
    lines.append((respelt or "{}").format(20_999) + ",c")
    notes = " ".join(thbm.read(io.StringIO("\n".join(lines))).notes)
    assert ("leading zeros" in notes) == bool(respelt)


def test_near_matches_in_any_alphabet():
    assert "only in case" in Table.from_ids({"a": ["ab1", "c"], "b": ["AB1", "c"]}).notes[-1]
    assert "only in case" in Table.from_ids({"a": ["Иван", "Ян"], "b": ["ИВАН", "Ян"]}).notes[-1]


@pytest.mark.parametrize("word", ["unknown", "UNK", "Not known", ".", NO_VALUE])
def test_a_word_for_unknown_identifies_nobody(word):
    with pytest.raises(InputError, match=r"row 61, column 'id': .* identifies nobody"):
        read_rows([*identifier_rows(), [word, "ngo"]])


@pytest.mark.parametrize(
    ("placeholder", "times"),
    [("desconocido", 2), ("TBD", 2), ("anon", 2), ("--", 2), ("999999", 2), ("0", 2), ("P999", 4)],
)
def test_a_placeholder_in_any_words_is_refused_unquoted(placeholder, times):
    extra = [[placeholder, "police"], [placeholder, "ngo"]] * times
    with pytest.raises(InputError, match=f"row 61, .* on {2 * times} rows") as caught:
        read_rows([*identifier_rows(), *extra])
    assert placeholder not in str(caught.value)
    assert read_rows([*identifier_rows(), *extra[:2]]).observed == sum(COUNTS) + 1


@pytest.mark.parametrize("number", [0, 9])
def test_a_person_whose_number_is_a_common_placeholder(number):
    lists = renamed(str)
    holder = next(name for name, own in lists.items() if str(number) in own)
    table = Table.from_ids(lists | {holder: [*lists[holder], number, number]})
    assert table.counts == COUNTS
    assert "looks like a placeholder" in " ".join(table.notes)
    with pytest.raises(InputError, match="placeholder"):
        Table.from_ids(lists | {holder: [*lists[holder], *[number] * 6]})


def test_a_placeholder_among_names():
    lists = renamed(lambda n: f"Ann {chr(65 + n % 26)}{'ab'[n // 26]}")
    assert Table.from_ids(lists).counts == COUNTS
    with pytest.raises(InputError, match="placeholder"):
        Table.from_ids({name: [*own, *["John Doe"] * 3] for name, own in lists.items()})


@pytest.mark.parametrize(
    "extra", [[["sin dato", "police"], ["sin dato", "ngo"]], [["P777", "ngo"]] * 9]
)
def test_what_may_be_a_placeholder_gets_a_notice(extra):
    table = read_rows([*identifier_rows(), *extra])
    assert table.observed == sum(COUNTS) + 1
    assert "row 61, column 'id': one identifier is on" in " ".join(table.notes)


@pytest.mark.parametrize("spelt", [str, "{:05}".format, "{:x}".format, "#{}".format])
def test_people_with_many_visits_are_no_placeholders(spelt):
    rng = np.random.default_rng(5)
    lists = {
        name: np.repeat(own, rng.geometric(0.3, len(own))) for name, own in renamed(spelt).items()
    }
    table = Table.from_ids(lists)
    assert table.counts == COUNTS
    assert "placeholder" not in " ".join(table.notes)


@pytest.mark.parametrize("form", ["***-**-{:04}", "XXX-XX-{:04}", "{:04}xxxxx", "••••{}", "####"])
def test_masked_identifiers(form):
    with pytest.raises(InputError, match="is masked"):
        Table.from_ids(renamed(form.format))


def test_a_masked_array():
    with pytest.raises(InputError, match=r"list 'b', row 1, .* identifies nobody"):
        Table.from_ids({"a": [1, 2], "b": np.ma.array([1, 2], mask=[False, True])})


LONG = 4_123_456_789_012_345_678


@pytest.mark.parametrize(
    "rounded",
    [
        "{:.5E}".format,
        "{:.15e}".format,
        lambda n: f"{n:.15e}".replace("+", ""),
        lambda n: str(n // 10**4 * 10**4),
        lambda n: str(n // 10**4 * 10),
        lambda n: str(n // 100 * 100),
        lambda n: f"{float(n):.1f}",
    ],
)
def test_rounded_numbers_in_one_list(rounded):
    lists = renamed(lambda n: LONG + 7919 * n)
    assert Table.from_ids(lists).counts == COUNTS
    lists["ngo"] = list(map(rounded, lists["ngo"]))
    with pytest.raises(InputError, match=r"list 'ngo', row \d+, .* round") as caught:
        Table.from_ids(lists)
    assert "4123" not in str(caught.value).replace(".", "")


def test_long_numbers_that_do_end_in_zeros_have_a_remedy():
    assert Table.from_ids(renamed(lambda n: f"N{LONG // 10**6 + n}000000")).counts == COUNTS
    assert Table.from_ids(renamed(lambda n: f"{n + 1:017}000")).counts == COUNTS


def test_a_cell_without_a_value_is_no_list_and_no_stratum():
    with pytest.raises(InputError, match=r"row 61, column 'source': .* names no list"):
        read_rows([*identifier_rows(), ["P1", NO_VALUE]], lists=LISTS)
    with pytest.raises(InputError, match=r"row 3, column 'area': .* names no stratum"):
        read_rows([[*"abc", "area"], [*"101", "east"], [*"110", NO_VALUE]], by="area")
    with pytest.raises(InputError, match="row 62, column 'id'"):
        read_rows([*identifier_rows(), [], [NO_VALUE]])


def flagged(yes, no):
    rows = (
        [f"P{number}", name, yes if cell[at] == "1" else no]
        for at, name in enumerate(LISTS)
        for number, cell in enumerate(PEOPLE)
    )
    return [["id", "source", "captured"], *rows]


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("TRUE", "FALSE"), ("x", "")])
def test_a_row_for_every_person_and_list_with_a_flag(yes, no):
    header, *rows = flagged(yes, no)
    files = [as_csv([header[::2], *(row[::2] for row in rows if row[1] == n)]) for n in LISTS]
    for source in (io.StringIO(as_csv([header, *rows])), list(map(io.StringIO, files))):
        with pytest.raises(InputError, match="'captured' may say who is on it"):
            thbm.read(source)
    table = read_rows([header, *(row for row in rows if row[2] == yes)])
    assert table.counts == COUNTS
    assert "every list" not in " ".join(table.notes)


@pytest.mark.parametrize("rows", [flagged("found", "missed"), flagged("1", "0")[:-1]])
def test_such_a_flag_in_other_words_or_with_a_row_missing(rows):
    with pytest.raises(InputError, match="'captured' may say who is on it"):
        read_rows(rows)


def test_what_may_be_such_a_flag_gets_a_notice():
    table = read_rows([*flagged("found", "missed"), ["P0", "ngo", "late"]], identifier="id")
    assert "no unused column ('captured') says who" in " ".join(table.notes)


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("spelt", [str, "{:03}".format, "{}.0".format])
def test_row_numbers_identify_nobody_unless_named(spelt, start):
    lists = [[[spelt(n), p] for n, p in enumerate(members(at), start)] for at in range(3)]
    long = [[*row, name] for name, rows in zip(LISTS, lists, strict=True) for row in rows]

    def sources():
        yield [io.StringIO(as_csv([["ID", "national"], *rows])) for rows in lists]
        yield io.StringIO(as_csv([["ID", "national", "source"], *long]))

    for source in sources():
        with pytest.raises(InputError, match=r"'ID' runs 1, 2, 3 .* identifier="):
            thbm.read(source)
    for source in sources():
        assert thbm.read(source, identifier="national").counts == COUNTS
    for source in sources():
        assert thbm.read(source, identifier="ID").observed == max(map(len, lists))


def test_people_numbered_in_the_order_of_the_first_list():
    lists = {"a": [1, 2, 3, 4], "b": [1, 2, 3], "c": [1, 2, 5]}
    rows = [["id", "source"], *([n, name] for name, own in lists.items() for n in own)]
    assert read_rows(rows) == by_sets(lists)
    assert Table.from_ids({"a": [1, 2, 3], "b": [1, 2]}).counts == (2, 1, 0)


@pytest.mark.parametrize("heading", ["n", "size"])
def test_the_counts_of_a_venn_diagram_are_no_identifiers(heading):
    rows = [["Source", heading], ["Hospital only", 69], ["Police only", 55], ["Both", 21]]
    with pytest.raises(InputError, match=f"'{heading}' may hold counts"):
        read_rows(rows)
    numbered = [[source, name[1:]] for name, source in identifier_rows()[1:]]
    assert read_rows([rows[0], *numbered]).counts == COUNTS


@pytest.mark.parametrize("gap", ["-", " ", "/", "_", "."])
def test_near_matches_in_punctuation(gap):
    def is_noticed(lists):
        table = Table.from_ids(lists)
        assert table == by_sets(lists)
        return "punctuation" in " ".join(table.notes)

    assert is_noticed({"a": ["P1", "P2"], "b": ["P1", f"P{gap}2"]})
    others = [f"P{gap}{n}" for n in range(30_001, 50_000, 2)]
    assert is_noticed({"a": [f"P{n}" for n in range(30_000)], "b": others})
    assert not is_noticed(renamed(f"P{gap}{{:03}}".format))
    assert not is_noticed({"a": [f"1{gap}23", "7"], "b": [f"12{gap}3", "7"]})


@pytest.mark.parametrize("delimiter", [",", " "])
def test_the_first_person_is_not_taken_for_a_header(delimiter):
    rows = [[name, LISTS[at]] for at in range(3) for name in members(at)]
    text = as_csv(rows, delimiter=delimiter)
    with pytest.raises(InputError, match=r"first row may be a person; if so, add header=False"):
        thbm.read(io.StringIO(text))
    assert thbm.read(io.StringIO(text), header=False).counts == COUNTS


@pytest.mark.parametrize(
    "serial", [lambda n: n + (n > 5), lambda n: 1000 + n, "C{:04}".format, "2020-{}".format]
)
def test_serial_numbers_of_each_list_are_refused(serial, tmp_path):
    paths = []
    for name, people in {"gp": range(60), "lab": range(40, 90), "ward": range(50, 120)}.items():
        rows = [f"{serial(n)},{4857000 + 7 * person}" for n, person in enumerate(people, start=1)]
        paths.append(tmp_path / f"{name}.csv")
        paths[-1].write_text("\n".join(["record_id,nhs_number", *rows]))
    with pytest.raises(InputError, match="'record_id' runs 1, 2, 3 or the like"):
        thbm.read(paths)
    for column, observed in {"record_id": 70, "nhs_number": 120}.items():
        assert thbm.read(paths, identifier=column).observed == observed


@pytest.mark.parametrize(
    ("usual", "odd"), [("{:05}", "{}"), ("{}", "{}.0"), ("p{}", "P{}"), ("P{}", "P-{}")]
)
def test_a_list_that_writes_every_identifier_otherwise_is_refused(usual, odd):
    lists = renamed(usual.format) | {"ngo": renamed(odd.format)["ngo"]}
    with pytest.raises(InputError, match="19 identifiers differ from another only in"):
        Table.from_ids(lists)
