"""Model M_tb: capture varies by list, and changes by one factor after a first capture."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.remarks import Remark
from thbm._data.status import STATUSES, Status
from thbm._kernels import kernels
from thbm._methods.about import About
from thbm._methods.information import log_factorial_excess
from thbm._methods.method import Method
from thbm._methods.operating import lists_of_cells
from thbm._methods.protocol import THREE_LISTS, Fits, Traits, stack_of
from thbm._methods.scan import FARTHEST
from thbm._methods.thbm.records import NO_ESTIMATE, likelihood_notes

if TYPE_CHECKING:
    from collections.abc import Callable

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job

# Mirrors the struct in mtb.pxi.
_MTB_FIT = np.dtype([("status", "i8"), ("population", "f8")])

_CHI_SQUARED_95 = 3.84
_NEARLY_FLAT = Remark(
    "flat_likelihood",
    "Any larger population is nearly as likely, so this estimate is poorly determined.",
)


_REFERENCES = {
    "Chao et al. 2000": (
        "Chao A, Chu W, Hsu C-H (2000). Capture-recapture when time and behavioral response"
        " affect capture probabilities. Biometrics 56:427\u2013433."
    ),
    "Otis et al. 1978": (
        "Otis DL, Burnham KP, White GC, Anderson DR (1978). Statistical inference from"
        " capture data on closed animal populations. Wildlife Monographs 62."
    ),
}


@dataclass(frozen=True)
class Mtb(Method):
    name = "mtb"
    title = "time and behavioural response"
    _traits = Traits(chunk_rows=125, lists=THREE_LISTS, profile=True, ordered=True)

    @property
    def _about(self) -> About:
        return About(_describe, source="Otis et al. 1978; Chao et al. 2000", references=_REFERENCES)

    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        fits = np.empty(len(counts), _MTB_FIT)
        kernels().fit_mtb(counts, fits, job)
        return Fits(fits["population"], fits["status"])

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        (population,), (code,) = self._fit_stack(stack_of(table), job)
        status = STATUSES[code]
        notes = likelihood_notes(table, status)
        estimate = self._estimate(table, population=float(population), status=status, notes=notes)
        if status in NO_ESTIMATE:
            return estimate
        profile, unseen = (
            self._profile_deviance(stack_of(table)[0], job),
            population - table.observed,
        )
        least = profile(unseen)
        if status is Status.OK and profile(FARTHEST * population) - least < _CHI_SQUARED_95:
            notes += (_NEARLY_FLAT,)
        # Less what is left of N! / unseen!, the profile is the cost of one factor for both lists.
        of_one_factor = least + 2 * (
            log_factorial_excess(population) - log_factorial_excess(unseen)
        )
        deviance = max(float(of_one_factor) + _deviance_of_recaptures(table), 0)
        return replace(
            estimate,
            notes=notes,
            deviance=deviance,
            degrees_of_freedom=2,
            _fit_cells=partial(_fitted, table, population),
        )

    def _profile_deviance(self, counts: Reals, job: Job) -> Callable[[float], float]:
        return lambda unseen: -2 * kernels().mtb_log_likelihood(counts, unseen)


def _describe(lists: Sequence[str]) -> Iterator[str]:
    yield (
        "The model is that of time and behavioural response (Otis et al. 1978), in which the"
        " lists were made in that order and being listed once multiplies later chances by one"
        " factor. It was fitted by maximising its likelihood (Chao et al. 2000)."
    )


def _fitted(table: Table, population: float) -> Reals:
    """Given the total, bisection finds the factor, and each later chance solves a quadratic."""
    x111, x110, x101, x011, x100, x010, x001 = table.counts
    first = x111 + x110 + x101 + x100
    # For the second and the third list: those listed before, and how many of them and of the
    # others it has.
    before = np.array([first, first + x011 + x010], np.float64)
    again, new = np.array([[x111 + x110, x111 + x101 + x011], [x011 + x010, x001]], np.float64)
    low, high = -30.0, 30.0
    for _ in range(60):
        factor = math.exp((low + high) / 2)
        middle = population - before + again + factor * (before + new)
        product = 4 * factor * population * (again + new)
        chance = 2 * (again + new) / (middle + np.sqrt(np.maximum(middle**2 - product, 0)))
        chance, repeat = np.minimum([chance, factor * chance], 1)
        # Either kind of listing gives the slope in the factor, unless its chance has reached 1.
        if factor < 1:
            slope = again - (before - again) * repeat / np.maximum(1 - repeat, 1e-300)
        else:
            slope = (population - before - new) * chance / np.maximum(1 - chance, 1e-300) - new
        low, high = (math.log(factor), high) if slope.sum() > 0 else (low, math.log(factor))
    on = lists_of_cells(3)
    later = np.where(on.cumsum(axis=1)[:, :2] > 0, repeat, chance)
    chances = np.column_stack([np.full(7, first / population), later])
    cells: Reals = np.where(on, chances, 1 - chances).prod(axis=1)
    return cells * (table.observed / math.fsum(cells))


def _deviance_of_recaptures(table: Table) -> float:
    """The model gives one chance of the third list to all who are on an earlier one."""
    x111, x110, x101, x011, x100, x010, _ = table.counts
    caught, missed = (x111, x101, x011), (x110, x100, x010)
    apart = sum(map(_binomial_likelihood, caught, missed))
    return 2 * (apart - _binomial_likelihood(sum(caught), sum(missed)))


def _binomial_likelihood(caught: int, missed: int) -> float:
    return sum(count * math.log(count / (caught + missed)) for count in (caught, missed) if count)
