"""Data that is already in memory: data frames, dicts of columns and arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np

from thbm._base.cells import FEWEST_LISTS, default_lists
from thbm._base.errors import InputError, shown
from thbm._read.streaming.formats.columns import rows_of, texts_of
from thbm._read.streaming.sheet import MOST_COLUMNS, Row, Sheet, in_batches


def is_frame(source: object) -> bool:
    """Whether it is data in memory, as against one or more files."""
    if isinstance(source, list | tuple):
        return bool(source) and all(
            isinstance(r, Mapping | list | tuple | np.ndarray) for r in source
        )
    is_lazy = hasattr(type(source), "collect")
    return is_lazy or isinstance(source, Mapping | np.ndarray) or hasattr(source, "columns")


def frame_sheet(records: Any, lists: Sequence[str] | None) -> Sheet:
    """Its first row is the header. The rows of data are numbered by position, from 0."""
    names, columns = _columns(records, lists)
    if not all(
        isinstance(column, Sized) and not isinstance(column, str | Mapping | Set)
        for column in columns
    ):
        raise InputError("each column of the records must be a list or an array")
    if len({len(column) for column in columns}) > 1:
        raise InputError("the columns of the records differ in length")

    def batches() -> Iterator[list[Row]]:
        yield [[str(name) for name in names]]
        yield from in_batches(rows_of(columns))

    return Sheet("the records", batches, first_number=-1, in_memory=True)


def one_column(name: object, members: Any) -> list[str]:
    """The identifiers of one list. Iterating a frame would give its columns, not its rows."""
    if len(getattr(members, "shape", ())) == 2 and members.shape[1] == 1:
        is_table = hasattr(members, "columns")
        members = _frame_columns(members)[1][0] if is_table else np.asarray(members)[:, 0]
    flat = isinstance(members, Iterable) and len(getattr(members, "shape", (0,))) == 1
    if not flat or isinstance(members, str | bytes):
        raise InputError(
            f"list {shown(name)} must be one column of identifiers, not {shown(members)}"
        )
    return list(texts_of(members))


def _columns(records: Any, lists: Sequence[str] | None) -> tuple[Sequence[object], list[Any]]:
    if isinstance(records, Mapping):
        columns = list(records.values())
        if all(isinstance(column, Mapping) for column in columns):
            # As DataFrame.to_dict() gives them: each column by row label.
            labels = list(dict.fromkeys(label for column in columns for label in column))
            columns = [[column.get(label) for label in labels] for column in columns]
        return list(records), columns
    if hasattr(type(records), "collect"):
        raise InputError("the records are a lazy frame; call .collect() on it first")
    if hasattr(records, "columns"):
        return _frame_columns(records)
    if isinstance(records, list) and records and all(isinstance(r, Mapping) for r in records):
        keys = list(dict.fromkeys(key for record in records for key in record))
        return keys, [[record.get(key) for record in records] for key in keys]
    array = records if isinstance(records, np.ndarray) else np.array(records, dtype=object)
    if array.dtype.names:
        return array.dtype.names, [array[name] for name in array.dtype.names]
    if array.ndim != 2 or array.shape[1] < FEWEST_LISTS:
        raise InputError(
            "records must be a data frame, a dict of columns or an array with a column for each"
            f" list, not {shown(records)}"
        )
    width = array.shape[1]
    if width > MOST_COLUMNS:
        raise InputError(f"the array has {width:,} columns; give a row for each person")
    return lists if lists and len(lists) == width else default_lists(width), list(array.T)


def _frame_columns(records: Any) -> tuple[Sequence[object], list[Any]]:
    """By position where the library allows two columns one name, which narwhals does not."""
    if hasattr(records, "iloc"):
        return list(records.columns), [column for _, column in records.items()]
    if hasattr(records, "column_names"):
        return records.column_names, list(records.columns)
    import narwhals as nw

    frame = nw.from_native(records, eager_only=True, pass_through=True)
    return list(frame.columns), [frame[name] for name in frame.columns]
