"""From tables to each stratum's estimate: fitted separately, or by a method that takes them all."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from thbm._analysis.checks.cautions import Cautions
from thbm._analysis.settings import Settings
from thbm._analysis.strata.draws import StrataDraws, with_draws
from thbm._analysis.strata.each_table import fit_tables
from thbm._analysis.strata.pooling import explained_if_below_observed, pool_replicates
from thbm._analysis.strata.regrouping import note_empty_strata
from thbm._analysis.strata.totals import notes_on_members, total_of
from thbm._base.errors import InputError, Option
from thbm._base.keys import Key, label
from thbm._base.remarks import Remark
from thbm._data.estimate import Estimate
from thbm._data.status import Status
from thbm._methods.by_design import with_lists_named
from thbm._methods.registry import require_support
from thbm._methods.together import Together

if TYPE_CHECKING:
    from thbm._data.table import Table
    from thbm._data.tables import Tables
    from thbm._methods.method import Method


class FittedStrata(Protocol):
    estimates: Mapping[Key, Estimate]

    def sum_of(self, members: Sequence[Key], table: Table) -> Estimate:
        """`members` may name strata in which nobody was observed. `table` is theirs, added up."""

    def total(self) -> Estimate: ...


def fit_by_methods(
    data: Tables, methods: Collection[Method], settings: Settings
) -> list[FittedStrata]:
    """By each method. Those that fit strata separately share the search for cautions."""
    separate = [method for method in methods if not isinstance(method, Together)]
    if len(data) > 1 and any(method.options.get("prior_population") for method in separate):
        raise InputError(
            Option("prior_population"),
            " is of the total, so the strata must be fitted together: use ",
            Option("method", "joint"),
        )
    fits = iter(fit_tables(data._versions, separate, settings) if separate else ())
    return [
        _Together(data, method, settings)
        if isinstance(method, Together)
        else _Separately(data, method, settings, next(fits))
        for method in methods
    ]


class _Separately:
    """Strata are added up within each replicate, and the replicates are then pooled."""

    def __init__(
        self,
        data: Tables,
        method: Method,
        settings: Settings,
        fits: Sequence[Mapping[Key, Estimate]],
    ) -> None:
        self._data, self._method, self._settings, self._fits = data, method, settings, fits
        self.estimates = fits[0]
        if len(fits) > 1:
            self.estimates = {
                key: settings.trimmed(
                    pool_replicates([fit.get(key) for fit in fits], table, data._noun)
                )
                for key, table in data.items()
            }
        self._draws = StrataDraws.of(self.estimates, method, len(fits))

    def sum_of(self, members: Sequence[Key], table: Table) -> Estimate:
        totals = [self._within(fit, members) for fit in self._fits]
        if self._draws.columns.keys() >= set(members):
            # Sorted, so that the order in which the strata were given changes no draw.
            blocks = np.split(self._draws.add(sorted(members, key=label)), len(totals))
            level = self._settings.rule.level
            pairs = zip(totals, blocks, strict=True)
            totals = [total and with_draws(total, sizes, level) for total, sizes in pairs]
        total = pool_replicates(totals, table, self._data._noun)
        notes = notes_on_members(members, self.estimates, self._fits)
        return replace(total, notes=(*notes, *total.notes))

    def _within(self, fit: Mapping[Key, Estimate], members: Sequence[Key]) -> Estimate | None:
        if not (parts := [fit[key] for key in members if key in fit]):
            return None
        return total_of(parts, len(parts) == len(members), self._method, self._settings.seed)

    def total(self) -> Estimate:
        return self.sum_of([*self._data, *self._data.empty], self._data._whole())


class _Together:
    def __init__(self, data: Tables, method: Method, settings: Settings) -> None:
        self._whole = whole = data._whole()
        self._data, self._settings = data, settings
        self._method = with_lists_named(method, whole.lists)
        require_support(method, len(whole.lists), whole.observed)
        self._observed = dict(zip(data, data._counts().sum(axis=2).T, strict=True))
        together = method._for_table(whole.lists)
        assert isinstance(together, Together)
        self._sample = sample = together._fit_strata(data, settings.seed, settings.workers)
        columns = {} if sample.sizes is None else dict(zip(data, sample.sizes, strict=True))
        self._draws = StrataDraws(columns, aligned=True)
        self.estimates: Mapping[Key, Estimate] = {
            key: self._estimate([key], table, **sample.of_strata.get(key, {}))
            for key, table in data.items()
        }

    def sum_of(self, members: Sequence[Key], table: Table) -> Estimate:
        total = self._estimate([key for key in members if key in self.estimates], table)
        notes = note_empty_strata([key for key in members if key not in self.estimates])
        return replace(total, notes=(*total.notes, *notes))

    def total(self) -> Estimate:
        data, settings = self._data, self._settings
        total = self.sum_of([*data, *data.empty], self._whole)
        own = dict(self._sample.of_total)
        own["notes"] = (*own.get("notes", ()), *total.notes)
        total = replace(total, **own)
        if not settings.checks:
            return total
        # A stratum borrows from the others, so only the pooled table is checked.
        cautions = Cautions(
            total.table, settings.rule.level, settings.seed, settings.workers, data.values()
        )
        return replace(total, cautions=cautions.of(self._method, total))

    def _estimate(self, members: Sequence[Key], table: Table, **fields: Any) -> Estimate:
        status, observed = self._sample.status, np.sum([self._observed[k] for k in members], axis=0)
        fewest, most = int(observed.min()), int(observed.max())
        estimate = self._method._estimate(
            table,
            population=math.inf if status is Status.UNBOUNDED else math.nan,
            status=status,
            observed_range=None if fewest == most else (fewest, most),
            seed=self._settings.seed,
            **fields,
        )
        if not self._draws.columns:
            return estimate
        sizes = self._draws.add(members)
        estimate, point = (
            with_draws(estimate, sizes, self._settings.rule.level),
            self._sample.point(sizes),
        )
        if not point:
            note = Remark(
                "not_identifiable",
                f"There is no estimate: nobody is here in the {self._data._noun}s that it rests"
                " on.",
            )
            return replace(estimate, status=Status.NOT_IDENTIFIABLE, notes=(note, *estimate.notes))
        low, high = estimate.interval or (point, point)
        # A point that rests on the other strata's draws too can fall outside this one's own limits.
        estimate = replace(estimate, population=point, interval=(min(low, point), max(high, point)))
        return explained_if_below_observed(estimate, self._data._noun)
