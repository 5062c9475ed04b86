"""From the runs to each stratum's N: a mixture of totals, whose unseen the strata then share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._methods.joint.runs import SHARING, Runs
from thbm._methods.mixture import combined, thbm_places, thbm_weight
from thbm._runtime.streams import Sampler, open_job

if TYPE_CHECKING:
    from thbm._methods.protocol import Sample


class Mixed(NamedTuple):
    total: Sample
    sizes: Reals  # with the rows of `Runs.means`
    weight: float  # the THBM's, on average over the replicates
    log_linear: Reals  # that model's own draws of the total

    @property
    def with_strata(self) -> Sample:
        return self.total._replace(draws=self.total.draws | {"strata": self.sizes})


def mix(runs: Runs) -> Mixed | None:
    """None if a replicate has no draw within the bound. `runs.means` becomes the sizes."""
    layout, share, job = runs.layout, runs.share, open_job(runs.seed)
    totals, log_linear = np.empty((2, len(layout.counts), share))
    sources, weights, taken = [], [0.0] * len(layout.counts), dict.fromkeys(runs.thbm, 0)
    for replicate, table in enumerate(runs.pooled_of):
        own = [runs.joint[replicate, run] for run in range(runs.to_a_replicate)]
        places = np.concatenate([run.places for run in own])
        if not len(places):
            return None
        if len(places) < share:
            # Some runs had none within the bound, so the others count more than once.
            for means in runs.means:
                means[replicate * share :][:share] = means[np.resize(places, share)]
        sizes = np.concatenate([run.sample.draws["population"] for run in own if run.sample.draws])
        totals[replicate] = log_linear[replicate] = np.resize(sizes, share)
        count = 0
        if table in runs.thbm:
            thbm, observed = runs.thbm[table], runs.pooled[table].sum()
            of_thbm = thbm.sample.draws["population"]
            free = np.concatenate([run.without_bound for run in own])
            weights[replicate] = thbm_weight(free, thbm.without_bound, observed)
            replaced = thbm_places(weights[replicate], share, job.from_row(replicate))
            count = int(replaced.sum())
            totals[replicate, replaced] = of_thbm[taken[table] :][:count]
            taken[table] += count
        sources += [
            (run.sample, math.ceil((share - count) * len(run.places) / len(places))) for run in own
        ]
    sources += [(runs.thbm[table].sample, count) for table, count in taken.items()]
    seen = layout.counts.sum(axis=2)
    unseen = (totals - seen.sum(axis=1, keepdims=True)).ravel()
    sampler = Sampler(job.from_row(0, SHARING))
    _share_out(unseen, [runs.means[row] for row in layout.rows], sampler)
    for row, observed in zip(layout.rows, seen.T, strict=True):
        runs.means[row] += observed.repeat(share)
    if layout.units:
        of_levels = runs.means[len(layout.rows) :]
        for covariate, rows in zip(layout.covariates, layout.units.level_rows, strict=True):
            _share_out(unseen, list(of_levels[rows]), sampler)
            of_levels[rows] += covariate.on_lists[..., 0].T.repeat(share, axis=1)
        of_levels[-1] = np.arange(len(layout.counts)).repeat(share)
    total = combined(totals.ravel(), sources)
    return Mixed(total, runs.means, math.fsum(weights) / len(weights), log_linear.ravel())


def _share_out(unseen: Reals, strata: Sequence[Reals], sampler: Sampler) -> None:
    """Turns each stratum's mean into its part of the unseen, multinomially and in place.

    Where the unseen are Poisson with the means' total, the parts are then independent Poissons.
    """
    for earlier, later in pairwise(strata):
        later += earlier
    for earlier, later in reversed(list(pairwise(strata))):
        later[:] = sampler.binomial(unseen, later - earlier, np.maximum(earlier, 1e-300))
        unseen = unseen - later
    strata[0][:] = unseen
