"""What goes around a plot: ticks that read as plain numbers, labelled columns, and legends."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from thbm._drawing.style import PLAIN, short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis


def plain_ticks(axis: Axis) -> None:
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        multiples = (
            (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
        )
        wide = high > 3 * low
        axis.set_major_locator(ticker.LogLocator(subs=multiples) if wide else ticker.MaxNLocator(5))
        axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,.12g}"))


def legend_label(text: str) -> str:
    """The space keeps matplotlib from hiding a label that starts with an underscore."""
    return " " + short_label(text)


def draw_legend(ax: Axes, **place: Any) -> None:
    """Puts it to the right of the axes, unless given another place."""
    place = place or {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    for text in ax.legend(**place, frameon=False).get_texts():
        text.set(**PLAIN)


def draw_columns(labels: Sequence[str], ax: Axes, **style: Any) -> None:
    """Labels the places 0, 1, 2 and so on of the x axis, and rules a line between neighbours."""
    ax.set_xticks(range(len(labels)), labels, **style, **PLAIN)
    ax.set_xticks([at + 0.5 for at in range(len(labels) - 1)], minor=True)
    ax.grid(axis="x", which="minor", color="#dddddd")
    ax.tick_params(axis="x", which="both", length=0)
