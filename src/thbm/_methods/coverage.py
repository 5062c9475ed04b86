"""The sample coverage estimator of Chao and Tsay (1998)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.arrays import Reals
from thbm._data.status import CODE, STATUSES, Status, status_notes
from thbm._methods.about import About
from thbm._methods.method import Method
from thbm._methods.protocol import THREE_LISTS, Fits, Traits, stack_of

if TYPE_CHECKING:
    from collections.abc import Iterable

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job

_SOURCE = "Chao and Tsay 1998"
_NOTES = {
    Status.BOUNDARY: "The sample coverage formula gives exactly the observed count.",
    Status.UNBOUNDED: (
        "The denominator of the sample coverage formula is 0, so there is no estimate."
        " Use another method."
    ),
    Status.INFEASIBLE: (
        "The sample coverage formula is undefined or falls below the observed count, as it can"
        " when the lists overlap too little. Use another method."
    ),
}


def _formula(cells: Iterable[Any]) -> tuple[Any, Any, Any]:
    """N is overlap / (coverage - dependence). The cells may be arrays or exact fractions."""
    x111, x110, x101, x011, x100, x010, x001 = cells
    shared1, shared2, shared3 = x111 + x110 + x101, x111 + x110 + x011, x111 + x101 + x011
    t1, t2, t3 = shared1 + x100, shared2 + x010, shared3 + x001
    dependence = (
        (2 * x110 + x100 + x010) * (x111 + x110) / (t1 * t2)
        + (2 * x101 + x100 + x001) * (x111 + x101) / (t1 * t3)
        + (2 * x011 + x010 + x001) * (x111 + x011) / (t2 * t3)
    )
    return 3 * x111 + x110 + x101 + x011, shared1 / t1 + shared2 / t2 + shared3 / t3, dependence


def _exact_population(counts: list[float]) -> float:
    overlap, coverage, dependence = _formula(map(Fraction, counts))
    if coverage == dependence:
        return math.inf
    population = overlap / (coverage - dependence)
    return float(population) if population >= sum(counts) else math.nan


_REFERENCES = {
    "Chao and Tsay 1998": (
        "Chao A, Tsay PK (1998). A sample coverage approach to multiple-system estimation"
        " with application to census undercount. Journal of the American Statistical"
        " Association 93:283\u2013293."
    ),
}


@dataclass(frozen=True)
class SampleCoverage(Method):
    name = "sc"
    title = "sample coverage"
    _traits = Traits(chunk_rows=1000, lists=THREE_LISTS)

    @property
    def _about(self) -> About:
        return About(
            lambda _: [f"The estimator is that of sample coverage ({_SOURCE})."],
            source=_SOURCE,
            references=_REFERENCES,
        )

    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        observed = counts.sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            overlap, coverage, dependence = _formula(counts.T)
            population = overlap / (coverage - dependence)
            # Rounding must not turn a denominator of 0 into a runaway number, or decide a tie.
            close = (np.abs(coverage - dependence) < 1e-6 * coverage) | (
                np.abs(population - observed) < 1e-9 * observed
            )
        for row in np.flatnonzero(close):
            population[row] = _exact_population(counts[row].tolist())
        population[~(population >= observed)] = math.nan
        status = np.select(
            [np.isnan(population), np.isinf(population), population == observed],
            [CODE[Status.INFEASIBLE], CODE[Status.UNBOUNDED], CODE[Status.BOUNDARY]],
            CODE[Status.OK],
        )
        return Fits(population, status)

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        (population,), (code,) = self._fit_stack(stack_of(table), job)
        status = STATUSES[code]
        return self._estimate(
            table, population=float(population), status=status, notes=status_notes(status, _NOTES)
        )
