"""Chapman's estimate, against Rcapture's closedp.bc and its own equation."""

import math

import numpy as np
import pytest

import thbm
from tests.random_tables import random_tables
from tests.reference import RCAPTURE, REAL_TABLES
from thbm import Table

TWO_LISTS = Table.from_counts(RCAPTURE["two_lists"]["counts"])


@pytest.mark.parametrize("name", RCAPTURE)
def test_against_rcapture(name):
    estimate = thbm.fit(REAL_TABLES.get(name, TWO_LISTS), "chapman", bootstrap=0)
    found = estimate.population, estimate.standard_error
    assert found == pytest.approx(RCAPTURE[name]["bc_Mt"], rel=1e-5)


def test_a_bootstrap_keeps_the_published_standard_error():
    estimate = thbm.fit(TWO_LISTS, "chapman", rng=1)
    assert estimate.standard_error == estimate.replicates.std(ddof=1)
    assert "Asymptotic standard error 19.4" in " ".join(str(estimate).split())


@pytest.mark.parametrize("kind", ["sparse", "lopsided", "huge"])
@pytest.mark.parametrize("lists", [3, 5])
def test_it_solves_its_equation(lists, kind):
    on = np.array([list(map(int, cell)) for cell in thbm.cells(lists)])
    tables = random_tables(kind, 30, 1, lists)
    tables = tables[(tables @ on).all(axis=1)]
    batch = thbm.fit_many(tables, "chapman")
    size = batch.population + lists / 2
    missed = np.log1p(-(tables @ on + (lists + 2) / (2 * lists)) / size[:, None]).sum(axis=1)
    assert set(batch.status) == {"ok"}
    assert -size * np.expm1(missed) == pytest.approx(tables.sum(axis=1) + lists / 2, rel=1e-7)


def test_lists_without_overlap_get_a_number_and_a_warning():
    estimate = thbm.fit(Table.from_counts([0, 9, 19]), "chapman", bootstrap=0)
    assert (estimate.status, estimate.population) == ("ok", 10 * 20 - 1)
    assert "may be far too low" in estimate.notes[0]


def test_one_list_inside_the_other():
    estimate = thbm.fit(Table.from_counts([10, 9, 0]), "chapman")
    assert (estimate.status, estimate.population, estimate.interval) == ("boundary", 19, None)


def test_an_empty_list_is_left_out():
    table = Table.from_counts({"101": 20, "100": 37, "001": 32})
    assert thbm.fit(table, "chapman").population == pytest.approx(58 * 53 / 21 - 1)


def test_it_is_a_default_row_for_two_lists_alone(tmp_path):
    assert list(thbm.compare(TWO_LISTS, bootstrap=0, rng=1))[-1] == "chapman"
    thbm.report(TWO_LISTS, tmp_path / "report.html", "im", bootstrap=0, rng=1)
    assert "Chapman DG (1951)" in (tmp_path / "report.html").read_text("utf-8")


def test_it_is_cautioned_where_the_lists_are_not_independent():
    estimate = thbm.fit(REAL_TABLES["kosovo"], "chapman", bootstrap=0, checks=True)
    assert "independent lists fits this table badly" in estimate.cautions[0]


@pytest.mark.parametrize("bootstrap", [0, 50])
def test_strata_add_up(bootstrap):
    tables = {"a": TWO_LISTS, "b": Table.from_counts([30, 20, 40])}
    strata = thbm.fit_strata(tables, "chapman", bootstrap=bootstrap, rng=1)
    assert strata.total.population == math.fsum(each.population for each in strata.values())
    assert (strata.total.interval is None) == (bootstrap == 0)
