"""Fitting many tables at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from thbm._analysis.settings import check_rule
from thbm._base.arrays import Reals
from thbm._base.blocks import Block, Bullets, Grid, Heading
from thbm._base.cells import MOST_PEOPLE
from thbm._base.optional import require
from thbm._base.remarks import Remark
from thbm._base.words import counted, level_words
from thbm._data import stored
from thbm._data.result import Result
from thbm._data.stack import checked_stack
from thbm._data.status import CODE, STATUSES
from thbm._data.stored_estimate import remarks_in, stored_remarks, stored_status
from thbm._methods.bayesian import Bayesian
from thbm._methods.core import Rows, estimate_rows
from thbm._methods.intervals import IntervalKind, IntervalRule
from thbm._methods.method import Method
from thbm._methods.protocol import lists_in
from thbm._methods.registry import FOR_A_TABLE, require_support, resolve_method
from thbm._runtime.executors import check_executor, run_on
from thbm._runtime.streams import Rng, let_signals_in, resolve_seed
from thbm._runtime.threads import Checkpoint, Workers, progress_bar, resolve_threads

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from numpy.typing import ArrayLike, NDArray


_STATUS_NAMES = np.array([status.value for status in STATUSES])
# A task on an executor costs milliseconds, so it joins up to so many of a thread's chunks, as long
# as that leaves enough tasks to go round.
_CHUNKS_IN_A_TASK, _ENOUGH_TASKS = 32, 256


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """A batch holds the estimates that `fit_many` returns. It prints as a count of each status.

    Attributes
    ----------
    population : ndarray of float
        Each row has one estimate, which is ``nan`` or ``inf`` where none exists.
    status : ndarray of str
        Each row has a `Status`, so ``status == "ok"`` is a mask.
    method : str
    seed : int
        Pass it as ``rng`` to repeat the result.
    observed : ndarray of int
        This counts the people on at least one list in each row.
    low, high : ndarray of float, or None
        These are the limits at `level`, or ``nan`` for a row without an interval. They are None if
        the method has no draws and no level was given.
    notes : tuple of str
        They are about the whole batch. A row's own notes are not kept.

    Examples
    --------
    >>> batch = thbm.fit_many([[20, 30, 20], [0, 30, 20]], "im")
    >>> batch.observed.tolist(), batch.population[batch.status == "ok"].round().tolist()
    ([70, 50], [100.0])
    """

    _kind = "batch"

    population: Reals
    status: NDArray[np.str_]
    method: str
    seed: int
    observed: NDArray[np.int64] | None = None
    low: Reals | None = None
    high: Reals | None = None
    level: float | None = None
    notes: tuple[Remark, ...] = ()

    def __len__(self) -> int:
        return len(self.population)

    def _contents(self, draws: bool) -> dict[str, Any]:
        contents = {field.name: getattr(self, field.name) for field in fields(self)}
        return contents | stored_remarks("note", self.notes)

    @classmethod
    def _from_contents(cls, data: Mapping[str, Any]) -> Self:
        readers = {
            "population": stored.array,
            "status": stored.several(stored_status),
            "method": stored.text,
            "seed": stored.natural,
        }
        population, statuses, method, seed = stored.entries(data, readers).values()
        status = _STATUS_NAMES[[CODE[each] for each in statuses]]
        stored.insist(len(status) == len(population), "each population needs a status")
        stored.insist((population[status == "ok"] < math.inf).all(), "an ok row has no population")
        newer = {
            "observed": stored.nullable(stored.array),
            "low": stored.nullable(stored.array),
            "high": stored.nullable(stored.array),
            "level": stored.nullable(stored.level),
        }
        more = dict.fromkeys(newer) | stored.entries(data, {}, newer)
        observed, low, high, level = more.values()
        lengths = {len(each) for each in (population, observed, low, high) if each is not None}
        stored.insist(len(lengths) == 1, "observed, low and high need a value for each row")
        stored.insist(
            (low is None) == (high is None) == (level is None), "low, high and level go together"
        )
        if low is not None and high is not None:
            stored.insist(
                ((low <= high) | (np.isnan(low) & np.isnan(high))).all(), "low must not pass high"
            )
        if observed is not None:
            are_counts = (
                (observed >= 1) & (observed <= MOST_PEOPLE) & (observed == np.floor(observed))
            )
            stored.insist(are_counts.all(), "observed must hold whole numbers of people")
            least = population if low is None else np.fmin(population, low)
            stored.insist(not (least < observed).any(), "a population or a limit is below observed")
            observed = observed.astype(np.int64)
        return cls(
            population, status, method, seed, observed, low, high, level, remarks_in(data, "note")
        )

    def _columns(self) -> dict[str, NDArray[Any]]:
        names = ("population", "status", "observed", "low", "high")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _rows(self) -> list[dict[str, Any]]:
        columns = self._columns()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def to_frame(self) -> pd.DataFrame:
        """Returns a pandas data frame with a row for each table.

        >>> thbm.fit_many([[20, 30, 20], [10, 30, 20]], "im").to_frame()["observed"].tolist()
        [70, 60]
        """
        require("to_frame, unlike fit_groups on a polars or pyarrow frame,", "pandas")
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _blocks(self) -> list[Block]:
        statuses, counts = np.unique(self.status, return_counts=True)
        rows = [(status, f"{count:,}") for status, count in zip(statuses, counts, strict=True)]
        title = f"{counted(len(self), 'table')} fitted by {self.method} (seed {self.seed})"
        if self.level is not None:
            title += f", with {level_words(self.level)} intervals"
        return [Heading(title), Grid(rows, "<>", ["status", "tables"]), Bullets(self.notes)]


def fit_many(
    counts: ArrayLike,
    method: str | Method = FOR_A_TABLE,
    *,
    level: float | None = None,
    bootstrap: int | None = None,
    interval: IntervalKind | None = None,
    rng: Rng = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Batch:
    """Returns a `Batch` with an estimate for each of many tables.

    Parameters
    ----------
    counts : array of shape (m, 2^k - 1)
        Each row is a table, with the cells in the order of `cells`. A data frame whose column names
        show the cells, as ``X001`` or ``n_101`` do, may have them in any order.
    level : float, optional
        This is the intervals' level. A method with draws, such as the default, always gives
        intervals, by default at 0.95. Any other gives them only if this is set. No draws, refits or
        cautions are kept.
    executor : concurrent.futures.Executor, optional
        It shares out the rows, in place of local threads. For Dask, pass ``client.get_executor()``.
    method, bootstrap, interval, rng, threads, progress
        These are as for `fit`. A row's result depends only on its counts, the seed and its index.

    Examples
    --------
    >>> batch = thbm.fit_many([[10, 2, 12, 4, 5, 2, 5], [0, 0, 0, 0, 9, 8, 7]], "mode")
    >>> batch.population.round().tolist(), batch.status.tolist()
    ([53.0, inf], ['ok', 'unbounded'])
    """
    stack, method = checked_stack(counts), resolve_method(method)
    observed = stack.sum(axis=1, dtype=np.int64)
    require_support(method, lists_in(stack), float(observed.max(initial=0)))
    fitter = BatchFitter.checked(method, level, bootstrap, interval, threads, executor, progress)
    fitter.check_refits(lists_in(stack))
    seed = resolve_seed(rng)
    population, codes, low, high = fitter.fit(
        len(stack), lists_in(stack), lambda rows: Stretch(stack[rows], rows.start, seed)
    )
    kept_level = None if fitter.rule is None else fitter.rule.level
    return Batch(
        population,
        _STATUS_NAMES[codes],
        method.name,
        seed,
        observed,
        low,
        high,
        kept_level,
        fitter.notes,
    )


class Stretch(NamedTuple):
    """Neighbouring rows of a batch."""

    counts: NDArray[Any]
    first: int
    seed: int | list[int]  # of the batch; or each row's own, which then draws as a first row does


class BatchColumns(NamedTuple):
    population: Reals
    status: NDArray[np.uint8]  # positions in STATUSES
    low: Reals | None
    high: Reals | None


class BatchFitter(NamedTuple):
    """Shares out the rows of a batch among threads, or the workers of an executor."""

    method: Method
    rule: IntervalRule | None
    workers: Workers
    executor: Executor | None
    notes: tuple[Remark, ...]

    @classmethod
    def checked(
        cls,
        method: Method,
        level: float | None,
        bootstrap: int | None,
        interval: str | None,
        threads: int | None,
        executor: Executor | None,
        progress: bool,
    ) -> Self:
        rule = IntervalRule.checked(interval, 0.95 if level is None else level, bootstrap)
        notes = check_rule(rule, method)
        workers = Workers(resolve_threads(threads), progress)
        check_executor(executor)
        # Draws give an interval for nothing, while a bootstrap costs a thousand fits.
        has_intervals = level is not None or isinstance(method, Bayesian)
        return cls(method, rule if has_intervals else None, workers, executor, notes)

    def check_refits(self, lists: int) -> None:
        if self.rule:
            self.method._check(lists, 0, self.rule.refits_for(self.method))

    def fit(self, count: int, lists: int, chunk_of: Callable[[slice], Stretch]) -> BatchColumns:
        method, rule = self.method, self.rule
        population, codes = np.empty(count), np.empty(count, np.uint8)
        low, high = (None, None) if rule is None else np.empty((2, count))
        work, at_a_time = partial(_fit_chunk, method, rule), method._rows_at_a_time(lists)
        if rule is not None and not isinstance(method, Bayesian):
            at_a_time = max(at_a_time // max(rule.bootstrap, 1), 1)

        def keep(first: int, fitted: Rows) -> None:
            rows = slice(first, first + len(fitted.population))
            population[rows], codes[rows] = fitted.population, fitted.status
            if low is not None and high is not None:
                low[rows], high[rows] = fitted.limits.T

        def fit_rows(rows: slice, checkpoint: Checkpoint) -> None:
            keep(rows.start, work(chunk_of(rows), checkpoint))

        if self.executor is None:
            self.workers.run(fit_rows, count, at_a_time, method.name)
        else:
            size = min(at_a_time * _CHUNKS_IN_A_TASK, max(at_a_time, count // _ENOUGH_TASKS))
            with progress_bar(self.workers.progress, count, method.name) as advance:

                def finish(chunk: Stretch, fitted: Rows) -> None:
                    keep(chunk.first, fitted)
                    advance(len(fitted.population))

                slices = (slice(at, min(at + size, count)) for at in range(0, count, size))
                run_on(self.executor, work, map(chunk_of, slices), finish)
        return BatchColumns(population, codes, low, high)


def _fit_chunk(
    method: Method,
    rule: IntervalRule | None,
    chunk: Stretch,
    checkpoint: Checkpoint = let_signals_in,
) -> Rows:
    tables = np.ascontiguousarray(chunk.counts, dtype=np.float64)
    if isinstance(chunk.seed, int):
        return estimate_rows(method, tables, rule, chunk.seed, chunk.first, checkpoint)
    alone = [
        estimate_rows(method, tables[row : row + 1], rule, seed, 0, checkpoint)
        for row, seed in enumerate(chunk.seed)
    ]
    return Rows(*map(np.concatenate, zip(*alone, strict=True)))
