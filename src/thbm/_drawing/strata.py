"""Plots of strata that a forest cannot hold: along an ordered column, or very many."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.blocks import printable
from thbm._drawing.axes import draw_legend, legend_label, plain_ticks
from thbm._drawing.style import BLUE, GREEN, GREY, ORANGE, PLAIN, short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from thbm._drawing.forest import Mark

SERIES_STYLES = ((BLUE, "o"), (ORANGE, "s"), (GREEN, "^"), (GREY, "D"))
_LETTERS_ON_AN_AXIS = 64


def _figures(marks: Sequence[Mark | None]) -> Reals:
    """The recorded, the estimates, and their low and high limits; nan where there is none."""
    figures = np.full((len(marks), 4), math.nan)
    for row, mark in zip(figures, marks, strict=True):
        if mark:
            row[:] = mark.recorded or math.nan, mark.value, *(mark.limits or [math.nan] * 2)
    return np.where(np.isfinite(figures), figures, math.nan).T


def draw_series(
    series: Mapping[str, Mapping[str, Mark]],
    places: Mapping[str, float],
    titles: tuple[str, str],
    ax: Axes,
) -> None:
    """A line and a band for each series, which has a `Mark` for some of the `places`."""
    x = list(places.values())
    for (name, marks), (colour, marker) in zip(series.items(), SERIES_STYLES, strict=False):
        recorded, value, low, high = _figures([marks.get(each) for each in places])
        ax.fill_between(x, low, high, color=colour, alpha=0.16, linewidth=0)
        # A band has no width between two gaps.
        ax.vlines(x, low, high, color=colour, alpha=0.16, linewidth=1)
        ax.plot(x, recorded, color=colour, linestyle=":")
        label, size = legend_label(name), 4 if len(x) <= 50 else 1.5
        ax.plot(x, value, color=colour, marker=marker, markersize=size, label=label)
    names = [short_label(name) for name in places]
    gap = (x[-1] - x[0]) * (max(map(len, names)) + 2) / _LETTERS_ON_AN_AXIS
    ticks: dict[float, str] = {}
    for place, name in zip(x, names, strict=True):
        if place >= max(ticks, default=-math.inf) + gap:
            ticks[place] = name
    ax.set_xticks(list(ticks), list(ticks.values()), **PLAIN)
    ax.set_xlabel(short_label(titles[0]), **PLAIN)
    ax.set_ylabel(printable(titles[1]), **PLAIN)
    ax.set_ylim(0, None)
    plain_ticks(ax.yaxis)
    if len(series) > 1:
        draw_legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)


def draw_ranked(marks: Sequence[Mark], title: str, ax: Axes) -> None:
    """From the least estimate to the greatest, without names. Those with none come last."""
    figures = _figures(marks)
    recorded, value, low, high = figures[:, np.argsort(figures[1], kind="stable")]
    ranks = np.arange(len(marks)) + 1
    ax.vlines(ranks, low, high, color=BLUE, alpha=0.35, linewidth=min(250 / len(marks), 1.5))
    ax.plot(ranks, value, "o", color=BLUE, markersize=2)
    ax.plot(ranks, recorded, "o", color=GREY, markersize=1)
    ax.set(yscale="log", xlabel="strata, in order of their estimates")
    ax.set_ylabel(f"{printable(title)} (log scale)", **PLAIN)
    plain_ticks(ax.yaxis)
