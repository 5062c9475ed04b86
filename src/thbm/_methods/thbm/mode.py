"""The THBM's penalised mode."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.arrays import Reals
from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._methods.protocol import lists_in, stack_of
from thbm._methods.thbm.any_lists import (
    class_weights,
    degrees_of_freedom,
    lack_of_fit,
)
from thbm._methods.thbm.records import MODE_FIT

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.table import Table
    from thbm._kernels.interface import Job


def find_modes(counts: Reals, job: Job) -> tuple[NDArray[np.void], Reals]:
    """With the parameters. Other than three lists must all have operated, and must overlap."""
    lists, fits = lists_in(counts), np.zeros(len(counts), MODE_FIT)
    weights = class_weights(lists)
    parameters = np.empty((len(counts), len(weights) + lists))
    if lists == 3:
        kernels().fit_modes(counts, fits, parameters, job)
    else:
        kernels().fit_any_modes(counts, patterns(lists), weights, fits, parameters, job)
    return fits, parameters


def fit_at_the_mode(table: Table, job: Job) -> dict[str, Any]:
    """The test of the model, for a method that does not find the mode itself."""
    if degrees_of_freedom(len(table.lists)) <= 0:
        return {}
    modes, _ = find_modes(stack_of(table), job)
    return lack_of_fit(len(table.lists), modes["deviance"][0])
