"""People whose stratum is unknown."""

import numpy as np
import pytest
from scipy import stats

import thbm
from benchmarks.strata_study import score, unknown_age_totals, with_unknown_ages
from thbm._analysis.strata.imputation import impute_strata
from thbm._data.tables import Tables

table = thbm.Table.from_counts
COMPLETE, SEEN = with_unknown_ages(0)


def test_the_imputed_total_is_near_that_of_the_complete_data():
    totals = unknown_age_totals("posterior", runs=2, imputations=5)
    for complete, filled, short in zip(*totals.values(), strict=True):
        assert filled.table == complete.table
        assert filled.population == pytest.approx(complete.population, rel=0.03)
        assert short.observed < 0.9 * complete.observed
    assert score(totals["imputed"]).covered == score(totals["complete"]).covered == 2


def test_a_cell_is_split_as_a_dirichlet_multinomial():
    known = {"a": {"11": 3, "10": 7}, "b": {"11": 1, "10": 29}, "c": {"10": 60}}
    tables = {key: table(counts) for key, counts in (known | {None: {"11": 6}}).items()}
    completions = impute_strata(Tables(tables), 4000, seed=1)
    gains = np.array(
        [[t[key].counts[0] - tables[key].counts[0] for key in known] for t in completions]
    )
    assert set(gains.sum(axis=1)) == {6}
    shapes = np.array([3.1, 1.3, 0.6])
    for own, shape in zip(gains.T, shapes, strict=True):
        expected = 4000 * stats.betabinom(6, shape, shapes.sum() - shape).pmf(range(7))
        assert stats.chisquare(np.bincount(own, minlength=7), expected).pvalue > 0.001


def test_tiny_shares_lose_nobody():
    tables = {str(n): table({"11": 1}) for n in range(300)} | {None: table({"01": 10**9})}
    for completion in impute_strata(Tables(tables), 5, seed=1):
        assert sum(each.counts[2] for each in completion.values()) == 10**9


def test_what_is_known_of_a_stratum_is_kept():
    strata = thbm.fit_strata(SEEN, "im", bootstrap=20, rng=1)
    assert (list(strata), strata.imputations) == (list(COMPLETE), 20)
    assert sum(each.observed for each in strata.values()) == strata.total.observed
    for sex, subtotal in strata.subtotal(0).items():
        people = sum(each.observed for key, each in COMPLETE.items() if key[0] == sex)
        assert (subtotal.observed, subtotal.observed_range) == (people, None)
    low, high = strata["f", "old"].observed_range
    assert SEEN["f", "old"].observed < low < strata["f", "old"].observed < high


def test_doubt_about_strata_widens_their_intervals():
    few = table([2, 2, 2, 2, 2, 2, 2])
    tables = {"a": few, "b": few, None: table([400] * 7)}
    strata = thbm.fit_strata(tables, "im", bootstrap=50, rng=1)
    assert np.diff(strata["a"].interval) > 3 * np.diff(strata.total.interval)


def test_it_depends_on_neither_threads_nor_the_order_of_the_strata(cpu_path):
    options = {"imputations": 3, "bootstrap": 20, "rng": 1}
    one = thbm.fit_strata(SEEN, "qsm", threads=1, **options)
    other = thbm.fit_strata(dict(reversed(SEEN.items())), "qsm", threads=3, **options)
    assert [one[key].interval for key in one] == [other[key].interval for key in one]
    assert one.total.interval == pytest.approx(other.total.interval)


def test_an_estimate_below_the_mean_observed_count_is_explained():
    tables = {"a": table([1] * 7), "b": table([9] * 7), None: table({"111": 3000})}
    strata = thbm.fit_strata(tables, "im", bootstrap=0, imputations=100, rng=1)
    assert strata["a"].observed_range[0] < strata["a"].population < strata["a"].observed
    assert "is an average over the imputations" in strata["a"].notes[1]
    assert thbm.Strata.from_dict(strata.to_dict()).to_json() == strata.to_json()


@pytest.mark.parametrize("method", ["im", "shrinkage"])
def test_a_lower_limit_below_the_mean_observed_count_is_explained(method):
    few = table([3, 2, 2, 2, 2, 2, 2])
    tables = {"a": few, "b": few, None: table([40] * 7)}
    strata = thbm.fit_strata(tables, method, bootstrap=50, rng=1)
    assert strata["a"].interval[0] < strata["a"].observed < strata["a"].population
    assert "The lower limit is below the observed count" in " ".join(str(strata).split())
    assert "observed count" not in " ".join(strata.total.notes)


def test_a_caution_that_stands_for_several_strata_owns_its_figures():
    # In `a` the pair has under five people only when the imputed person goes elsewhere.
    tables = {
        name: table([0, n, 30, 30, 50, 50, 50])
        for name, n in zip("abcd", (4, 0, 1, 2), strict=True)
    }
    tables[None] = table({"110": 1})
    strata = thbm.fit_strata(tables, "im", bootstrap=0, rng=1, checks=True)
    (own,) = [caution for caution in strata["a"].cautions if caution.kind == "sparse"]
    assert int(own.split("This holds in ")[1].split()[0]) < 20
    said = " ".join(str(strata).split())
    assert f"a (and likewise all the others, with other figures): {own}" in said


def test_a_total_names_each_stratum_that_spoils_it_once():
    # `a` never has an estimate, and `b` has one only when the imputed person goes there.
    apart = table([0, 0, 0, 0, 9, 8, 7])
    tables = {("x", "a"): apart, ("y", "b"): apart, ("y", "c"): table([0, 0, 1, 0, 9, 8, 7])}
    tables["y", None] = table({"111": 1})
    notes = thbm.fit_strata(tables, "mode", bootstrap=0, rng=1).total.notes
    (note,) = [note for note in notes if "'x/a'" in note]
    assert "no estimate for 'x/a' and 'y/b'" in note
    assert "This holds in" not in note


def test_a_cell_with_nobody_known_is_noted():
    known = table([9, 8, 7, 6, 30, 20, 0])
    tables = {"a": known, "b": known, None: table({"001": 25, "111": 1})}
    notes = " ".join(thbm.fit_strata(tables, "im", bootstrap=0, rng=1).total.notes)
    assert "for 26 of those observed (14.0%)" in notes
    assert "can guide 25 of the imputed, in 1 cell" in notes
    assert "on L3 only" in notes


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        (SEEN | {("x", None): table([1] * 7)}, {}, r"no stratum fits 'x/\(unknown\)'"),
        ({None: table([1] * 7)}, {}, "no stratum fits"),
        (SEEN, {"imputations": 1}, "imputations must be from 2"),
    ],
)
def test_bad_input(tables, options, message):
    with pytest.raises(thbm.InputError, match=message):
        thbm.fit_strata(tables, "im", **options)


@pytest.mark.parametrize("seed", range(4))
def test_a_column_that_is_never_unknown_keeps_its_observed_counts(seed):
    counts = np.random.default_rng(seed).integers(1, 30, (7, 6, 3))
    tables = {
        (age, region): table(counts[row, column])
        for row, age in enumerate([*"abcdef", None])
        for column, region in enumerate("uvwxyz")
    }
    strata = thbm.fit_strata(tables, "im", bootstrap=0, imputations=7, rng=seed)
    by_region = [each.observed for each in strata.subtotal(1).values()]
    assert by_region == counts.sum(axis=(0, 2)).tolist()
    assert all(e.observed_range[0] <= e.observed <= e.observed_range[1] for e in strata.values())


def test_nobody_is_put_on_a_list_where_it_did_not_operate():
    tables = {"a": table([5, 5, 5]), "b": table({"10": 900}), None: table([0, 30, 100])}
    filled = impute_strata(Tables(tables), 200, seed=1)
    assert {each["a"].counts[2] for each in filled} == {105}
    assert max(each["b"].counts[1] for each in filled) > 900
