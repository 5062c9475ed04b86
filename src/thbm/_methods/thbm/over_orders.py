"""The THBM's posterior, averaged over orders of the lists: the ensemble's second half."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from thbm._data.table import Table, table_from_counts
from thbm._methods.mixture import pooled
from thbm._methods.protocol import Sample, lists_in, stack_of
from thbm._methods.sorting import reordered, sorted_order
from thbm._methods.thbm.any_lists import class_weights
from thbm._methods.thbm.cautions import misfit
from thbm._methods.thbm.samplers import SamplerSettings, sample_posterior
from thbm._runtime.streams import run_parts

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._kernels.interface import Job

# Shorter runs could not be judged.
_FEWEST_DRAWS_OF_AN_ORDER = 1536


def thbm_orders(lists: int) -> list[tuple[int, ...]]:
    """Every order of two or three lists, and the rotations of more."""
    given = tuple(range(lists))
    if lists <= 3:
        return list(permutations(given))
    return [given[first:] + given[:first] for first in given]


def thbm_half(
    counts: NDArray[np.float64], draws: int, max_population: int | None, max_thinning: int, job: Job
) -> Sample:
    """It takes the job's parts from 2 to 13, as it does beside the ensemble's other half."""
    runs = thbm_runs(counts, draws, max_population, max_thinning)
    return pooled(run_parts(runs, job, first=2), draws)


def thbm_runs(
    counts: NDArray[np.float64], draws: int, max_population: int | None, max_thinning: int
) -> list[Callable[[Job], Sample]]:
    """One for each order, to be pooled. The lists are in their `sorted_order`, and none empty."""
    lists = lists_in(counts)
    orders = thbm_orders(lists)
    settings = SamplerSettings(
        share_prior=class_weights(lists),
        capture_prior=np.ones((lists, 2)),
        max_population=max_population or math.inf,
        draws=max(math.ceil(draws / len(orders)), _FEWEST_DRAWS_OF_AN_ORDER),
        max_thinning=max_thinning,
        brief=True,
    )
    return [partial(sample_posterior, reordered(counts, o), settings, row=0) for o in orders]


def misfit_in_every_order(table: Table) -> str | None:
    counts = stack_of(table)[0]
    counts = reordered(counts, sorted_order(counts))
    orders = thbm_orders(len(table.lists))
    return misfit([table_from_counts(reordered(counts, order)) for order in orders])
