"""The forest plot: a row for each estimate, with its interval."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from thbm._base.blocks import printable
from thbm._drawing.axes import plain_ticks
from thbm._drawing.style import BLUE, GREY, ORANGE, PLAIN, short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from thbm._data.estimate import Estimate

_LABEL_WIDTH = 34
_LETTERS_TO_AN_INCH = 12


class Mark(NamedTuple):
    """An estimate as a plot shows it."""

    label: str
    recorded: float
    value: float
    limits: tuple[float, float] | None
    is_sound: bool = True
    is_marked: bool = False


def marks_of(estimates: Mapping[str, Estimate], marked: Collection[str]) -> list[Mark]:
    return [
        Mark(
            _label(name, e), e.observed, e.population, e.interval, e.status == "ok", name in marked
        )
        for name, e in estimates.items()
    ]


def draw_forest(marks: Sequence[Mark], title: str, ax: Axes) -> None:
    observed = {mark.recorded for mark in marks if mark.recorded}
    figures = [each for m in marks for each in (m.recorded, m.value, *(m.limits or ()))]
    least = min(each for each in figures if each > 0)
    edge = 1.1 * max(filter(math.isfinite, figures))
    for row, mark in enumerate(marks):
        colour, shape = (ORANGE, "D") if mark.is_marked else (BLUE, "o")
        if mark.limits:
            ax.hlines(row, mark.limits[0], min(mark.limits[1], edge), color=colour)
            if math.isinf(mark.limits[1]):
                ax.plot(edge, row, ">", color=colour, clip_on=False)
        if math.isfinite(mark.value):
            fill = colour if mark.is_sound else "white"
            ax.plot(mark.value, row, shape, color=colour, markerfacecolor=fill)
    labels = [
        textwrap.fill(printable(mark.label), _LABEL_WIDTH, max_lines=3, placeholder="\u2026")
        for mark in marks
    ]
    ax.set_yticks(range(len(labels)), labels, linespacing=1, **PLAIN)
    for mark, label in zip(marks, ax.get_yticklabels(), strict=True):
        if mark.is_marked:
            label.set_color(ORANGE)
    margin = (edge / least) ** 0.03
    ax.set(xscale="log", xlim=(least / margin, edge), ylim=(len(labels) - 0.5, -0.5))
    if len(observed) == 1:
        ax.axvline(min(observed), color=GREY, linestyle=":")
    dotted = "; dotted: recorded" if len(observed) == 1 else ""
    ax.set_xlabel(f"{printable(title)} (log scale{dotted})", **PLAIN)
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
    return f"{text} ({', '.join(remarks)})" if remarks else text
