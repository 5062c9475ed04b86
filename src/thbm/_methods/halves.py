"""The kernel that fits the ensemble of one table, or either of its halves alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, combinations, product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.remarks import Remark
from thbm._data.dependence import pair_parameters
from thbm._kernels import kernels
from thbm._methods.merging import merge_caution, merge_table, positions_in, two_list_notes
from thbm._methods.protocol import Sample, lists_in
from thbm._methods.rounds import Diagnosis
from thbm._methods.weighing import MOST_REPEATS, if_enough, weighed, within
from thbm._runtime.streams import run_parts

if TYPE_CHECKING:
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


SHRINKAGE, THBM = range(2)
# With fewer lists, a whole fit takes hardly longer than starting a thread.
_FEWEST_LISTS_FOR_THREADS = 4
_MOST_STRAIN = 1.5


class HalfSettings(NamedTuple):
    priors: Mapping[str, object]  # from `Shrinkage._priors`
    draws: tuple[int, int]  # of each half, which is left out if it has none
    max_population: int | None
    max_thinning: int
    independent: Collection[int] = ()  # positions; there is then no THBM


class Halves(NamedTuple):
    sample: Sample  # of their mixture
    found: Mapping[str, Any]  # the kernel's EnsembleFit
    sizes: Reals  # as the kernel fills them
    settings: HalfSettings

    def half(self, which: int) -> Sample:
        diagnosis = Diagnosis(**self.found["halves"][which])
        return diagnosis.sample({"population": self._own(which, 1).copy()})

    def without_bound(self, which: int) -> Reals:
        return self._own(which, 2)

    def _own(self, which: int, row: int) -> Reals:
        return np.split(self.sizes[row], self.settings.draws[:1])[which]

    @property
    def groups(self) -> list[list[int]]:
        """The positions of the user's lists in each list that was fitted."""
        return [positions_in(members) for members in self.found["members"][: self.found["lists"]]]

    @property
    def parameters(self) -> dict[str, float]:
        """Lists that were fitted as one share their terms, and have none with each other."""
        found, summary = self.found, self.found["shrinkage"]
        pairs = combinations(self.groups[len(self.settings.independent) :], 2)
        moments = zip(summary["means"], summary["deviations"], strict=True)
        terms = {
            tuple(sorted(positions)): term
            for pair, term in zip(pairs, moments, strict=False)
            for positions in product(*pair)
        }
        return {
            name: value
            for positions in sorted(terms)
            for name, value in zip(pair_parameters(positions), terms[positions], strict=True)
        } | {
            "spread": summary["spread"],
            "lists_fitted": float(found["lists"]),
            "count_weight": found["count_weight"],
        }

    def notes(self, table: Table) -> Iterator[Remark]:
        if self.found["lists"] == 2 and not self.settings.independent:
            yield from two_list_notes(merge_table(table))

    def cautions(self, table: Table) -> Iterator[Remark]:
        for merger in self.found["mergers"][: len(table.lists) - self.found["lists"]]:
            groups = sorted(positions_in(merger[side]) for side in ("first", "second"))
            first, second = ([table.lists[at] for at in group] for group in groups)
            yield merge_caution(first, second, **merger["meeting"])
        strain = self.found["shrinkage"]["strain"]
        if strain > _MOST_STRAIN:
            yield Remark(
                "extreme_dependence",
                "The lists depend on each other far more strongly than in the real studies behind"
                " the model's priors, so the estimate can be far too low or too high. Check the"
                " matching, or split the table into strata.",
            )


def fit_halves(counts: Reals, settings: HalfSettings, job: Job, detailed: bool = True) -> Halves:
    """It uses the job's parts 0 to 13. Unless `detailed`, only the mixture's draws are kept."""
    bound = settings.max_population
    if not (settings.independent and bound):
        return _call_kernel(counts, settings, job, detailed)
    # The kernel's bound works through the unseen's departure from the model, and here is none.
    free = settings._replace(max_population=None)
    halves = _call_kernel(counts, free, job, detailed)
    # These rows are beyond any stack's, and beyond those that a prior on the total repeats.
    later = (job.from_row(repeat << 44) for repeat in range(1, MOST_REPEATS))
    more = (_call_kernel(counts, free, own, False).sample for own in later)
    sample = weighed(chain([halves.sample], more), within(bound), sum(settings.draws), math.inf)
    return halves._replace(sample=if_enough(sample))


def _call_kernel(counts: Reals, settings: HalfSettings, job: Job, detailed: bool) -> Halves:
    options = {
        "priors": settings.priors,
        "independent": sum(1 << position for position in settings.independent),
        "most_people": settings.max_population or math.inf,
        "most_thinning": settings.max_thinning,
        "draws": settings.draws,
    }
    sizes = np.empty((3 if detailed else 1, sum(settings.draws)))
    threaded = job.threads > 1 and lists_in(counts) >= _FEWEST_LISTS_FOR_THREADS
    found = kernels().fit_ensemble(
        counts, options, sizes, partial(_share_parts, job) if threaded else None, job
    )
    # A copy, so that whoever keeps the mixture does not keep the other rows.
    mixture = sizes[0].copy() if detailed else sizes[0]
    sample = Diagnosis(**found["diagnosis"]).sample({"population": mixture})
    return Halves(sample, found, sizes, settings)


def _share_parts(job: Job, run: Callable[[int, Job], None], parts: Sequence[int]) -> None:
    run_parts([partial(run, part) for part in parts], job, 1 + parts[0])
