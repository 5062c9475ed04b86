"""Nothing ambiguous is guessed, and every limit is enforced."""

import gzip
import io
import zipfile

import openpyxl
import pytest

import thbm
from tests.samples import (
    changed,
    count_rows,
    identifier_rows,
    pattern_rows,
    people_rows,
    read_rows,
    with_column,
    workbook,
)
from thbm import InputError


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (
            changed(people_rows(), 9, 2, "maybe"),
            r"row 9, column 'police': 'maybe' .* yes=\.\.\. or no=\.\.\.",
        ),
        (changed(people_rows(), 2, 4, "NA"), "row 2, column 'ngo': 'NA'"),
        (changed(people_rows(), 36, 4, "2"), "row 36, column 'ngo': '2'"),
        (
            changed(people_rows(), 9, 2, ""),
            r"""row 9, column 'police': the cell is blank.* no=\[""\]""",
        ),
        ([*people_rows(), ["Ann Lee", *[""] * 5]], "row 37, column 'police': the cell is blank"),
        (changed(count_rows(), 3, 3, ""), "row 3, column 'count': the count is blank; fill it in"),
        (changed(count_rows(), 8, 3, ""), "row 8, column 'count': the count is blank"),
        (changed(count_rows(), 3, 3, "-2"), "row 3, column 'count': the count '-2' is negative"),
        (changed(count_rows(), 3, 3, "2.5"), "row 3, column 'count': .*'2.5' is not a whole"),
        (changed(count_rows(), 3, 3, "1.234"), "row 3, column 'count': '1.234' .* thousands="),
        (count_rows(["5,000"] * 7), "'5,000' could be a decimal"),
        ([*count_rows(), ["", "", "", "34"]], "row 9, column 'count': this count has no pattern"),
        ([*count_rows(), ["1", "0", "1", "1", "658"]], "row 9, column '5': '658' lies beyond"),
        (changed(pattern_rows(), 4, 0, "102"), "row 4, column 'pattern': '102' is not a pattern"),
        (changed(pattern_rows(), 4, 0, "01"), "row 4, column 'pattern': '01' is too short"),
        (changed(pattern_rows(), 4, 0, "1011"), "row 4, column 'pattern': '1011' has 4 digits"),
        (changed(identifier_rows(), 5, 0, ""), "row 5, column 'id': '' identifies nobody"),
        (changed(identifier_rows(), 5, 0, "NA"), "row 5, column 'id': 'NA' identifies nobody"),
        (changed(identifier_rows(), 5, 0, "1.2E+15"), "row 5, column 'id': .* rounded"),
        (changed(identifier_rows(), 5, 1, "polcie"), "found 4 lists .* lists="),
        (with_column(people_rows(), "female", "0", "1"), "found 4 columns .*'female'.* lists="),
        # A list with a flaw must not drop out and leave its place to the fourth column.
        (with_column(changed(people_rows(), 3, 2, "NA"), "female", "0", "1"), "found 4 columns"),
        (changed(count_rows(), 1, 3, "how many"), "'how many' may hold counts.* count="),
        (changed(pattern_rows(), 1, 1, "cases"), "'cases' may hold counts"),
        (with_column(count_rows(), "freq", "9"), "'count' and 'freq' may hold counts"),
        (
            with_column(people_rows(), "n", *map(str, range(40))),
            "'n' may hold counts.* count=False",
        ),
        (
            with_column(people_rows(), "source", "a", "b", "c"),
            r"lists=\.\.\. or list_column=\.\.\.",
        ),
        (changed(people_rows(), 1, 3, "ngo"), "two columns"),
        (people_rows("si", "nao"), "not clear whether"),
        (
            with_column(count_rows(), "who", "a", "All", *"bcdefg"),
            "row 2, column 'who': 'All' marks",
        ),
        (
            with_column(changed(people_rows(), 3, 2, "?"), "injury", "total"),
            "row 3, column 'police'",
        ),
        (people_rows()[:1], "no rows of data"),
        ([], "is empty"),
        (count_rows([0] * 7), "nobody is on any"),
        (count_rows([10**12] * 7), "above the limit"),
        ([["a", "b", "c", *range(2000)], "101"], "over 2,000 columns"),
    ],
)
def test_refusal_names_the_place_and_the_remedy(rows, expected):
    with pytest.raises(InputError, match=expected):
        read_rows(rows)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"lists": ["police", "ngo", "army"]}, "'army' is not among its columns"),
        ({"lists": ["police", "ngo", "hôpital+ngo"]}, "none twice"),
        ({"lists": ["police"]}, "2 to 12 different names"),
        ({"lists": "police"}, "2 to 12 different names"),
        ({"lists": ["police", "ngo", "sex"]}, "row 2, column 'sex'"),
        ({"count": "people"}, "no column 'people'"),
        ({"by": ["ngo", "police"]}, "cannot find the lists"),
        ({"yes": ["0"], "no": ["0"]}, "both a yes and a no"),
        ({"header": "no"}, "header must be True or False, not 'no'"),
        ({"header": 2}, "header must be True or False, not 2"),
        ({"sheet": "one"}, "not a workbook"),
        ({"encoding": "rot13"}, "cannot be read as rot13"),
        ({"delimiter": ";;"}, "one character"),
    ],
)
def test_bad_options(options, expected):
    with pytest.raises(InputError, match=expected):
        read_rows(people_rows(), **options)


def test_an_error_deep_in_a_long_file_has_its_row():
    rows = [["a", "b", "c"], *["101", "011", "110"] * 4000]
    with pytest.raises(InputError, match="row 7777, column 'b'"):
        read_rows(changed(rows, 7777, 1, "?"))


def test_a_fourth_list_that_starts_late():
    rows = [["a", "b", "c", "d"], *[["x", "x", "x", ""]] * 5000, ["", "", "", "x"]]
    with pytest.raises(InputError, match="found 4 columns"):
        read_rows(rows)


def test_bad_strata():
    with pytest.raises(InputError, match="row 3, column 'area': the stratum is blank"):
        read_rows(with_column(people_rows(), "area", "", "north"), by="area")
    with pytest.raises(InputError, match=r"row \d+, column 'area': 'P0\d+' is in the strata"):
        read_rows(with_column(identifier_rows(), "area", "south", "north"), by="area")
    with pytest.raises(InputError, match=r"row 1002, .* over 1,000"):
        read_rows([["a", "b", "c", "town"], *([*"101", f"t{n}"] for n in range(1500))], by="town")


def test_a_first_name_could_be_a_header(tmp_path):
    paths = [tmp_path / name for name in "abc"]
    for path in paths:
        path.write_text("Ann\nBo\nCy\n")
    with pytest.raises(InputError, match="whether 'Ann' is a header"):
        thbm.read(paths)
    assert thbm.read(paths, header=False).observed == 3


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return file.getvalue()


NOT_TABLES = {
    "gzip": (gzip.compress(bytes(range(99)), mtime=0), "neither text nor|cannot be read"),
    "PDF": (b"%PDF-1.4\n1 0 obj\n", "neither text nor"),
    "zip": (zipped(readme="hello"), "not a workbook that can be read"),
    "cut-off workbook": (workbook(data=count_rows())[:900], "not a workbook that can be read"),
    "long line": (b"a,b,c\n" + b"1" * (1 << 21), "line of over"),
    "open quote": (b'name,a,b,c\n"Ann,1,0,1\nBo,1,1,1\n', "stray quotation mark"),
}


@pytest.mark.parametrize("name", NOT_TABLES)
def test_files_that_are_not_tables(name):
    with pytest.raises(InputError, match=NOT_TABLES[name][1]):
        thbm.read(io.BytesIO(NOT_TABLES[name][0]))


def test_a_stray_cell_far_away_does_not_exhaust_memory():

    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file := io.BytesIO())
    with pytest.raises(InputError, match="spans over"):
        thbm.read(io.BytesIO(file.getvalue()))


def test_paths_that_cannot_be_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate((2 << 30) + 1)
    for name, message in [
        ("huge.csv", "over 2 GiB"),
        ("absent.csv", "cannot read"),
        ("", "cannot read"),
    ]:
        with pytest.raises(InputError, match=message):
            thbm.read(tmp_path / name)
