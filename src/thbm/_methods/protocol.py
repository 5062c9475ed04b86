"""What passes between a method and its callers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.cells import FEWEST_LISTS, MOST_LISTS
from thbm._data.status import Status

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.table import Table


ANY_LISTS = range(FEWEST_LISTS, MOST_LISTS + 1)
THREE_LISTS = range(3, 4)


class Fits(NamedTuple):
    population: Reals
    status: NDArray[np.integer[Any]]  # positions in STATUSES


class Sample(NamedTuple):
    status: Status
    draws: dict[str, Reals]  # empty where there is no estimate
    effective_size: float = 0.0
    r_hat: float = 0.0
    divergent: float = 0.0  # the share of Hamiltonian trajectories


class Traits(NamedTuple):
    """What a method can do. Every method can be refitted, and so bootstrapped."""

    chunk_rows: int  # how many tables of three lists make a few milliseconds of work
    lists: range = ANY_LISTS  # how many it takes
    profile: bool = False  # it has `_profile_deviance`, and so a profile interval
    ordered: bool = False  # its answer depends on the order of the lists
    random: bool = False  # its estimate depends on the seed
    thbm: bool = False  # it fits the whole THBM
    needs_overlap: bool = True  # it has no estimate if nobody is on two lists
    covariates: bool = False  # `_fit_table` adjusts for a table's
    formula_interval: bool = False  # `_fit_table` gives a standard error, in place of a bootstrap
    # With so many lists it deals with an empty one itself, as does any method of three lists alone.
    screened: range = range(0)

    def screens(self, lists: int) -> bool:
        """Whether such a table goes to the fit as it is. A bootstrap row may then be all zeros."""
        return lists in self.screened or self.lists == THREE_LISTS


def lists_in(counts: NDArray[Any]) -> int:
    """Of a table, or of a stack of them."""
    return int(counts.shape[-1]).bit_length()


def stack_of(table: Table) -> Reals:
    return np.array([table.counts], dtype=np.float64)
