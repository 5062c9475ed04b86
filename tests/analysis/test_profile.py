"""The profile, the inverse and list order."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thbm
from tests.oracles.scipy_mode import cell_chances
from tests.random_tables import random_tables
from tests.reference import REFERENCE, TABLES, tables_with
from thbm._data.table import table_from_counts
from thbm._kernels import kernels
from thbm._methods.thbm.profile import plainly_has_upper_limit


def limits(pair):
    return pytest.approx([float(limit) for limit in pair], rel=1e-4, abs=0.0051)


@pytest.mark.parametrize("name", tables_with("profile_deviance"))
def test_reference_deviances(name):
    profile, expected = thbm.profile(TABLES[name]), REFERENCE[name]
    for population, deviance in expected["profile_deviance"].items():
        assert profile.deviance(int(population)) == pytest.approx(deviance, abs=0.0051)
    assert profile.least_deviance == pytest.approx(expected["least_deviance"], abs=5.1e-5)
    exact = expected["exact_fit"]
    assert [list(pair) for pair in profile.exact_fit] == ([limits(exact)] if exact else [])


@pytest.mark.parametrize("name", tables_with("profile_interval"))
def test_reference_intervals(name):
    profile, gap = thbm.profile(TABLES[name]), REFERENCE[name].get("profile_gap")
    assert list(profile.interval) == limits(REFERENCE[name]["profile_interval"])
    assert [list(pair) for pair in profile.gaps] == ([limits(gap)] if gap else [])
    assert ("Except" in str(profile)) == bool(gap)


def test_deviance_takes_arrays_and_refuses_impossible_sizes():
    profile = thbm.profile(TABLES["als_deployed"])
    assert profile.deviance([[42, 53]]).tolist() == [[profile.deviance(42), profile.deviance(53)]]
    for bad in (39, math.nan, math.inf, "50", None):
        with pytest.raises(thbm.InputError):
            profile.deviance(bad)


def test_a_narrow_exact_fit_of_a_huge_table_is_found():
    table = table_from_counts([10**9 * count for count in TABLES["als_deployed"].counts])
    (exact,) = thbm.profile(table).exact_fit
    assert [limit / 1e9 for limit in exact] == limits(REFERENCE["als_deployed"]["exact_fit"])


@pytest.mark.parametrize("kind", ["sparse", "ordinary", "lopsided", "huge"])
def test_the_ranges_agree_with_the_curve(kind):
    rng = np.random.default_rng(0)
    for counts in random_tables(kind, 8, seed=12):
        profile = thbm.profile(table_from_counts(counts))
        sizes = counts.sum() * (1 + np.exp(rng.uniform(-4, 4, 30)))
        excess = profile.deviance(sizes) - profile.least_deviance
        inside = [any(low <= size <= high for low, high in profile.ranges) for size in sizes]
        assert excess.min() > -1e-3 * (1 + 1e-9 * counts.sum())
        assert inside == (excess < 3.8415).tolist()


chances = st.one_of(st.just(0.5), st.floats(0.02, 0.98))


@settings(max_examples=500)
@given(st.lists(st.floats(0.01, 1), min_size=5, max_size=5), st.tuples(chances, chances, chances))
def test_the_inverse_round_trips(weights, caught):
    parameters = np.array([*(np.array(weights) / sum(weights)), *caught])
    cells, roots = cell_chances(parameters[:5], parameters[5:]), np.empty((2, 1, 8))
    for larger_root, out in enumerate(roots):
        kernels().invert(cells[None], larger_root, out)
    admissible = [root for root in roots[:, 0] if not np.isnan(root).any()]
    # With P2 and P3 both at 1/2 the cells do not determine beta.
    if max(abs(caught[1] - 0.5), abs(caught[2] - 0.5)) > 1e-3:
        assert any(root == pytest.approx(parameters, abs=1e-4) for root in admissible)
        for root in admissible:
            assert cell_chances(root[:5], root[5:]) == pytest.approx(cells, abs=1e-7)


def test_an_exact_fit_is_found_where_the_inverse_is_undefined():
    cells = 8000 * cell_chances(np.array([0.4, 0.2, 0.1, 0.2, 0.1]), np.full(3, 0.5))
    profile = thbm.profile(table_from_counts(cells[:7].round()))
    assert any(low <= 8000 <= high for low, high in profile.exact_fit)


def test_list_orders_and_starts():
    expected = REFERENCE["wtc"]
    result = thbm.sensitivity(TABLES["wtc"], starts=[11000, 15000, 30000], rng=1)
    modes = {
        "".join(name[1] for name in order): e.population for order, e in result.by_order.items()
    }
    assert modes == pytest.approx(expected["mode_by_list_order"], abs=0.51)
    for order, deviance in result.least_deviance.items():
        fits_badly = result.by_order[order].population < 29000
        assert deviance == pytest.approx(expected["least_deviance"] * fits_badly, abs=0.05)
    ends = {f"{start:.0f}": e.population for start, e in result.by_start.items()}
    assert ends == pytest.approx(expected["paper_variant_by_start"], rel=0.002)


@pytest.mark.parametrize("analyse", [thbm.profile, thbm.sensitivity])
def test_json_round_trip(analyse):
    result = analyse(TABLES["profile_with_gap"])
    opened = type(result).from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))
    assert (opened.to_dict(), str(opened)) == (result.to_dict(), str(result))


def test_the_far_end_shows_most_upper_limits_and_no_false_one():
    kinds = ("sparse", "ordinary", "lopsided", "huge")
    stack = np.concatenate([random_tables(kind, 10, seed=4) for kind in kinds])
    tables = [thbm.Table.from_counts(counts) for counts in stack]
    plain = np.array([plainly_has_upper_limit(table, 0.95) for table in tables])
    finite = np.isfinite([thbm.profile(table).interval[1] for table in tables])
    assert np.all(finite[plain])
    assert plain.sum() >= 0.8 * finite.sum() > 0
