"""The counts that a table would have had if no link between records had been wrong."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from thbm._base.cells import cells
from thbm._base.errors import InputError, Option, real_number

_MOST_WRONG = 0.99


def checked_rate(name: str, rate: object) -> float:
    return real_number(name, rate, 0, _MOST_WRONG)


def relinked_counts(
    counts: Sequence[int], missed: float, false: float, owed: float = 0.0
) -> tuple[list[int], float]:
    """Returns the counts, in which each list keeps its total, and the links that found no place.

    On a sparse table some exact cells are negative, and to clip or round each would be badly
    biased. So the cells of each number of lists are rounded as a group, from the most lists down,
    and what is left over is carried on as links: a person on c lists is c - 1 of them. The links
    `owed` are those that were left over from another stratum.
    """
    lists = len(counts).bit_length()
    exact = exact_overlaps(counts, missed, false)
    members = _members(lists)
    people, room, carried = np.zeros(len(counts), np.int64), np.array(counts) @ members, 0.0
    for order in range(lists, 1, -1):
        group = np.flatnonzero(members.sum(axis=1) == order)
        wanted = math.fsum(exact[group]) + carried / (order - 1) + (owed if order == 2 else 0)
        group, unplaced = group[exact[group] > 0], max(round(wanted), 0)
        quotas = exact[group] * (unplaced / math.fsum(exact[group])) if len(group) else exact[group]
        whole = np.floor(quotas).astype(np.int64)
        by_remainder = group[np.argsort(whole - quotas, kind="stable")]
        for cell, count in [*zip(group, whole, strict=True), *((at, 1) for at in by_remainder)]:
            placed = min(count, unplaced, room[members[cell]].min())
            people[cell] += placed
            room[members[cell]] -= placed
            unplaced -= placed
        carried = (wanted - people[group].sum()) * (order - 1)
    people[-lists:] = room
    return list(people.tolist()), float(carried)


def check_room(counts: Sequence[int], missed: float, false: float, unplaced: float) -> None:
    """Refuses more missed links than the lists have people for."""
    members = _members(len(counts).bit_length())
    shared = (members.T * np.array(counts)) @ members
    totals, restored = shared.diagonal(), shared * ((1 - false) / (1 - missed))
    np.fill_diagonal(restored, 0)
    if missed > false and (round(unplaced) > 0 or (restored.round() > totals).any()):
        raise InputError(
            Option("missed", missed),
            " is more than this table can hold: a missed link leaves people on one list alone, and"
            " too few are. Try a lower rate",
        )


def _members(lists: int) -> np.ndarray:
    return np.array([[digit == "1" for digit in cell] for cell in cells(lists)])


def exact_overlaps(counts: Sequence[int], missed: float, false: float) -> np.ndarray:
    """Before rounding, and right only for the cells of two lists or more.

    A link is lost if either record comes loose from its person, each on its own. False links are
    undone by loosening records so, and missed ones by the inverse of that.
    """
    lists, kept = len(counts).bit_length(), math.sqrt((1 - false) / (1 - missed))
    patterns = [int(cell, 2) for cell in cells(lists)]
    cube = np.zeros(1 << lists)
    cube[patterns] = counts
    for position in range(lists):
        off, on = cube.reshape(1 << position, 2, -1).swapaxes(0, 1)
        off += (1 - kept) * on
        on *= kept
    return cube[patterns]
