"""Many tables as the rows of one array."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.cells import MOST_PEOPLE, cells, lists_for, refuse_too_many
from thbm._base.errors import InputError
from thbm._base.ranges import Count, is_written_range
from thbm._base.words import in_words, quoted
from thbm._data.counts import IF_HIDDEN, checked_counts

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


def checked_stack(counts: ArrayLike) -> NDArray[Any]:
    """An array with a valid table in each row. Numbers are not copied, for they may be many."""
    expected = (
        "counts must have a row for each table and a column for each cell: 7 columns for three"
        " lists, and 2^k - 1 for k"
    )
    if hasattr(counts, "mask") and isinstance(counts, np.ma.MaskedArray) and counts.mask.any():
        raise InputError(f"counts has masked entries; fill each in. {IF_HIDDEN}")
    names = _column_names(counts)
    try:
        stack = np.asarray(counts)
    except ValueError:
        _refuse_ranges(counts)
        raise InputError(f"{expected}; its rows differ in length") from None
    if stack.dtype.names and stack.ndim == 1:
        stack = np.column_stack([stack[name] for name in stack.dtype.names])
    lists = lists_for(stack.shape[1]) if stack.ndim == 2 else None
    if lists is None:
        _refuse_ranges(stack[:1].tolist() if stack.ndim == 3 and stack.shape[2] == 2 else ())
        keys = ". For a frame with columns of keys, use thbm.fit_groups" if names else ""
        raise InputError(f"{expected}; its shape is {stack.shape}{keys}")
    refuse_too_many(lists)
    stack = stack[:, _cell_columns(names, lists)] if names else stack
    if stack.dtype.kind not in "iuf":
        # One stray string makes NumPy turn its neighbours into strings, and hides the culprit.
        stack = np.array(counts, dtype=object) if isinstance(counts, list | tuple) else stack
        rows = [_checked_row(row, index) for index, row in enumerate(stack.tolist())]
        return np.array(rows, dtype=np.int64).reshape(stack.shape)
    rows_at_a_time = 1 << (17 - lists)
    for first in range(0, len(stack), rows_at_a_time):
        part = stack[first : first + rows_at_a_time].astype(np.float64)
        in_range = (part >= 0) & (part <= MOST_PEOPLE) & (part == np.floor(part))
        totals = part.sum(axis=1, where=in_range)
        valid = in_range.all(axis=1) & (totals > 0) & (totals <= MOST_PEOPLE)
        if not valid.all():
            index = first + int(valid.argmin())
            _checked_row(stack[index].tolist(), index)
    return stack


def _refuse_ranges(rows: Any, first: int = 0) -> None:
    for index, row in enumerate(rows, first):
        if isinstance(row, Iterable) and any(map(_is_range, row)):
            raise InputError(
                f"row {index} has a range, and a batch takes only exact counts; make that row a"
                " table with thbm.Table.from_counts, and use thbm.fit"
            )


def _is_range(count: object) -> bool:
    if isinstance(count, str):
        return is_written_range(count)
    return isinstance(count, tuple | list) and len(count) == 2


def _checked_row(row: list[Any], index: int) -> tuple[Count, ...]:
    _refuse_ranges([row], index)
    if all(isinstance(count, int | float) and count == 0 for count in row):
        raise InputError(
            f"row {index}: the table is empty: all {in_words(len(row))} counts are 0. Leave it out,"
            " or use thbm.fit_groups, which gives it a status"
        )
    return checked_counts(row, f"row {index}: ")


def _column_names(counts: Any) -> list[object]:
    """Of a pyarrow table, a pandas or polars frame, or a structured array; else none."""
    for holder, attribute in [
        (counts, "column_names"),
        (counts, "columns"),
        (getattr(counts, "dtype", None), "names"),
    ]:
        if (names := getattr(holder, attribute, None)) is not None:
            return list(names)
    return []


def _cell_columns(names: list[object], lists: int) -> list[int]:
    """Where each cell is kept: by the pattern in its name, or in order if no name shows one."""
    order = cells(lists)
    written = [_digits(name) for name in names]
    # As numbers, 010 and 001 lose their zeros. So 1 alone is no sign: V1 and column 1 have it too.
    patterns = [digits.zfill(lists) for digits in written]
    if sorted(patterns) == sorted(order):
        column_of = {cell: column for column, cell in enumerate(patterns)}
        return [column_of[cell] for cell in order]
    if any(len(digits) >= lists for digits in written):
        raise InputError(
            f"the columns {quoted([str(name) for name in names])} name some cells, but none is"
            f" named for {quoted([cell for cell in order if cell not in patterns])}; name every"
            " column for its cell, or pass an array in the order of the cells"
        )
    return list(range(len(order)))


def _digits(name: object) -> str:
    """The pattern in a name such as X001, n_101, cell 1-0-1, 101.0 or (True, False, True)."""
    parts = name if isinstance(name, Iterable) and not isinstance(name, str | bytes) else [name]
    text = " ".join(
        str(int(p)) if isinstance(p, bool | float) and p % 1 == 0 else str(p) for p in parts
    )
    numbers = re.findall(r"\d+", re.sub(r"(?<=\d\d)\.0+$", "", text))
    binary = [number for number in numbers if set(number) <= {"0", "1"}]
    longest = max(binary, key=len, default="")
    return "".join(binary) if len(longest) == 1 else longest
