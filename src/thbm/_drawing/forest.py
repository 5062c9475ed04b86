"""The forest plot: a row for each estimate, with its interval."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

from thbm._base.blocks import printable
from thbm._drawing.style import BLUE, GREY, ORANGE, PLAIN, short_label
from thbm._drawing.ticks import plain_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from thbm._data.estimate import Estimate

_LABEL_WIDTH = 34
_LETTERS_TO_AN_INCH = 12


def draw_forest(
    estimates: Mapping[str, Estimate],
    marked: Collection[str],
    ax: Axes,
    scales: Sequence[float] = (),
    title: str = "total",
) -> None:
    """`scales` turn each estimate into a rate."""
    rows = [
        [scale * value for value in (e.observed, e.population, *(e.interval or ()))]
        for e, scale in zip(estimates.values(), scales or [1] * len(estimates), strict=True)
    ]
    observed = {figures[0] for figures in rows}
    edge = 1.1 * max(value for figures in rows for value in figures if math.isfinite(value))
    for row, (name, estimate) in enumerate(estimates.items()):
        colour, shape = (ORANGE, "D") if name in marked else (BLUE, "o")
        _, value, *limits = rows[row]
        if limits:
            ax.hlines(row, limits[0], min(limits[1], edge), color=colour)
            if math.isinf(limits[1]):
                ax.plot(edge, row, ">", color=colour, clip_on=False)
        if math.isfinite(value):
            fill = colour if estimate.status == "ok" else "white"
            ax.plot(value, row, shape, color=colour, markerfacecolor=fill)
    labels = [_label(name, estimate) for name, estimate in estimates.items()]
    ax.set_yticks(range(len(labels)), labels, linespacing=1, **PLAIN)
    for name, label in zip(estimates, ax.get_yticklabels(), strict=True):
        if name in marked:
            label.set_color(ORANGE)
    margin = (edge / min(observed)) ** 0.03
    ax.set(xscale="log", xlim=(min(observed) / margin, edge), ylim=(len(labels) - 0.5, -0.5))
    if len(observed) == 1:
        ax.axvline(min(observed), color=GREY, linestyle=":")
    ax.set_xlabel(f"{title} (log scale{'; dotted: recorded' if len(observed) == 1 else ''})")
    plain_ticks(ax.xaxis)
    _thin_ticks(ax, max(len(line) for label in labels for line in label.split("\n")))


def _thin_ticks(ax: Axes, label_length: int) -> None:
    """Full names leave the axis too short for all of its usual ticks."""
    low, high = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if low <= tick <= high]
    room = _LETTERS_TO_AN_INCH * ax.figure.bbox.width / ax.figure.dpi - label_length
    needed = len(ticks) * (len(f"{high:,.0f}") + 2)
    if needed > room > 0:
        ax.set_xticks(ticks[:: math.ceil(needed / room)])


def _label(name: str, estimate: Estimate) -> str:
    """A method's short name gets its full one. A label of the user's own stays as it is."""
    remarks = [] if estimate.status == "ok" else [str(estimate.status)]
    if name == estimate.method:
        text = printable(estimate.title)
        remarks = remarks if name in text.split() else [printable(name), *remarks]
    else:
        text = short_label(name)
    return textwrap.fill(f"{text} ({', '.join(remarks)})" if remarks else text, _LABEL_WIDTH)
