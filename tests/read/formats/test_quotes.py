"""A stray quotation mark never swallows rows, and a real quoted note is no reason to refuse."""

import io
import random

import pytest

import thbm
from tests.samples import COUNTS, SHAPES, as_csv, people_rows, with_column

STRAYS = [('"', '"'), ('"big', '6"'), ('"', 'end"')]


def read(text):
    return thbm.read(io.StringIO(text))


def typed(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "ticks"])
def test_two_stray_marks_anywhere_are_refused(shape, delimiter):
    rng = random.Random(shape + delimiter)
    for _ in range(12):
        rows = [list(row) for row in SHAPES[shape]]
        column = rng.randint(0, len(rows[0]))
        for at, row in enumerate(rows):
            row.insert(column, rng.choice(["seen", "w" * at]) if at else "note")
        first = rng.randrange(1, len(rows) - 1)
        last = rng.choice([first + 1, rng.randrange(first + 1, len(rows))])
        rows[first][column], rows[last][column] = rng.choice(STRAYS)
        with pytest.raises(thbm.InputError, match="stray quotation mark"):
            read(typed(rows, delimiter))


def test_the_row_is_named_deep_in_a_file():
    rows = [["a", "b", "c", "note"], *([*"101", "seen"] for _ in range(3000))]
    rows[2000][3] = rows[2600][3] = '"'
    with pytest.raises(thbm.InputError, match="row 2001: a stray quotation mark"):
        read(typed(rows))


def test_ditto_marks_side_by_side_do_not_shift_the_ticks():
    with pytest.raises(thbm.InputError, match="row 3: a stray quotation mark"):
        read('town,street,a,b,c\nAsh,High,x,x,\n",",,x,x\nElm,Low,x,,x\n')


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "note",
    ["fever; cough\nfever; cough", "a|b\tc\r\n\r\nd", 'said "no"\nthen, left, at, once, by, bus'],
)
def test_quoted_line_breaks_are_part_of_the_cell(note, shape, delimiter):
    rows = with_column(SHAPES[shape], "note", note)
    assert read(as_csv(rows, delimiter=delimiter)).counts == COUNTS


def test_an_address_with_as_many_commas_as_a_row():
    header, *rows = SHAPES["identifiers"]
    address = "4 High Street, Flat B\nAshby, Kent"
    text = as_csv([["id", "address", header[1]], *([each, address, name] for each, name in rows)])
    assert read(text).counts == COUNTS


def test_marks_inside_a_cell_are_plain_characters():
    assert read(typed(with_column(people_rows(), "height", "5'11\"", "6'"))).counts == COUNTS


def test_a_title_of_two_lines_above_one_column():
    assert read(as_csv([["Cases\nin May"], *SHAPES["bare patterns"]])).counts == COUNTS


@pytest.mark.parametrize("delimiter", ",\t §")
@pytest.mark.parametrize("quoting", [0, 1])
def test_quoted_delimiters_and_marks_stay_in_their_cells(quoting, delimiter):
    towns = [f"Elm{delimiter}Park", '"Ash"', f'é"{delimiter}"', "Oak  End"]
    header, *rows = with_column(people_rows(), "town", *towns)
    text = as_csv([header, *rows * 200], delimiter=delimiter, quoting=quoting)
    tables = thbm.read(io.StringIO(text), delimiter=delimiter, by="town")
    assert set(tables) == set(towns)
    assert sum(table.observed for table in tables.values()) == 200 * sum(COUNTS)
    assert "Spellings" not in " ".join(tables.notes)
