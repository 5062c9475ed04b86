"""Notes and cautions that many estimates share, or share but for their figures."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

Owner = TypeVar("Owner")

# The ending that `of_replicates` gives a remark.
_HOW_OFTEN = re.compile(r" \(So in ([\d,]+) of the ([\d,]+) ([^;.]+)[^)]*\)$")


class Room(NamedTuple):
    """How much a summary spells out."""

    wordings: int  # of one kind of remark; if there are more, one stands for them all
    names: int  # of the strata that a remark concerns


def kind_of(remark: str) -> str:
    """Its first clause, without the figures."""
    without_figures = re.sub(r"\([^)]*\)|\b\d+([,.]\d+)*", "", remark)
    return re.split(r"[.:;] |\.$", without_figures)[0]


def by_kind(remarks: Mapping[Owner, Sequence[str]]) -> list[dict[str, list[Owner]]]:
    """For each kind of remark, its wordings and who has each."""
    kinds: dict[str, dict[str, list[Owner]]] = {}
    for owner, own in remarks.items():
        for remark in own:
            kinds.setdefault(kind_of(remark), {}).setdefault(remark, []).append(owner)
    return list(kinds.values())


def of_replicates(remarks: Sequence[Sequence[str]], noun: str) -> Iterator[str]:
    """Each kind once, with the number of replicates that have it unless all say the same."""
    for wordings in by_kind(dict(enumerate(remarks))):
        first, count = next(iter(wordings)), len(set().union(*wordings.values()))
        how_often = f"So in {count:,} of the {len(remarks):,} {noun}s"
        if len(wordings) > 1:
            yield f"{first} ({how_often}; the figures are from one.)"
        elif count < len(remarks):
            yield f"{first} ({how_often}.)"
        else:
            yield first


def of_strata(remarks: Mapping[str, Sequence[str]], room: Room) -> Iterator[str]:
    """Each after the strata that it concerns."""
    for wordings in by_kind(remarks):
        if len(wordings) <= room.wordings:
            for remark, names in wordings.items():
                yield (
                    remark
                    if len(names) == len(remarks)
                    else f"{_some(names, room.names)}: {remark}"
                )
            continue
        remark, (example, *_) = next(iter(wordings.items()))
        owners = set().union(*wordings.values())
        others = [name for name in remarks if name in owners and name != example]
        if not others:
            yield from (f"{example}: {each}" for each in wordings)
            continue
        remark = _standing_for(remark, wordings)
        if len(owners) == len(remarks) > 2:
            yield f"{example} (and likewise every other stratum): {remark}"
        else:
            yield f"{example} (and likewise {_some(others, room.names)}): {remark}"


def _standing_for(remark: str, wordings: Collection[str]) -> str:
    """With a count of replicates that is true of all these wordings, and not of one alone."""
    endings = [ending for each in wordings if (ending := _HOW_OFTEN.search(each))]
    if not endings:
        return remark
    _, everyone, noun = endings[0].groups()
    counts = [ending[1] for ending in endings] + [everyone] * (len(wordings) - len(endings))
    fewest, *_, most = sorted(counts, key=lambda count: int(count.replace(",", "")))
    if fewest == most:
        return remark
    return (
        f"{_HOW_OFTEN.sub('', remark)} (So in {fewest} to {most} of the {everyone} {noun},"
        " depending on the stratum; the figures are from one.)"
    )


def _some(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
