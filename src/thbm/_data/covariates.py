"""Each person's values of the covariates. Tables hold them, and results never do."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import InputError, shown
from thbm._base.keys import natural_order
from thbm._base.remarks import Remark
from thbm._base.words import joined, quoted

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Integers = NDArray[np.int64]

# To name a value that fewer people have would tell on them.
FEWEST_TO_NAME = 5
_BANDS = 10


class Levels(NamedTuple):
    """The values of one covariate, or for a number with many of them, its bands."""

    labels: Sequence[str]
    of_records: Integers  # -1 where the value is missing
    is_number: bool


@dataclass(frozen=True, eq=False, repr=False)
class Covariates:
    """Records, each of some people who are on the same lists and have the same values."""

    names: tuple[str, ...]
    labels: tuple[tuple[str, ...], ...]  # the words of each covariate, in order; a number has none
    values: Reals  # by covariate and record: a number, or a word's place; nan where it is missing
    patterns: Integers  # each record's cell as a binary number, which is never 0
    people: Reals

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Covariates)
            and (self.names, self.labels) == (other.names, other.labels)
            and np.array_equal(self.patterns, other.patterns)
            and np.array_equal(self.people, other.people)
            and np.array_equal(self.values, other.values, equal_nan=True)
        )

    def __hash__(self) -> int:
        return hash(self.names)

    @property
    def is_complete(self) -> bool:
        return not np.isnan(self.values).any()

    def take(self, records: NDArray[Any]) -> Covariates:
        """Returns the records at these places."""
        values = np.ascontiguousarray(self.values[:, records])
        return Covariates(
            self.names, self.labels, values, self.patterns[records], self.people[records]
        )

    def merge_lists(self, digits_of: Sequence[Sequence[int]], lists: int) -> Covariates:
        """Each new list has whoever is on one of its old ones. People on none leave."""
        patterns = np.zeros_like(self.patterns)
        for digits in digits_of:
            mask = sum(1 << (lists - 1 - digit) for digit in set(digits))
            patterns = 2 * patterns + (self.patterns & mask > 0)
        return replace(self, patterns=patterns).take(np.flatnonzero(patterns))

    def find_levels(self, at: int) -> Levels:
        """Returns the levels that somebody has. Over ten numbers are cut into tenths by rank."""
        is_known = ~np.isnan(self.values[at])
        values, places = np.unique(self.values[at, is_known], return_inverse=True)
        if self.labels[at]:
            labels = [self.labels[at][int(place)] for place in values]
        elif len(values) <= _BANDS:
            labels = [f"{value:.12g}" for value in values]
        else:
            ties = np.bincount(places, self.people[is_known])
            # Ties share their mean rank, so a band never parts them.
            bands = np.floor(_BANDS * (ties.cumsum() - ties / 2) / ties.sum())
            _, firsts, band_of = np.unique(bands, return_index=True, return_inverse=True)
            labels, places = _name_bands(values, firsts[1:]), band_of[places]
        of_records = np.full(len(self.people), -1)
        of_records[is_known] = places
        return Levels(labels, of_records, not self.labels[at])


def _name_bands(values: Reals, firsts: Sequence[int] | Integers) -> list[str]:
    """By round numbers between the bands. The ends stay open, since extremes identify people."""
    edges = [_round_between(values[first - 1], values[first]) for first in firsts]
    if not edges:
        return ["all"]
    return [
        f"<{edges[0]}",
        *(f"{low} to <{high}" for low, high in pairwise(edges)),
        f"{edges[-1]}+",
    ]


def _round_between(below: float, first: float) -> str:
    """Returns a short number that is above `below`, and at most `first`."""
    rounded = (float(f"{(below + first) / 2:.{digits}g}") for digits in range(1, 16))
    candidates = (min(number, first) for number in rounded if number > below)
    shortest = min(candidates, key=lambda number: len(f"{number:.15g}"), default=first)
    return f"{min(first, shortest, key=lambda number: len(f'{number:.15g}')):.15g}"


def join_covariates(parts: Sequence[Covariates]) -> Covariates:
    """Returns the records of all the parts in turn. Their words may differ, if read apart."""
    first, values = parts[0], [part.values.copy() for part in parts]
    labels = []
    for at, name in enumerate(first.names):
        if len({bool(part.labels[at]) for part in parts}) > 1:
            raise InputError(
                f"the covariate {shown(name)} holds numbers in some strata and text in others"
            )
        labels.append(sort_labels({label for part in parts for label in part.labels[at]}))
        place_of = {label: place for place, label in enumerate(labels[-1])}
        for own, part in zip(values, parts, strict=True):
            if part.labels[at] != labels[-1]:
                own[at] = _recode(own[at], part.labels[at], place_of)
    return Covariates(
        first.names,
        tuple(labels),
        np.concatenate(values, axis=1),
        np.concatenate([part.patterns for part in parts]),
        np.concatenate([part.people for part in parts]),
    )


def sort_labels(labels: set[str]) -> tuple[str, ...]:
    return tuple(sorted(labels, key=lambda label: (natural_order(label), label)))


def _recode(places: Reals, labels: Sequence[str], place_of: Mapping[str, int]) -> Reals:
    new_places = np.array([*(place_of[label] for label in labels), np.nan])
    recoded: Reals = new_places[np.nan_to_num(places, nan=-1).astype(int)]
    return recoded


def number_combinations(columns: Integers) -> tuple[Integers, Integers]:
    """Returns a record that has each combination of codes, in their order, and each one's place."""
    places = np.zeros(columns.shape[1], np.int64)
    for column in columns:
        # Numbering afresh keeps the product of many columns' codes from overflowing.
        if places.max(initial=0) >= 1 << 32:
            places = np.unique(places, return_inverse=True)[1]
        places = places * (column.max(initial=0) + 1) + column
    _, firsts, places = np.unique(places, return_index=True, return_inverse=True)
    return firsts, places


def note_adjustment(names: Sequence[str], quantities: Sequence[str]) -> Remark:
    text = f"The estimate is adjusted for {quoted(names)}."
    if quantities:
        were = "was taken as a quantity" if len(quantities) == 1 else "were taken as quantities"
        text += f" {quoted(quantities)} {were}; if the numbers are codes, write them as words."
    return Remark("covariates", text, joined(names))
