"""What a study will compute, cut into chunks."""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from itertools import product
from typing import Any

from thbm._base.errors import InputError, shown
from thbm._data.stored import json_ready
from thbm._methods.bayesian import Bayesian
from thbm._methods.method import Method
from thbm._methods.registry import (
    COMPARED,
    METHODS,
    method_named,
    require_support,
    resolve_method,
    resolve_methods,
    supporting,
)
from thbm._methods.thbm.mcem import MCEM
from thbm._study.scenarios import Scenario, list_count, most_tables_at_once


@dataclass(frozen=True, kw_only=True)
class ToldTheAnswer(MCEM):
    """Started at the true N, which no real analysis knows."""


# Names that mean something only in a study, beside the usual ones.
STUDY_METHODS: dict[str, Method] = METHODS | {
    "paper": MCEM(variant="paper"),
    "paper_1.5x": MCEM(variant="paper", start_multiple=1.5),
    "paper_true_n": ToldTheAnswer(variant="paper"),
}


def methods_for(
    scenarios: Iterable[Scenario],
    named: Iterable[str | Method] | Mapping[str, str | Method] | None,
    begun: Mapping[str, Mapping[str, Any]],
) -> dict[str, Method]:
    """By label. Each can fit the tables of every scenario.

    `begun` has the methods of a folder, which stand in for any defaults, since those may change.
    """
    list_counts = sorted(set(map(list_count, scenarios)))
    if named is None and begun:
        named = {label: _as_begun(label, settings) for label, settings in begun.items()}
    elif named is None:
        named = functools.reduce(supporting, list_counts, list(COMPARED))
    methods = resolve_methods(named, STUDY_METHODS)
    for label in methods.keys() & begun.keys():
        if methods[label] is STUDY_METHODS.get(label):
            methods[label] = _as_begun(label, begun[label])
    for method, lists in product(methods.values(), list_counts):
        # Nobody is observed yet. Each chunk checks the options against its own tables.
        require_support(method, lists, most_observed=0)
    return methods


def _as_begun(label: str, settings: Mapping[str, Any]) -> Method:
    options = {key: value for key, value in settings.items() if key not in ("name", "knows_answer")}
    method: Any = STUDY_METHODS.get(label) or method_named(settings["name"], options)
    if method is None:
        raise InputError(f"this release of thbm lacks the folder's method {shown(label)}")
    defaults = json_ready(method.options)
    own = {
        key: options[key] for key in defaults if options.get(key, defaults[key]) != defaults[key]
    }
    return resolve_method(replace(method, **own))


@dataclass(frozen=True)
class Schedule:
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
    scenario: int  # its position in the schedule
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
