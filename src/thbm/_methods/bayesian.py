"""What the methods that draw N from a posterior share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import InputError, Option, real_number, shown, whole_number
from thbm._base.remarks import Remark
from thbm._base.words import people
from thbm._data.estimate import Estimate
from thbm._data.status import CODE, Status, population_without_estimate
from thbm._methods.median import median
from thbm._methods.method import Method
from thbm._methods.operating import runs
from thbm._methods.population_prior import PopulationPrior
from thbm._methods.protocol import Fits, Sample, Traits, lists_in
from thbm._methods.rounds import why_not_converged
from thbm._methods.weighing import FEWEST_EFFECTIVE_DRAWS, MOST_REPEATS

if TYPE_CHECKING:
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


FEWEST_DRAWS = 4096
BAYESIAN_FLAGS: dict[str, tuple[object, str]] = {
    "draws": (int, "the number of draws"),
    "max_population": (int, "the largest population that is possible"),
    "prior_population": (list[float], "a prior on the population: its median and 90%% point"),
    "max_thinning": (int, "the most sweeps between two draws"),
}


class Bayesian(Method):
    """A subclass has the options below among its fields. Its own prior is flat in log N."""

    max_population: int | None
    prior_population: Sequence[float] | None = None
    draws: int
    max_thinning: int

    def __post_init__(self) -> None:
        if self.max_population is not None:
            bound = whole_number("max_population", self.max_population, 1, 10**15)
            vars(self).update(max_population=bound)
        vars(self).update(
            draws=whole_number("draws", self.draws, FEWEST_DRAWS, 1_000_000),
            max_thinning=whole_number("max_thinning", self.max_thinning, 1, 100_000),
        )
        if self.prior_population is not None:
            vars(self).update(prior_population=self._checked_prior())

    def _checked_prior(self) -> tuple[float, float]:
        name, wanted = "prior_population", "two numbers, the median and the 90% point"
        median, upper = prior_numbers(name, self.prior_population, [(2,)], wanted, (1, 10**15))
        start = Option(name), f" has a median of {people(median)}"
        if upper <= median:
            raise InputError(*start, f", so its 90% point must be above that; not {people(upper)}")
        if self.max_population is not None and median > self.max_population:
            raise InputError(*start, ", which is above ", Option("max_population"))
        return median, upper

    @property
    def _prior(self) -> PopulationPrior | None:
        return PopulationPrior(*self.prior_population) if self.prior_population else None

    @abstractmethod
    def _sample_stack(self, counts: Reals, job: Job) -> Iterator[Sample]: ...

    @property
    def _traits(self) -> Traits:
        return Traits(chunk_rows=1, random=True, needs_overlap=self.max_population is None)

    def _point(self, sizes: Reals) -> float:
        """The estimate that stands for these draws of N."""
        return median(sizes)

    def _population_of(self, sample: Sample) -> float:
        if sample.draws:
            return self._point(sample.draws["population"])
        return population_without_estimate(sample.status)

    def _check(self, lists: int, observed: float, refits: int = 0) -> None:
        if self.max_population is not None and self.max_population < observed:
            raise InputError(
                Option("max_population"),
                f" is {self.max_population:,}, below the {observed:,.0f} people"
                " observed; raise it, or leave it out",
            )
        if self._prior and self._prior.median < observed:
            raise InputError(
                Option("prior_population"),
                f" has a median of {people(self._prior.median)}, below the {observed:,.0f}"
                " people observed; it is of the whole population, with those people",
            )

    def _sample_rows(self, counts: Reals, job: Job) -> Iterator[Sample]:
        """The draws for each row in turn, screened as `_fit` screens a table."""
        if self._traits.screens(lists_in(counts)):
            yield from self._sample_with_prior(counts, job)
            return
        for run in runs(counts, self._traits.needs_overlap):
            if run.status is Status.OK:
                method = self._for_lists(run.positions, lists_in(counts))
                yield from method._sample_with_prior(run.counts, job.from_row(run.rows.start))
            else:
                yield from (Sample(run.status, {}) for _ in run.counts)

    def _sample_with_prior(self, counts: Reals, job: Job) -> Iterator[Sample]:
        for row, alone in enumerate(self._sample_stack(counts, job)):
            more = (
                next(self._sample_stack(counts[[row]], own)) for own in _repeats(job.from_row(row))
            )
            yield self._prior.applied(alone, more) if self._prior else alone

    def _fit(self, table: Table, job: Job) -> Estimate:
        alone = super()._fit(table, job)
        if not (self._prior and alone.draws):
            return alone
        more = (_sample_of(Method._fit(self, table, own)) for own in _repeats(job))
        sample, sizes = self._prior.applied(_sample_of(alone), more), alone.draws["population"]
        outdated = set(self._of_bound(table, sizes))
        notes = [note for note in alone.notes if note not in outdated]
        # A later sample can fail where the first did not.
        if sample.status is not alone.status and sample.effective_size >= FEWEST_EFFECTIVE_DRAWS:
            notes.append(self._why_not_converged(sample))
        estimate = replace(
            alone,
            population=self._population_of(sample),
            status=sample.status,
            standard_error=None,
            draws=sample.draws or None,
            effective_sample_size=sample.effective_size,
            notes=(*self._prior.notes(sizes, self._point, sample), *notes),
            cautions=(*self._prior.cautions(sizes), *alone.cautions),
        )
        if not sample.draws:
            return estimate
        means = {name: float(draws.mean()) for name, draws in sample.draws.items()}
        return replace(
            estimate,
            standard_error=float(sample.draws["population"].std(ddof=1)),
            parameters={name: means.get(name, value) for name, value in alone.parameters.items()},
            notes=(*estimate.notes, *self._of_bound(table, sample.draws["population"])),
        )

    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        samples = self._sample_with_prior(counts, job)
        fits = [(self._population_of(sample), CODE[sample.status]) for sample in samples]
        return Fits(*map(np.array, zip(*fits, strict=True)))

    def _estimate_of(self, table: Table, sample: Sample, **values: Any) -> Estimate:
        if not sample.draws:
            population, notes = self._population_of(sample), (self._why_not_converged(sample),)
            return self._estimate(table, population=population, status=sample.status, notes=notes)
        return self._estimate(
            table,
            population=self._population_of(sample),
            status=sample.status,
            standard_error=float(sample.draws["population"].std(ddof=1)),
            draws=sample.draws,
            effective_sample_size=sample.effective_size,
            r_hat=sample.r_hat,
            notes=tuple(self._notes(table, sample)),
            **values,
        )

    def _notes(self, table: Table, sample: Sample) -> Iterator[Remark]:
        if sample.status is Status.NOT_CONVERGED:
            yield self._why_not_converged(sample)
        if not any(table.counts[: -len(table.lists)]):
            yield Remark(
                "no_overlap",
                "Nobody is on more than one list, so this comes from the bound and the priors.",
            )
        yield from self._of_bound(table, sample.draws["population"])

    def _of_bound(self, table: Table, sizes: Reals) -> Iterator[Remark]:
        if self.max_population is not None:
            near = self.max_population - 0.1 * (self.max_population - table.observed)
            if np.mean(sizes >= near) > 0.025:
                yield Remark(
                    "at_bound",
                    f"The posterior presses against the bound of {self.max_population:,}, so"
                    " the upper limit comes from that bound more than from the data.",
                )

    def _why_not_converged(self, sample: Sample) -> Remark:
        return Remark(
            "not_converged",
            f"{why_not_converged(sample)}, so neither the estimate nor the interval can be relied"
            " on. Raise max_thinning.",
        )


def _repeats(job: Job) -> Iterator[Job]:
    """With streams that no row of any stack has."""
    return (job.from_row(repeat << 40) for repeat in range(1, MOST_REPEATS))


def _sample_of(estimate: Estimate) -> Sample:
    draws = estimate.draws or {}
    # Draws that come from no chain are independent.
    worth = estimate.effective_sample_size or len(draws.get("population", ()))
    return Sample(estimate.status, draws, worth, estimate.r_hat or 0)


def prior_numbers(
    name: str,
    value: object,
    shapes: Collection[object],
    wanted: str,
    limits: tuple[float, float] = (0.1, 10**6),
) -> tuple[Any, ...]:
    items = np.array(value, dtype=object)
    if items.shape not in shapes:
        raise InputError(Option(name), f" must be {wanted}, not {shown(value)}")
    numbers = [real_number(name, item, *limits) for item in items.flat]
    return tuple(numbers if items.ndim == 1 else zip(numbers[::2], numbers[1::2], strict=True))
