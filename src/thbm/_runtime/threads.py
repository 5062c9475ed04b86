"""Runs rows of work on threads.

The threads live for one call. A lasting pool would be global state, and dead after a fork.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from thbm._base.errors import whole_number
from thbm._runtime.processors import usable_processors

MOST_THREADS = 1024

Checkpoint = Callable[[], object]
T = TypeVar("T")


class _Abandoned(Exception):
    """Unwinds a kernel whose result is no longer wanted."""


def default_threads() -> int:
    return min(usable_processors(), MOST_THREADS)


def resolve_threads(threads: int | None) -> int:
    if threads is None:
        return default_threads()
    return whole_number("threads", threads, 1, MOST_THREADS)


@contextmanager
def progress_bar(shown: bool, total: int | None, label: str) -> Iterator[Callable[[int], object]]:
    if not shown:
        yield lambda _done: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, desc=label, leave=False, delay=0.5, miniters=0, unit="") as bar:
        yield bar.update


@dataclass(frozen=True)
class Workers:
    threads: int
    progress: bool = False
    outer: Checkpoint | None = None  # of the larger job that this work is part of

    def run(
        self, work: Callable[[slice, Checkpoint], None], rows: int, chunk_rows: int, label: str
    ) -> None:
        """Calls `work` on every chunk of rows."""
        firsts, lock = range(0, rows, chunk_rows), threading.Lock()
        with progress_bar(self.progress, rows, label) as advance:

            def work_on(first: int, checkpoint: Checkpoint) -> None:
                end = min(first + chunk_rows, rows)
                work(slice(first, end), checkpoint)
                with lock:
                    advance(end - first)

            self.share(work_on, iter(firsts), min(self.threads, len(firsts)))

    def share(
        self, work: Callable[[T, Checkpoint], None], items: Iterator[T], threads: int | None = None
    ) -> None:
        """Calls `work` on every item. It must call its checkpoint every few milliseconds.

        The calling thread works too, so Ctrl-C reaches it at its next checkpoint. That, or an
        error on any thread, stops the others at theirs.
        """
        lock = threading.Lock()
        failures: list[BaseException] = []

        def checkpoint() -> None:
            if failures:
                raise _Abandoned
            if self.outer:
                self.outer()

        def serve() -> None:
            try:
                while True:
                    checkpoint()
                    with lock:
                        item = next(items, None)
                    if item is None:
                        return
                    work(item, checkpoint)
            except BaseException as error:
                failures.append(error)

        helpers = []
        try:
            for _ in range((self.threads if threads is None else threads) - 1):
                helper = threading.Thread(target=serve, daemon=True)
                helper.start()
                helpers.append(helper)
            serve()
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
