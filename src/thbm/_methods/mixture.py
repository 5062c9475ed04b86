"""How the draws of a log-linear model are mixed with the THBM's, and the guard on their weight."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Flags, Positions, Reals
from thbm._base.remarks import Remark
from thbm._base.words import percent
from thbm._data.status import Status
from thbm._kernels import kernels
from thbm._methods.protocol import Sample
from thbm._runtime.streams import uniforms

if TYPE_CHECKING:
    from thbm._kernels.interface import Job


def thbm_weight(log_linear: Reals, thbm: Reals, observed: float) -> float:
    """The THBM's weight, beside 1 for the log-linear model, from their draws of N without a bound.

    The THBM cannot express lists that avoid each other, and its N then grows with the square of
    the counts. So its weight falls from 1 to 0 as its median number unseen goes from the other's
    97.5% point to twice that.
    """
    return kernels().thbm_weight(log_linear - observed, thbm - observed)


def thbm_places(weight: float, count: int, job: Job) -> Flags:
    """Which of so many draws come from the THBM, in a mixture of 1 to `weight`.

    They are scattered at random, so that the same place in two strata need not be from one model.
    """
    wanted, marks = round(count * weight / (1 + weight)), uniforms(job, count)
    places = np.zeros(count, np.bool_)
    places[np.flatnonzero(marks <= np.partition(marks, wanted)[wanted])[:wanted]] = True
    return places


def weight_notes(weight: float) -> Iterator[Remark]:
    if weight < 1:
        share = percent(weight / (1 + weight)) if weight else "none"
        yield Remark(
            "thbm_outweighed",
            f"The paper's model gives {share} of the draws, and not half, because its own"
            " median lies above the 95% interval of the log-linear model.",
        )


def combined(sizes: Reals, sources: Sequence[tuple[Sample, int]]) -> Sample:
    """Draws of N that come from several runs, so many from each. A run that gives none is moot."""
    used = [(sample, count) for sample, count in sources if count]
    converged = all(sample.status is Status.OK for sample, _ in used)
    variance = sum(count**2 / min(sample.effective_size, count) for sample, count in used)
    return Sample(
        Status.OK if converged else Status.NOT_CONVERGED,
        {"population": sizes},
        min(sum(count for _, count in used) ** 2 / variance, len(sizes)),
        max(sample.r_hat for sample, _ in used),
        max(sample.divergent for sample, _ in used),
    )


def middle_tenth(sizes: Reals) -> float:
    """Its mean. A plain median would jump between halves that do not overlap."""
    return kernels().middle_tenth(np.array(sizes, np.float64))


def middle_places(sizes: Reals) -> Positions:
    """Where the draws of that middle tenth stand."""
    outside = math.floor(0.45 * len(sizes))
    return np.argsort(sizes, kind="stable")[outside : len(sizes) - outside]
