"""Parquet, Stata, SPSS and SAS."""

import io
import re
import subprocess
import sys
import zipfile
from decimal import Decimal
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
    monkeypatch.setattr(f"thbm._read.formats.{module}.MOST_CELLS", 200)
    with pytest.raises(InputError, match="200 cells, the limit"):
        thbm.read(saved(WRITERS[kind], frame_of("people")))


@pytest.mark.parametrize("kind", ["Parquet", "Stata", "SPSS", "SAS transport"])
def test_without_the_extra_the_format_and_the_remedy_are_named(kind, saved, monkeypatch):
    path = saved(WRITERS[kind], frame_of("counts"))
    monkeypatch.setattr("thbm._base.optional.find_spec", lambda package: None)
    with pytest.raises(InputError, match=rf"in the {kind} format.* pip install py.*\[formats\]"):
        thbm.read(path)


def test_parts_of_one_parquet_table(tmp_path):
    frame = frame_of("people")
    paths = [tmp_path / f"part-{at}.parquet" for at in range(3)]
    for at, path in enumerate(paths):
        frame[at::3].to_parquet(path, index=False)
    (tmp_path / "_SUCCESS").touch()
    assert thbm.read(tmp_path).counts == COUNTS
    assert "parts of one table" in thbm.read(paths, identifier="id")._doubts[-1]
    for path in paths:
        frame[LISTS].to_parquet(path)
    with pytest.raises(InputError, match="parts of one table, join them"):
        thbm.read(paths)
    frame[["id"]].to_parquet(tmp_path / "staff.parquet")
    with pytest.raises(InputError, match="differ in their columns"):
        thbm.read(tmp_path)


def test_the_folders_of_a_partitioned_table_give_a_column(tmp_path):
    frame_of("people").to_parquet(tmp_path, partition_cols=["sex"])
    assert thbm.read(tmp_path, by="sex") == thbm.read(frame_of("people"), by="sex")


@pytest.mark.parametrize("has_pandas", [True, False])
def test_periods_and_intervals_from_pandas(has_pandas, saved):
    frame = frame_of("people").assign(year=pd.PeriodIndex(["2019"] * 9 + ["2020"] * 26, freq="Y"))
    path = saved(pd.DataFrame.to_parquet, frame.assign(band=pd.Interval(0, 15)))
    path.with_name("pandas.py").write_text("raise ModuleNotFoundError")
    # A process that has never used them does not know their types.
    script = (
        "import sys, thbm\n"
        f"sys.path[:0] = {[] if has_pandas else [str(path.parent)]}\n"
        f"print(thbm.read({str(path)!r}).observed)\n"
        f"print(*thbm.read({str(path)!r}, by=['year', 'band']))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    strata = "('2019', '(0, 15]') ('2020', '(0, 15]')\n"
    assert run.stdout == "35\n" + strata * has_pandas
    assert has_pandas or "needs pandas" in run.stderr


@pytest.mark.parametrize("places", [3, 10])
def test_decimal_columns(places, saved):
    frame = frame_of("counts").map(lambda n: round(Decimal(n), places))
    assert thbm.read(saved(pd.DataFrame.to_parquet, frame)).counts == COUNTS


def test_a_typed_fraction_is_not_offered_as_thousands(saved):
    path = saved(pd.DataFrame.to_parquet, frame_of("counts").replace(12, 1.658))
    with pytest.raises(InputError, match=r"give the counts as whole numbers$"):
        thbm.read(path)


def ticks_as_numbers():
    frame = frame_of("people")[LISTS].replace(0, np.nan)
    frame.loc[2, "ngo"] = 7
    return frame


def test_a_letter_for_missing_in_a_sas_transport_file(saved):
    data = saved(pyreadstat.write_xport, ticks_as_numbers()).read_bytes()
    seven = b"\x41\x70" + bytes(6)
    data = data.replace(seven, b"U" + bytes(7))
    with pytest.raises(InputError, match="'NA' does not say whether"):
        thbm.read(io.BytesIO(data))
    assert thbm.read(io.BytesIO(data), no=["NA"]).observed == sum(COUNTS) - 1


def test_a_code_for_missing_in_an_spss_portable_file(saved):
    text = saved(pyreadstat.write_por, ticks_as_numbers()).read_bytes().replace(b"\r\n", b"")
    text = re.sub(rb"(NGO(\w+/){6})", rb"\g<1>87/", text)
    cards = b"".join(text[at : at + 80] + b"\r\n" for at in range(0, len(text), 80))
    with pytest.raises(InputError, match="'NA' does not say whether"):
        thbm.read(io.BytesIO(cards))


@pytest.mark.parametrize("write", LABELLED)
def test_two_codes_with_one_label_are_doubted(write, saved):
    frame = frame_of("people").assign(town=[1, 2, 3, 3, 3] * 7)
    labels = {"town": {1: "Newport", 2: "Newport", 3: "Ely"}}
    path = saved(write, frame, variable_value_labels=labels)
    assert "several codes have the label 'newport'" in thbm.read(path, by="town")["Ely"]._doubts[0]
    assert thbm.read(path)._doubts == ()


@pytest.mark.parametrize("write", LABELLED)
def test_a_number_with_a_few_labels_can_be_banded(write, saved):
    frame = frame_of("people").assign(age=[0, 5, 40, 70, 998] * 7)
    path = saved(write, frame, variable_value_labels={"age": {0: "Under 1", 998: "Unknown"}})
    tables = thbm.read(path, by="age", bands={"age": [0, 15]}, unknown_strata="impute")
    assert {band: each.observed for band, each in tables.items()} == {
        "0-14": 14,
        "15+": 14,
        None: 7,
    }


@pytest.mark.parametrize(("write", "form"), [(LABELLED[0], "%td"), (LABELLED[1], "DATE11")])
def test_an_odd_date_matters_only_where_it_is_used(write, form, saved):
    frame = frame_of("people").assign(seen=[1e14] + [1e4] * 34)
    path = saved(write, frame, variable_format={"seen": form})
    assert thbm.read(path).counts == COUNTS
    with pytest.raises(InputError, match="cannot be read"):
        thbm.read(path, by="seen")


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "cp1252", "ISO-8859-1"])
def test_pythons_names_for_encodings(encoding, saved):
    data = saved(pyreadstat.write_sav, frame_of("people").assign(area="Xle")).read_bytes()
    assert list(
        thbm.read(io.BytesIO(data.replace(b"Xle", b"\xcele")), by="area", encoding=encoding)
    ) == ["Île"]
