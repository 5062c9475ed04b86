"""The submodels TBM-1 and TBM-2, by conditional maximum likelihood."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from thbm._base.arrays import Reals
from thbm._data.status import STATUSES
from thbm._kernels import kernels
from thbm._methods.about import About
from thbm._methods.information import fit_measures
from thbm._methods.method import Method
from thbm._methods.protocol import THREE_LISTS, Fits, Traits, stack_of
from thbm._methods.thbm.any_lists import thbm_fitted
from thbm._methods.thbm.description import PAPER
from thbm._methods.thbm.records import (
    MODE_FIT,
    NO_ESTIMATE,
    PARAMETERS,
    likelihood_notes,
    rival_notes,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


class _Submodel(Method):
    _traits = Traits(chunk_rows=32, lists=THREE_LISTS, ordered=True)
    _absent_class: ClassVar[int]
    _restriction: ClassVar[str]

    @property
    def _about(self) -> About:
        return About(partial(_describe, self), source=f"see {PAPER}")

    def _maximise(self, counts: Reals, job: Job) -> tuple[NDArray[np.void], Reals]:
        fits, parameters = np.zeros(len(counts), MODE_FIT), np.empty((len(counts), len(PARAMETERS)))
        kernels().fit_tbm(counts, self._absent_class, fits, parameters, job)
        return fits, parameters

    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        fits, _ = self._maximise(counts, job)
        return Fits(fits["population"], fits["status"])

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        (fit,), (parameters,) = self._maximise(stack_of(table), job)
        status = STATUSES[fit["status"]]
        values: dict[str, Any] = {"notes": likelihood_notes(table, status)}
        if status not in NO_ESTIMATE:
            values["notes"] += tuple(rival_notes(fit))
            values["parameters"] = dict(zip(PARAMETERS, parameters.tolist(), strict=True))
            values["_fit_cells"] = partial(thbm_fitted, table, parameters)
            values |= fit_measures(table, fit["deviance"], parameters=7)
        return self._estimate(table, population=float(fit["population"]), status=status, **values)


def _describe(method: _Submodel, lists: Sequence[str]) -> Iterator[str]:
    yield (
        f"The model is TBM-{method.name[-1]}, a submodel of the Trivariate Heterogeneous"
        f" Bernoulli Model (THBM; {PAPER}) in which {method._restriction}. It was fitted by"
        " conditional maximum likelihood."
    )


@dataclass(frozen=True)
class TBM1(_Submodel):
    name = "tbm1"
    title = "THBM without list 3 copying list 1"
    _absent_class = 3
    _restriction = "the third list never copies the first alone"


@dataclass(frozen=True)
class TBM2(_Submodel):
    name = "tbm2"
    title = "THBM without both lists copying list 1"
    _absent_class = 4
    _restriction = "the second and third lists never both copy the first"
