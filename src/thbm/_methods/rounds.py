"""Reruns any sampler, with ever more thinning, until its chains have converged."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.words import percent
from thbm._data.status import Status
from thbm._kernels import kernels
from thbm._methods.protocol import Sample


class Diagnosis(NamedTuple):
    """What the draws of one round show, by the tests of core/convergence.pxi."""

    effective_size: float  # of the draws of N
    r_hat: float  # the split one; the worst of any quantity
    shortfall: float  # about how many times longer the round must be; at most 1 if it will do
    divergent: float  # the share of Hamiltonian trajectories

    @classmethod
    def of(cls, draws: Reals, divergent: float = 0.0) -> Diagnosis:
        """From draws of shape (quantity, draw, chain), with N first."""
        return cls(**kernels().diagnose(np.ascontiguousarray(draws, np.float64), divergent))

    @property
    def converged(self) -> bool:
        return self.shortfall <= 1

    def sample(self, draws: dict[str, Reals]) -> Sample:
        """From the draws that are kept of this round."""
        sizes = draws["population"]
        status = Status.OK if self.converged else Status.NOT_CONVERGED
        worth = float(min(self.effective_size, len(sizes)))
        return Sample(status, draws, worth, self.r_hat, self.divergent)


def why_not_converged(sample: Sample) -> str:
    if sample.r_hat > kernels().LIMITS["r_hat"]:
        return f"The chains still disagree (R-hat {sample.r_hat:.3f})"
    if sample.divergent > kernels().LIMITS["divergent"]:
        return f"Of the sampler's trajectories {percent(sample.divergent)} diverged"
    return "The chains move too slowly for their draws to be enough"


def run_until_converged(
    warm_up: Callable[[bool], int], draw: Callable[[int], Diagnosis]
) -> Diagnosis:
    """The last round's diagnosis. Each round overwrites the draws of the one before.

    `warm_up` readies the chains for a round, and is told whether one has failed. It returns the
    most thinning allowed, which may depend on how it tuned them. `draw` runs the round at a
    thinning.
    """
    thinning, most = 1, warm_up(False)
    while True:
        diagnosis = draw(min(thinning, most))
        thinning = kernels().next_thinning(diagnosis.shortfall, thinning, most)
        if not thinning:
            return diagnosis
        most = warm_up(True)
