"""What the methods that draw N from a posterior share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from thbm._base.errors import InputError, Option, real_number, shown, whole_number
from thbm._data.estimate import Estimate
from thbm._data.status import CODE, Status
from thbm._methods.method import Method
from thbm._methods.operating import runs
from thbm._methods.protocol import ANY_LISTS, Fits, Sample, Support, lists_in
from thbm._methods.rounds import why_not_converged

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.table import Table
    from thbm._kernels.interface import Job


class Bayesian(Method):
    """A subclass has the three options below among its fields."""

    supports = Support(lists=ANY_LISTS, draws=True)
    chunk_rows = 1
    _flags: ClassVar[Mapping[str, tuple[object, str]]] = {
        "draws": (int, "the number of draws"),
        "max_population": (int, "the largest population that is possible"),
        "max_thinning": (int, "the most sweeps between two draws"),
    }

    max_population: int | None
    draws: int
    max_thinning: int

    def __post_init__(self) -> None:
        if self.max_population is not None:
            bound = whole_number("max_population", self.max_population, 1, 10**15)
            vars(self).update(max_population=bound)
        vars(self).update(
            draws=whole_number("draws", self.draws, 4096, 1_000_000),
            max_thinning=whole_number("max_thinning", self.max_thinning, 1, 100_000),
        )

    @abstractmethod
    def _sample_stack(self, counts: NDArray[np.float64], job: Job) -> Iterator[Sample]: ...

    @property
    def _needs_overlap(self) -> bool:
        return self.max_population is None

    def check_observed(self, most_observed: float) -> None:
        if self.max_population is not None and self.max_population < most_observed:
            raise InputError(
                Option("max_population"),
                f" is {self.max_population:,}, below the {most_observed:,.0f} people"
                " observed; raise it, or leave it out",
            )

    def sample_stack(self, counts: NDArray[np.float64], job: Job) -> Iterator[Sample]:
        if self._screens_itself(lists_in(counts)):
            yield from self._sample_stack(counts, job)
            return
        for run in runs(counts, self._needs_overlap):
            if run.status is Status.OK:
                method = self._for_lists(run.positions, lists_in(counts))
                yield from method._sample_stack(run.counts, job.from_row(run.rows.start))
            else:
                yield from (Sample(run.status, {}) for _ in run.counts)

    def _fit_stack(self, counts: NDArray[np.float64], job: Job) -> Fits:
        samples = self._sample_stack(counts, job)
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

    def _notes(self, table: Table, sample: Sample) -> Iterator[str]:
        if sample.status is Status.NOT_CONVERGED:
            yield self._why_not_converged(sample)
        if not any(table.counts[: -len(table.lists)]):
            yield "Nobody is on more than one list, so this comes from the bound and the priors."
        if self.max_population is not None:
            near = self.max_population - 0.1 * (self.max_population - table.observed)
            if np.mean(sample.draws["population"] >= near) > 0.025:
                yield (
                    f"The posterior presses against the bound of {self.max_population:,}, so the"
                    " upper limit comes from that bound more than from the data."
                )

    def _why_not_converged(self, sample: Sample) -> str:
        return (
            f"{why_not_converged(sample)}, so neither the estimate nor the interval can be relied"
            " on. Raise max_thinning."
        )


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
