"""Folders of Parquet parts, as pandas, polars, Spark and the table formats write them."""

import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

import thbm
from tests.samples import COUNTS, LISTS, PEOPLE
from thbm import InputError

PEOPLE_FRAME = pd.DataFrame([list(map(int, cell)) for cell in PEOPLE], columns=LISTS)
TWICE = tuple(2 * count for count in COUNTS)


def save(frame, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_parquet(path)


@pytest.mark.parametrize("given", ["..", ".", "data"])
@pytest.mark.parametrize(
    ("kind", "log"),
    [
        ("Delta", "_delta_log/00000000000000000001.json"),
        ("Hudi", ".hoodie/hoodie.properties"),
        ("Iceberg", "metadata/v2.metadata.json"),
    ],
)
def test_a_table_with_a_log_is_refused(kind, log, given, tmp_path):
    table = tmp_path / "table"
    for name in ("old", "new"):
        save(PEOPLE_FRAME, table / "data" / f"{name}.parquet")
    (table / log).parent.mkdir()
    (table / log).write_text("{}")
    with pytest.raises(InputError, match=rf"in the {kind} format.*give thbm\.read the frame"):
        thbm.read(table / given)


@pytest.mark.parametrize("name", ["_b.parquet", "000001_0", "more/b.parquet"])
def test_every_part_is_read_and_nothing_else(name, tmp_path):
    for each in ("a.parquet", name):
        save(PEOPLE_FRAME, tmp_path / each)
    for other in ("README.md", "_SUCCESS", ".a.parquet.crc", "._a.parquet"):
        (tmp_path / other).write_text("not a part")
    pq.write_metadata(pq.read_schema(tmp_path / "a.parquet"), tmp_path / "_common_metadata")
    assert thbm.read(tmp_path).counts == TWICE


@pytest.mark.parametrize("name", ["_temporary/0/b.parquet", ".b.parquet.inprogress"])
def test_a_part_that_may_be_unfinished_is_refused(name, tmp_path):
    for each in ("a.parquet", name):
        save(PEOPLE_FRAME, tmp_path / each)
    with pytest.raises(InputError, match="unfinished or spare part"):
        thbm.read(tmp_path)


def test_a_damaged_part_is_not_skipped(tmp_path):
    save(PEOPLE_FRAME, tmp_path / "a.parquet")
    (tmp_path / "b.parquet").touch()
    with pytest.raises(InputError, match="cannot be read in the Parquet format"):
        thbm.read(tmp_path)


def test_each_part_keeps_its_types(tmp_path):
    save(PEOPLE_FRAME.astype(bool).assign(note=None), tmp_path / "a.parquet")
    save(PEOPLE_FRAME.assign(note="seen").iloc[:, ::-1], tmp_path / "b.parquet")
    assert thbm.read(tmp_path).counts == TWICE
    save(PEOPLE_FRAME.replace({"ngo": {0: 2}}).assign(note="seen"), tmp_path / "b.parquet")
    with pytest.raises(InputError, match="column 'ngo': '2' is not a known mark"):
        thbm.read(tmp_path)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_the_keys_of_partitions_are_text(library, tmp_path):
    frame = pd.concat([PEOPLE_FRAME.assign(site=site) for site in ("01", "1", "a/b c", None)])
    if library == "pandas":
        frame.to_parquet(tmp_path, partition_cols=["site"], index=False)
    else:
        pl.from_pandas(frame).write_parquet(tmp_path, partition_by="site")
    tables = thbm.read(tmp_path, by="site", unknown_strata="impute")
    assert {key: each.counts for key, each in tables.items()} == dict.fromkeys(
        ["01", "1", "a/b c", None], COUNTS
    )


def test_a_named_index_of_evenly_spaced_numbers_is_a_column(tmp_path):
    years = pd.RangeIndex(2019, 2021, name="year")
    headings = [f"x{cell}" for cell in thbm.cells(3)]
    save(pd.DataFrame([COUNTS, TWICE], years, headings), tmp_path / "a.parquet")
    for source in (tmp_path, tmp_path / "a.parquet"):
        tables = thbm.read(source, by="year")
        assert (tables["2019"].counts, tables["2020"].counts) == (COUNTS, TWICE)
