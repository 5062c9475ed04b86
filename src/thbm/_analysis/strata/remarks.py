"""Notes and cautions that many estimates share, or share but for their figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from thbm._base.remarks import Remark

Owner = TypeVar("Owner")


class Room(NamedTuple):
    """How much a summary spells out."""

    wordings: int  # on one topic; if there are more, one stands for them all
    names: int  # of the strata that a remark concerns


def by_topic(remarks: Mapping[Owner, Sequence[Remark]]) -> list[dict[Remark, list[Owner]]]:
    """For each kind and subject of remark, its wordings and who has each."""
    topics: dict[tuple[str, str], dict[Remark, list[Owner]]] = {}
    for owner, own in remarks.items():
        for remark in own:
            topics.setdefault(remark.topic, {}).setdefault(remark, []).append(owner)
    return list(topics.values())


def of_replicates(remarks: Sequence[Sequence[Remark]], noun: str) -> Iterator[Remark]:
    """Each topic once, with the number of replicates that have it unless all say the same."""
    for wordings in by_topic(dict(enumerate(remarks))):
        first, count = next(iter(wordings)), len(set().union(*wordings.values()))
        how_many = f"{count:,} of the {len(remarks):,} {noun}s"
        if count == len(remarks):
            how_many = f"both {noun}s" if count == 2 else f"all {count:,} {noun}s"
        if len(wordings) > 1:
            yield first.reworded(
                f"{first} This holds in {how_many}. The figures are from the first."
            )
        elif count < len(remarks):
            yield first.reworded(f"{first} This holds in {how_many}.")
        else:
            yield first


def of_strata(remarks: Mapping[str, Sequence[Remark]], room: Room) -> Iterator[Remark]:
    """Each after the strata that it concerns."""
    for wordings in by_topic(remarks):
        owners = set().union(*wordings.values())
        if len(wordings) <= room.wordings or len(owners) == 1:
            for remark, names in wordings.items():
                whose = "" if len(names) == len(remarks) else f"{_some(names, room.names)}: "
                yield remark.reworded(whose + remark)
            continue
        remark, (example, *_) = next(iter(wordings.items()))
        others = _some([name for name in remarks if name in owners and name != example], room.names)
        if len(owners) == len(remarks) > 2:
            others = "every other stratum"
        yield remark.reworded(f"{example} (and likewise {others}, with other figures): {remark}")


def _some(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
