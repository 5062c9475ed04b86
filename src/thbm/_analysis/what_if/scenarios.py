"""Changes to the data or the method, and the total under each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from thbm._analysis.fit import analyse
from thbm._base.errors import InputError, Option
from thbm._base.words import level_words
from thbm._data.estimate import Estimate
from thbm._data.relinking import check_room, relinked_counts
from thbm._data.table import (
    Table,
    checked_table,
    fewest_observed,
    refuse_covariates,
    table_from_counts,
)
from thbm._data.tables import Tables
from thbm._methods.registry import require_support
from thbm._methods.together import Together
from thbm._runtime.threads import Checkpoint, Workers

if TYPE_CHECKING:
    from thbm._analysis.settings import Settings
    from thbm._base.keys import Key
    from thbm._methods.method import Method

LINKS = ("missed", "false")


class Change(NamedTuple):
    """A share of links that are ``missed`` or ``false``, a list to go ``without``, an
    ``odds_ratio`` of two lists, or a factor on the prior's ``dependence``."""

    kind: str
    value: Any

    @property
    def label(self) -> str:
        if self.kind in LINKS:
            return f"{level_words(self.value)} {self.kind}"
        value = self.value if isinstance(self.value, str) else f"{self.value:g}"
        return f"{self.kind.replace('_', ' ')} {value}"


class Case(NamedTuple):
    data: Table | Tables
    method: Method

    @property
    def whole(self) -> Table:
        return self.data if isinstance(self.data, Table) else self.data._whole()


def apply_change(case: Case, change: Change) -> Case:
    """Raises InputError if the data, or the method and its options, do not allow the change."""
    data, method = case
    if change.kind in LINKS:
        refuse_covariates(case.whole, "correcting wrong links")
        rates = dict.fromkeys(LINKS, 0.0) | {change.kind: change.value}
        data = data.relinked(**rates) if isinstance(data, Table) else _relink(data, **rates)
    try:
        if change.kind == "without":
            data, method = _drop_list(case, change.value)
        if change.kind == "dependence":
            method = _scale_dependence(method, change.value)
        _check_support(Case(data, method))
    except InputError as refusal:
        raise InputError("with ", Option(*change), ", ", *refusal._parts) from None
    return Case(data, method)


def apply_possible(case: Case, changes: Iterable[Change]) -> dict[Change, Case]:
    """Applies each change on its own, and passes over any that is not allowed."""
    cases = {}
    for change in changes:
        try:
            cases[change] = apply_change(case, change)
        except InputError:
            continue
    return cases


def _check_support(case: Case) -> None:
    whole, data = case.whole, case.data
    is_together = isinstance(case.method, Together)
    tables = [whole] if isinstance(data, Table) or is_together else data.values()
    require_support(case.method, len(whole.lists), max(map(fewest_observed, tables)))


def _relink(strata: Tables, missed: float, false: float) -> Tables:
    """A small stratum's wrong links would round to none, so each hands its remainder on."""
    tables, owed, whole = {}, 0.0, checked_table(strata._whole())
    # The largest come last, as they have the most room for it.
    for key, table in sorted(strata.items(), key=lambda item: item[1].observed):
        counts, owed = relinked_counts(table.counts, missed, false, owed)
        tables[key] = table_from_counts(counts, table.lists, doubts=table._doubts)
    check_room(whole.counts, missed, false, owed)
    return strata._with({key: tables[key] for key in strata})


def _drop_list(case: Case, name: str) -> Case:
    lists = case.whole.lists
    kept = {other: [at] for at, other in enumerate(lists) if other != name}
    if len(kept) < 2:
        raise InputError("only one list would be left, and an estimate needs two")
    positions = [at for (at,) in kept.values()]
    method = case.method._for_table(lists)._for_lists(positions, len(lists))
    data = case.whole._merged(kept)
    if isinstance(case.data, Table):
        return Case(data, method)
    absent: dict[Key, tuple[str, ...]] = {
        key: tuple(other for other in names if other in kept)
        for key, names in case.data.absent.items()
    }
    strata = case.data._select(data.lists)
    return Case(strata._with(strata, absent=absent), method)


def _scale_dependence(method: Any, factor: float) -> Any:
    """Multiplies the odds ratio that the prior expects of each pair of lists."""
    if "pair_prior" not in method.options:
        raise InputError(f"{method.name} has no prior on dependence")
    mean, deviation = method.pair_prior
    return replace(method, pair_prior=(mean + math.log(factor), deviation))


def fit_total(case: Case, settings: Settings) -> Estimate:
    result = analyse(*case, replace(settings, all_draws=False))
    return result if isinstance(result, Estimate) else result.total


def fit_totals(cases: Sequence[Case], settings: Settings) -> list[Estimate]:
    """Fits the cases side by side under one seed, and keeps no draws."""
    fits, workers = {}, settings.workers

    def fit_one(rows: slice, checkpoint: Checkpoint) -> None:
        own = Workers(math.ceil(workers.threads / len(cases)), outer=checkpoint)
        total = fit_total(cases[rows.start], replace(settings, workers=own, checks=False))
        fits[rows.start] = total._with(draws=None, parts={})

    workers.run(fit_one, len(cases), 1, "scenarios")
    return [fits[at] for at in range(len(cases))]
