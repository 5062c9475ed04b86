"""Columns in memory as text. narwhals gives those of pandas, polars and pyarrow one interface."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._read.streaming.formats.cells import DOUBLE_LIMIT, SINGLE_LIMIT, cell_text
from thbm._read.streaming.sheet import Row

if TYPE_CHECKING:
    import narwhals as nw

# The header is found from the first rows, several times over, so the rest are not converted early.
_SLICE_ROWS = 2048


def rows_of(columns: Iterable[Any]) -> Iterator[Row]:
    return zip(*map(texts_of, columns), strict=True)


def texts_of(column: Any) -> Iterator[str]:
    if type(column).__module__ == "builtins" or isinstance(column, np.ndarray):
        return map(cell_text, column)
    import narwhals as nw

    if (pyarrow := sys.modules.get("pyarrow")) and isinstance(column, pyarrow.Array):
        column = pyarrow.chunked_array([column])
    series = nw.from_native(column, series_only=True, pass_through=True)
    if not isinstance(series, nw.Series):
        # Such as a pandas index, whose values would lose their precision on the way to Python.
        is_single = getattr(column, "dtype", None) == np.float32
        return map(cell_text, column, repeat(SINGLE_LIMIT if is_single else DOUBLE_LIMIT))
    limit = SINGLE_LIMIT if series.dtype == nw.Float32 else DOUBLE_LIMIT
    slices = (series[at : at + _SLICE_ROWS] for at in range(0, len(series), _SLICE_ROWS))
    return map(cell_text, chain.from_iterable(map(_values, slices)), repeat(limit))


def _values(series: nw.Series[Any]) -> Sequence[object]:
    import narwhals as nw

    try:
        return series.to_list()
    except (ValueError, OverflowError):
        # Python's dates have no nanoseconds, and no years beyond 9999.
        return series.cast(nw.String).to_list()
