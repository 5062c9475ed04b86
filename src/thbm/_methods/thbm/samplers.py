"""Runs the posterior's two samplers: one for three lists, and a Hamiltonian one for any number."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._kernels import kernels
from thbm._methods.operating import patterns
from thbm._methods.protocol import Sample, lists_in
from thbm._methods.rounds import Diagnosis
from thbm._methods.thbm.any_lists import parameter_names

if TYPE_CHECKING:
    from thbm._kernels.interface import Job


# The rows of three_lists/posterior.pxi: five shares, three P, three 1 - P, and N.
_THREE_LIST_VALUES = 12


class SamplerSettings(NamedTuple):
    share_prior: Reals  # for each class
    capture_prior: Reals  # for each list, (caught, missed)
    max_population: float
    draws: int
    max_thinning: int


def sample_posterior(counts: Reals, settings: SamplerSettings, job: Job, row: int) -> Sample:
    sampler = sample_three_lists if lists_in(counts) == 3 else sample_any_lists
    return sampler(counts, settings, job, row)


def sample_three_lists(counts: Reals, settings: SamplerSettings, job: Job, row: int) -> Sample:
    chains = kernels().WALKER_COUNT
    prior = {
        "shares": settings.share_prior,
        "caught": settings.capture_prior[:, 0],
        "missed": settings.capture_prior[:, 1],
        "most_unseen": settings.max_population - counts.sum(),
    }
    draws = np.empty((_THREE_LIST_VALUES, math.ceil(settings.draws / chains) * chains))
    found = kernels().sample_posterior(counts, prior, settings.max_thinning, draws, job, row)
    return Diagnosis(**found).sample(_named(3, draws))


def sample_any_lists(counts: Reals, settings: SamplerSettings, job: Job, row: int) -> Sample:
    lists = lists_in(counts)
    priors = settings.share_prior, settings.capture_prior, settings.max_population - counts.sum()
    # As many draws as three lists would get, since strata with empty lists may use both samplers.
    count = math.ceil(settings.draws / kernels().WALKER_COUNT) * kernels().WALKER_COUNT
    draws = np.empty((len(settings.share_prior) + lists + 1, count))
    found = kernels().sample_any_posterior(
        counts, patterns(lists), *priors, settings.max_thinning, draws, job, row
    )
    return Diagnosis(**found).sample(_named(lists, draws))


def _named(lists: int, draws: Reals) -> dict[str, Reals]:
    # N is copied, so that whoever keeps it alone does not keep all the rest.
    return {"population": draws[-1].copy()} | dict(zip(parameter_names(lists), draws, strict=False))
