"""Times named cases with pytest-benchmark, and prints the ratios between them.

Ratios compare minima, which move far less than medians on a shared machine.
"""

import subprocess
import sys

import pytest

from thbm import _kernels

SECONDS = {}  # a case's name: its least time for one unit of work
RATIOS = []
FIGURES = []


@pytest.fixture
def measure(benchmark):
    def run(name, function, units=1, rounds=9, warm_up=1):
        result = benchmark.pedantic(function, rounds=rounds, warmup_rounds=warm_up)
        SECONDS[name] = benchmark.stats.stats.min / units
        return result

    return run


@pytest.fixture
def ratio():
    """Asks for the time of the fastest of `slower` over that of `faster`, beside its target."""
    return lambda label, slower, faster, target="": RATIOS.append((label, slower, faster, target))


@pytest.fixture
def figure():
    """Reports a measurement that is not a time."""
    return lambda label, value, target="": FIGURES.append((label, value, target))


@pytest.fixture
def peak_megabytes():
    """Of a new process that imports thbm and runs a statement. Linux only."""

    def run(statement):
        code = f"import thbm; {statement}; print(open('/proc/self/status').read())"
        status = subprocess.check_output([sys.executable, "-c", code], text=True)
        return int(status.split("VmHWM:")[1].split()[0]) / 1000

    return run


@pytest.fixture(params=_kernels.available_paths())
def cpu_path(request, monkeypatch):
    monkeypatch.setattr(_kernels, "active_path", lambda: request.param)
    return request.param


def pytest_terminal_summary(terminalreporter):
    def report(label, value, target):
        terminalreporter.line(f"{label:<74}{value:>12,.2f}  {target}")

    terminalreporter.section("microseconds for one unit of work")
    for name, seconds in SECONDS.items():
        terminalreporter.line(f"{name:<74}{1e6 * seconds:>14,.4f}")
    terminalreporter.section("ratios and their targets")
    for label, slower, faster, target in RATIOS:
        candidates = [slower] if isinstance(slower, str) else slower
        if {*candidates, faster} <= SECONDS.keys():
            report(label, min(SECONDS[name] for name in candidates) / SECONDS[faster], target)
    for line in FIGURES:
        report(*line)
