"""The keys that make the groups, and the seed that a group's key gives it."""

from __future__ import annotations

from datetime import UTC, datetime, time, timedelta
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from thbm._analysis.groups import frames
from thbm._analysis.groups.counts import GroupCounts, count_groups
from thbm._analysis.groups.frames import Frame
from thbm._base.errors import InputError, Option, shown
from thbm._base.names import find_name
from thbm._base.numbering import Integers
from thbm._base.series import Series, number_rows
from thbm._base.splitting import band_names, check_bands, check_by
from thbm._base.words import quoted
from thbm._runtime.streams import named_seed


class Groups(NamedTuple):
    keys: Frame  # a row for each group
    order: Integers  # sorts `keys`

    def seeds(self, seed: int) -> list[int]:
        texts = (map(_text, column.to_list()) for column in self.keys.iter_columns())
        return [named_seed(seed, "\0".join(key)) for key in zip(*texts, strict=True)]


def key_columns(frame: Frame, by: object) -> list[str]:
    """Those of `by`, as the frame spells them."""
    names: list[str] = []
    for name in check_by(by):
        at = find_name(name, frame.columns, "the frame has two columns named")
        if at is None:
            raise InputError(f"there is no column {shown(name)}; there are {quoted(frame.columns)}")
        if frame.columns[at] in names:
            raise InputError(Option("by"), f" names {shown(name)} twice")
        names.append(frame.columns[at])
    return names


def find_groups(
    frame: Frame, names: list[str], bands: object, **options: Any
) -> tuple[Groups, GroupCounts]:
    keys, edges_of, none = frame[names], check_bands(bands, names), np.zeros(0, np.intp)
    for name, edges in edges_of.items():
        keys = keys.with_columns(_bands(keys[name], edges))
    try:
        numbers, firsts = number_rows([keys[name] for name in names]) if len(keys) else [none] * 2
        keys = nw.maybe_reset_index(keys[firsts])
        order = frames.sorting_order(keys) if len(keys) else none
    except (TypeError, NotImplementedError):
        raise InputError(
            f"the keys in {quoted(names)} cannot be put in order; each column must hold one kind of"
            " plain value, such as text, numbers or dates"
        ) from None
    for name, edges in edges_of.items():
        texts = [*band_names(edges), None]
        keys = keys.with_columns(frames.labels(name, texts, keys[name].to_numpy(), keys))
    return Groups(keys, order), count_groups(frame, names, numbers, **options)


def _bands(column: Series, edges: tuple[float, ...]) -> Series:
    """Each row's band as a position, and one beyond the last for a null."""
    if not column.dtype.is_numeric():
        raise InputError(Option("bands"), f" needs numbers in {shown(column.name)}; convert it")
    numbers = column.cast(nw.Float64).to_numpy()
    below = numbers < edges[0]
    if below.any():
        row = int(below.argmax())
        raise InputError(
            f"the records, row {row}, column {shown(column.name)}: {numbers[row]:.12g} is below the"
            f" first band, which starts at {edges[0]:.12g}; correct it, blank it if it means"
            " unknown, or start the ",
            Option("bands"),
            " lower",
        )
    bands = np.where(np.isnan(numbers), len(edges), np.searchsorted(edges, numbers, "right") - 1)
    return frames.series(column.name, bands, column)


def _text(value: object) -> str:
    """The same in every library, though pandas may hold 1 as 1.0, and a date as its midnight."""
    if isinstance(value, datetime) and value == value:
        moment = value.astimezone(UTC) if value.tzinfo else value
        return str(moment.date()) + ("" if moment.time() == time() else f" {moment.time()}")
    if isinstance(value, timedelta):
        return f"{value.days} {value.seconds} {value.microseconds}"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    # pandas has several nulls.
    return "" if value is None or str(value) in ("nan", "<NA>", "NaT") else str(value)
