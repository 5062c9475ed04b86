"""Estimates and intervals as multiples of the truth, in a band for each method."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._analysis.validation.log_scores import (
    MOST_DISTANCE,
    lacks_estimate,
    scored_estimate,
    scores_of_rows,
)
from thbm._analysis.validation.result import Validation, rows_by_line
from thbm._base.words import level_words, percent
from thbm._data.status import Status
from thbm._drawing.axes import draw_columns
from thbm._drawing.style import BLUE, GREY, ORANGE, short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS: dict[str, dict[str, Any]] = {
    "estimate": {"marker": "o"},
    "not converged": {"marker": "o", "markerfacecolor": "white"},
    "no estimate: people observed": {"marker": "x"},
    "above the axis": {"marker": "^"},
}


def draw_validation(validation: Validation, ax: Axes) -> None:
    limits = _axis_limits(validation.rows)
    bands = rows_by_line(validation)
    for band, rows in enumerate(bands.values()):
        _draw_band(rows, band, limits, ax)
    labels = [
        f"{short_label(name)}\n{percent(scores_of_rows(rows)['coverage'])}"
        for name, rows in bands.items()
    ]
    ax.axhline(1, color="black", linewidth=0.8)
    draw_columns(labels, ax)
    ax.set(
        xlim=(-0.5, len(labels) - 0.5),
        xlabel=f"method, and the coverage of its {level_words(validation.level)} intervals",
        yscale="log",
        ylim=limits,
        ylabel="estimate / truth (log scale)",
    )
    _draw_legend({_kind(row, limits) for row in validation.rows}, ax)


def _ratio(row: Mapping[str, Any]) -> float:
    return float(scored_estimate(row) / row["truth"])


def _axis_limits(rows: Sequence[Mapping[str, Any]]) -> tuple[float, float]:
    """The top is near where errors are capped, so that a runaway fit cannot flatten the rest."""
    ends = [row[end] / row["truth"] for row in rows for end in ("low", "high") if row[end]]
    ratios = [1, *map(_ratio, rows), *ends]
    return min(ratios) / 1.1, min(max(ratios), math.exp(MOST_DISTANCE)) * 1.1


def _kind(row: Mapping[str, Any], limits: tuple[float, float]) -> str:
    if lacks_estimate(row):
        return "no estimate: people observed"
    if _ratio(row) > limits[1]:
        return "above the axis"
    return "not converged" if row["status"] == Status.NOT_CONVERGED else "estimate"


def _draw_band(
    rows: Sequence[Mapping[str, Any]], band: int, limits: tuple[float, float], ax: Axes
) -> None:
    places = band + np.linspace(-0.45, 0.45, len(rows) + 2)[1:-1]
    size, thickness = (4.5, 1.2) if len(rows) <= 20 else (2.5, 0.5)
    for place, row in zip(places, sorted(rows, key=_ratio), strict=True):
        # Misses lie on top, or a crowd of tables would hide them.
        colour, layer = (BLUE, 3) if row["covered"] else (ORANGE, 4)
        if row["low"] is not None:
            ends = np.clip([row["low"] / row["truth"], row["high"] / row["truth"]], *limits)
            ax.plot([place, place], ends, color=colour, linewidth=thickness, alpha=0.6)
        height, marker = np.clip(_ratio(row), *limits), _MARKERS[_kind(row, limits)]
        ax.plot(place, height, color=colour, markersize=size, clip_on=False, zorder=layer, **marker)


def _draw_legend(kinds: set[str], ax: Axes) -> None:
    from matplotlib.lines import Line2D

    handles = [
        Line2D([], [], color=BLUE, label="interval covers the truth"),
        Line2D([], [], color=ORANGE, label="misses it"),
        *(
            Line2D([], [], color=GREY, linestyle="", label=kind, **marker)
            for kind, marker in _MARKERS.items()
            if kind in kinds
        ),
    ]
    ax.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
