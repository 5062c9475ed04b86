"""Each list's completeness at the levels of one covariate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._data.by_covariate import ANY_LIST, LevelCompleteness
from thbm._drawing.axes import draw_columns, draw_legend, legend_label
from thbm._drawing.style import BLUE, GREEN, ORANGE, PLAIN, short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Black is for any list, and the rest are Okabe and Ito's.
_COLOURS = "black", BLUE, ORANGE, GREEN, "#CC79A7", "#E69F00", "#56B4E9"
_MARKERS = "Dos^v<>PX*hp8"
# With more letters than this in all, the levels' names are slanted.
_LETTERS_ACROSS = 50


def draw_completeness(rows: Sequence[LevelCompleteness], ax: Axes) -> None:
    """A figure that is nan leaves a gap."""
    levels = list(dict.fromkeys(row.level for row in rows))
    lists = list(dict.fromkeys(row.list for row in rows))
    shifts = np.linspace(-0.42, 0.42, len(lists) + 2)[1:-1]
    for at, (name, shift) in enumerate(zip(lists, shifts, strict=True)):
        own = [row for row in rows if row.list == name]
        shares, low, high = 100 * np.array([row[-3:] for row in own]).T
        ax.errorbar(
            [levels.index(row.level) + shift for row in own],
            shares,
            [shares - low, high - shares],
            fmt=_MARKERS[at],
            color=_COLOURS[(at - 1) % 6 + 1 if at else 0],
            markersize=4,
            elinewidth=0.9,
            label=legend_label(name or ANY_LIST),
        )
    names = list(map(short_label, levels))
    is_slanted = max(map(len, names)) * len(names) > _LETTERS_ACROSS
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    draw_columns(names, ax, **(slant if is_slanted else {}))
    ax.set_xlabel(short_label(rows[0].covariate), **PLAIN)
    ax.set(xlim=(-0.5, len(names) - 0.5), ylim=(0, 102), ylabel="completeness (%)")
    draw_legend(ax)
