"""Delimited text."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import IO

from thbm._base.errors import InputError, shown
from thbm._read.formats import mark, spaces
from thbm._read.formats.quotes import checked_pieces, packed_at_once, unparsed
from thbm._read.keywords import option, refusal
from thbm._read.options import Options
from thbm._read.sheet import CELL_END, ROW_END, Doubt, PackedSheet, Sheet

LONGEST_LINE = 1 << 20

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In order of preference, since commas also occur inside numbers and names.
_DELIMITERS = "\t;|,"
# Excel's first line, which a spreadsheet that does not know it saves with quotes or padding.
_HINT = re.compile(r' *"?sep=(\\t|[^"\r\n])"?[\t;|, "]*(?![^\r\n])', re.IGNORECASE)
_QUOTED_CELL = re.compile(r'(?<![^\t;|, \r\n])"[^"]*+(?:""[^"]*+)*+"(?![^\t;|, \r\n])')


def text_sheet(name: str, file: IO[bytes], options: Options, one_list: bool) -> Sheet:
    """A file of `one_list` may be a column of names, whose spaces separate nothing."""
    if (given := options.delimiter) is not None and (len(given) != 1 or given in '"\r\n'):
        raise refusal(f"{option('delimiter', None)} must be one character, not {shown(given)}")
    codec = options.encoding or _declared_encoding(file)
    for attempt in [codec] if codec else ["utf-8", "cp1252"]:
        file.seek(0)
        try:
            text = io.TextIOWrapper(file, attempt)
        except LookupError:
            break
        notes: list[str] = []
        if attempt == "cp1252" and not codec:
            notes.append(
                "The text is not UTF-8, so it was read as Windows-1252; see the encoding option."
            )
        try:
            sheet = _parsed(name, _chunks(name, text, notes), options, one_list)
        except UnicodeError:
            continue
        finally:
            text.detach()
        sheet.notes += dict.fromkeys(notes)
        return sheet
    raise refusal(
        f"{name} cannot be read as {options.encoding or 'UTF-8, UTF-16 or Windows-1252'} text; save"
        f" it as UTF-8, or name its encoding with {option('encoding')}"
    )


def _declared_encoding(file: IO[bytes]) -> str | None:
    start = file.read(256)
    for sign, codec in _BYTE_ORDER_MARKS.items():
        if start.startswith(sign):
            return codec
    # UTF-16 without a mark shows as a zero beside each Latin character.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None


def _chunks(name: str, text: IO[str], notes: list[str]) -> Iterator[str]:
    """Of whole lines."""
    for number, chunk in enumerate(iter(partial(text.read, 1 << 16), "")):
        if number == 0 and re.match("%PDF|\0|(?s:.){,511}[\x01-\x08\x0e-\x19]", chunk):
            raise InputError(f"{name} is neither text nor a workbook; save it as CSV or .xlsx")
        if len(rest := text.readline(LONGEST_LINE + 1)) > LONGEST_LINE:
            raise InputError(f"{name} has a line of over {LONGEST_LINE:,} characters, the limit")
        chunk = (chunk + rest).removesuffix("\n") + "\n"
        if CELL_END in chunk:
            notes.append(Doubt(f"NUL characters were ignored. Check that {name} is not damaged."))
        yield chunk.replace(CELL_END, "").replace(ROW_END, "\N{REPLACEMENT CHARACTER}")


def _parsed(name: str, chunks: Iterator[str], options: Options, one_list: bool) -> Sheet:
    head, given = next(chunks, ""), options.delimiter
    if given in (None, " ", "\t") and mark.is_mark_file(head):
        return mark.mark_sheet(name, chain([head], chunks))
    if hint := _HINT.match(head):
        given, head = given or hint[1].replace("\\t", "\t"), head[hint.end() :]
    chunks = chain([head], chunks)
    delimiter, is_clear = (given, True) if given else _likeliest_delimiter(head)
    table = None if is_clear and given != " " else spaces.find_table(head, given=bool(given))
    if table and (given or not one_list or table.is_several_columns(options)):
        sheet, delimiter = PackedSheet(name, table.pieces(name, chunks)), " "
    else:
        sheet = PackedSheet(name, _pieces(name, chunks, delimiter, head))
        if table:
            note = "Spaces were not taken to separate columns; see the delimiter option."
            # A row's number would then be part of each identifier.
            sheet.notes.append(Doubt(note) if all(row[0].isdigit() for row in table.rows) else note)
    sheet.delimiter = delimiter
    return sheet


def _likeliest_delimiter(head: str) -> tuple[str, bool]:
    """The one that splits the most lines, and whether it splits at least half of them."""
    # What is quoted may hold line breaks, and any delimiter.
    lines = [line for line in _QUOTED_CELL.sub("q", head).splitlines()[:500] if line.strip()]

    def evidence(delimiter: str) -> tuple[int, int]:
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return widths.total(), max(widths.values(), default=0)

    best = max(_DELIMITERS, key=evidence)
    return best, 2 * evidence(best)[0] >= len(lines)


def _pieces(name: str, chunks: Iterator[str], delimiter: str, head: str) -> Iterator[str]:
    """Packed. From the first chunk that needs parsing, the csv module does it."""
    lines = 0
    for chunk in chunks:
        if delimiter == " " or (piece := packed_at_once(chunk, delimiter)) is None:
            break
        lines += chunk.count("\n")
        yield piece
    else:
        return
    # R's write.table quotes its header, and puts a backslash before a quotation mark in a cell.
    escapes = head.startswith('"') and re.search(rf'\\"[^"\n{re.escape(delimiter)}]', head)
    reader = csv.reader(
        chain.from_iterable(map(io.StringIO, chain([chunk], chunks))),
        delimiter=delimiter,
        escapechar="\\" if escapes and delimiter != "\\" else None,
        skipinitialspace=True,
        strict=True,  # or a quote that is never closed would swallow the rows after it
    )
    try:
        yield from checked_pieces(name, reader, delimiter, lines)
    except csv.Error as error:
        raise unparsed(name, lines + reader.line_num, error) from None
