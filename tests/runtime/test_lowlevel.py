"""The C interface, through ctypes. tests/installed builds callers in other languages."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import thbm
from tests.random_tables import random_tables
from thbm import lowlevel

METHODS = ["mode", "mcem", "posterior", "ensemble"]
WTC = thbm.datasets.load("wtc").counts
UNTOUCHED = -1.0


def call(method, counts, seed=1, lists=None, draws=8192, level=0.9):
    counts = np.array(counts, float)
    out = np.full(1 + {"posterior": draws, "ensemble": 3}.get(method, 1), UNTOUCHED)
    options = {"mode": [], "mcem": [seed], "posterior": [seed, draws], "ensemble": [seed, level]}
    lists = len(counts).bit_length() if lists is None else lists
    status = getattr(lowlevel, method)(lists, counts.ctypes, *options[method], out.ctypes)
    assert out[-1] == UNTOUCHED
    return lowlevel.STATUSES[status], out[:-1]


def assert_is_row_0(method, counts, seed=1):
    status, values = call(method, counts, seed)
    level = 0.9 if method == "ensemble" else None
    batch = thbm.fit_many([counts], method, level=level, rng=seed, threads=1)
    row = [batch.population, batch.low, batch.high] if level else [batch.population]
    np.testing.assert_equal(values if level else [np.median(values)], np.concatenate(row))
    assert status == batch.status[0]
    return status


def on_lists(counts, positions, lists):
    """The same people, in a table whose other lists are empty."""
    by_cell = dict.fromkeys(thbm.cells(lists), 0)
    for cell, count in zip(thbm.cells(len(positions)), counts, strict=True):
        digits = dict(zip(positions, cell, strict=True))
        by_cell["".join(digits.get(at, "0") for at in range(lists))] = count
    return list(by_cell.values())


@pytest.mark.parametrize("lists", [2, 3, 4])
@pytest.mark.parametrize("method", METHODS)
def test_the_bits_of_row_0(method, lists):
    for seed, kind in enumerate(["sparse", "ordinary", "lopsided", "huge"]):
        for counts in random_tables(kind, 2 if method == "posterior" else 8, seed, lists):
            assert_is_row_0(method, counts, 2**64 - 1 - seed)


@pytest.mark.parametrize("lists", range(5, 13))
def test_many_lists(lists):
    rng = np.random.default_rng(lists)
    people = ["".join(map(str, row)) for row in rng.binomial(1, 0.2, (40, lists))]
    counts = [people.count(cell) for cell in thbm.cells(lists)]
    for method in METHODS if lists == 5 else ["mode", "mcem", "ensemble"]:
        assert assert_is_row_0(method, counts) == "ok"


@pytest.mark.parametrize(
    ("counts", "status"),
    [
        (on_lists(WTC, [0, 2, 3], 4), "ok"),
        (on_lists([20, 50, 70], [1, 11], 12), "ok"),
        (on_lists(thbm.datasets.load("kosovo").counts, [0, 1, 3, 5], 6), "ok"),
        (on_lists([20, 50, 70], [0, 1], 3), "not_identifiable"),
        (on_lists([0, 50, 0], [0, 1], 5), "not_identifiable"),
        (on_lists([0, 50, 70], [0, 3], 5), "unbounded"),
        ([0, 0, 0, 0, 9, 8, 7], "unbounded"),
        ([0, 9, 8], "unbounded"),
    ],
)
@pytest.mark.parametrize("method", METHODS)
def test_empty_lists_and_no_overlap(method, counts, status):
    # The paper's model of three lists needs people on each.
    expected = "ok" if method == "ensemble" and counts == [0, 20, 0, 0, 50, 70, 0] else status
    assert assert_is_row_0(method, counts) == expected


@pytest.mark.parametrize("level", [0, 1, -0.5, 95, np.nan])
def test_a_bad_level_is_invalid(level):
    status, values = call("ensemble", WTC, level=level)
    assert status == "invalid"
    assert np.isnan(values).all()


@pytest.mark.parametrize("level", [1e-300, 0.5, 1 - 1e-9])
def test_the_ensembles_limits_at_any_level(level):
    estimate = thbm.fit(thbm.datasets.load("wtc"), "ensemble", level=level, rng=1)
    assert [*call("ensemble", WTC, level=level)[1]] == [estimate.population, *estimate.interval]


@pytest.mark.parametrize("name", ["wtc", "kosovo"])
def test_the_draws_are_those_of_fit(name):
    table = thbm.datasets.load(name)
    expected = thbm.fit(table, thbm.Posterior(draws=5000), rng=3).draws["population"]
    assert np.array_equal(call("posterior", table.counts, 3, draws=5000)[1], expected[:5000])


@pytest.mark.parametrize("count", [-1, 0.5, np.nan, np.inf, -np.inf, 1e12, 1e308, 5e-324])
@pytest.mark.parametrize("method", METHODS)
def test_a_bad_count_is_invalid(method, count):
    for counts in ([*WTC[:-1], count], [count, 5, 5]):
        status, values = call(method, counts)
        assert status == "invalid"
        assert np.isnan(values).all()


@pytest.mark.parametrize("method", METHODS)
def test_other_bad_arguments_are_invalid(method):
    assert call(method, [0] * 7)[0] == "invalid"
    for lists in (-1, 0, 1, 13, 64):
        assert call(method, WTC, lists=lists)[0] == "invalid"
    options, room = (
        {"mode": [], "mcem": [1], "posterior": [1, 4096]}.get(method, [1, 0.9]),
        np.ones(4096),
    )
    for counts, out in [(None, room.ctypes), (room.ctypes, None)]:
        assert lowlevel.STATUSES[getattr(lowlevel, method)(3, counts, *options, out)] == "invalid"


@pytest.mark.parametrize("draws", [0, 4095, 1_000_001])
def test_too_few_or_too_many_draws_write_nothing(draws):
    status, values = call("posterior", WTC, draws=draws)
    assert status == "invalid"
    assert (values == UNTOUCHED).all()


@pytest.mark.parametrize("method", METHODS)
def test_calls_on_several_threads_share_nothing(method):
    tables = [WTC, [20, 50, 70]] * 4
    expected = [call(method, counts) for counts in tables]
    with ThreadPoolExecutor(4) as threads:
        np.testing.assert_equal(list(threads.map(call, [method] * 8, tables)), expected)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_running_out_of_memory_is_a_status():
    code = """
import resource, numpy as np, thbm
counts, draws, posterior = np.ones(4095), np.ones(1_000_000), thbm.lowlevel.posterior
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**8, resource.RLIM_INFINITY))
print(thbm.lowlevel.STATUSES[posterior(12, counts.ctypes, 1, len(draws), draws.ctypes)], draws[-1])
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["out_of_memory", "nan"]


def test_each_status_keeps_its_number():
    released = "ok boundary not_converged infeasible unbounded not_identifiable invalid"
    assert lowlevel.STATUSES[:8] == (*released.split(), "out_of_memory")
    header = Path(thbm.get_include(), "thbm.h").read_text()
    in_header = re.findall(r"THBM_(\w+)", re.search(r"enum \{.*?\}", header, re.DOTALL)[0])
    assert in_header == [status.upper() for status in lowlevel.STATUSES]
