"""Times this checkout beside another commit, in one run: ``make bench AGAINST=COMMIT``.

The two builds take turns, so a slow spell of the machine falls on both, and minima are compared.
"""

from __future__ import annotations

import argparse
import compileall
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks.workloads import THREE_LISTS, WORKLOADS
from thbm import _kernels

ROOT = Path(__file__).resolve().parents[1]
COMMAND = ("-m", "thbm", "fit", "wtc", "--method", "posterior")
# For each round. A slow workload averages the noise by itself, and so gets fewer of them.
ENOUGH_SECONDS = 1.5


def build(commit: str) -> Path:
    """The folder that holds the commit's package. It is kept for the next comparison."""
    git = ["git", "-C", str(ROOT)]
    found = subprocess.run(
        [*git, "rev-parse", "--quiet", "--verify", f"{commit}^{{commit}}"],
        capture_output=True,
        text=True,
    )
    if found.returncode:
        sys.exit(f"This clone has no commit {commit}.")
    site = ROOT / "build" / "commits" / found.stdout.strip()
    if not site.exists():
        print(f"Building {commit}, which takes about a minute.", flush=True)
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.check_output([*git, "archive", commit])
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*install, "--target", site, source], check=True)
    return site


def environment(site: Path, path: str) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(site), "THBM_SIMD": path}


@contextmanager
def timer(site: Path, path: str) -> Iterator[Callable[[str], float]]:
    with subprocess.Popen(
        [sys.executable, ROOT / "benchmarks" / "workloads.py"],
        env=environment(site, path),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as worker:

        def seconds(name: str) -> float:
            print(name, file=worker.stdin, flush=True)
            return float(worker.stdout.readline())

        yield seconds


def process_seconds(arguments: Sequence[str], site: Path, path: str) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], env=environment(site, path), capture_output=True, check=True
    )
    return time.perf_counter() - start


def least_in_turns(runs: Sequence[Callable[[], float]], rounds: int) -> list[float]:
    turns, start = [], time.perf_counter()
    while len(turns) < rounds:
        turns.append([run() for run in runs])
        # The first turn also makes a workload's data, and so is never the only one.
        if len(turns) > 1 and time.perf_counter() - start > ENOUGH_SECONDS * rounds:
            break
    return [min(times) for times in zip(*turns, strict=True)]


def show(name: str, before: float, now: float) -> None:
    known = not math.isnan(before)
    columns = (f"{1e6 * before:,.2f}", f"{before / now:.2f}") if known else ("-", "-")
    print(f"{name:<40}{columns[0]:>14}{1e6 * now:>14,.2f}{columns[1]:>10}", flush=True)


def compare(commit: str, words: str, paths: Sequence[str], rounds: int) -> None:
    sites = build(commit), ROOT / "src"
    # pip has done the same for the commit.
    compileall.compile_dir(sites[1], quiet=1)
    for path in paths:
        print(f"\n{f'Microseconds, with {path}':<40}{commit:>14}{'here':>14}{'speed-up':>10}")
        with timer(sites[0], path) as before, timer(sites[1], path) as now:
            for name in WORKLOADS:
                if words in name:
                    show(name, *least_in_turns([partial(before, name), partial(now, name)], rounds))
            for name in THREE_LISTS:
                pair = [f"ensemble with cautions, {name}", f"ensemble fit, {name}"]
                if words in pair[0]:
                    whole, bare = least_in_turns([partial(now, each) for each in pair], rounds)
                    print(f"Here, cautions and all take {whole / bare:.2f} times a fit of {name}.")
    if words in "whole process":
        jobs = [(COMMAND, sites[0]), (COMMAND, sites[1]), (("-c", "import numpy"), sites[1])]
        runs = [partial(process_seconds, *job, paths[0]) for job in jobs]
        before, now, numpy = least_in_turns(runs, 3 * rounds)
        show("whole process, " + " ".join(COMMAND[2:4]), before, now)
        print(f"Times `import numpy`: {before / numpy:.2f} before, {now / numpy:.2f} here.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("-k", default="", metavar="WORDS", help="only workloads with these words")
    parser.add_argument("--path", action="append", choices=_kernels.available_paths())
    parser.add_argument("--rounds", type=int, default=7)
    given = parser.parse_args()
    compare(given.commit, given.k, given.path or [_kernels.active_path()], given.rounds)
