"""Numbers and lists as sentences give them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from thbm._base.errors import shown

_NUMBERS = "no one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905


def people(number: float) -> str:
    if not math.isfinite(number):
        return "infinity" if number == math.inf else "none"
    if number >= 1e15:
        return f"{number:.3g}"
    return f"{number:,.0f}" if number >= 99.95 or number == int(number) else f"{number:.1f}"


def percent(share: float) -> str:
    return f"{share:.1%}"


def level_words(level: float) -> str:
    return f"{100 * level:.10g}%"


def span(limits: tuple[float, float]) -> str:
    return f"{people(limits[0])} to {people(limits[1])}"


def figures(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)


def joined(words: Sequence[str]) -> str:
    """``a``, ``a and b`` or ``a, b and c``."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def in_words(number: int) -> str:
    return _NUMBERS[number] if number < len(_NUMBERS) else f"{number:,}"


def all_lists(count: int) -> str:
    return "both lists" if count == 2 else f"all {in_words(count)} lists"


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def quoted(names: Sequence[str]) -> str:
    """The first dozen names, each in quotation marks."""
    more = [f"{len(names) - 12:,} more"] if len(names) > 12 else []
    return joined([*map(shown, names[:12]), *more] or ["none"])


def describe_cell(cell: str, lists: Sequence[str]) -> str:
    names = [name for name, digit in zip(lists, cell, strict=True) if digit == "1"]
    return f"on {all_lists(len(lists))}" if len(names) == len(lists) else f"on {joined(names)} only"


def on_no_list(count: object, lists: int) -> str:
    who = "1 person is" if count == 1 else f"{count:,} people are"
    return f"{who} on none of the {in_words(lists)} lists, and not in the table."
