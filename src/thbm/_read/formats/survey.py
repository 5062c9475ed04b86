"""What calamine does not show of a sheet in an .xlsx file. Rows and columns count from 0.

It reads a formula that was never calculated as 0, says nothing of hidden rows, and allocates the
whole rectangle of a sheet. So the XML is first searched, which is quicker than to parse it.
"""

from __future__ import annotations

import posixpath
import re
from dataclasses import dataclass, field
from functools import lru_cache
from xml.etree import ElementTree
from zipfile import ZipFile

_AWAITS = re.compile(rb"fullCalcOnLoad=.(?:1|true)")
_ROW = re.compile(rb"<row\b(?:[^>]*?\br=.(\d+))?[^>]*(?<!/)>")
_CELL = re.compile(rb"<c\b((?:[^>]*?\br=.([A-Z]+)(\d+))?[^>]*?)(?:/>|>(.*?)</c>)", re.DOTALL)
_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><[^/]')
_FORMULA = re.compile(rb'<c( r="([A-Z]+)(\d+)"[^>]*)>(<f.*?)</c>', re.DOTALL)
_RESULT = re.compile(rb"<v\b[^>]*>([^<]*)")


@dataclass
class Survey:
    awaits_calculation: bool = False  # the file asks to be calculated when it is opened
    rows: set[int] = field(default_factory=set)  # those that hold anything
    columns: set[int] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    # Of formulas: by row, the columns of those with no result, and of those that give 0 or "", as
    # programs that cannot calculate store; and the columns of the others.
    without_result: dict[int, list[int]] = field(default_factory=dict)
    idle: dict[int, list[int]] = field(default_factory=dict)
    live_columns: set[int] = field(default_factory=set)


def find_parts(archive: ZipFile) -> tuple[bytes, list[str]]:
    """Returns the main part of the file, and the names of the parts that are its sheets."""
    names = {"/" + name.replace("\\", "/").lower(): name for name in archive.namelist()}
    main = next((name for name in names if re.search(r"/workbook\w*\.xml$", name)), None)
    if main is None:
        raise ValueError("it is a zip archive of other files, which must be unpacked")
    (folder, stem), book = posixpath.split(main), archive.read(names[main])
    links = ElementTree.fromstring(archive.read(names[f"{folder}/_rels/{stem}.rels"]))
    target = {link.get("Id"): link.get("Target", "").replace("\\", "/").lower() for link in links}
    elements = ElementTree.fromstring(book).iterfind("{*}sheets/{*}sheet")
    keys = [value for each in elements for key, value in each.items() if key.endswith("}id")]
    paths = (posixpath.normpath(posixpath.join(folder, target.get(key, ""))) for key in keys)
    return book, [names.get(path, path) for path in paths]


def survey_sheet(book: bytes, xml: bytes) -> Survey:
    prefix = re.search(rb"<(\w+:)worksheet", xml[:1000])
    if prefix:
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    end, row, letters = max(xml.rfind(b"</sheetData>"), 0), -1, set[bytes]()
    survey = Survey(bool(_AWAITS.search(book) or _AWAITS.search(xml, end)))
    for tag in _ROW.finditer(xml):
        row, column = int(tag[1]) - 1 if tag[1] else row + 1, -1
        cells = xml[tag.end() : xml.index(b"</row>", tag.end())]
        if b"hidden" in tag[0] and re.search(rb"hidden=.(1|true)", tag[0]):
            survey.hidden_rows.add(row)
        filled = _FILLED.findall(cells)
        if filled:
            # In an ordinary row, only the formulas need a closer look.
            survey.rows.add(int(filled[-1][1]) - 1)
            letters.update(dict(filled))
            found = _FORMULA.findall(cells) if b"<f" in cells else []
        else:
            found = _CELL.findall(cells)
        for attributes, own_letters, number, inside in found:
            row, column = (int(number) - 1, _column(own_letters)) if number else (row, column + 1)
            if inside:
                _add_cell(survey, row, column, attributes, inside)
    survey.columns.update(map(_column, letters))
    return survey


def _add_cell(survey: Survey, row: int, column: int, attributes: bytes, inside: bytes) -> None:
    survey.rows.add(row)
    survey.columns.add(column)
    if b"<f" not in inside or b"<is>" in inside:
        return
    result = _RESULT.search(inside)
    if not result or not (result[1] or b't="str"' in attributes):
        survey.without_result.setdefault(row, []).append(column)
    elif result[1].strip(b"0."):
        survey.live_columns.add(column)
    else:
        survey.idle.setdefault(row, []).append(column)


@lru_cache(maxsize=4096)
def _column(letters: bytes) -> int:
    """A is 0."""
    return (26 * (_column(letters[:-1]) + 1) + letters[-1] - ord("A")) if letters else -1
