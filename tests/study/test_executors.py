"""Workers must run the release that the study does."""

from concurrent.futures import CancelledError, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

import thbm

OPTIONS = {"populations": 100, "tables": 4, "bootstrap": 0, "rng": 1}


@pytest.mark.parametrize(
    ("package", "message"),
    [
        ("__version__ = '0.0.1'", f"a worker has thbm 0.0.1, but .* thbm {thbm.__version__};"),
        ("raise ImportError('no kernels')", r"a worker cannot import thbm \(no kernels\)"),
    ],
)
def test_a_worker_with_none_of_our_modules_is_refused(tmp_path, monkeypatch, package, message):
    (tmp_path / "thbm.py").write_text(package)
    monkeypatch.syspath_prepend(tmp_path)
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as workers,
        pytest.raises(thbm.InputError, match=message),
    ):
        thbm.study("P1", "sc", executor=workers, **OPTIONS)


def test_one_odd_worker_among_others_is_refused(tmp_path):
    become_another_release = "import thbm._runtime.executors as e; e.__version__ = '0.0.1'"
    workers = ProcessPoolExecutor(1, get_context("spawn"), exec, (become_another_release, {}))
    with workers, pytest.raises(thbm.InputError, match=r"a worker has thbm 0\.0\.1"):
        thbm.study("P1", "sc", executor=workers, folder=tmp_path, **OPTIONS)
    assert list(tmp_path.glob("chunks/*")) == []


def test_a_finished_folder_needs_no_worker(tmp_path):
    expected = thbm.study("P1", "sc", folder=tmp_path, **OPTIONS)
    closed = ThreadPoolExecutor()
    closed.shutdown()
    assert thbm.study("P1", "sc", executor=closed, folder=tmp_path, **OPTIONS).rows == expected.rows


class ShutDown(ThreadPoolExecutor):
    """After so many tasks, it leaves the rest as `shutdown(cancel_futures=True)` does."""

    def __init__(self, tasks):
        super().__init__(1)
        self.tasks = tasks

    def submit(self, *task):
        self.tasks -= 1
        if self.tasks >= 0:
            return super().submit(*task)
        future = Future()
        future.cancel()
        return future


@pytest.mark.parametrize("tasks", [0, 1])
def test_cancelled_work_ends_the_wait(tasks):
    with ShutDown(tasks) as executor, pytest.raises(CancelledError, match="shut down"):
        thbm.study("P1", "sc", executor=executor, **OPTIONS)
    with ShutDown(tasks) as executor, pytest.raises(CancelledError, match="shut down"):
        thbm.fit_many([[9, 8, 7, 6, 30, 20, 25]], "sc", executor=executor)
