"""Mb and Mbh, in which being listed once changes a person's chance on the later lists.

Their Poisson likelihood has two factors. People's later records are binomial, and say nothing about
N. The numbers first seen on each list fall geometrically, and N is the sum of that series.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.cells import cells
from thbm._base.remarks import Remark
from thbm._base.words import joined
from thbm._data.status import CODE, STATUSES, Status, status_notes
from thbm._methods.about import About
from thbm._methods.information import error_parameter, fit_measures
from thbm._methods.method import Method
from thbm._methods.protocol import ANY_LISTS, Fits, Traits, lists_in, stack_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


_SOURCE = "Baillargeon and Rivest 2007"
_NOTES = {
    Status.BOUNDARY: (
        "The last lists added nobody new, so the fit is best with nobody unseen, and the"
        " estimate is the observed count."
    ),
    Status.UNBOUNDED: (
        "The number of new people does not fall from list to list, so the fit keeps improving"
        " as the population grows. Check that the lists are in order of time, or use another"
        " method."
    ),
    Status.NOT_IDENTIFIABLE: (
        "The estimate rests on how the number of new people falls after the first list, and"
        " these lists cannot show that. Use another method."
    ),
}
_NO_RECAPTURES = Remark(
    "no_overlap",
    "Nobody is on more than one list, so this rests on the fall in the lists' sizes alone. Check"
    " that records were matched across the lists.",
)


class _Series(NamedTuple):
    """For each table."""

    people: Reals  # who were first seen on a list of the series
    ratio: Reals  # of each list's new people to those of the list before
    unseen: Reals
    status: NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Mb(Method):
    name = "mb"
    title = "behavioural response"
    # A pass that caught nothing is evidence that few are left, so no empty list is dropped.
    _traits = Traits(chunk_rows=4096, ordered=True, screened=ANY_LISTS)
    # How many lists at the start have a chance of their own, and so stand outside the series.
    _apart: ClassVar[int] = 0

    @property
    def _about(self) -> About:
        return About(partial(_describe, self), source=_SOURCE)

    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        series = _series(_first_seen(counts)[self._apart :])
        return Fits(counts.sum(axis=1) + series.unseen, series.status)

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        new = _first_seen(stack_of(table))
        people, ratio, unseen, code = (each[0] for each in _series(new[self._apart :]))
        status, values = STATUSES[code], {}
        notes = status_notes(status, _NOTES)
        if math.isfinite(unseen):
            steps = np.arange(len(new) - self._apart)
            shares = np.cumprod([1, *[ratio] * steps[-1]])
            shares /= shares.sum()
            counts = stack_of(table)[0]
            fitted = _fitted(counts, np.append(new[: self._apart], people * shares))
            pairs = zip(table.counts, fitted.tolist(), strict=True)
            deviance = 2 * math.fsum(n * math.log(n / mean) for n, mean in pairs if n)
            values = fit_measures(table, deviance, 3 + self._apart) | {"_fit_cells": fitted.tolist}
            notes += () if any(table.counts[: -len(table.lists)]) else (_NO_RECAPTURES,)
        if status is Status.OK:
            # By the delta method: from the number seen, and then from the log of the ratio.
            spread = (shares * (steps - (shares * steps).sum()) ** 2).sum()
            given_ratio = unseen * (1 + unseen / people)
            variance = given_ratio + (len(steps) * given_ratio) ** 2 / (people * spread)
            values["parameters"] = error_parameter(math.sqrt(variance))
        population = float(table.observed + unseen)
        return self._estimate(table, population=population, status=status, notes=notes, **values)


def _describe(method: Mb, lists: Sequence[str]) -> Iterator[str]:
    yield (
        f"The model is {method.name.capitalize()} ({_SOURCE}), fitted by maximum likelihood,"
        f" with the lists in this order of time: {joined(lists)}. People have one chance of"
        " being on each list until they are first listed, and another after that."
        + " The first list has a chance of its own, as it would if it took those who are"
        " easiest to list." * method._apart
    )


@dataclass(frozen=True)
class Mbh(Mb):
    name = "mbh"
    title = "behavioural response, with the first list apart"
    _apart: ClassVar[int] = 1


@functools.cache
def _first_lists(lists: int) -> Reals:
    """For each list, 1 in the cells whose people it saw first."""
    return np.eye(lists)[[cell.index("1") for cell in cells(lists)]].T


def _first_seen(counts: Reals) -> Reals:
    """With a row for each list, and a column for each table."""
    return _first_lists(lists_in(counts)) @ counts.T


def _series(new: Reals) -> _Series:
    """Finds the ratio at which the series has the people's mean place, by bisection."""
    steps = np.arange(len(new))[:, None]
    people, places = new.sum(axis=0), (steps * new).sum(axis=0)
    excess, ratio = steps * people - places, np.zeros(len(people))
    for step in 0.5 ** np.arange(1, 54):
        ratio += step * (np.polyval(excess[::-1], ratio + step) < 0)
    beyond = np.prod([ratio] * len(new), axis=0)
    cases = [(people == 0) | (len(new) == 1), places == 0, 2 * places >= steps[-1] * people]
    codes = [CODE[s] for s in (Status.NOT_IDENTIFIABLE, Status.BOUNDARY, Status.UNBOUNDED)]
    unseen = np.select(cases, [math.nan, 0, math.inf], people * beyond / (1 - beyond))
    return _Series(people, ratio, unseen, np.select(cases, codes, CODE[Status.OK]))


@functools.cache
def _later_lists(lists: int) -> NDArray[np.intp]:
    """Counts the lists after their first that each cell's people are on, and are not on."""
    return np.array([(cell.count("1") - 1, cell.lstrip("0").count("0")) for cell in cells(lists)])


def _fitted(counts: Reals, fitted_new: Reals) -> Reals:
    later = _later_lists(len(fitted_new))
    # Where everyone is first seen on the last list, nobody had a second chance.
    chances = counts @ later / max((counts @ later).sum(), 1)
    fitted: Reals = (fitted_new @ _first_lists(len(fitted_new))) * (chances**later).prod(axis=1)
    return fitted
