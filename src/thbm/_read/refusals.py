"""Messages that name options, which Python and the command line each spell their own way."""

from __future__ import annotations

import json
import re

from thbm._base.errors import InputError, Option, Part


def option(name: str, value: object = ...) -> str:
    """Holds an `Option`'s place in a message, between characters that no quoted text has."""
    return "\0" + json.dumps([name] if value is ... else [name, value]) + "\0"


def refusal(message: str) -> InputError:
    parts: list[Part] = list(re.split(r"\x00(\[.*?\])\x00", message))
    for at in range(1, len(parts), 2):
        name, *value = json.loads(str(parts[at]))
        parts[at] = Option(name, value[0] if value else ...)
    return InputError(*parts)


class BadValue(Exception):
    """Says what is wrong with a cell and what to do. Its column adds the place."""
