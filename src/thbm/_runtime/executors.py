"""Running chunks of work on an executor, whose workers may be other machines."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeVar

from thbm._base.errors import InputError, shown
from thbm._base.version import __version__

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Chunk = TypeVar("Chunk")
T = TypeVar("T")

# Enough to keep a large cluster busy, and a bound on memory.
_MOST_CHUNKS_IN_FLIGHT = 1024


def check_executor(executor: object) -> None:
    is_dask_client = hasattr(executor, "scheduler")  # it has `submit`, but futures of its own kind
    if executor is not None and (is_dask_client or not hasattr(executor, "submit")):
        raise InputError(
            "executor must be a concurrent.futures.Executor (for Dask,"
            f" client.get_executor()), not {shown(executor)}"
        )


def run_on(
    executor: Executor,
    work: Callable[[Chunk], T],
    chunks: Iterator[Chunk],
    finish: Callable[[Chunk, T], None],
) -> None:
    """`work` and the chunks must pickle. `finish` runs here, in the order in which they end."""
    first = next(chunks, None)
    if first is None:
        return
    _check_release(ours=__version__, theirs=_release_of_a_worker(executor))
    chunks = chain([first], chunks)
    running: dict[Future[T], Chunk] = {}
    try:
        while True:
            for chunk in islice(chunks, _MOST_CHUNKS_IN_FLIGHT - len(running)):
                running[executor.submit(_work_on_worker, __version__, work, chunk)] = chunk
            if not running:
                return
            # Chunks that succeeded are saved before one that failed is reported.
            for future in sorted(_wait_for_any(running), key=_failed):
                finish(running.pop(future), _result_of(future))
    finally:
        for future in running:
            future.cancel()


def _release_of_a_worker(executor: Executor) -> str:
    """Asked through the standard library, since another release may lack our own functions."""
    from pkgutil import resolve_name

    answer = executor.submit(resolve_name, "thbm:__version__")
    _wait_for_any([answer])
    try:
        return str(_result_of(answer))
    except ImportError as error:
        raise InputError(
            f"a worker cannot import thbm ({error}); install thbm {__version__} on every worker"
        ) from None


def _work_on_worker(callers_version: str, work: Callable[[Chunk], T], chunk: Chunk) -> T:
    """Checks the release each time, since workers may differ, and may join late."""
    _check_release(ours=callers_version, theirs=__version__)
    return work(chunk)


def _check_release(ours: str, theirs: str) -> None:
    if theirs != ours:
        raise InputError(
            f"a worker has thbm {theirs}, but this process runs on thbm {ours};"
            " install the same release on every worker"
        )


def _wait_for_any(futures: Collection[Future[T]]) -> set[Future[T]]:
    from concurrent.futures import FIRST_COMPLETED, wait

    while True:
        # A wait without a timeout is deaf to Ctrl-C on Windows.
        wait(futures, timeout=0.2, return_when=FIRST_COMPLETED)
        # `wait` never counts a future that a shutdown cancelled, so each is asked itself.
        if done := {future for future in futures if future.done()}:
            return done


def _result_of(future: Future[T]) -> T:
    from concurrent.futures import CancelledError

    if future.cancelled():
        raise CancelledError("the executor cancelled the work, as it does when it is shut down")
    return future.result()


def _failed(future: Future[T]) -> bool:
    return future.cancelled() or future.exception() is not None
