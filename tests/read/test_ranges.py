"""Suppressed and censored counts, as files and frames have them."""

import datetime
import io

import openpyxl
import pandas as pd
import polars as pl
import pytest

import thbm
from thbm import InputError, Table

COUNTS = [5, 90, 54, 8, 234, 171, 153]
LISTS = "clinic", "police", "shelter"


def rows(*first, label=None):
    counts = [*first, *COUNTS[len(first) :]]
    start = "" if label is None else f"{label},"
    return [f"{start}{','.join(cell)},{n}" for cell, n in zip(thbm.cells(3), counts, strict=True)]


def read(lines, header="clinic,police,shelter,count", **options):
    return thbm.read(io.StringIO("\n".join([header, *lines])), **options)


def by_area(lines, **options):
    return read(lines, "area,clinic,police,shelter,count", **options)


@pytest.mark.parametrize(
    ("written", "limits"),
    [
        ("<5", (0, 4)),
        ("< 11", (0, 10)),
        ("<=684", (0, 684)),
        ('"<=1,684"', (0, 1684)),
        ("\u226410", (0, 10)),
        ("1-10", (1, 10)),
        ("1 \u2013 10", (1, 10)),
        ("3 to 7", (3, 7)),
        ("'1-10", (1, 10)),
    ],
)
def test_a_range_needs_no_option(written, limits):
    assert read(rows(written)) == Table.from_counts([limits, *COUNTS[1:]], LISTS)


def test_a_range_is_printed_as_it_was_written():
    assert str(read(rows("<5"))).splitlines()[1].endswith(" <5")


@pytest.mark.parametrize(
    ("lines", "low"),
    [
        (rows("<11"), 0),
        (rows("<11", 0), 1),
        (rows("<11")[:-1], 1),
        ([*rows("<11"), "0,0,0,0"], 0),
        ([*rows("<11"), "0,0,0,NA"], 0),
    ],
)
def test_whether_a_hidden_count_may_be_zero(lines, low):
    table = read(lines)
    assert table.ranges == {"111": (low, 10)}
    assert f"'<11' was taken as {low} to 10" in " ".join(table.notes)


def test_a_zero_in_one_stratum_speaks_for_all():
    north = rows("<5", label="north")
    assert by_area(north + rows(0, label="south"), by="area")["north"].ranges == {"111": (1, 4)}
    lacking = ["south,1,1,NA,20", "south,1,0,NA,30", "south,0,1,NA,40"]
    assert by_area(north + lacking, by="area")["north"].ranges == {"111": (0, 4)}


def test_rows_of_one_cell_are_added():
    lines = rows("1-4", label="north") + rows("2-9", "1-4", label="south") + rows(7, 80, label="x")
    assert by_area(lines).ranges == {"111": (10, 20), "110": (171, 174)}


@pytest.mark.parametrize("mark", ["*", "-1", "", "[c]", "NA", "Suppressed"])
def test_a_mark_needs_the_option(mark):
    lines = rows(mark, 90, 54, mark)
    with pytest.raises(InputError, match=r'row 2, .* suppressed="1-10"'):
        read(lines)
    table = read(lines, suppressed=(1, 10))
    assert table.ranges == {"111": (1, 10), "011": (1, 10)}
    assert f"Took {mark!r} to stand for a count of 1 to 10." in table.notes
    assert "doubts" not in table.to_dict()


def test_different_marks_are_doubted():
    table = read(rows("*", "-"), suppressed="<5")
    assert "none a zero" in table.to_dict()["doubts"][0]


def test_the_command(run_command, tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text("\n".join(["clinic,police,shelter,count", *rows(-1, 90, 54, -1)]))
    status, _, error = run_command("fit", path)
    assert status == 2
    assert "suppressed for privacy" in " ".join(error.split())
    assert "--suppressed 1-10" in " ".join(error.split())
    status, out, _ = run_command("fit", path, "--suppressed", "1-10", "--imputations", 3)
    assert status == 0
    assert "704 to 722" in out
    assert "2 counts are known only as a range, and were imputed 3 times" in out


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (lambda columns: pd.DataFrame(columns | {"n": ["1-10", *COUNTS[1:]]}), {}),
        (lambda columns: pd.DataFrame(columns | {"n": [(1, 10), *COUNTS[1:]]}), {}),
        (lambda columns: columns | {"n": [(1, 10), *COUNTS[1:]]}, {}),
        (
            lambda columns: pd.DataFrame(columns | {"n": [None, *COUNTS[1:]]}),
            {"suppressed": (1, 10)},
        ),
        (lambda columns: pl.DataFrame(columns | {"n": [-1, *COUNTS[1:]]}), {"suppressed": (1, 10)}),
    ],
)
def test_frames(frame, options):
    columns = {name: [int(cell[at]) for cell in thbm.cells(3)] for at, name in enumerate(LISTS)}
    assert Table.from_records(frame(columns), **options).ranges == {"111": (1, 10)}


def test_patterns_as_headings():
    lines = ["north,<=4,90,54,8,234,171,153", "south,7,80,50,*,200,150,140"]
    strata = read(lines, ",".join(["area", *thbm.cells(3)]), by="area", suppressed=(1, 4))
    assert [table.ranges for table in strata.values()] == [{"111": (0, 4)}, {"011": (1, 4)}]


@pytest.mark.parametrize("label", ["Total", ""])
@pytest.mark.parametrize("hidden", ["1-10", "*"])
@pytest.mark.parametrize("total", [711, 720, "715-730"])
def test_a_total_row_within_the_range_of_the_sum(label, hidden, total):
    table = read([*rows(hidden), f"{label},,,{total}"], suppressed=(1, 10))
    assert table.ranges == {"111": (1, 10)}
    assert "doubts" not in table.to_dict()


@pytest.mark.parametrize("total", [710, 721])
def test_a_total_row_outside_it_is_doubted(total):
    assert "total row does not match" in read([*rows("1-10"), f"Total,,,{total}"]).notes[-1]


def test_a_stratum_of_totals():
    parts = rows("1-4", label="north") + rows("1-4", label="south")
    doubled = [2 * n for n in COUNTS[1:]]
    for total in (5, "1-4"):
        strata = by_area(parts + rows(total, *doubled, label="Total"), by="area")
        assert list(strata) == ["north", "south"]
    with pytest.raises(InputError, match="marks totals, but they do not match"):
        by_area(parts + rows(9, *doubled, label="Total"), by="area")
    with pytest.raises(InputError, match="counted twice"):
        by_area(parts + rows(5, *doubled, label="Scotland"), by="area")


def test_strata_in_which_every_pattern_has_a_range():
    lines = [line for name in "abc" for line in rows(*["1-4"] * 7, label=name)]
    assert len(by_area(lines, by="area")) == 3


@pytest.mark.parametrize(
    "date",
    ["10-Jan", "Jan-10", "01. Okt", "1/10/2026", "01.10.2026", "2026-01-10 00:00:00", "1/10"],
)
def test_a_range_that_became_a_date(date):
    with pytest.raises(InputError, match=r"row 2, .* is a date.* 1 to 10"):
        read(rows(date), suppressed=(1, 10))


def test_a_date_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*LISTS, "count"])
    for cell, n in zip(thbm.cells(3), [datetime.date(2026, 1, 10), *COUNTS[1:]], strict=True):
        book.active.append([*map(int, cell), n])
    book.save(tmp_path / "counts.xlsx")
    with pytest.raises(InputError, match=r"row 2, .* is a date"):
        thbm.read(tmp_path / "counts.xlsx")


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (rows("10-1"), {}, "row 2, .* runs backwards"),
        (rows("<0"), {}, "row 2, .* below 0"),
        (rows("-1-5"), {"suppressed": (1, 10)}, "row 2, .* negative"),
        (rows(*["<5"] * 7), {}, "every count may be 0"),
        (rows(*[""] * 7), {"suppressed": (1, 10)}, "every count is blank"),
        (rows("*"), {"suppressed": (10, 1)}, "runs backwards"),
        (rows("*"), {"suppressed": (-1, 4)}, "must be from 0"),
        (rows("*"), {"suppressed": 10}, "suppressed must be a range"),
        (rows("*"), {"suppressed": (1, 10), "count": False}, "no column of counts"),
    ],
)
def test_bad_ranges(lines, options, message):
    with pytest.raises(InputError, match=message):
        read(lines, **options)


def test_a_stratum_that_may_be_empty_is_named():
    with pytest.raises(InputError, match="in 'south', every count may be 0"):
        by_area(rows(label="north") + rows(*["<5"] * 7, label="south"), by="area")


def test_groups_and_replicates_refuse_ranges(run_command, tmp_path):
    text = "\n".join(["area,a,b,c,n", *rows("<5", label=1), *rows(6, 80, label=2)])
    with pytest.raises(InputError, match="'<5' is a range, and groups"):
        thbm.fit_groups(pd.read_csv(io.StringIO(text)), "area")
    (tmp_path / "counts.csv").write_text(text)
    assert "is a range" in run_command("fit", tmp_path / "counts.csv", "--replicate", "area")[2]
