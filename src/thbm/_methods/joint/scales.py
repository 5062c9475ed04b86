"""The scales of the effects, by MacKay's update, and the posterior's modes at those scales."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._methods.shrinkage import Shrinkage

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._kernels.interface import Job, JointModel
    from thbm._methods.joint.design import Layout

    Reals = NDArray[np.float64]

# The kinds of effect: on all the lists at once, and on each list, pair and triple.
PRIOR_SCALES = {"all": 0.2, "list": 0.35, "pair": 0.3, "triple": 0.15}
_PRIOR_FREEDOM = 2
_SETTLED, _MOST_ROUNDS = 0.01, 100
# Of the shrinkage model's spreads, the middle one.
_SPREAD_FOR_SCALES = 1


class ScaledModel(NamedTuple):
    model: JointModel
    scales: Reals  # by grouping and kind of effect
    mode: Reals  # at the spread for the scales


def fit_scales(
    design: Layout, replicate: int, job: Job, start: ScaledModel | None = None
) -> ScaledModel:
    model, guesses = new_model(design, replicate), _guesses(design)
    scales, mode = (start.scales, start.mode.copy()) if start else (guesses, np.zeros(model.size))
    for _ in range(_MOST_ROUNDS):
        model.find_mode(_SPREAD_FOR_SCALES, _priors(design, scales)[_SPREAD_FOR_SCALES], mode, job)
        squares, variances = np.zeros((2, *scales.shape))
        model.add_up_effects(squares, variances, job)
        before, scales = scales, _updated(design, scales, guesses, squares, variances)
        if (abs(scales / before - 1) < _SETTLED).all():
            break
    find_modes(model, design, scales, mode, job)
    return ScaledModel(model, scales, mode)


def new_model(design: Layout, replicate: int) -> JointModel:
    return kernels().JointModel(
        design.counts[replicate],
        patterns(design.lists),
        design.terms,
        len(design.effects_by_order),
        design.levels,
        len(Shrinkage.spreads),
    )


def find_modes(model: JointModel, design: Layout, scales: Reals, start: Reals, job: Job) -> None:
    for spread, priors in enumerate(_priors(design, scales)):
        model.find_mode(spread, priors, start.copy(), job)


def _guesses(design: Layout) -> Reals:
    guesses = np.tile(list(PRIOR_SCALES.values()), (len(design.columns) + 1, 1))
    if design.columns:
        guesses[-1] /= 2
    return guesses


def _priors(design: Layout, scales: Reals) -> Reals:
    """By spread: each grouping's prior and then the common terms', in `Shrinkage`'s form."""
    common = Shrinkage()._priors_by_spread(design.lists)
    priors = np.zeros((len(common), len(scales) + 1, 3, 3))
    priors[:, :-1, 0, 1], priors[:, :-1, :, 2], priors[:, -1] = scales[:, 0], scales[:, 1:], common
    return priors


def _updated(
    design: Layout, scales: Reals, guesses: Reals, squares: Reals, variances: Reals
) -> Reals:
    """The kernel's sums are of the lists' whole effects, the pairs', the triples', and of each
    level's total over the lists. Given a level's whole effects, its effect on all the lists is
    normal, with `pull` times that total for its mean."""
    lists, levels = design.lists, np.array(design.level_counts)
    of_all, of_one = (scales[:, :2] * scales[:, :2]).T
    pull = of_all / (of_one + lists * of_all)

    def by_kind(sums: Reals, leftover: Reals | float) -> Reals:
        shared = pull * pull * sums[:, 3] + leftover
        own = sums[:, 0] - 2 * pull * sums[:, 3] + lists * shared
        return np.column_stack([shared, own, sums[:, 1:3]])

    effects = np.outer(levels, [1, *design.effects_by_order, 0, 0][:4])
    determined = effects - by_kind(variances, levels * pull * of_one) / (scales * scales)
    return np.sqrt(
        (_PRIOR_FREEDOM * guesses * guesses + by_kind(squares, 0)) / (_PRIOR_FREEDOM + determined)
    )
