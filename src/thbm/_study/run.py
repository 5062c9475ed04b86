"""Running a study, on threads or on any executor."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal

from thbm._base.cells import MOST_PEOPLE
from thbm._base.errors import InputError, Option, one_or_several, shown, whole_number
from thbm._base.version import __version__
from thbm._methods.intervals import IntervalRule
from thbm._runtime.executors import check_executor, run_on
from thbm._runtime.streams import Rng, resolve_seed
from thbm._runtime.threads import Checkpoint, Workers, progress_bar, resolve_threads
from thbm._study.folder import Folder, locked_folder
from thbm._study.result import Study
from thbm._study.scenarios import MOST_TABLES, Scenario, paper_scenarios, resolve_scenario
from thbm._study.schedule import Chunk, Schedule, methods_for
from thbm._study.scoring import Sums, Totals, score_chunk

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from thbm._base.files import FilePath
    from thbm._methods.method import Method


def study(
    scenarios: Iterable[str | Scenario] | str | Scenario | None = None,
    methods: Iterable[str | Method] | Mapping[str, str | Method] | None = None,
    *,
    populations: Iterable[int] | int = (500, 1000),
    tables: int = 1000,
    bootstrap: int = 200,
    interval_tables: int | None = None,
    level: float = 0.95,
    interval: Literal["chao", "percentile", "profile", "bca"] = "chao",
    rng: Rng = None,
    threads: int | None = None,
    executor: Executor | None = None,
    folder: FilePath | None = None,
    progress: bool = False,
) -> Study:
    """Returns a `Study`, which scores methods on tables simulated from known populations.

    Parameters
    ----------
    scenarios : list of names or Scenario, optional
        The default is the twelve of Bhuyan and Chatterjee. They may differ in their number of
        lists.
    methods : list or dict, optional
        These are as for `compare`. Three more names run the paper's variant: ``"paper"`` from the
        mode, ``"paper_1.5x"`` from 1.5 times the observed count, and ``"paper_true_n"`` from the
        answer. The default is those of `compare` that suit every scenario. A `folder` that holds a
        study supplies its own methods, and the options of any that are given by name.
    populations : list of int
    tables : int
        This many are drawn for each scenario and population. Every method sees the same ones.
    bootstrap, level, interval
        These are as for `compare`. With ``bootstrap=0`` only methods with draws have intervals.
    interval_tables : int, optional
        Only this many of the tables are bootstrapped, to save time. Methods with draws use all.
    rng : int, None, or anything else that numpy.random.default_rng takes
        One seed gives one result, however the work is shared out. With None, a `folder` that
        holds a study supplies its own.
    threads : int, optional
    executor : concurrent.futures.Executor, optional
        It runs the work, in place of local threads. For Dask, pass ``client.get_executor()``.
    folder : path, optional
        Each finished chunk is saved here, so that the same call resumes an interrupted study. At
        the end, so are ``results.csv`` and ``results.json``. One study at a time may use it.
    progress : bool

    Examples
    --------
    >>> result = thbm.study("P2", ["mode", "im"], populations=500, tables=200, bootstrap=0, rng=1)
    >>> mode, independence = result.rows
    >>> mode["rmae"] < independence["rmae"]
    True
    """
    listed = paper_scenarios() if scenarios is None else one_or_several(scenarios)
    chosen = tuple(map(resolve_scenario, listed))
    sizes = tuple(
        whole_number("a population", n, 1, MOST_PEOPLE) for n in one_or_several(populations)
    )
    for name, items in [("scenarios", [s.name for s in chosen]), ("populations", sizes)]:
        if not items or len(set(items)) < len(items):
            raise InputError(
                Option(name), f" must hold at least one, and none twice; not {shown(items)}"
            )
    rule = IntervalRule.checked(interval, level, bootstrap)
    tables = whole_number("tables", tables, 1, MOST_TABLES)
    with_intervals = tables if interval_tables is None else interval_tables
    with_intervals = whole_number("interval_tables", with_intervals, 0, tables)
    threads = resolve_threads(threads)
    check_executor(executor)
    schedule = Schedule(
        scenarios=chosen,
        populations=sizes,
        methods=methods_for(chosen, methods, {}),
        tables=tables,
        interval_tables=with_intervals if rule.bootstrap else 0,
        bootstrap=rule.bootstrap,
        interval=rule.kind,
        level=rule.level,
        seed=resolve_seed(rng),
    )
    if folder is None:
        return _run(schedule, None, threads, executor, progress)
    with locked_folder(folder) as store:
        if begun := store.settings:
            named = None if methods is None else schedule.methods
            schedule = replace(
                schedule,
                methods=methods_for(chosen, named, begun["methods"]),
                seed=begun["seed"] if rng is None else schedule.seed,
            )
        result = _run(schedule, store, threads, executor, progress)
        result.to_csv(store.path / "results.csv")
        result.to_json(store.path / "results.json")
    return result


def _run(
    schedule: Schedule,
    store: Folder | None,
    threads: int,
    executor: Executor | None,
    progress: bool,
) -> Study:
    sizes = store.claim(schedule) if store else schedule.chunk_sizes()
    totals, lock = Totals(schedule), threading.Lock()
    with progress_bar(progress, sum(1 for _ in schedule.chunks(sizes)), "study") as advance:

        def count(chunk: Chunk, sums: Sums) -> None:
            with lock:
                totals.add(chunk, sums)
                advance(1)

        def unfinished() -> Iterator[Chunk]:
            for chunk in schedule.chunks(sizes):
                if store and (sums := store.load(chunk)):
                    count(chunk, sums)
                else:
                    yield chunk

        def finish(chunk: Chunk, sums: Sums) -> None:
            if store:
                store.save(chunk, sums)
            count(chunk, sums)

        def compute(chunk: Chunk, checkpoint: Checkpoint) -> None:
            finish(chunk, score_chunk(schedule, chunk, checkpoint))

        if executor is None:
            Workers(threads).share(compute, unfinished())
        else:
            run_on(executor, partial(score_chunk, schedule), unfinished(), finish)
    versions = store.versions if store else [__version__]
    return Study(totals.rows(), schedule.settings() | {"versions": versions})
