"""Refits from the original table's mode, against the whole search with all the chains."""

import numpy as np
import pytest

import thbm
from tests.reference import ANY_TABLES
from thbm._methods.thbm import refits
from thbm._methods.thbm.point import Thbm

# Each has one maximum, but 1% to 2% of its bootstrap's tables have a higher one elsewhere.
HIDDEN_MAXIMUM = [
    (14, 7, 23, 30, 11, 27, 43),
    (59, 36, 52, 94, 38, 89, 189, 202, 53, 80, 126, 619, 179, 335, 428),
]
TWO_MAXIMA = (471, 289, 1108, 434, 1039, 396, 1592)
TABLES = [
    *map(thbm.Table.from_counts, [*HIDDEN_MAXIMUM, TWO_MAXIMA]),
    ANY_TABLES["wtc"],
    ANY_TABLES["als_deployed"],
    # One list has two people, so many of the bootstrap's tables are without it.
    thbm.Table.from_counts((0, 9, 0, 0, 0, 30, 25, 1, 28, 0, 0, 90, 80, 70, 1)),
]


def in_full(monkeypatch, table, method):
    for owner in (Thbm, thbm.MCEM):
        monkeypatch.setattr(owner, "_for_refits", lambda self, counts, job: self)
    return thbm.fit(table, method, rng=1)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("method", ["mode", "mcem"])
def test_the_standard_error_is_that_of_whole_refits(method, table, monkeypatch):
    warm = thbm.fit(table, method, rng=1)
    whole = in_full(monkeypatch, table, method)
    assert warm.population == whole.population
    assert warm.standard_error == pytest.approx(whole.standard_error, rel=0.03)
    assert (warm.failed_replicates, warm.unconverged_replicates) == (whole.failed_replicates, 0)


@pytest.mark.parametrize("counts", HIDDEN_MAXIMUM)
def test_those_tables_need_their_odd_refits_searched(counts, monkeypatch):
    table = thbm.Table.from_counts(counts)
    monkeypatch.setattr(refits, "_oddest_first", lambda modes: np.arange(0))
    unchecked = thbm.fit(table, "mode", rng=1)
    assert unchecked.standard_error < 0.97 * in_full(monkeypatch, table, "mode").standard_error


def test_a_method_is_left_as_it_was():
    method = thbm.MCEM()
    thbm.fit(ANY_TABLES["wtc"], method, bootstrap=10, rng=1)
    assert vars(method) == vars(thbm.MCEM())
