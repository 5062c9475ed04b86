"""Surveys the sheets of an .xls file. Its records are those of Microsoft's [MS-XLS]."""

from __future__ import annotations

from collections.abc import Iterator
from struct import iter_unpack, unpack_from
from typing import IO

import olefile

from thbm._read.streaming.formats.workbook.survey import Block, Content, Survey, formula

_START, _END, _PASSWORD, _SHEET, _UNCALCULATED = 0x809, 0x0A, 0x2F, 0x85, 0x5E
_ROW, _MERGES, _FORMULA, _TRUTH_OR_ERROR, _NUMBERS = 0x208, 0xE5, 0x06, 0x205, 0xBD
_CONSTANTS = {0x203, 0x204, 0x27E, 0xFD, 0xD6}
# A result that is not a number has one of these as its first byte.
_TEXT, _TRUTH, _ERROR = 0, 1, 2


def surveys(file: IO[bytes]) -> list[Survey]:
    stream = _stream(file)
    records = list(_records(stream, 0))
    if not records or any(kind == _PASSWORD for kind, _ in records):
        raise ValueError("it is locked, or is another kind of Office file")
    starts = [unpack_from("<I", data)[0] for kind, data in records if kind == _SHEET]
    if not starts:
        raise ValueError("it lists no sheets")
    return [_survey(stream, start) for start in starts]


def _stream(file: IO[bytes]) -> bytes:
    """Empty if the container has no workbook, as when it is an .xlsx file with a password."""
    container = olefile.OleFileIO(file)
    name = next(filter(container.exists, ("Workbook", "Book")), None)
    if name is None:
        return b""
    # olefile follows a loop of sectors for as long as these claim.
    claimed = [container.get_size(name), container.root.size]
    claimed.append(container.num_mini_fat_sectors * container.sectorsize)
    if max(claimed) > file.seek(0, 2):
        raise ValueError("it is shorter than it claims to be")
    return bytes(container.openstream(name).read())


def _survey(stream: bytes, start: int) -> Survey:
    survey = Survey()
    for kind, data in _records(stream, start):
        if kind in _CONSTANTS:
            row, column = unpack_from("<HH", data)
            survey.add(row, column, Content.CONSTANT)
        elif kind == _NUMBERS:
            row, first = unpack_from("<HH", data)
            for column in range(first, first + len(data) // 6 - 1):
                survey.add(row, column, Content.CONSTANT)
        elif kind == _TRUTH_OR_ERROR:
            row, column, is_error = unpack_from("<HH3x?", data)
            survey.add(row, column, Content.NO_VALUE if is_error else Content.CONSTANT)
        elif kind == _FORMULA:
            row, column, result = unpack_from("<HH2x8s", data)
            survey.add(row, column, _content(result))
        elif kind == _ROW:
            row, flags = unpack_from("<H10xB", data)
            if flags & 0x20:
                survey.hidden_rows.add(row)
        elif kind == _MERGES:
            survey.merges += (Block(*corners) for corners in iter_unpack("<4H", data[2:]))
        elif kind == _UNCALCULATED:
            survey.awaits_calculation = True
    return survey


def _content(result: bytes) -> Content:
    if not result.endswith(b"\xff\xff"):
        return formula(*unpack_from("<d", result))
    return Content.NO_VALUE if result[0] == _ERROR else formula(result[0] in (_TEXT, _TRUTH))


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the sheet that starts there, without those of any chart inside it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        if kind == _START:
            depth += 1
        elif kind == _END:
            depth -= 1
            if depth <= 0:
                return
        elif depth <= 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size
