"""The THBM's bootstrap refits, which seek their modes from that of the original table.

One start could miss a higher maximum. The tables that have one are those whose maximum near the
start fits worst or lies furthest out, so they are searched in full, in that order, until a batch of
them has no second maximum.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Positions, Reals
from thbm._methods.protocol import Fits
from thbm._methods.thbm.mode import find_modes

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._kernels.interface import Job

    FitWithModes = Callable[[Reals, Job], tuple[Fits, NDArray[np.void]]]

# Tables are ranked among so many.
REFITS_AT_A_TIME = 125
_FIRST_BATCH = 4


def warm_fits(fit: FitWithModes, start: Reals, counts: Reals, job: Job) -> Fits:
    fits, modes = fit(counts, job.starting_at(start))
    unchecked, size = _oddest_first(modes), _FIRST_BATCH
    while len(unchecked):
        rows, unchecked, size = unchecked[:size], unchecked[size:], 2 * size
        searched, _ = find_modes(counts[rows], job)
        missed = ~np.isclose(
            searched["population"], modes["population"][rows], rtol=0.01, equal_nan=True
        )
        for row in rows[missed].tolist():
            again, _ = fit(counts[[row]], job.from_row(row))
            fits.population[row], fits.status[row] = again.population[0], again.status[0]
        if not missed.any() and np.isnan(searched["rival_population"]).all():
            break
    return fits


def _oddest_first(modes: NDArray[np.void]) -> Positions:
    """In turns: two with the highest deviance, the lowest population and the highest."""
    keys = np.array([-modes["deviance"], modes["population"], -modes["population"]])
    misfit, low, high = keys.argsort(kind="stable").argsort()
    return np.argsort(np.minimum(misfit // 2, np.minimum(low, high)), kind="stable")
