"""From a path or a stream to its sheets. The first bytes give the format: a name is no guide."""

from __future__ import annotations

import gzip
import os
import re
import sys
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any, cast

from thbm._base.errors import InputError, shown
from thbm._base.optional import MissingExtra, require
from thbm._base.words import counted
from thbm._read.formats.parquet import find_parts, parquet_sheet
from thbm._read.formats.statistical import StatisticalSheet
from thbm._read.formats.text import text_sheet
from thbm._read.options import Options
from thbm._read.sheet import Sheet, check_size, library_errors

_READ = {
    "gzip": rb"\x1f\x8b",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x00-\x08\x0e-\x19]",
    # Before Stata 13: the version, the byte order, and a 1.
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]@\(#\)",
    "SPSS portable": rb".{40}ASCII SPSS PORT FILE",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
}
_FROM_R = "in R, save the table with write.csv(table, 'table.csv')"
_NOT_READ = {
    rb"RD[ABX][23]\r?\n": f"R's .rda or .RData format; {_FROM_R}",
    rb"X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d+\r?\n(131840|197888)\r?\n": f"R's .rds format; {_FROM_R}",
    rb"BZh[1-9]1AY&SY": f"packed with bzip2; unpack it, or if it is R's .rds or .rda: {_FROM_R}",
    rb"\xfd7zXZ\0": f"packed with xz; unpack it, or if it is R's .rds or .rda: {_FROM_R}",
    rb"\x28\xb5\x2f\xfd": f"packed with zstd; unpack it, or if it is R's .rds or .rda: {_FROM_R}",
    rb"7z\xbc\xaf|Rar!\x1a": "an archive; unpack it",
    rb"ARROW1\0\0": "Arrow's Feather format; save the table as Parquet or CSV",
    rb"SQLite format 3\0": "an SQLite database; export the table as CSV",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalogue of labels; give the .sas7bdat file beside it",
    rb"\*\*COMPRESSED\*\* ": "SAS's CPORT format; save the table as .sas7bdat or CSV",
}


class NeedsExtra(InputError, MissingExtra):
    """To a caller this is a file that cannot be used, as much as a package that is missing."""


def open_sheets(source: Any, options: Options, *, one_list: bool = False) -> dict[str, Sheet]:
    """By title: the sheet asked for, or every visible one. Other formats give one, titled ""."""
    try:
        if isinstance(source, str | os.PathLike) and source != "-" and os.path.isdir(source):
            name, parts = Path(source).resolve().name, find_parts(Path(source))
            with _reading(name, "Parquet"):
                sheet = parquet_sheet(name, parts, options)
            sheet.notes += [f"Read {counted(len(parts), 'Parquet file')} in {name} as one table."]
            return {"": sheet}
        with ExitStack() as files:
            name, file = _seekable(source, files)
            kind = _format_of(name, file)
            if kind == "workbook":
                from thbm._read.formats.workbook import workbook_sheets

                return workbook_sheets(name, file, options)
            if options.sheet is not None:
                problem = f"is not a workbook, so it has no sheet {shown(options.sheet)}"
                raise InputError(f"{name} {problem}")
            return {"": _only_sheet(name, file, kind, options, one_list)}
    except UnicodeError:
        raise InputError(
            "the open file cannot be decoded; pass its path, or open it with 'rb'"
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot read {error.filename or 'the file'}: {error.strerror or error}"
        ) from None


def _only_sheet(name: str, file: IO[bytes], kind: str, options: Options, one_list: bool) -> Sheet:
    if kind == "gzip":
        file = cast("IO[bytes]", gzip.GzipFile(fileobj=file, mode="rb"))
        with library_errors(f"{name} is a damaged gzip file", "get it again"):
            if (kind := _format_of(name, file)) != "text":
                raise InputError(f"{name} is a gzipped {kind} file; unpack it first")
            # Measured before anything is kept, so that refusing takes no memory.
            while file.read(1 << 18):
                check_size(name, file.tell())
    if kind == "text":
        return text_sheet(name, file, options, one_list)
    with _reading(name, kind):
        if kind == "Parquet":
            return parquet_sheet(name, {file: {}}, options)
        return StatisticalSheet(name, file, kind, options)


def _reading(name: str, kind: str) -> AbstractContextManager[None]:
    """For a format that needs the `formats` extra."""
    package = "pyarrow" if kind == "Parquet" else "pyreadstat"
    try:
        require(f"{name} is in the {kind} format. Reading it", package, extra="formats")
    except MissingExtra as missing:
        raise NeedsExtra(f"{missing}; or save it as CSV") from None
    return library_errors(f"{name} cannot be read in the {kind} format", "save it again, or as CSV")


def _seekable(source: Any, files: ExitStack) -> tuple[str, IO[bytes]]:
    """With the name that messages give it. A stream is copied: to disk, once it is large."""
    name, stream = "the file", source
    if isinstance(source, str) and source == "-":
        name, stream = "standard input", getattr(sys.stdin, "buffer", sys.stdin)
    elif isinstance(source, str | os.PathLike) and "\0" not in str(source):
        name, stream = Path(source).name, files.enter_context(open(source, "rb"))  # noqa: SIM115
        if os.path.isfile(source):
            check_size(name, os.path.getsize(source))
            return name, stream
    if not hasattr(stream, "read"):
        raise InputError(f"expected a path or an open file, not {shown(source)}")
    copy: IO[bytes] = files.enter_context(SpooledTemporaryFile(16 << 20))  # noqa: SIM115
    while chunk := stream.read(1 << 20):
        copy.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
        check_size(name, copy.tell())
    return name, copy


def _format_of(name: str, file: IO[bytes]) -> str:
    """One that is known but cannot be read is refused by name."""
    file.seek(0)
    start = file.read(64)
    file.seek(0)
    for signature, what in _NOT_READ.items():
        if re.match(signature, start):
            raise InputError(f"{name} is {what}")
    found = (each for each, signature in _READ.items() if re.match(signature, start, re.DOTALL))
    return next(found, "text")
