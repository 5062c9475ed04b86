"""Reruns any sampler, with ever more thinning, until its chains have converged."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from thbm._base.words import percent
from thbm._data.status import Status
from thbm._methods import convergence
from thbm._methods.protocol import Sample

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Diagnosis(NamedTuple):
    """What the draws of one round show."""

    effective_size: float  # of the draws of N
    r_hat: float  # the nested one, of N
    shortfall: float  # about how many times longer the round must be; at most 1 if it will do
    divergent: float = 0.0  # the share of Hamiltonian trajectories

    @classmethod
    def of(
        cls,
        draws: NDArray[np.float64],
        least_efficiency: float = convergence.LEAST_EFFICIENCY,
        divergent: float = 0.0,
        ranked: int = 1,
    ) -> Diagnosis:
        """From draws of shape (quantity, draw, chain), with N first."""
        size, nested, split = convergence.diagnose(draws, ranked)
        shortfall = max(
            least_efficiency * draws[0].size / size,
            (nested**2 - 1) / (convergence.MOST_NESTED_R_HAT**2 - 1),
            (split**2 - 1) / (convergence.MOST_R_HAT**2 - 1),
            divergent / convergence.MOST_DIVERGENT,
        )
        return cls(size, nested, shortfall, divergent)

    @property
    def converged(self) -> bool:
        return self.shortfall <= 1

    def sample(self, draws: dict[str, NDArray[np.float64]]) -> Sample:
        """From the draws that are kept of this round."""
        sizes = draws["population"]
        status = Status.OK if self.converged else Status.NOT_CONVERGED
        worth = float(min(self.effective_size, len(sizes)))
        return Sample(status, draws, worth, self.r_hat, self.divergent)


def why_not_converged(sample: Sample) -> str:
    if sample.r_hat > convergence.MOST_NESTED_R_HAT:
        return f"The chains still disagree (nested R-hat {sample.r_hat:.3f})"
    if sample.divergent > convergence.MOST_DIVERGENT:
        return f"Of the sampler's trajectories {percent(sample.divergent)} diverged"
    return "The chains move too slowly for their draws to be enough"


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
