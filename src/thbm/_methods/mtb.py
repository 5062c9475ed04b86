"""Model M_tb: capture varies by list, and changes by one factor after a first capture."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from thbm._data.status import STATUSES, Status
from thbm._kernels import kernels
from thbm._methods.method import Method
from thbm._methods.protocol import Fits, Support, stack_of
from thbm._methods.scan import FARTHEST
from thbm._methods.thbm.records import likelihood_notes

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job

# Mirrors the struct in mtb.pxi.
_MTB_FIT = np.dtype([("status", "i8"), ("population", "f8")])

_CHI_SQUARED_95 = 3.84
_NEARLY_FLAT = "Any larger population is nearly as likely, so this estimate is poorly determined."


@dataclass(frozen=True)
class Mtb(Method):
    name = "mtb"
    title = "time and behavioural response"
    supports = Support(profile=True, ordered=True)
    chunk_rows = 125
    _source = "Otis et al. 1978"
    _references: ClassVar = {
        "Otis et al. 1978": (
            "Otis DL, Burnham KP, White GC, Anderson DR (1978). Statistical inference from"
            " capture data on closed animal populations. Wildlife Monographs 62."
        ),
    }

    def _describe(self, lists: Sequence[str]) -> Iterator[str]:
        yield (
            "The model is that of time and behavioural response (Otis et al. 1978), in which the"
            " lists were made in that order and being listed once multiplies later chances by one"
            " factor. It was fitted by maximum likelihood."
        )

    def _fit_stack(self, counts: NDArray[np.float64], job: Job) -> Fits:
        fits = np.empty(len(counts), _MTB_FIT)
        kernels().fit_mtb(counts, fits, job)
        return Fits(fits["population"], fits["status"])

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        (population,), (code,) = self.fit_stack(stack_of(table), job)
        status = STATUSES[code]
        notes = likelihood_notes(table, status)
        if status is Status.OK:
            deviance = self.profile_deviance(stack_of(table)[0], job)
            unseen = population - table.observed
            if deviance(FARTHEST * population) - deviance(unseen) < _CHI_SQUARED_95:
                notes += (_NEARLY_FLAT,)
        return self._estimate(table, population=float(population), status=status, notes=notes)

    def profile_deviance(self, counts: NDArray[np.float64], job: Job) -> Callable[[float], float]:
        return lambda unseen: -2 * kernels().mtb_log_likelihood(counts, unseen)
