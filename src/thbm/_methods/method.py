"""What every method provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from thbm._data.estimate import Estimate
from thbm._data.status import CODE, Status
from thbm._methods.operating import for_whole_table, operating_notes, operating_table, run_of, runs
from thbm._methods.protocol import Fits, Sample, Support, lists_in

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    from numpy.typing import NDArray

    from thbm._data.table import Table
    from thbm._kernels.interface import Job


class Method(ABC):
    """A stack of tables in, a stack of estimates out. A subclass is a frozen dataclass."""

    @property
    def supports(self) -> Support:
        return Support()

    @property
    @abstractmethod
    def chunk_rows(self) -> int:
        """How many tables of three lists make a few milliseconds of work."""

    def rows_at_a_time(self, lists: int) -> int:
        """Each list beyond three makes a fit about four times the work."""
        return max(self.chunk_rows >> 2 * max(lists - 3, 0), 1)

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def options(self) -> dict[str, Any]:
        """By field, since a pickle from before an option existed has only the class's default."""
        return {option.name: getattr(self, option.name) for option in fields(self)}  # type: ignore[arg-type]

    @abstractmethod
    def _fit_stack(self, counts: NDArray[np.float64], job: Job) -> Fits:
        """Fits each row of a C-contiguous (m, cells) array."""

    @abstractmethod
    def _fit_table(self, table: Table, job: Job) -> Estimate:
        """The same fit for one table, with its parameters and notes."""

    def profile_deviance(self, counts: NDArray[np.float64], job: Job) -> Callable[[float], float]:
        """Minus twice the profile log-likelihood, up to a constant, of the number unseen."""
        raise NotImplementedError

    def sample_stack(self, counts: NDArray[np.float64], job: Job) -> Iterator[Sample]:
        """The draws for each row in turn."""
        raise NotImplementedError

    def check_observed(self, most_observed: float) -> None:  # noqa: B027
        """Raises InputError if the options do not suit a table with this many people."""

    def check_options(self, lists: int, most_observed: float) -> None:
        """Raises InputError if the options do not suit such a table."""
        self.check_observed(most_observed)

    def check_refits(self, lists: int, refits: int) -> None:  # noqa: B027
        """Raises InputError if so many refits would take far too long."""

    def for_table(self, lists: Sequence[str]) -> Self:
        """With the names of these lists, in its options, turned into positions."""
        return self

    def _estimate(self, table: Table, **values: Any) -> Estimate:
        return Estimate(
            table=table, method=self.name, title=self.title, options=self.options, **values
        )

    # An empty list is left out, and a table without overlap is turned away, before either fit.

    def _screens_itself(self, lists: int) -> bool:
        """Whether such a table goes to the fit as it is. A bootstrap row may then be all zeros."""
        return len(self.supports.lists) == 1

    @property
    def _needs_overlap(self) -> bool:
        return True

    def _for_lists(self, positions: Sequence[int], lists: int) -> Self:
        """With the options that concern the lists at these positions."""
        return self

    def _parameter_names(self, lists: int, positions: Sequence[int]) -> Sequence[str]:
        """Those that depend on a list's number, in a fit to these positions of so many lists."""
        return ()

    def fit_stack(self, counts: NDArray[np.float64], job: Job) -> Fits:
        lists = lists_in(counts)
        if self._screens_itself(lists):
            return self._fit_stack(counts, job)
        population, status = np.empty(len(counts)), np.empty(len(counts), np.uint8)
        for run in runs(counts, self._needs_overlap):
            population[run.rows], status[run.rows] = run.no_population, CODE[run.status]
            if run.status is Status.OK:
                method, own_job = (
                    self._for_lists(run.positions, lists),
                    job.from_row(run.rows.start),
                )
                population[run.rows], status[run.rows] = method._fit_stack(run.counts, own_job)
        return Fits(population, status)

    def fit_table(self, table: Table, job: Job) -> Estimate:
        if self._screens_itself(len(table.lists)):
            return self._fit_table(table, job)
        run = run_of(table, self._needs_overlap)
        notes = operating_notes(table, run)
        if run.status is not Status.OK:
            return self._estimate(
                table, population=run.no_population, status=run.status, notes=notes
            )
        method = self._for_lists(run.positions, len(table.lists))
        estimate = method._fit_table(operating_table(table, run), job)
        fewer = len(run.positions)
        old = self._parameter_names(fewer, range(fewer))
        new = self._parameter_names(len(table.lists), run.positions)
        estimate = for_whole_table(estimate, table, dict(zip(old, new, strict=True)))
        return replace(estimate, options=self.options, notes=(*estimate.notes, *notes))
