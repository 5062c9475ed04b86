"""Delimited text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import IO

from thbm._base.errors import InputError, option, refusal, shown
from thbm._base.names import folded
from thbm._read.formats import mark
from thbm._read.formats.encoding import detect_encoding, mixed_error, refuse_mixed
from thbm._read.formats.quotes import checked_pieces
from thbm._read.options import Options
from thbm._read.sheet import CELL_END, ROW_END, Doubt, PackedSheet, Sheet
from thbm._read.values import has_digit, pattern_digits
from thbm._read.words import IDENTIFIER, SOURCES, is_called

LONGEST_LINE = 1 << 20

_SAMPLE = 8192  # characters, from which the delimiter is found
# Excel's first line, which a spreadsheet that does not know it saves with quotes or padding.
_HINT = re.compile(r' *"?sep=(\\t|[^"\r\n])"?[\t;|, "]*(?![^\r\n])', re.IGNORECASE)
_QUOTED_CELL = re.compile(r'(?<![^\t;|, \n])"[^"]*+(?:""[^"]*+)*+"(?![^\t;|, \n])')


def text_sheet(name: str, file: IO[bytes], options: Options, one_list: bool) -> Sheet:
    """A file of `one_list` may be a column of names, whose spaces separate nothing."""
    if (given := options.delimiter) is not None and (len(given) != 1 or given in '"\r\n'):
        raise refusal(f"{option('delimiter', None)} must be one character, not {shown(given)}")
    encoding = options.encoding
    if encoding is None or one_list:
        found = detect_encoding(name, file)
        # Several files may differ, so there the option is for those that are not Unicode.
        encoding = found if encoding is None or found.startswith("utf") else encoding
    notes: list[str] = []
    if not encoding.lower().startswith("utf"):
        refuse_mixed(name, file)
        notes.append(f"Read {name} as {encoding}; if names look wrong, see the encoding option.")
    file.seek(0)
    try:
        with io.TextIOWrapper(file, encoding) as text:
            sheet = _parse(name, _chunks(name, text, notes), options, one_list)
    except (UnicodeError, LookupError):
        if encoding.startswith("utf-8") and not options.encoding:
            raise mixed_error(name) from None
        raise refusal(
            f"{name} cannot be read as {encoding} text; save it as UTF-8, or name its encoding with"
            f" {option('encoding')}"
        ) from None
    sheet.encoding = encoding
    sheet.notes += dict.fromkeys(notes)
    return sheet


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


def _parse(name: str, chunks: Iterator[str], options: Options, one_list: bool) -> Sheet:
    head, given = next(chunks, ""), options.delimiter
    if given in (None, " ", "\t") and mark.is_mark_file(head):
        return mark.mark_sheet(name, chain([head], chunks))
    if hint := _HINT.match(head):
        given, head = given or hint[1].replace("\\t", "\t"), head[hint.end() :]
    delimiter, notes = given or _detect_delimiter(head), []
    if given is None and delimiter == " " and _is_one_column(head, options, one_list):
        if one_list and options.identifier is None and re.search(r"^1 .*\n2 ", head, re.M):
            raise refusal(
                f"{name}: the rows seem to be numbered; name the column of identifiers with"
                f" {option('identifier')}"
            )
        delimiter = ","
        notes.append("Spaces were not taken to separate columns; see the delimiter option.")
    sheet = PackedSheet(name, _pieces(name, chain([head], chunks), delimiter, head))
    sheet.delimiter, sheet.notes = delimiter, notes
    return sheet


def _detect_delimiter(head: str) -> str:
    """Returns a comma for a single column."""
    # It takes a fifth of a second to import.
    from clevercsv import Detector

    # It would also try readings in which quotation marks mean nothing.
    lines = list(filter(None, _tidy_spaces(_QUOTED_CELL.sub("q", head)).split("\n")))
    del lines[60:-20]
    # Titles and notes are full of spaces, so only the lines that have a candidate are shown to it.
    holding = {mark: [line for line in lines if mark in line] for mark in "\t;|,"}
    candidates = [mark for mark in holding if len(holding[mark]) >= min(4, len(lines) / 2)] or [" "]
    sample = "\n".join(line for line in lines if any(mark in line for mark in candidates))
    dialect = sample and Detector().detect(sample[:_SAMPLE], dict.fromkeys([*candidates, " "]))
    return (dialect and dialect.delimiter) or ","


def _is_one_column(head: str, options: Options, one_list: bool) -> bool:
    """In a file of one list, "id age" heads two columns, but "id number" or "full name" one."""
    heading, *lines = _tidy_spaces(head).strip().split("\n")
    # R quotes its heading, and the names of its rows.
    if not one_list or all(line.startswith('"') for line in [heading, *lines[:1]]):
        are_patterns = " " not in heading and any(map(pattern_digits, lines[:1]))
        return are_patterns or is_called(heading, SOURCES)
    first, *rest = folded(heading).split(" ")
    if options.identifier is not None:
        return not rest or folded(options.identifier) not in (first, *rest)
    starts = [line.partition(" ")[0] for line in lines]
    is_named = is_called(first, IDENTIFIER) and not has_digit(first)
    is_further = any(re.fullmatch(r"number|n[or]\.?|code", word) for word in rest)
    return not (is_named and rest and not is_further and 2 * len(set(starts)) > len(starts))


def _tidy_spaces(text: str) -> str:
    """Leaves one space between words, and none at the ends of lines."""
    while "  " in text:
        text = text.replace("  ", " ")
    return text.replace(" \n", "\n").replace("\n ", "\n").lstrip(" ")


def _pieces(name: str, chunks: Iterator[str], delimiter: str, head: str) -> Iterator[str]:
    """Yields packed rows. From the first chunk with a quotation mark, the csv module parses."""
    lines, is_spaced = 0, delimiter == " "
    for chunk in chunks:
        if '"' in chunk:
            break
        lines += chunk.count("\n")
        text = _tidy_spaces(chunk.replace("\t", " ")) if is_spaced else chunk
        yield text.replace("\n", ROW_END).replace(delimiter, CELL_END)
    else:
        return
    rest: Iterator[str] = chain.from_iterable(map(io.StringIO, chain([chunk], chunks)))
    # R's write.table quotes its header, and puts a backslash before a quotation mark in a cell.
    escapes = head.startswith('"') and re.search(rf'\\"[^"\n{re.escape(delimiter)}]', head)
    reader = csv.reader(
        (line.replace("\t", " ").strip() + "\n" for line in rest) if is_spaced else rest,
        delimiter=delimiter,
        escapechar="\\" if escapes and delimiter != "\\" else None,
        skipinitialspace=True,
        strict=True,  # or a quote that is never closed would swallow the rows after it
    )
    try:
        yield from checked_pieces(name, reader, delimiter, lines)
    except csv.Error as error:
        raise InputError(
            f"{name}, line {lines + reader.line_num}: {error}; look for a stray quotation mark on"
            " or above that line"
        ) from None
