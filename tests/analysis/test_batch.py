"""Batches with intervals, on threads and on a cluster."""

import tracemalloc

import numpy as np
import pytest

import thbm
from thbm._methods.registry import METHODS

COUNTS = thbm.simulate("P1", population=500, tables=40, rng=1)
OPTIONS = {"level": 0.95, "bootstrap": 20, "rng": 1}


SUPPORTED = [
    (name, k) for name, each in METHODS.items() for k in (2, 3, 4) if k in each._traits.lists
]
# Two lists leave no count over for a two-way term, or for a first list that stands apart.
UNIDENTIFIED = [("llm", 2), ("qsm", 2), ("mbh", 2)]


@pytest.mark.parametrize(("method", "lists"), UNIDENTIFIED)
def test_a_model_with_more_terms_than_cells_gives_no_interval(method, lists):
    batch = thbm.fit_many([[30] * (2**lists - 1)], method, **OPTIONS)
    (row,) = batch.to_frame().itertuples()
    assert row.status == "not_identifiable"
    assert np.isnan([row.population, row.low, row.high]).all()


@pytest.mark.parametrize(("method", "lists"), [p for p in SUPPORTED if p not in UNIDENTIFIED])
def test_every_method_gives_intervals(method, lists):
    scenario = thbm.Scenario("own", alpha=[0] * {2: 1, 3: 4, 4: 7}[lists], capture=[0.4] * lists)
    counts = thbm.simulate(scenario, population=500, tables=1, rng=2)
    frame = thbm.fit_many(counts, method, **OPTIONS).to_frame()
    assert list(frame) == ["population", "status", "observed", "low", "high"]
    (row,) = frame.itertuples()
    assert counts.sum() == row.observed <= row.low <= row.population < row.high


@pytest.mark.parametrize(("method", "interval"), [("posterior", "chao"), ("llm", "profile")])
def test_the_first_row_is_what_fit_gives(method, interval):
    options = {"level": 0.8, "interval": interval, "rng": 1}
    batch = thbm.fit_many(COUNTS[:1], method, **options)
    estimate = thbm.fit(thbm.Table.from_counts(COUNTS[0]), method, **options)
    assert (*batch.population, *batch.low, *batch.high) == (estimate.population, *estimate.interval)


@pytest.mark.parametrize("method", ["mcem", "posterior"])
def test_a_row_depends_only_on_its_counts_the_seed_and_its_index(method):
    batch = thbm.fit_many(COUNTS[:4], method, threads=1, **OPTIONS)
    other = thbm.fit_many(COUNTS[[9, 8, 2]], method, threads=3, **OPTIONS)
    assert batch._rows()[2] == other._rows()[2]
    points = thbm.fit_many(COUNTS[:4], method, rng=1)
    assert np.array_equal(points.population, batch.population)
    assert {each is None for each in (points.low, points.high, points.level)} == {method == "mcem"}


def test_a_row_without_an_estimate_has_no_limits():
    batch = thbm.fit_many([COUNTS[0], [0, 0, 0, 0, 9, 8, 7]], "mode", **OPTIONS)
    assert np.isnan([batch.low, batch.high]).tolist() == [[False, True]] * 2


def test_no_memory_goes_to_rows_times_draws():
    def peak(rows):
        tracemalloc.start()
        try:
            thbm.fit_many(COUNTS[:rows], "posterior", threads=1, **OPTIONS)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The draws of N for twenty more rows would take 1.3 MB.
    assert peak(22) < peak(2) + 300_000


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_gives_the_same_bits():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        for method, counts in [("qsm", COUNTS), ("mcem", COUNTS[:12]), ("ensemble", COUNTS[:3])]:
            there = thbm.fit_many(counts, method, executor=client.get_executor(), **OPTIONS)
            assert there.to_json() == thbm.fit_many(counts, method, threads=2, **OPTIONS).to_json()
        with pytest.raises(thbm.InputError, match="get_executor"):
            thbm.fit_many(COUNTS, executor=client)


@pytest.mark.parametrize(
    "options", [{"level": 95}, {"level": 0.9, "interval": "profile"}, {"bootstrap": -1}]
)
def test_bad_options(options):
    with pytest.raises(thbm.InputError, match=list(options)[-1]):
        thbm.fit_many(COUNTS, "sc", **options)
