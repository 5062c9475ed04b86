"""Notes and cautions: sentences that also say what kind of thing they are about."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Self, TypeVar

Owner = TypeVar("Owner")


class Remark(str):
    """A sentence for people, with a `kind` and a `subject` for programs.

    The kind is one of the short words in docs/remarks.md. The subject names the lists that the
    remark is about, or is empty. Two remarks with one kind and subject differ only in figures.
    """

    kind: str
    subject: str

    def __new__(cls, kind: str, text: str, subject: str = "") -> Self:
        remark = super().__new__(cls, text)
        remark.kind, remark.subject = kind, subject
        return remark

    def __getnewargs__(self) -> tuple[str, str, str]:  # type: ignore[override]
        return self.kind, str(self), self.subject

    @property
    def topic(self) -> tuple[str, str]:
        return self.kind, self.subject

    def reworded(self, text: str) -> Remark:
        return Remark(self.kind, text, self.subject)


def unclassified(texts: Iterable[str]) -> tuple[Remark, ...]:
    """Remarks that were stored without kinds. Each is its own subject, so none hides another."""
    return tuple(Remark("unclassified", text, text) for text in texts)


def with_new_topics(remarks: Iterable[Remark], more: Iterable[Remark]) -> tuple[Remark, ...]:
    """The remarks, and then those of `more` that say something else."""
    remarks = tuple(remarks)
    topics = {remark.topic for remark in remarks}
    return (*remarks, *(each for each in more if each.topic not in topics and each not in remarks))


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


def with_owners(remarks: Mapping[str, Sequence[Remark]], room: Room) -> Iterator[Remark]:
    """Each after the strata or methods that it concerns."""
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
            others = "all the others"
        yield remark.reworded(f"{example} (and likewise {others}, with other figures): {remark}")


def _some(names: Sequence[str], most: int) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
