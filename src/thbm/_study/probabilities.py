"""The chance of each cell, for people who fall into the THBM's classes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._data.dependence import copied_lists
from thbm._methods.operating import patterns


def alpha_count(lists: int) -> int:
    """With two lists, the pair's class is also the one in which all copy the first."""
    return 1 if lists == 2 else math.comb(lists, 2) + 1


def cell_probabilities(
    lists: int,
    alpha: Sequence[float],
    chance: Callable[[int, Flags], Reals | float],
    weights: Reals | float = 1.0,
) -> tuple[float, ...]:
    """In the order of `cells`, and then for the people on no list.

    `chance(list, listed)` is that of a try's success. `listed` has a row for each outcome of the
    tries, which says what each list then records. The chance may differ by row, and may have a
    column for each kind of person in `weights`.
    """
    place_values = 1 << np.arange(lists)[::-1]
    tries = (np.arange(1 << lists)[:, None] & place_values) > 0
    by_number = np.zeros(1 << lists)
    shares = [max(1 - math.fsum(alpha), 0), *alpha]
    for share, recorded in zip(shares, copied_lists(lists), strict=True):
        listed = tries[:, recorded]
        joint = np.asarray(share * weights)
        for which in range(lists):
            success = chance(which, listed)
            joint = joint * np.where(tries[:, [which]], success, 1 - success)
        np.add.at(by_number, listed @ place_values, joint.sum(axis=1))
    # Rounded, so that a study folder matches on a machine whose exp differs in the last bit.
    return tuple(float(f"{value:.11g}") for value in by_number[[*patterns(lists), 0]])
