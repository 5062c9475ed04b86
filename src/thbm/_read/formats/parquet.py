"""Parquet: one file, or a folder with the parts of one table."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from thbm._base.errors import InputError, shown
from thbm._read.formats.frames import FrameSheet
from thbm._read.options import Options
from thbm._read.sheet import Sheet, check_cells

MOST_CELLS = 1 << 30  # as many as the largest text file can hold
# Such a table keeps the files that it has replaced, and only its log says which those are.
_LOGS = {"Delta": "_delta_log", "Hudi": ".hoodie", "Iceberg": "metadata/*.metadata.json"}

Keys = dict[str, str]  # the values that folders such as sex=f give a part


def parquet_sheet(name: str, sources: Mapping[Any, Keys], options: Options) -> Sheet:
    """Each path or file is read on its own: pyarrow's datasets skip some and cast the others."""
    import pyarrow as pa

    parts, rows = [], 0
    for source, keys in sources.items():
        parts.append(_read_part(name, source, keys, rows))
        rows += len(parts[-1])
    header, columns = parts[0].column_names, []
    if any(sorted(part.column_names) != sorted(header) for part in parts):
        raise InputError(f"the files in {name} differ in their columns, so are no one table")
    for at, heading in enumerate(header):
        pieces = [part.select([heading if len(parts) > 1 else at]) for part in parts]
        if all(piece.schema == pieces[0].schema for piece in pieces):
            columns.append(_meant(pa.concat_tables(pieces), options))
        else:
            # Each value keeps its own type, for a cast would make True of a later part's 2.
            columns.append([value for piece in pieces for value in piece[0].to_pylist()])
    return FrameSheet(name, header, columns, first_number=1)


def find_parts(folder: Path) -> dict[Path, Keys]:
    for kind, log in _LOGS.items():
        if any(folder.rglob(log)) or any(any(up.glob(log)) for up in folder.resolve().parents):
            raise InputError(
                f"{folder} holds files of a table in the {kind} format, of which some may be"
                f" superseded; read the table with a library for {kind}, and give thbm.read the"
                " frame, or export it as one file"
            )
    parts = {}
    for path in sorted(filter(_is_part, folder.rglob("*"))):
        *above, own = path.relative_to(folder).parts
        if own[0] == "." or any(each[0] in "._" and "=" not in each for each in above):
            raise InputError(f"{path} may be an unfinished or spare part; rename it, or remove it")
        pairs = (unquote(each).partition("=") for each in above)
        parts[path] = {key: value for key, equals, value in pairs if equals}
    if not parts:
        raise InputError(
            f"cannot read {folder}: it is a folder, and has no parts in .parquet files"
        )
    return parts


def _is_part(path: Path) -> bool:
    """Hive gives its parts no ending. A summary of the parts starts as they do, but has no rows."""
    if not path.is_file() or path.name.startswith(("._", "_metadata", "_common_metadata")):
        return False
    with path.open("rb") as file:
        return path.suffix == ".parquet" or file.read(4) == b"PAR1"


def _read_part(name: str, source: Path | IO[bytes], keys: Keys, rows_above: int) -> Any:
    """Returns its table, with a column for any named index and for each folder such as sex=f."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    with ParquetFile(source) as file:
        check_cells(name, rows_above + file.metadata.num_rows, len(file.schema_arrow), MOST_CELLS)
        table = file.read(use_threads=False)
    for index in (table.schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict):
            # pandas stores an evenly spaced index only as its ends.
            numbers = range(index["start"], index["stop"], index["step"])
            if index["name"] not in (None, *table.column_names) and len(numbers) == len(table):
                table = table.add_column(0, str(index["name"]), pa.array(numbers, pa.int64()))
        elif index.startswith("__index_level_") and index in table.column_names:
            # These are the row numbers of a frame that has been filtered or sorted.
            table = table.drop_columns(index)
    for key, value in keys.items():
        if key not in table.column_names:
            text = "" if value == "__HIVE_DEFAULT_PARTITION__" else value
            table = table.append_column(key, pa.repeat(text, len(table)))
    return table


def _meant(column: Any, options: Options) -> Any:
    """pandas stores periods and intervals as types of its own, in which 2019 is 49."""
    field = column.schema[0]
    stored = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    kind = getattr(field.type, "extension_name", stored)
    if not (kind.startswith("pandas.") and options.names(field.name)):
        return column[0]
    try:
        return column.to_pandas().reset_index()[field.name]
    except ImportError:
        raise InputError(f"the column {shown(field.name)} needs pandas; install it") from None
