"""The UpSet plot: a bar for each cell, over a matrix of dots that marks the cell's lists.

Text does not stretch with its axes, so the plot is laid out in points, for the room that there is.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.blocks import printable
from thbm._base.words import counted
from thbm._data.table import Table, occupied
from thbm._drawing.style import BLUE, GREY, PLAIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LARGEST_FONT = 10
_MOST_BARS = 40
_ON, _OFF, _STRIPE = "#222222", "#d5d5d5", "#f3f3f3"


def draw_upset(table: Table, totals: Sequence[str], observed: int, ax: Axes) -> None:
    """The lists' `totals` and the `observed` come apart, as rounded cells do not add up to them."""
    ax.set_axis_off()
    plot = _UpSet(table, totals, ax)
    plot.draw_lists()
    plot.draw_dots()
    plot.draw_bars()
    plot.draw_remark(observed)
    ax.set(xlim=(0, plot.width), ylim=(0, plot.height))


class _UpSet:
    def __init__(self, table: Table, totals: Sequence[str], ax: Axes) -> None:
        self.ax, self.totals = ax, totals
        self.width, self.height = _size_in_points(ax)
        lists = len(table.lists)
        self.font = min(_LARGEST_FONT, self.width / 36, self.height / (1.3 * lists + 14))

        self.names = [self._shortened(name, 0.3 * self.width) for name in table.lists]
        self.names_end = max(map(self._width_of, self.names)) + self.font
        widest_total = max(map(self._width_of, ["total", *totals]))
        self.totals_end = self.names_end + self.font + widest_total
        left = self.totals_end + self.font

        largest_first = sorted(occupied(table).items(), key=lambda cell: -cell[1])
        room_for = int(np.clip((self.width - left) / (1.35 * self.font), 1, _MOST_BARS))
        self.shown, self.left_out = dict(largest_first[:room_for]), dict(largest_first[room_for:])
        self.column_width = min((self.width - left) / len(self.shown), 7 * self.font)
        self.columns = left + self.column_width * (np.arange(len(self.shown)) + 0.5)

        bottom = 2 * self.font if self.left_out else 0
        self.row_height = min(0.53 * self.height / lists, 2 * self.font)
        self.matrix_top = bottom + lists * self.row_height
        self.rows = self.matrix_top - self.row_height * (np.arange(lists) + 0.5)

    def draw_lists(self) -> None:
        right = self.columns[-1] + self.column_width / 2
        self.ax.barh(self.rows[::2], right, self.row_height, color=_STRIPE, zorder=0)
        for name, total, y in zip(self.names, self.totals, self.rows, strict=True):
            self._write(self.names_end, y, name, ha="right", va="center")
            self._write(self.totals_end, y, total, ha="right", va="center", color=GREY)
        above = self.matrix_top + self.font / 3
        self._write(self.totals_end, above, "total", ha="right", va="bottom", color=GREY)

    def draw_dots(self) -> None:
        listed = np.array([[digit == "1" for digit in cell] for cell in self.shown])
        x, y = np.meshgrid(self.columns, self.rows, indexing="ij")
        area = (0.62 * min(self.column_width, self.row_height)) ** 2
        self.ax.scatter(x[~listed], y[~listed], area, color=_OFF, linewidths=0)
        self.ax.scatter(x[listed], y[listed], area, color=_ON, linewidths=0)
        marked = [self.rows[lists] for lists in listed]
        self.ax.vlines(self.columns, list(map(min, marked)), list(map(max, marked)), _ON)

    def draw_bars(self) -> None:
        people = np.array(list(self.shown.values()))
        labels = [f"{count:,}" for count in self.shown.values()]
        base, gap = self.matrix_top + self.font / 3, self.font / 3
        longest = self.font if self._fits_a_column(labels[0]) else self._width_of(labels[0])
        tallest = self.height - base - longest - 3 * gap
        heights = tallest * people / people[0]
        # The outline keeps a bar of one person visible beside a bar of a million.
        width = 0.7 * self.column_width
        self.ax.bar(self.columns, heights, width, base, color=BLUE, edgecolor=BLUE, linewidth=0.6)
        for x, top, label in zip(self.columns, base + heights, labels, strict=True):
            rotation = 0 if self._fits_a_column(label) else 90
            self._write(x, top + gap, label, ha="center", va="bottom", rotation=rotation)

    def draw_remark(self, observed: int) -> None:
        if self.left_out:
            cells, people = counted(len(self.left_out), "more cell"), sum(self.left_out.values())
            remark = f"Not shown: {cells}, with {people:,} of the {observed:,} seen."
            size = self.font * min(0.92 * self.width / self._width_of(remark), 1)
            middle = self.width / 2
            self._write(middle, self.font, remark, ha="center", va="center", color=GREY, size=size)

    def _write(self, x: float, y: float, text: str, **style: Any) -> None:
        self.ax.text(x, y, text, **{"size": self.font, **PLAIN, **style})

    def _width_of(self, text: str) -> float:
        from matplotlib.font_manager import FontProperties
        from matplotlib.textpath import text_to_path

        font = FontProperties(size=self.font)
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]

    def _fits_a_column(self, label: str) -> bool:
        return self._width_of(label) + self.font / 3 <= self.column_width

    def _shortened(self, name: str, room: float) -> str:
        """Cut in the middle, since lists' names often differ only at one end."""
        text = name = printable(name)
        kept = min(len(name) // 2, 30)  # at each end
        while self._width_of(text) > room and kept:
            text = f"{name[:kept].rstrip()}\u2026{name[-kept:].lstrip()}"
            kept -= 1
        return text


def _size_in_points(ax: Axes) -> tuple[float, float]:
    figure = ax.figure.figure  # the whole one, if the axes are in a subfigure
    # Otherwise the axes would take their final size only when the figure is drawn.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    return 72 * ax.bbox.width / figure.dpi, 72 * ax.bbox.height / figure.dpi
