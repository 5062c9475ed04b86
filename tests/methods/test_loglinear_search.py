import functools
import itertools
import pickle
import re
import tracemalloc
from itertools import combinations

import numpy as np
import pytest
from scipy import optimize

import thbm
from tests.loglinear_peers import table_of
from tests.reference import ANY_TABLES, scaled
from thbm import LogLinear
from thbm._cli import main
from thbm._data.table import table_from_counts
from thbm._kernels import kernels
from thbm._methods.loglinear import existence
from thbm._methods.loglinear.designs import Design
from thbm._methods.sorting import reordered
from thbm._runtime.streams import Purpose, open_job

KOSOVO = ANY_TABLES["kosovo"]
PAIRS = ["12", "13", "14", "23", "24", "34"]
SEARCHES = [LogLinear(select="bic"), LogLinear(select="stepwise"), LogLinear(average=True)]


def point(table, method):
    return thbm.fit(table, method, bootstrap=0)


@pytest.mark.parametrize("terms", [["EXH:ABA", "HRW*OSCE"], [("ABA", "EXH"), (3, "HRW")]])
def test_terms_by_name_are_terms_by_number(terms):
    named = thbm.fit(KOSOVO, LogLinear(terms=terms), bootstrap=20, rng=1)
    numbered = thbm.fit(KOSOVO, LogLinear(terms=["12", "34"]), bootstrap=20, rng=1)
    assert (named.method, named.interval) == ("[12,34]", numbered.interval)


def test_a_term_brings_its_margins():
    estimate = point(KOSOVO, LogLinear(terms=["123"]))
    assert (estimate.method, estimate.degrees_of_freedom) == ("[123,4]", 15 - 9)


def test_three_pairs_of_four_lists_are_not_called_llm():
    comparison = thbm.compare(KOSOVO, ["llm", LogLinear(terms=["12", "13", "23"])], bootstrap=0)
    assert list(comparison) == ["llm", "[12,13,23,4]"]
    assert list(comparison["llm"].options["terms"]) == PAIRS


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terms": ["EXH:police"]}, "names the list 'police'"),
        ({"terms": ["15"]}, "names the list 5"),
        ({"terms": ["11"]}, "must join different lists"),
        ({"terms": ["1234"]}, "joins all the lists"),
        ({"terms": ["12"], "max_order": 3}, "not both"),
        ({"select": "stepwise", "average": True}, "select"),
        ({"select": "stepwise", "max_order": 3}, "pairs of lists alone"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(thbm.InputError, match=message):
        point(KOSOVO, LogLinear(**options))


def test_the_average_weights_every_model_that_has_an_estimate():
    table = ANY_TABLES["scotland_pwid"]
    subsets = [terms for size in range(7) for terms in combinations(PAIRS, size)]
    fits = [e for e in (point(table, LogLinear(terms=t)) for t in subsets) if e.status == "ok"]
    weights = np.exp(-np.array([e.aic for e in fits]) / 2)
    average = point(table, LogLinear(average=True))
    expected = np.average([e.population for e in fits], weights=weights)
    assert average.population == pytest.approx(expected, rel=1e-6)
    assert average.models[0].weight == pytest.approx(weights.max() / weights.sum(), rel=1e-6)


@pytest.mark.parametrize("method", SEARCHES, ids=lambda method: method.name)
@pytest.mark.parametrize("name", ["uk_slavery_5", "new_orleans_trafficking"])
def test_the_bootstrap_repeats_the_search(name, method):
    table = table_of(name)
    estimate = thbm.fit(table, method, bootstrap=10, rng=1)
    weights = np.append(table.counts, estimate.population - table.observed)
    resamples = np.empty((10, len(table.counts)))
    job = open_job(1, Purpose.RESAMPLE)
    kernels().resample(weights, round(estimate.population), resamples, job)
    alone = [point(table_from_counts(counts), method).population for counts in resamples]
    assert estimate.replicates.tolist() == alone


def test_a_greedy_search_says_so_and_beats_its_start():
    table = ANY_TABLES["new_orleans_trafficking"]
    estimate = point(table, LogLinear(select="aic"))
    assert any("greedy" in note for note in estimate.notes)
    assert estimate.aic < point(table, "im").aic


def test_near_ties_that_differ_get_a_note():
    estimate = point(ANY_TABLES["netherlands_trafficking"], LogLinear(select="aic"))
    assert any("the choice among them decides" in note for note in estimate.notes)
    assert estimate.models[1].model in str(estimate)


def test_too_large_a_search_says_so_with_the_remedy():
    with pytest.raises(thbm.InputError, match=r"minutes.*bootstrap=\d+ or fewer.*stepwise"):
        thbm.fit(ANY_TABLES["uk_slavery"], LogLinear(select="aic"), bootstrap=100_000)


def test_a_searchs_memory_does_not_grow_with_the_refits():
    def peak(refits):
        tracemalloc.start()
        thbm.fit(KOSOVO, LogLinear(select="aic"), bootstrap=refits, rng=1, threads=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(5000) < 2 * peak(500)


def test_a_search_survives_json_and_pickles():
    method = LogLinear(select="aic")
    estimate = point(KOSOVO, method)
    assert thbm.Estimate.from_dict(estimate.to_dict()).models == estimate.models
    assert b"thbm._" not in pickle.dumps((method, estimate))
    same_method, same_estimate = pickle.loads(pickle.dumps((method, estimate)))
    assert same_estimate.models[0].model == "[12,13,14,23,34]"
    assert point(KOSOVO, same_method).models == estimate.models


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("fit kosovo --method llm --average --max-order 3", "mean over 113 models"),
        ("fit kosovo --method llm --terms EXH:ABA,34", "[12,34]"),
        ("compare kosovo --loglinear", "aic_average"),
    ],
)
def test_the_command_line(command, expected, capsys):
    assert main([*command.split(), "--bootstrap", "20", "--seed", "1"]) == 0
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        (LogLinear(select="stepwise"), "Chan L, Silverman BW"),
        (LogLinear(average=True), "weighted by AIC"),
        (LogLinear(terms=["EXH:ABA:HRW"]), "and their margins: EXH, ABA and HRW"),
        ("chao", "Rivest L-P"),
    ],
)
def test_a_report_describes_the_model(method, expected, tmp_path):
    thbm.report(KOSOVO, tmp_path / "report.md", method=method, bootstrap=20, rng=1)
    assert expected in " ".join((tmp_path / "report.md").read_text("utf-8").split())


@pytest.fixture
def solver(monkeypatch):
    """Sets what stands in for the solver of linear programmes."""
    existence._existence.cache_clear()
    yield lambda stand_in: monkeypatch.setattr("scipy.optimize.linprog", stand_in)
    existence._existence.cache_clear()


def test_a_search_on_huge_counts_needs_no_linear_programme(solver):
    solver(None)
    table, method = thbm.datasets.load("uk_slavery"), thbm.LogLinear(select="aic")
    huge = thbm.fit(scaled(table, 100_000), method, bootstrap=0)
    assert huge.models[0].model == "llm"
    small = thbm.fit(table, "llm", bootstrap=0)
    expected = 100_000 * small.population, 100_000 * small.deviance
    assert (huge.population, huge.deviance) == pytest.approx(expected, rel=1e-9)
    unlike = thbm.Table.from_counts([0, *thbm.datasets.load("kosovo").counts[1:-1], 10**11])
    assert thbm.fit(unlike, method, bootstrap=0).status == "ok"


# List 4 meets no other. Lists 1 and 2 do not meet either, but that does no harm.
ISOLATED = {"1010": 5, "0110": 4, "1000": 9, "0100": 8, "0010": 7, "0001": 6}


@pytest.mark.parametrize("algorithm", ["highs-ds", "highs-ipm"])
def test_the_cells_at_fault_do_not_depend_on_the_solver(algorithm, solver):
    solver(functools.partial(optimize.linprog, method=algorithm))
    table = thbm.Table.from_counts(ISOLATED)
    estimate = thbm.fit(table, thbm.LogLinear(terms=["12", "13", "23"]), bootstrap=0)
    assert estimate.status == "unbounded"
    assert re.findall(r"[01]{4}", estimate.notes[0]) == ["1011", "0111", "1001", "0101", "0011"]


def gives_up(*_):
    raise RuntimeError("Maximum number of iterations reached.")


def stops_short(effects, _):
    return np.zeros(effects.shape[1]), 0.0


@pytest.mark.parametrize("least_squares", [gives_up, stops_short])
def test_a_programme_settles_what_least_squares_does_not(least_squares, solver, monkeypatch):
    monkeypatch.setattr("scipy.optimize.nnls", least_squares)
    table = thbm.Table.from_counts(ISOLATED)
    method = thbm.LogLinear(terms=["12", "13", "23"])
    assert thbm.fit(table, method, bootstrap=0).status == "unbounded"


def test_refits_without_an_estimate_need_no_linear_programme(solver):
    table = thbm.datasets.load("new_orleans_trafficking")
    solver(None)
    assert thbm.fit(table, "llm", bootstrap=200, rng=1).failed_replicates > 20


def test_a_solver_that_fails_proves_nothing(solver, monkeypatch):
    monkeypatch.setattr("scipy.optimize.nnls", gives_up)
    solver(lambda *_: optimize.OptimizeResult(success=False, status=4))
    table = thbm.Table.from_counts(ISOLATED)
    assert (
        existence.existence(
            Design(4, ((0, 1), (0, 2), (1, 2))), np.ones(3, bool), np.array(table.counts, float)
        ).status
        == "not_converged"
    )


def in_every_order(table, method):
    orders = map(table.reorder, itertools.permutations(table.lists))
    return [thbm.fit(order, method, bootstrap=0) for order in orders]


def test_a_tie_is_broken_alike_in_every_order_and_noted():
    table = thbm.Table.from_counts([0, 0, 12, 10, 10, 1, 24])
    for estimate in in_every_order(table, thbm.LogLinear(select="aic")):
        assert round(estimate.population) == round(estimate.models[0].population) == 59
        assert re.search(r"the same AIC: \S+ gives 77", " ".join(estimate.notes))


@pytest.mark.parametrize("select", ["aic", "bic", "stepwise"])
@pytest.mark.parametrize("lists", [3, 4])
def test_no_search_depends_on_the_order_of_the_lists(select, lists):
    """Few values make many ties."""
    counts = np.random.default_rng(1).choice([0, 0, 1, 10], (300, 2**lists - 1))
    counts = counts[counts.any(axis=1)]
    method = thbm.LogLinear(select=select)
    expected = thbm.fit_many(counts, method).population
    for order in list(itertools.permutations(range(lists)))[1::4]:
        found = thbm.fit_many([reordered(row, order) for row in counts], method).population
        assert found == pytest.approx(expected, rel=1e-6, nan_ok=True)
