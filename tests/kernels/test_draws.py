"""The kernels select a few ranks, and must find what a sort would."""

import numpy as np
import pytest

from thbm._methods.intervals import percentile_interval
from thbm._methods.median import median
from thbm._methods.mixture import middle_places, middle_tenth

RNG = np.random.default_rng(0)
# A poor choice of pivots would take minutes on the long ones that are in order.
RISING = np.arange(400_000.0)
VALUES = {
    "one": np.array([3.0]),
    "two": np.array([5.0, 2.0]),
    "an odd number": RNG.normal(size=1001),
    "many ties": RNG.poisson(2, 4096).astype(float),
    "all alike": np.ones(400_000),
    "some infinite": np.where(RNG.random(1000) < 0.1, np.inf, RNG.random(1000)),
    "rising": RISING,
    "falling": RISING[::-1],
    "up and down": np.minimum(RISING, RISING[::-1]),
    "in runs": RISING % 1000,
}


@pytest.mark.parametrize("name", VALUES)
def test_they_agree_with_a_sort_and_leave_the_values_alone(name):
    values = VALUES[name]
    before, ranked = values.copy(), np.sort(values)
    assert median(values) == np.median(values)
    assert middle_tenth(values) == pytest.approx(values[middle_places(values)].mean())
    for level in (0.01, 0.95, 1 - 1e-9):
        outside = max(int((len(values) + 1) * (1 - level) / 2 + 1e-9) - 1, 0)
        limits = percentile_interval(np.append(values, np.nan), level)
        assert limits == (ranked[outside], ranked[-1 - outside])
    assert np.array_equal(values, before)
