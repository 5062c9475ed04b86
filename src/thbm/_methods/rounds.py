"""Reruns any sampler, with ever more thinning, until its chains have converged."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from thbm._data.status import Status
from thbm._methods import convergence
from thbm._methods.protocol import Sample

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Diagnosis(NamedTuple):
    """What the draws of one round show."""

    effective_size: float  # of the draws of N
    r_hat: float  # the worst
    shortfall: float  # about how many times longer the round must be; at most 1 if it will do
    divergent: float = 0.0  # the share of Hamiltonian trajectories

    @classmethod
    def of(
        cls,
        effective_size: float,
        r_hat: float,
        count: int,
        least_efficiency: float = convergence.LEAST_EFFICIENCY,
        divergent: float = 0.0,
    ) -> Diagnosis:
        """For a round of `count` draws."""
        shortfall = convergence.shortfall(effective_size / count, r_hat, least_efficiency)
        return cls(effective_size, r_hat, shortfall, divergent)

    @property
    def converged(self) -> bool:
        return self.shortfall <= 1

    def sample(self, draws: dict[str, NDArray[np.float64]]) -> Sample:
        """From the draws that are kept of this round."""
        sizes = draws["population"]
        status = Status.OK if self.converged else Status.NOT_CONVERGED
        worth = float(min(self.effective_size, len(sizes)))
        return Sample(status, convergence.median(sizes), draws, worth, self.r_hat)


def run_until_converged(
    warm_up: Callable[[bool], int], draw: Callable[[int], Diagnosis], thinning: int = 1
) -> Diagnosis:
    """The last round's diagnosis. Each round overwrites the draws of the one before.

    `warm_up` readies the chains for a round, and is told whether one has failed. It returns the
    most thinning allowed, which may depend on how it tuned them. `draw` runs the round at a
    thinning.
    """
    most = warm_up(False)
    while True:
        diagnosis = draw(min(thinning, most))
        if diagnosis.converged or thinning >= most:
            return diagnosis
        thinning = min(math.ceil(thinning * min(1.5 * diagnosis.shortfall, 8)), most)
        most = warm_up(True)
