"""What a sheet's values do not show. Rows and columns count from 0.

calamine shows an error as a blank, cannot tell whether a formula was ever calculated, and allocates
the whole rectangle of a sheet. So each sheet is first surveyed. The records of the binary formats
are those of Microsoft's [MS-XLS] and [MS-XLSB].
"""

from __future__ import annotations

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from struct import iter_unpack, unpack_from
from typing import IO, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

# What a cell holds. An idle formula gives 0 or "", which programs that cannot calculate store.
CONSTANT, ERROR, IDLE_FORMULA, LIVE_FORMULA = range(4)

_MOST_ODS_CELLS = 10_000_000
_AWAITS = re.compile(rb"fullCalcOnLoad=.(?:1|true)")
_ROW = re.compile(rb"<row\b(?:[^>]*?\br=.(\d+))?[^>]*(?<!/)>")
_CELL = re.compile(rb"<c\b((?:[^>]*?\br=.([A-Z]+)(\d+))?[^>]*?)(?:/>|>(.*?)</c>)", re.DOTALL)
_FILLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><[^/]')
_FORMULA = re.compile(rb'<c( r="([A-Z]+)(\d+)"[^>]*)>(<f.*?)</c>', re.DOTALL)
_RESULT = re.compile(rb"<v\b[^>]*>([^<]*)")
_MERGE = re.compile(rb"mergeCell ref=.([A-Z]+)(\d+):([A-Z]+)(\d+)")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


class Block(NamedTuple):
    """Its last row and column are included."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Survey:
    awaits_calculation: bool = False  # the file asks to be calculated when it is opened
    rows: set[int] = field(default_factory=set)  # those that hold anything
    columns: set[int] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    merges: list[Block] = field(default_factory=list)
    places: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))

    def add(self, row: int, column: int, content: int = CONSTANT) -> None:
        self.rows.add(row)
        self.columns.add(column)
        if content != CONSTANT:
            self.places[content].append((row, column))


def part_of_each_sheet(archive: ZipFile) -> tuple[bytes, list[str]]:
    """The main part of an .xlsx or .xlsb file, and the names of the parts that are its sheets."""
    names = {"/" + name.replace("\\", "/").lower(): name for name in archive.namelist()}
    main = next((name for name in names if re.search(r"/workbook\w*\.(xml|bin)$", name)), None)
    if main is None:
        raise ValueError("it is a zip archive of other files, which must be unpacked")
    (folder, stem), book = posixpath.split(main), archive.read(names[main])
    links = ElementTree.fromstring(archive.read(names[f"{folder}/_rels/{stem}.rels"]))
    target = {link.get("Id"): link.get("Target", "").replace("\\", "/").lower() for link in links}
    if stem.endswith(".bin"):
        sheets = (data for kind, data in _xlsb_records(book) if kind == 156)
        keys = [data[12 : 12 + 2 * data[8]].decode("utf-16-le") for data in sheets]
    else:
        elements = ElementTree.fromstring(book).iterfind("{*}sheets/{*}sheet")
        keys = [value for each in elements for key, value in each.items() if key.endswith("}id")]
    paths = (posixpath.normpath(posixpath.join(folder, target.get(key, ""))) for key in keys)
    return book, [names.get(path, path) for path in paths]


def xlsx_survey(book: bytes, xml: bytes) -> Survey:
    """It only searches the XML, for to parse it would take longer than to read the values."""
    if prefix := re.search(rb"<(\w+:)worksheet", xml[:1000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    end, row, letters = max(xml.rfind(b"</sheetData>"), 0), -1, set[bytes]()
    survey = Survey(bool(_AWAITS.search(book) or _AWAITS.search(xml, end)))
    for tag in _ROW.finditer(xml):
        row, column = int(tag[1]) - 1 if tag[1] else row + 1, -1
        cells = xml[tag.end() : xml.index(b"</row>", tag.end())]
        if b"hidden" in tag[0] and re.search(rb"hidden=.(1|true)", tag[0]):
            survey.hidden_rows.add(row)
        if b'"e"' not in cells and (filled := _FILLED.findall(cells)):
            # In an ordinary row, only the formulas need a closer look.
            survey.rows.add(int(filled[-1][1]) - 1)
            letters.update(dict(filled))
            found = _FORMULA.findall(cells) if b"<f" in cells else []
        else:
            found = _CELL.findall(cells)
        for attributes, own_letters, number, inside in found:
            row, column = (int(number) - 1, _column(own_letters)) if number else (row, column + 1)
            if inside:
                survey.add(row, column, _xlsx_content(attributes, inside))
    survey.columns.update(map(_column, letters))
    for left, top, right, bottom in _MERGE.findall(xml, end):
        survey.merges.append(Block(int(top) - 1, int(bottom) - 1, _column(left), _column(right)))
    return survey


def _xlsx_content(attributes: bytes, inside: bytes) -> int:
    if b't="e"' in attributes:
        return ERROR
    if b"<f" not in inside or b"<is>" in inside:
        return CONSTANT
    result = _RESULT.search(inside)
    has_result = result and (result[1] or b't="str"' in attributes)
    return _formula(result[1].strip(b"0.")) if result and has_result else ERROR


@lru_cache(maxsize=4096)
def _column(letters: bytes) -> int:
    """A is 0."""
    return (26 * (_column(letters[:-1]) + 1) + letters[-1] - ord("A")) if letters else -1


def _formula(result: object) -> int:
    return LIVE_FORMULA if result else IDLE_FORMULA


def xlsb_survey(book: bytes, part: bytes) -> Survey:
    settings = (data for kind, data in _xlsb_records(book) if kind == 157)  # of calculation
    survey, row, column = Survey(any(int.from_bytes(data[24:25]) & 1 for data in settings)), 0, -1
    for kind, data in _xlsb_records(part):
        if kind == 0:  # a row
            (row, flags), column = unpack_from("<I7xB", data), -1
            if flags & 0x10:
                survey.hidden_rows.add(row)
        elif kind == 176:
            survey.merges.append(Block(*unpack_from("<4I", data)))
        elif kind < 19 or kind == 62:  # a cell
            # A short one is like the record 11 before it, but follows the last and has no column.
            is_short = 12 <= kind < 19
            kind, column = (kind - 11, column + 1) if is_short else (kind, *unpack_from("<I", data))
            if result := {8: "<I", 9: "<d", 10: "<B"}.get(kind):  # a length, a number or a truth
                survey.add(row, column, _formula(*unpack_from(result, data, 8)))
            elif kind != 1:  # not a blank
                survey.add(row, column, ERROR if kind in (3, 11) else CONSTANT)
    return survey


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """A kind and a size come first. Each byte gives seven bits; the eighth says if more follow."""
    at, two_numbers = 0, re.compile(rb"([\x80-\xff]?.)([\x80-\xff]{,3}.)", re.DOTALL)
    while start := two_numbers.match(part, at):
        kind, size = (sum((b & 0x7F) << 7 * i for i, b in enumerate(n)) for n in start.groups())
        at = start.end() + size
        yield kind, part[start.end() : at]


def xls_surveys(file: IO[bytes]) -> list[Survey]:
    import olefile

    container = olefile.OleFileIO(file)
    stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    sheets = (data for kind, data in _xls_records(stream, 0) if kind == 0x85)
    return [_xls_survey(stream, *unpack_from("<I", data)) for data in sheets]


def _xls_survey(stream: bytes, start: int) -> Survey:
    survey = Survey()
    for kind, data in _xls_records(stream, start):
        row, column = unpack_from("<HH", data.ljust(4))
        if kind in (0x203, 0x204, 0x27E, 0xFD, 0xD6):  # a number or a text
            survey.add(row, column)
        elif kind == 0xBD:  # several numbers
            for more in range(len(data) // 6 - 1):
                survey.add(row, column + more)
        elif kind == 0x205:  # a truth value or an error
            survey.add(row, column, ERROR if data[7] else CONSTANT)
        elif kind == 0x06 and data[12:14] == b"\xff\xff":  # a formula for text, truth, error or ""
            survey.add(row, column, ERROR if data[6] == 2 else _formula(data[6] < 2))
        elif kind == 0x06:
            survey.add(row, column, _formula(*unpack_from("<d", data, 6)))
        elif kind == 0x208 and data[12] & 0x20:
            survey.hidden_rows.add(row)
        elif kind == 0xE5:
            survey.merges += (Block(*corners) for corners in iter_unpack("<4H", data[2:]))
        survey.awaits_calculation |= kind == 0x5E
    return survey


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the sheet that starts there, without those of any chart inside it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == 0x809) - (kind == 0x0A)  # a start, and an end
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def ods_surveys(content: IO[bytes]) -> list[Survey]:
    found, survey, top, filled = [], Survey(), 0, 0
    for _, element in ElementTree.iterparse(content):
        if element.tag == f"{_TABLE}table":
            # One without a name is the store of a link to another file.
            found += [survey] if f"{_TABLE}name" in element.attrib else []
            survey, top = Survey(), 0
        elif element.tag == f"{_TABLE}table-row":
            rows, left = range(top, top + _number_of("rows-repeated", element)), 0
            for cell in element:
                columns = range(left, left + _number_of("columns-repeated", cell))
                height, width = (_number_of(f"{way}-spanned", cell) for way in ("rows", "columns"))
                if height * width > 1:
                    survey.merges.append(Block(top, top + height - 1, left, left + width - 1))
                if (held := _ods_content(cell)) is not None:
                    if (filled := filled + len(rows) * len(columns)) > _MOST_ODS_CELLS:
                        raise ValueError(f"it has over {_MOST_ODS_CELLS:,} cells, the limit")
                    for place in product(rows, columns):
                        survey.add(*place, held)
                left = columns.stop
            if element.get(f"{_TABLE}visibility", "visible") != "visible" and top in survey.rows:
                survey.hidden_rows.update(rows)
            top = rows.stop
            element.clear()
    return found


def _number_of(what: str, element: ElementTree.Element) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _ods_content(cell: ElementTree.Element) -> int | None:
    kinds = [value for key, value in cell.items() if key.endswith("value-type")]
    values = [value for key, value in cell.items() if key.endswith("value")]
    if "error" in kinds:
        return ERROR
    if f"{_TABLE}formula" not in cell.attrib:
        return CONSTANT if kinds or values else None
    text = "".join(cell.itertext()).strip()
    # Older programs mark an error only by how it is shown.
    if re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text) or not (values or len(cell)):
        return ERROR
    return _formula([*values, text][0].strip("0."))
