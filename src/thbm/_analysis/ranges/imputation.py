"""From tables with ranges to their completions, which have only exact counts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from thbm._analysis.ranges.model import Model
from thbm._analysis.ranges.poisson import quantile_within
from thbm._analysis.ranges.sampling import draw_means
from thbm._base.keys import Key, is_known, label
from thbm._base.ranges import limits_of
from thbm._base.remarks import Remark
from thbm._data.order import ordered_columns
from thbm._data.table import Table, with_counts
from thbm._methods.absence import absent_lists
from thbm._methods.joint.groupings import Grouping, Walk, find_groupings
from thbm._methods.operating import lists_of_cells
from thbm._runtime.streams import Purpose, Sampler, named_seed, open_job

if TYPE_CHECKING:
    from thbm._analysis.settings import Settings
    from thbm._data.tables import Tables


def impute_ranges(
    given: Tables, settings: Settings, ordered: Sequence[int | str]
) -> tuple[list[Mapping[Key, Table]], list[Remark]]:
    """Returns the completions, less any without overlap, and the notes that say so."""
    count = settings.imputations
    completions = _draw_completions(given, count, settings.seed, ordered)
    ranges = sum(len(table.ranges) for table in given.values())
    which = "1 count is" if ranges == 1 else f"{ranges:,} counts are"
    text = (
        f"{which} known only as a range, and {'was' if ranges == 1 else 'were'} imputed {count:,}"
        " times from a log-linear model of the table. The people observed are the mean of the"
        " completed tables."
    )
    notes = [Remark("imputed_ranges", text)]
    kept = [tables for tables in completions if any(map(_has_overlap, tables.values()))]
    if 2 * len(kept) < count or len(kept) == count:
        # Where most have no overlap they all stay, and leave the pool without an estimate.
        return completions, notes
    text = (
        f"In {count - len(kept):,} of the {count:,} imputations nobody was on more than one list,"
        " and those were dropped. The ranges allow that, so the population may be far larger."
    )
    return kept, [*notes, Remark("dropped_imputations", text)]


def _has_overlap(table: Table) -> bool:
    return any(table.counts[: -len(table.lists)])


def _draw_completions(
    given: Tables, count: int, seed: int, ordered: Sequence[int | str] = ()
) -> list[Mapping[Key, Table]]:
    """The known strata share one model.

    People of unknown stratum are seldom on the same lists as the others, so each of their tables
    has a model of its own.
    """
    known = [key for key in given if is_known(key)]
    completions = [dict(given) for _ in range(count)]
    for keys in (sorted(known, key=label), *([key] for key in given if not is_known(key))):
        if any(given[key].ranges for key in keys):
            own_seed = seed if is_known(keys[0]) else named_seed(seed, str(keys[0]))
            sampler = Sampler(open_job(own_seed, Purpose.RANGES))
            drawn = _complete(
                given._with({key: given[key] for key in keys}), count, sampler, ordered
            )
            for completion, tables in zip(completions, drawn, strict=True):
                completion.update(tables)
    return list(completions)


def _complete(
    strata: Tables, count: int, sampler: Sampler, ordered: Sequence[int | str]
) -> list[Mapping[Key, Table]]:
    tables, lists = list(strata.values()), next(iter(strata.values())).lists
    limits = np.array([list(map(limits_of, table._given)) for table in tables], np.float64)
    low, high, on_list = limits[..., 0], limits[..., 1], lists_of_cells(len(lists))
    # The lists that may have anyone go in an order of their own, so that the user's cannot matter.
    fewest, most = low.sum(axis=0) @ on_list, high.sum(axis=0) @ on_list
    order = sorted(np.flatnonzero(most), key=lambda at: (most[at], fewest[at], lists[at]))
    bits = np.zeros(len(lists), np.int64)
    bits[order] = 1 << np.arange(len(order))
    possible = np.flatnonzero(on_list @ (most == 0) == 0)
    cells = possible[(on_list[possible] @ bits).argsort()]
    operating = np.full(len(tables), bits.sum())
    shared: list[Walk | Grouping] = []
    if len(tables) > 1:
        at_most = zip(strata.items(), high.astype(np.int64).tolist(), strict=True)
        fullest = strata._with({key: with_counts(table, own) for (key, table), own in at_most})
        operating = ~absent_lists(fullest, ordered)[0] @ bits
        walks, groupings = find_groupings(list(strata), (), ordered_columns(strata, ordered))
        shared = [*reversed(groupings), *walks]
    model = Model(low[:, cells], high[:, cells], operating, shared)

    ranged = model.is_range
    rows, columns = (at[ranged] for at in np.nonzero(model.has_cell))
    completions: list[Mapping[Key, Table]] = []
    for means in draw_means(model, count, sampler):
        shares = sampler.uniform(len(rows), means.shape[1])
        for drawn in quantile_within(
            model.low[ranged], model.high[ranged], means[ranged], shares
        ).T:
            counts = low.astype(np.int64)
            counts[rows, cells[columns]] = drawn
            completions.append(
                {
                    key: with_counts(table, own) if table.ranges else table
                    for (key, table), own in zip(strata.items(), counts.tolist(), strict=True)
                }
            )
    return completions
