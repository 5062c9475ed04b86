"""The fitted counts of log-linear models. The kernels keep only what estimates need."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Flags, Reals

if TYPE_CHECKING:
    from thbm._methods.loglinear.designs import Design


_MOST_STEPS = 100
# No step multiplies a fitted count by more than e to this power.
_LONGEST_STEP = 2


class PoissonMode(NamedTuple):
    fitted: Reals
    log_evidence: float  # by Laplace's method, up to what depends on the counts alone


def fit_poisson(matrix: Reals, counts: Reals, mean: Reals, precision: Reals) -> PoissonMode:
    """Finds the mode under a normal prior. A precision of 0 gives maximum likelihood.

    Where empty cells leave no maximum, the fitted counts still settle, and theirs go to 0.
    """
    weights = np.sqrt(counts + 0.5)
    terms = np.linalg.lstsq(weights[:, None] * matrix, weights * np.log(counts + 0.5), None)[0]
    fitted = np.exp(matrix @ terms)
    for _ in range(_MOST_STEPS):
        curvature = (matrix.T * fitted) @ matrix + precision
        slope = matrix.T @ (counts - fitted) - precision @ (terms - mean)
        scale = 1 / np.sqrt(curvature.diagonal() + 1e-300)
        step = scale * np.linalg.lstsq(scale * curvature * scale[:, None], scale * slope, None)[0]
        terms = terms + step / max((matrix @ step).max() / _LONGEST_STEP, 1)
        before, fitted = fitted, np.exp(matrix @ terms)
        if np.allclose(fitted, before, rtol=1e-10, atol=1e-10):
            break
    log_density = counts @ (matrix @ terms) - fitted.sum()
    log_density -= (terms - mean) @ precision @ (terms - mean) / 2
    return PoissonMode(fitted, float(log_density - np.linalg.slogdet(curvature)[1] / 2))


def fit_models(design: Design, counts: Reals, models: Flags, weights: Reals | None = None) -> Reals:
    """Averages the models' fitted counts, leaving out any whose weight could not matter."""
    weights = np.ones(len(models)) if weights is None else weights
    heavy, fits = weights >= 1e-4 * weights.max(), []
    for matrix in map(design.matrix, models[heavy]):
        size = matrix.shape[1]
        fits.append(fit_poisson(matrix, counts, np.zeros(size), np.zeros((size, size))).fitted)
    fitted: Reals = np.average(fits, axis=0, weights=weights[heavy])
    return fitted
