"""What a workbook's values do not show, in each of its formats."""

import io
import re
import subprocess
import sys

import pytest

import thbm
from tests.read.formats.workbooks import (
    ERROR,
    WRITERS,
    Formula,
    cells_of,
    ods,
    rewritten,
    xls,
    xlsb,
    xlsx,
)
from tests.samples import COUNTS, LISTS, SHAPES, count_rows, identifier_rows, people_rows
from thbm import InputError

SHEET = "xl/worksheets/sheet1.xml"
TICKS = cells_of(SHAPES["ticks"])
in_each_format = pytest.mark.parametrize("write", WRITERS)
in_excels_formats = pytest.mark.parametrize("write", [xlsx, xls, xlsb])


def read(data, **options):
    return thbm.read(io.BytesIO(data), **options)


@in_each_format
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape(shape, write):
    table = read(write(cells_of(SHAPES[shape])))
    assert table.counts == COUNTS
    assert not re.search("hid|merged", " ".join(table.notes))


@in_excels_formats
def test_an_error_is_refused_only_where_it_is_used(write):
    with pytest.raises(InputError, match="row 3, column 'police': '#ERROR"):
        read(write(TICKS | {(2, 2): ERROR}))
    assert read(write(TICKS | {(2, 1): ERROR})).counts == COUNTS


def test_cells_that_do_not_give_their_place():
    def unplaced(xml):
        return re.sub(rb' r="\w+"', b"", xml)

    cells = cells_of(people_rows())
    assert read(rewritten(xlsx(cells), SHEET, unplaced)).counts == COUNTS
    with pytest.raises(InputError, match="row 3, column 'police': '#ERROR"):
        read(rewritten(xlsx(cells | {(2, 2): ERROR}), SHEET, unplaced))


def with_formulas(rows, result=None):
    """In the last list. Without a `result`, each has its right one."""
    formulas = {(y, 4): Formula(result) for y in range(1, len(rows))}
    if result is None:
        formulas = {place: Formula(cells_of(rows).get(place, "")) for place in formulas}
    return cells_of(rows) | formulas


@pytest.mark.parametrize(("shape", "result"), [("people", 0), ("ticks", "")])
def test_formulas_that_all_give_nothing_were_never_calculated(shape, result):
    with pytest.raises(InputError, match="row 2, column 'ngo': '#ERROR or an uncalculated"):
        read(xlsx(with_formulas(SHAPES[shape], result)), lists=LISTS)


@pytest.mark.parametrize("write", [xls, xlsb, ods])
def test_in_other_formats_they_leave_an_empty_list(write):
    with pytest.raises(InputError, match="column 'ngo': the whole column is empty"):
        read(write(with_formulas(SHAPES["ticks"], "")), lists=LISTS)


@pytest.mark.parametrize(
    "data",
    [
        ods(TICKS | {(2, 2): ERROR}),
        ods(TICKS, merges=[(1, 2, 2, 2)]),
        ods(TICKS | {(6, 2): "x"}, merges=[(6, 6, 2, 3)]),
    ],
    ids=["error", "merged down", "tick merged across"],
)
def test_what_would_pass_for_a_blank_in_ods_is_refused(data):
    with pytest.raises(InputError, match=r"would pass for blanks; save it as \.xlsx"):
        read(data)


def test_a_merged_title_in_ods_does_no_harm():
    assert read(ods(cells_of([["Cases"], *count_rows()]), merges=[(0, 0, 0, 3)])).counts == COUNTS


@pytest.mark.parametrize("result", [0, ""])
def test_one_formula_in_a_file_that_awaits_calculation(result):
    cells = cells_of(count_rows()) | {(3, 3): Formula(result)}
    with pytest.raises(InputError, match=r"row 4, column 'count': .*uncalculated"):
        read(xlsx(cells, calculated=False))


@pytest.mark.parametrize("write", [xlsx, xlsb, ods])
@pytest.mark.parametrize("shape", ["people", "ticks"])
def test_calculated_formulas_are_read(shape, write):
    assert read(write(with_formulas(SHAPES[shape]))).counts == COUNTS
    count = cells_of(count_rows()) | {(1, 3): Formula(0)}
    assert read(write(count)).counts == (0, *COUNTS[1:])


def test_results_that_the_writer_supplied_are_read():
    assert read(xlsx(with_formulas(people_rows()), calculated=False)).counts == COUNTS


@in_each_format
def test_a_check_column_filled_down_past_the_table(write):
    checks = {(0, 6): "check"} | {(y, 6): Formula("") for y in range(1, 60)}
    assert read(write(cells_of(people_rows()) | checks)).counts == COUNTS


def test_trailing_rows_of_formulas_that_give_nothing():
    with pytest.raises(InputError, match=r"row 37, column 'police': .*uncalculated"):
        read(xlsx(TICKS | {(36, x): Formula("") for x in range(5)}))


@pytest.mark.parametrize("stored", [b"", b"<v/>", b"<v>0</v>"])
@pytest.mark.parametrize("kind", [b"", b' t="str"'])
def test_trailing_rows_of_uncalculated_formulas(kind, stored):
    data = xlsx(TICKS | {(36, x): Formula(7) for x in range(5)}, calculated=False)
    data = rewritten(
        data, SHEET, lambda xml: xml.replace(b"><f>Z1</f><v>7</v>", kind + b"><f>Z1</f>" + stored)
    )
    with pytest.raises(InputError, match=r"row 37, column 'police': .*uncalculated"):
        read(data)


@in_excels_formats
@pytest.mark.parametrize(
    ("merge", "place"),
    [
        ((1, 2, 2, 2), "row 3, column 'police'"),
        ((6, 6, 2, 3), "row 7, column 'hôpital'"),
        ((36, 38, 3, 3), "row 38, column 'hôpital'"),
    ],
)
def test_a_merged_tick_is_refused(merge, place, write):
    with pytest.raises(InputError, match=f"{place}: '#ERROR"):
        read(write(TICKS | {(36, 3): "x"}, merges=[merge]))


@in_excels_formats
def test_a_record_number_merged_across_lists(write):
    cells = cells_of([["Cases"], ["id", *LISTS], ["P1", "c7", "", ""], ["P2", "c8", "h1", "n4"]])
    title = (0, 0, 0, 3)
    assert read(write(cells, merges=[title]), lists=LISTS, filled=True).observed == 2
    with pytest.raises(InputError, match="row 3, column 'hôpital': '#ERROR"):
        read(write(cells, merges=[title, (2, 2, 1, 2)]), lists=LISTS, filled=True)


@in_excels_formats
@pytest.mark.parametrize("person", ["P1", "7"])
def test_an_identifier_merged_over_two_rows_is_one_person(person, write):
    ticks = [["id", *LISTS], [person, "x", "", ""], ["", "", "x", ""], ["8", "x", "x", "x"]]
    with pytest.raises(InputError, match="row 3, column 'hôpital': '#ERROR"):
        read(write(cells_of(ticks), merges=[(1, 2, 0, 0)]))
    sources = [["id", "source"], [person, "a"], ["", "b"], ["8", "c"]]
    assert read(write(cells_of(sources), merges=[(1, 2, 0, 0)])).counts == (0, 1, 0, 0, 0, 0, 1)


def test_a_mark_merged_without_end_in_a_column_that_is_not_used():
    cells = TICKS | {(0, 6): "seen", (35, 6): "x"}
    table = read(xlsb(cells, merges=[(35, 2**32 - 1, 6, 6)]), lists=LISTS[:2])
    assert table.observed == sum(COUNTS[:-1])


@in_excels_formats
def test_a_merged_count_is_not_counted_twice(write):
    cells = cells_of(count_rows())
    del cells[2, 3]
    with pytest.raises(InputError, match="row 3, column 'count'"):
        read(write(cells, merges=[(1, 2, 3, 3)]))


@in_excels_formats
def test_merged_labels_hold_for_their_rows_and_merged_titles_do_no_harm(write):
    header, *rows = count_rows()
    body = [["", *row] for row in rows * 2]
    cells = cells_of([["Cases"], [], ["area", *header], *body]) | {(3, 0): "north", (10, 0): "S"}
    tables = read(write(cells, merges=[(0, 1, 0, 4), (3, 9, 0, 0), (10, 16, 0, 0)]), by="area")
    assert {name: table.counts for name, table in tables.items()} == {"north": COUNTS, "S": COUNTS}
    assert "merged across rows, from row 4" in " ".join(tables.notes)


@in_excels_formats
@pytest.mark.parametrize("labels", [(2019, 2020), (1, 2), ("N", "Y")])
def test_a_merged_stratum_may_look_like_a_count_or_a_mark(labels, write):
    header, *rows = count_rows()
    cells = cells_of([["Area", *header], *(["", *row] for row in rows * 2)])
    cells |= {(1, 0): labels[0], (8, 0): labels[1]}
    tables = read(write(cells, merges=[(1, 7, 0, 0), (8, 20, 0, 0)]), by="area")
    assert {name: table.counts for name, table in tables.items()} == {
        str(label): COUNTS for label in labels
    }


@in_each_format
def test_hidden_rows_are_read(write):
    table = read(write(TICKS, hidden=[4, 9, 50]))
    assert table.counts == COUNTS
    assert write is not xlsx or "hides 2 rows, from row 5" in table.notes[-1]


def long_identifiers(first, step):
    header, *rows = identifier_rows()
    return cells_of([header, *([first + step * int(each[1:]), name] for each, name in rows)])


@in_each_format
@pytest.mark.parametrize("first", [32 * 10**14, 32 * 10**17])
def test_long_numbers_that_a_spreadsheet_rounded(first, write):
    rounded = {
        place: float(f"{cell:.15g}") if isinstance(cell, int) else cell
        for place, cell in long_identifiers(first, 1).items()
    }
    with pytest.raises(InputError, match=r"row 2, column 'id': .*rounded"):
        read(write(rounded))


@in_each_format
@pytest.mark.parametrize("first", [32 * 10**13, 32 * 10**14])
def test_long_numbers_that_kept_their_digits(first, write):
    assert read(write(long_identifiers(first, 1))).counts == COUNTS


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_a_stray_cell_is_refused_before_it_takes_a_gigabyte(tmp_path):
    (tmp_path / "near.xlsx").write_bytes(xlsx(TICKS | {(1048575, 45): "z"}))
    for write in (xlsx, xlsb, ods):
        (tmp_path / write.__name__).write_bytes(write(TICKS | {(1048575, 16383): "z"}))
    script = (
        "import pathlib, resource, thbm\n"
        "resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))\n"
        f"for path in pathlib.Path({str(tmp_path)!r}).iterdir():\n"
        "    try: thbm.read(path)\n"
        "    except thbm.InputError as error: print(error)\n"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ["delete any stray cell" in line for line in run.stdout.splitlines()] == [True] * 4


@in_each_format
def test_a_stray_cell_at_a_modest_distance_is_no_obstacle(write):
    assert read(write(TICKS | {(3000, 40): "z"})).counts == COUNTS


def test_a_cell_repeated_a_billion_times():
    def repeated(xml):
        xml = xml.replace(b'table:visibility="visible"', b'table:number-rows-repeated="1000000"')
        return xml.replace(b"office:value=", b'table:number-columns-repeated="1000" office:value=')

    with pytest.raises(InputError, match="not a workbook that can be read"):
        read(rewritten(ods({(0, 0): 1}), "content.xml", repeated))
