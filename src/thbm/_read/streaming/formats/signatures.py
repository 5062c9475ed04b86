"""Which format a file has, from its first bytes. Its name is no guide, and a stream has none."""

from __future__ import annotations

import re
from enum import Enum
from typing import IO

from thbm._base.errors import InputError


class Format(Enum):
    TEXT = "text"
    GZIP = "gzip"
    WORKBOOK = "workbook"
    PARQUET = "Parquet"
    STATA = "Stata"
    SPSS = "SPSS"
    SPSS_PORTABLE = "SPSS portable"
    SAS = "SAS"
    SAS_TRANSPORT = "SAS transport"


_READ = {
    Format.GZIP: rb"\x1f\x8b",
    Format.WORKBOOK: rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    Format.PARQUET: rb"PAR1[\x00-\x08\x0e-\x19]",
    # Before Stata 13: the version, the byte order, and a 1.
    Format.STATA: rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    Format.SPSS: rb"\$FL[23]@\(#\)",
    Format.SPSS_PORTABLE: rb".{40}ASCII SPSS PORT FILE",
    Format.SAS: rb"\x00{12}\xc2\xea\x81\x60",
    Format.SAS_TRANSPORT: rb"HEADER RECORD\*{7}LIB",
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


def format_of(name: str, file: IO[bytes]) -> Format:
    """One that is known but cannot be read is refused by name."""
    file.seek(0)
    start = file.read(64)
    file.seek(0)
    for signature, what in _NOT_READ.items():
        if re.match(signature, start):
            raise InputError(f"{name} is {what}")
    found = (each for each, signature in _READ.items() if re.match(signature, start, re.DOTALL))
    return next(found, Format.TEXT)
