"""Rcapture's models of a closed population, against its figures and against plain regressions."""

import csv
import io
import json
import math
import re
from itertools import combinations

import numpy as np
import pytest
from scipy import optimize

import thbm
from tests.oracles.existence import status_by_linear_programme
from tests.oracles.glm import fit_glm
from tests.reference import RCAPTURE, REAL_TABLES
from thbm import InputError, LogLinear, Table

KOSOVO = REAL_TABLES["kosovo"]
on_real_tables = pytest.mark.parametrize("name", [name for name in RCAPTURE if name in REAL_TABLES])


def memberships(lists):
    return np.array([list(map(int, cell)) for cell in thbm.cells(lists)])


def matrix_of(lists, mixture, equal_lists, pairs=()):
    on = memberships(lists)
    c = on.sum(axis=1)
    column = {"poisson": [2.0**c], "gamma": [-np.log(3.5 + c)], "darroch": [c**2 / 2], None: []}
    unseen = {"poisson": 1, "gamma": -math.log(3.5)}.get(mixture, 0)
    return np.column_stack(
        [
            np.ones(len(on)),
            c if equal_lists else on,
            *(each - unseen for each in column[mixture]),
            *(on[:, a - 1] * on[:, b - 1] for a, b in pairs),
        ]
    )


@on_real_tables
def test_the_table_of_closedp(name):
    peer = RCAPTURE[name]
    comparison = thbm.compare(REAL_TABLES[name], "closedp", bootstrap=0)
    assert list(comparison) == list(peer["closedp.t"])
    for label, (population, error, deviance, freedom) in peer["closedp.t"].items():
        own, error = comparison[label], peer["exact_Mbh_error"] if label == "Mbh" else error
        found = own.population, own.parameters["asymptotic_error"], own.deviance
        assert found == pytest.approx((population, error, deviance), rel=1e-5), label
        assert (own.status, own.degrees_of_freedom) == ("ok", freedom)


@on_real_tables
@pytest.mark.parametrize(("label", "mixture"), [("Poisson2", "poisson"), ("Gamma3.5", "gamma")])
def test_profile_intervals(name, label, mixture):
    own = thbm.fit(REAL_TABLES[name], LogLinear(terms=[], mixture=mixture), interval="profile")
    assert own.interval == pytest.approx(RCAPTURE[name]["profile"][f"Mth {label}"][1:], rel=3e-4)


def test_one_command_prints_the_table(run_command):
    words = ["compare", "golf_tees", "--methods", "closedp", "--bootstrap", 0]
    lines = [" ".join(line.split()) for line in run_command(*words)[1].splitlines()]
    assert any(line.startswith("Mh Darroch 208.8 13.5 - - 238.0 252 ") for line in lines)
    rows = {
        row["method"]: row for row in csv.DictReader(io.StringIO(run_command(*words, "--csv")[1]))
    }
    assert float(rows["Mb"]["asymptotic_error"]) == pytest.approx(5.740578)


def test_two_lists_cannot_show_that_people_differ():
    comparison = thbm.compare(Table.from_counts([20, 37, 32]), "closedp", bootstrap=0)
    assert comparison["Mbh"].status == "not_identifiable"
    assert comparison["Mt"].population == pytest.approx(57 * 52 / 20)
    assert comparison["Mth Gamma3.5"].status == "not_identifiable"


def test_flags(run_command):
    flags = ["--method", "im", "--mixture", "gamma", "--equal-lists", "--bootstrap", 0, "--json"]
    printed = json.loads(run_command("fit", "golf_tees", *flags)[1])
    assert (printed["method"], printed["population"]) == ("mh_gamma", pytest.approx(345.53216))


@pytest.mark.parametrize("equal_lists", [False, True])
@pytest.mark.parametrize("mixture", ["poisson", "gamma", "darroch"])
@pytest.mark.parametrize(
    ("name", "pairs"),
    [
        ("kosovo", [(1, 2), (3, 4)]),
        ("kosovo", list(combinations(range(1, 5), 2))),
        ("edinburgh_taxis", []),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(rank|singular)")
def test_against_a_regression(name, pairs, mixture, equal_lists):
    table = REAL_TABLES[name]
    method = LogLinear(terms=pairs, mixture=mixture, equal_lists=equal_lists)
    own = thbm.fit(table, method, bootstrap=0)
    oracle = fit_glm(table.counts, matrix_of(len(table.lists), mixture, equal_lists, pairs))
    assert own.population - own.observed == pytest.approx(math.exp(oracle.params[0]), rel=1e-6)
    assert (own.deviance, own.degrees_of_freedom) == pytest.approx(
        (oracle.deviance, oracle.df_resid)
    )


@pytest.mark.parametrize("select", ["bic", "stepwise"])
def test_a_search_keeps_the_mixture(select):
    found = thbm.fit(KOSOVO, LogLinear(select=select, mixture="poisson"), bootstrap=0)
    terms = re.findall(r"\b[1-4]{2}\b", found.notes[0])
    fixed = thbm.fit(KOSOVO, LogLinear(terms=terms, mixture="poisson"), bootstrap=0)
    assert (found.population, found.aic) == pytest.approx((fixed.population, fixed.aic))
    assert "asymptotic_error" not in found.parameters


@pytest.mark.parametrize("lists", [3, 4])
@pytest.mark.parametrize("equal_lists", [False, True])
@pytest.mark.parametrize("mixture", [None, "poisson", "gamma", "darroch"])
def test_existence_on_sparse_tables(mixture, equal_lists, lists):
    rng, on = np.random.default_rng(lists), memberships(lists)
    kept = memberships(lists)[:, on.sum(axis=1) - 1]
    tables = rng.poisson(2, kept.shape) * kept
    tables = tables[(tables @ on).all(axis=1)]
    batch = thbm.fit_many(tables, LogLinear(terms=[], mixture=mixture, equal_lists=equal_lists))
    matrix = matrix_of(lists, mixture, equal_lists)
    assert batch.status.tolist() == [status_by_linear_programme(matrix, t > 0) for t in tables]
    assert len(set(batch.status)) > 1


@pytest.mark.parametrize(
    ("mixture", "status"), [("gamma", "not_identifiable"), ("darroch", "unbounded")]
)
def test_a_mixture_beside_every_pair_of_three_lists(mixture, status):
    table = Table.from_counts([5, 0, 7, 8, 30, 20, 10])
    assert thbm.fit(table, LogLinear(mixture=mixture), bootstrap=0).status == status


def test_chaos_bend_is_dropped_if_it_runs_to_minus_infinity():
    table = Table.from_counts([0, 6, 7, 8, 30, 20, 10])
    comparison = thbm.compare(table, "closedp", bootstrap=0)
    assert comparison["Mh Chao"].population == comparison["M0"].population


@pytest.mark.parametrize(
    ("method", "counts", "status", "population"),
    [
        ("mb", [20, 80, 50], "ok", 200),
        ("mb", [0, 100, 50], "ok", 200),
        ("mb", [20, 30, 50], "unbounded", math.inf),
        ("mb", [20, 30, 0], "boundary", 50),
        ("mbh", [1, 2, 3, 20, 4, 80, 50], "ok", 210),
        ("mbh", [1, 2, 3, 20, 400, 30, 51], "unbounded", math.inf),
        ("mbh", [1, 2, 3, 20, 4, 80, 0], "boundary", 110),
        ("mbh", [1, 2, 3, 0, 4, 0, 0], "not_identifiable", math.nan),
        ("mbh", [0, 2, 0, 0, 4, 3, 0], "boundary", 9),
    ],
)
def test_behaviour(method, counts, status, population):
    """Two lists that add a and then b new people give a^2 / (a - b)."""
    estimate = thbm.fit(Table.from_counts(counts), method, bootstrap=0)
    assert estimate.status == status == thbm.fit_many([counts], method).status[0]
    assert estimate.population == pytest.approx(population, nan_ok=True)
    assert bool(estimate.notes) == (status != "ok" or not counts[0])


@pytest.mark.parametrize(
    "options",
    [{"mixture": "normal"}, {"equal_lists": "yes"}, {"mixture": "chao", "select": "aic"}],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        LogLinear(**options)


def test_the_report_describes_the_mixture(tmp_path):
    method = LogLinear(terms=[], mixture="gamma", equal_lists=True)
    thbm.report(
        Table.from_counts([28, 21, 17, 18, 69, 55, 63]),
        tmp_path / "r.html",
        method,
        bootstrap=0,
        rng=1,
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    for words in ("share one main effect", "-log(3.5 + c)", "Journal of Statistical Software"):
        assert words in page


def test_a_stored_table_keeps_its_errors_and_options():
    opened = thbm.Comparison.from_dict(
        json.loads(thbm.compare(KOSOVO, "closedp", bootstrap=0).to_json())
    )
    assert "stderr" in str(opened)
    assert thbm.pool([opened["Mh Gamma3.5"]] * 2).method == "mh_gamma"


@pytest.mark.parametrize(("method", "first"), [("mb", []), ("mbh", [90])])
@pytest.mark.parametrize("removed", [[48, 13, 0], [48, 0, 3], [48, 13, 0, 0]])
def test_a_pass_that_caught_nothing_is_evidence(method, first, removed):
    catches = [*first, *removed]
    table = thbm.Table.from_counts([0] * (2 ** len(catches) - 1 - len(catches)) + catches)
    passes = np.arange(len(removed))

    def deviance(ratio):
        return -np.dot(removed, np.log(ratio**passes / (ratio**passes).sum()))

    ratio = optimize.minimize_scalar(deviance, bounds=(0.01, 0.99), method="bounded").x
    expected = sum(first) + sum(removed) / (1 - ratio ** len(removed))
    estimate = thbm.fit(table, method, rng=1)
    assert estimate.population == pytest.approx(expected, abs=1e-3)
    assert thbm.fit_many([table.counts], method).population[0] == estimate.population
    assert "not_operating" not in [note.kind for note in estimate.notes]
    if catches == [48, 13, 0]:
        assert round(estimate.population, 1) == 61.4
