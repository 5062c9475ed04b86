import io
import subprocess
import sys

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest

from tests.samples import COUNTS, LISTS, PEOPLE, SHAPES, as_csv, identifier_rows, members
from thbm import InputError, Table, read

MARKS = np.array([list(cell) for cell in PEOPLE], dtype=int)


FRAMES = {
    "pandas": pd.read_csv,
    "pandas on Arrow": lambda file: pd.read_csv(file, dtype_backend="pyarrow"),
    "pandas, nullable": lambda file: pd.read_csv(file).convert_dtypes(),
    "pandas, categories": lambda file: pd.read_csv(file, dtype="category"),
    "polars": pl.read_csv,
    "pyarrow": pyarrow.csv.read_csv,
    "pyarrow batch": lambda file: pyarrow.csv.read_csv(file).to_batches()[0],
    "narwhals": lambda file: nw.from_native(pl.read_csv(file)),
}
SERIES = {
    "numpy": lambda values: values,
    "pandas": pd.Series,
    "pandas index": pd.Index,
    "polars": pl.Series,
    "pyarrow": pa.array,
    "pyarrow, chunked": lambda values: pa.chunked_array([values]),
}


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize("shape", SHAPES)
def test_frames(library, shape):
    frame = FRAMES[library](io.BytesIO(as_csv(SHAPES[shape]).encode()))
    assert Table.from_records(frame).counts == COUNTS


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_long_frame(make):
    frame = make(dict(zip(LISTS, np.tile(MARKS, (200, 1)).T, strict=True)))
    assert Table.from_records(frame).counts == tuple(200 * count for count in COUNTS)


def test_odd_columns_that_are_not_used():
    far = pa.array([2**30] * len(MARKS), pa.date32())
    nested = pa.array([[{"a": 1}]] * len(MARKS))
    table = pa.table([*MARKS.T, far, nested], names=[*LISTS, "note", "note"])
    assert Table.from_records(table, lists=LISTS).counts == COUNTS
    frame = pd.DataFrame(MARKS, columns=LISTS).assign(a=pd.Period("2020"), b=pd.Interval(2, 3))
    assert Table.from_records(frame.set_axis([*LISTS, 7, 7], axis=1)).counts == COUNTS


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize(("kind", "limit"), [("f4", 2**24), ("f8", 2**53)])
def test_floats_identify_people_only_while_they_are_exact(kind, limit, series):
    _, *rows = identifier_rows()
    numbers, sources = np.array([int(each[1:]) for each, _ in rows]), [name for _, name in rows]

    def column(first):
        return SERIES[series]((first + numbers).astype(kind))

    assert Table.from_records({"id": column(limit - 99), "source": sources}).counts == COUNTS
    with pytest.raises(InputError, match=r"row 0, column 'id': .*rounded"):
        Table.from_records({"id": column(limit), "source": sources})
    with pytest.raises(InputError, match="rounded"):
        Table.from_ids({"a": column(limit), "b": [1], "c": [2]})


def test_the_libraries_for_formats_are_imported_only_when_needed():
    script = (
        "import io, sys, thbm\n"
        "thbm.read(io.StringIO('a,b,c\\n1,0,1')); thbm.read({'a': [1], 'b': [0], 'c': [1]})\n"
        "print(*sys.modules)"
    )
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"narwhals", "pyarrow", "pyreadstat", "python_calamine"} & {*imported}


@pytest.mark.parametrize(
    "records",
    [
        MARKS,
        MARKS.astype(bool),
        MARKS.astype("f4"),
        MARKS.tolist(),
        pd.DataFrame(MARKS, columns=LISTS).to_dict(),
        dict(zip(LISTS, MARKS.T, strict=True)),
        [dict(zip(LISTS, row, strict=True)) for row in MARKS],
        pd.DataFrame(MARKS, columns=LISTS).astype("boolean").assign(female=True),
    ],
)
def test_other_containers(records):
    table = Table.from_records(records, lists=LISTS)
    assert (table.counts, table.lists) == (COUNTS, LISTS)


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
def test_a_missing_mark_is_refused(missing):
    with pytest.raises(InputError, match="row 1, column 'b': the cell is blank"):
        Table.from_records({"a": [1, 0, 1], "b": [1, missing, 0], "c": [0, 1, 1]})


def test_a_row_with_every_mark_missing_is_reported():
    table = Table.from_records({"a": [1, None, 0], "b": [1, None, 0], "c": [0, None, 1]})
    assert table.notes[1] == "Left out 1 row (row 1): empty."


@pytest.mark.parametrize(
    "records",
    [
        np.ones((4, 4)),
        {"a": [1], "b": [1, 0], "c": [1]},
        {"a": 1},
        "a.csv",
        pl.LazyFrame({"a": [1]}),
        None,
    ],
)
def test_bad_records(records):
    with pytest.raises(InputError):
        Table.from_records(records)


@pytest.mark.parametrize("count", ["1.658", 1.658])
def test_a_doubtful_count_gets_a_remedy_that_records_have(count):
    with pytest.raises(InputError, match=r"row 0, column 'n': .* as whole numbers") as caught:
        Table.from_records({"pattern": ["101", "110"], "n": [count, 20]})
    assert "thousands=" not in str(caught.value)


def test_identifiers():
    table = Table.from_ids({name: iter(members(digit)) for digit, name in enumerate(LISTS)})
    assert (table.counts, table.lists) == (COUNTS, LISTS)
    mixed = Table.from_ids(
        {"a": [7, -1, 7], "b": {"7", -2}, "c": np.array([7.0]), "d": ["007"]}, ["a", "b", "c+d"]
    )
    assert mixed.counts == (1, 0, 0, 0, 1, 1, 1)
    assert any("1 row repeats" in note for note in mixed.notes)


def test_identifiers_in_one_column_frames():
    lists = {
        "a": pd.DataFrame({"id": [1, 2]}),
        "b": pl.DataFrame({"id": [2]}),
        "c": np.array([[2]]),
        "d": pa.table({"id": [2]}),
    }
    assert Table.from_ids(lists, ["a", "b", "c"]).counts == (1, 0, 0, 0, 1, 0, 0)
    assert Table.from_ids(lists, ["a", "b", "d"]).counts == (1, 0, 0, 0, 1, 0, 0)


def test_no_identifier_in_a_list_is_taken_for_a_header_or_a_total():
    assert Table.from_ids({"a": ["identifier", "#1", "Total"], "b": [], "c": []}).observed == 3


@pytest.mark.parametrize("bad", [[1, None], [float("nan")], [" "], "abc", 5, np.ones((2, 2))])
def test_bad_identifiers(bad):
    with pytest.raises(InputError, match="list 'b'"):
        Table.from_ids({"a": [1], "b": bad, "c": [2]})


@pytest.mark.parametrize(("kind", "far"), [(pl.Date, 2**30), (pl.Datetime("ms", "UTC"), 2**62)])
def test_a_date_beyond_pythons_in_polars(kind, far):
    frame = pl.DataFrame(MARKS, LISTS, orient="row")
    frame = frame.with_columns(seen=pl.Series([far, None, *[1] * 33]).cast(kind))
    assert Table.from_records(frame).counts == COUNTS


def test_a_table_of_some_other_library():
    class Relation:
        columns = LISTS

    with pytest.raises(InputError, match="columns of a Relation; make it a pandas"):
        Table.from_records(Relation())


def test_text_that_polars_hands_to_pyarrow():
    columns = {"a": [1, 0, 1, 1], "b": [1, 1, 0, 1], "sex": list("mfmf")}
    arrow = pa.table(columns | {"sex": pa.array(columns["sex"], pa.string_view())})
    options = {"lists": ["a", "b"], "by": "sex"}
    assert read(arrow, **options) == read(columns, **options)
