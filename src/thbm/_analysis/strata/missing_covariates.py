"""Imputes missing covariates from people on the same lists, taking them to be missing at random."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._base.errors import InputError, shown
from thbm._base.keys import Key, label
from thbm._base.remarks import Remark
from thbm._base.words import percent
from thbm._data.covariates import Covariates, join_covariates, number_combinations
from thbm._data.table import Table, with_records
from thbm._methods.operating import patterns
from thbm._runtime.streams import Purpose, Sampler, named_seed, open_job, uniforms

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._kernels.interface import Job

    Integers = NDArray[np.int64]

# Fewer people than this are too few to lend their values, if a wider group can.
_FEWEST_DONORS = 5
# Each of them needs a record of their own.
_MOST_IMPUTED = 5_000_000


def lacks_covariates(table: Table) -> bool:
    return bool(table._records and not table._records.is_complete)


def impute_covariates(
    tables: Mapping[Key, Table], count: int, seed: int, first: int
) -> list[dict[Key, Table]]:
    """Returns so many completions. `first` keeps apart the streams of replicates."""
    keys = sorted(tables, key=label)
    parts = [_sort(tables[key]._require_records()) for key in keys]
    parts = [_split_up(part, np.isnan(part.values.sum(axis=0))) for part in parts]
    records, sizes = join_covariates(parts), [len(part.people) for part in parts]
    strata, ends = np.repeat(np.arange(len(keys)), sizes), np.cumsum(sizes)
    completions = [records.values.copy() for _ in range(count)]
    levels = {at: records.find_levels(at).of_records + 1 for at in _by_name(records)}
    for at in levels:
        name, likeness = records.names[at], [own for other, own in levels.items() if other != at]
        job = open_job(named_seed(seed, f"covariate {name}"), Purpose.IMPUTE, first << 20)
        lacking = levels[at] == 0
        if lacking.all():
            raise InputError(f"nobody has a value of {shown(name)}; leave that covariate out")
        groups = _find_donors(records, lacking, [records.patterns, strata, *likeness])
        for step, (takers, donors, starts, stops) in enumerate(groups):
            for index, values in enumerate(completions):
                own = job.from_row(step << 10 | index)
                chosen = _draw_donors(records.people[donors], starts, stops, own)
                values[at, takers] = values[at, donors[chosen]]
    return [
        {
            key: with_records(tables[key], complete.take(np.arange(end - size, end)))
            for key, size, end in zip(keys, sizes, ends, strict=True)
        }
        for complete in (replace(records, values=values) for values in completions)
    ]


def _find_donors(
    records: Covariates, lacking: Flags, columns: Sequence[Integers]
) -> Iterator[tuple[Integers, Integers, Integers, Integers]]:
    """Yields those who lack a value, donors by group, and where each one's group starts and stops.

    A group agrees in as many of the first columns as leave enough donors. The first is the cell,
    which is given up only if it has none.
    """
    waiting, known = lacking.copy(), np.flatnonzero(~lacking)
    for depth in range(len(columns), -1, -1):
        if not waiting.any():
            return
        groups = number_combinations(np.array([np.zeros_like(columns[0]), *columns[:depth]]))[1]
        sizes = np.bincount(groups, records.people * ~lacking)
        takers = np.flatnonzero(waiting & (sizes[groups] >= (_FEWEST_DONORS if depth > 1 else 1)))
        donors, waiting[takers] = known[np.argsort(groups[known], kind="stable")], False
        ends = (np.searchsorted(groups[donors], groups[takers], side) for side in ("left", "right"))
        yield takers, donors, next(ends), next(ends)


def _draw_donors(people: Reals, starts: Integers, stops: Integers, job: Job) -> Integers:
    """The Bayesian bootstrap: fresh weights carry the doubt about what the donors are like."""
    running = np.append(0, Sampler(job).gamma(people).cumsum())
    shares = uniforms(job.from_row(0, 1), len(starts))
    marks = running[starts] + shares * (running[stops] - running[starts])
    chosen: Integers = np.clip(np.searchsorted(running, marks) - 1, starts, stops - 1)
    return chosen


def deal_records(table: Table, counts: Reals, job: Job) -> Iterator[Covariates]:
    """Yields the people of unknown stratum at random, with one row of `counts` for each host."""
    records = _sort(table._require_records())
    records = _split_up(records, np.ones(len(records.people), np.bool_))
    order = np.lexsort([uniforms(job, len(records.people)), records.patterns])
    by_pattern = counts[:, patterns(len(table.lists)).argsort()].astype(int)
    hosts = np.repeat(np.tile(np.arange(len(counts)), counts.shape[1]), by_pattern.T.ravel())
    return (records.take(order[hosts == host]) for host in range(len(counts)))


def _by_name(records: Covariates) -> list[int]:
    return sorted(range(len(records.names)), key=records.names.__getitem__)


def _sort(records: Covariates) -> Covariates:
    """So that the order of the rows in a file cannot change the result."""
    columns = [records.people, *records.values[_by_name(records)], records.patterns]
    return records.take(np.lexsort(columns))


def _split_up(records: Covariates, chosen: Flags) -> Covariates:
    """Gives each person in the chosen records one of their own."""
    if records.people[chosen].sum() > _MOST_IMPUTED:
        raise InputError(
            f"with covariates, at most {_MOST_IMPUTED:,} people can be imputed; fill in the values,"
            " or leave out the covariate"
        )
    places = np.repeat(np.arange(len(chosen)), np.where(chosen, records.people, 1).astype(int))
    return replace(records.take(places), people=np.where(chosen, 1, records.people)[places])


def note_missing_covariates(tables: Mapping[Key, Table]) -> Iterator[Remark]:
    records = join_covariates([table._require_records() for table in tables.values()])
    for name, values in zip(records.names, records.values, strict=True):
        is_missing = np.isnan(values)
        if not is_missing.any():
            continue
        share = percent(records.people[is_missing].sum() / records.people.sum())
        text = (
            f"The covariate {shown(name)} is missing for {share} of those observed. They were given"
            " the values of like people on the same lists, which assumes that nothing else made it"
            " missing."
        )
        if not np.isin(records.patterns[is_missing], records.patterns[~is_missing]).all():
            text += " In some cells nobody has a value, so there it came from anyone, as a guess."
        yield Remark("imputed_covariate", text, name)
