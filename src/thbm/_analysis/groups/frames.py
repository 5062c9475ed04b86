"""What differs between pandas, polars and pyarrow. narwhals hides most of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from numpy.typing import NDArray

from thbm._base.errors import InputError
from thbm._base.numbering import Integers
from thbm._base.series import Series, as_series
from thbm._data.status import STATUSES

Frame = nw.DataFrame[Any]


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


def sorting_order(frame: Frame) -> Integers:
    """The rows by their values, with nulls last."""
    columns = {str(at): as_series(frame[name]) for at, name in enumerate(frame.columns)}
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
