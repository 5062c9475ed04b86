"""Which of a workbook's sheets are read."""

import io

import openpyxl
import pytest
import xlsxwriter

import thbm
from tests.read.formats.workbooks import rewritten, zipped
from tests.samples import COUNTS, count_rows, workbook


def hiding(title, data):
    book = openpyxl.load_workbook(io.BytesIO(data))
    book[title].sheet_state = "hidden"
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


def test_a_hidden_sheet_is_read_only_by_name():
    data = workbook(new=count_rows(), old=count_rows([1] * 7))
    assert thbm.read(hiding("old", data)).counts == COUNTS
    assert thbm.read(hiding("old", data), sheet="old").counts == (1,) * 7
    assert "Hidden sheets were not read: 'old'" in thbm.read(hiding("old", data)).notes[-1]


def test_only_hidden_sheets_have_cells():
    with pytest.raises(thbm.InputError, match="hidden sheets 'old'; choose one with sheet="):
        thbm.read(hiding("old", workbook(front=[], old=count_rows())))


def test_a_chart_sheet_is_passed_over():
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=data!$D$2:$D$8"})
        book.add_chartsheet().set_chart(chart)
        sheet = book.add_worksheet("data")
        for at, row in enumerate(count_rows()):
            sheet.write_row(at, 0, row)
    assert thbm.read(io.BytesIO(file.getvalue())).counts == COUNTS


@pytest.mark.parametrize(
    "damage", [lambda xml: xml[:700], lambda xml: xml.replace(b'"D8"', b'"XFD1048576"')]
)
def test_damage_spoils_only_its_own_sheet(damage):
    data = workbook(good=count_rows(), bad=count_rows())
    data = rewritten(data, "xl/worksheets/sheet2.xml", damage)
    assert thbm.read(io.BytesIO(data), sheet="good").counts == COUNTS
    # Unless a sheet is named, the damaged one may be the one that was meant.
    for sheet in ("bad", None):
        with pytest.raises(thbm.InputError, match=r"\(sheet bad\)"):
            thbm.read(io.BytesIO(data), sheet=sheet)


def test_an_archive_of_other_files():
    with pytest.raises(thbm.InputError, match="zip archive of other files, which must be unpacked"):
        thbm.read(io.BytesIO(zipped({"cases.csv": "a,b,c"})))
