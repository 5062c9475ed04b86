"""Fitted counts and residuals, against the kernels' own deviances and against other programs."""

import json
import pickle

import numpy as np
import pytest

import thbm
from tests.oracles.glm import design_matrix, fit_glm
from tests.oracles.shrinkage import design, prior
from thbm._methods.registry import METHODS

HEPATITIS, KOSOVO = map(thbm.datasets.load, ("hepatitis_a", "kosovo"))
SPARSE = thbm.datasets.load("new_orleans_trafficking")
BRIEF = {"latent_class": thbm.LatentClass(classes=3, draws=4096)}


def fit(table, method):
    return thbm.fit(table, BRIEF.get(method, method), bootstrap=0, checks=False, rng=1)


def arrays(estimate):
    assert tuple(estimate.fitted) == estimate.table.cells
    return np.array(estimate.table.counts), np.array(list(estimate.fitted.values()))


def deviance_of(estimate):
    counts, fitted = arrays(estimate)
    seen = counts > 0
    return 2 * (counts[seen] @ np.log(counts[seen] / fitted[seen]) - counts.sum() + fitted.sum())


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"sc", "huggins"}))
def test_every_model_shares_out_those_observed_and_stores_that(method):
    estimate = fit(HEPATITIS, method)
    counts, fitted = arrays(estimate)
    assert fitted.sum() == pytest.approx(271, rel=1e-6)
    assert list(estimate.residuals.values()) == pytest.approx((counts - fitted) / np.sqrt(fitted))
    stored = thbm.Estimate.from_dict(json.loads(estimate.to_json(draws=False)))
    assert stored.residuals == pickle.loads(pickle.dumps(estimate)).residuals == estimate.residuals


@pytest.mark.parametrize(
    ("table", "method"),
    [
        *((HEPATITIS, name) for name in ("im", "llm", "qsm", "pqsm", "chao", "tbm1", "tbm2")),
        *((KOSOVO, name) for name in ("mb", "mbh", "mode", "llm", "chao")),
        (KOSOVO, thbm.LogLinear(select="bic")),
        (KOSOVO, thbm.LogLinear(terms=[], mixture="gamma", equal_lists=True)),
        *((SPARSE, name) for name in ("im", "mode", thbm.LogLinear(terms=["12", "46"]))),
        (thbm.datasets.load("uk_slavery"), "llm"),
        (thbm.Table.from_counts([0, 0, 30, 20, 90, 80, 70]), thbm.LogLinear(terms=["12"])),
        (thbm.Table.from_counts([10**10, 3, 10**9, 7, 10**11, 5, 10**8]), "qsm"),
    ],
)
def test_they_have_the_deviance_that_the_fit_reports(table, method):
    estimate = fit(table, method)
    assert deviance_of(estimate) == pytest.approx(estimate.deviance, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("name", ["hepatitis_a", "wtc", "brussels_pwid"])
def test_those_of_mtb_have_nearly_its_deviance_which_counts_the_unseen_too(name):
    estimate = fit(thbm.datasets.load(name), "mtb")
    assert deviance_of(estimate) == pytest.approx(estimate.deviance, abs=0.1)


@pytest.mark.filterwarnings("ignore::Warning:statsmodels")
def test_a_log_linear_model_and_an_average_match_statsmodels():
    def by_glm(name):
        terms = [term for term in name.strip("[]").split(",") if len(term) > 1]
        return fit_glm(HEPATITIS.counts, design_matrix(terms))

    estimate = fit(HEPATITIS, thbm.LogLinear(terms=["13"]))
    assert list(estimate.residuals.values()) == pytest.approx(by_glm("13").resid_pearson, abs=1e-5)
    average = fit(HEPATITIS, thbm.LogLinear(select="aic", average=True))
    names = {"im": "", "llm": "12,13,23"}
    expected = sum(m.weight * by_glm(names.get(m.model, m.model)).mu for m in average.models)
    assert arrays(average)[1] == pytest.approx(expected, rel=1e-3)


def test_the_ensembles_are_the_posterior_mean_of_its_log_linear_half():
    """By importance sampling from the counts' own likelihood, under the oracle's prior."""
    table, rng = thbm.datasets.load("als_deployed"), np.random.default_rng(1)
    counts = np.array(table.counts)
    means = rng.gamma(counts, size=(400_000, 7))
    terms, sizes = design(3)
    matrix, weights = np.column_stack([np.ones(7), terms]), 0
    for spread in (0.25, 0.6, 1.5):
        mean, covariance = prior(3, sizes, spread)
        # So wide a prior on the intercept is as good as flat.
        covariance = matrix @ np.pad(covariance, (1, 0)) @ matrix.T + 1e4
        gaps = np.log(means) - matrix @ np.append(0, mean)
        squares = (gaps @ np.linalg.inv(covariance) * gaps).sum(axis=1)
        weights = weights + np.exp(-squares / 2) / np.sqrt(np.linalg.det(covariance))
    estimate = fit(table, "ensemble")
    assert arrays(estimate)[1] == pytest.approx(weights @ means / weights.sum(), abs=0.15)
    assert estimate.fitted == estimate.parts["shrinkage"].fitted == fit(table, "shrinkage").fitted
    assert pickle.loads(pickle.dumps(estimate)).parts["shrinkage"].fitted == estimate.fitted


@pytest.mark.parametrize("method", ["ensemble", "posterior", "mcem", "latent_class", "graphs"])
def test_a_model_that_holds_has_small_residuals_and_the_cells_in_order(method):
    on = np.array([[digit == "1" for digit in cell] for cell in thbm.cells(4)])
    chances = np.where(on, [0.2, 0.6, 0.3, 0.45], [0.8, 0.4, 0.7, 0.55]).prod(axis=1)
    estimate = fit(thbm.Table.from_counts(np.round(3000 * chances)), method)
    assert max(map(abs, estimate.residuals.values())) < 2


@pytest.mark.parametrize("method", ["latent_class", "graphs", "posterior"])
def test_a_flexible_model_follows_dependence_that_independence_misses(method):
    assert deviance_of(fit(HEPATITIS, method)) < 6 < 24 < deviance_of(fit(HEPATITIS, "chapman"))


def test_a_list_declared_independent_gets_the_same_share_of_every_other_cell():
    fitted = fit(HEPATITIS, thbm.Ensemble(independent=["Q"])).fitted
    odds = [fitted[f"{p}1{e}"] / fitted[f"{p}0{e}"] for p, e in ("11", "10", "01")]
    assert odds == pytest.approx([odds[0]] * 3, rel=1e-3)


def test_lists_that_are_merged_or_empty_keep_their_cells():
    regional = fit(thbm.Table.from_counts([0, 0, 600, 600, 1400, 1400, 1800]), "ensemble")
    assert arrays(regional)[1] == pytest.approx(regional.table.counts, rel=0.01)
    assert regional.residuals["110"] == 0
    padded = {f"{c[0]}0{c[1:]}": n for c, n in zip(HEPATITIS.cells, HEPATITIS.counts, strict=True)}
    for method in ("im", "ensemble", "mode"):
        fitted, alone = fit(thbm.Table.from_counts(padded), method).fitted, fit(HEPATITIS, method)
        assert [fitted[cell] for cell in padded] == pytest.approx(arrays(alone)[1], rel=1e-3)
        assert sum(fitted.values()) == pytest.approx(271)


def test_there_are_none_without_a_model_or_an_estimate():
    no_overlap = thbm.Table.from_counts([0, 0, 0, 0, 9, 8, 7])
    for estimate in (fit(HEPATITIS, "sc"), fit(no_overlap, "im"), fit(no_overlap, "ensemble")):
        assert (estimate.fitted, estimate.residuals) == (None, None)


def test_stored_counts_must_match_the_cells():
    stored = fit(HEPATITIS, "im").to_dict()
    del stored["fitted"]["111"]
    with pytest.raises(thbm.InputError, match="a count for each cell"):
        thbm.Estimate.from_dict(stored)


def test_the_command_and_the_report_print_them(run_command, tmp_path):
    flags = "hepatitis_a", "--method", "im", "--bootstrap", 0
    estimate = fit(HEPATITIS, "im")
    row = f"28 {estimate.fitted['111']:.1f} {estimate.residuals['111']:.2f}"
    assert f"111 {row}" in " ".join(run_command("fit", *flags, "--residuals")[1].split())
    assert run_command("fit", *flags, "--residuals", "--csv")[0] == 2
    by_region = run_command("fit", "peru", "--by", "region", *flags[1:], "--residuals")[1]
    assert by_region.count("Fitted counts of") > 1
    run_command("report", *flags, "-o", tmp_path / "r.html")
    assert f">{estimate.residuals['111']:.1f}<" in (tmp_path / "r.html").read_text("utf-8")


def independent(chances, people=4000):
    on = np.array([[digit == "1" for digit in cell] for cell in thbm.cells(len(chances))])
    return thbm.Table.from_counts(
        np.round(people * np.where(on, chances, np.subtract(1, chances)).prod(axis=1))
    )


def test_the_joint_model_follows_each_stratum():
    """The strata differ by an ordered and a crossed column, and one lacks a list."""
    tables = {
        (sex, year): independent([0.15 + 0.1 * at, 0.5 if sex == "m" else 0.25, 0.3])
        for at, year in enumerate([2003, 2001, 2002, 2004])
        for sex in "mf"
    }
    tables["f", 2004] = independent([0.45, 0.25, 0])
    strata = thbm.fit_strata(tables, thbm.Joint(draws=4096), checks=False, rng=1)
    for estimate in strata.values():
        assert max(map(abs, estimate.residuals.values())) < 1.5
        assert arrays(estimate)[1].sum() == pytest.approx(estimate.observed)
    assert strata["f", 2004].fitted["001"] == 0
    assert arrays(strata.total)[1] == pytest.approx(sum(arrays(e)[1] for e in strata.values()))
    assert pickle.loads(pickle.dumps(strata))["m", 2001].fitted == strata["m", 2001].fitted


def test_a_small_stratum_is_fitted_like_the_others_and_imputed_ones_not_at_all():
    large = independent([0.3, 0.5, 0, 0.4])
    tables = {
        "a": large,
        "b": large,
        "c": thbm.Table.from_counts({"1000": 3, "0100": 2, "0001": 2}),
    }
    method = thbm.Joint(draws=4096)
    small = thbm.fit_strata(tables, method, checks=False, rng=1)["c"].fitted
    assert small["1100"] > 0.3
    assert small["1110"] == 0
    imputed = thbm.fit_strata(tables | {None: large}, method, imputations=2, checks=False, rng=1)
    assert imputed["a"].fitted is imputed.total.fitted is None
