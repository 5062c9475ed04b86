"""Single precision never shows in a binomial draw: each is that of the baseline, which has none."""

import numpy as np
import pytest

from thbm._kernels import available_paths, load

pytestmark = pytest.mark.parametrize("path", available_paths()[1:])
BLOCKS = 20_000


def assert_draws_alike(path, trials, yes, no):
    found = []
    for kernels in map(load, ("baseline", path)):
        shape = np.broadcast_shapes(*map(np.shape, (trials, yes, no)), (1, kernels.BLOCK_SIZE))
        arguments = [np.array(np.broadcast_to(each, shape), float) for each in (trials, yes, no)]
        generator, drawn = kernels.Generator(kernels.Job(1, 0, 0, int)), np.empty(shape)
        generator.binomial(*map(np.ascontiguousarray, arguments), drawn)
        found.append((generator.state, drawn))
    assert found[0][0] == found[1][0]
    assert np.array_equal(found[0][1], found[1][1])


@pytest.mark.parametrize(("least", "most"), [(0.001, 3), (3, 14), (14, 500), (500, 10_000)])
def test_means_of_every_size(path, least, most):
    rng = np.random.default_rng(most)
    means = np.geomspace(least, most, BLOCKS)[:, None]
    chances = rng.uniform(0, 0.7, (BLOCKS, 1)) ** rng.choice([1, 8], (BLOCKS, 1)) + 1e-9
    spread = rng.random((BLOCKS, 1)) * rng.uniform(-0.4, 0.4, (BLOCKS, 256))
    assert_draws_alike(path, np.ceil(means / chances), chances * (1 + spread), 1 - chances)


@pytest.mark.parametrize("edge", [6, 10])
@pytest.mark.parametrize("others", [0.5, 1, 3])
def test_means_where_the_methods_change(path, edge, others):
    offsets = np.geomspace(1e-17, 1e-4, 500)
    chances = np.full((1000, 256), edge * others / 100)
    chances[:, ::7] = edge / 100 * (1 + np.append(offsets, -offsets))[:, None]
    assert_draws_alike(path, 100, chances, 1 - chances)


def test_weights_that_a_float_cannot_hold_or_tell_apart(path):
    weights = np.append(0, 10.0 ** np.arange(-300, 301, 5))
    yes, no = (each.reshape(-1, 1) for each in np.meshgrid(weights, weights))
    trials = np.resize([0, 1, 7, 1000, 2**24 + 1, 1e12 + 1, 1e16], yes.shape)
    assert_draws_alike(path, trials, yes, no)
    assert_draws_alike(path, [[9], [901]], 1 + 1e-12 * np.arange(-128, 128), 1)
