"""The THBM's penalised mode."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._methods.protocol import lists_in, stack_of
from thbm._methods.thbm.any_lists import (
    class_weights,
    degrees_of_freedom,
    lack_of_fit,
)
from thbm._methods.thbm.records import (
    ANY_MODE_FIT,
    MODE_FIT,
    parameters_of,
    rival_notes,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.table import Table
    from thbm._kernels.interface import Job


class Modes(NamedTuple):
    """The fields have a row for each table, whichever kernel found them."""

    status: NDArray[np.int64]
    population: NDArray[np.float64]
    deviance: NDArray[np.float64]
    rival_population: NDArray[np.float64]
    rival_shortfall: NDArray[np.float64]

    @classmethod
    def of(cls, fits: NDArray[np.void]) -> Modes:
        best = fits["best"] if fits.dtype == MODE_FIT else fits
        rival = fits["rival_population"], fits["rival_shortfall"]
        return cls(fits["status"], best["population"], best["deviance"], *rival)

    def rival_notes(self) -> list[str]:
        return rival_notes(self.population[0], self.rival_population[0], self.rival_shortfall[0])


def find_modes(counts: NDArray[np.float64], job: Job) -> tuple[Modes, NDArray[np.float64]]:
    """With the parameters. Other than three lists must all have operated, and must overlap."""
    lists = lists_in(counts)
    if lists == 3:
        fits = np.zeros(len(counts), MODE_FIT)
        kernels().fit_modes(counts, fits, job)
        return Modes.of(fits), parameters_of(fits["best"])
    weights, fits = class_weights(lists), np.zeros(len(counts), ANY_MODE_FIT)
    parameters = np.empty((len(counts), len(weights) + lists))
    kernels().fit_any_modes(counts, patterns(lists), weights, fits, parameters, job)
    return Modes.of(fits), parameters


def fit_at_the_mode(table: Table, job: Job) -> dict[str, Any]:
    """The test of the model, for a method that does not find the mode itself."""
    if degrees_of_freedom(len(table.lists)) <= 0:
        return {}
    modes, _ = find_modes(stack_of(table), job)
    return lack_of_fit(len(table.lists), modes.deviance[0])
