"""The scales of the effects, by MacKay's update, and the posterior's modes at those scales."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._methods.shrinkage import Shrinkage

if TYPE_CHECKING:
    from thbm._kernels.interface import Job, JointModel
    from thbm._methods.joint.layout import Layout


# The kinds of effect: on all the lists at once, and on each list, pair and triple.
PRIOR_SCALES = {"all": 0.2, "list": 0.35, "pair": 0.3, "triple": 0.15}
PRIOR_FREEDOM = 2
_SETTLED, _MOST_ROUNDS = 0.01, 100


class ScaledModel(NamedTuple):
    model: JointModel
    scales: Reals  # by grouping and kind of effect
    mode: Reals  # at the middle spread, which is the one for the scales


def fit_scales(
    layout: Layout, common: Shrinkage, replicate: int, job: Job, start: ScaledModel | None = None
) -> ScaledModel:
    """`common` has the priors of the terms that all the strata share."""
    model, middle = new_model(layout, replicate, len(common.spreads)), len(common.spreads) // 2
    guesses = np.outer([each.guess for each in layout.scaled], list(PRIOR_SCALES.values()))
    scales, mode = (start.scales, start.mode.copy()) if start else (guesses, np.zeros(model.size))
    for _ in range(_MOST_ROUNDS):
        model.find_mode(middle, _priors(layout, common, scales)[middle], mode, job)
        squares, variances = np.zeros((2, *scales.shape))
        model.add_up_effects(squares, variances, job)
        before, scales = scales, _updated(layout, scales, guesses, squares, variances)
        if (abs(scales / before - 1) < _SETTLED).all():
            break
    find_modes(model, layout, common, scales, mode, job)
    return ScaledModel(model, scales, mode)


def new_model(layout: Layout, replicate: int, spreads: int = len(Shrinkage.spreads)) -> JointModel:
    counts, nothing = layout.counts[replicate], np.empty((len(layout.rows), 0), np.int64)
    # With nobody in a stratum there is nothing to add up, and all its lists may be absent.
    absent = layout.absent[replicate] & counts.any(axis=1, keepdims=True)
    return kernels().JointModel(
        counts,
        patterns(layout.lists),
        layout.weights[replicate],
        absent @ (1 << np.arange(layout.lists, dtype=np.int64)[::-1]),
        layout.terms,
        len(layout.effects_by_order),
        np.hstack([nothing.astype(np.float64), *(walk.basis for walk in layout.walks)]),
        np.array([each.size for each in layout.scaled[: -len(layout.groupings)]], np.int64),
        np.column_stack([nothing, *(column.levels for column in layout.groupings[:-1])]),
        spreads,
        layout.unit_arrays(replicate),
    )


def find_modes(
    model: JointModel, layout: Layout, common: Shrinkage, scales: Reals, start: Reals, job: Job
) -> None:
    for spread, priors in enumerate(_priors(layout, common, scales)):
        model.find_mode(spread, priors, start.copy(), job)


def _priors(layout: Layout, common: Shrinkage, scales: Reals) -> Reals:
    """By spread: each grouping's prior and then the common terms', in `Shrinkage`'s form."""
    of_terms = common._priors_by_spread(layout.lists)
    priors = np.zeros((len(of_terms), len(scales) + 1, 3, 3))
    priors[:, :-1, 0, 1] = scales[:, 0]
    priors[:, :-1, :, 2] = scales[:, 1:]
    priors[:, -1] = of_terms
    return priors


def _updated(
    layout: Layout, scales: Reals, guesses: Reals, squares: Reals, variances: Reals
) -> Reals:
    """The kernel's sums are of the lists' whole effects, the pairs', the triples', and of each
    level's total over the lists. Given a level's whole effects, its effect on all the lists is
    normal, with `pull` times that total for its mean."""
    lists, levels = layout.lists, np.array([each.size for each in layout.scaled])
    of_all, of_one = (scales[:, :2] * scales[:, :2]).T
    pull = of_all / (of_one + lists * of_all)

    def by_kind(sums: Reals, leftover: Reals | float) -> Reals:
        shared = pull * pull * sums[:, 3] + leftover
        own = sums[:, 0] - 2 * pull * sums[:, 3] + lists * shared
        return np.column_stack([shared, own, sums[:, 1:3]])

    effects = np.outer(levels, [1, *layout.effects_by_order, 0, 0][:4])
    determined = effects - by_kind(variances, levels * pull * of_one) / (scales * scales)
    return np.sqrt(
        (PRIOR_FREEDOM * guesses * guesses + by_kind(squares, 0)) / (PRIOR_FREEDOM + determined)
    )
