"""Fits one chunk of tables and sums its errors; turns the sums into scores."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from thbm._base.arrays import Reals
from thbm._data.status import CODE, Status
from thbm._methods.bayesian import Bayesian
from thbm._methods.core import estimate_rows
from thbm._methods.intervals import IntervalRule
from thbm._methods.registry import require_support
from thbm._runtime.streams import let_signals_in
from thbm._runtime.threads import Checkpoint
from thbm._study.scenarios import draw_tables, list_count, setting_seed
from thbm._study.schedule import Chunk, Schedule, ToldTheAnswer

# Every score is the mean of one value per table. docs/simulation.md defines them.
SCORES = ("rmae", "bias", "failed", "unconverged", "coverage", "length", "no_interval")

# Method, then score, then the count, sum and sum of squares of its values.
Sums = dict[str, dict[str, list[float]]]


def score_chunk(schedule: Schedule, chunk: Chunk, checkpoint: Checkpoint = let_signals_in) -> Sums:
    scenario, truth = schedule.scenarios[chunk.scenario], chunk.population
    seed = setting_seed(schedule.seed, scenario, truth)
    counts = draw_tables(scenario, truth, seed, chunk.rows)
    rule = IntervalRule(schedule.interval, schedule.level, schedule.bootstrap)
    first = chunk.rows.start
    sums = {}
    for label, method in schedule.methods_at(truth).items():
        require_support(method, list_count(scenario), counts.sum(axis=1).max())
        # An interval from draws costs nothing more, so every table gets one.
        with_intervals = isinstance(method, Bayesian) or first < schedule.interval_tables
        population, status, limits = estimate_rows(
            method, counts, rule if with_intervals else None, seed, first, checkpoint
        )
        limits = limits if with_intervals else limits[:0]
        exists = np.isfinite(population)
        errors = (population[exists] - truth) / truth
        lengths = (limits[:, 1] - limits[:, 0]) / truth
        values = {
            "rmae": np.abs(errors),
            "bias": errors,
            "failed": ~exists,
            "unconverged": status == CODE[Status.NOT_CONVERGED],
            "coverage": (limits[:, 0] <= truth) & (truth <= limits[:, 1]),
            "length": lengths[np.isfinite(lengths)],
            "no_interval": ~np.isfinite(lengths),
        }
        sums[label] = {name: _moments(values[name].astype(np.float64)) for name in SCORES}
    return sums


def _moments(values: Reals) -> list[float]:
    return [len(values), float(values.sum()), float((values * values).sum())]


class Totals:
    """Adds chunks up exactly, so that the order in which they finish cannot show in the results."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._sums: dict[tuple[int, int, str, str], list[Fraction]] = defaultdict(
            lambda: [Fraction()] * 3
        )

    def add(self, chunk: Chunk, sums: Sums) -> None:
        for label, scores in sums.items():
            for name, moments in scores.items():
                if moments[0]:
                    key = chunk.scenario, chunk.population, label, name
                    pairs = zip(self._sums[key], moments, strict=True)
                    self._sums[key] = [total + Fraction(part) for total, part in pairs]

    def rows(self) -> list[dict[str, Any]]:
        return [
            self._row(index, population, label)
            for index in range(len(self._schedule.scenarios))
            for population in self._schedule.populations
            for label in self._schedule.methods
        ]

    def _row(self, index: int, population: int, label: str) -> dict[str, Any]:
        row = {
            "scenario": self._schedule.scenarios[index].name,
            "population": population,
            "method": label,
            "knows_answer": isinstance(self._schedule.methods[label], ToldTheAnswer),
            "tables": self._schedule.tables,
            "interval_tables": int(self._sums[index, population, label, "coverage"][0]),
        }
        for name in SCORES:
            count, total, squares = self._sums[index, population, label, name]
            row[name] = float(total / count) if count else None
            spread = max(squares - total * total / (count or 1), Fraction())
            row[f"{name}_se"] = math.sqrt(spread / count / (count - 1)) if count > 1 else None
        return row
