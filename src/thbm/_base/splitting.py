"""The options that split people into strata or groups: the columns `by`, and their `bands`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import lru_cache
from itertools import pairwise
from typing import Any

from thbm._base.errors import InputError, Option, real_number, shown
from thbm._base.names import find_name

UNKNOWN_STRATA = ("refuse", "impute")
_MOST_COVARIATES = 20


def check_by(by: object) -> list[str]:
    """Returns the names of the columns, of which there is at least one."""
    columns: list[Any] = list(by) if isinstance(by, list | tuple) else [by]
    if not columns or not all(isinstance(name, str) for name in columns):
        raise InputError(
            Option("by"), f" must be the name of a column, or several; not {shown(by)}"
        )
    return columns


def check_covariates(covariates: object) -> list[str]:
    """Returns the names of the columns, each once."""
    given = [] if covariates is None else covariates
    names: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if len(names) > _MOST_COVARIATES or not all(isinstance(name, str) for name in names):
        raise InputError(
            Option("covariates"),
            f" must be the names of up to {_MOST_COVARIATES} columns, not {shown(covariates)}",
        )
    return list(dict.fromkeys(names))


def check_bands(bands: object, columns: Sequence[str]) -> dict[str, tuple[float, ...]]:
    """Returns the edges of the bands by column, as `columns` spells it."""
    option = Option("bands")
    if not isinstance(bands, Mapping | None):
        raise InputError(
            option, f' must be a dict such as {{"age": [0, 15, 65]}}, not {shown(bands)}'
        )
    checked = {}
    for name, given in (bands or {}).items():
        at = find_name(str(name), columns, "the strata have two columns named")
        if at is None:
            problem = f" names {shown(name)}, which is no column of strata; add it to "
            raise InputError(option, problem, Option("by"))
        if columns[at] in checked:
            raise InputError(option, f" names {shown(name)} twice")
        is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping | Set)
        edges = tuple(
            real_number(f"each band of {name}", edge, -1e14, 1e14)
            for edge in (given if is_list else ())
        )
        if not edges or any(low >= high for low, high in pairwise(edges)):
            written = ",".join(f"{edge:.15g}" for edge in edges) or shown(given)
            raise InputError(
                option,
                f" for {shown(name)} must be numbers that rise, such as 0,15,65; not {written}",
            )
        checked[columns[at]] = edges
    return checked


@lru_cache(maxsize=16)
def band_names(edges: tuple[float, ...]) -> list[str]:
    """A band runs from its edge up to, but not including, the next. The last has no end."""

    def name(low: float, high: float) -> str:
        if high == math.inf:
            return f"{low:.15g}+"
        if not all(edge.is_integer() for edge in edges):
            return f"{low:.15g} to <{high:.15g}"
        if high == low + 1:
            return f"{low:.0f}"
        return f"{low:.0f}{' to ' if low < 0 else '-'}{high - 1:.0f}"

    return [name(low, high) for low, high in pairwise([*edges, math.inf])]
