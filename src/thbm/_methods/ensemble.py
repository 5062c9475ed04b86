"""The estimate to report: half of its draws from the shrinkage model, and half from the THBM."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.remarks import Remark
from thbm._base.words import in_words, percent, span
from thbm._data.dependence import pair_parameters
from thbm._methods.about import About
from thbm._methods.by_design import ByDesign, about_by_design, independent_first
from thbm._methods.intervals import percentile_interval
from thbm._methods.mixture import (
    combined,
    middle_tenth,
    pooled,
    thbm_places,
    thbm_weight,
    weight_notes,
)
from thbm._methods.protocol import Sample, stack_of
from thbm._methods.shrinkage import Shrinkage, ShrinkageFit, shrinkage_cautions, shrinkage_in_words
from thbm._methods.sorting import reordered, sorted_order
from thbm._methods.thbm.cautions import too_high_under_avoidance
from thbm._methods.thbm.description import priors_in_words, thbm_in_words
from thbm._methods.thbm.over_orders import misfit_in_every_order, thbm_runs
from thbm._methods.thbm.posterior import Posterior
from thbm._runtime.streams import run_parts

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job
    from thbm._methods.about import Evidence

    Reals = NDArray[np.float64]

_FEWEST_DRAWS = 4096
# A part of a job. The first run of the shrinkage model and the THBM's orders have those before.
_SECOND_RUN = 14
_HALVES = {
    "shrinkage": ("shrinkage", Shrinkage.title),
    "thbm": ("posterior", "THBM, over orders of the lists"),
}


class _Halves(NamedTuple):
    shrinkage: ShrinkageFit
    thbm: Sample

    @property
    def samples(self) -> dict[str, Sample]:
        return {"shrinkage": self.shrinkage.sample, "thbm": self.thbm}

    @property
    def sizes(self) -> tuple[Reals, Reals]:
        return self.shrinkage.sample.draws["population"], self.thbm.draws["population"]


class _Mixture(NamedTuple):
    sample: Sample
    weight: float  # of the THBM, beside 1 for shrinkage
    halves: _Halves
    without_bound: _Halves


@dataclass(frozen=True, kw_only=True)
class Ensemble(ByDesign):
    """A mixture of `Shrinkage` and of the THBM's posterior over orders of the lists.

    The two tend to err in opposite directions, and have equal weights unless the THBM runs far
    above the other. The order in which the lists are given does not matter.
    The name ``"ensemble"`` stands for ``Ensemble()``.

    Parameters
    ----------
    draws : int
        4,096 to 1,000,000; rounded up to an even number.
    independent : names of lists, or their positions from 1
        Those that are independent of all the others by design, such as a random survey. The
        shrinkage model then gives all the draws, without the terms that hold these lists, and the
        interval narrows as the data grow. Lists that only look independent mostly are not.
    max_population : int, optional
        The largest N that is possible. It conditions each half.
    prior_population, max_thinning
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
    _title_by_design = f"{Shrinkage.title}, and lists independent by design"

    draws: int = 32_768
    independent: Sequence[int | str] = ()
    max_population: int | None = None
    prior_population: Sequence[float] | None = None
    max_thinning: int = 256

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.independent:
            vars(self).update(title=self._title_by_design)

    @property
    def _about(self) -> About:
        return about_by_design(self, partial(_describe, self))._replace(
            cautions=_cautions, under_avoidance=_under_avoidance
        )

    def _parameter_names(self, lists: int, positions: Sequence[int]) -> Sequence[str]:
        return pair_parameters(positions)

    def _sample_stack(self, counts: Reals, job: Job) -> Iterator[Sample]:
        for row, table in enumerate(counts):
            if self.independent:
                ordered = reordered(table, independent_first(table, self._positions_in(table)))
                yield self._shrinkage_alone()._run(ordered, job, row).sample
            else:
                yield self._mixture(reordered(table, sorted_order(table)), job.from_row(row)).sample

    def _shrinkage_alone(self) -> Shrinkage:
        """For a table whose independent lists come first."""
        return Shrinkage(
            independent=range(1, len(self.independent) + 1),
            max_population=self.max_population,
            draws=self.draws + self.draws % 2,
            max_thinning=min(self.max_thinning, Shrinkage.max_thinning),
        )

    def _mixture(self, counts: Reals, job: Job) -> _Mixture:
        halves = without_bound = self._halves(counts, job)
        weight = thbm_weight(*halves.sizes, counts.sum())
        if self.max_population is not None:
            # A bound would hide a THBM that runs away, and pile its draws up against the bound.
            free = replace(self, max_population=None, draws=2 * _FEWEST_DRAWS)
            without_bound = free._halves(counts, job)
            weight = min(weight, thbm_weight(*without_bound.sizes, counts.sum()))
        of_shrinkage, of_thbm = halves.sizes
        places = thbm_places(weight, 2 * len(of_thbm), job)
        kept = int(places.sum())
        sources = [(halves.shrinkage.sample, len(of_shrinkage)), (halves.thbm, kept)]
        if lacking := len(of_thbm) - kept:
            more = self._shrinkage(counts, lacking, job.from_row(0, _SECOND_RUN)).sample
            of_shrinkage = np.append(of_shrinkage, more.draws["population"])
            sources.append((more, lacking))
        sizes = np.empty(len(places))
        # NumPy assigns through a scattered mask more slowly than through its indices.
        sizes[np.flatnonzero(~places)], sizes[np.flatnonzero(places)] = of_shrinkage, of_thbm[:kept]
        return _Mixture(combined(sizes, sources), weight, halves, without_bound)

    def _halves(self, counts: Reals, job: Job) -> _Halves:
        half = math.ceil(self.draws / 2)
        runs = thbm_runs(counts, half, self.max_population, self.max_thinning)
        shrinkage, *by_order = run_parts([partial(self._shrinkage, counts, half), *runs], job)
        return _Halves(shrinkage, pooled(by_order, half))

    def _shrinkage(self, counts: Reals, draws: int, job: Job) -> ShrinkageFit:
        method = Shrinkage(max_population=self.max_population, draws=max(draws, _FEWEST_DRAWS))
        fit = method._run(counts, job, 0, brief=True)
        return fit._replace(sample=pooled([fit.sample], draws))

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        given = stack_of(table)[0]
        order = independent_first(given, self._positions_in(given))
        counts = reordered(given, order)
        if self.independent:
            return self._fit_without_thbm(table, counts, order, job)
        sample, weight, halves, _ = mixture = self._mixture(counts, job)
        estimate = self._estimate_of(
            table,
            sample,
            parameters=halves.shrinkage.parameters(order) | {"thbm_weight": weight},
            parts={name: self._half(name, table, half) for name, half in halves.samples.items()},
            cautions=(
                *Shrinkage()._strain_cautions(counts, job),
                *(of_disagreement(*halves.sizes) if weight else ()),
            ),
        )
        notes = (*estimate.notes, *weight_notes(weight), *self._of_lost_mass(mixture))
        return replace(estimate, notes=notes)

    def _fit_without_thbm(
        self, table: Table, counts: Reals, order: Sequence[int], job: Job
    ) -> Estimate:
        method = self._shrinkage_alone()
        fit = method._run(counts, job, 0)
        return self._estimate_of(
            table,
            fit.sample,
            parameters=fit.parameters(order) | {"thbm_weight": 0.0},
            parts={"shrinkage": self._half("shrinkage", table, fit.sample)},
            cautions=method._strain_cautions(counts, job),
        )

    def _half(self, name: str, table: Table, sample: Sample) -> Estimate:
        method, title = _HALVES[name]
        # Unlike the mixture, a half stands by its median.
        half = Shrinkage()._estimate_of(table, sample)
        return replace(half, method=method, title=title, options={}, notes=())

    def _of_lost_mass(self, mixture: _Mixture) -> Iterator[Remark]:
        if self.max_population is None:
            return
        names = ("shrinkage", "THBM") if mixture.weight else ("shrinkage",)
        for half, sizes in zip(names, mixture.without_bound.sizes, strict=False):
            if (lost := float(np.mean(sizes > self.max_population))) > 0.5:
                yield (
                    Remark(
                        "bound_cuts_half",
                        f"The bound of {self.max_population:,} cuts off {percent(lost)} of the"
                        f" {half} half, which loses no weight by that. Check the bound.",
                        half,
                    )
                )

    def _point(self, sizes: Reals) -> float:
        return middle_tenth(sizes)


def _describe(method: Ensemble, lists: Sequence[str]) -> Iterator[str]:
    model = shrinkage_in_words(Shrinkage(independent=method.independent), lists)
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
        f" equally over {orders}."
    )


def _cautions(estimate: Estimate, evidence: Evidence) -> Iterator[Remark]:
    yield from shrinkage_cautions(estimate, evidence)
    table = evidence.operating
    if table and _has_thbm(estimate) and (found := misfit_in_every_order(table)):
        yield (
            Remark(
                "thbm_bad_fit",
                "Half of the ensemble is the THBM, which fits this table badly in every order that"
                f" it tries (at best, {found}). That half may be far off.",
            )
        )


def _under_avoidance(estimate: Estimate) -> Iterator[Remark]:
    if _has_thbm(estimate):
        yield from too_high_under_avoidance(estimate, "its half of the ensemble")


def _has_thbm(estimate: Estimate) -> bool:
    """Estimates stored before the weight existed had equal halves."""
    return estimate.parameters.get("thbm_weight", 1) > 0


def of_disagreement(*halves: Reals) -> Iterator[Remark]:
    shrinkage, thbm = (percentile_interval(sizes, 0.95) for sizes in halves)
    if shrinkage[0] > thbm[1] or thbm[0] > shrinkage[1]:
        yield (
            Remark(
                "halves_disagree",
                f"The ensemble's halves contradict each other: their 95% intervals are"
                f" {span(shrinkage)} (shrinkage) and {span(thbm)} (THBM). The estimate lies between"
                " two answers, so report the interval, and both halves.",
            )
        )
