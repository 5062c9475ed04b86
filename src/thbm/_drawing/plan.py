"""What each method would typically give for each planned design."""

from __future__ import annotations

from typing import TYPE_CHECKING

from thbm._drawing.axes import legend_label, plain_ticks
from thbm._drawing.style import GREY, PLAIN, short_label
from thbm._study.planning import Plan, design_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_plan(plan: Plan, ax: Axes) -> None:
    designs = list(dict.fromkeys(row["sizes"] for row in plan.rows))
    methods = list(dict.fromkeys(row["method"] for row in plan.rows))
    for index, method in enumerate(methods):
        colour, shift = f"C{index % 10}", 0.8 * ((index + 0.5) / len(methods) - 0.5)
        rows = [row for row in plan.rows if row["method"] == method and row["estimate"]]
        places = [designs.index(row["sizes"]) + shift for row in rows]
        label = legend_label(method)
        ax.plot([row["estimate"] for row in rows], places, "o", color=colour, label=label)
        for row, place in zip(rows, places, strict=True):
            if row["low"] and row["high"]:
                ax.hlines(place, row["low"], row["high"], color=colour)
                text, end = f" {row['coverage']:.0%}", row["high"]
                text += f"\n ({row['failed']:.0%} had no estimate)" * (row["failed"] >= 0.005)
                ax.annotate(text, (end, place), va="center", color=colour, fontsize="small")
    ax.axvline(1, color=GREY, linestyle="--", linewidth=1)
    ax.set_yticks(range(len(designs)), [short_label(design_label(d)) for d in designs], **PLAIN)
    ax.set(xscale="log", ylim=(len(designs) - 0.5, -0.5), ylabel="sizes of the lists")
    ax.set_xlabel("typical estimate and limits, as multiples of the population; coverage in %")
    ax.margins(x=0.3 if any(row["failed"] for row in plan.rows) else 0.1)
    plain_ticks(ax.xaxis)
