"""The error for bad input, and the checks that raise it."""

from __future__ import annotations

import json
import math
import numbers
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Option:
    """An option that a message names. Python and the command line each spell it their own way.

    Without a value it is the subject of a sentence. With ``...`` it is one to fill in.
    """

    name: str
    value: object = None

    def __str__(self) -> str:
        if self.value is None:
            return self.name
        if isinstance(self.value, str | list):
            return f"{self.name}={json.dumps(self.value, ensure_ascii=False)}"
        return f"{self.name}={'...' if self.value is ... else self.value}"


Part = str | Option


class InputError(ValueError):
    """A count, option or file cannot be used. The message names it and says what to do.

    >>> thbm.cells(1)
    Traceback (most recent call last):
    thbm.InputError: the number of lists must be from 2 to 12, not 1
    """

    def __init__(self, *parts: Part) -> None:
        super().__init__("".join(map(str, parts)))
        self._parts = parts


def option(name: str, value: object = ...) -> str:
    """Holds an `Option`'s place in a message, between characters that no quoted text has."""
    return "\0" + json.dumps([name] if value is ... else [name, value]) + "\0"


def refusal(message: str) -> InputError:
    parts: list[Part] = list(re.split(r"\x00(\[.*?\])\x00", message))
    for at in range(1, len(parts), 2):
        name, *value = json.loads(str(parts[at]))
        parts[at] = Option(name, value[0] if value else ...)
    return InputError(*parts)


def spelt(error: InputError, spell: Callable[[Option], str]) -> str:
    """The error's message, with its options in another spelling."""
    return "".join(spell(part) if isinstance(part, Option) else part for part in error._parts)


def _subject(name: str) -> Part:
    """The checks below are given an option's name, or a phrase such as "each alpha"."""
    return Option(name) if name.isidentifier() else name


def shown(value: object) -> str:
    """A value as a message quotes it: on one line, and short."""
    if isinstance(value, int) and abs(value) >= 10**40:
        return "a number of over 40 digits"
    is_number = isinstance(value, numbers.Number)
    text = " ".join((str(value) if is_number else repr(value)).splitlines())
    return text if len(text) <= 60 else text[:57] + "..."


def real_number(name: str, value: object, least: float, most: float) -> float:
    number = math.nan
    if not isinstance(value, bool) and isinstance(value, numbers.Number):
        try:
            number = float(value)  # type: ignore[arg-type]
        except OverflowError:
            number = math.inf
        except (TypeError, ValueError):
            pass
    if math.isnan(number):
        raise InputError(_subject(name), f" must be a number, not {shown(value)}")
    if not least <= number <= most:
        raise InputError(_subject(name), f" must be from {least:,} to {most:,}, not {shown(value)}")
    return number


def whole_number(name: str, value: object, least: int, most: int) -> int:
    number = real_number(name, value, least, most)
    if not number.is_integer():
        raise InputError(_subject(name), f" must be a whole number, not {shown(value)}")
    return int(number)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            _subject(name), f" must be one of {', '.join(choices)}; not {shown(value)}"
        )
    return value


def true_or_false(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(_subject(name), f" must be True or False, not {shown(value)}")
    return bool(value)


def one_or_several(given: Any) -> list[Any]:
    """Returns the values of an option that takes any number of them. Text is one value."""
    given = given.tolist() if isinstance(given, np.ndarray) else given
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def confidence_level(value: object) -> float:
    level = real_number("level", value, -math.inf, math.inf)
    if not 0 < level <= 1 - 1e-9:
        raise InputError(
            Option("level"), f" must lie between 0 and 1, such as 0.95; not {shown(value)}"
        )
    return level
