"""Surveys the sheets of an .xlsb file. Its records are those of Microsoft's [MS-XLSB]."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from struct import unpack_from
from typing import IO

from thbm._read.streaming.formats.workbook.package import Package
from thbm._read.streaming.formats.workbook.survey import Block, Content, Survey, formula

_ROW, _SHEET, _CALCULATION, _MERGE = 0, 156, 157, 176
_BLANK, _ERROR, _FORMULA_ERROR, _RICH_TEXT = 1, 3, 11, 62
# The first field of each kind of formula's result: a length, a number or a truth value.
_RESULTS = {8: "<I", 9: "<d", 10: "<B"}
# Each is like the record 11 before it, but follows the last cell and so gives no column.
_SHORT_CELLS = range(12, 19)


def surveyors(package: Package) -> list[Callable[[], Survey]]:
    links, awaits = [], False
    with package.open(package.workbook) as part:
        for kind, data in _records(part):
            if kind == _SHEET:
                (length,) = unpack_from("<I", data, 8)
                links.append(data[12 : 12 + 2 * length].decode("utf-16-le", "replace"))
            elif kind == _CALCULATION:
                awaits = bool(int.from_bytes(data[24:25]) & 1)
    return [partial(_survey, package, link, awaits) for link in links]


def _survey(package: Package, link: str, awaits_calculation: bool) -> Survey:
    survey, row, column = Survey(awaits_calculation), 0, -1
    with package.open_linked(link) as part:
        for kind, data in _records(part):
            if kind == _ROW:
                row, flags = unpack_from("<I7xB", data)
                column = -1
                if flags & 0x10:
                    survey.hidden_rows.add(row)
            elif kind == _MERGE:
                survey.merges.append(Block(*unpack_from("<4I", data)))
            elif kind < _SHORT_CELLS.stop or kind == _RICH_TEXT:
                if kind in _SHORT_CELLS:
                    kind, column = kind - 11, column + 1
                else:
                    (column,) = unpack_from("<I", data)
                if kind != _BLANK:
                    survey.add(row, column, _content(kind, data))
    return survey


def _content(kind: int, data: bytes) -> Content:
    if kind in _RESULTS:
        return formula(*unpack_from(_RESULTS[kind], data, 8))
    return Content.NO_VALUE if kind in (_ERROR, _FORMULA_ERROR) else Content.CONSTANT


def _records(part: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    data, at = part.read(), 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        yield kind, data[at : at + size]
        at += size


def _number(data: bytes, start: int) -> tuple[int, int]:
    """And where it ends. Each byte gives seven bits, and its eighth says that another follows."""
    number = 0
    for at in range(start, start + 4):
        number |= (data[at] & 0x7F) << 7 * (at - start)
        if data[at] < 0x80:
            break
    return number, at + 1
