"""The THBM's penalised mode as a method, and what it shares with Monte Carlo EM."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._data.status import STATUSES, Status
from thbm._methods.about import About
from thbm._methods.method import Method
from thbm._methods.operating import runs
from thbm._methods.protocol import THREE_LISTS, Fits, Traits, stack_of
from thbm._methods.thbm.any_lists import lack_of_fit, parameter_names, thbm_fitted
from thbm._methods.thbm.cautions import (
    about_thbm,
)
from thbm._methods.thbm.description import MODE_TITLE, model_in_given_order
from thbm._methods.thbm.mode import find_modes
from thbm._methods.thbm.records import NO_ESTIMATE, STALLED, rival_notes, screening_notes
from thbm._methods.thbm.refits import REFITS_AT_A_TIME, warm_fits

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


class Thbm(Method):
    """A method that gives one point under the whole THBM."""

    # In a copy for bootstrap refits, the parameters at the original table's mode.
    _warm_start: Reals | None = None

    @abstractmethod
    def _fit_with_modes(self, counts: Reals, job: Job) -> tuple[Fits, NDArray[np.void]]: ...

    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        if self._warm_start is None:
            return self._fit_with_modes(counts, job)[0]
        return warm_fits(self._fit_with_modes, self._warm_start, counts, job)

    def _for_refits(self, counts: Reals, job: Job) -> Method:
        (mode,), (parameters,) = find_modes(next(runs(counts[None])).counts, job)
        method = copy(self)
        if np.isnan(mode["rival_population"]):
            vars(method).update(_warm_start=parameters)
        return method

    def _rows_at_a_time(self, lists: int) -> int:
        return super()._rows_at_a_time(lists) if self._warm_start is None else REFITS_AT_A_TIME

    def _parameter_names(self, lists: int, positions: Sequence[int]) -> Sequence[str]:
        return parameter_names(lists, positions)


@dataclass(frozen=True)
class Mode(Thbm):
    name = "mode"
    title = MODE_TITLE
    _traits = Traits(chunk_rows=64, ordered=True, thbm=True, screened=THREE_LISTS)

    @property
    def _about(self) -> About:
        return about_thbm(_describe)

    def _fit_with_modes(self, counts: Reals, job: Job) -> tuple[Fits, NDArray[np.void]]:
        modes, _ = find_modes(counts, job)
        return Fits(modes["population"], modes["status"]), modes

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        modes, parameters = find_modes(stack_of(table), job)
        status, population = STATUSES[modes["status"][0]], float(modes["population"][0])
        if status in NO_ESTIMATE:
            notes = screening_notes(table)
            return self._estimate(table, population=population, status=status, notes=notes)
        lists = len(table.lists)
        return self._estimate(
            table,
            population=population,
            status=status,
            parameters=dict(zip(parameter_names(lists), parameters[0].tolist(), strict=True)),
            notes=tuple([STALLED] if status is Status.NOT_CONVERGED else rival_notes(modes[0])),
            _fit_cells=partial(thbm_fitted, table, parameters),
            **lack_of_fit(lists, modes["deviance"][0]),
        )


def _describe(lists: Sequence[str]) -> Iterator[str]:
    yield (
        f"{model_in_given_order(lists)} The estimate is at the maximum of the conditional"
        " likelihood, with a penalty that keeps the class shares and capture probabilities off"
        " their boundaries."
    )
