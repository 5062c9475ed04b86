"""From rows that have been matched to the number of people with each pattern."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Members:
    """Each person's rows stand together. A row has a label, which names none or more sources."""

    def __init__(
        self, is_first: NDArray[np.bool_], labels: NDArray[np.uint16], of_label: list[list[int]]
    ) -> None:
        self._firsts, self._labels, self._of_label = np.flatnonzero(is_first), labels, of_label
        self._is_first = is_first

    def by_pattern(
        self, lists: dict[str, list[int]], strata: NDArray[Any], number_of_strata: int
    ) -> list[dict[str, int]]:
        """For each stratum. `lists` has the sources that each merges."""
        bit_of = {
            source: 1 << place
            for place, sources in enumerate(reversed(lists.values()))
            for source in sources
        }
        bits = [sum({bit_of.get(source, 0) for source in own}) for own in self._of_label]
        of_row = np.array(bits, np.uint16).take(self._labels)
        # A person's key is their stratum, followed by a binary digit for each list: up to 27 bits.
        keys = strata.astype(np.uint32) << len(lists)
        if len(keys):
            keys |= np.bitwise_or.reduceat(of_row, self._firsts)
        patterns = [f"{number:0{len(lists)}b}" for number in range(1 << len(lists))]
        counts = np.bincount(keys, minlength=len(patterns) * number_of_strata)
        return [
            {pattern: n for pattern, n in zip(patterns, in_stratum.tolist(), strict=True) if n}
            for in_stratum in counts.reshape(-1, len(patterns))
        ]

    def rows(self) -> Counter[int]:
        """By source."""
        return self._by_source(self._labels)

    def repeats(self) -> Counter[int]:
        """By source, the rows that have the person and the label of an earlier one."""
        keys = self._is_first.cumsum(dtype=np.int64)
        keys <<= 16
        keys |= self._labels
        # It is nearly in order, which this kind of sort turns to account.
        keys.sort(kind="stable")
        return self._by_source(keys[1:][keys[1:] == keys[:-1]] & 0xFFFF)

    def _by_source(self, labels: NDArray[Any]) -> Counter[int]:
        rows: Counter[int] = Counter()
        for sources, count in zip(self._of_label, np.bincount(labels).tolist(), strict=False):
            rows.update(dict.fromkeys(sources, count))
        return +rows
