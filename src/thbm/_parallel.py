"""Runs rows of work on threads.

The threads live for one call. A lasting pool would be global state, and dead after a fork.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from thbm._errors import whole_number

MOST_THREADS = 1024

Checkpoint = Callable[[], None]


class _Abandoned(Exception):
    """Unwinds a kernel whose result is no longer wanted."""


def default_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def resolve_threads(threads: int | None) -> int:
    return (
        default_threads() if threads is None else whole_number("threads", threads, 1, MOST_THREADS)
    )


@contextmanager
def progress_bar(shown: bool, total: int, label: str) -> Iterator[Callable[[int], object]]:
    if not shown:
        yield lambda _done: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, desc=label, leave=False, delay=0.5, unit="") as bar:
        yield bar.update


@dataclass(frozen=True)
class Workers:
    threads: int
    progress: bool = False

    def run(
        self, work: Callable[[slice, Checkpoint], None], rows: int, chunk_rows: int, label: str
    ) -> None:
        """Calls `work` on every chunk of rows. It must call its checkpoint every few milliseconds.

        The calling thread works too, so Ctrl-C reaches it at its next checkpoint. That, or an
        error on any thread, stops the others at theirs.
        """
        firsts = range(0, rows, chunk_rows)
        waiting = iter(firsts)
        lock = threading.Lock()
        failures: list[BaseException] = []

        def checkpoint() -> None:
            if failures:
                raise _Abandoned

        def serve(advance: Callable[[int], object]) -> None:
            try:
                while not failures:
                    with lock:
                        first = next(waiting, None)
                    if first is None:
                        return
                    end = min(first + chunk_rows, rows)
                    work(slice(first, end), checkpoint)
                    with lock:
                        advance(end - first)
            except BaseException as error:
                failures.append(error)

        helpers = []
        with progress_bar(self.progress, rows, label) as advance:
            try:
                for _ in range(min(self.threads, len(firsts)) - 1):
                    helper = threading.Thread(target=serve, args=(advance,), daemon=True)
                    helper.start()
                    helpers.append(helper)
                serve(advance)
                _join(helpers)
            except BaseException as error:
                failures.insert(0, error)
                _join(helpers)
        if failures:
            raise failures[0]


def _join(threads: list[threading.Thread]) -> None:
    for thread in threads:
        # A wait without a timeout is deaf to Ctrl-C on Windows.
        while thread.is_alive():
            thread.join(0.05)
