"""The runs of the joint model's sampler and of the THBM's, side by side on threads."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._kernels import kernels
from thbm._methods.ensemble import Ensemble, ThbmHalf, thbm_half
from thbm._methods.joint.chains import runs_over_spreads
from thbm._methods.joint.groupings import LEVEL_SD
from thbm._methods.joint.scales import ScaledModel, fit_scales
from thbm._methods.weighing import weighed, within
from thbm._runtime.streams import Sampler, open_job
from thbm._runtime.threads import Checkpoint, Workers, progress_bar

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._kernels.interface import Job
    from thbm._methods.joint.layout import Layout
    from thbm._methods.protocol import Sample


# A fixed number, so that the threads cannot show in the draws.
_FEWEST_RUNS = 4
# Shorter chains could not be judged.
_FEWEST_KEPT = 48
# A short run has half as many chains, so that each is longer and fewer need warming up.
_CHAINS_OF_A_RUN, _DRAWS_OF_A_SHORT_RUN = 32, 8192
# The THBM's long tail decides the upper limit, and its draws cost little beside the strata's.
_THBM_SURPLUS = 4
# What a trajectory counts for, against `max_thinning`.
_SWEEPS_IN_A_TRAJECTORY = 4
# Beyond the rows of any replicate's streams.
_THBM_ROWS = 1 << 30
# The parts of a job that have streams of their own. The THBM has 2 to 13.
_CHAINS, _TOTALS, SHARING = 1, 14, 15


class JointRun(NamedTuple):
    sample: Sample  # of the total, within any bound
    places: NDArray[np.intp]  # of those draws in the matrix
    without_bound: Reals  # draws of the total
    scales: Reals
    spread: float


@dataclass
class Runs:
    """`means` gets each stratum's mean unseen, in the user's order: `share` to a replicate.

    With covariates it then has a row for each of their levels, and one for each draw's replicate.
    """

    layout: Layout
    method: Ensemble  # for its options
    seed: int
    has_thbm: bool = True
    joint: dict[tuple[int, int], JointRun] = field(default_factory=dict)  # by replicate and run
    thbm: dict[int, ThbmHalf] = field(default_factory=dict)  # by pooled table

    def __post_init__(self) -> None:
        replicates, self._rows = len(self.layout.counts), self.layout.recorded_rows
        self.share = -(-self.method.draws // replicates)
        self.to_a_replicate = -(-_FEWEST_RUNS // replicates)
        self.means = np.empty((len(self._rows) + bool(self.layout.units), replicates * self.share))
        # Imputations move people between strata, and so all have the same one.
        self.pooled, pooled_of = np.unique(self.layout.pooled, axis=0, return_inverse=True)
        self.pooled_of: list[int] = pooled_of.ravel().tolist()

    def run(self, workers: Workers) -> None:
        pairs = list(np.ndindex(len(self.pooled_of), self.to_a_replicate))
        of_thbm = range(len(self.pooled) if self.has_thbm and not self.layout.independent else 0)
        with progress_bar(workers.progress, 1 + len(of_thbm) + len(pairs), "joint") as advance:

            def work(task: Callable[[Job], object], checkpoint: Checkpoint) -> None:
                def still_working() -> None:
                    advance(0)
                    checkpoint()

                task(open_job(self.seed, checkpoint=still_working))
                advance(1)

            workers.share(work, iter([self._fit_first]), 1)
            tasks = [partial(self._sample_thbm, table) for table in of_thbm]
            tasks += [partial(self._sample_joint, *pair) for pair in pairs]
            workers.share(work, iter(tasks), min(workers.threads, len(tasks)))

    def without_bound(self) -> list[Reals]:
        """The draws of the total that each half gives before any bound."""
        log_linear = [run.without_bound for run in self.joint.values()]
        thbm = [run.without_bound for run in self.thbm.values()]
        return [np.hstack(half) for half in (log_linear, thbm) if half]

    @property
    def mode(self) -> Reals:
        """That of the first replicate."""
        return self._first.mode

    def _fit_first(self, job: Job) -> None:
        self._first: ScaledModel = fit_scales(self.layout, self.method._shrinkage, 0, job)

    def _sample_thbm(self, table: int, job: Job) -> None:
        draws = _THBM_SURPLUS * self.pooled_of.count(table) * math.ceil(self.share / 2)
        limits = self.method.max_population, self.method.max_thinning
        job = job.from_row(_THBM_ROWS + table)
        self.thbm[table] = thbm_half(self.pooled[table], draws, *limits, job, self.method.unseen_sd)

    def _sample_joint(self, replicate: int, run: int, job: Job) -> None:
        fitted = (
            fit_scales(self.layout, self.method._shrinkage, replicate, job, self._first)
            if replicate
            else self._first
        )
        row, observed = replicate * self.to_a_replicate + run, self.layout.counts[replicate].sum()
        first, end = (
            replicate * self.share + self.share * n // self.to_a_replicate for n in (run, run + 1)
        )
        strays = self.method.unseen_sd, LEVEL_SD * (len(self.layout.rows) > 1)
        common, level = (0, 0) if self.layout.independent else strays
        chains = _CHAINS_OF_A_RUN // (2 if end - first < _DRAWS_OF_A_SHORT_RUN else 1)
        sampler = kernels().JointSampler(
            fitted.model, common, level, chains, job.from_row(0, _CHAINS), row
        )
        kept = max(math.ceil((end - first) / sampler.chain_count), _FEWEST_KEPT)
        draws = np.empty((3 + len(self._rows), kept, sampler.chain_count))
        most_thinning = math.ceil(self.method.max_thinning / _SWEEPS_IN_A_TRAJECTORY)
        flat, poisson = draws.reshape(len(draws), -1), Sampler(job.from_row(row, _TOTALS)).poisson
        totals: list[Reals] = []

        def samples() -> Iterator[Sample]:
            for diagnosis in runs_over_spreads(sampler, draws, most_thinning):
                totals.append(observed + poisson(flat[0]))
                yield diagnosis.sample({"population": totals[-1], "means": flat[3:]})

        sample = weighed(
            samples(), within(self.method.max_population or math.inf), end - first, math.inf
        )
        if sample.draws:
            self.means[self._rows, first:end] = sample.draws.pop("means")
        self.joint[replicate, run] = JointRun(
            sample,
            np.arange(first, end if sample.draws else first),
            totals[0],
            fitted.scales,
            float(np.take(self.method._shrinkage.spreads, flat[1].astype(int)).mean()),
        )
