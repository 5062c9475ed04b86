"""Builds callers in C, Cython and Numba against the installed package. `make test-wheel` runs this.

The examples are the manual's own.
"""

import ctypes
import os
import re
import runpy
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import thbm
from thbm.lowlevel import STATUSES

HERE = Path(__file__).parent
TABLES = {name: thbm.datasets.load(name).counts for name in ("wtc", "kosovo", "uk_slavery")}
TABLES |= {"two lists": (20, 50, 70), "no overlap": (0, 5, 7)}
WTC = np.array(TABLES["wtc"], float)
SEED = 7

EVERY_FUNCTION_FROM_CYTHON = """
from thbm.lowlevel cimport THBM_INVALID

def with_seed(const double[::1] counts, int seed, double[::1] out):
    cdef int statuses[3]
    with nogil:
        statuses[0] = thbm.mcem(3, &counts[0], seed, &out[0])
        statuses[1] = thbm.posterior(3, &counts[0], seed, out.shape[0] - 1, &out[1])
        statuses[2] = thbm.mode(13, &counts[0], NULL) - THBM_INVALID
    return statuses
"""


def example(language):
    manual = (HERE.parents[1] / "docs" / "embedding.md").read_text("utf-8")
    (code,) = re.findall(rf"```{language}\n(.*?)```", manual, re.DOTALL)
    return code


def row_0(counts, method):
    batch = thbm.fit_many([counts], method, rng=SEED)
    return STATUSES.index(batch.status[0]), batch.population[0]


def ensemble_of(counts):
    batch = thbm.fit_many([counts], "ensemble", level=0.95, rng=SEED)
    return STATUSES.index(batch.status[0]), batch.population[0], batch.low[0], batch.high[0]


def assert_takes_any_row(estimate):
    # A frame keeps its columns together, so a row of `DataFrame.to_numpy()` is strided like this.
    stack = np.asfortranarray([WTC, thbm.datasets.load("als_deployed").counts, WTC + 1])
    assert not stack[1].flags.contiguous
    assert estimate(stack[1], SEED) == estimate(stack.astype(int)[1], SEED) == ensemble_of(stack[1])
    with pytest.raises((ValueError, IndexError)):
        estimate(WTC[:3], SEED)


def compile_c(source, output, *flags):
    includes = ["-I", thbm.get_include(), "-I", sysconfig.get_path("include")]
    subprocess.run(["cc", "-Wall", "-Werror", *includes, source, "-o", output, *flags], check=True)
    return output


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    link = "-L{0} -Wl,-rpath,{0} -L{1} -lpython{2} {3} {4} {5} -pthread".format(
        *sysconfig.get_config_vars(
            "LIBDIR", "LIBPL", "LDVERSION", "LIBS", "SYSLIBS", "LINKFORSHARED"
        )
    )
    return compile_c(HERE / "program.c", tmp_path_factory.mktemp("c") / "fit", *shlex.split(link))


@pytest.mark.parametrize("name", TABLES)
def test_a_c_program_that_holds_the_gil(program, name):
    counts = TABLES[name]
    python = {"PYTHONHOME": sys.base_prefix, "PYTHONPATH": os.pathsep.join(sys.path)}
    words = [program, *map(str, (len(counts).bit_length(), *counts))]
    printed = subprocess.check_output(words, env=os.environ | python, text=True, timeout=60)
    first, *lines = printed.splitlines()
    status, *values = first.split()
    np.testing.assert_equal((int(status), *map(float.fromhex, values)), ensemble_of(counts))
    for method, line in zip(("mode", "mcem", "posterior"), lines, strict=True):
        status, *values = line.split()
        assert (int(status), np.median(list(map(float.fromhex, values)))) == row_0(counts, method)


def test_the_c_example(tmp_path):
    (tmp_path / "example.c").write_text(example("c"))
    library = compile_c(tmp_path / "example.c", tmp_path / "example.so", "-shared", "-fPIC")
    result = np.empty(3)
    status = ctypes.PyDLL(library).estimate(WTC.ctypes, ctypes.c_uint64(SEED), result.ctypes)
    assert (status, *result) == ensemble_of(WTC)


def test_a_cython_module(tmp_path, monkeypatch):
    source = tmp_path / "from_cython.pyx"
    source.write_text(example("cython") + EVERY_FUNCTION_FROM_CYTHON)
    subprocess.run([sys.executable, "-m", "cython", "-3", source], check=True)
    compile_c(source.with_suffix(".c"), source.with_suffix(".so"), "-shared", "-fPIC")
    monkeypatch.syspath_prepend(tmp_path)
    import from_cython

    assert_takes_any_row(from_cython.estimate)
    out = np.empty(1 + 8192)
    assert from_cython.with_seed(WTC, SEED, out) == [0, 0, 0]
    assert (0, out[0]) == row_0(WTC, "mcem")
    assert (0, np.median(out[1:])) == row_0(WTC, "posterior")


def test_the_numba_example(tmp_path):
    (tmp_path / "example.py").write_text(example("python"))
    assert_takes_any_row(runpy.run_path(tmp_path / "example.py")["estimate"])


def test_numba_on_several_threads():
    import numba

    @numba.njit(parallel=True)
    def fit_rows(stack):
        found = np.empty((len(stack), 2))
        for row in numba.prange(len(stack)):
            counts, out = stack[row].copy(), np.empty(8192)
            thbm.lowlevel.mcem(4, counts.ctypes, SEED, out.ctypes)
            found[row, 0] = out[0]
            thbm.lowlevel.posterior(4, counts.ctypes, SEED, len(out), out.ctypes)
            found[row, 1] = np.median(out)
        return found

    stack = np.add.outer(np.arange(6.0), TABLES["kosovo"])
    expected = [[row_0(counts, method)[1] for method in ("mcem", "posterior")] for counts in stack]
    assert fit_rows(stack).tolist() == expected
