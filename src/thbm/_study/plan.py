"""What a study will compute, cut into chunks."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from itertools import product
from typing import Any

from thbm._data.stored import json_ready
from thbm._methods.bayesian import Bayesian
from thbm._methods.method import Method
from thbm._methods.registry import METHODS, require_support, resolve_methods
from thbm._methods.thbm.mcem import MCEM
from thbm._study.scenarios import Scenario, list_count, most_tables_at_once


@dataclass(frozen=True, kw_only=True)
class ToldTheAnswer(MCEM):
    """Started at the true N, which no real analysis knows."""


# A folder begun with the default methods resumes only while these lists stay as they are.
DEFAULT_METHODS = (
    "mcem", "mode", "posterior", "tbm1", "tbm2", "im", "llm", "qsm", "pqsm", "sc", "mtb",
)  # fmt: skip
DEFAULT_BEYOND_THREE_LISTS = ("mcem", "mode", "posterior")

# Names that mean something only in a study, beside the usual ones.
STUDY_METHODS: dict[str, Method] = METHODS | {
    "paper": MCEM(variant="paper"),
    "paper_1.5x": MCEM(variant="paper", start_multiple=1.5),
    "paper_true_n": ToldTheAnswer(variant="paper"),
}


def methods_for(
    scenarios: Iterable[Scenario],
    named: Iterable[str | Method] | Mapping[str, str | Method] | None,
) -> dict[str, Method]:
    """By label. Each can fit the tables of every scenario."""
    list_counts = sorted(set(map(list_count, scenarios)))
    if named is None:
        named = DEFAULT_METHODS if set(list_counts) == {3} else DEFAULT_BEYOND_THREE_LISTS
    methods = resolve_methods(named, STUDY_METHODS)
    for method, lists in product(methods.values(), list_counts):
        # Nobody is observed yet. Each chunk checks the options against its own tables.
        require_support(method, lists, most_observed=0)
    return methods


@dataclass(frozen=True)
class Plan:
    """A new field needs a default that computes what folders without that field hold."""

    scenarios: tuple[Scenario, ...]
    populations: tuple[int, ...]
    methods: Mapping[str, Method]
    tables: int
    interval_tables: int
    bootstrap: int
    interval: str
    level: float
    seed: int

    def settings(self) -> dict[str, Any]:
        """Everything that decides the results, as JSON data."""
        described = {
            "scenarios": {scenario.name: scenario.probabilities for scenario in self.scenarios},
            "methods": {
                label: {"name": m.name, "knows_answer": isinstance(m, ToldTheAnswer), **m.options}
                for label, m in self.methods.items()
            },
        }
        return dict(json_ready(vars(self) | described))

    def differences(self, stored: Mapping[str, Any]) -> list[str]:
        """The names of the settings that differ from stored ones, which may be of any release."""
        own = _without_new_defaults(self, self.settings(), stored)
        own["methods"] = {
            label: _without_new_defaults(
                method, own["methods"][label], stored["methods"].get(label, {})
            )
            for label, method in self.methods.items()
        }
        # Compared as text, so that order counts: chunks know a scenario by its position.
        return [
            name
            for name in {**own, **stored}
            if name not in own
            or name not in stored
            or json.dumps(own[name]) != json.dumps(stored[name])
        ]

    def methods_at(self, population: int) -> dict[str, Method]:
        return {
            label: replace(method, start=population)
            if isinstance(method, ToldTheAnswer)
            else method
            for label, method in self.methods.items()
        }

    def chunk_sizes(self) -> list[int]:
        """Tables to a chunk, with a bootstrap and without.

        A chunk should take about a second, and a small study should still have a few dozen. The
        sizes ignore the number of workers, so that any machine can resume the folder.
        """
        most = math.ceil(self.tables * len(self.scenarios) * len(self.populations) / 32)
        lists = max(map(list_count, self.scenarios))
        sizes = []
        for refits in (self.bootstrap, 0):
            units = sum(
                (4 if isinstance(method, Bayesian) else 1 + refits) / method._rows_at_a_time(lists)
                for method in self.methods.values()
            )
            sizes.append(min(math.ceil(256 / units), most, 4096, most_tables_at_once(lists)))
        return sizes

    def chunks(self, sizes: Iterable[int]) -> Iterator[Chunk]:
        spans = [(0, self.interval_tables), (self.interval_tables, self.tables)]
        for (first, end), size in zip(spans, sizes, strict=True):
            for index in range(len(self.scenarios)):
                for population in self.populations:
                    for start in range(first, end, size):
                        yield Chunk(index, population, range(start, min(start + size, end)))


@dataclass(frozen=True)
class Chunk:
    scenario: int  # its position in the plan
    population: int
    rows: range


def _without_new_defaults(
    owner: Any, settings: dict[str, Any], stored: Mapping[str, Any]
) -> dict[str, Any]:
    """A dataclass's settings, less those that `stored` lacks and that have their default value."""
    kept = dict(settings)
    for field in fields(owner):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.name in stored or default is MISSING:
            continue
        # Through the constructor, which may put the default into another form.
        if replace(owner, **{field.name: default}) == owner:
            kept.pop(field.name, None)
    return kept
