"""The keys of strata: text for one column, or a tuple for several. None is an unknown value."""

from __future__ import annotations

import re
from collections.abc import Iterable

from thbm._base.errors import InputError, shown

Values = tuple[str | None, ...]
Key = str | Values | None
# The key of everyone, where there are no strata.
WHOLE: Values = ()

_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBERS = {
    spelling: number
    for number, month in enumerate(_MONTHS.split())
    for spelling in (month, month[:3])
}


def as_key(given: object) -> Key:
    """A user may write the year 2019 as a number, and pandas writes an unknown value as NaN."""
    return tuple(map(_as_value, given)) if isinstance(given, tuple) else _as_value(given)


def _as_value(given: object) -> str | None:
    return None if given is None or (isinstance(given, float) and given != given) else str(given)


def values_of(key: Key) -> Values:
    return key if isinstance(key, tuple) else (key,)


def is_known(key: Key) -> bool:
    return None not in values_of(key)


def may_be_in(key: Key, stratum: Key) -> bool:
    """Whether people under this key, of which some values are unknown, may be in the stratum."""
    return all(own in (None, v) for own, v in zip(values_of(key), values_of(stratum), strict=True))


def label(key: object) -> str:
    """A key as text, JSON and the command line spell it, such as ``f/15-64``."""
    return "/".join("(unknown)" if value is None else value for value in values_of(as_key(key)))


def by_label(keys: Iterable[Key]) -> dict[str, Key]:
    found: dict[str, Key] = {}
    for key in keys:
        if label(key) in found:
            raise InputError(f"two strata are both called {shown(label(key))}; rename one")
        found[label(key)] = key
    return found


def has_an_order(value: str | None) -> bool:
    return value is not None and (value.lower() in MONTH_NUMBERS or bool(re.search(r"\d", value)))


def natural_order(key: Key) -> list[list[tuple[float, str]]]:
    """For sorting: 2 before 10, <1 before 1-4, months by the calendar, and unknown values last."""
    return [_rank(value) for value in values_of(key)]


def _rank(value: str | None) -> list[tuple[float, str]]:
    last = float("inf")
    if value is None:
        return [(last, "\U0010ffff")]
    if value.startswith("<"):
        return [(-last, ""), *_rank(value[1:])]
    # Only a number at the start has a sign or decimals: 2019-01 and 1.2.2019 have neither inside.
    pieces = re.findall(r"(^-?\d+(?:\.\d+)?|\d+)|([^\W\d]+)", value.casefold())
    return [
        (float(number), "") if number else (MONTH_NUMBERS.get(word, last), word)
        for number, word in pieces
    ]
