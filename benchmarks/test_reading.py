import csv
from collections import deque
from uuid import UUID

import numpy as np
import pytest
import xlsxwriter

import thbm
from tests.reference import CELLS

SHAPES = ["people", "marks only", "counts", "patterns", "identifiers", "spaces", "quoted"]
SHAPES += ["quoted commas", "long identifiers"]


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def written(shape, rows):
        path, rng = folder / f"{shape}-{rows}.csv", np.random.default_rng(1)
        cells = enumerate(rng.choice([*CELLS, "000"], rows).tolist())
        header, lines = {
            "people": ("id,age,a,b,c", (f"P{n:07},{n % 90},{','.join(c)}" for n, c in cells)),
            "quoted commas": (
                "id,town,a,b,c",
                (f'P{n:07},"Elm, {n % 90}",{",".join(c)}' for n, c in cells),
            ),
            "marks only": ("a,b,c", (",".join(c) for _, c in cells)),
            "counts": ("area,a,b,c,n", (f"r{n % 3},{','.join(c)},{n % 5}" for n, c in cells)),
            "patterns": ("id,pattern", (f"P{n:07},{c}" for n, c in cells)),
            "long identifiers": (
                "id,source",
                (f"{UUID(int=(n // 2) * 7**40 % 2**128)},list{c.count('1') % 3}" for n, c in cells),
            ),
            "identifiers": (
                "id,source",
                (f"P{n // 2:07},list{c.count('1') % 3}" for n, c in cells),
            ),
        }["people" if shape in ("spaces", "quoted") else shape]
        if not path.exists():
            lines = [header, *lines]
            if shape == "spaces":
                lines = [line.replace(",", " ") for line in lines]
            if shape == "quoted":
                lines = ['"' + line.replace(",", '","') + '"' for line in lines]
            path.write_text("\n".join([*lines, ""]))
        return path

    return written


def bare_pass(path):
    with path.open(newline="") as file:
        deque(csv.reader(file, delimiter=" " if "spaces" in path.name else ","), maxlen=0)


@pytest.mark.parametrize("shape", SHAPES)
def test_bare_pass(shape, write, measure):
    path = write(shape, 10**6)
    measure(f"csv.reader, {shape}", lambda: bare_pass(path))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rows", [10**5, 10**6])
def test_read(shape, rows, write, measure, ratio):
    path, case = write(shape, rows), f"read, {shape}, {rows:,} rows"
    measure(case, lambda: thbm.read(path))
    if rows == 10**6:
        ratio(f"{case}: time over csv.reader's", case, f"csv.reader, {shape}", "at most 3")
        ratio(f"{case}: time over a tenth's", case, f"read, {shape}, 100,000 rows", "about 10")


@pytest.mark.parametrize("shape", SHAPES[:-1])
def test_memory(shape, write, figure, peak_megabytes):
    """The target is for identifiers of eight characters."""
    megabytes = peak_megabytes(f"thbm.read({str(write(shape, 10**6))!r})")
    figure(f"read, {shape}, 1,000,000 rows: the whole process's peak MB", megabytes, "under 250")
    assert megabytes < 250


@pytest.fixture(scope="module")
def workbook(write, tmp_path_factory):
    path = tmp_path_factory.mktemp("books") / "people.xlsx"
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for at, line in enumerate(write("people", 10**5).read_text().splitlines()):
            sheet.write_row(at, 0, line.split(","))
    return path


def test_read_a_workbook(workbook, measure):
    measure("read, .xlsx of 100,000 people", lambda: thbm.read(workbook))


FILLINGS = {
    "numbers": lambda rng, size: rng.integers(2, 10_000, size).astype(str),
    "marks": lambda rng, size: rng.choice(["0", "1"], size),
    "words": lambda rng, size: rng.choice(["red", "green", "blue", ""], size),
}


@pytest.fixture(scope="module", params=FILLINGS)
def wide(request, tmp_path_factory):
    """2,000 rows: three lists, and 1,996 columns that are not used."""
    rng, path = np.random.default_rng(1), tmp_path_factory.mktemp("wide") / request.param
    unused = FILLINGS[request.param](rng, (2000, 1996)).tolist()
    header = ["a", "b", "c", *(f"v{at}" for at in range(1996))]
    rows = ([*cell, *rest] for cell, rest in zip(rng.choice(CELLS, 2000), unused, strict=True))
    path.write_text("".join(",".join(row) + "\n" for row in [header, *rows]))
    return path


def test_bare_pass_of_a_wide_file(wide, measure):
    measure(f"csv.reader, 1,999 columns of {wide.name}", lambda: bare_pass(wide))


@pytest.mark.parametrize("lists", [None, ["a", "b", "c"]])
def test_read_a_wide_file(wide, lists, measure, ratio):
    if wide.name == "marks" and not lists:
        pytest.skip("so many columns of marks are refused unless the lists are named")
    columns = f"1,999 columns of {wide.name}"
    case = f"read, {columns}, lists {'named' if lists else 'found'}"
    assert measure(case, lambda: thbm.read(wide, lists=lists)).observed == 2000
    ratio(f"{case}: time over csv.reader's", case, f"csv.reader, {columns}", "at most 3")
