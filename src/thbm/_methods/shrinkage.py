"""A log-linear model with priors in place of selection."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import InputError, Option, real_number
from thbm._base.remarks import Remark
from thbm._base.words import figures
from thbm._data.dependence import pair_parameters
from thbm._data.status import Status
from thbm._methods.about import About
from thbm._methods.bayesian import prior_numbers
from thbm._methods.by_design import ByDesign, about_by_design, bit_of
from thbm._methods.halves import HalfSettings, Halves, fit_halves
from thbm._methods.information import misfit_caution
from thbm._methods.loglinear.designs import Design, run_kernel
from thbm._methods.loglinear.fitted import fit_poisson
from thbm._methods.loglinear.search import all_terms
from thbm._methods.merging import (
    MERGING_IN_WORDS,
    fit_through_merging,
    merge_and_weigh,
)
from thbm._methods.operating import patterns
from thbm._methods.protocol import Sample, lists_in, stack_of
from thbm._runtime.streams import open_job

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job
    from thbm._methods.about import Evidence


_MOST_SPREADS = 4


@dataclass(frozen=True, kw_only=True)
class Shrinkage(ByDesign):
    """This method fits a log-linear model whose two- and three-way terms are shrunk by priors.

    As in `Ensemble`, lists that share far fewer people than expected are fitted as one list, and
    huge counts are given less weight. The estimate is the posterior median. The name
    ``"shrinkage"`` stands for ``Shrinkage()``. The default priors were chosen on real tables;
    change them only to see how much they matter.

    Parameters
    ----------
    main_sd : float
        This is the prior standard deviation of each list's own term.
    pair_prior, triple_prior : (mean, standard deviation)
        These are normal priors on the mean of the two-way terms, and on that of the three-way
        terms.
    spreads : one to four numbers
        The standard deviation of the two-way terms around their mean is equally likely to be any of
        these. That of the three-way terms is half as large.
    unseen_sd : float
        This says how far, on the log scale, the number unseen may stray from what the terms
        predict.
    independent : names of lists, or their positions from 1
        This is as for `Ensemble`. If it is given, `unseen_sd` has no effect.
    max_population, prior_population, max_thinning
        These are as for `Posterior`.
    draws : int
        It makes this many draws, from 4,096 to 1,000,000.

    Examples
    --------
    >>> estimate = thbm.fit(thbm.datasets.load("kosovo"), "shrinkage", rng=1)
    >>> round(estimate.population, -3)
    16000.0
    """

    name = "shrinkage"
    title = "log-linear with shrinkage priors"

    main_sd: float = 3.0
    pair_prior: Sequence[float] = (0.7, 0.5)
    triple_prior: Sequence[float] = (-0.3, 0.3)
    spreads: Sequence[float] = (0.25, 0.6, 1.5)
    unseen_sd: float = 0.3
    independent: Sequence[int | str] = ()
    max_population: int | None = None
    prior_population: Sequence[float] | None = None
    draws: int = 32_768
    max_thinning: int = 16

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("pair_prior", "triple_prior"):
            wanted = "a mean and a standard deviation"
            vars(self)[name] = prior = prior_numbers(
                name, getattr(self, name), [(2,)], wanted, (-10, 10)
            )
            if prior[1] < 0:
                raise InputError(
                    Option(name), f" must have a deviation of 0 or more, not {prior[1]}"
                )
        shapes = [(count,) for count in range(1, _MOST_SPREADS + 1)]
        vars(self).update(
            main_sd=real_number("main_sd", self.main_sd, 0.01, 10),
            spreads=prior_numbers(
                "spreads", self.spreads, shapes, "one to four numbers", (0.01, 10)
            ),
            unseen_sd=real_number("unseen_sd", self.unseen_sd, 0.01, 10),
        )

    @property
    def _about(self) -> About:
        return about_by_design(self, partial(_describe, self))._replace(cautions=shrinkage_cautions)

    def _parameter_names(self, lists: int, positions: Sequence[int]) -> Sequence[str]:
        return pair_parameters(positions)

    def _sample_stack(self, counts: Reals, job: Job) -> Iterator[Sample]:
        return sample_by_halves(self, counts, self._settings(counts), job)

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        counts = stack_of(table)[0]
        halves = fit_halves(counts, self._settings(counts), job, detailed=False)
        estimate = self._estimate_of(
            table,
            halves.sample,
            parameters=halves.parameters,
            cautions=(*halves.cautions(table),),
            _fit_cells=self._cell_fitter(counts, halves),
        )
        return replace(estimate, notes=(*estimate.notes, *halves.notes(table)))

    def _cell_fitter(self, counts: Reals, halves: Halves) -> Callable[[], Reals]:
        """It keeps none of the draws."""
        independent = len(halves.settings.independent)
        fit = partial(self._fit_merged, independent, halves.found["count_weight"])
        return partial(fit_through_merging, fit, counts, halves.groups)

    def _fit_merged(self, independent: int, weight: float, counts: Reals) -> Reals:
        """Averages the fitted counts at each spread's mode. The independent lists come first."""
        lists = lists_in(counts)
        terms = np.append(0, terms_of(lists, range(independent)))
        orders = np.array([term.bit_count() for term in terms[1:].tolist()])
        matrix = (patterns(lists)[:, None] & terms == terms).astype(np.float64)
        fits, evidence = [], []
        for priors in self._priors_by_spread(lists):
            mean, shared, own = priors[orders - 1].T
            covariance = np.diag(own**2) + (orders[:, None] == orders) * shared**2
            # The intercept's prior is flat.
            precision = np.pad(np.linalg.inv(covariance), (1, 0))
            mode = fit_poisson(matrix, weight * counts, np.append(0, mean), precision)
            fits.append(mode.fitted / weight)
            evidence.append(mode.log_evidence - np.linalg.slogdet(covariance)[1] / 2)
        fitted: Reals = np.average(fits, axis=0, weights=np.exp(evidence - np.max(evidence)))
        return fitted

    def _settings(self, counts: Reals) -> HalfSettings:
        priors = {
            "main_sd": self.main_sd,
            "pair_prior": self.pair_prior,
            "triple_prior": self.triple_prior,
            "spreads": (*self.spreads, *[0] * (_MOST_SPREADS - len(self.spreads))),
            "spread_count": len(self.spreads),
            "unseen_sd": self.unseen_sd,
        }
        limits = self.max_population, self.max_thinning
        return HalfSettings(priors, (self.draws, 0), *limits, self._positions_in(counts))

    def _priors_by_spread(self, lists: int) -> Reals:
        """By spread and order: the mean of the terms' mean, its deviation, and theirs around it."""
        of_lists = (0, self._sd_of_mean_term(lists), self.main_sd)
        return np.array(
            [[of_lists, (*self.pair_prior, s), (*self.triple_prior, s / 2)] for s in self.spreads]
        )

    def _sd_of_mean_term(self, lists: int) -> float:
        """The lists' mean term varies as much as with three lists, or many would pull N down."""
        return self.main_sd * math.sqrt(max(1 / 3 - 1 / lists, 0))


def sample_by_halves(
    method: ByDesign, counts: Reals, settings: HalfSettings, job: Job
) -> Iterator[Sample]:
    for row, table in enumerate(counts):
        if method._is_unbounded(table):
            yield Sample(Status.UNBOUNDED, {})
        else:
            yield fit_halves(table, settings, job.from_row(row), detailed=False).sample


def _describe(method: Shrinkage, lists: Sequence[str]) -> Iterator[str]:
    model = shrinkage_in_words(method, lists)
    yield f"The model is {model} The estimate is the posterior median."
    if not method.independent:
        yield MERGING_IN_WORDS


def shrinkage_cautions(estimate: Estimate, evidence: Evidence) -> Iterator[Remark]:
    return iter(evidence.once(_misfit))


def shrinkage_in_words(method: Shrinkage, names: Sequence[str]) -> str:
    lists = len(names)
    orders = "its two-way term" if lists == 2 else "all two- and three-way terms"
    shared = method._sd_of_mean_term(lists)
    centre = f"a common mean that is {_normal(0, round(shared, 2))}" if shared else "0"
    *narrower, widest = method.spreads
    spread = f"{figures(narrower)} or {widest:g} (equally likely)" if narrower else f"{widest:g}"
    triples = (
        "Three-way terms have half that SD, around a common mean that is"
        f" {_normal(*method.triple_prior)}. "
    )
    unseen = (
        "The log of the expected number on no list departs from the model by an amount that is"
        f" {_normal(0, method.unseen_sd)}."
    )
    return (
        f"a Poisson log-linear model (Fienberg 1972) with {orders}, and priors in place of"
        " model selection. The intercept's prior is flat. Main effects are normal with standard"
        f" deviation (SD) {method.main_sd:g}, around {centre}. Two-way terms are normal with SD"
        f" {spread}, around a common mean that is {_normal(*method.pair_prior)}."
        f" {triples if lists > 2 else ''}"
        f"{method._claim_in_words(names) if method.independent else unseen}"
    )


def _misfit(evidence: Evidence) -> list[Remark]:
    """Its terms can fit any table of up to four lists. With more, they fit best without priors."""
    if evidence.operating is None or len(evidence.operating.lists) <= 4:
        return []
    table = merge_and_weigh(evidence.operating)
    lists = len(table.lists)
    if lists <= 4:
        return []
    counts, freedom = stack_of(table), 2**lists - 2 - len(terms_of(lists))
    # If the pairs alone fit well enough, that saves the slow fit of the triples.
    for order in (2, 3):
        design = Design(lists, tuple(all_terms(lists, order)))
        fitted = run_kernel(design, counts, np.ones((1, 1, design.size), np.bool_), open_job(0))
        if not (
            found := list(misfit_caution("The shrinkage model", fitted.deviance.item(), freedom))
        ):
            break
    return found


def _normal(mean: float, deviation: float) -> str:
    return f"normal (mean {mean:g}, SD {deviation:g})"


def terms_of(lists: int, independent: Collection[int] = ()) -> NDArray[np.int64]:
    """Each list, and each pair and triple without an independent one, as a binary pattern."""
    bits = [bit_of(position, lists) for position in range(lists)]
    dependent = [bit for position, bit in enumerate(bits) if position not in independent]
    joint = [sum(term) for order in (2, 3) for term in combinations(dependent, order)]
    return np.array(bits + joint, np.int64)
