"""Runs the posterior's two samplers: one for three lists, and a Hamiltonian one for any number."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._kernels import kernels
from thbm._methods import convergence
from thbm._methods.operating import patterns
from thbm._methods.protocol import Sample, lists_in
from thbm._methods.rounds import Diagnosis, run_until_converged
from thbm._methods.thbm.any_lists import parameter_names

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._kernels.interface import Job

    Reals = NDArray[np.float64]

# A chain's values in three_lists/posterior.pxi: five shares, three P, three 1 - P, and
# log(1 + unseen).
_CHAIN_VALUES = 12
_WARM_UP_SWEEPS = (8, 16, 24)
_FIRST_THINNING = 4
# The least effective sample size of a chain's parameters, as a share of the draws.
_EFFICIENCY_FOR_PARAMETERS = 0.1
_BRIEF_CHAINS, _BRIEF_THINNING, _BRIEF_EFFICIENCY = 32, 2, 0.15

_WARM_UP_TRAJECTORIES = (12, 24, 48)
_TRAJECTORIES_TO_TUNE = 16
_FIRST_TRAJECTORIES = 2
# N mixes long before the shares of the least classes do, so a brief run starts with less of each.
_BRIEF_WARM_UP, _BRIEF_LEAPFROGS, _MOST_LEAPFROGS = (8, 16), (24, 24, 24), 128
# So many of a trajectory's gradients count as one sweep of `max_thinning`.
_LEAPFROGS_PER_SWEEP = 8


class SamplerSettings(NamedTuple):
    share_prior: Reals  # for each class
    capture_prior: Reals  # for each list, (caught, missed)
    max_population: float
    draws: int
    max_thinning: int
    # One of several runs whose draws are pooled. It has fewer chains, and need not be so exact.
    brief: bool = False


def sample_posterior(counts: Reals, settings: SamplerSettings, job: Job, row: int) -> Sample:
    sample = sample_three_lists if lists_in(counts) == 3 else sample_any_lists
    return sample(counts, settings, job, row)


def sample_three_lists(counts: Reals, settings: SamplerSettings, job: Job, row: int) -> Sample:
    chains, observed = _BRIEF_CHAINS if settings.brief else kernels().WALKER_COUNT, counts.sum()
    prior = {
        "shares": settings.share_prior,
        "caught": settings.capture_prior[:, 0],
        "missed": settings.capture_prior[:, 1],
        "most_unseen": settings.max_population - observed,
    }
    draws = np.empty((_CHAIN_VALUES, 1, chains))
    sampler = kernels().PosteriorSampler(counts, prior, job, row, draws)

    def advance(kept: int, thinning: int) -> None:
        """The earlier draws guide the moves, so each run is the warm-up of the next."""
        nonlocal draws
        earlier, draws = draws, np.empty((_CHAIN_VALUES, kept, chains))
        sampler.run(earlier, thinning, draws)

    def draw(thinning: int) -> Diagnosis:
        advance(math.ceil(settings.draws / chains), thinning)
        if settings.brief:
            return Diagnosis.of(draws[::-1], _BRIEF_EFFICIENCY)
        return _diagnose_many_chains(draws)

    for sweeps in _WARM_UP_SWEEPS:
        advance(sweeps // 2, 2)
    first = _BRIEF_THINNING if settings.brief else _FIRST_THINNING
    diagnosis = run_until_converged(lambda _: settings.max_thinning, draw, first)
    return diagnosis.sample(_named(3, observed + np.floor(np.expm1(draws[-1])), draws))


def _diagnose_many_chains(draws: Reals) -> Diagnosis:
    efficiency, ratios = convergence.mixing_of_short_chains(draws)
    of_n = Diagnosis.of(draws[-1:], least_efficiency=0)
    shortfall = max(
        of_n.shortfall,
        (ratios.max() ** 2 - 1) / (convergence.MOST_R_HAT**2 - 1),
        convergence.LEAST_EFFICIENCY / efficiency[-1],
        _EFFICIENCY_FOR_PARAMETERS / efficiency.min(),
    )
    return Diagnosis(efficiency[-1] * draws[-1].size, of_n.r_hat, shortfall)


def sample_any_lists(counts: Reals, settings: SamplerSettings, job: Job, row: int) -> Sample:
    lists, observed = lists_in(counts), counts.sum()
    priors = settings.share_prior, settings.capture_prior, settings.max_population - observed
    sampler = kernels().AnyPosteriorSampler(counts, patterns(lists), *priors, job, row)
    chains = sampler.chain_count
    # As many draws as three lists would get, since strata with empty lists may use both samplers.
    count = math.ceil(settings.draws / kernels().WALKER_COUNT) * kernels().WALKER_COUNT
    draws = np.empty((len(settings.share_prior) + lists + 1, count // chains, chains))

    limits = iter(_BRIEF_LEAPFROGS if settings.brief else ())

    def warm_up(_again: bool) -> int:
        sampler.limit_leapfrog_steps(next(limits, _MOST_LEAPFROGS))
        sampler.adapt_mass_matrix()
        sampler.warm_up(_TRAJECTORIES_TO_TUNE)
        return max(settings.max_thinning * _LEAPFROGS_PER_SWEEP // sampler.leapfrog_steps, 1)

    def draw(thinning: int) -> Diagnosis:
        divergent = sampler.run(thinning, draws)
        # Where N has no room to vary, the parameters alone show whether the chains mix.
        judged = (draws[:-1] if draws[-1].min() == draws[-1].max() else draws)[::-1]
        if settings.brief:
            # Only N is kept, so it is judged with the lists' chances, which decide it.
            return Diagnosis.of(judged[: 1 + lists], _BRIEF_EFFICIENCY, divergent)
        return Diagnosis.of(judged, divergent=divergent, ranked=len(judged))

    sampler.limit_leapfrog_steps(next(limits, _MOST_LEAPFROGS))
    for trajectories in _BRIEF_WARM_UP if settings.brief else _WARM_UP_TRAJECTORIES:
        sampler.adapt_mass_matrix()
        sampler.warm_up(trajectories)
    diagnosis = run_until_converged(warm_up, draw, 1 if settings.brief else _FIRST_TRAJECTORIES)
    return diagnosis.sample(_named(lists, observed + draws[-1], draws))


def _named(lists: int, population: Reals, values: Reals) -> dict[str, Reals]:
    named = {name: values[index].ravel() for index, name in enumerate(parameter_names(lists))}
    return {"population": population.ravel()} | named
