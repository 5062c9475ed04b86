"""The table of a `Strata`, with a line for each stratum, subtotal and total, and its remarks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from thbm._analysis.side_by_side import interval_heading
from thbm._analysis.strata.rates import Rate, Unit, rate_words, scaled, share_words
from thbm._base.blocks import Block, Grid, Heading
from thbm._base.keys import Key, label, values_of
from thbm._base.remarks import Remark, Room, with_owners
from thbm._base.words import people, span
from thbm._data.estimate import (
    Estimate,
    closing_row,
    completeness_in_words,
    estimate_row,
)

TOTAL, ALL = "(total)", "(all)"
_SHARES_TO_A_GRID = 4
_ROOM = Room(wordings=3, names=50)


class Line(NamedTuple):
    key: Key  # a subtotal's has ALL for the other columns
    estimate: Estimate
    share: Rate
    scale: float  # from its population to its rate; 1 if nobody is at risk
    kind: str = "stratum"  # or "subtotal" or "total", whose keys a user's stratum may have too

    @property
    def rate(self) -> Rate:
        return scaled(self.estimate, self.scale)


def grid_of(lines: Sequence[Line], columns: Sequence[str], unit: Unit | None) -> Grid:
    rows = [
        [
            label(line.key),
            f"{line.estimate.observed:,}",
            people(line.estimate.population) if math.isfinite(line.estimate.population) else "-",
            span(line.estimate.interval) if line.estimate.interval else "-",
            share_words(line.share),
            *([rate_words(line.rate)] if unit else []),
            line.estimate.status,
        ]
        for line in lines
    ]
    interval = interval_heading(line.estimate for line in lines)
    figures = ["observed", "estimate", interval, "share", *([unit.name] if unit else [])]
    header = ["/".join(columns) or "stratum", *figures, "status"]
    return Grid(rows, f"<{'>' * len(figures)}<", header)


def completeness_blocks(lines: Sequence[Line], columns: Sequence[str]) -> list[Block]:
    """A few lists at a time, so that the lines stay short."""
    if not any(math.isfinite(line.estimate.population) for line in lines):
        return []
    header = ["/".join(columns) or "stratum", "any list", *lines[0].estimate.table.lists]
    rows = [header, *([label(line.key), *completeness_in_words(line.estimate)] for line in lines)]
    blocks: list[Block] = [Heading("Completeness: the share of each population that is on a list")]
    for first in range(1, len(header), _SHARES_TO_A_GRID):
        names, *shares = ([row[0], *row[first : first + _SHARES_TO_A_GRID]] for row in rows)
        blocks.append(Grid(shares, "<" + ">" * (len(names) - 1), names))
    return blocks


def row_of(line: Line, columns: Sequence[str], unit: Unit | None) -> dict[str, Any]:
    """New fields go last, since a program may count the columns of a CSV."""
    values = [ALL] * len(columns) if line.kind == "total" else values_of(line.key)
    return {
        "stratum": label(line.key),
        **estimate_row(line.estimate),
        **(_fields(unit.name, line.rate) if unit else {}),
        **{f"by_{column}": value for column, value in zip(columns, values, strict=False)},
        **_fields("share", line.share),
        **({"per": unit.per} if unit else {}),
        **closing_row(line.estimate),
        "kind": line.kind,
    }


def _fields(name: str, rate: Rate) -> dict[str, float | None]:
    low, high = rate.interval or (None, None)
    return {name: rate.value, f"{name}_low": low, f"{name}_high": high}


def notes_of(strata: Sequence[Line], subtotals: Sequence[Line], total: Estimate) -> list[Remark]:
    own = {label(line.key): line.estimate.notes for line in strata}
    notes = list(with_owners(own, _ROOM))
    # What the total says need not be said again of its subtotals.
    of_sums = {
        label(line.key): [note for note in line.estimate.notes if note not in total.notes]
        for line in subtotals
    }
    of_sums[TOTAL] = [note for note in total.notes if note not in notes]
    return [*notes, *with_owners(dict.fromkeys(own, ()) | of_sums, _ROOM)]


def cautions_of(strata: Sequence[Line], total: Estimate) -> list[Remark]:
    own = {label(line.key): line.estimate.cautions for line in strata}
    return [*total.cautions, *with_owners(own, _ROOM)]
