"""Draws from the model's posterior: Laplace's approximation, corrected by resampling or chains."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from thbm._analysis.ranges.model import Model, factorise
from thbm._base.arrays import Reals
from thbm._methods.joint.scales import PRIOR_FREEDOM

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._runtime.streams import Sampler


_MOST_NEWTON_STEPS, _MOST_HALVINGS, _NEAR_THE_MODE = 100, 40, 1e-3
# The scales are found as joint finds them, with random probes in place of exact variances.
_PROBES, _MOST_ROUNDS, _SETTLED = 32, 30, 0.02
_DRAWS_AT_A_TIME, _CANDIDATES = 20, 1000
# A range that reaches 0 gives the posterior a longer tail than the normal's.
_FREEDOM = 8
# With more parameters, or weights that are worth fewer draws, resampling would repeat a few points.
_MOST_TO_RESAMPLE, _LEAST_WORTH = 64, 60
# A chain runs until the squares of its trajectories, in standard deviations, add up to this.
_SQUARED_DISTANCE, _MOST_TRAJECTORIES, _MOST_LEAPFROG_STEPS = 16, 300, 32


def draw_means(model: Model, count: int, sampler: Sampler) -> Iterator[Reals]:
    """Yields the means of the cells under `count` draws, a few columns at a time."""
    scales, mode = _fit_scales(model, sampler)
    normals = [
        _Laplace(model, model.prior_precisions(s, scales), mode) for s in range(model.spreads)
    ]
    chances = _normalised(np.array([normal.log_evidence for normal in normals]))
    for first in range(0, count, _DRAWS_AT_A_TIME):
        size = min(_DRAWS_AT_A_TIME, count - first)
        points = _resample(normals, chances, size, sampler)
        if points is None:
            sizes = np.bincount(_choose(chances, size, sampler)).tolist()
            points = np.hstack([n.run_chains(s, sampler) for n, s in zip(normals, sizes) if s])  # noqa: B905
        yield model.means(points[:, sampler.uniform(size).argsort()])


def _find_mode(model: Model, prior: Reals, point: Reals) -> Reals:
    height = model.log_density(point, prior)
    for _ in range(_MOST_NEWTON_STEPS):
        gradient, weights = model.derivatives(point, prior)
        step = factorise(model.slopes(point, weights), prior).solve(gradient)
        if (step * gradient).sum() < _NEAR_THE_MODE:
            break
        for _ in range(_MOST_HALVINGS):
            next_height = model.log_density(point + step, prior)
            if next_height > height:
                break
            step /= 2
        else:
            break
        point, height = point + step, next_height
    return point


def _fit_scales(model: Model, sampler: Sampler) -> tuple[Reals, Reals]:
    """Returns the scales of any strata's effects, by MacKay's rule, and a mode to start from."""
    scales, spread = model.guesses, model.spreads // 2
    prior = model.prior_precisions(spread, scales)
    mode = _find_mode(model, prior, model.start(prior))
    if not len(scales):
        return scales, mode
    probes = np.sign(sampler.normal(model.size, _PROBES))
    effects = slice(model.strata, model.strata + len(model.kinds))
    for _ in range(_MOST_ROUNDS):
        slopes, root = model.slopes(mode, model.derivatives(mode, prior)[1]), np.sqrt(prior)
        left_open = (probes * root * factorise(slopes, prior).solve(root * probes)).mean(axis=1)
        squares, determined = (
            np.bincount(model.kinds, values[effects], len(scales))
            for values in (mode.ravel() ** 2, 1 - left_open)
        )
        variances = PRIOR_FREEDOM * model.guesses**2 + squares
        before, scales = scales, np.sqrt(variances / (PRIOR_FREEDOM + np.maximum(determined, 0)))
        prior = model.prior_precisions(spread, scales)
        mode = _find_mode(model, prior, mode)
        if (abs(scales / before - 1) < _SETTLED).all():
            break
    return scales, mode


class _Laplace:
    """A normal distribution at the mode for one spread."""

    def __init__(self, model: Model, prior: Reals, start: Reals) -> None:
        self.model, self.prior, self.mode = model, prior, _find_mode(model, prior, start)
        weights = model.derivatives(self.mode, prior)[1]
        log_volume = -factorise(model.slopes(self.mode, weights), prior).log_determinant / 2
        self.log_evidence = model.log_density(self.mode, prior).item() + log_volume
        # The likelihood of a wide range is a plateau between cliffs, so its curvature at the mode
        # says little of its reach. The weight is kept near that of a uniform count in the range.
        width = np.log((model.high + 1) / (model.low + 0.5))
        uniform = 1 / (width**2 / 12 + 1 / (model.high + 1))
        held = np.clip(weights, uniform / 20, uniform)
        weights = np.where(model.is_range[:, None], np.minimum(held, weights + 1), weights)
        self._slopes = model.slopes(self.mode, weights)
        self._factor = factorise(self._slopes, prior)

    def _momenta(self, count: int, sampler: Sampler) -> Reals:
        """Returns normal draws whose covariance is the precision."""
        of_cells, of_prior = (sampler.normal(size, count) for size in self._slopes.shape)
        found: Reals = self._slopes.T @ of_cells + np.sqrt(self.prior) * of_prior
        return found

    def propose(self, count: int, sampler: Sampler) -> tuple[Reals, Reals]:
        """Returns draws of Student's t, and the logs of their shares in this spread's evidence."""
        stretches = np.sqrt(_FREEDOM / 2 / sampler.gamma(np.full(count, _FREEDOM / 2)))
        momenta = self._momenta(count, sampler) * stretches
        offsets = self._factor.solve(momenta)
        fall = (_FREEDOM + self.model.size) * np.log1p((momenta * offsets).sum(axis=0) / _FREEDOM)
        own = (self._factor.log_determinant - fall) / 2
        points = self.mode + offsets
        return points, self.model.log_density(points, self.prior) - own - math.log(count)

    def run_chains(self, count: int, sampler: Sampler) -> Reals:
        """Returns the ends of Hamiltonian chains, which have this normal for their mass."""
        model, prior, solve = self.model, self.prior, self._factor.solve

        def energy(points: Reals, momenta: Reals) -> Reals:
            kinetic: Reals = (momenta * solve(momenta)).sum(axis=0) / 2
            return kinetic - model.log_density(points, prior)

        points, step, travelled = np.repeat(self.mode, count, axis=1), 0.3, 0.0
        for _ in range(_MOST_TRAJECTORIES):
            leaps = min(math.ceil(math.pi / 2 / step), _MOST_LEAPFROG_STEPS)
            steps = step * (0.5 + sampler.uniform(count))
            ends, momenta = points, self._momenta(count, sampler)
            before = energy(points, momenta)
            for leap in range(leaps + 1):
                kick = steps if 0 < leap < leaps else steps / 2
                momenta = momenta + kick * model.derivatives(ends, prior)[0]
                ends = ends + steps * solve(momenta) if leap < leaps else ends
            accepted = np.log(sampler.uniform(count)) < before - energy(ends, momenta)
            points, rate = np.where(accepted, ends, points), np.count_nonzero(accepted) / count
            travelled += rate * min(leaps * step, math.pi / 2) ** 2
            if travelled >= _SQUARED_DISTANCE:
                break
            step = min(step * (0.5 + 0.65 * rate), 0.5)
        return points


def _resample(
    normals: Sequence[_Laplace], chances: Reals, count: int, sampler: Sampler
) -> Reals | None:
    """Returns draws chosen by their importance weights, unless those are too uneven."""
    if normals[0].model.size > _MOST_TO_RESAMPLE:
        return None
    sizes = np.rint(_CANDIDATES * chances).astype(int).tolist()
    proposed = [n.propose(size, sampler) for n, size in zip(normals, sizes, strict=True) if size]
    points, log_weights = map(np.hstack, zip(*proposed, strict=True))
    weights = _normalised(log_weights)
    if 1 / (weights**2).sum() < _LEAST_WORTH:
        return None
    # The intercept is the log of the unseen, so in its order the few draws span the answers evenly.
    order = points[0].argsort()
    chosen: Reals = points[:, order[_choose(weights[order], count, sampler)]]
    return chosen


def _normalised(log_weights: Reals) -> Reals:
    weights = np.exp(log_weights - log_weights.max())
    found: Reals = weights / weights.sum()
    return found


def _choose(chances: Reals, count: int, sampler: Sampler) -> NDArray[np.intp]:
    """Returns positions by systematic sampling."""
    return chances.cumsum()[:-1].searchsorted((np.arange(count) + sampler.uniform(1)) / count)
