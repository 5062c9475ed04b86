"""The estimate to report: half of its draws from the shrinkage model, and half from the THBM."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.remarks import Remark
from thbm._base.words import in_words, percent, span
from thbm._data.dependence import pair_parameters
from thbm._methods.about import About
from thbm._methods.by_design import ByDesign, about_by_design
from thbm._methods.halves import SHRINKAGE, THBM, HalfSettings, fit_halves
from thbm._methods.intervals import percentile_interval
from thbm._methods.merging import MERGING_IN_WORDS, merge_and_weigh
from thbm._methods.mixture import middle_tenth, weight_notes
from thbm._methods.protocol import Sample, Traits, stack_of
from thbm._methods.shrinkage import (
    Shrinkage,
    sample_by_halves,
    shrinkage_cautions,
    shrinkage_in_words,
)
from thbm._methods.thbm.cautions import too_high_under_avoidance
from thbm._methods.thbm.description import priors_in_words, thbm_in_words
from thbm._methods.thbm.over_orders import misfit_in_every_order
from thbm._methods.thbm.posterior import Posterior

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job
    from thbm._methods.about import Evidence


# Unlike the mixture, a half stands by its median, as this method does.
_MEDIAN = Shrinkage()
# Checking the options afresh for each table would be a twentieth of its fit.
_shrinkage = lru_cache(Shrinkage)
_PRIORS = ("pair_prior", "triple_prior", "unseen_sd")
_MODELS = ("the log-linear model", "the paper's model")
# The halves, in the kernel's order: each one's method and title.
_HALVES = {
    "shrinkage": ("shrinkage", Shrinkage.title),
    "thbm": ("posterior", "the paper's model (THBM)"),
}


@dataclass(frozen=True, kw_only=True)
class Ensemble(ByDesign):
    """This is the default method. It mixes `Shrinkage` with the THBM's posterior.

    These two halves tend to err in opposite directions. They have equal weights, unless the THBM's
    estimate is far above the other. Lists that share far fewer people than expected are fitted as
    one list, and huge counts are given less weight. The THBM is averaged over orders of the lists,
    so the order in which they are given does not matter. The name ``"ensemble"`` stands for
    ``Ensemble()``.

    Parameters
    ----------
    draws : int
        It makes this many draws, from 4,096 to 1,000,000, rounded up to an even number.
    independent : names of lists, or their positions from 1
        These lists are independent of all the others by design, such as a random survey. The
        shrinkage model then gives all the draws, without the terms that hold these lists, and the
        interval narrows as the data grow. Lists that only look independent mostly are not.
    max_population : int, optional
        This is the largest population that is possible. It applies to each half.
    prior_population, max_thinning
        These are as for `Posterior`.
    pair_prior, triple_prior, unseen_sd
        These are as for `Shrinkage`, but `unseen_sd` applies to both halves. Change them only to
        see how much they matter.

    Examples
    --------
    >>> estimate = thbm.fit(thbm.datasets.load("kosovo"), "ensemble", rng=1)
    >>> [round(half.population, -3) for half in estimate.parts.values()]
    [16000.0, 11000.0]
    """

    name = "ensemble"
    title = "ensemble of shrinkage and the THBM"
    _title_by_design = f"{Shrinkage.title}, and lists independent by design"

    draws: int = 16_384
    independent: Sequence[int | str] = ()
    max_population: int | None = None
    prior_population: Sequence[float] | None = None
    max_thinning: int = 256
    pair_prior: Sequence[float] = Shrinkage.pair_prior
    triple_prior: Sequence[float] = Shrinkage.triple_prior
    unseen_sd: float = Shrinkage.unseen_sd

    def __post_init__(self) -> None:
        super().__post_init__()
        checked = Shrinkage(**{name: getattr(self, name) for name in _PRIORS})
        vars(self).update({name: getattr(checked, name) for name in _PRIORS})
        if self.independent:
            vars(self).update(title=self._title_by_design)

    @property
    def _shrinkage(self) -> Shrinkage:
        """The log-linear half's model."""
        return _shrinkage(**{name: getattr(self, name) for name in ("independent", *_PRIORS)})

    @property
    def _about(self) -> About:
        return about_by_design(self, partial(_describe, self))._replace(
            cautions=_cautions, under_avoidance=_under_avoidance
        )

    def _parameter_names(self, lists: int, positions: Sequence[int]) -> Sequence[str]:
        return pair_parameters(positions)

    @property
    def _traits(self) -> Traits:
        return super()._traits._replace(chunk_rows=4)

    def _settings(self, counts: Reals) -> HalfSettings:
        half, settings = math.ceil(self.draws / 2), self._shrinkage._settings(counts)
        most_thinning = min(self.max_thinning, settings.max_thinning)
        return settings._replace(
            draws=(2 * half, 0) if self.independent else (half, half),
            max_population=self.max_population,
            max_thinning=most_thinning if self.independent else self.max_thinning,
        )

    def _sample_stack(self, counts: Reals, job: Job) -> Iterator[Sample]:
        return sample_by_halves(self, counts, self._settings(counts), job)

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        counts = stack_of(table)[0]
        halves = fit_halves(counts, self._settings(counts), job)
        weight = halves.found["thbm_weight"]
        cautions, notes = [*halves.cautions(table)], [*halves.notes(table)]
        if self.independent:
            samples = [halves.sample]
        else:
            samples = [halves.half(SHRINKAGE), halves.half(THBM)]
            notes += [
                *weight_notes(weight),
                *self._of_lost_mass(map(halves.without_bound, range(2 if weight else 1))),
            ]
        if weight:
            cautions += of_disagreement(*(sample.draws["population"] for sample in samples))
        estimate = self._estimate_of(
            table,
            halves.sample,
            parameters=halves.parameters | {"thbm_weight": weight},
            parts={
                name: _estimate_half(name, table, sample)
                for name, sample in zip(_HALVES, samples, strict=False)
            },
            cautions=tuple(cautions),
        )
        estimate = estimate._with_fitted(self._shrinkage._cell_fitter(counts, halves))
        return estimate._with(notes=(*estimate.notes, *notes))

    def _of_lost_mass(self, without_bound: Iterable[Reals]) -> Iterator[Remark]:
        """Takes the draws of N from each half that has any weight."""
        if self.max_population is None:
            return
        for model, sizes in zip(_MODELS, without_bound, strict=False):
            lost = float(np.mean(sizes > self.max_population))
            if lost > 0.5:
                yield Remark(
                    "bound_cuts_half",
                    f"The bound of {self.max_population:,} cuts off {percent(lost)} of the draws of"
                    f" {model}, which keeps its weight all the same. Check the bound.",
                    model,
                )

    def _point(self, sizes: Reals) -> float:
        return middle_tenth(sizes)


class ThbmHalf(NamedTuple):
    sample: Sample  # of N, within any bound, and in no order
    without_bound: Reals


def thbm_half(
    counts: Reals,
    draws: int,
    max_population: int | None,
    max_thinning: int,
    job: Job,
    unseen_sd: float = Shrinkage.unseen_sd,
) -> ThbmHalf:
    """Returns that half alone, with the merging, the weight and the strays of the ensemble."""
    settings = (
        Shrinkage(unseen_sd=unseen_sd)
        ._settings(counts)
        ._replace(draws=(0, draws), max_population=max_population, max_thinning=max_thinning)
    )
    halves = fit_halves(np.ascontiguousarray(counts, np.float64), settings, job)
    return ThbmHalf(halves.sample, halves.without_bound(THBM))


def _estimate_half(name: str, table: Table, sample: Sample) -> Estimate:
    method, title = _HALVES[name]
    half = _MEDIAN._estimate_of(table, sample)
    return half._with(method=method, title=title, options={}, notes=())


def _describe(method: Ensemble, lists: Sequence[str]) -> Iterator[str]:
    model = shrinkage_in_words(method._shrinkage, lists)
    if method.independent:
        yield f"The model is {model} The estimate is the mean of the middle tenth of the draws."
        return
    count, thbm = len(lists), Posterior()
    orders = (
        "every order of the lists"
        if count <= 3
        else f"the {in_words(count)} rotations of the lists, sorted by size"
    )
    yield (
        "The method is an ensemble, which takes half of its posterior draws of the total from"
        " each of two Bayesian models. Where the second's median number on no list passes the"
        " first's 97.5% point, its weight falls in a straight line, to nothing at twice that"
        " point. The estimate is the mean of the middle tenth of the draws."
    )
    yield f"The first half, called shrinkage, is {model}"
    yield (
        f"The second half is {thbm_in_words(count)}. It has"
        f" {priors_in_words(thbm.share_prior, thbm.capture_prior, count)}. Its draws are spread"
        f" equally over {orders}. Its number on no list departs from the model as the first half's"
        " does."
    )
    yield MERGING_IN_WORDS


def _cautions(estimate: Estimate, evidence: Evidence) -> Iterator[Remark]:
    yield from shrinkage_cautions(estimate, evidence)
    table = evidence.operating
    if table and _has_thbm(estimate) and (found := misfit_in_every_order(merge_and_weigh(table))):
        yield Remark(
            "thbm_bad_fit",
            "Part of the estimate comes from the paper's model, which fits this table badly in"
            f" every order that it tries (at best, {found}). That part may be far off, so"
            " report the interval with the estimate.",
        )


def _under_avoidance(estimate: Estimate) -> Iterator[Remark]:
    if _has_thbm(estimate):
        yield from too_high_under_avoidance(estimate)


def _has_thbm(estimate: Estimate) -> bool:
    """Estimates stored before the weight existed had equal halves."""
    return estimate.parameters.get("thbm_weight", 1) > 0


def of_disagreement(*halves: Reals) -> Iterator[Remark]:
    shrinkage, thbm = (percentile_interval(sizes, 0.95) for sizes in halves)
    if shrinkage[0] > thbm[1] or thbm[0] > shrinkage[1]:
        yield Remark(
            "halves_disagree",
            "The two models that are mixed contradict each other: the 95% interval of the"
            f" log-linear one is {span(shrinkage)}, and that of the paper's is {span(thbm)}."
            " The estimate lies between two answers, so report the interval and both of them.",
        )
