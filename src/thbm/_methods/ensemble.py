"""The estimate to report: half of its draws from the shrinkage model, and half from the THBM."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.blocks import Block, Grid, Heading
from thbm._base.words import in_words, people, percent, span
from thbm._data.status import Status
from thbm._data.table import Table, table_from_counts
from thbm._methods import convergence
from thbm._methods.bayesian import Bayesian
from thbm._methods.dependence import odds_ratios, pair_names
from thbm._methods.intervals import percentile_interval
from thbm._methods.protocol import Sample, lists_in, stack_of
from thbm._methods.shrinkage import Shrinkage, ShrinkageFit
from thbm._methods.sorting import reordered, sorted_order
from thbm._methods.thbm.any_lists import class_weights
from thbm._methods.thbm.cautions import misfit, too_high_under_avoidance
from thbm._methods.thbm.description import priors_in_words, thbm_in_words
from thbm._methods.thbm.posterior import Posterior
from thbm._methods.thbm.samplers import SamplerSettings, sample_posterior
from thbm._runtime.streams import uniforms

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Dependence, Estimate
    from thbm._kernels.interface import Job
    from thbm._methods.method import Evidence

    Reals = NDArray[np.float64]

_FEWEST_DRAWS = 4096
# Shorter runs could not be judged.
_FEWEST_DRAWS_OF_AN_ORDER = 2560
_HALVES = {
    "shrinkage": ("shrinkage", Shrinkage.title),
    "thbm": ("posterior", "THBM, over orders of the lists"),
}


class _Halves(NamedTuple):
    order: tuple[int, ...]  # that in which both saw the lists
    shrinkage: ShrinkageFit
    thbm: Sample

    @property
    def samples(self) -> dict[str, Sample]:
        return {"shrinkage": self.shrinkage.sample, "thbm": self.thbm}


@dataclass(frozen=True, kw_only=True)
class Ensemble(Bayesian):
    """An equal mixture of `Shrinkage` and of the THBM's posterior over orders of the lists.

    The two tend to err in opposite directions. The order in which the lists are given does not
    matter. The name ``"ensemble"`` stands for ``Ensemble()``.

    Parameters
    ----------
    draws : int
        4,096 to 1,000,000; rounded up to an even number.
    max_population : int, optional
        The largest N that is possible. It conditions each half, and they keep equal weights.
    max_thinning : int
        As for `Posterior`.

    Examples
    --------
    >>> import thbm
    >>> estimate = thbm.fit(thbm.datasets.load("kosovo"), "ensemble", rng=1)
    >>> [round(half.population, -3) for half in estimate.parts.values()]
    [16000.0, 11000.0]
    """

    name = "ensemble"
    title = "ensemble of shrinkage and the THBM"
    _to_report = True

    draws: int = 32_768
    max_population: int | None = None
    max_thinning: int = 256

    def _parameter_names(self, lists: int, positions: Sequence[int]) -> Sequence[str]:
        return pair_names(positions)

    def _sample_stack(self, counts: Reals, job: Job) -> Iterator[Sample]:
        for row, table in enumerate(counts):
            own = job.from_row(row)
            yield _mixture(self._halves(table, own), own)

    def _halves(self, counts: Reals, job: Job) -> _Halves:
        order, half = sorted_order(counts), math.ceil(self.draws / 2)
        counts, lists = reordered(counts, order), lists_in(counts)
        shrinkage = Shrinkage(max_population=self.max_population, draws=max(half, _FEWEST_DRAWS))
        fit = shrinkage.run(counts, job.from_row(0, part=1), 0)
        orders = thbm_orders(lists)
        settings = SamplerSettings(
            share_prior=class_weights(lists),
            capture_prior=np.ones((lists, 2)),
            max_population=self.max_population or math.inf,
            draws=max(math.ceil(half / len(orders)), _FEWEST_DRAWS_OF_AN_ORDER),
            max_thinning=self.max_thinning,
            brief=True,
        )
        by_order = [
            sample_posterior(reordered(counts, each), settings, job.from_row(0, part), 0)
            for part, each in enumerate(orders, start=2)
        ]
        return _Halves(
            order, fit._replace(sample=_pooled([fit.sample], half)), _pooled(by_order, half)
        )

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        counts = stack_of(table)[0]
        halves = self._halves(counts, job)
        pairs = (sorted(pair) for pair in combinations(halves.order, 2))
        terms = {
            pair_names(pair)[0]: term
            for pair, term in zip(pairs, halves.shrinkage.pair_terms, strict=True)
        }
        parameters = {name: terms[name] for name in pair_names(range(len(table.lists)))}
        estimate = self._estimate_of(
            table,
            _mixture(halves, job),
            parameters=parameters | {"spread": halves.shrinkage.spread},
            parts={
                name: self._half(name, table, sample) for name, sample in halves.samples.items()
            },
            cautions=(
                *Shrinkage().cautions(reordered(counts, halves.order), job),
                *_of_disagreement(halves),
            ),
        )
        return replace(estimate, notes=(*estimate.notes, *self._of_lost_mass(counts, job)))

    def _half(self, name: str, table: Table, sample: Sample) -> Estimate:
        method, title = _HALVES[name]
        return replace(
            self._estimate_of(table, sample), method=method, title=title, options={}, notes=()
        )

    def _of_lost_mass(self, counts: Reals, job: Job) -> Iterator[str]:
        if self.max_population is None:
            return
        free = replace(self, max_population=None, draws=2 * _FEWEST_DRAWS)._halves(counts, job)
        for half, sample in zip(("shrinkage", "THBM"), free.samples.values(), strict=True):
            lost = float(np.mean(sample.draws["population"] > self.max_population))
            if lost > 0.5:
                yield (
                    f"The bound of {self.max_population:,} cuts off {percent(lost)} of the {half}"
                    " half, which still has half of the weight. Check the bound."
                )

    def _point(self, sizes: Reals) -> float:
        return middle_tenth(sizes)

    def _sections(self, estimate: Estimate) -> list[Block]:
        rows = [
            (e.title, people(e.population), span(e.interval) if e.interval else "-", e.status)
            for e in estimate.parts.values()
        ]
        grid = Grid(rows, "<>><", ["half", "median", "interval", "status"])
        return [Heading("The two halves"), grid] if rows else []

    def _dependence(self, estimate: Estimate) -> Dependence | None:
        return odds_ratios(estimate, "the ensemble's shrinkage half")

    def _cautions(self, estimate: Estimate, evidence: Evidence) -> Iterator[str]:
        if evidence.operating and (found := _misfit_in_every_order(evidence.operating)):
            yield (
                "Half of the ensemble is the THBM, which fits this table badly in every order that"
                f" it tries (at best, {found}). That half may be far off."
            )

    def _under_avoidance(self, estimate: Estimate) -> Iterator[str]:
        return too_high_under_avoidance(estimate, "its half of the ensemble")

    def _describe(self, lists: Sequence[str]) -> Iterator[str]:
        count, thbm = len(lists), Posterior()
        orders = (
            "every order of the lists"
            if count <= 3
            else f"the {in_words(count)} rotations of the lists, sorted by size"
        )
        yield (
            "The method is an ensemble, which takes half of its posterior draws of the total from"
            " each of two Bayesian models. The estimate is the mean of the middle tenth of those"
            " draws."
        )
        yield f"The first half, called shrinkage, is {Shrinkage()._model_in_words(count)}"
        yield (
            f"The second half is {thbm_in_words(count)}. It has"
            f" {priors_in_words(thbm.share_prior, thbm.capture_prior, count)}. Its draws are spread"
            f" equally over {orders}."
        )


def _misfit_in_every_order(table: Table) -> str | None:
    counts = stack_of(table)[0]
    counts = reordered(counts, sorted_order(counts))
    orders = thbm_orders(len(table.lists))
    return misfit([table_from_counts(reordered(counts, order)) for order in orders])


def thbm_orders(lists: int) -> list[tuple[int, ...]]:
    """Every order of two or three lists, and the rotations of more."""
    given = tuple(range(lists))
    if lists <= 3:
        return list(permutations(given))
    return [given[first:] + given[:first] for first in given]


def _pooled(samples: Sequence[Sample], count: int) -> Sample:
    """Equally many draws of N from each, evenly spaced. It has converged if they all have."""
    each = math.ceil(count / len(samples))
    sizes = [sample.draws["population"] for sample in samples]
    kept = [own[np.arange(each) * len(own) // each] for own in sizes]
    population = np.column_stack(kept).ravel()[:count]
    converged = all(sample.status is Status.OK for sample in samples)
    return Sample(
        Status.OK if converged else Status.NOT_CONVERGED,
        convergence.median(population),
        {"population": population},
        len(samples) ** 2 / sum(1 / min(sample.effective_size, each) for sample in samples),
        max(sample.r_hat for sample in samples),
    )


def _mixture(halves: _Halves, job: Job) -> Sample:
    pooled = _pooled(list(halves.samples.values()), 2 * len(halves.thbm.draws["population"]))
    sizes = pooled.draws["population"]
    # Draws in the same place in two strata must not come from the same half.
    pairs = sizes.reshape(-1, 2)
    swapped = uniforms(job, len(pairs)) < 0.5
    pairs[swapped] = pairs[swapped, ::-1]
    return pooled._replace(population=middle_tenth(sizes))


def middle_tenth(sizes: Reals) -> float:
    """Its mean. A plain median would jump between halves that do not overlap."""
    outside = math.floor(0.45 * len(sizes))
    return float(np.sort(sizes)[outside : len(sizes) - outside].mean())


def _of_disagreement(halves: _Halves) -> Iterator[str]:
    shrinkage, thbm = (
        percentile_interval(half.draws["population"], 0.95) for half in halves.samples.values()
    )
    if shrinkage[0] > thbm[1] or thbm[0] > shrinkage[1]:
        yield (
            f"The ensemble's halves contradict each other: their 95% intervals are"
            f" {span(shrinkage)} (shrinkage) and {span(thbm)} (THBM). The estimate lies between"
            " two answers, so report the interval, and both halves."
        )
