"""Surveys the sheets of an OpenDocument file."""

from __future__ import annotations

import re
from itertools import product
from typing import IO
from xml.etree import ElementTree

from thbm._read.streaming.formats.workbook.survey import Block, Content, Survey, formula

MOST_CELLS = 10_000_000

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_LIBREOFFICE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def surveys(content: IO[bytes]) -> list[Survey]:
    found, survey, row, filled = [], Survey(), 0, 0
    for _, element in ElementTree.iterparse(content):
        if element.tag == f"{_TABLE}table-row":
            rows = range(row, row + _count(element, "rows-repeated"))
            row = rows.stop
            filled += _add_cells(survey, rows, element, MOST_CELLS - filled)
            is_hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
            if is_hidden and rows[0] in survey.rows:
                survey.hidden_rows.update(rows)
            element.clear()
        elif element.tag == f"{_TABLE}table":
            # One without a name is the store of a link to another file.
            if f"{_TABLE}name" in element.attrib:
                found.append(survey)
            survey, row = Survey(), 0
    return found


def _add_cells(survey: Survey, rows: range, cells: ElementTree.Element, room: int) -> int:
    """Returns the number that are filled. A few bytes can repeat a cell a billion times."""
    column = filled = 0
    for cell in cells:
        columns = range(column, column + _count(cell, "columns-repeated"))
        column = columns.stop
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if height * width > 1:
            top, left = rows[0], columns[0]
            survey.merges.append(Block(top, top + height - 1, left, left + width - 1))
        if content := _content(cell):
            filled += len(rows) * len(columns)
            if filled > room:
                raise ValueError(f"it has over {MOST_CELLS:,} cells, the limit")
            for place in product(rows, columns):
                survey.add(*place, content)
    return filled


def _count(element: ElementTree.Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _content(cell: ElementTree.Element) -> Content | None:
    kind = cell.get(f"{_LIBREOFFICE}value-type") or cell.get(f"{_OFFICE}value-type")
    if kind == "error":
        return Content.NO_VALUE
    if f"{_TABLE}formula" not in cell.attrib:
        return Content.CONSTANT if kind or any("value" in key for key in cell.attrib) else None
    text = "".join(cell.itertext()).strip()
    values = [value for key, value in cell.items() if key.endswith("value")]
    # Older programs mark an error only by how it is shown.
    if re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text) or not (values or len(cell)):
        return Content.NO_VALUE
    return formula(not re.fullmatch(r"(0(\.0*)?)?", values[0] if values else text))
