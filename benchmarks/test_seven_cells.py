"""What the kernels that are unrolled for three lists gain over those for any number."""

import numpy as np
import pytest

import thbm
from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._methods.thbm import samplers
from thbm._methods.thbm.records import MODE_FIT
from thbm._runtime.streams import open_job


@pytest.mark.parametrize("unrolled", [True, False])
@pytest.mark.parametrize("name", ["wtc", "als_deployed"])
def test_mode(name, unrolled, measure, ratio):
    counts = np.tile(np.array(thbm.datasets.load(name).counts, float), (300, 1))
    rest = np.zeros(len(counts), MODE_FIT), np.empty((len(counts), 8)), open_job(1)
    case = f"mode, {name}, unrolled="
    if unrolled:
        measure(f"{case}True", lambda: kernels().fit_modes(counts, *rest))
    else:
        general = counts, patterns(3), np.ones(5)
        measure(f"{case}False", lambda: kernels().fit_any_modes(*general, *rest))
        ratio(f"mode, {name}: gain of the seven-cell kernel", f"{case}False", f"{case}True")


@pytest.mark.parametrize("sample", [samplers.sample_three_lists, samplers.sample_any_lists])
@pytest.mark.parametrize("name", ["wtc", "als_deployed"])
def test_posterior(name, sample, measure, ratio):
    counts = np.array(thbm.datasets.load(name).counts, float)
    settings = samplers.SamplerSettings(np.ones(5), np.ones((3, 2)), np.inf, 8192, 256)
    worth, case = sample(counts, settings, open_job(1), 0).effective_size, f"posterior, {name}, "
    measure(case + sample.__name__, lambda: sample(counts, settings, open_job(1), 0), worth, 3)
    if sample is samplers.sample_any_lists:
        cases = case + "sample_any_lists", case + "sample_three_lists"
        ratio(f"{case}an effective draw: gain of the seven-cell kernel", *cases)
