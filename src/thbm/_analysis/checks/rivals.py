"""The quick models that fit a table well. Where they disagree, the counts cannot settle N."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from thbm._data.status import Status
from thbm._methods.about import Rival
from thbm._methods.information import fits_badly
from thbm._methods.loglinear import PQSM, QSM, LogLinear
from thbm._methods.protocol import stack_of
from thbm._methods.thbm.cautions import misfit
from thbm._methods.thbm.point import Mode
from thbm._methods.thbm.submodels import TBM1, TBM2
from thbm._runtime.streams import open_job

if TYPE_CHECKING:
    from thbm._data.table import Table
    from thbm._methods.loglinear.poisson import PoissonModel

_INDEPENDENT, _ALL_PAIRS = LogLinear(terms=()), LogLinear()
# A search of three lists fits all their eight models at once. Their titles go by their pairs.
_EVERY_MODEL, _SOME_PAIRS = LogLinear(select="aic"), LogLinear(terms=["12"]).title
_TITLES = (_INDEPENDENT.title, _SOME_PAIRS, _SOME_PAIRS, _ALL_PAIRS.title)


def find_good_fits(table: Table) -> list[Rival]:
    """Every list of the table must have people, and some must overlap."""
    job, fits = open_job(0), []
    models: list[PoissonModel] = [_INDEPENDENT, _ALL_PAIRS, QSM()]
    if len(table.lists) == 3:
        models = [_EVERY_MODEL, QSM(), PQSM()]
        for submodel in (TBM1(), TBM2()):
            fit = submodel._fit(table, job)
            if fit.status is Status.OK and not fits_badly(fit.deviance or 0, 0):
                fits.append(Rival(fit.title, fit.population))
    fits += (fit for method in models for fit in _good_log_linear_fits(method, table))
    if fits and not misfit([table]):
        fits.append(Rival(Mode.title, Mode()._fit(table, job).population))
    return fits


def _good_log_linear_fits(method: PoissonModel, table: Table) -> Iterator[Rival]:
    """Without an `Estimate` for each, which would take several times as long as the fits."""
    design, candidates = method._choose(stack_of(table), open_job(0))
    (unseen,), (deviance,), _ = candidates.fitted
    for at in np.flatnonzero(candidates.exists[0]).tolist():
        model = candidates.models[0, at]
        if not fits_badly(deviance[at], len(table.counts) - design.distinct_parameters(model)):
            title = _TITLES[model.sum()] if method is _EVERY_MODEL else method.title
            yield Rival(title, table.observed + float(unseen[at]))
