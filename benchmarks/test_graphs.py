"""A whole default fit of five lists, against NumPy's sum over every graph and number unseen.

The plain sum works out each graph's margins. The tuned one keeps them for the other graphs.
"""

import pytest

import thbm
from benchmarks.workloads import bare_fit
from tests.oracles.graphs import junction_trees, plain_sum, quantiles
from tests.reference import REAL_TABLES, scaled


@pytest.mark.parametrize("name", ["congenital_massachusetts", "western_us_trafficking"])
@pytest.mark.parametrize("way", ["ours", "plain", "tuned"])
def test_five_lists(name, way, measure, ratio):
    table, case = REAL_TABLES[name], f"graphs, {name}"
    if way == "ours":
        measure(case, lambda: bare_fit(table, "graphs", rng=1))
        return
    junction_trees(5)

    def by_numpy():
        return quantiles(table, plain_sum(table, 50 * table.observed, way == "tuned"))

    low, median, high = measure(f"{case}, {way} NumPy", by_numpy, rounds=2, warm_up=0)
    ours = bare_fit(table, "graphs")
    assert (ours.population, ours.interval) == (median, (low, high))
    target = "at least 20" if way == "plain" else ""
    ratio(f"{case}: speed-up over {way} NumPy", f"{case}, {way} NumPy", case, target)


@pytest.mark.parametrize(
    ("case", "table", "bound"),
    [
        ("counts times 10^9", scaled(REAL_TABLES["western_us_trafficking"], 10**9), None),
        ("equal counts of 10^10", thbm.Table.from_counts([10**10] * 31), None),
        ("a bound of 10^15", thbm.Table.from_counts([0] * 25 + [1] * 6), 10**15),
    ],
)
def test_extremes(case, table, bound, measure, figure, benchmark):
    measure(f"graphs, {case}", lambda: bare_fit(table, thbm.Graphs(max_population=bound), rng=1))
    figure(f"graphs, {case}: seconds", benchmark.stats.stats.min, "under 0.2")
