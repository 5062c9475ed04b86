"""A call of the C interface, from a compiled loop, beside a row of a batch."""

import numba
import numpy as np
import pytest

import thbm
from thbm.lowlevel import ensemble, mcem, mode, posterior

TABLES = {name: thbm.datasets.load(name).counts for name in ("wtc", "kosovo")}
TABLES["two lists"] = (20, 50, 70)
ROWS = {"mode": 256, "mcem": 32, "posterior": 4, "ensemble": 8}


@numba.njit
def call_often(method, lists, counts, calls):
    out = np.empty(8192)
    for seed in range(calls):
        if method == "mode":
            status = mode(lists, counts.ctypes, out.ctypes)
        elif method == "mcem":
            status = mcem(lists, counts.ctypes, seed, out.ctypes)
        elif method == "ensemble":
            status = ensemble(lists, counts.ctypes, seed, 0.95, out.ctypes)
        else:
            status = posterior(lists, counts.ctypes, seed, len(out), out.ctypes)
    return status


@pytest.mark.parametrize("caller", ["batch", "C"])
@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("method", ROWS)
def test_one_table(method, name, caller, measure, ratio):
    counts, rows, case = np.array(TABLES[name], float), ROWS[method], f"{method}, {name}, "
    stack, lists = np.tile(counts, (rows, 1)), len(counts).bit_length()
    if caller == "batch":
        measure(case + caller, lambda: thbm.fit_many(stack, method, rng=1, threads=1), rows)
    else:
        assert measure(case + caller, lambda: call_often(method, lists, counts, rows), rows) == 0
        ratio(f"{case}a call from C over a row of a batch", case + "C", case + "batch", "<= 1.2")
