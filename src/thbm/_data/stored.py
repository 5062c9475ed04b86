"""The stored form of results: strict JSON data under a format number."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import InputError, confidence_level, real_number, shown
from thbm._base.words import quoted

JSON_FORMAT = 1


# Checks one stored value and gives it its Python form. The text is the value's name, for errors.
Reader = Callable[[str, Any], Any]


def versioned(
    contents: Mapping[str, Any], draws: bool = True, arrays: bool = False
) -> dict[str, Any]:
    return {"format": JSON_FORMAT, **json_ready(contents, draws, arrays)}


def json_ready(value: Any, draws: bool = True, arrays: bool = False) -> Any:
    """With `arrays`, those of floats stay as they are, in a quarter of a list's memory."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        if value.dtype == np.float64 and (arrays or np.isfinite(value).all()):
            return value if arrays else value.tolist()
        return ["inf" if item == math.inf else json_ready(item) for item in value.tolist()]
    if isinstance(value, tuple | list):
        return [json_ready(item, draws, arrays) for item in value]
    if hasattr(value, "_contents"):
        return versioned(value._contents(draws), draws, arrays)
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: json_ready(item, draws, arrays) for key, item in value.items()}
    return value


def json_pieces(value: Any, draws: bool) -> Iterator[str]:
    """An estimate at a time, since all the draws of many strata would take gigabytes as lists."""
    if not isinstance(value, Mapping) or not value:
        yield json.dumps(json_ready(value, draws), allow_nan=False)
        return
    if hasattr(value, "_contents"):
        value = {"format": JSON_FORMAT, **value._contents(draws)}
    for at, (key, item) in enumerate(value.items()):
        yield f"{', ' if at else '{'}{json.dumps(key)}: "
        yield from json_pieces(item, draws)
    yield "}"


@contextmanager
def opening(data: object, kind: str) -> Iterator[None]:
    """Checks the format of stored data, and says what was being opened if it is damaged."""
    found = data.get("format") if isinstance(data, Mapping) else None
    if not isinstance(found, int) or found != JSON_FORMAT:
        raise InputError(
            f"expected a result with format {JSON_FORMAT}, not {shown(found)};"
            " a higher format needs a newer release of thbm"
        )
    try:
        yield
    except (InputError, RecursionError) as error:
        raise InputError(f"this is not a whole stored {kind}: {error}") from None


def insist(holds: object, problem: str) -> None:
    if not holds:
        raise InputError(problem)


def entries(
    data: object, required: Mapping[str, Reader], optional: Mapping[str, Reader] | None = None
) -> dict[str, Any]:
    """Reads one JSON object. A key that it lacks may be newer than it, if that key is optional."""
    if not isinstance(data, Mapping):
        raise InputError(f"expected a dict, not {shown(data)}")
    if missing := [name for name in required if name not in data]:
        raise InputError(f"it lacks {quoted(missing)}")
    readers = {**required, **(optional or {})}
    return {name: read(name, data[name]) for name, read in readers.items() if name in data}


def text(name: str, value: object) -> str:
    insist(isinstance(value, str), f"{name} must be text, not {shown(value)}")
    return str(value)


def natural(name: str, value: Any) -> int:
    """Exactly, for a seed has more digits than a float."""
    is_natural = type(value) is int and 0 <= value < 1 << 256
    insist(is_natural, f"{name} must be a whole number, 0 or more; not {shown(value)}")
    return int(value)


def number(least: float = -1e300, most: float = 1e300) -> Reader:
    return lambda name, value: real_number(name, value, least, most)


def level(_name: str, value: object) -> float:
    return confidence_level(value)


def nullable(read: Reader, null: object = None) -> Reader:
    return lambda name, value: null if value is None else read(name, value)


def several(read: Reader) -> Reader:
    def read_each(name: str, values: Any) -> tuple[Any, ...]:
        _require_list(name, values)
        return tuple(read(name, value) for value in values)

    return read_each


def named(read: Reader) -> Reader:
    def read_each(name: str, values: Any) -> dict[str, Any]:
        if not isinstance(values, Mapping):
            raise InputError(f"{name} must be a dict, not {shown(values)}")
        return {text(name, key): read(f"{name} {key}", value) for key, value in values.items()}

    return read_each


def limits(name: str, value: object) -> tuple[float, float]:
    ends = several(nullable(number(0), math.inf))(name, value)
    insist(len(ends) == 2 and ends[0] <= ends[1], f"{name} must be a low and a high limit")
    return ends[0], ends[1]


def array(name: str, values: Any) -> Reals:
    """Of numbers that are 0 or more, infinite or missing."""
    if isinstance(values, np.ndarray) and values.dtype == np.float64 and values.ndim == 1:
        return values
    _require_list(name, values)
    special = {None: math.nan, "inf": math.inf}

    def read(value: Any) -> float:
        if type(value) is float and value >= 0:
            return value
        if isinstance(value, str | None) and value in special:
            return special[value]
        return real_number(name, value, 0, 1e300)

    return np.array(list(map(read, values)), dtype=np.float64)


def setting(name: str, value: Any) -> Any:
    """Any JSON value, with tuples for its lists."""
    if isinstance(value, list | tuple):
        return several(setting)(name, value)
    if isinstance(value, Mapping):
        return named(setting)(name, value)
    return value if isinstance(value, str | int | None) else number()(name, value)


def _require_list(name: str, values: object) -> None:
    if not isinstance(values, list | tuple):
        raise InputError(f"{name} must be a list, not {shown(values)}")
