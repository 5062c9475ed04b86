"""From bytes to lines of text: the encoding, and the limits on size."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO

from thbm._base.errors import InputError, Option

LARGEST_FILE = 2 << 30
LONGEST_LINE = 1 << 20

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass
class Text:
    file: IO[bytes]
    codec: str
    head: str  # its start, with every line ending in \n
    has_quotes: bool
    notices: list[str] = field(default_factory=list)

    @contextmanager
    def opened(self, newline: str | None = "") -> Iterator[IO[str]]:
        """From the top."""
        self.file.seek(0)
        text = io.TextIOWrapper(self.file, self.codec, newline=newline)
        try:
            yield text
        finally:
            if not self.file.closed:
                text.detach()


def decoded(name: str, file: IO[bytes], encoding: str | None) -> Text:
    try:
        codec = encoding or _declared_encoding(file) or "utf-8"
        try:
            return _survey(name, file, codec)
        except UnicodeError:
            if encoding or codec != "utf-8":
                raise
        text = _survey(name, file, "cp1252")
    except (UnicodeError, LookupError):
        raise InputError(
            f"{name} cannot be read as {encoding or 'UTF-8, UTF-16 or Windows-1252'} text;"
            " save it as UTF-8, or name its encoding with ",
            Option("encoding", ...),
        ) from None
    text.notices.append(
        "The text is not UTF-8, so it was read as Windows-1252; see the encoding option."
    )
    return text


def check_size(name: str, size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"{name} is over 2 GiB, the limit; delete the columns that are not needed")


def _declared_encoding(file: IO[bytes]) -> str | None:
    file.seek(0)
    start = file.read(256)
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return codec
    # UTF-16 without a mark shows as a zero beside each Latin character.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return None


def _survey(name: str, file: IO[bytes], codec: str) -> Text:
    """Checks, far faster than parsing, that the whole file is text in lines."""
    file.seek(0)
    io.TextIOWrapper(io.BytesIO(), codec)  # refuses codecs that are not for text
    decoder, head, open_line = codecs.getincrementaldecoder(codec)(), "", 0
    has_quotes = False
    while chunk := file.read(LONGEST_LINE):
        check_size(name, file.tell())
        text = decoder.decode(chunk)
        head = head or text[: 1 << 16]
        if "\0" in text or head.startswith("%PDF") or re.search("[\x01-\x08\x0e-\x19]", head[:512]):
            raise InputError(f"{name} is neither text nor a workbook; save it as CSV or .xlsx")
        has_quotes = has_quotes or '"' in text
        breaks = [at for at in (text.find("\n"), text.find("\r")) if at >= 0]
        if open_line + min(breaks, default=len(text)) > LONGEST_LINE:
            raise InputError(f"{name} has a line of over {LONGEST_LINE:,} characters, the limit")
        last_break = max(text.rfind("\n"), text.rfind("\r"))
        open_line = len(text) - 1 - last_break + (0 if breaks else open_line)
    decoder.decode(b"", final=True)
    return Text(file, codec, re.sub(r"\r\n?", "\n", head), has_quotes)
