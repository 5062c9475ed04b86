"""What the results that hold several estimates share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from thbm._base.blocks import Block, headed_bullets
from thbm._base.remarks import Remark, Room, with_owners
from thbm._base.words import level_words
from thbm._data.estimate import Estimate
from thbm._data.result import Result


def interval_heading(estimates: Iterable[Estimate]) -> str:
    level = next((estimate.level for estimate in estimates if estimate.level), None)
    return f"{level_words(level)} interval" if level else "interval"


def grouped(
    heading: str, remarks: Mapping[str, Sequence[Remark]], briefly: bool = False
) -> list[Block]:
    """Each wording once, after the names that it applies to, unless it applies to all.

    If `briefly`, one wording stands for all those on its topic.
    """
    room = Room(wordings=1 if briefly else len(remarks), names=len(remarks))
    return headed_bullets(heading, list(with_owners(remarks, room)))


class Estimates(Result, Mapping[Any, Estimate]):
    """A result that holds an estimate under each of its names."""

    _estimates: dict[Any, Estimate]

    def __getitem__(self, name: str) -> Estimate:
        return self._estimates[str(name)]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)
