from itertools import combinations

import numpy as np
import pytest

import thbm
from benchmarks.workloads import bare_fit
from tests.loglinear_peers import table_of
from tests.oracles.batched_glm import fit_batch, start_for
from thbm._methods.intervals import _refits
from thbm._methods.protocol import stack_of
from thbm._methods.registry import METHODS
from thbm._runtime.threads import Workers

SEARCH, SEARCH_REFITS = "search bootstrap, uk_slavery_5", 200


def columns(table):
    """The intercept with the lists' own terms, and the pairs."""
    on = np.array([list(map(float, cell)) for cell in table.cells])
    pairs = [first * second for first, second in combinations(on.T, 2)]
    return np.column_stack([np.ones(len(on)), on]), pairs


def resamples(table, population, count):
    chances = np.append(table.counts, population - table.observed) / population
    return np.random.default_rng(1).multinomial(round(population), chances, count)[:, :-1]


@pytest.mark.parametrize("name", ["wtc", "als_deployed"])
def test_qsm_bootstrap(name, measure, ratio):
    """The work that NumPy does below: resampling, refitting and taking the spread."""
    table, case = thbm.datasets.load(name), f"qsm bootstrap, {name}"
    counts, population = stack_of(table)[0], bare_fit(table, "qsm", bootstrap=0).population

    def refit():
        return _refits(METHODS["qsm"], counts, population, 1000, 1, Workers(1)).population.std()

    measure(case, refit, rounds=40)
    ratio(f"{case}: speed-up over batched NumPy", f"{case}, NumPy", case, "at least 6")


@pytest.mark.parametrize("name", ["wtc", "als_deployed"])
def test_whole_qsm_fit(name, measure, ratio):
    """With the table's own fit, its notes and the checks of its interval too."""
    table, case = thbm.datasets.load(name), f"whole qsm fit, {name}"
    measure(case, lambda: bare_fit(table, "qsm", rng=1, threads=1), rounds=40)
    ratio(f"{case}: speed-up over NumPy's refits", f"qsm bootstrap, {name}, NumPy", case)


@pytest.mark.parametrize("name", ["wtc", "als_deployed"])
def test_qsm_bootstrap_in_numpy(name, measure):
    table, case = thbm.datasets.load(name), f"qsm bootstrap, {name}"
    main, pairs = columns(table)
    matrix = np.column_stack([main, sum(pairs)])
    population = bare_fit(table, "qsm", bootstrap=0).population
    start, tables = start_for(table.counts, matrix), resamples(table, population, 1000)
    ours = thbm.fit_many(tables, "qsm")
    theirs = tables.sum(axis=1) + fit_batch(tables, matrix, start)[0]
    assert theirs[ours.status == "ok"] == pytest.approx(ours.population[ours.status == "ok"])

    def in_numpy():
        return fit_batch(resamples(table, population, 1000), matrix, start)[0].std()

    measure(f"{case}, NumPy", in_numpy, rounds=40)


def test_search_bootstrap(measure, ratio):
    table, method = table_of("uk_slavery_5"), thbm.LogLinear(select="aic")
    measure(
        SEARCH, lambda: bare_fit(table, method, bootstrap=SEARCH_REFITS, rng=1, threads=1), rounds=3
    )
    ratio(f"{SEARCH}: speed-up over batched NumPy", f"{SEARCH}, NumPy", SEARCH, "at least 5")


def test_search_bootstrap_in_numpy(measure):
    table, method = table_of("uk_slavery_5"), thbm.LogLinear(select="aic")
    main, pairs = columns(table)
    subsets = [chosen for size in range(11) for chosen in combinations(pairs, size)]
    matrices = [np.column_stack([main, *chosen]) for chosen in subsets]
    population = bare_fit(table, method, bootstrap=0).population

    def in_numpy():
        tables = resamples(table, population, SEARCH_REFITS)
        best, unseen = np.full(len(tables), np.inf), np.zeros(len(tables))
        for matrix in matrices:
            found, deviance = fit_batch(tables, matrix, start_for(table.counts, matrix))
            score = deviance + 2 * matrix.shape[1]
            unseen, best = np.where(score < best, found, unseen), np.minimum(score, best)
        return tables.sum(axis=1) + unseen

    theirs = measure(f"{SEARCH}, NumPy", in_numpy, rounds=2, warm_up=0)
    ours = thbm.fit_many(resamples(table, population, SEARCH_REFITS), method).population
    assert np.median(ours / theirs) == pytest.approx(1)
