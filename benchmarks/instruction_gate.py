"""Fails if a kernel executes more instructions than it did: ``make gate``.

Times on a shared machine move by tens of percent. Callgrind's counts do not move at all, but they
belong to one compiler, so there is a stored set for each. ``--update`` stores this compiler's.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import thbm
from thbm import _kernels
from thbm._methods.sorting import sorted_order

STORED = Path(__file__).with_name("instruction_counts.json")
# The widest path that valgrind can run.
PATH = "avx2"
# Room for a new Cython, and well under the 5% that must be caught.
ALLOWED_GROWTH = 0.02


def _fit(name: str, method: object, bootstrap: int = 0) -> Callable[[], object]:
    table = thbm.datasets.load(name)
    return lambda: thbm.fit(table, method, bootstrap=bootstrap, rng=1, threads=1, checks=False)


STRATA = dict(enumerate(map(thbm.Table.from_counts, thbm.simulate("P1", tables=4, rng=1))))
REGIONAL = thbm.Table.from_counts([0, 0, 60_000, 60_000, 140_000, 140_000, 180_000])


def _with_covariates(method: object) -> Callable[[], object]:
    rng = np.random.default_rng(1)
    ages = rng.uniform(20, 80, 1000).round()
    on = rng.logistic(size=(3, len(ages))) < (ages - 60) / 30
    columns = dict(zip("abc", on.astype(int), strict=True)) | {"age": ages}
    people = {name: column[on.any(axis=0)] for name, column in columns.items()}
    table = thbm.read(people, lists=list("abc"), covariates=["age"])
    return lambda: thbm.fit(table, method, rng=1, threads=1, checks=False)


WORKLOADS = {
    "mcem, wtc": _fit("wtc", thbm.MCEM(tolerance=0, max_iterations=40)),
    "mcem, als_deployed": _fit("als_deployed", thbm.MCEM(tolerance=0, max_iterations=40)),
    "mcem, paper variant": _fit("wtc", thbm.MCEM(variant="paper", tolerance=0, max_iterations=40)),
    "mode": _fit("wtc", "mode", 20),
    "posterior": _fit("hepatitis_a", thbm.Posterior(draws=4096, max_thinning=1)),
    "posterior, bounded": _fit("wtc", thbm.Posterior(max_thinning=1, max_population=15_000)),
    "profile": lambda: thbm.profile(thbm.datasets.load("wtc")),
    "tbm": _fit("hepatitis_a", "tbm2", 20),
    "log-linear": _fit("wtc", "qsm", 200),
    "mtb": _fit("hepatitis_a", "mtb", 50),
    "resampling": _fit("wtc", "sc", 1000),
    "shrinkage, four lists": _fit("kosovo", thbm.Shrinkage(draws=8192, max_thinning=1)),
    "shrinkage, bounded": _fit("wtc", thbm.Shrinkage(max_thinning=1, max_population=15_000)),
    "search, four lists": _fit("kosovo", thbm.LogLinear(select="aic"), 20),
    "log-linear, eight lists": _fit("new_orleans_trafficking", "llm", 20),
    "mode, six lists": _fit("uk_slavery", "mode", 2),
    "mcem, six lists": _fit("uk_slavery", thbm.MCEM(tolerance=0, max_iterations=20)),
    "posterior, four lists": _fit("kosovo", thbm.Posterior(draws=4096, max_thinning=1)),
    "ensemble, three lists": _fit("hepatitis_a", "ensemble"),
    "ensemble, merged to two": lambda: thbm.fit(REGIONAL, rng=1, threads=1, checks=False),
    "ensemble, four lists": _fit("kosovo", "ensemble"),
    "ensemble, eight lists": _fit("golf_tees", "ensemble"),
    "ensemble, bounded": _fit("kosovo", thbm.Ensemble(max_population=7000, draws=4096)),
    "order of twelve ties": lambda: sorted_order(np.ones(4095)),
    "posterior, eight lists": _fit("golf_tees", thbm.Posterior(draws=4096, max_thinning=1)),
    "mcem, warm refits": _fit("kosovo", "mcem", 30),
    "latent classes": _fit("kosovo", thbm.LatentClass(draws=4096, max_thinning=1)),
    "joint": lambda: thbm.fit_strata(
        STRATA, thbm.Joint(draws=4096), rng=1, threads=1, checks=False
    ),
    "covariates": _with_covariates(thbm.Ensemble(draws=4096)),
    "huggins": _with_covariates("huggins"),
}


def run_workloads() -> None:
    for workload in [_kernels.kernels, *WORKLOADS.values()]:
        workload()
        os.getppid()  # callgrind writes out its counts at each call of this


def kernel_instructions(dump: Path) -> int:
    """Those inside the kernels' own library, so that Python and NumPy cannot move the count."""
    total, inside, lines = 0, False, iter(dump.read_text().splitlines())
    for line in lines:
        if line.startswith("ob="):
            inside = f"/_kernels/{PATH}." in line
        elif line.startswith("calls="):
            next(lines)  # the cost of the callee, which is counted where it stands
        elif inside and line[:1].isdigit():
            total += int(line.split()[1])
    return total


def measure() -> dict[str, int]:
    with tempfile.TemporaryDirectory() as folder:
        flags = "-q --tool=callgrind --dump-before=getppid --compress-strings=no --compress-pos=no"
        subprocess.run(
            [
                *("valgrind", *flags.split(), f"--callgrind-out-file={folder}/out"),
                *(sys.executable, "-m", "benchmarks.instruction_gate", "--work"),
            ],
            env=os.environ | {"THBM_SIMD": PATH, "OPENBLAS_NUM_THREADS": "1"},
            check=True,
        )
        dumps = sorted(Path(folder).glob("out.*"), key=lambda dump: int(dump.suffix[1:]))
        return dict(zip(WORKLOADS, map(kernel_instructions, dumps[1:]), strict=True))


def compare(counts: dict[str, int], stored: dict[str, int]) -> bool:
    """A count of 0 would mean that nothing was measured, so that fails too."""
    passed = counts.keys() == stored.keys()
    for name, count in counts.items():
        growth = count / stored.get(name, count) - 1
        if growth > ALLOWED_GROWTH or count == 0:
            passed, advice = False, "FAILED"
        elif growth < -ALLOWED_GROWTH:
            advice = "store it with --update"
        else:
            advice = ""
        print(f"{name:<24}{count:>14,}{growth:>+9.1%}  {advice}")
    return passed


def main(update: bool) -> int:
    if not shutil.which("valgrind"):
        print("Did not compare: the gate needs valgrind.")
        # CI installs it, so there its absence is a fault that would otherwise go unseen.
        return 1 if os.environ.get("CI") else 0
    if PATH not in _kernels.available_paths():
        print(f"Did not compare: the gate needs a processor with {PATH}.")
        return 0
    compiler, stored = _kernels.load(PATH).COMPILER, json.loads(STORED.read_text())
    if update:
        STORED.write_text(json.dumps(stored | {compiler: measure()}, indent=2) + "\n")
    elif compiler not in stored:
        print(f"Did not compare: there are no stored counts for {compiler}; --update adds them.")
    elif not compare(measure(), stored[compiler]):
        print("The gate failed. If the change is meant, store the new counts with --update.")
        return 1
    return 0


if __name__ == "__main__":
    if "--work" in sys.argv:
        run_workloads()
    else:
        sys.exit(main(update="--update" in sys.argv))
