"""The method of Madigan and York (1997), as the R package dga has it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.remarks import Remark
from thbm._base.words import people, percent
from thbm._data.ranking import RankedModel
from thbm._data.status import Status
from thbm._methods.about import About
from thbm._methods.bayesian import BAYESIAN_FLAGS, Bayesian
from thbm._methods.graphs.chordal import decomposable_graphs, graph_name
from thbm._methods.graphs.posterior import GraphPosterior, graph_fitted, graph_posterior
from thbm._methods.method import Method
from thbm._methods.operating import run_of
from thbm._methods.protocol import Sample, Traits, stack_of
from thbm._runtime.streams import uniforms

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


# Without a bound, the most unseen for each person observed.
_MOST_UNSEEN = 50
_MOST_RANKED = 10
_LEAST_WEIGHT = 1e-6
_SOURCE = "Madigan and York 1997"


_FLAGS: dict[str, tuple[object, str]] = {
    name: flag for name, flag in BAYESIAN_FLAGS.items() if name != "max_thinning"
}
_REFERENCES = {
    "Madigan and York 1997": (
        "Madigan D, York JC (1997). Bayesian methods for estimation of the size of a closed"
        " population. Biometrika 84:19\u201331."
    ),
}


@dataclass(frozen=True, kw_only=True)
class Graphs(Bayesian):
    """This method averages over every decomposable graph of dependences among three to five lists.

    The estimate is the posterior median, and its `models` are the most probable graphs, each with
    its approximate median. The name ``"graphs"`` stands for ``Graphs()``.

    Parameters
    ----------
    max_population : int, optional
        This is the largest population that is possible. By default it is 51 times the observed
        count.
    prior_population : (float, float), optional
        These are the median and the 90% point of a log-normal prior on the population.
    draws : int
        It makes this many draws, from 4,096 to 1,000,000. They are evenly spaced quantiles of the
        posterior, in random order. The default number has the median and the usual limits among
        them.

    References
    ----------
    Madigan and York (1997), Biometrika 84:19.

    Examples
    --------
    >>> estimate = thbm.fit(thbm.datasets.load("kosovo"), "graphs")
    >>> estimate.population, estimate.interval, estimate.models[0].model
    (12595.0, (9827.0, 16544.0), '[123,134]')
    """

    name = "graphs"
    title = "Bayesian average over decomposable graphs"

    max_population: int | None = None
    prior_population: Sequence[float] | None = None
    draws: int = 19_999
    # It has no chains, so this is no option.
    max_thinning = 1

    # A prior on N goes into the sum itself. Weights would gain nothing from more of the same draws.

    @property
    def _traits(self) -> Traits:
        return super()._traits._replace(lists=range(3, 6))

    @property
    def _about(self) -> About:
        return About(partial(_describe, self), source=_SOURCE, references=_REFERENCES, flags=_FLAGS)

    def _sample_stack(self, counts: Reals, job: Job) -> Iterator[Sample]:
        for row, table in enumerate(counts):
            yield self._sample(table, job.from_row(row))[0]

    _sample_with_prior = _sample_stack

    def _fit(self, table: Table, job: Job) -> Estimate:
        estimate = Method._fit(self, table, job)
        # An empty list is in no graph, and the others keep their numbers.
        kept = "".join(str(position + 1) for position in run_of(table).positions)
        numbers = str.maketrans("12345"[: len(kept)], kept)
        models = (each._replace(model=each.model.translate(numbers)) for each in estimate.models)
        return replace(estimate, models=tuple(models))

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        (counts,) = stack_of(table)
        sample, posterior = self._sample(counts, job)
        estimate = self._estimate_of(
            table,
            sample,
            models=_heaviest(posterior, table),
            _fit_cells=partial(graph_fitted, counts, posterior),
        )
        notes = [*estimate.notes, *_of_no_information(estimate.models)]
        cautions: list[Remark] = []
        if self._prior:
            alone = replace(self, prior_population=None)._sample(counts, job)[0].draws["population"]
            notes += self._prior.notes(alone, self._point, sample)
            cautions += self._prior.cautions(alone)
        return replace(estimate, notes=tuple(notes), cautions=tuple(cautions), r_hat=None)

    def _sample(self, counts: Reals, job: Job) -> tuple[Sample, GraphPosterior]:
        observed = counts.sum()
        posterior = graph_posterior(counts, self._largest(observed) - observed, self._prior)
        sizes = observed + posterior.quantiles(np.arange(1, self.draws + 1) / (self.draws + 1))
        shuffled = sizes[uniforms(job, self.draws).argsort()]
        return Sample(Status.OK, {"population": shuffled}, float(self.draws)), posterior

    def _largest(self, observed: float) -> float:
        return self.max_population or (_MOST_UNSEEN + 1) * observed

    def _of_bound(self, table: Table, sizes: Reals) -> Iterator[Remark]:
        largest = self._largest(table.observed)
        share = float(np.mean(sizes >= largest - 0.1 * (largest - table.observed)))
        if share > 0.01:
            yield Remark(
                "at_bound",
                f"The posterior stops at {people(largest)}, and has {percent(share)} of its"
                " mass in the last tenth of its range. Another max_population would change the"
                " answer.",
            )


def _describe(method: Graphs, lists: Sequence[str]) -> Iterator[str]:
    cap = f", up to {_MOST_UNSEEN + 1} times the number observed" * (not method.max_population)
    yield (
        "The estimate is the posterior median of a Bayesian average over all decomposable"
        f" graphs of dependences among the lists ({_SOURCE}). All are equally likely"
        " beforehand, the complete one included. The cells have a hyper-Dirichlet prior worth"
        f" one person in all, and the total N has a prior of 1/N{cap}. The posterior was summed"
        " numerically, without Markov chains."
    )


def _heaviest(posterior: GraphPosterior, table: Table) -> tuple[RankedModel, ...]:
    """A score is twice the log of the heaviest graph's weight over this one's."""
    factors, weights = decomposable_graphs(len(table.lists)), posterior.masses.sum(axis=1)
    rows = np.argsort(-weights, kind="stable")[:_MOST_RANKED]
    return tuple(
        RankedModel(
            graph_name(factors[posterior.graphs[row]]),
            table.observed + posterior.rough_median(row),
            round(2 * math.log(weights[rows[0]] / weights[row]), 6),
            min(float(weights[row]), 1.0),
        )
        for row in rows[weights[rows] > _LEAST_WEIGHT]
    )


def _of_no_information(models: Sequence[RankedModel]) -> Iterator[Remark]:
    heaviest = models[0]
    if "," not in heaviest.model and heaviest.weight > 0.5:
        yield Remark(
            "mostly_prior",
            f"The complete graph has {percent(heaviest.weight)} of the weight. Under it the"
            " counts say nothing about the people on no list, so this answer mostly reflects"
            " the prior.",
        )
