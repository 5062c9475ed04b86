"""Counts known only as a range are imputed from the log-linear posterior, and pooled."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import thbm
from tests.oracles.ranges import posterior_of_ranges
from thbm import InputError, Table
from thbm._analysis.ranges import poisson, sampling
from thbm._analysis.settings import Settings
from thbm._analysis.strata.completion import checked_strata, complete_strata
from thbm._methods.registry import METHODS

SMALL = Table.from_counts([(1, 10), 90, 54, (1, 10), 234, 171, 153])
NO_SURE_OVERLAP = [(0, 10)] * 4 + [300, 200, 250]


def completions(tables, count, seed=1):
    """By completion, stratum and cell."""
    tables = {"only": tables} if isinstance(tables, Table) else tables
    return complete_strata(
        checked_strata(tables), Settings.checked(rng=seed, imputations=count)
    )._counts()


def hidden(table, most):
    return Table.from_counts([(1, most) if 0 < n <= most else n for n in table.counts], table.lists)


def kinds(estimate):
    return [note.kind for note in estimate.notes]


@pytest.mark.parametrize(("low", "high"), [(0, 4), (1, 10), (0, 684), (2000, 2100)])
@pytest.mark.parametrize("mean", [1e-9, 0.3, 7, 690, 2050, 1e5])
def test_a_poisson_count_within_its_range(low, high, mean):
    counts = np.arange(low, high + 1)
    logs = stats.poisson.logpmf(counts, mean)
    chances = np.exp(logs - logsumexp(logs))
    expected = chances @ counts
    given = [np.array([value], float) for value in (low, high, mean)]
    log_chance, found, weight = np.ravel(poisson.moments_within(*given))
    # Where the chance underflows, a geometric series stands in for it.
    error = 1e-6 if log_chance > -640 else 1e-2
    assert log_chance == pytest.approx(logsumexp(logs), abs=error)
    assert found == pytest.approx(expected, rel=error, abs=1e-9)
    assert weight == pytest.approx(mean - chances @ (counts - expected) ** 2, rel=error, abs=1e-6)
    for share in (0.03, 0.5, 0.97):
        drawn = poisson.quantile_within(*given, np.array([share]))
        assert drawn == counts[chances.cumsum().searchsorted(share)]


@pytest.fixture(scope="module")
def exact_posterior():
    return posterior_of_ranges(thbm.cells(3), NO_SURE_OVERLAP, chains=300, steps=600)


@pytest.mark.parametrize("by_chains", [False, True])
def test_completions_are_draws_from_the_posterior(exact_posterior, by_chains, monkeypatch):
    """Laplace's approximation alone is far off here, where every overlap may be 0."""
    if by_chains:
        monkeypatch.setattr(sampling, "_MOST_TO_RESAMPLE", 0)
    monkeypatch.setattr("thbm._analysis.ranges.imputation._has_overlap", lambda table: True)
    drawn = completions(Table.from_counts(NO_SURE_OVERLAP), 800)[:, 0].astype(int)
    for at, (counts, chances) in enumerate(exact_posterior.values()):
        shares = np.bincount(drawn[:, at], minlength=len(counts)) / len(drawn)
        assert abs(shares.cumsum() - chances.cumsum()).max() < 0.06


def test_scotland():
    """The figures are those of a prototype, to about three digits."""
    table = thbm.datasets.load("scotland_pwid")
    assert table.ranges == {"0001": (0, 684)}
    assert "4,986 to 5,670" in str(table)
    limits = np.quantile(completions(table, 600)[:, 0, -1], [0.025, 0.5, 0.975])
    assert limits == pytest.approx([200, 430, 680], abs=40)
    estimate = thbm.fit(table, rng=1)
    assert estimate.population == pytest.approx(31_800, rel=0.06)
    assert estimate.interval == pytest.approx((17_000, 73_700), rel=0.1)


def test_casale_with_counts_under_twenty_hidden():
    """The figures are those of a prototype, to about three digits."""
    estimate = thbm.fit(hidden(thbm.datasets.load("diabetes_casale"), 19), rng=1)
    assert estimate.population == pytest.approx(2860, rel=0.04)
    assert estimate.interval == pytest.approx((2360, 4320), rel=0.1)
    assert "6 counts are known only as a range, and were imputed 20 times" in estimate.notes[0]


@pytest.mark.parametrize("name", METHODS)
def test_every_method_takes_ranges(name):
    narrow = Table.from_counts([(27, 29), 21, 17, 18, 69, 55, 63])
    narrow = narrow.select(["L1", "L2"]) if name == "chapman" else narrow
    whole = Table.from_counts([28, 21, 17, 18, 69, 55, 63]).select(narrow.lists)
    options = {"bootstrap": 0, "rng": 1, "checks": False}
    found, exact = (thbm.fit(each, name, imputations=2, **options) for each in (narrow, whole))
    assert "imputed_ranges" in kinds(found)
    assert found.population == pytest.approx(exact.population, rel=0.12, nan_ok=True)


def test_a_result_keeps_the_ranges_and_is_stored_whole():
    estimate = thbm.fit(SMALL, rng=1)
    assert estimate.table == SMALL
    assert str(estimate.table) == str(SMALL)
    assert 704 <= estimate.observed_range[0] < estimate.observed < estimate.observed_range[1] <= 722
    assert (estimate.seed, estimate.options) == (1, thbm.Ensemble().options)
    assert len(estimate.draws["population"]) >= estimate.options["draws"]
    opened = thbm.Estimate.from_dict(json.loads(json.dumps(estimate.to_dict())))
    assert (opened.table, str(opened)) == (SMALL, str(estimate))
    # Its mean counts are never taken for data.
    assert str(thbm.fit(opened.table, rng=1)) == str(estimate)
    with pytest.raises(InputError, match="needs exact counts"):
        thbm.profile(opened.table)


def test_neither_threads_nor_the_order_of_the_lists_matter():
    first = thbm.fit(SMALL, rng=3, threads=1, checks=False)
    second = thbm.fit(SMALL.reorder(["L3", "L1", "L2"]), rng=3, threads=2, checks=False)
    assert (first.population, first.interval) == (second.population, second.interval)


def test_a_seed_gives_the_same_completions_everywhere(cpu_path):
    assert completions(SMALL, 5)[:, 0, [0, 3]].ravel().tolist() == [2, 1, 5, 2, 5, 9, 2, 2, 10, 7]


def test_a_row_of_a_comparison_is_that_methods_fit():
    options = {"bootstrap": 50, "rng": 2, "imputations": 4}
    comparison = thbm.compare(SMALL, ["im", "shrinkage"], **options)
    assert comparison["im"].interval == thbm.fit(SMALL, "im", **options).interval
    assert comparison["shrinkage"].interval == thbm.fit(SMALL, "shrinkage", **options).interval
    assert thbm.Comparison.from_dict(comparison.to_dict()).table == SMALL


def test_a_wide_range_widens_the_interval():
    wide, exact = (
        thbm.fit(Table.from_counts([both, 400, 300]), "chapman", rng=1) for both in ((5, 60), 20)
    )
    assert wide.interval[1] / wide.interval[0] > 2 * exact.interval[1] / exact.interval[0]


def test_the_cautions_are_those_of_the_mean_table():
    avoiding = Table.from_counts([(1, 4), 5, 200, 200, 300, 300, 300])
    found = {each.kind: each for each in thbm.fit(avoiding, "mode", bootstrap=0, rng=1).cautions}
    assert "imputations" not in found["avoidance"]


def test_completions_without_overlap_are_dropped():
    estimate = thbm.fit(Table.from_counts([(0, 4), 100, 200]), "chapman", rng=1)
    assert estimate.status == "ok"
    assert estimate.observed_range[0] > 300
    assert "dropped_imputations" in kinds(estimate)


def test_if_most_have_no_overlap_there_is_no_estimate():
    estimate = thbm.fit(Table.from_counts([(0, 1), 0, 0, 0, 100, 200, 150]), rng=1)
    assert estimate.status == "unbounded"
    assert "no_overlap" in kinds(estimate)


@pytest.mark.parametrize(
    "counts",
    [
        [10**10, 10**10, (1, 10), 10**11, 10**11, 10**11, (0, 10**11)],
        [(1, 1000)] * 7,
        [5, 6, 7, 8, (500, 10**9), 30, 40],
        [0, (1, 5), 0],
        [(1, 4)] * 200 + [30] * 55,
    ],
    ids=["huge", "all wide", "at least", "one list", "eight lists"],
)
def test_odd_tables_are_completed_within_their_ranges(counts):
    drawn = completions(Table.from_counts(counts), 10)[:, 0]
    low, high = np.array([n if isinstance(n, tuple) else (n, n) for n in counts]).T
    assert ((low <= drawn) & (drawn <= high)).all()
    assert len(np.unique(drawn, axis=0)) > 2


def test_an_empty_list_changes_no_completion():
    with_empty = Table.from_counts({"110": (1, 10), "100": 50, "010": 60})
    two = Table.from_counts([(1, 10), 50, 60])
    assert (completions(with_empty, 20)[:, 0, 1] == completions(two, 20)[:, 0, 0]).all()


def test_what_if_takes_ranges_unless_it_needs_exact_counts():
    options = {"rng": 1, "imputations": 3}
    result = thbm.what_if(SMALL, without=["L3"], population=[2000], **options)
    without = thbm.fit(SMALL.select(["L1", "L2"]), **options)
    assert result.rows[-1]["population"] == without.population
    assert "2,000" in str(result)
    with pytest.raises(InputError, match="below the 704 to 722 people observed"):
        thbm.what_if(SMALL, population=[710])
    for data in (without.table, {"only": without.table}):
        for change in ({"missed": 0.01}, {"odds_ratio": 2}):
            with pytest.raises(InputError, match="needs exact counts"):
                thbm.what_if(data, **change)


def test_an_estimate_below_what_the_ranges_allow_has_a_caution():
    mostly_hidden = thbm.fit(Table.from_counts([28, 14, *[(0, 10)] * 5]), rng=1)
    assert mostly_hidden.population < 92
    assert "below_ranges" in [caution.kind for caution in mostly_hidden.cautions]
    assert "below_ranges" not in [caution.kind for caution in thbm.fit(SMALL, rng=1).cautions]


def test_ranges_from_zero_do_not_make_the_lists_look_complete():
    """Under a vague prior on the lists, a third of these intervals were below the truth."""
    covered = 0
    for seed, counts in enumerate(thbm.simulate("P1", population=100, tables=30, rng=2)):
        table = Table.from_counts([(0, 10) if n <= 10 else n for n in counts.tolist()])
        low, high = thbm.fit(table, rng=seed, checks=False).interval
        covered += low <= 100 <= high
    assert covered >= 25
