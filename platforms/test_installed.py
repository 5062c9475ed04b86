"""A wheel on another platform gives what the checkout gives on this one.

Run as a module, this prints the results of its jobs. Run by pytest, it repeats them and compares
with the file that THBM_NATIVE_RESULTS names.
"""

import contextlib
import functools
import io
import json
import os
import platform
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest

import thbm
from tests.reference import ANY_TABLES, BRIEF_METHODS, TABLES
from tests.samples import people_rows, workbook
from thbm._cli import main
from thbm._kernels import available_paths
from thbm._methods.registry import resolve_method

DEATHS = Path(__file__).parent.parent / "docs" / "examples" / "deaths.csv"
THREE, FOUR = TABLES["hepatitis_a"], ANY_TABLES["kosovo"]
BRIEF = {"draws": 4096, "max_thinning": 4}
# Other numbers may go through the C library's exp or log, whose last bit varies.
EXACT = {"draws", "effective_sample_size", "r_hat"}


def fit(table, method, **options):
    return thbm.fit(table, method, bootstrap=20, rng=1, **options)


def fit_strata(method):
    return thbm.fit_strata(thbm.read(DEATHS, by="sex"), method, rng=1)


def through_c():
    counts, population = np.array(THREE.counts, dtype=float), np.empty(1)
    # A seed that needs all 64 bits, which a long lacks on Windows.
    status = thbm.lowlevel.mcem(3, counts.ctypes, 2**63 + 1, population.ctypes)
    result = np.empty(3)
    of_ensemble = thbm.lowlevel.ensemble(3, counts.ctypes, 2**63 + 1, 0.9, result.ctypes)
    return thbm.lowlevel.STATUSES[status], population[0], of_ensemble, result.tolist()


def report():
    """The page, less its pictures' bytes and the command, whose quoting is the platform's."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copy(DEATHS, "décès 死亡.csv")
        words = ["report", "décès 死亡.csv", "--by", "sex", "--seed", "1", "--bootstrap", "20"]
        with contextlib.redirect_stdout(io.StringIO()):
            assert main([*words, "-o", "rapport é.html"]) == 0
        page = Path("rapport é.html").read_text("utf-8")
    return re.sub(r'(?<=base64,)[^"]+|(?s:Made by thbm.*</pre>)', "", page).splitlines()


JOBS = {
    **{
        f"{resolve_method(method).name} on {lists} lists": functools.partial(fit, table, method)
        for method in BRIEF_METHODS
        for lists, table in ((3, THREE), (4, FOUR))
        if lists in resolve_method(method)._traits.lists
    },
    "joint strata": lambda: fit_strata(thbm.Joint(**BRIEF)),
    "separate strata": lambda: fit_strata(thbm.Ensemble(**BRIEF)),
    "a bound": lambda: fit(THREE, thbm.Ensemble(max_population=900, **BRIEF)),
    "a prior": lambda: fit(THREE, thbm.Ensemble(prior_population=(600, 900), **BRIEF)),
    "graphs with a prior": lambda: fit(THREE, thbm.Graphs(prior_population=(600, 900))),
    "an independent list": lambda: fit(THREE, thbm.Ensemble(independent=[1], **BRIEF)),
    "stepwise with BCa": lambda: fit(FOUR, thbm.LogLinear(select="stepwise"), interval="bca"),
    "profile": lambda: thbm.profile(THREE),
    "what if": lambda: thbm.what_if(THREE, thbm.Ensemble(**BRIEF), missed=[0.01], rng=1),
    "plan": lambda: thbm.plan(
        10_000, (500, 1000, 2000), heterogeneity=1, methods=["im"], tables=20, bootstrap=20, rng=1
    ),
    "study": lambda: thbm.study(["P1", "S1"], ["mode"], tables=10, bootstrap=10, rng=1),
    "the C interface": through_c,
    "a workbook": lambda: thbm.read(io.BytesIO(workbook(cases=people_rows()))).to_dict(),
    "a report": report,
}


def result_of(job):
    result = JOBS[job]()
    return json.loads(result.to_json() if hasattr(result, "to_json") else json.dumps(result))


def allowing_last_digits(value):
    if isinstance(value, dict):
        return {key: v if key in EXACT else allowing_last_digits(v) for key, v in value.items()}
    if isinstance(value, list):
        return [allowing_last_digits(each) for each in value]
    return pytest.approx(value, rel=1e-9) if isinstance(value, float) else value


@pytest.fixture(scope="module")
def native():
    return json.loads(Path(os.environ["THBM_NATIVE_RESULTS"]).read_text())


def test_the_wheel_is_in_use_with_every_path(native):
    assert "site-packages" in Path(thbm.__file__).parts
    expected = ["baseline"] if platform.machine() == "aarch64" else native["paths"]
    assert list(available_paths()) == expected


@pytest.mark.parametrize("job", JOBS)
def test_same_result_as_the_checkout(job, native):
    assert result_of(job) == allowing_last_digits(native[job])


if __name__ == "__main__":
    print(json.dumps({"paths": available_paths()} | {job: result_of(job) for job in JOBS}))
