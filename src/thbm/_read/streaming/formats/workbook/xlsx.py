"""Surveys the sheets of an .xlsx file."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache, partial
from xml.etree import ElementTree

from thbm._read.streaming.formats.workbook.package import Package
from thbm._read.streaming.formats.workbook.survey import Block, Content, Survey, formula

_TRUE = ("1", "true")
_DIGITS = "0123456789"


def surveyors(package: Package) -> list[Callable[[], Survey]]:
    with package.open(package.workbook) as xml:
        book = ElementTree.parse(xml)
    awaits = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind("{*}calcPr"))
    links = (
        next((value for key, value in sheet.items() if key.endswith("}id")), "")
        for sheet in book.iterfind("{*}sheets/{*}sheet")
    )
    return [partial(_survey, package, link, awaits) for link in links]


def _survey(package: Package, link: str, awaits_calculation: bool) -> Survey:
    survey, row = Survey(awaits_calculation), -1
    with package.open_linked(link) as xml:
        for _, element in ElementTree.iterparse(xml):
            tag = _local_name(element.tag)
            if tag == "row":
                row = int(element.get("r", row + 2)) - 1
                _add_cells(survey, row, element)
                if element.get("hidden") in _TRUE:
                    survey.hidden_rows.add(row)
                element.clear()
            elif tag == "mergeCell":
                corners = [_place(corner) for corner in element.attrib["ref"].split(":")]
                (top, left), (bottom, right) = corners[0], corners[-1]
                survey.merges.append(Block(top, bottom, left, right))
            elif tag == "sheetCalcPr" and element.get("fullCalcOnLoad") in _TRUE:
                survey.awaits_calculation = True
    return survey


def _add_cells(survey: Survey, row: int, cells: ElementTree.Element) -> None:
    column, number = -1, str(row + 1)
    for cell in cells:
        name = cell.get("r")
        if name is None:
            column += 1
        elif (letters := name.removesuffix(number)).isalpha():
            column = _column(letters)
        else:
            row, column = _place(name)
            number = str(row + 1)
        if len(cell):
            survey.add(row, column, _content(cell))


def _content(cell: ElementTree.Element) -> Content:
    kind = cell.get("t")
    if kind == "e":
        return Content.NO_VALUE
    if len(cell) == 1 and _local_name(cell[0].tag) != "f":
        return Content.CONSTANT
    parts = {_local_name(part.tag): part.text or "" for part in cell}
    if "f" not in parts or "is" in parts:
        return Content.CONSTANT
    if "v" not in parts or (not parts["v"] and kind != "str"):
        return Content.NO_VALUE
    return formula(not re.fullmatch(r"(0(\.0*)?)?", parts["v"]))


@lru_cache(maxsize=256)
def _local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _place(name: str) -> tuple[int, int]:
    """B3 is (2, 1)."""
    letters = name.rstrip(_DIGITS)
    return int(name[len(letters) :]) - 1, _column(letters)


@lru_cache(maxsize=4096)
def _column(letters: str) -> int:
    number = 0
    for letter in letters.replace("$", "").upper()[:8]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
