"""What differs between pandas, polars and pyarrow. narwhals hides most of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import narwhals as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from numpy.typing import NDArray

from thbm._base.errors import InputError
from thbm._data.status import STATUSES
from thbm._read.columns import Integers, numbered

Frame = nw.DataFrame[Any]
Series = nw.Series[Any]


def collected(native: Any) -> Frame:
    try:
        frame = nw.from_native(native, pass_through=True)
    except DuplicateError:
        raise InputError("two columns of the frame have the same name; rename one") from None
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        raise InputError(
            f"frame must be a pandas, polars or pyarrow frame, not a {type(native).__name__}"
        )
    native = frame.to_native()
    if frame.implementation.is_pandas_like():
        native = native.set_axis(list(map(str, native.columns)), axis=1).reset_index(drop=True)
    elif frame.implementation.is_pyarrow():
        native = _without_views(native)
    plain: Frame = nw.from_native(native, eager_only=True)
    return plain


def _without_views(table: Any) -> Any:
    """polars hands its text to pyarrow as views, of which pyarrow cannot take rows."""
    import pyarrow as pa

    def plain(kind: Any) -> Any:
        if pa.types.is_dictionary(kind):
            return pa.dictionary(kind.index_type, plain(kind.value_type), kind.ordered)
        return pa.large_string() if pa.types.is_string_view(kind) else kind

    return table.cast(pa.schema(field.with_type(plain(field.type)) for field in table.schema))


def series(name: str, values: NDArray[Any], like: Frame | Series) -> Series:
    return nw.new_series(name, values, backend=like.implementation)


def can_be_coded(column: Series) -> bool:
    """Not if it holds lists, or objects of any kind, among which True would pass for 1."""
    return not (column.dtype.is_nested() or column.dtype in (nw.Object, nw.Unknown))


def combinations(columns: Sequence[Series]) -> tuple[Integers, Integers]:
    """A code for each row's values, in order of appearance, and the first row with each code."""
    first, *others = columns
    codes, possible = _coded(first)
    for column in others:
        own, values = _coded(column)
        possible *= values
        codes = codes.astype(np.min_scalar_type(-possible - 1), copy=False)
        codes *= values
        codes += own
        if possible > len(codes):
            codes, possible = _coded(series("", codes, first))
    return numbered(codes)


def _coded(column: Series) -> tuple[Integers, int]:
    """Codes in a new array, and a number above them all that is at most that of the rows."""
    if column.implementation.is_polars():
        column = nw.from_native(column.to_native().to_physical(), series_only=True)
    is_whole = column.dtype.is_integer() and column.dtype not in (nw.Int128, nw.UInt128)
    if (is_whole or column.dtype == nw.Boolean) and not column.null_count():
        numbers = column.to_numpy()
        numbers = numbers.view(np.int8) if numbers.dtype == bool else numbers
        least = numbers.min()
        if (span := int(numbers.max()) - int(least) + 1) <= len(numbers):
            # What overflows in the narrow type comes right again in the difference.
            narrow = np.min_scalar_type(-span)
            return np.subtract(numbers, least, dtype=narrow, casting="unsafe"), span
    codes = _hashed(column)
    return codes, int(codes.max()) + 1


def _hashed(column: Series) -> Integers:
    """By the library's own table of hashes, which narwhals does not offer."""
    native = _decoded(column).to_native()
    if column.implementation.is_polars():
        import polars as pl

        rows = native.to_frame("value").with_row_index("row")
        codes = numbered(rows.select(pl.col("row").first().over("value"))["row"].to_numpy())[0]
    elif column.implementation.is_pyarrow():
        encoded = native.dictionary_encode(null_encoding="encode")
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    else:
        codes = native.factorize(use_na_sentinel=False)[0]
    return codes.astype(np.int32)


def _decoded(column: Series) -> Series:
    """pyarrow cannot sort a dictionary array, and each of its chunks may have its own codes."""
    native = column.to_native()
    if column.dtype == nw.Categorical and column.implementation.is_pyarrow():
        native = native.cast(native.type.value_type)
    elif column.dtype == nw.Categorical and hasattr(native.dtype, "pyarrow_dtype"):
        native = native.astype(type(native.dtype)(native.dtype.pyarrow_dtype.value_type))
    decoded: Series = nw.from_native(native, series_only=True)
    return decoded


def sorting_order(frame: Frame) -> Integers:
    """The rows by their values, with nulls last."""
    columns = {str(at): _decoded(column) for at, column in enumerate(frame.iter_columns())}
    plain = nw.from_dict(columns).with_row_index("row")
    return np.asarray(plain.sort(list(columns), nulls_last=True)["row"])


def labels(name: str, texts: Sequence[str | None], codes: Integers, like: Frame) -> Series:
    """A column for that frame, which holds `texts[code]`."""
    column = nw.new_series(name, texts, nw.String, backend=like.implementation)
    return nw.maybe_reset_index(column[codes.astype(np.intp)])


def result(keys: Frame, order: Integers, columns: Mapping[str, NDArray[Any]]) -> Any:
    """The keys and columns side by side, with their rows in that order."""
    names = [status.value for status in STATUSES]
    added = [
        labels(name, names, values, keys) if name == "status" else series(name, values, keys)
        for name, values in columns.items()
    ]
    return nw.maybe_reset_index(keys.with_columns(added)[order]).to_native()
