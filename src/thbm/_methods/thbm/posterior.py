"""The posterior of the THBM."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import InputError, Option
from thbm._data.dependence import share_names
from thbm._data.status import STATUSES, Status
from thbm._kernels import kernels
from thbm._methods.about import About
from thbm._methods.bayesian import BAYESIAN_FLAGS, Bayesian, prior_numbers
from thbm._methods.protocol import (
    ANY_LISTS,
    THREE_LISTS,
    Sample,
    Traits,
    lists_in,
    stack_of,
)
from thbm._methods.thbm.any_lists import (
    class_weights,
    parameter_names,
    thbm_fitted,
)
from thbm._methods.thbm.cautions import (
    about_thbm,
)
from thbm._methods.thbm.description import model_in_given_order, priors_in_words
from thbm._methods.thbm.mode import fit_at_the_mode
from thbm._methods.thbm.records import screening_notes
from thbm._methods.thbm.samplers import SamplerSettings, sample_posterior

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job
    from thbm._methods.about import Evidence


# Where the mode moves less than this with list order, the posterior is not refitted.
_LITTLE_BY_ORDER = 1.1
_SHARE_SHAPES = {class_weights(lists).shape for lists in ANY_LISTS}
_CAPTURE_SHAPES = {(2,), *((lists, 2) for lists in ANY_LISTS)}


_FLAGS: dict[str, tuple[object, str]] = {
    **BAYESIAN_FLAGS,
    "share_prior": (list[float], "five Dirichlet parameters (default 1,1,1,1,1)"),
    "capture_prior": (list[float], "two beta parameters (default 1,1)"),
}

_DRAWS_TO_FIT = 500


@dataclass(frozen=True, kw_only=True)
class Posterior(Bayesian):
    """This method gives the THBM's posterior median, with an equal-tailed interval.

    By default the prior on the population N is 1 / N. The name ``"posterior"`` stands for
    ``Posterior()``.

    Parameters
    ----------
    share_prior : five numbers, or one for each class
        This is the Dirichlet prior on (beta, alpha1, alpha2, alpha3, alpha4), each from 0.1 to
        10^6. With more lists the pairs share the weight of the middle three; two lists use the
        first and last.
    capture_prior : a pair of numbers, or a pair for each list
        This is the beta prior on each capture probability, as (caught, missed), in the same range.
    max_population : int, optional
        This is the largest N that is possible, such as the number of people at risk.
    prior_population : (median, 90% point), optional
        This sets a log-normal prior on N, from what is known apart from these lists. A note gives
        the estimate without it.
    draws : int
        It makes this many draws, from 4,096 to 1,000,000, rounded up to a multiple of 128.
    max_thinning : int
        The number of sweeps between draws grows until the chains agree. If this many (up to
        100,000) do not suffice, the status is ``not_converged``.

    Examples
    --------
    >>> method = thbm.Posterior(max_population=600)
    >>> thbm.fit(thbm.datasets.load("hepatitis_a"), method, rng=1).interval[1] <= 600
    True
    """

    name = "posterior"
    title = "THBM, posterior median"

    share_prior: Sequence[float] = (1.0,) * 5
    capture_prior: Sequence[float] | Sequence[Sequence[float]] = (1.0, 1.0)
    max_population: int | None = None
    prior_population: Sequence[float] | None = None
    draws: int = 8192
    max_thinning: int = 256

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(
            share_prior=prior_numbers(
                "share_prior",
                self.share_prior,
                _SHARE_SHAPES,
                "five numbers, or one for each class",
            ),
            capture_prior=prior_numbers(
                "capture_prior",
                self.capture_prior,
                _CAPTURE_SHAPES,
                "two numbers, or two for each list",
            ),
        )

    @property
    def _traits(self) -> Traits:
        return super()._traits._replace(ordered=True, thbm=True, screened=THREE_LISTS)

    @property
    def _about(self) -> About:
        return about_thbm(partial(_describe, self))._replace(
            flags=_FLAGS, worth_reordering=partial(_is_worth_reordering, self)
        )

    def _check(self, lists: int, observed: float, refits: int = 0) -> None:
        super()._check(lists, observed)
        shares, classes = self.share_prior, len(class_weights(lists))
        if len(shares) != classes and (len(shares) != 5 or len(set(shares[1:4])) > 1):
            or_five = "" if lists == 3 else ", or five whose middle three are equal"
            raise InputError(
                Option("share_prior"), f" must be {classes} numbers for this table{or_five}"
            )
        if np.shape(self.capture_prior) not in [(2,), (lists, 2)]:
            raise InputError(
                Option("capture_prior"), f" must be one pair or {lists} pairs for this table"
            )

    def _parameter_names(self, lists: int, positions: Sequence[int]) -> Sequence[str]:
        return parameter_names(lists, positions)

    def _for_lists(self, positions: Sequence[int], lists: int) -> Self:
        shares, captures = self.share_prior, np.array(self.capture_prior)
        if len(shares) != 5:
            by_name = dict(zip(share_names(range(lists)), shares, strict=True))
            shares = [by_name[name] for name in share_names(positions)]
        captures = captures if captures.ndim == 1 else captures[list(positions)]
        return replace(self, share_prior=shares, capture_prior=captures.tolist())

    def _sample_stack(self, counts: Reals, job: Job) -> Iterator[Sample]:
        lists, shares = lists_in(counts), self.share_prior
        settings = SamplerSettings(
            class_weights(lists, shares) if len(shares) == 5 else np.array(shares),
            np.full((lists, 2), self.capture_prior, dtype=np.float64),
            self.max_population or math.inf,
            self.draws,
            self.max_thinning,
        )
        for row, table in enumerate(counts):
            status = STATUSES[kernels().screen(table)] if lists == 3 else Status.OK
            if status is Status.OK or (
                status is Status.UNBOUNDED and not self._traits.needs_overlap
            ):
                yield sample_posterior(table, settings, job, row)
            else:
                yield Sample(status, {})

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        (sample,) = self._sample_stack(stack_of(table), job)
        if not sample.draws:
            notes = screening_notes(table)
            return self._estimate(
                table, population=self._population_of(sample), status=sample.status, notes=notes
            )
        names = parameter_names(len(table.lists))
        means = {name: float(sample.draws[name].mean()) for name in names}
        # The mean parameters lie off the curved ridge of the posterior, and would fit badly.
        some = np.linspace(0, len(sample.draws["population"]) - 1, _DRAWS_TO_FIT).astype(int)
        rows = np.column_stack([sample.draws[name][some] for name in names])
        return self._estimate_of(
            table,
            sample,
            parameters=means,
            _fit_cells=partial(thbm_fitted, table, rows),
            **fit_at_the_mode(table, job),
        )


def _describe(method: Posterior, lists: Sequence[str]) -> Iterator[str]:
    priors = priors_in_words(method.share_prior, method.capture_prior, len(lists))
    yield f"{model_in_given_order(lists)} The estimate is the posterior median, with {priors}."


def _is_worth_reordering(method: Posterior, evidence: Evidence) -> bool:
    # A prior for each list would be given to the wrong ones in another order.
    by_position = np.ndim(method.capture_prior) == 2
    return not by_position and evidence.spread_of_modes() >= _LITTLE_BY_ORDER
