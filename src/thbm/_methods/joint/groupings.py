"""The ways in which strata share effects: the levels of a column, and walks along ordered ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.keys import Key, values_of

if TYPE_CHECKING:
    from numpy.typing import NDArray


FEWEST_LEVELS_FOR_A_WALK, _MOST_STEPS = 4, 9
# How far the log of a stratum's unseen strays from the pattern, in each level that it belongs to.
LEVEL_SD = 0.2
# A lone stratum differs from no other, so a guess this small leaves it no effects of its own.
_NO_EFFECTS = 1e-3


class Grouping(NamedTuple):
    column: str  # empty for the strata themselves
    levels: NDArray[np.int64]  # each stratum's, from 0
    guess: float = 1.0  # what the prior guesses of its scales are multiplied by

    @property
    def size(self) -> int:
        return int(self.levels.max()) + 1


class Walk(NamedTuple):
    column: str
    basis: Reals  # by stratum and basis function
    guess: float = 1.0

    @property
    def size(self) -> int:
        return int(self.basis.shape[1])


def find_groupings(
    keys: Sequence[Key], names: Sequence[str], ordered: Mapping[int, Mapping[str, float]]
) -> tuple[list[Walk], list[Grouping]]:
    """The groupings run from the fewest levels to the most, and end with the strata themselves.

    A column is dropped if it has one level, or groups the strata as another grouping does.
    """
    own = tuple(range(len(keys)))
    walks: dict[tuple[int, ...], Walk] = {}
    columns: dict[tuple[int, ...], str] = {}
    for at, values in enumerate(zip(*map(values_of, keys), strict=True)):
        numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
        levels = tuple(numbers[value] for value in values)
        name = names[at] if names else f"column {at + 1}"
        if len(set(ordered.get(at, {}).values())) >= FEWEST_LEVELS_FOR_A_WALK:
            basis = walk_basis(np.array([ordered[at][value] for value in numbers]))
            walks.setdefault(levels, Walk(name, basis[list(levels)]))
        if len(numbers) > 1 and levels != own:
            columns.setdefault(levels, name)
    groupings = [
        Grouping(columns[levels], np.array(levels), 0.5 if levels in walks else 1)
        for levels in sorted(columns, key=max)
    ]
    itself = Grouping("", np.array(own), 0.5 if groupings or walks else 1)
    if len(keys) == 1:
        itself = itself._replace(guess=_NO_EFFECTS)
    return list(walks.values()), [*groupings, itself]


def walk_basis(places: Reals) -> Reals:
    """Ramps, each over its own stretch of the levels, so that their effects add up to a walk."""
    steps = min(_MOST_STEPS, len(places) - 1)
    along = (places - places.min()) / np.ptp(places)
    ramps = np.clip(steps * along[:, None] - np.arange(steps), 0, 1)
    ramps -= ramps.mean(axis=0)
    basis: Reals = ramps / np.sqrt((ramps * ramps).sum(axis=0).sum() / len(places))
    return basis
