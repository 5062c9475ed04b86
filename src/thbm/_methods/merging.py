"""What the ensemble makes of a table: lists that do not meet become one, and counts get a weight.

The rules are in the kernels, where the ensemble of one table applies them by itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.remarks import Remark
from thbm._base.words import joined, people
from thbm._data.table import Table, table_from_counts
from thbm._kernels import kernels
from thbm._methods.operating import lists_of_cells, patterns
from thbm._methods.protocol import lists_in, stack_of

if TYPE_CHECKING:
    from numpy.typing import NDArray


MERGING_IN_WORDS = (
    "Two rules come before the fit. Of three or more lists, two are merged if, among the people on"
    " another list, the 95% upper limit of their overlap is under a quarter of what chance would"
    " give. And since no model holds to the last person, the counts of a large table are weighed"
    " down, until only 2,000 people are on one list or on several, or only 500 on the smallest."
)


def count_meetings(counts: Reals) -> Reals:
    """Returns a row for each pair: the people who are on both and on another list, and how many
    chance would give, which is 0 if the pair cannot be judged. Rows may be added over strata."""
    meetings = np.empty((math.comb(lists_in(counts), 2), 2))
    kernels().count_meetings(np.ascontiguousarray(counts, np.float64), meetings)
    return meetings


def pair_to_merge(meetings: Reals) -> int | None:
    """Returns the first of the rows that meet least, unless all meet enough."""
    return kernels().pair_to_merge(np.ascontiguousarray(meetings, np.float64))


def weight_of_counts(counts: Reals) -> float:
    """Returns what each person counts for, which is under 1 in a large table."""
    return kernels().weight_of_counts(np.ascontiguousarray(counts, np.float64))


def merge_lists(counts: Reals, first: int, second: int) -> Reals:
    """Returns a table, or a stack of them, with the later list folded into the earlier."""
    others = (at for at in range(lists_in(counts)) if at != second)
    return _regroup(counts, [[first, second] if at == first else [at] for at in others])


def fit_through_merging(
    fit: Callable[[Reals], Reals], counts: Reals, groups: Sequence[Sequence[int]]
) -> Reals:
    """Fits the merged table, whose model does not say how a cell divides among the user's cells.

    So it divides as its people do, or if it has none, mostly among those of the fewest lists.
    """
    lists, by_pattern = lists_in(counts), np.zeros(1 << len(groups))
    by_pattern[patterns(len(groups))] = fit(_regroup(counts, groups))
    targets = _merged_patterns(lists, groups)
    shares = counts + 1e-12 * 0.01 ** lists_of_cells(lists).sum(axis=1)
    # A list that is in no group did not operate.
    shares[np.delete(lists_of_cells(lists), np.concatenate(groups), axis=1).any(axis=1)] = 0
    sums = np.maximum(np.bincount(targets, shares), 1e-300)
    fitted: Reals = by_pattern[targets] * shares / sums[targets]
    return fitted


def _merged_patterns(lists: int, groups: Sequence[Sequence[int]]) -> NDArray[np.int64]:
    on = np.column_stack([lists_of_cells(lists)[:, group].any(axis=1) for group in groups])
    return on @ (1 << np.arange(len(groups))[::-1])


def _regroup(counts: Reals, groups: Sequence[Sequence[int]]) -> Reals:
    targets = _merged_patterns(lists_in(counts), groups)
    by_pattern = np.zeros((1 << len(groups), *counts.shape[:-1]))
    np.add.at(by_pattern, targets, np.moveaxis(counts, -1, 0))
    return np.ascontiguousarray(np.moveaxis(by_pattern[patterns(len(groups))], 0, -1))


def positions_in(members: int) -> list[int]:
    """Returns the lists in one of the kernels' sets, which have the first list in bit 0."""
    return [at for at in range(members.bit_length()) if members >> at & 1]


def merge_table(table: Table) -> Table:
    """Returns the table whose lists are those that the ensemble fits, such as ``north+south``."""
    counts = stack_of(table)[0]
    groups = sorted(map(positions_in, kernels().merged_lists(counts)))
    if len(groups) == len(table.lists):
        return table
    names = ["+".join(table.lists[at] for at in group) for group in groups]
    return table_from_counts(_regroup(counts, groups), names)


def merge_and_weigh(table: Table) -> Table:
    """Returns the table as the ensemble's halves see it, to the nearest person."""
    merged = merge_table(table)
    counts = stack_of(merged)[0]
    weight = weight_of_counts(counts)
    return merged if weight == 1 else table_from_counts(np.round(weight * counts), merged.lists)


def merge_caution(
    first: Sequence[str], second: Sequence[str], shared: float, by_chance: float
) -> Remark:
    """Each of the two lists is given by the names of those that it already stands for."""
    pair = joined(["+".join(first), "+".join(second)])
    return Remark(
        "merged",
        f"{pair} were fitted as one list, because they hardly meet: of the people on another list"
        f" they share {people(shared)}, where chance would give {people(by_chance)}. That is right"
        " if they cover different people, such as two regions. Failed matching looks the same, so"
        " check that their records were matched.",
        pair,
    )


def chapman_estimate(table: Table) -> float | None:
    """Returns it if just two of the table's lists have people."""
    sizes = [total for total in table.list_totals.values() if total]
    if len(sizes) != 2:
        return None
    return (sizes[0] + 1) * (sizes[1] + 1) / (sum(sizes) - table.observed + 1) - 1


def two_list_notes(table: Table) -> Iterator[Remark]:
    """Says that the dependence is assumed, if just two of the table's lists have people."""
    chapman = chapman_estimate(table)
    if chapman is not None:
        names = joined([name for name, total in table.list_totals.items() if total])
        yield Remark(
            "assumed_dependence",
            f"Two lists cannot show how they depend on each other, so the odds ratio of {names} is"
            " assumed by the priors, and not found in the counts. If the two are independent,"
            f" Chapman's estimate is {people(chapman)}.",
        )
