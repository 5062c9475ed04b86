"""A table as people read it, however many cells it has."""

from __future__ import annotations

from collections.abc import Mapping

from thbm._base.blocks import TEXT_WIDTH, Block, Grid, Paragraph
from thbm._base.ranges import Count, limits_of

# Four lists have this many cells. Beyond that, empty cells are not shown.
_MOST_SHOWN_WHOLE = 15
_MOST_ROWS = 32


def count_blocks(by_cell: Mapping[str, Count], totals: Mapping[str, Count]) -> list[Block]:
    occupied = {cell: count for cell, count in by_cell.items() if count}
    shown = by_cell if len(by_cell) <= _MOST_SHOWN_WHOLE else _fullest(occupied)
    observed = sum(occupied.values())
    rows = [(cell, f"{count:,}") for cell, count in shown.items()]
    remarks = []
    if (others := len(occupied) - len(shown)) > 0:
        rest = sum(count for cell, count in occupied.items() if cell not in shown)
        rows.append(("others", f"{rest:,}"))
        remarks.append(f"The others are {others:,} cells that hold no more people than any above.")
    if len(shown) < len(by_cell) and (empty := len(by_cell) - len(occupied)):
        remarks.append(f"Not shown: {empty:,} empty {'cell' if empty == 1 else 'cells'}.")

    width = sum(max(len(name), len(f"{total:,}"), 3) + 2 for name, total in totals.items())
    if len(totals) <= 3 or width <= TEXT_WIDTH - 24:
        blocks: list[Block] = [_with_named_columns(rows, totals, observed)]
    else:
        blocks = [*_with_a_key(rows, totals, observed)]
    return [*blocks, Paragraph(" ".join(remarks))] if remarks else blocks


def _fullest(occupied: dict[str, Count]) -> dict[str, Count]:
    if len(occupied) <= _MOST_ROWS:
        return occupied
    kept = set(sorted(occupied, key=lambda cell: -limits_of(occupied[cell])[1])[: _MOST_ROWS - 2])
    return {cell: count for cell, count in occupied.items() if cell in kept}


def _with_named_columns(
    rows: list[tuple[str, str]], totals: Mapping[str, Count], observed: Count
) -> Grid:
    def marks(cell: str) -> list[str]:
        if not cell.isdigit():
            return [""] * len(totals)
        return ["yes" if digit == "1" else "-" for digit in cell]

    lines = [[cell, *marks(cell), people] for cell, people in rows]
    lines.append(["total", *(f"{total:,}" for total in totals.values()), f"{observed:,}"])
    return Grid(lines, "<" + ">" * (len(totals) + 1), ["cell", *totals, "people"])


def _with_a_key(
    rows: list[tuple[str, str]], totals: Mapping[str, Count], observed: Count
) -> list[Grid]:
    """For when a column for each list would not fit on a line."""
    key = [
        (str(digit), name, f"{total:,}") for digit, (name, total) in enumerate(totals.items(), 1)
    ]
    return [
        Grid(key, "><>", ["digit", "list", "people"]),
        Grid([*rows, ("total", f"{observed:,}")], "<>", ["cell", "people"]),
    ]
