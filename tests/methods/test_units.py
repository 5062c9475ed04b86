"""Covariates in the default method: against a twin, and by simulation."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import thbm
from tests.oracles.joint import UnitsTwin
from tests.people import INVENTORY, observe, with_noise, words
from thbm._methods.joint.layout import lay_out
from thbm._methods.joint.runs import Runs
from thbm._methods.merging import weight_of_counts
from thbm._runtime.threads import Workers

BRIEF = thbm.Ensemble(draws=4096)


def fit(table, method=BRIEF):
    return thbm.fit(table, method, rng=1, checks=False)


@pytest.mark.parametrize(
    ("lists", "shape", "people"),
    [(3, (1, 1), 60), (3, (2, 2), 20), (4, (1, 2), 20), (3, (1, 3), 900)],
)
def test_it_agrees_with_its_twin(lists, shape, people):
    """There is a word and a number. From three strata on, the last lacks the first list."""
    rng, cells = np.random.default_rng(lists), thbm.cells(lists)
    on = np.array([list(cell) for cell in cells], int)
    first, second, kind, dose = np.array(list(product(*map(range, (*shape, 2, 4))))).T
    strata = first * shape[1] + second
    logits = rng.normal(-0.5, 0.3, (len(kind), lists)) + (0.5 * kind - 0.3 * dose)[:, None]
    odds = np.exp(logits @ on.T)
    counts = rng.multinomial(people, odds / odds.sum(axis=1, keepdims=True))
    absent = np.outer(strata == max(strata.max(), 2), np.arange(lists) == 0)
    columns = [first, second] if shape[0] > 1 else []
    twin = UnitsTwin(counts, strata, [(kind, False), (dose, True)], columns, absent)
    twin.counts = counts = np.einsum("sh,shg->sg", counts, twin.seen_as)
    twin.weights = np.array([[weight_of_counts(counts[strata == s].sum(axis=0))] for s in strata])
    assert (twin.weights < 1).any() == (people > 100)
    units = {"a": words(first), "b": words(second), "kind": words(kind), "dose": dose}
    frame = {name: np.repeat(values, len(cells)) for name, values in units.items()}
    frame |= {"pattern": np.tile(cells, len(kind)), "n": counts.ravel().astype(int)}
    tables = thbm.read(frame, by=["a", "b"], covariates=["dose", "kind"], lists="all")
    runs = Runs(lay_out(tables), thbm.Joint(draws=4096), seed=1, has_thbm=False)
    runs.run(Workers(1))
    scales = twin.scales()
    assert runs.joint[0, 0].scales.ravel()[: len(scales)] == pytest.approx(scales, rel=2e-3)
    theirs = twin.sizes_drawn(512, rng, chains=32) - counts.sum(axis=1)
    ours, count = rng.poisson(runs.means[:-1, ::4]), strata.max() + 1
    pairs = [
        (ours[:count].sum(axis=0), theirs.sum(axis=1)),
        (ours[count - 1], theirs[:, strata == count - 1].sum(axis=1)),
        (ours[count] / ours[count + 1], theirs @ (kind == 0) / (theirs @ (kind == 1))),
        (ours[-1] / ours[-3], theirs @ (dose == 3) / (theirs @ (dose == 1))),
    ]
    assert min(stats.ks_2samp(*pair, method="asymp").pvalue for pair in pairs) > 1e-3


@pytest.mark.parametrize(("count", "studies"), [(1, 8), (4, 4)])
def test_covariates_of_pure_noise_move_the_estimate_by_under_3_percent(count, studies):
    """benchmarks/covariate_study.py has more studies, and up to eight covariates."""
    rng, changes = np.random.default_rng(count), []
    for _ in range(studies):
        frame, names = with_noise(1000, count, rng)
        adjusted = fit(thbm.read(frame, covariates=names)).population
        changes.append(adjusted / fit(thbm.read(frame)).population - 1)
    assert abs(np.mean(changes)) < 0.03


def test_it_finds_the_population_and_completeness_of_lists_that_a_covariate_ties_together():
    rng, chances = np.random.default_rng(1), np.array([[0.8, 0.7], [0.2, 0.25]])
    group = np.arange(20_000) % 2
    frame = observe(np.log(chances / (1 - chances))[group], rng, group=words(group))
    method = thbm.Ensemble(independent=[1], draws=4096)
    estimate = fit(thbm.read(frame, covariates="group"), method)
    assert fit(thbm.read(frame), method).interval[1] < 17_000
    assert estimate.interval[0] < 20_000 < estimate.interval[1] < 21_500
    rows = [row for row in estimate.completeness_by_covariate if row.list]
    assert [row.completeness for row in rows] == pytest.approx(chances.ravel(), abs=0.02)


@pytest.mark.parametrize("method", [BRIEF, thbm.Ensemble(draws=4096, prior_population=(700, 750))])
def test_the_levels_add_up_to_the_total(method):
    estimate = fit(thbm.read(INVENTORY, covariates=["age", "diagnosis"]), method)
    for name in ("age", "diagnosis"):
        rows = [row for row in estimate.completeness_by_covariate if row[::2][:2] == (name, None)]
        assert sum(row.observed for row in rows) == 550
        sizes = [row.observed / row.completeness for row in rows]
        assert sum(sizes) == pytest.approx(estimate.population, rel=1e-3)


def test_the_order_of_rows_lists_and_covariates_does_not_matter():
    frame, names = with_noise(500, 2, np.random.default_rng(1))
    table = thbm.read(frame, covariates=names)
    backwards = {name: values[::-1] for name, values in frame.items()}
    other = thbm.read(backwards, covariates=names[::-1]).reorder(table.lists[::-1])
    assert fit(other).interval == fit(table).interval


def test_lists_that_do_not_meet_are_merged_and_keep_their_own_completeness():
    rng = np.random.default_rng(1)
    north = rng.random(3000) < 0.5
    logits = np.column_stack([np.where(north, 0, -99), np.where(north, -99, 0), np.zeros(3000)])
    estimate = fit(thbm.read(observe(logits, rng, x=rng.normal(size=3000)), covariates="x"))
    assert "merged" in [caution.kind for caution in estimate.cautions]
    assert len(estimate.completeness_by_covariate) == 10 * 4


def test_shrinkage_keeps_its_own_priors():
    table = thbm.read(INVENTORY, covariates="diagnosis")
    usual, narrow = (
        fit(table, thbm.Shrinkage(draws=4096, **options))
        for options in ({}, {"spreads": [0.05], "pair_prior": (0, 0.01), "triple_prior": (0, 0.01)})
    )
    assert (narrow.method, narrow.parameters["thbm_weight"]) == ("shrinkage", 0)
    assert narrow.parameters["spread"] == pytest.approx(0.05)
    assert narrow.interval[1] < 0.95 * usual.interval[1]


def test_a_design_past_the_limit_is_refused_before_any_fitting(monkeypatch):
    rng = np.random.default_rng(1)
    numbers = {f"x{at}": rng.integers(10, size=5000) for at in range(5)}
    frame = observe(np.full((5000, 12), -1.0), rng, **numbers)
    table = thbm.read(frame, lists=list(frame)[:12], covariates=list(numbers))
    monkeypatch.delattr(Runs, "run")
    with pytest.raises(thbm.InputError, match=r"minutes, as the covariates split.*huggins"):
        thbm.fit(table)
