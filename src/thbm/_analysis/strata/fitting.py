"""From tables to each stratum's estimate: fitted separately, or by a method that takes them all."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from thbm._analysis.settings import Settings
from thbm._analysis.strata.draws import StrataDraws, with_draws
from thbm._analysis.strata.each_table import fit_tables
from thbm._analysis.strata.pooling import pool_replicates
from thbm._analysis.strata.together import FittedTogether
from thbm._analysis.strata.totals import notes_on_members, total_of
from thbm._base.errors import InputError, Option
from thbm._base.keys import Key, label
from thbm._data.estimate import Estimate
from thbm._methods.registry import require_adjustment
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
    require_adjustment(methods, next(iter(data.values())))
    separate = [method for method in methods if not isinstance(method, Together)]
    if len(data) > 1 and any(method.options.get("prior_population") for method in separate):
        raise InputError(
            Option("prior_population"),
            " is of the total, so the strata must be fitted together: use ",
            Option("method", "joint"),
        )
    fits = iter(fit_tables(data._versions, separate, settings) if separate else ())
    return [
        FittedTogether(data, method, settings)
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
