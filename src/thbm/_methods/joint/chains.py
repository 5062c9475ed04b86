"""One run of the joint model's chains, made longer until they have converged."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._kernels import kernels
from thbm._methods.rounds import Diagnosis, run_until_converged

if TYPE_CHECKING:
    from thbm._kernels.interface import HamiltonianSampler


# Chains start at the mode, in scores that are nearly normal, and a trajectory all but forgets that.
_TRAJECTORIES_TO_TUNE, _TRAJECTORIES_TO_MIX = 8, 6
_FEWEST_KEPT_TWICE = 128


def runs_over_spreads(
    sampler: HamiltonianSampler, draws: Reals, max_thinning: int
) -> Iterator[Diagnosis]:
    """Each fills `draws`, which begin with the unseen, the spread and the density.

    Only the first is diagnosed. The later ones go on from it, at its thinning. A long
    round takes two draws of the unseen from each state, which leaves much of their variance open.
    """
    used, twice, reruns, divergent = 1, draws.shape[1] >= _FEWEST_KEPT_TWICE, 0, 0.0

    def warm_up(again: bool) -> int:
        nonlocal reruns
        reruns += again
        if not again:
            sampler.warm_up(_TRAJECTORIES_TO_TUNE, True)
        elif divergent > kernels().LIMITS["divergent"]:
            sampler.scale_steps(0.4)
        elif reruns <= 2:
            # Steps that suit most chains can leave one stuck where the density is steeper. Still
            # shorter ones would not help a chain that is only slow to change its spread.
            sampler.scale_steps(0.75)
        sampler.warm_up(_TRAJECTORIES_TO_MIX, False)
        return max_thinning

    def draw(thinning: int) -> Diagnosis:
        nonlocal used, divergent
        used, divergent = thinning, sampler.run(thinning, draws, twice)
        # The data may leave one spread, and a bound one N. The density always varies.
        varies = np.ptp(draws[:3], axis=(1, 2)) > 0
        # Under half a chain's draws at other spreads are a stray visit or two, not a stuck chain.
        at_others = draws[1].size - np.bincount(draws[1].ravel().astype(int)).max()
        varies[1] = at_others >= draws.shape[1] / 2
        return Diagnosis.of(draws[:3][varies] if varies.any() else draws[:3], divergent=divergent)

    diagnosis = run_until_converged(warm_up, draw)
    while True:
        yield diagnosis
        sampler.run(used, draws, twice)
