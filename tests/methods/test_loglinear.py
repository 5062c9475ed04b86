import math
import re
import warnings
from itertools import product

import numpy as np
import pytest

import thbm
from tests.oracles.existence import status_by_linear_programme
from tests.oracles.glm import TERMS, design_matrix, fit_glm
from tests.random_tables import random_tables
from tests.reference import CELLS, PUBLISHED, REFERENCE, TABLES, tables_with
from thbm import PQSM, LogLinear
from thbm._data.table import table_from_counts
from thbm._kernels import kernels
from thbm._methods.registry import METHODS
from thbm._runtime.streams import Purpose, open_job

MODELS = {
    model.name: model
    for model in [
        *LogLinear.hierarchical(),
        METHODS["qsm"],
        *(PQSM(free=p) for p in ("12", "13", "23")),
    ]
}


@pytest.mark.parametrize("model", TERMS)
@pytest.mark.parametrize("name", tables_with("loglinear"))
def test_reference_fits(name, model):
    expected = REFERENCE[name]["loglinear"][model]
    estimate = thbm.fit(TABLES[name], MODELS[model], interval="profile")
    if isinstance(expected, str):
        assert estimate.status == expected
        population = {"boundary": estimate.observed, "unbounded": math.inf}.get(expected, math.nan)
        np.testing.assert_equal(estimate.population, population)
        return
    assert estimate.status == "ok"
    for key in ("population", "deviance", "aic"):
        assert getattr(estimate, key) == pytest.approx(expected[key], abs=5.1e-5)
    if "profile_interval" in expected:
        assert estimate.interval == pytest.approx(expected["profile_interval"], rel=1e-3)


@pytest.mark.parametrize("method", ["sc", "qsm", "pqsm", "llm"])
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_papers_figures(name, method):
    assert round(thbm.fit(TABLES[name], method, bootstrap=0).population) == PUBLISHED[name][method]


@pytest.mark.parametrize("model", TERMS)
def test_existence_for_every_pattern_of_empty_cells(model):
    patterns = np.array(list(product([False, True], repeat=7)))[1:]
    tables = patterns * np.array([3, 5, 2, 7, 11, 4, 9])
    batch, matrix = thbm.fit_many(tables, MODELS[model]), design_matrix(TERMS[model])
    assert batch.status.tolist() == [status_by_linear_programme(matrix, p) for p in patterns]
    assert np.all(batch.population[batch.status == "ok"] < 1e4)

    for counts in tables[batch.status != "ok"]:
        (note,) = thbm.fit(table_from_counts(counts), MODELS[model], bootstrap=0).notes
        named = np.isin(CELLS, re.findall(r"\b[01]{3}\b", note))
        assert not counts[named].any()
        assert status_by_linear_programme(matrix, (counts > 0) | named) == "ok"


def test_the_note_names_the_lists():
    table = table_from_counts(TABLES["sparse_b"].counts, ("police", "hospital", "ngo"))
    assert "cell 110 (on police and hospital only) is empty" in thbm.fit(table, "llm").notes[0]


@pytest.mark.parametrize("model", TERMS)
def test_fits_agree_with_statsmodels(model):
    matrix = design_matrix(TERMS[model])
    tables = np.concatenate([random_tables(kind, 25, seed=4) for kind in ("sparse", "ordinary")])
    estimates = [thbm.fit(table_from_counts(t), MODELS[model], bootstrap=0) for t in tables]
    existing = [estimate for estimate in estimates if estimate.status == "ok"]
    assert len(existing) >= 20
    for estimate in existing:
        with warnings.catch_warnings(action="ignore"):
            glm = fit_glm(np.array(estimate.table.counts), matrix)
        unseen = estimate.population - estimate.observed
        assert unseen == pytest.approx(math.exp(glm.params[0]), rel=1e-6)
        assert (estimate.deviance, estimate.aic) == pytest.approx((glm.deviance, glm.aic), abs=1e-6)
        assert estimate.degrees_of_freedom == glm.df_resid
        bic = -2 * glm.llf + len(glm.params) * math.log(estimate.observed)
        assert estimate.bic == pytest.approx(bic, abs=1e-6)


def test_closed_forms_hold_on_lopsided_tables():
    tables = random_tables("lopsided", 500, seed=5) + 1.0
    x111, x110, x101, x011, x100, x010, x001 = tables.T
    unseen = {
        "llm": x111 * x100 * x010 * x001 / (x110 * x101 * x011),
        "[12,13]": x010 * x001 / x011,
        "[12,3]": x001 * (x110 + x100 + x010) / (x111 + x101 + x011),
    }
    for model, expected in unseen.items():
        population = thbm.fit_many(tables, MODELS[model]).population
        assert population == pytest.approx(tables.sum(axis=1) + expected, rel=1e-9)


@pytest.mark.parametrize("model", TERMS)
def test_newton_converges_on_awkward_tables(model):
    tables = np.concatenate(
        [random_tables(kind, 2000, 6) for kind in ("sparse", "lopsided", "huge")]
    )
    assert "not_converged" not in thbm.fit_many(tables, MODELS[model]).status


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_selection_is_repeated_in_every_replicate(criterion):
    def best_model(table):
        fits = thbm.compare(table, LogLinear.hierarchical(), bootstrap=0).values()
        return min((e for e in fits if e.status == "ok"), key=lambda e: getattr(e, criterion))

    table = TABLES["als_deployed" if criterion == "aic" else "wtc"]
    estimate = thbm.fit(table, LogLinear(select=criterion), bootstrap=40, rng=1)
    assert estimate.population == best_model(table).population
    assert f"chose the model {best_model(table).method}." in estimate.notes[0]

    weights, resamples = (
        np.append(table.counts, estimate.population - table.observed),
        np.empty((40, 7)),
    )
    kernels().resample(
        weights, round(estimate.population), resamples, open_job(1, Purpose.RESAMPLE)
    )
    chosen = [best_model(table_from_counts(counts)) for counts in resamples]
    assert len({e.method for e in chosen}) > 1
    assert estimate.replicates.tolist() == [e.population for e in chosen]


def test_selection_says_when_a_better_model_has_no_estimate():
    estimate = thbm.fit(TABLES["sparse_b"], LogLinear(select="aic"), bootstrap=0)
    assert estimate.status == "ok"
    assert "llm scored better but gave no estimate" in estimate.notes[1]


def test_refits_that_do_not_exist_are_counted():
    estimate = thbm.fit(TABLES["als_deployed"], "llm", bootstrap=4000, rng=1)
    assert estimate.failed_replicates / 4000 == pytest.approx(0.14, abs=0.02)
    assert any("No estimate exists for" in note for note in estimate.notes)


def test_a_boundary_estimate_gets_the_profile_interval():
    estimate = thbm.fit(TABLES["sparse_a"], "qsm")
    assert (estimate.status, estimate.interval_kind) == ("boundary", "profile")
    assert estimate.interval[0] == estimate.observed < estimate.interval[1]


def test_the_profile_of_a_huge_table_is_the_normal_interval():
    table = table_from_counts([10**8 * count for count in TABLES["wtc"].counts])
    profile = np.diff(thbm.fit(table, "llm", interval="profile").interval)
    assert profile == pytest.approx(np.diff(thbm.fit(table, "llm", rng=1).interval), rel=0.06)


@pytest.mark.parametrize(
    "make",
    [
        lambda: LogLinear(terms="12"),
        lambda: thbm.fit(TABLES["wtc"], LogLinear(terms=["14"])),
        lambda: LogLinear(select="dic"),
        lambda: PQSM(free=12),
    ],
)
def test_bad_options(make):
    with pytest.raises(thbm.InputError):
        make()


@pytest.mark.parametrize("power", [7, 7.5, 8, 8.25, 9])
def test_one_huge_cell_does_not_stall_the_fit(power):
    """Quasi-symmetry's unseen then grow with the square of that cell."""
    table = thbm.Table.from_counts([9, 8, 2, 2, 17, 15, round(10**power)])
    estimate = thbm.fit(table, "qsm", bootstrap=100, rng=1)
    assert (estimate.status, estimate.unconverged_replicates) == ("ok", 0)
    assert estimate.population == pytest.approx(0.834568 * 100**power, rel=1e-4)
    assert estimate.interval[0] < estimate.population < estimate.interval[1]
