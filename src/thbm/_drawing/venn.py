"""Venn diagrams of two and three lists."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from thbm._drawing.style import BLUE, GREEN, ORANGE, PLAIN, short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from thbm._data.table import Table

Point = tuple[float, float]


class _Places(NamedTuple):
    circles: list[Point]  # of radius 1
    names: list[Point]
    counts: list[Point]  # in the order of the cells
    bottom_and_top: Point


_PLACES = {
    # One name above and one below, so that long ones cannot meet.
    2: _Places(
        circles=[(-0.5, 0), (0.5, 0)],
        names=[(-0.5, 1.08), (0.5, -1.3)],
        counts=[(0, 0), (-1, 0), (1, 0)],
        bottom_and_top=(-1.6, 1.6),
    ),
    3: _Places(
        circles=[(-0.5, 0.29), (0.5, 0.29), (0, -0.58)],
        names=[(-0.75, 1.42), (0.75, 1.42), (0, -1.8)],
        counts=[
            (0, 0),
            (0, 0.68),
            (-0.59, -0.34),
            (0.59, -0.34),
            (-0.91, 0.525),
            (0.91, 0.525),
            (0, -1.05),
        ],
        bottom_and_top=(-2.05, 1.9),
    ),
}


def draw_venn(table: Table, totals: Sequence[str], ax: Axes) -> None:
    """`totals` stand under the lists' names. Rounded ones are no sums of the rounded cells."""
    from matplotlib.patches import Circle

    places = _PLACES[len(table.lists)]
    colours = (BLUE, ORANGE, GREEN)[: len(table.lists)]
    for name, total, centre, (x, y), colour in zip(
        table.lists, totals, places.circles, places.names, colours, strict=True
    ):
        ax.add_patch(Circle(centre, 1, facecolor=colour + "33", edgecolor=colour))
        ax.text(
            x,
            y,
            f"{short_label(name)}\n{total}",
            color=colour,
            weight="bold",
            ha="center",
            va="bottom" if y > 0 else "center",
            **PLAIN,
        )
    for (x, y), count in zip(places.counts, table.counts, strict=True):
        ax.text(x, y, f"{count:,}", ha="center", va="center")
    ax.set(xlim=(-1.9, 1.9), ylim=places.bottom_and_top, aspect="equal")
    ax.set_axis_off()
