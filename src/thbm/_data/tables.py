"""The one type for several tables: those of strata, and of their replicates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.blocks import Block, Bullets, Grid, Heading
from thbm._base.keys import Key, is_known, label, natural_order, values_of
from thbm._base.ranges import Count, Range
from thbm._data import stored
from thbm._data.table import (
    NobodyChosenError,
    Table,
    given_totals,
    table_blocks,
    table_from_counts,
    with_covariate_names,
)

if TYPE_CHECKING:
    from thbm._base.remarks import Remark

# Beyond this, an estimate's output gives each table a line.
_MOST_TABLES_IN_FULL = 4


class Tables(dict[Any, Table]):
    """What ``read(..., by=...)`` returns: a dict with a `Table` for each stratum.

    Attributes
    ----------
    notes : tuple of str
        As on a table that was read.
    empty : tuple
        Strata in the file with nobody on any of the lists, which therefore have no table.
    columns : tuple of str
        Those that gave the strata. `bands` has the edges of those that were put in bands.
    absent : dict
        For a stratum in which some lists are known not to have operated, their names.
    """

    notes: tuple[str, ...] = ()
    empty: tuple[Key, ...] = ()
    columns: tuple[str, ...] = ()
    bands: Mapping[str, Sequence[float]] = MappingProxyType({})
    absent: Mapping[Key, tuple[str, ...]] = MappingProxyType({})
    # Of two strata, the one that the file has first is the top of their ratio.
    _first_met: Key = None
    # Record linkages or imputations, by name. Each table of the dict is then their rounded mean.
    # Without strata, their one key is WHOLE.
    _replicates: Mapping[str, Mapping[Key, Table]] = MappingProxyType({})
    _noun = "replicate"
    _imputations = 0
    _imputation_notes: tuple[Remark, ...] = ()
    # Where ranges were imputed, the sum of the tables as they were given.
    _given_whole: Table | None = None

    def _with(self, tables: Mapping[Key, Table], **changes: object) -> Tables:
        """Other tables, with all that is known of these."""
        other = Tables(tables)
        vars(other).update(vars(self), **changes)
        return other

    def _select(self, lists: Sequence[str]) -> Tables:
        """The lists must suit the whole. A stratum with nobody on them becomes an empty one."""
        chosen = {}
        for key, table in self.items():
            with suppress(NobodyChosenError):
                chosen[key] = table.select(lists)
        emptied = (key for key in self if key not in chosen and is_known(key))
        return self._with(chosen, empty=(*self.empty, *emptied))

    def _with_replicates(self, replicates: Mapping[str, Mapping[Key, Table]]) -> Tables:
        means = _mean_tables(list(replicates.values()))
        empty = tuple(key for key in self.empty if key not in means)
        return self._with(means, _replicates=replicates, empty=empty)

    @property
    def _versions(self) -> list[Mapping[Key, Table]]:
        """Each replicate, or just these tables. A replicate may lack a stratum."""
        return list(self._replicates.values()) or [self]

    @property
    def _crossed(self) -> tuple[str, ...]:
        """What the values of a crossed key are called. The strata of one column have none."""
        first = next(iter(self))
        if not isinstance(first, tuple):
            return ()
        return self.columns or tuple(f"column {at}" for at in range(len(first)))

    def _whole(self) -> Table:
        """Imputing strata moves nobody to another cell, so it leaves this table exact."""
        if not self._replicates:
            return add_tables(self.values(), self.notes)
        sums = _sums(table for tables in self._versions for table in tables.values())
        people, first = sum(table.observed for table in self.values()), next(iter(self.values()))
        counts = _rounded_means(sums, len(self._versions), people)
        given = with_ranges(counts, self._given_whole._given) if self._given_whole else counts
        return _like(first, given, self.notes)

    def _counts(self) -> Reals:
        """By replicate, stratum and cell."""
        nobody = (0,) * len(next(iter(self.values())).cells)
        rows = [[own[k].counts if k in own else nobody for k in self] for own in self._versions]
        return np.array(rows, np.float64)


def _like(table: Table, counts: Sequence[Count], notes: Iterable[str] = ()) -> Table:
    other = table_from_counts(counts, table.lists, notes, doubts=table._doubts)
    return with_covariate_names(other, table.covariates)


def with_ranges(means: Sequence[int], given: Sequence[Count]) -> list[Count]:
    """Returns the means, with each range as it was given in place of its own."""
    return [
        count.with_imputed(mean) if isinstance(count, Range) else mean
        for mean, count in zip(means, given, strict=True)
    ]


def _mean_tables(replicates: Sequence[Mapping[Key, Table]]) -> Mapping[Key, Table]:
    """Each stratum's mean table, rounded so that between them they hold everyone."""
    if len(replicates) == 1:
        return replicates[0]
    keys = list(dict.fromkeys(key for tables in replicates for key in tables))
    if len(keys) > len(replicates[0]):
        keys.sort(key=natural_order)
    sums = {key: _sums(tables[key] for tables in replicates if key in tables) for key in keys}
    # Rounding a running total keeps any run of strata within one of its mean, and so exact if no
    # replicate changes it. Those of a subtotal are such a run, if its column comes first.
    columns = sorted(range(len(values_of(keys[0]))), key=lambda at: _moved_in(replicates, at))
    keys.sort(key=lambda key: [values_of(key)[at] or "" for at in columns])
    count, first = len(replicates), next(iter(replicates[0].values()))
    running = accumulate((sum(sums[key]) for key in keys), initial=0)
    rounded = pairwise((2 * people + count) // (2 * count) for people in running)
    sizes = {key: after - before for key, (before, after) in zip(keys, rounded, strict=True)}
    means = {key: _rounded_means(own, count, max(sizes[key], 1)) for key, own in sums.items()}
    return {key: _like(first, means[key]) for key in sums}


def _moved_in(replicates: Sequence[Mapping[Key, Table]], column: int) -> int:
    """How much the counts of this column's values differ between the replicates."""
    people: list[Counter[object]] = [Counter() for _ in replicates]
    for own, tables in zip(people, replicates, strict=True):
        for key, table in tables.items():
            own[values_of(key)[column]] += table.observed
    return sum((own - people[0]).total() + (people[0] - own).total() for own in people)


def _sums(tables: Iterable[Table]) -> list[int]:
    """Not a table, since over the replicates they may pass the most people that one can hold."""
    return [sum(cell) for cell in zip(*(table.counts for table in tables), strict=True)]


def _rounded_means(sums: Sequence[int], count: int, total: int) -> list[int]:
    """Those with the largest remainders are rounded up, until they come to the total."""
    means = [each // count for each in sums]
    order = sorted((at for at, each in enumerate(sums) if each), key=lambda at: -(sums[at] % count))
    for turn in range(total - sum(means)):
        means[order[turn % len(order)]] += 1
    return means


def add_tables(tables: Iterable[Table], notes: Iterable[str] = ()) -> Table:
    tables = list(tables)
    counts = map(sum, zip(*(table._given for table in tables), strict=True))
    doubts = dict.fromkeys(doubt for table in tables for doubt in table._doubts)
    total = table_from_counts(counts, tables[0].lists, notes, doubts=doubts)
    return with_covariate_names(total, tables[0].covariates)


def stored_keys(keys: Iterable[Key], columns: Sequence[str]) -> dict[str, Any]:
    """What crossed strata store beside their labels. The strata of one column need nothing."""
    crossed = {label(key): key for key in keys if isinstance(key, tuple)}
    return {"columns": columns, "keys": crossed} if crossed else {}


STORED_KEYS = {
    "columns": stored.several(stored.text),
    "keys": stored.named(stored.several(stored.text)),
}


def keys_of_labels(labels: Iterable[str], found: Mapping[str, Any]) -> dict[str, Key]:
    """From what was found of `STORED_KEYS`."""
    if "columns" not in found and "keys" not in found:
        return {name: name for name in labels}
    columns, keys = found.get("columns", ()), found.get("keys", {})
    stored.insist(keys.keys() == set(labels), "keys must have an entry for each stratum")
    for name, key in keys.items():
        fits = label(key) == name and len(key) == len(set(columns)) == len(columns) > 0
        stored.insist(
            fits, f"the key of {name} must spell it, with a value for each of the columns"
        )
    return dict(keys)


def reading_blocks(data: Table | Tables, in_full: bool = False) -> list[Block]:
    if isinstance(data, Table):
        return table_blocks(data)
    kind = "replicate" if data._replicates else "stratum"
    tables = {name: add_tables(own.values()) for name, own in data._replicates.items()} or data
    if len(tables) > _MOST_TABLES_IN_FULL and not in_full:
        return [_a_line_each(kind, tables), Bullets(data.notes)]
    parts = (
        [Heading(f"{kind.title()} {label(key)}"), *table_blocks(table)]
        for key, table in tables.items()
    )
    return [*(block for part in parts for block in part), Bullets(data.notes)]


def _a_line_each(kind: str, tables: Mapping[Any, Table]) -> Grid:
    lists = next(iter(tables.values())).lists
    rows = [
        [label(key), *(f"{n:,}" for n in (*given_totals(table).values(), sum(table._given)))]
        for key, table in tables.items()
    ]
    return Grid(rows, "<" + ">" * (len(lists) + 1), [kind, *lists, "people"])
