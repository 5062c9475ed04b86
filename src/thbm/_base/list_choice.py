"""Picks, orders and merges the lists that the user asked for."""

from __future__ import annotations

from collections.abc import Sequence

from thbm._base.cells import FEWEST_LISTS, MOST_LISTS
from thbm._base.errors import InputError, Option, shown
from thbm._base.names import find_name, trimmed
from thbm._base.words import quoted

MOST_SOURCES = 200  # lists before merging


def choose_lists(
    wanted: Sequence[str] | None,
    names: Sequence[str],
    place: str,
    kind: str,
    *,
    take_all: bool = False,
) -> dict[str, list[int]]:
    """The lists by name, each with the positions in `names` that it merges.

    If none is `wanted` by name there must be two or three, unless `take_all`.
    """
    if wanted is None:
        _check_number(names, place, kind, take_all)
        wanted = names
    twice, chosen = f"{place} has two {kind} named", {}
    for entry in wanted:
        parts = [entry] if find_name(entry, names, twice) is not None else entry.split("+")
        positions = []
        for part in parts:
            position = find_name(part, names, twice)
            if position is None:
                raise InputError(f"{place}: {shown(part)} is not among its {kind}: {quoted(names)}")
            positions.append(position)
        chosen["+".join(trimmed(names[position]) for position in positions)] = positions
    used = [position for positions in chosen.values() for position in positions]
    if len(chosen) != len(wanted) or len(set(used)) < len(used) or len(used) > MOST_SOURCES:
        raise InputError(
            Option("lists"),
            f" must name at most {MOST_SOURCES} sources and none twice; not {quoted(wanted)}",
        )
    return chosen


def _check_number(names: Sequence[str], place: str, kind: str, take_all: bool) -> None:
    found = f"{place}: found {len(names)} {kind} ({quoted(names)})"
    if len(names) < FEWEST_LISTS:
        raise InputError(f"{found}; at least two lists are needed")
    if len(names) > MOST_LISTS:
        raise InputError(
            f"{found}, and a table holds up to {MOST_LISTS}; pick some or merge them, as in ",
            Option("lists", [*names[:2], "+".join(names[2:4])]),
        )
    if take_all or len(names) <= 3:
        return
    raise InputError(
        f"{found}; take them all with ",
        Option("lists", "all"),
        ", choose with ",
        Option("lists", ["A", "B", "C"]),
        ", or merge some as in ",
        Option("lists", ["A", "B", "C+D"]),
    )


def find_position(
    option: str, kind: str, given: int | str, names: Sequence[str], count: int
) -> int:
    """Returns where one of `count` lists or columns stands, given its name or its number from 1."""
    at = find_name(given, names, f"two {kind}s are named") if isinstance(given, str) else None
    if at is None and str(given) not in map(str, range(1, count + 1)):
        known = quoted(names) if names else f"1 to {count}, without names"
        raise InputError(Option(option), f" names the {kind} {shown(given)}, but there are {known}")
    return int(given) - 1 if at is None else at
