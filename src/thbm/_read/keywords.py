"""The names of the options: as keywords, and in messages, where each interface spells its own.

They stand apart from the reader itself, which is slow to import.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from typing import Literal, TypedDict

from thbm._base.errors import InputError, Option, Part


class ReadOptions(TypedDict, total=False):
    lists: Sequence[str] | Literal["all"] | None
    count: str | Literal[False] | None
    pattern: str | None
    identifier: str | None
    list_column: str | None
    filled: bool
    yes: Iterable[object]
    no: Iterable[object]
    thousands: str | None
    header: bool | None
    sheet: str | None
    encoding: str | None
    delimiter: str | None


STRATA_OPTIONS = ("by", "bands", "unknown_strata")
UNKNOWN_STRATA = ("refuse", "impute")


def option(name: str, value: object = ...) -> str:
    """Holds an `Option`'s place in a message, between characters that no quoted text has."""
    return "\0" + json.dumps([name] if value is ... else [name, value]) + "\0"


def refusal(message: str) -> InputError:
    parts: list[Part] = list(re.split(r"\x00(\[.*?\])\x00", message))
    for at in range(1, len(parts), 2):
        name, *value = json.loads(str(parts[at]))
        parts[at] = Option(name, value[0] if value else ...)
    return InputError(*parts)
