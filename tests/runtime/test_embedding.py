"""Living inside someone else's process: signals, threads, forks, imports and memory."""

import os
import signal
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import thbm
from thbm._runtime.threads import Workers

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and fork")


def run_python(code):
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


ENDLESS = "thbm.MCEM(draws=10**6, max_iterations=10**6, tolerance=0)"
LONG_RUNS = [
    f"thbm.fit(table, {ENDLESS})",
    f"thbm.fit_many([table.counts] * 64, {ENDLESS}, threads=2)",
    "thbm.fit_many([table.counts] * 64, thbm.Posterior(draws=10**6), threads=2)",
    "thbm.study('P1', 'mcem', tables=10**4, bootstrap=10**5, threads=2)",
    "thbm.fit(table, 'mcem', bootstrap=10**6, threads=2)",
    *(
        f"thbm.fit(thbm.Table.from_counts(range(1, 4096)), {method}, threads=2)"
        for method in ("'mode'", "'posterior'", ENDLESS.replace("draws=10**6", "draws=10**4"))
    ),
    "thbm.fit(thbm.Table.from_counts(range(1, 4096)), 'latent_class', threads=2)",
    "thbm.fit(table, thbm.LatentClass(draws=10**6), threads=1)",
    "thbm.fit(table, 'mode', bootstrap=10**6, threads=1)",
]


@posix_only
@pytest.mark.parametrize("call", LONG_RUNS)
def test_ctrl_c_stops_a_long_run(call):
    """The delay is taken in processor time, which a busy machine does not stretch."""
    delay, threads = run_python(f"""
import os, signal, threading, time, thbm
signal.signal(signal.SIGINT, signal.default_int_handler)
table, sent = thbm.datasets.load("wtc"), []
def interrupt():
    sent.append(time.process_time())
    os.kill(os.getpid(), {int(signal.SIGINT)})
timer = threading.Timer(0.4, interrupt)
timer.start()
try:
    {call}
except KeyboardInterrupt:
    timer.join()
    print(time.process_time() - sent[0], threading.active_count())
""").split()
    assert float(delay) < 0.5
    assert threads == "1"


@pytest.mark.parametrize("method", ["mode", "posterior"])
def test_a_long_fit_of_one_table_moves_a_progress_bar(method, monkeypatch):
    steps = []
    monkeypatch.setattr("tqdm.auto.tqdm.update", lambda bar, done: steps.append(bar.desc))
    thbm.fit(thbm.datasets.load("golf_tees"), method, bootstrap=3, rng=1, progress=True)
    assert any(method in label for label in steps)


def test_an_error_on_one_thread_stops_the_rest():
    def work(rows, checkpoint):
        if rows.start == 1:
            raise KeyError("the first failure")
        while True:
            checkpoint()

    with pytest.raises(KeyError, match="the first failure"):
        Workers(3).run(work, rows=100, chunk_rows=1, label="")


def test_calls_from_several_threads():
    def interval(seed):
        return thbm.fit(thbm.datasets.load("hepatitis_a"), bootstrap=40, rng=seed).interval

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(interval, range(12))) == [interval(seed) for seed in range(12)]


@posix_only
def test_a_fork_during_a_threaded_fit():
    printed = run_python("""
import os, threading, thbm
table = thbm.datasets.load("wtc")
def interval(count=40):
    return thbm.fit(table, "mcem", bootstrap=count, rng=1, threads=2).interval
expected = interval()
busy = threading.Thread(target=interval, args=(1000,))
busy.start()
child = os.fork()
if child == 0:
    os._exit(0 if interval() == expected else 1)
print(os.waitpid(child, 0)[1])
""")
    assert printed.strip() == "0"


def test_import_and_fit_load_only_numpy_and_change_nothing():
    printed = run_python("""
import os, random, signal, sys, threading, warnings
import numpy as np
def state():
    return (np.geterr(), np.get_printoptions(), np.random.get_state()[1].tolist(),
            list(warnings.filters), signal.getsignal(signal.SIGINT), dict(os.environ),
            random.getstate(), threading.active_count(), sys.float_info.min / 2)
before, modules = state(), set(sys.modules)
import thbm
str(thbm.fit(thbm.datasets.load("wtc"), bootstrap=20))
assert state() == before
print(*{name.partition(".")[0] for name in set(sys.modules) - modules} - sys.stdlib_module_names)
""")
    assert {name for name in printed.split() if "cython" not in name} == {"thbm"}


@pytest.mark.parametrize("table", ["wtc", "hepatitis_a"])
def test_the_command_fits_three_lists_without_scipy_or_the_reader(table):
    printed = run_python(f"""
import sys
from thbm._cli import main
main(["fit", "{table}", "--method", "posterior"])
print(not {{"scipy", "thbm._read.sheet", "thbm._report.page"}}.isdisjoint(sys.modules))
""")
    assert "Cautions" in printed
    assert printed.split()[-1] == "False"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_default_fit_adds_under_50_mb():
    added = run_python("""
import re, numpy
def kilobytes(field):
    return int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
before = kilobytes("VmRSS")
import thbm
thbm.fit(thbm.datasets.load("wtc"), rng=1)
print(kilobytes("VmHWM") - before)
""")
    assert int(added) < 50_000


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs free threading")
def test_free_threaded_python_keeps_the_gil_off():
    printed = run_python("""
import sys, thbm
from thbm import _kernels
for path in _kernels.available_paths():
    _kernels.load(path)
thbm.fit(thbm.datasets.load("wtc"), bootstrap=20, rng=1, threads=2)
print(sys._is_gil_enabled())
""")
    assert printed.strip() == "False"


def test_the_build_declares_that_the_kernels_need_no_gil():
    """A Python with a GIL keeps no trace of the declaration, so this reads the build's settings."""
    setup = (Path(__file__).parents[2] / "setup.py").read_text("utf-8")
    assert '"freethreading_compatible": True' in setup


def test_what_a_fit_does_not_need_is_imported_when_it_is_used():
    printed = run_python("""
import pickle, sys, thbm
print("thbm._study" in sys.modules, "Study" in dir(thbm), hasattr(thbm, "nothing"))
print(pickle.loads(b"cthbm\\nStudy\\n.").__module__, thbm.plot.__name__)
""")
    assert printed.split() == ["False", "True", "False", "thbm", "thbm.plot"]
