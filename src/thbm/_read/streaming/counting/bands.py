"""Bands of a number such as age."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import pairwise

from thbm._base.errors import InputError, Option, real_number, shown
from thbm._base.names import find_name
from thbm._read.streaming.numbers import readings, usual_decimal_mark
from thbm._read.streaming.sheet import Sheet
from thbm._read.streaming.values import BadValue


class Bands:
    """Each runs from its edge up to, but not including, the next. The last has no end."""

    def __init__(self, edges: Sequence[float]) -> None:
        self.edges = tuple(edges)
        whole = all(edge.is_integer() for edge in edges)
        self.names = [_name(low, high, whole) for low, high in pairwise([*edges, math.inf])]

    def of(self, number: float) -> str:
        if number < self.edges[0]:
            raise BadValue(
                f"{number:.12g} is below the first band, which starts at {self.edges[0]:.12g};"
                " correct it, blank it if it means unknown, or start the ",
                Option("bands"),
                " lower",
            )
        return self.names[bisect_right(self.edges, number) - 1]

    def of_cell(self, text: str, sheet: Sheet, thousands: str | None) -> str:
        numbers = readings(text, sheet, thousands)
        if "." in text and usual_decimal_mark(sheet) == ".":
            numbers = numbers[:1]
        if len({bisect_right(self.edges, number) for number in numbers}) > 1:
            raise BadValue(
                f"{shown(text)} could be {numbers[0]:.12g} or {numbers[1]:.12g}; say which mark"
                " separates thousands with ",
                Option("thousands", ...),
            )
        return self.of(numbers[0])


def _name(low: float, high: float, whole: bool) -> str:
    if high == math.inf:
        return f"{low:.15g}+"
    if not whole:
        return f"{low:.15g} to <{high:.15g}"
    if high == low + 1:
        return f"{low:.0f}"
    return f"{low:.0f}{' to ' if low < 0 else '-'}{high - 1:.0f}"


def checked_edges(bands: object, columns: Sequence[str]) -> dict[str, tuple[float, ...]]:
    """By column, as `columns` spells it."""
    if not isinstance(bands, Mapping):
        raise InputError(
            Option("bands"), f' must be a dict such as {{"age": [0, 15, 65]}}, not {shown(bands)}'
        )
    checked = {}
    for name, given in bands.items():
        at = find_name(str(name), columns, "the strata have two columns named")
        if at is None:
            raise InputError(
                Option("bands"),
                f" names {shown(name)}, which is no column of strata; add it to ",
                Option("by"),
            )
        if columns[at] in checked:
            raise InputError(Option("bands"), f" names {shown(name)} twice")
        if isinstance(given, str | Mapping | Set) or not isinstance(given, Iterable):
            given = ()
        edges = tuple(real_number(f"each band of {name}", edge, -1e14, 1e14) for edge in given)
        if not edges or any(low >= high for low, high in pairwise(edges)):
            written = ",".join(f"{edge:.15g}" for edge in edges) or shown(bands[name])
            raise InputError(
                Option("bands"),
                f" for {shown(name)} must be numbers that rise, such as 0,15,65; not {written}",
            )
        checked[columns[at]] = edges
    return checked
