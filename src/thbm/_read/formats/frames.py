"""Data in memory. narwhals gives the columns of pandas, polars and pyarrow one interface."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np

from thbm._base.cells import FEWEST_LISTS, default_lists
from thbm._base.errors import InputError, shown
from thbm._read.columns import Column, Integers, coded_texts
from thbm._read.sheet import MOST_COLUMNS, Sheet, all_trimmed
from thbm._read.values import DOUBLE_LIMIT, SINGLE_LIMIT, as_texts


def is_frame(source: object) -> bool:
    """Whether it is data in memory, as against one or more files."""
    if isinstance(source, list | tuple):
        return bool(source) and all(
            isinstance(r, Mapping | list | tuple | np.ndarray) for r in source
        )
    is_lazy = hasattr(type(source), "collect")
    return is_lazy or isinstance(source, Mapping | np.ndarray) or hasattr(source, "columns")


def frame_sheet(records: Any, lists: Sequence[str] | None = None) -> Sheet:
    """An array's columns are called `lists`, if those are as many. Rows are numbered from 0."""
    names, columns = _columns(records, lists)
    if not all(isinstance(c, Sized) and not isinstance(c, str | Mapping | Set) for c in columns):
        raise InputError("each column of the records must be a list or an array")
    if len({len(column) for column in columns}) > 1:
        raise InputError("the columns of the records differ in length")
    return FrameSheet("the records", names, columns)


def list_sheet(name: object, members: Any) -> Sheet:
    """The identifiers of one list. Iterating a frame would give its columns, not its rows."""
    if len(getattr(members, "shape", ())) == 2 and members.shape[1] == 1:
        is_table = hasattr(members, "columns")
        members = _frame_columns(members)[1][0] if is_table else np.asarray(members)[:, 0]
    flat = isinstance(members, Iterable) and len(getattr(members, "shape", (0,))) == 1
    if not flat or isinstance(members, str | bytes):
        raise InputError(
            f"list {shown(name)} must be one column of identifiers, not {shown(members)}"
        )
    column = members if isinstance(members, Sized) else list(members)
    return FrameSheet(f"list {shown(name)}", ["identifier"], [column])


class FrameSheet(Sheet):
    """Of series, arrays or lists. Only the cells that are asked for become text."""

    has_types = True

    def __init__(
        self, name: str, header: Sequence[object], columns: Sequence[Any], first_number: int = 0
    ) -> None:
        super().__init__(name, np.full(len(columns[0]) if columns else 0, len(header), np.int32))
        self.header, self.first_number = list(map(str, header)), first_number
        self._columns = list(map(_indexable, columns))

    def cells(self, column: int, rows: Integers) -> list[str]:
        values, limit = self._columns[column], DOUBLE_LIMIT
        if isinstance(values, list) or not len(rows):
            cells = [values[row] for row in rows.tolist()]
        elif isinstance(values, np.ndarray):
            is_plain = values.dtype.kind in "biuU" or values.dtype == np.float64
            cells = values[rows].tolist() if is_plain else list(values[rows])
        else:
            from thbm._base.series import values_of

            cells = values_of(values[rows])
            limit = SINGLE_LIMIT if str(values.dtype) == "Float32" else limit
        return all_trimmed(as_texts(cells, limit))

    def column(self, column: int, rows: Integers) -> Column[str]:
        """A series numbers its own rows, so that only its distinct values become text."""
        values = self._columns[column]
        if len(rows) and not isinstance(values, list | np.ndarray):
            from thbm._base.series import can_be_coded, number_rows

            if can_be_coded(values):
                codes, firsts = number_rows([values if len(rows) == self.height else values[rows]])
                texts = coded_texts(self.cells(column, rows.take(firsts)))
                return Column(texts.codes.take(codes), texts.values)
        return super().column(column, rows)


def _indexable(column: Any) -> Any:
    if isinstance(column, np.ndarray) or type(column).__module__ == "builtins":
        return column if isinstance(column, np.ndarray) else list(column)
    # narwhals is slow to import.
    from thbm._base.series import as_series

    series = as_series(column)
    # A pandas index keeps its precision as an array.
    is_single = str(getattr(column, "dtype", "")) == "float32"
    return series if series is not None else np.asarray(column) if is_single else list(column)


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

    import narwhals.stable.v2 as nw

    frame = nw.from_native(records, pass_through=True)
    try:
        # Such as a DuckDB relation.
        frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
        return list(frame.columns), [frame[name] for name in frame.columns]
    except (TypeError, ImportError):
        raise InputError(
            f"cannot take the columns of a {type(records).__name__}; make it a pandas, polars or"
            " pyarrow frame first"
        ) from None
