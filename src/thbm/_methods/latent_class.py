"""A mixture of classes of people, within each of which the lists are independent."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import whole_number
from thbm._kernels import kernels
from thbm._methods.about import About
from thbm._methods.bayesian import BAYESIAN_FLAGS, Bayesian
from thbm._methods.information import misfit_caution
from thbm._methods.operating import lists_of_cells, patterns
from thbm._methods.protocol import Sample, lists_in, stack_of
from thbm._methods.rounds import Diagnosis, run_until_converged

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


_MOST_CLASSES = 50
_SWEEPS_TO_WARM_UP = 64
# The fitted counts are a mean over so many states of each chain.
_STATES_TO_FIT, _SWEEPS_BETWEEN_STATES = 8, 2
_FEWEST_STEPS, _MOST_STEPS = 8, 256
# The rest of a sweep costs about as much as so many leapfrog steps.
_STEPS_PER_SPLIT = 12
# So much of the kernel's work counts as one sweep of `max_thinning`, which then limits the time.
_WORK_PER_SWEEP = 25_000


_FLAGS: dict[str, tuple[object, str]] = {
    **BAYESIAN_FLAGS,
    "classes": (int, "the most classes (default 10)"),
}
_REFERENCES = {
    "Manrique-Vallier 2016": (
        "Manrique-Vallier D (2016). Bayesian population size estimation using Dirichlet"
        " process mixtures. Biometrics 72:1246\u20131254."
    ),
}


@dataclass(frozen=True, kw_only=True)
class LatentClass(Bayesian):
    """This method sorts people into unobserved classes, within which the lists are independent.

    The estimate is the posterior median. The name ``"latent_class"`` stands for ``LatentClass()``.

    Parameters
    ----------
    classes : int
        There are at most this many classes, from 1 to 50. The prior leaves empty those that the
        table does not need.
    max_population : int, optional
        This is the largest population that is possible. The R package LCMCR takes 21 times the
        observed count.
    prior_population : (median, 90% point), optional
        This is as for `Posterior`.
    draws : int
        It makes this many draws, from 4,096 to 1,000,000.
    max_thinning : int
        This limits the work between two draws, and so the time before the fit gives up.

    References
    ----------
    Manrique-Vallier (2016), Biometrics 72:1246.

    Examples
    --------
    >>> estimate = thbm.fit(thbm.datasets.load("kosovo"), "latent_class", rng=1)
    >>> round(estimate.population, -3), round(estimate.parameters["occupied_classes"])
    (10000.0, 7)
    """

    name = "latent_class"
    title = "Bayesian latent classes"

    classes: int = 10
    max_population: int | None = None
    prior_population: Sequence[float] | None = None
    draws: int = 16_384
    max_thinning: int = 256

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(classes=whole_number("classes", self.classes, 1, _MOST_CLASSES))

    @property
    def _about(self) -> About:
        return About(partial(_describe, self), references=_REFERENCES, flags=_FLAGS)

    def _sample_stack(self, counts: Reals, job: Job) -> Iterator[Sample]:
        return (self._run(table, job, row)[0] for row, table in enumerate(counts))

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        sample, parameters, draw_classes = self._run(stack_of(table)[0], job, 0)
        classes = np.concatenate([draw_classes() for _ in range(_STATES_TO_FIT)], axis=2)
        # Classes that may be empty cannot be counted as parameters. None is, which is lenient.
        misfit = misfit_caution("The model", parameters.pop("deviance"), len(table.counts) - 1)
        return self._estimate_of(
            table,
            sample,
            parameters=parameters,
            cautions=tuple(misfit),
            _fit_cells=partial(_fitted, table, classes),
        )

    def _run(
        self, counts: Reals, job: Job, row: int
    ) -> tuple[Sample, dict[str, float], Callable[[], Reals]]:
        """The function that it also returns moves the chains on, and gives their classes."""
        observed = counts.sum()
        most_unseen = (self.max_population or math.inf) - observed
        sampler = kernels().LatentClassSampler(
            counts, patterns(lists_in(counts)), self.classes, most_unseen, job, row
        )
        steps, most = self._steps_and_most_thinning(observed, sampler.work_of_a_step)
        sampler.limit_leapfrog_steps(steps)
        chains = sampler.chain_count
        draws = np.empty((4, math.ceil(self.draws / chains), chains))

        def warm_up(_again: bool) -> int:
            sampler.warm_up(_SWEEPS_TO_WARM_UP)
            return most

        def draw(thinning: int) -> Diagnosis:
            divergent = sampler.run(thinning, draws)
            # N and the log-likelihood are judged, but a bound may leave only one N.
            judged = draws[:2] if np.ptp(draws[0]) else draws[1:2]
            return Diagnosis.of(judged, divergent=divergent)

        def draw_classes() -> Reals:
            classes = np.empty((1 + lists_in(counts), self.classes, chains))
            sampler.run(min(_SWEEPS_BETWEEN_STATES, most), np.empty((4, 1, chains)))
            sampler.copy_classes(classes)
            return classes

        diagnosis = run_until_converged(warm_up, draw)
        unseen, log_likelihood, occupied, largest = draws
        sample = diagnosis.sample({"population": observed + unseen.ravel()[: self.draws]})
        parameters = {
            "occupied_classes": float(occupied.mean()),
            "largest_class": float(largest.mean() / observed),
            "deviance": float(-2 * log_likelihood.max()),
        }
        return sample, parameters, draw_classes

    def _steps_and_most_thinning(self, observed: float, work_of_a_step: int) -> tuple[int, int]:
        """A step changes the root of a class's size by under 1, so large tables need many."""
        affordable = self.max_thinning * _WORK_PER_SWEEP // work_of_a_step
        wanted = round(0.6 * math.sqrt(observed))
        steps = max(min(wanted, affordable - _STEPS_PER_SPLIT, _MOST_STEPS), _FEWEST_STEPS)
        return steps, min(max(affordable // (steps + _STEPS_PER_SPLIT), 1), self.max_thinning)


def _fitted(table: Table, classes: Reals) -> Reals:
    """Shares those observed among the cells, on average over the states in `classes`."""
    on, total = lists_of_cells(len(table.lists)), np.zeros(len(table.counts))
    for state in np.moveaxis(classes, 2, 0):
        cells = np.exp(on @ np.log(state[1:])) @ state[0]
        total += cells / cells.sum()
    return total * (table.observed / math.fsum(total))


def _describe(method: LatentClass, lists: Sequence[str]) -> Iterator[str]:
    yield (
        "The model is a Bayesian mixture of latent classes (Manrique-Vallier 2016), within each"
        " of which the lists are independent. The number of classes is at most"
        f" {method.classes}. Their shares have a stick-breaking prior whose concentration is"
        " Gamma(shape 0.25, rate 0.25), the capture probabilities have uniform priors, and the"
        " total N has a prior of 1/N. The estimate is the posterior median."
    )
