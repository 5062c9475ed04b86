"""A column of pandas, polars or pyarrow. Its own library codes it, far sooner than Python could."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from thbm._base.numbering import Integers, combine_codes, numbered

Series = nw.Series[Any]


def as_series(column: Any) -> Any:
    """Returns a narwhals series with no dictionary or view of pyarrow's; or None if it is none.

    pyarrow cannot take rows of a view or sort a dictionary, whose chunks may differ in their codes.
    """
    column = nw.to_native(column, pass_through=True)
    if type(column).__module__.startswith("pyarrow"):
        import pyarrow as pa

        column = pa.chunked_array(column if isinstance(column, pa.ChunkedArray) else [column])
        if pa.types.is_dictionary(column.type):
            values = column.type.value_type
            values = pa.large_string() if pa.types.is_string_view(values) else values
            column = column.cast(pa.dictionary(column.type.index_type, values)).cast(values)
        elif pa.types.is_string_view(column.type):
            column = column.cast(pa.large_string())
    elif hasattr(getattr(column, "dtype", None), "pyarrow_dtype"):
        kind = column.dtype.pyarrow_dtype
        if hasattr(kind, "index_type"):
            column = column.astype(type(column.dtype)(kind.value_type))
    series = nw.from_native(column, series_only=True, pass_through=True)
    return series if isinstance(series, nw.Series) else None


def values_of(series: Series) -> list[Any]:
    """Python's dates have no nanoseconds, and no years beyond 9999, at which polars panics."""
    if series.implementation.is_polars() and series.dtype in (nw.Date, nw.Datetime):
        dates = series.to_numpy()
        years = dates[~np.isnat(dates)].astype("datetime64[Y]").astype(int) + 1970
        if ((years < 1) | (years > 9999)).any():
            return list(dates)
    try:
        return series.to_list()
    except (ValueError, OverflowError):
        return series.cast(nw.String).to_list()


def can_be_coded(series: Series) -> bool:
    """A series cannot if it holds lists, or objects of any kind, among which True passes for 1."""
    return not (series.dtype.is_nested() or series.dtype in (nw.Object, nw.Unknown))


def number_rows(columns: Sequence[Series]) -> tuple[Integers, Integers]:
    """Returns a code for each row's values, in order of appearance, and each code's first row."""
    return combine_codes(_code(as_series(column)) for column in columns)


def _code(series: Series) -> tuple[Integers, int]:
    """Returns codes in any order, and a number above them all that is at most that of the rows."""
    native = series.to_native()
    if series.implementation.is_polars():
        native = native.to_physical()
        series = nw.from_native(native, series_only=True)
    is_whole = series.dtype.is_integer() and series.dtype not in (nw.Int128, nw.UInt128)
    if (is_whole or series.dtype == nw.Boolean) and not series.null_count():
        numbers = series.to_numpy()
        numbers = numbers.view(np.int8) if numbers.dtype == bool else numbers
        least = numbers.min()
        span = int(numbers.max()) - int(least) + 1
        if span <= len(numbers):
            # What overflows in the narrow type comes right again in the difference.
            narrow = np.min_scalar_type(-span)
            return np.subtract(numbers, least, dtype=narrow, casting="unsafe"), span
    # narwhals does not offer the libraries' tables of hashes.
    if series.implementation.is_polars():
        import polars as pl

        rows = native.to_frame("value").with_row_index("row")
        codes = numbered(rows.select(pl.col("row").first().over("value"))["row"].to_numpy())[0]
    elif series.implementation.is_pyarrow():
        encoded = native.dictionary_encode(null_encoding="encode")
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    else:
        codes = native.factorize(use_na_sentinel=False)[0]
    return codes, int(codes.max()) + 1
