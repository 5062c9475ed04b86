"""Shares out the people whose stratum is unknown, taking it to be missing at random."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from thbm._analysis.strata.missing_covariates import deal_records
from thbm._base.arrays import Reals
from thbm._base.errors import InputError, shown
from thbm._base.keys import Key, is_known, label, may_be_in
from thbm._base.remarks import Remark
from thbm._base.words import counted, describe_cell, percent
from thbm._data.covariates import Covariates, join_covariates
from thbm._data.table import Table, with_records
from thbm._data.tables import Tables
from thbm._methods.absence import absent_lists
from thbm._methods.operating import lists_of_cells
from thbm._methods.protocol import lists_in
from thbm._runtime.streams import Purpose, Sampler, named_seed, open_job

if TYPE_CHECKING:
    from numpy.typing import NDArray


def impute_strata(
    tables: Tables, count: int, seed: int, first: int = 0, ordered: Sequence[int | str] = ()
) -> list[dict[Key, Table]]:
    """So many completions of the known strata. `first` keeps apart the streams of replicates."""
    known = {key: table for key, table in tables.items() if is_known(key)}
    groups, gains = list(_groups(tables)), dict[Key, "Reals"]()
    absent = dict(zip(known, absent_lists(tables._with(known), ordered)[0], strict=True))
    guests: dict[tuple[Key, int], list[Covariates]] = defaultdict(list)
    for key, hosts, counts in groups:
        shapes = counts + _prior_shares(counts, np.array([absent[host] for host in hosts]))
        unknown = np.array(tables[key].counts, np.float64)
        cells = _in_fixed_order(tables[key], counts)
        job = open_job(named_seed(seed, str(key)), Purpose.IMPUTE, first)
        shapes = np.repeat(shapes[:, np.newaxis, cells], count, axis=1)
        shares = list(_split(unknown[cells], shapes, Sampler(job)))
        for host, people in zip(hosts, shares, strict=True):
            gains.setdefault(host, np.zeros((count, len(unknown))))[:, cells] += people
        for index in range(count if tables[key].covariates else 0):
            by_host = np.zeros(counts.shape)
            by_host[:, cells] = [people[index] for people in shares]
            dealt = deal_records(tables[key], by_host, job.from_row(index << 32, 1))
            for host, records in zip(hosts, dealt, strict=True):
                guests[host, index].append(records)
    return [
        known
        | {
            key: _with_more(known[key], gain[index], guests.get((key, index), ()))
            for key, gain in gains.items()
        }
        for index in range(count)
    ]


def _prior_shares(counts: Reals, absent: NDArray[np.bool_]) -> Reals:
    """Of each cell, by the strata's sizes; among those where its lists operated, if there are any.

    One person put on a list in a stratum where it has nobody else could leave that no estimate.
    """
    is_barred = absent @ lists_of_cells(lists_in(counts)).T > 0
    sizes = counts.sum(axis=1, keepdims=True) * (~is_barred | is_barred.all(axis=0))
    # A gamma draw needs a shape above 0.
    shares: Reals = np.maximum(sizes / sizes.sum(axis=0), 1e-100)
    return shares


def _groups(tables: Mapping[Key, Table]) -> Iterator[tuple[Key, list[Key], Reals]]:
    """Each key with an unknown value, the strata that its people may be in, and their counts."""
    # In an order of their own, so that the order of the rows in a file cannot change the result.
    known = sorted(filter(is_known, tables), key=label)
    for key in tables:
        if is_known(key):
            continue
        hosts = [host for host in known if may_be_in(key, host)]
        if not hosts:
            raise InputError(
                f"no stratum fits {shown(label(key))}, so its people cannot be imputed; fill in"
                " their strata, or use fewer columns"
            )
        yield key, hosts, np.array([tables[host].counts for host in hosts], np.float64)


def _in_fixed_order(unknown: Table, of_hosts: Reals) -> list[int]:
    """The occupied cells, so that the order of the lists cannot change the result."""

    def rank(at: int) -> tuple[int, list[float], list[str]]:
        names = compress(unknown.lists, map(int, unknown.cells[at]))
        return unknown.counts[at], of_hosts[:, at].tolist(), sorted(names)

    return sorted(np.flatnonzero(unknown.counts).tolist(), key=rank)


def _split(people: Reals, shapes: Reals, sampler: Sampler) -> Iterator[Reals]:
    """A Dirichlet-multinomial draw along the first axis, as a binomial for each stratum in turn."""
    # A gamma draw of a tiny shape can underflow, and a binomial needs odds.
    weights = np.maximum(sampler.gamma(shapes), 1e-290)
    later = np.cumsum(weights[:0:-1], axis=0)[::-1]
    remaining = np.broadcast_to(people, weights.shape[1:])
    for own, others in zip(weights[:-1], later, strict=True):
        taken = sampler.binomial(remaining, own, others)
        remaining = remaining - taken
        yield taken
    yield remaining


def _with_more(table: Table, gain: Reals, guests: Sequence[Covariates]) -> Table:
    """A copy, since to check the lists again would take much of the time of a joint fit."""
    larger = copy.copy(table)
    vars(larger).update(counts=tuple((gain.astype(np.int64) + table.counts).tolist()))
    if guests:
        return with_records(larger, join_covariates([table._require_records(), *guests]))
    return larger


def imputation_notes(tables: Mapping[Key, Table]) -> Iterator[Remark]:
    unknown = sum(table.observed for key, table in tables.items() if not is_known(key))
    if not unknown:
        return
    share = percent(unknown / sum(table.observed for table in tables.values()))
    yield Remark(
        "imputed",
        f"The stratum is unknown, wholly or in part, for {unknown:,} of those observed"
        f" ({share}). They were shared out like the others on the same lists, which assumes"
        " that nothing else made it unknown.",
    )
    unguided = [
        (key, at, people)
        for key, _, counts in _groups(tables)
        for at, (people, guides) in enumerate(
            zip(tables[key].counts, counts.sum(axis=0), strict=True)
        )
        if people and not guides
    ]
    if unguided:
        key, at, _ = max(unguided, key=lambda each: each[2])
        count = sum(each[2] for each in unguided)
        yield Remark(
            "unguided_imputation",
            f"Nobody with a known stratum can guide {count:,} of the imputed, in"
            f" {counted(len(unguided), 'cell')}, such as those of {shown(label(key))} who are"
            f" {describe_cell(tables[key].cells[at], tables[key].lists)}. They were shared out"
            " by the strata's sizes, which is a guess.",
        )
