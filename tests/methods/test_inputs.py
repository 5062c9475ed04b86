"""Bad input gets an InputError; valid input gets an honest answer."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import thbm
from tests.reference import BRIEF_METHODS, CELLS, TABLES
from thbm import MCEM, InputError, Table
from thbm._data.table import table_from_counts

WTC = TABLES["wtc"]
BAD_COUNTS = [-1, 2.5, math.nan, math.inf, None, "3", 1j, 10**12 + 1, 10**400, [1]]


@pytest.mark.parametrize("bad", [*BAD_COUNTS, True, np.True_, pd.NA], ids=lambda v: repr(v)[:20])
def test_bad_count(bad):
    with pytest.raises(InputError, match="x101"):
        table_from_counts([1, 2, bad, 4, 5, 6, 7])


@pytest.mark.parametrize("bad", BAD_COUNTS, ids=lambda v: repr(v)[:20])
def test_bad_count_in_a_stack(bad):
    with pytest.raises(InputError, match=r"row 1: count x101|differ in length"):
        thbm.fit_many([WTC.counts, [1, 2, bad, 4, 5, 6, 7]], "mode")


@pytest.mark.parametrize(("count", "message"), [(0, "empty"), (2 * 10**11, "above the limit")])
def test_bad_total(count, message):
    with pytest.raises(InputError, match=message):
        table_from_counts([count] * 7)
    with pytest.raises(InputError, match=f"row 20000: .*{message}"):
        thbm.fit_many([WTC.counts] * 20000 + [[count] * 7], "mode")


def test_missing_count():
    with pytest.raises(InputError, match="x001 is missing"):
        Table(x111=1, x110=1, x101=1, x011=1, x100=1, x010=1)


def test_whole_numbers_of_any_type_are_counts():
    table = table_from_counts([1.0, np.int8(2), np.float32(3), Decimal(4), 5, 6, 7])
    assert table == table_from_counts(range(1, 8))


@pytest.mark.parametrize(
    "lists", ["abc", ("a", "b"), ("a", "a", "b"), ("a", "", "b"), (1, 2, 3), 5]
)
def test_bad_list_names(lists):
    with pytest.raises(InputError, match="three different names"):
        table_from_counts(WTC.counts, lists)


def test_reorder_moves_the_counts_with_the_names():
    table = thbm.datasets.load("wtc")
    moved = table.reorder(["PA", "SI", "BL"])
    assert moved.counts == (174, 1658, 750, 88, 4323, 1702, 270)
    assert moved.list_totals == table.list_totals
    with pytest.raises(InputError, match="in some order"):
        table.reorder(["PA", "SI", "X"])


@pytest.mark.parametrize("counts", [WTC.counts, [[1, 2, 3, 4]], np.ones((2, 8)), "wtc", None])
def test_bad_stack_shape(counts):
    with pytest.raises(InputError, match="7 columns"):
        thbm.fit_many(counts)


def test_stacks_of_any_layout():
    stack = np.array([WTC.counts, TABLES["hepatitis_a"].counts])
    expected = thbm.fit_many(stack, "mode").population
    named = pd.DataFrame(stack, columns=[f"x{cell}" for cell in CELLS]).iloc[:, ::-1]
    for layout in (np.asfortranarray(stack), stack.astype("u2"), stack.astype(object), named):
        assert np.array_equal(thbm.fit_many(layout, "mode").population, expected)
    assert len(thbm.fit_many(np.empty((0, 7)))) == 0
    with pytest.raises(InputError, match="masked"):
        thbm.fit_many(np.ma.masked_equal(stack, 88))


@pytest.mark.parametrize(
    "options",
    [
        {"draws": 1},
        {"draws": 10**6 + 1},
        {"draws": 10.5},
        {"variant": "Paper"},
        {"start": math.inf},
        {"start": "15000"},
        {"max_iterations": 0},
        {"max_iterations": 10**9},
        {"tolerance": -1},
        {"tolerance": math.nan},
    ],
    ids=str,
)
def test_bad_mcem_option(options):
    with pytest.raises(InputError, match=next(iter(options))):
        MCEM(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "em"},
        {"method": MCEM},
        {"bootstrap": -1},
        {"bootstrap": 10**6 + 1},
        {"bootstrap": True},
        {"level": 95},
        {"level": 0},
        {"interval": "wald"},
        {"rng": -1},
        {"rng": 1.5},
        {"threads": 0},
        {"threads": 10**6},
    ],
    ids=str,
)
def test_bad_fit_option(options):
    with pytest.raises(InputError, match=next(iter(options))):
        thbm.fit(WTC, **options)


def test_start_below_the_observed_count():
    with pytest.raises(InputError, match="8,964, below the 8,965"):
        thbm.fit(WTC, MCEM(start=8964))
    with pytest.raises(InputError, match="below the 8,965"):
        thbm.fit_many([TABLES["sparse_a"].counts, WTC.counts], MCEM(start=500))


def test_counts_are_not_a_table():
    with pytest.raises(InputError, match=r"thbm\.Table"):
        thbm.fit(WTC.counts)


@pytest.mark.parametrize("method", ["mcem", "mode", "posterior", "tbm1", "mtb"])
def test_tables_without_an_estimate(method):
    apart = thbm.fit(table_from_counts([0, 0, 0, 0, 9, 8, 7]), method)
    assert (apart.status, apart.population, apart.interval) == ("unbounded", math.inf, None)
    assert "more than one list" in apart.notes[0]
    two_lists = thbm.fit(table_from_counts([0, 0, 3, 0, 9, 0, 7], ("a", "ngo", "c")), method)
    assert two_lists.status == "not_identifiable"
    assert math.isnan(two_lists.population)
    assert "Nobody is on ngo" in two_lists.notes[0]


cell_counts = st.one_of(st.integers(0, 3), st.integers(0, 500), st.integers(0, 10**12 // 7))


@pytest.mark.parametrize(
    "method",
    [*BRIEF_METHODS, MCEM(variant="paper", draws=32), MCEM(draws=2, start=10**12)],
    ids=str,
)
@settings(max_examples=60)
@given(st.lists(cell_counts, min_size=7, max_size=7).filter(any))
@example([1, 0, 0, 0, 0, 0, 0])
@example([10**12, 0, 0, 0, 0, 0, 0])
@example([0, 1, 0, 0, *[10**12 // 3] * 3])
@example([1, 0, 0, 0, 10**12 - 1, 0, 0])
def test_any_valid_table_gets_an_honest_answer(method, counts):
    estimate = thbm.fit(table_from_counts(counts), method, bootstrap=4, rng=1)
    assert_honest(estimate)


def assert_honest(estimate):
    if estimate.status in ("ok", "boundary", "not_converged"):
        assert estimate.observed <= estimate.population < math.inf
        assert not any(math.isnan(value) for value in estimate.parameters.values())
    else:
        assert not math.isfinite(estimate.population)
    assert estimate.status == "ok" or estimate.notes
    assert (
        estimate.interval is None
        or estimate.observed <= estimate.interval[0] <= estimate.interval[1]
    )
    assert "nan" not in str(estimate).split()
    stored = estimate.to_dict(draws=False)
    assert thbm.Estimate.from_dict(stored).to_dict() == stored


@st.composite
def tables_of_any_size(draw):
    cells = thbm.cells(draw(st.sampled_from([2, 2, 4, 4, 4, 5, 5, 6, 7, 9, 12])))
    counts = st.one_of(st.integers(1, 3), st.integers(1, 500), st.integers(1, 10**12 // 20))
    return Table.from_counts(
        draw(st.dictionaries(st.sampled_from(cells), counts, min_size=1, max_size=20))
    )


@pytest.mark.parametrize(
    "method",
    [
        "mode",
        MCEM(draws=50),
        MCEM(draws=2, start=10**12, max_iterations=50),
        thbm.Posterior(draws=4096, max_thinning=8),
        thbm.Shrinkage(draws=4096, max_thinning=2),
        thbm.Shrinkage(draws=4096, max_thinning=2, max_population=10**12),
        thbm.Posterior(draws=4096, max_thinning=8, max_population=10**12),
        thbm.LatentClass(classes=3, draws=4096, max_thinning=1),
        thbm.LatentClass(classes=3, draws=4096, max_thinning=1, max_population=10**12),
    ],
    ids=str,
)
@settings(max_examples=30)
@given(tables_of_any_size())
@example(Table.from_counts({"1111": 10**12}))
@example(Table.from_counts({"11": 1}))
@example(Table.from_counts({"11": 1, "10": 10**12 // 3, "01": 10**12 // 3}))
@example(Table.from_counts({"1100": 1} | dict.fromkeys(thbm.cells(4)[-4:], 10**12 // 5)))
def test_a_table_of_any_size_gets_an_honest_answer(method, table):
    estimate = thbm.fit(table, method, bootstrap=2, rng=1)
    assert_honest(estimate)
    has_overlap = sum(table.list_totals.values()) > table.observed
    assert has_overlap or estimate.status != "ok" or estimate.options["max_population"]
