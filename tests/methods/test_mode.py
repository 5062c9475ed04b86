import numpy as np
import pytest
from scipy.optimize import approx_fprime

import thbm
from tests.oracles import scipy_mode
from tests.random_tables import random_tables
from tests.reference import REFERENCE, TABLES, tables_with
from thbm._methods.thbm.mode import find_modes
from thbm._runtime.streams import open_job


@pytest.mark.usefixtures("cpu_path")
@pytest.mark.parametrize("name", tables_with("mode"))
def test_reference_modes(name):
    estimate = thbm.fit(TABLES[name], "mode", bootstrap=0)
    assert estimate.status == "ok"
    assert estimate.population == pytest.approx(REFERENCE[name]["mode"], rel=5e-4)


@pytest.mark.parametrize("name", tables_with("lesser_maximum"))
def test_the_lesser_maximum_is_found(name):
    modes, _ = find_modes(np.array([TABLES[name].counts], dtype=float), open_job(0))
    assert modes["rival_population"][0] == pytest.approx(
        REFERENCE[name]["lesser_maximum"], rel=5e-4
    )


def test_only_a_close_rival_gets_a_note():
    (note,) = thbm.fit(TABLES["two_close_maxima"], "mode", bootstrap=0).notes
    assert "1,531" in note
    assert thbm.fit(TABLES["two_maxima"], "mode", bootstrap=0).notes == ()


def test_parameters_give_back_the_population():
    estimate = thbm.fit(TABLES["hepatitis_a"], "mode", bootstrap=0)
    beta, a1, a2, a3, a4, p1, p2, p3 = estimate.parameters.values()
    p000 = (1 - p1) * (beta * (1 - p2) * (1 - p3) + a1 * (1 - p3) + (a2 + a3) * (1 - p2) + a4)
    assert beta + a1 + a2 + a3 + a4 == pytest.approx(1)
    assert estimate.population == pytest.approx(estimate.observed / (1 - p000))


def test_the_oracles_gradient_is_right():
    counts, position = np.array([5.0, 0, 4, 3, 20, 11, 9]), np.linspace(-1, 1, 7)
    numeric = approx_fprime(position, lambda at: scipy_mode.loss(at, counts)[0])
    assert scipy_mode.loss(position, counts)[1] == pytest.approx(numeric, abs=1e-4)


def test_mode_is_as_good_as_scipys_best_of_many_starts():
    kinds = ("sparse", "ordinary", "lopsided", "huge")
    tables = np.concatenate([random_tables(kind, 30, seed=1) for kind in kinds])
    reached = scipy_mode.mode_reaches_scipys_best(tables, starts=8)
    assert len(reached) > 110
    assert np.mean(reached) >= 0.99


@pytest.mark.parametrize("kind", ["ordinary", "lopsided", "huge"])
def test_newton_converges_on_awkward_tables(kind):
    assert "not_converged" not in thbm.fit_many(random_tables(kind, 2000, seed=2), "mode").status
