"""A log-normal prior on N. Every method's own is flat in log N, so its draws only need weights."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.remarks import Remark
from thbm._base.words import people, span
from thbm._methods.intervals import percentile_interval
from thbm._methods.weighing import FEWEST_EFFECTIVE_DRAWS, MOST_REPEATS, if_enough, weighed

if TYPE_CHECKING:
    from thbm._methods.protocol import Sample


# The standard normal's 90% point.
_SCORE_OF_UPPER = 1.2815515655446004


class PopulationPrior(NamedTuple):
    median: float
    upper: float  # the 90% point

    def applied(self, alone: Sample, more: Iterator[Sample]) -> Sample:
        """From a sample that the counts give alone, and as many more as the weights call for."""
        if not alone.draws:
            return alone
        samples = chain([alone], (sample for sample in more if sample.draws))
        count = len(alone.draws["population"])
        return if_enough(weighed(samples, self._weights, count, FEWEST_EFFECTIVE_DRAWS))

    def _weights(self, sizes: Reals) -> Reals:
        # The last bits of exp and log differ between processors. That can change a draw only where
        # a resampled place is as near to the edge between two: in about one fit of ten million.
        return np.exp(self.log_weights(sizes))

    def log_weights(self, sizes: Reals, log: Callable[[Reals], Reals] = np.log) -> Reals:
        unit = log(np.array([self.upper / self.median]))
        scores = _SCORE_OF_UPPER * log(sizes / self.median) / unit
        return -0.5 * scores * scores

    def notes(
        self, alone: Reals, point: Callable[[Reals], float], sample: Sample
    ) -> Iterator[Remark]:
        """`alone` has the draws of N without the prior, and `sample` is with it."""
        if sample.effective_size < FEWEST_EFFECTIVE_DRAWS:
            yield Remark(
                "not_converged",
                "The prior on the total leaves too few effective draws, even of up to"
                f" {MOST_REPEATS} times as many as were asked for, so the result cannot be"
                " relied on. It is very narrow, or far from what the counts say: check it, or"
                " raise draws.",
            )
        # A pool of replicates keeps one of their notes, whose figures must suffice by themselves.
        moved = f", and with it {people(point(sample.draws['population']))}" if sample.draws else ""
        yield Remark(
            "prior",
            f"This uses a prior on the total with {self}. Without it the estimate is"
            f" {people(point(alone))} (95% interval {span(percentile_interval(alone, 0.95))})"
            f"{moved}.",
        )

    def cautions(self, alone: Reals) -> Iterator[Remark]:
        low, high = percentile_interval(alone, 0.99)
        if not low <= self.median <= high:
            yield Remark(
                "prior_conflict",
                f"The prior's median of {people(self.median)} is outside the 99% interval that"
                f" the counts give alone, {span((low, high))}. The result is a compromise that"
                " neither may support, so find out which is wrong.",
            )

    def __str__(self) -> str:
        return f"a median of {people(self.median)} and a 90% point of {people(self.upper)}"
