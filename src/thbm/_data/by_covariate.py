"""Each list's completeness at each level of each covariate: all that a result keeps of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

from thbm._base.blocks import Block, Grid, Heading, Paragraph
from thbm._base.words import level_words
from thbm._data import stored
from thbm._data.covariates import FEWEST_TO_NAME

ANY_LIST = "any list"


class LevelCompleteness(NamedTuple):
    """The share of the people at one level of a covariate who are on one list."""

    covariate: str
    level: str
    list: str | None  # None for all the lists together
    observed: int  # the people of this level on it
    completeness: float
    low: float
    high: float


def stored_completeness(_name: str, data: object) -> LevelCompleteness:
    share = stored.number(0, 1)
    names = {"covariate": stored.text, "level": stored.text, "list": stored.nullable(stored.text)}
    figures = {"observed": stored.natural, "completeness": share, "low": share, "high": share}
    row = LevelCompleteness(**stored.entries(data, names | figures))
    stored.insist(row.low <= row.completeness <= row.high, "a completeness is outside its limits")
    return row


def by_level(rows: Sequence[LevelCompleteness]) -> dict[str, dict[str, list[LevelCompleteness]]]:
    """Returns the rows by covariate, and then by level."""
    found: dict[str, dict[str, list[LevelCompleteness]]] = {}
    for (covariate, level), own in groupby(rows, key=lambda row: row[:2]):
        found.setdefault(covariate, {})[level] = list(own)
    return found


def completeness_grids(
    rows: Sequence[LevelCompleteness], cell: Callable[[LevelCompleteness], str]
) -> dict[str, Grid]:
    """Returns a table for each covariate, with a column for any list and then for each."""
    grids = {}
    for covariate, levels in by_level(rows).items():
        lists = [row.list or ANY_LIST for row in next(iter(levels.values()))]
        lines = [[level, *map(cell, own)] for level, own in levels.items()]
        grids[covariate] = Grid(lines, "<" + ">" * len(lists), [covariate, *lists])
    return grids


def in_whole_percent(row: LevelCompleteness) -> str:
    return f"{row.completeness:.0%} ({100 * row.low:.0f} to {100 * row.high:.0f})"


def explain_completeness(level: float) -> str:
    return (
        "Each figure is the share of that group, seen or not, that the list holds, with its"
        f" {level_words(level)} interval. The intervals move together, since they share the doubt"
        " about the total. The groups also differ in any other covariates. A group with under"
        f" {FEWEST_TO_NAME} people observed is not shown."
    )


def by_covariate_blocks(rows: Sequence[LevelCompleteness], level: float | None) -> list[Block]:
    if not rows:
        return []
    grids = completeness_grids(rows, in_whole_percent).values()
    explanation = Paragraph(explain_completeness(level or 0.95))
    return [Heading("Completeness by covariate"), *grids, explanation]
