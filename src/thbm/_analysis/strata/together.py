"""From the aligned draws of a method that fits strata together to their estimates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._analysis.checks.cautions import Cautions
from thbm._analysis.settings import Settings
from thbm._analysis.strata.draws import StrataDraws, with_draws
from thbm._analysis.strata.pooling import explained_if_below_observed
from thbm._analysis.strata.regrouping import note_empty_strata
from thbm._base.keys import WHOLE, Key
from thbm._base.remarks import Remark
from thbm._data.estimate import Estimate
from thbm._data.status import Status
from thbm._methods.bayesian import Bayesian
from thbm._methods.by_design import with_lists_named
from thbm._methods.joint import as_joint
from thbm._methods.registry import require_support
from thbm._methods.together import Together

if TYPE_CHECKING:
    from thbm._data.table import Table
    from thbm._data.tables import Tables
    from thbm._methods.method import Method


class FittedTogether:
    """Strata fitted by one model, and any sum of them. `whole` is their table, if not their sum."""

    def __init__(
        self, data: Tables, method: Method, settings: Settings, whole: Table | None = None
    ) -> None:
        self._whole = whole = whole or data._whole()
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
        by_covariate = tuple(self._sample.by_covariate(settings.rule.level))
        total = replace(total, **own, completeness_by_covariate=by_covariate)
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
        estimate = with_draws(estimate, sizes, self._settings.rule.level)
        point = self._sample.point(sizes)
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


def fit_as_one_stratum(data: Tables, table: Table, method: Method, settings: Settings) -> Estimate:
    """Adjusts for the covariates of one table, or of its replicates, which `table` stands for."""
    joint = as_joint(method)
    assert joint
    assert isinstance(method, Bayesian)
    total = FittedTogether(data._with({WHOLE: table}), joint, settings, table).total()
    return replace(
        total,
        method=method.name,
        title=method.title,
        options=with_lists_named(method, table.lists).options,
        population=method._point(total.draws["population"]) if total.draws else total.population,
        notes=(*total.notes, *data._imputation_notes),
    )
