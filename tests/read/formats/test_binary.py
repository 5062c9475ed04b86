"""Parquet, Stata, SPSS and SAS."""

import io
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import thbm
from tests.samples import COUNTS, SHAPES, as_csv
from thbm import InputError

LISTS = ["police", "hospital", "ngo"]
WRITERS = {
    "Parquet": pd.DataFrame.to_parquet,
    "Stata": pyreadstat.write_dta,
    "Stata 8": partial(pyreadstat.write_dta, version=8),
    "Stata from pandas": partial(pd.DataFrame.to_stata, write_index=False),
    "SPSS": pyreadstat.write_sav,
    "SPSS compressed": partial(pyreadstat.write_sav, compress=True),
    "SPSS portable": pyreadstat.write_por,
    "SAS transport": pyreadstat.write_xport,
}
LABELLED = [pyreadstat.write_dta, pyreadstat.write_sav]


def frame_of(shape):
    text = as_csv(SHAPES[shape]).replace("hôpital", "hospital")
    frame = pd.read_csv(io.StringIO(text))
    return frame.fillna("") if shape == "ticks" else frame


@pytest.fixture
def saved(tmp_path):
    def save(write, frame, **options):
        write(frame, str(path := tmp_path / "cases"), **options)
        return path

    return save


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_from_a_path_or_a_stream(shape, kind, saved):
    path = saved(WRITERS[kind], frame_of(shape))
    assert thbm.read(path).counts == COUNTS
    assert thbm.read(io.BytesIO(path.read_bytes())).counts == COUNTS


@pytest.mark.parametrize("write", LABELLED)
@pytest.mark.parametrize(("yes", "no"), [(1, 2), (0, 1)])
def test_labels_are_read_in_place_of_codes(yes, no, write, saved):
    frame = frame_of("people").assign(area=7)
    frame[LISTS] = np.where(frame[LISTS], yes, no)
    labels = {name: {yes: "Yes", no: "No"} for name in LISTS} | {"area": {7: "north"}}
    tables = thbm.read(saved(write, frame, variable_value_labels=labels), by="area")
    assert {name: table.counts for name, table in tables.items()} == {"north": COUNTS}
    assert "read as their labels" in tables.notes[-1]


def test_sas_keeps_its_labels_in_a_catalogue(tmp_path):
    # Written with the ReadStat library, which pyreadstat cannot ask for these. 1 is No, 2 is Yes.
    with zipfile.ZipFile(Path(__file__).with_name("sas.zip")) as archive:
        archive.extractall(tmp_path)
    data, catalogue = tmp_path / "cases.sas7bdat", tmp_path / "cases.sas7bcat"
    assert thbm.read(data).counts == COUNTS
    catalogue.rename(tmp_path / "formats.sas7bcat")
    assert thbm.read(data).counts == COUNTS
    alone = thbm.read(io.BytesIO(data.read_bytes()), yes=[2], no=[1])
    assert alone.counts == COUNTS
    assert "No .sas7bcat file" in alone.notes[-1]


def test_a_column_that_has_lost_its_name(saved):
    data = saved(pyreadstat.write_sav, frame_of("people")).read_bytes()
    assert thbm.read(io.BytesIO(data.replace(b"AGE     ", bytes(8)))).counts == COUNTS


def test_statas_letters_for_missing_are_no_marks(saved):
    frame = frame_of("people").astype({"ngo": object})
    frame.loc[2, "ngo"] = "y"
    with pytest.raises(InputError, match="row 3, column 'ngo': 'NA'"):
        thbm.read(saved(pyreadstat.write_dta, frame, missing_user_values={"ngo": ["y"]}))


@pytest.mark.parametrize("missing", [12, {"lo": 10, "hi": 99}])
def test_a_count_that_spss_declares_missing_is_no_count(missing, saved):
    path = saved(pyreadstat.write_sav, frame_of("counts"), missing_ranges={"count": [missing]})
    with pytest.raises(InputError, match="row 3, column 'count': the count 'NA'"):
        thbm.read(path)


@pytest.mark.parametrize("kind", ["Parquet", "Stata from pandas"])
def test_identifiers_in_single_precision(kind, saved):
    frame = frame_of("identifiers")
    frame["id"] = (frame["id"].str[1:].astype(int) + 10**8).astype("f4")
    with pytest.raises(InputError, match=r"row 1, column 'id': .*rounded"):
        thbm.read(saved(WRITERS[kind], frame))


def test_a_long_parquet_file_with_the_row_numbers_of_a_sorted_frame(saved):
    frame = pd.concat([frame_of("people")[LISTS]] * 300).sort_values("ngo")
    table = thbm.read(saved(pd.DataFrame.to_parquet, frame, row_group_size=4000))
    assert table.counts == tuple(300 * count for count in COUNTS)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_is_cut_off(kind, saved):
    data = saved(WRITERS[kind], frame_of("people")).read_bytes()
    with pytest.raises(InputError, match=f"cannot be read in the {kind.split()[0]}"):
        thbm.read(io.BytesIO(data[: len(data) * 3 // 4 + 1]))


@pytest.mark.parametrize(("kind", "module"), [("Parquet", "parquet"), ("SPSS", "statistical")])
def test_the_limit_on_cells(kind, module, saved, monkeypatch):
    monkeypatch.setattr(f"thbm._read.streaming.formats.{module}.MOST_CELLS", 200)
    with pytest.raises(InputError, match="200 cells, the limit"):
        thbm.read(saved(WRITERS[kind], frame_of("people")))


@pytest.mark.parametrize("kind", ["Parquet", "Stata", "SPSS", "SAS transport"])
def test_without_the_extra_the_format_and_the_remedy_are_named(kind, saved, monkeypatch):
    path = saved(WRITERS[kind], frame_of("counts"))
    monkeypatch.setattr("thbm._base.optional.find_spec", lambda package: None)
    with pytest.raises(InputError, match=rf"in the {kind} format.* pip install py.*\[formats\]"):
        thbm.read(path)
