"""The best models of a search."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from thbm._base.blocks import Block, Grid, Heading
from thbm._base.words import people, percent
from thbm._data import stored

_MOST_SHOWN = 5


class RankedModel(NamedTuple):
    model: str
    population: float
    score: float  # its AIC or BIC
    weight: float  # among all the models that have an estimate


def stored_model(_name: str, data: object) -> RankedModel:
    readers = {
        "model": stored.text,
        "population": stored.number(0),
        "score": stored.number(),
        "weight": stored.number(0, 1),
    }
    return RankedModel(**stored.entries(data, readers))


def ranking_blocks(models: Sequence[RankedModel], criterion: object) -> list[Block]:
    """Without a criterion the models are graphs, whose scores only restate their weights."""
    if not models:
        return []
    rows = [
        [each.model, people(each.population), f"{each.score:,.1f}", percent(each.weight)]
        for each in models[:_MOST_SHOWN]
    ]
    if criterion:
        grid = Grid(rows, "<>>>", ["model", "estimate", str(criterion).upper(), "weight"])
        return [Heading("The best models, with lists numbered from 1"), grid]
    grid = Grid([[*row[:2], row[3]] for row in rows], "<>>", ["cliques", "median", "weight"])
    return [Heading("The heaviest graphs, with lists numbered from 1"), grid]
