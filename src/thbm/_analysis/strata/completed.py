"""Strata made ready to fit: checked, and with their unknown people shared out."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

from thbm._analysis.strata.imputation import MOST_IMPUTATIONS, imputation_notes, imputed
from thbm._analysis.strata.remarks import of_replicates
from thbm._base.errors import InputError, shown, whole_number
from thbm._base.keys import Key, as_key, by_label, is_known, natural_order, values_of
from thbm._base.remarks import Remark
from thbm._data.table import Table, Tables, checked_table, table_from_counts


@dataclass(frozen=True)
class Completed:
    replicates: Sequence[Mapping[Key, Table]]  # just one, if none were given or imputed
    noun: str  # what they are called
    imputations: int
    notes: tuple[Remark, ...]  # on the imputation
    reading: Tables  # what the reader found, without the tables

    @cached_property
    def keys(self) -> list[Key]:
        keys = list(dict.fromkeys(key for tables in self.replicates for key in tables))
        return keys if len(keys) == len(self.replicates[0]) else sorted(keys, key=natural_order)

    @property
    def empty(self) -> list[Key]:
        return [key for key in self.reading.empty if key not in self.keys]

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """Of crossed strata alone."""
        if not isinstance(self.keys[0], tuple):
            return ()
        return self.reading.columns or tuple(f"column {at}" for at in range(len(self.keys[0])))

    @cached_property
    def tables(self) -> Mapping[Key, Table]:
        """Each stratum's mean table, rounded so that between them they hold everyone."""
        if len(self.replicates) == 1:
            return self.replicates[0]
        count = len(self.replicates)
        sums = {key: _sums(t[key] for t in self.replicates if key in t) for key in self.keys}
        # Rounding a running total keeps any run of strata within one of its mean, and so exact if
        # no replicate changes it. Those of a subtotal are such a run, if its column comes first.
        columns = sorted(range(len(values_of(self.keys[0]))), key=self._moved_in)
        keys = sorted(self.keys, key=lambda key: [values_of(key)[at] for at in columns])
        running = accumulate((sum(sums[key]) for key in keys), initial=0)
        rounded = pairwise((2 * people + count) // (2 * count) for people in running)
        sizes = {key: after - before for key, (before, after) in zip(keys, rounded, strict=True)}
        return {
            key: self._table(_rounded_means(sums[key], count, max(sizes[key], 1)))
            for key in self.keys
        }

    def _moved_in(self, column: int) -> int:
        """How much the counts of this column's values differ between the replicates."""
        people: list[Counter[object]] = [Counter() for _ in self.replicates]
        for own, tables in zip(people, self.replicates, strict=True):
            for key, table in tables.items():
                own[values_of(key)[column]] += table.observed
        return sum((own - people[0]).total() + (people[0] - own).total() for own in people)

    @property
    def whole(self) -> Table:
        """Imputation moves nobody to another cell, so it leaves this table exact."""
        sums = _sums(table for tables in self.replicates for table in tables.values())
        people = sum(table.observed for table in self.tables.values())
        counts = _rounded_means(sums, len(self.replicates), people)
        return self._table(counts, self.reading.notes)

    def _table(self, counts: Iterable[int], notes: Iterable[str] = ()) -> Table:
        first = next(iter(self.replicates[0].values()))
        return table_from_counts(counts, first.lists, notes, doubts=first._doubts)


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


def completed(given: Sequence[Mapping[Any, Table]], imputations: int, seed: int) -> Completed:
    """`given` has the strata of each replicate. Replicates divide the imputations among them."""
    imputations = whole_number("imputations", imputations, 2, MOST_IMPUTATIONS)
    checked = [checked_strata(tables) for tables in given]
    reading = Tables()
    vars(reading).update(vars(given[0]) if isinstance(given[0], Tables) else {})
    reading.empty = tuple(dict.fromkeys(k for each in given for k in getattr(each, "empty", ())))
    if all(is_known(key) for tables in checked for key in tables):
        return Completed(checked, "replicate", 0, (), reading)
    each = math.ceil(imputations / len(checked))
    replicates = [
        completion
        for index, tables in enumerate(checked)
        for completion in imputed(tables, each, seed, index)
    ]
    notes = of_replicates([tuple(imputation_notes(tables)) for tables in checked], "replicate")
    noun = "imputation" if len(checked) == 1 else "imputed replicate"
    return Completed(replicates, noun, len(replicates), tuple(notes), reading)


def checked_strata(tables: Mapping[Any, Table]) -> dict[Key, Table]:
    if not isinstance(tables, Mapping) or not tables:
        raise InputError(f"expected a dict with a Table for each stratum, not {shown(tables)}")
    named = {as_key(name): checked_table(table) for name, table in tables.items()}
    if len({table.lists for table in named.values()}) > 1 or len(named) < len(tables):
        raise InputError("the strata must have different names, and the same lists in one order")
    first = next(iter(named))
    for key in named:
        is_crossed, width = isinstance(key, tuple), len(values_of(key))
        if not width or (is_crossed, width) != (isinstance(first, tuple), len(values_of(first))):
            raise InputError(
                "the strata's keys must all be names, or all tuples of one length; not"
                f" {shown(first)} and {shown(key)}"
            )
    by_label(named)
    return named
