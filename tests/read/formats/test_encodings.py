"""Files as Excel saves them in each country, and lists that were saved in different ways."""

import io

import pytest

import thbm
from tests.samples import COUNTS, LISTS, SHAPES, as_csv, members
from thbm import InputError

NAMES = {
    "cp1252": ("Polizei", "Ärzte", "Behörde"),
    "cp1250": ("policja", "służba zdrowia", "ośrodek"),
    "cp1251": ("поликлиника", "полиция", "приют"),
    "cp1253": ("αστυνομία", "νοσοκομείο", "ξενώνας"),
    "cp1254": ("polis", "sağlık", "sığınak"),  # noqa: RUF001
    "cp1255": ("משטרה", "בית חולים", "עמותה"),
    "cp1256": ("الشرطة", "المستشفى", "الجمعية"),
    "cp874": ("ตำรวจ", "โรงพยาบาล", "มูลนิธิ"),
    "gbk": ("警察", "医院", "收容所"),
    "cp950": ("警察", "醫院", "收容所"),
    "cp932": ("警察", "病院", "保健所"),
    "cp949": ("경찰", "병원", "보호소"),
}
# Latin letters with one accent, and a prefix that is too short to tell its code page by.
PREFIXES = {"cp1252": "Núñez ", "cp1251": "ТВ-", "cp1250": "Łódź/"}  # noqa: RUF001


@pytest.mark.parametrize("shape", ["people", "counts", "identifiers"])
@pytest.mark.parametrize("encoding", NAMES)
def test_names_in_each_code_page(encoding, shape):
    name_of = dict(zip(LISTS, NAMES[encoding], strict=True))
    text = as_csv([[name_of.get(cell, cell) for cell in row] for row in SHAPES[shape]])
    table = thbm.read(io.BytesIO(text.encode(encoding)))
    assert (table.lists, table.counts) == (NAMES[encoding], COUNTS)
    assert "see the encoding option" in table.notes[-1]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_the_first_name_comes_late(encoding):
    text = "a,b,c,town\n" + "1,0,1,x\n" * 40_000 + "1,1,1,Москва\n"
    assert list(thbm.read(io.BytesIO(text.encode(encoding)), by="town")) == ["x", "Москва"]


def lines(at, prefix, source=""):
    return "".join(f"{prefix}{each}{source}\n" for each in members(at))


@pytest.mark.parametrize("gap", [0, 100_000])
@pytest.mark.parametrize("odd_one", [0, 2])
@pytest.mark.parametrize("page", PREFIXES)
def test_exports_joined_end_to_end_are_refused(page, odd_one, gap):
    parts = [
        (lines(at, PREFIXES[page], f",list {at}") + "\n" * gap).encode(
            page if at == odd_one else "utf-8"
        )
        for at in range(3)
    ]
    with pytest.raises(InputError, match="more than one encoding"):
        thbm.read(io.BytesIO(b"id,source\n" + b"".join(parts)))


@pytest.mark.parametrize("page", PREFIXES)
def test_a_file_for_each_list_never_loses_its_overlap(page):
    def read(**options):
        encodings = enumerate(["utf-8", page, "utf-16"])
        files = [("id\n" + lines(at, PREFIXES[page])).encode(each) for at, each in encodings]
        return thbm.read(list(map(io.BytesIO, files)), **options).counts

    assert read(encoding=page) == COUNTS
    try:
        outcome = read()
    except InputError as error:
        outcome = str(error)
    assert outcome == COUNTS or "its identifiers match another list's if it is" in outcome


def test_a_chinese_word_that_is_also_utf8_is_no_second_encoding():
    rows = [[*NAMES["gbk"], "性别"], *([*"101", sex] for sex in "男女女")]
    assert list(thbm.read(io.BytesIO(as_csv(rows).encode("gbk")), by="性别")) == ["男", "女"]
