# What each build of the kernels (baseline, avx2, avx512) offers. Kernels trust their arguments.

from collections.abc import Callable, Mapping
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Reals: TypeAlias = NDArray[np.float64]
_Records: TypeAlias = NDArray[np.void]

class Job: ...

class Kernels(Protocol):
    def Job(
        self, seed: int, purpose: int, first_row: int, checkpoint: Callable[[], None]
    ) -> _Job: ...
    def fit_modes(self, counts: _Reals, fits: _Records, job: _Job) -> None: ...
    def fit_mcem(
        self,
        counts: _Reals,
        options: Mapping[str, float],
        fits: _Records,
        trace: _Reals | None,
        job: _Job,
    ) -> None: ...
    def fit_tbm(self, counts: _Reals, absent_class: int, fits: _Records, job: _Job) -> None: ...
    def fit_loglinear(self, counts: _Reals, matrix: _Reals, fits: _Records, job: _Job) -> None: ...
    def fit_mtb(self, counts: _Reals, fits: _Records, job: _Job) -> None: ...
    def mtb_log_likelihood(self, counts: _Reals, unseen: float) -> float: ...
    def resample(self, weights: _Reals, people: float, tables: _Reals, job: _Job) -> None: ...

_Job: TypeAlias = Job
