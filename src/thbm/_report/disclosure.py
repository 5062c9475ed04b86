"""Keeps counts of one to four people off a page.

Small counts are replaced once, by stand-ins that do not depend on which of them is which. Every
count that the page gives is a stand-in's, rounded, and every fit but the headline's is of the
stand-ins. So no sum, difference or second model can lead back to a true small count.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from thbm._base.ranges import limits_of
from thbm._data.table import Table, table_from_counts

# Counts under this are hidden, and the others are rounded to a multiple of it.
BASE = 5


def has_small_counts(tables: Iterable[Table]) -> bool:
    """A range that reaches five gives away no small count, whatever was imputed for it."""
    return any(
        0 < limits_of(count)[1] < BASE
        for table in tables
        for count in (*table._given, table._left_out)
    )


def rests_on_few(table: Table) -> bool:
    """Tells whether so few are on several lists that an estimate would give their number away."""
    on_several = sum(table.counts[: -len(table.lists)])
    return table.observed < BASE or 0 < on_several < BASE


def level_small_counts(counts: Sequence[int]) -> list[int]:
    """Shares the people of the small counts evenly among them, and leaves the others alone.

    Their sum is rounded first, or a lone small count would stand for itself. It moves by at most
    four people, so a fit to the result is close to a fit to the counts.
    """
    small = [at for at, count in enumerate(counts) if 0 < count < BASE]
    levelled = list(counts)
    if small:
        # With a sum at its greatest, every one would be known to be four.
        spare = min(sum(counts[at] - 1 for at in small), (BASE - 2) * len(small) - 1)
        each, more = divmod(spare - spare % BASE + 1, len(small))
        for turn, at in enumerate(reversed(small)):
            levelled[at] = 1 + each + (turn < more)
    return levelled


def stand_in_for(table: Table) -> Table:
    """Nobody moves between the overlaps, on which an estimate turns, and the single lists."""
    split = -len(table.lists)
    counts = level_small_counts(table.counts[:split]) + level_small_counts(table.counts[split:])
    return table if tuple(counts) == table.counts else table_from_counts(counts, table.lists)


def censor_remark(text: str, exact_counts: bool) -> str:
    """Drops each sentence that could name a folder or, unless counts are exact, hold a count."""
    unsafe = r"[/\\]" if exact_counts else r"[/\\\d]"
    sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
    return " ".join("[\u2026]" if re.search(unsafe, each) else each for each in sentences)
