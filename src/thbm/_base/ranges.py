"""Counts that are known only to lie in a range, such as those suppressed for privacy."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from thbm._base.cells import MOST_PEOPLE
from thbm._base.errors import InputError, shown, whole_number

_NUMBER = r"[0-9]{1,3}(?:,[0-9]{3}){1,4}|[0-9]{1,20}"
_WRITTEN = re.compile(
    rf"(?:(?P<below><)|<=|=<|\u2264|(?P<low>{_NUMBER}) ?(?:[-\u2010-\u2014\u2212]|to))"
    rf" ?(?P<high>{_NUMBER})"
)


@dataclass(frozen=True)
class Range:
    """A count from `low` to `high`.

    It can be added and printed. It cannot be compared or turned into a number, so that nothing
    takes one of its ends for the count.
    """

    low: int
    high: int
    written: str = field(default="", compare=False)
    # In the table of a result, the mean of the imputed counts.
    imputed: int | None = field(default=None, compare=False)

    def __add__(self, other: Count) -> Range:
        if not other:
            return self
        (low, high), more = limits_of(other), other.imputed if isinstance(other, Range) else other
        imputed = None if self.imputed is None or more is None else self.imputed + more
        return Range(self.low + low, self.high + high, imputed=imputed)

    __radd__ = __add__

    def __format__(self, spec: str) -> str:
        return self.written or f"{self.low:{spec}} to {self.high:{spec}}"

    def __repr__(self) -> str:
        return repr((self.low, self.high))

    def with_imputed(self, count: int) -> Range:
        return replace(self, imputed=count)


Count = int | Range


def limits_of(count: Count) -> tuple[int, int]:
    return (count.low, count.high) if isinstance(count, Range) else (count, count)


def checked_range(name: str, ends: object, written: str = "") -> Count:
    """Returns the range of a pair (low, high), or the count if they are equal."""
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"{name} must be a range such as (1, 10), not {shown(ends)}")
    low, high = (whole_number(f"each end of {name}", end, 0, MOST_PEOPLE) for end in ends)
    if low > high:
        raise InputError(
            f"{name} runs backwards, from {low:,} to {high:,}; put the lower end first"
        )
    return low if low == high else Range(low, high, written)


def is_written_range(text: str) -> bool:
    return bool(_WRITTEN.fullmatch(text))


def parse_range(name: str, text: str, has_zero: bool = False) -> Count | None:
    """Reads 1-10, <=684 or <11, and returns None for any other text.

    Where a table shows its zeros, a count that it hides as <11 cannot be one.
    """
    match = _WRITTEN.fullmatch(text)
    if not match:
        return None
    low, high = (int((match[end] or "0").replace(",", "")) for end in ("low", "high"))
    if match["below"]:
        if not high:
            raise InputError(f"{name} is below 0, which no count can be")
        low, high = int(has_zero and high > 1), high - 1
    return checked_range(name, (low, high), text)


def describe_ranges(counts: Iterable[Count]) -> list[str]:
    """Returns a note on each way of writing a range that leaves its lower end unsaid."""
    ranges = {count.written: count for count in counts if isinstance(count, Range)}
    return [
        f"{shown(text)} was taken as {count.low} to {count.high:,}, since the table has"
        f" {'a zero' if count.low else 'no zero'}. If that is wrong, write"
        f" {1 - count.low}-{count.high}."
        for text, count in ranges.items()
        if re.fullmatch(r"< ?[0-9,]+", text)
    ]
