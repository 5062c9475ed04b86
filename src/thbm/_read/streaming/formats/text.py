"""Delimited text, as a stream of rows."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import IO

from thbm._base.errors import InputError, Option, shown
from thbm._read.streaming.formats import mark, spaces
from thbm._read.streaming.formats.decoding import Text, decoded
from thbm._read.streaming.formats.delimiters import declared_delimiter, likeliest_delimiter
from thbm._read.streaming.formats.quotes import check_quotes, unparsed
from thbm._read.streaming.sheet import Row, Sheet, in_batches


def text_sheet(
    name: str,
    file: IO[bytes],
    encoding: str | None,
    delimiter: str | None,
    are_columns: Callable[[Row, list[Row]], bool],
) -> Sheet:
    """`are_columns` has the last word on whether spaces separate a header and its rows."""
    text = decoded(name, file, encoding)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InputError(Option("delimiter"), f" must be one character, not {shown(delimiter)}")
    if delimiter in (None, " ", "\t") and mark.is_mark_file(text.head):
        with text.opened(newline=None) as whole:
            sheet = mark.mark_sheet(name, whole.read(mark.LONGEST_FILE + 1))
        sheet.notices += text.notices
        return sheet

    declared = declared_delimiter(text.head)
    head = "\n" + text.head.partition("\n")[2] if declared else text.head
    given = delimiter or declared
    chosen, is_clear = (given, True) if given else likeliest_delimiter(head)
    table = None if is_clear and given != " " else spaces.find_table(head, given=bool(given))
    if table and not given and not are_columns(table.header, table.rows):
        table = None
        text.notices.append("Spaces were not taken to separate columns; see the delimiter option.")
    if table:
        chosen = " "

    def batches() -> Iterator[list[Row]]:
        with text.opened() as whole:
            lines = chain(["\n"], islice(whole, 1, None)) if declared else whole
            if table:
                yield from _checked(name, table.read(name, lines, pads=bool(given)), " ", text)
            else:
                yield from _checked(name, _reader(lines, chosen, head), chosen, text)

    return Sheet(name, batches, chosen, text.notices)


def _reader(lines: Iterable[str], delimiter: str, head: str) -> Iterator[Row]:
    # R's write.table quotes its header, and puts a backslash before a quotation mark in a cell.
    escapes = head.startswith('"') and re.search(rf'\\"[^"\n{re.escape(delimiter)}]', head)
    return csv.reader(
        lines,
        delimiter=delimiter,
        escapechar="\\" if escapes and delimiter != "\\" else None,
        skipinitialspace=True,
        strict=True,  # or a quote that is never closed would swallow the rows after it
    )


def _checked(name: str, rows: Iterator[Row], delimiter: str, text: Text) -> Iterator[list[Row]]:
    """In batches, with stray quotation marks refused."""
    above: list[Row] = []
    rows_read = lines_read = 0
    try:
        for batch in in_batches(rows):
            lines_before, lines_read = lines_read, getattr(rows, "line_num", 0)
            # Rows of one line and one width have swallowed nothing, and that is quick to see.
            is_plain = not text.has_quotes or (
                lines_read - lines_before == len(batch) and len(set(map(len, batch))) == 1
            )
            if not is_plain:
                check_quotes(name, rows_read, batch, above, delimiter)
            above, rows_read = batch, rows_read + len(batch)
            yield batch
    except csv.Error as error:
        raise unparsed(name, getattr(rows, "line_num", 0), error) from None
