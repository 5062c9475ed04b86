"""What the kernels' core offers to every model."""

import numpy as np
import pytest
import statsmodels.api as sm

from tests.reference import ANY_TABLES
from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._methods.thbm.samplers import SamplerSettings, sample_any_lists
from thbm._runtime.streams import open_job

KOSOVO = np.array(ANY_TABLES["kosovo"].counts, float)


def test_steps_that_are_too_long_diverge():
    sampler = kernels().LatentClassSampler(KOSOVO, patterns(4), 5, np.inf, open_job(1), 0)
    draws, most = np.empty((4, 20, sampler.chain_count)), kernels().LIMITS["divergent"]
    sampler.warm_up(60)
    assert sampler.run(1, draws) < most / 5
    sampler.scale_steps(100)
    assert sampler.run(1, draws) > most


def test_the_posterior_counts_its_few_divergences():
    settings = SamplerSettings(np.ones(8), np.ones((4, 2)), np.inf, 8192, 256)
    sample = sample_any_lists(KOSOVO, settings, open_job(1), 0)
    assert 0 < sample.divergent < kernels().LIMITS["divergent"] / 5


def fit_design(counts, matrix):
    """The first row of the matrix is the unseen's."""
    rows, columns = len(counts), matrix.shape[1]
    extras = np.zeros((columns, 1 << rows.bit_length()))
    extras[:, : rows + 1] = (matrix - matrix[0]).T
    fits, details = np.zeros((1, 1), "f8,f8,i8"), np.zeros((1, columns + 1))
    no_terms, model = np.zeros(0, np.int64), np.ones((1, 1, columns), np.uint8)
    arrays = counts[None], np.arange(1, rows + 1), extras, no_terms, model, fits, details
    kernels().fit_loglinear(*arrays, open_job(0))
    return *fits[0, 0].item()[:2], details[0, :-1]


@pytest.mark.parametrize(("rows", "columns"), [(6, 2), (40, 15), (5000, 3), (700, 320)])
def test_any_design_matrix_is_fitted_as_statsmodels_does(rows, columns):
    rng = np.random.default_rng(rows)
    matrix = rng.normal(size=(rows + 1, columns))
    counts = rng.poisson(50 * np.exp(matrix[1:] @ rng.normal(size=columns) / columns)).astype(float)
    full = sm.add_constant(matrix)
    theirs = sm.GLM(counts, full[1:], family=sm.families.Poisson()).fit(tol=1e-12)
    unseen, deviance, coefficients = fit_design(counts, matrix)
    assert unseen == pytest.approx(theirs.predict(full[:1])[0], rel=1e-6)
    assert deviance == pytest.approx(theirs.deviance, rel=1e-6)
    assert coefficients == pytest.approx(theirs.params[1:], abs=1e-6)
