"""Parquet, as a stream of rows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import IO

from thbm._read.streaming.formats.columns import rows_of
from thbm._read.streaming.formats.extra import check_shape, damage_reported, require_extra
from thbm._read.streaming.formats.signatures import Format
from thbm._read.streaming.sheet import Row, Sheet, in_batches

# As many as the largest text file can hold.
MOST_CELLS = 1 << 30
_ROWS_AT_ONCE = 8192


def parquet_sheet(name: str, file: IO[bytes]) -> Sheet:
    require_extra(name, Format.PARQUET, "pyarrow")
    from pyarrow.parquet import ParquetFile

    with damage_reported(name, Format.PARQUET):
        table = ParquetFile(file)
        names = table.schema_arrow.names
        check_shape(name, table.metadata.num_rows, len(names), MOST_CELLS)
    # pandas stores the row numbers of a frame that has been filtered or sorted.
    kept = [at for at, each in enumerate(names) if not re.fullmatch(r"__index_level_\d+__", each)]

    def batches() -> Iterator[list[Row]]:
        yield [[names[at] for at in kept]]
        with damage_reported(name, Format.PARQUET):
            for part in table.iter_batches(_ROWS_AT_ONCE, use_threads=False):
                yield from in_batches(rows_of(map(part.column, kept)))

    return Sheet(name, batches, first_number=0)
