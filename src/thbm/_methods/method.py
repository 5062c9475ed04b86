"""What every method provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from thbm._base.arrays import Reals
from thbm._data.estimate import Estimate
from thbm._data.status import CODE, Status
from thbm._data.table import refuse_covariates
from thbm._methods.operating import for_whole_table, operating_notes, operating_table, run_of, runs
from thbm._methods.protocol import Fits, Traits, lists_in

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from thbm._data.table import Table
    from thbm._kernels.interface import Job
    from thbm._methods.about import About


class Method(ABC):
    """A stack of tables in, a stack of estimates out. A subclass is a frozen dataclass."""

    @property
    @abstractmethod
    def name(self) -> str:
        """This is the name by which results and commands know the method."""

    @property
    @abstractmethod
    def title(self) -> str:
        """This is the method's name, spelt out in words."""

    @property
    def options(self) -> dict[str, Any]:
        """This dict holds the method's settings, by name."""
        # By field, since a pickle from before an option existed has only the class's default.
        return {option.name: getattr(self, option.name) for option in fields(self)}  # type: ignore[arg-type]

    @property
    @abstractmethod
    def _traits(self) -> Traits: ...

    @property
    @abstractmethod
    def _about(self) -> About: ...

    @abstractmethod
    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        """Fits each row of a C-contiguous (m, cells) array that `fit_stack` has screened."""

    @abstractmethod
    def _fit_table(self, table: Table, job: Job) -> Estimate:
        """The same fit for one table that `_fit` has screened, with its parameters and notes."""

    def _fit(self, table: Table, job: Job) -> Estimate:
        """Fits any table: an empty list is left out, and one without overlap is turned away."""
        if not self._traits.covariates:
            refuse_covariates(table, self.name)
        if self._traits.screens(len(table.lists)):
            return self._fit_table(table, job)
        run = run_of(table, self._traits.needs_overlap)
        notes = operating_notes(table, run)
        if run.status is not Status.OK:
            return self._estimate(
                table, population=run.no_population, status=run.status, notes=notes
            )
        if len(run.positions) == len(table.lists):
            return self._fit_table(table, job)
        method = self._for_lists(run.positions, len(table.lists))
        estimate = method._fit_table(operating_table(table, run), job)
        fewer = len(run.positions)
        old = self._parameter_names(fewer, range(fewer))
        new = self._parameter_names(len(table.lists), run.positions)
        estimate = for_whole_table(estimate, table, dict(zip(old, new, strict=True)))
        return replace(estimate, options=self.options, notes=(*estimate.notes, *notes))

    def _estimate(self, table: Table, **values: Any) -> Estimate:
        return Estimate(
            table=table, method=self.name, title=self.title, options=self.options, **values
        )

    def _check(self, lists: int, observed: float, refits: int = 0) -> None:  # noqa: B027
        """Raises InputError if the options do not suit such a table, or so many refits of it."""

    def _rows_at_a_time(self, lists: int) -> int:
        """Each list beyond three makes a fit about four times the work."""
        return max(self._traits.chunk_rows >> 2 * max(lists - 3, 0), 1)

    def _profile_deviance(self, counts: Reals, job: Job) -> Callable[[float], float]:
        """Minus twice the profile log-likelihood, up to a constant, of the number unseen."""
        raise NotImplementedError

    def _for_refits(self, counts: Reals, job: Job) -> Method:
        """What fits the bootstrap's tables, which may gain from their likeness to this one."""
        return self

    def _for_table(self, lists: Sequence[str]) -> Self:
        """With the names of these lists, in its options, turned into positions."""
        return self

    def _for_lists(self, positions: Sequence[int], lists: int) -> Self:
        """With the options that concern the lists at these positions."""
        return self

    def _parameter_names(self, lists: int, positions: Sequence[int]) -> Sequence[str]:
        """Those that depend on a list's number, in a fit to these positions of so many lists."""
        return ()


def fit_stack(method: Method, counts: Reals, job: Job) -> Fits:
    """Fits any rows, screened as `Method._fit` screens a table."""
    lists, traits = lists_in(counts), method._traits
    if traits.screens(lists):
        return method._fit_stack(counts, job)
    population, status = np.empty(len(counts)), np.empty(len(counts), np.uint8)
    for run in runs(counts, traits.needs_overlap):
        population[run.rows], status[run.rows] = run.no_population, CODE[run.status]
        if run.status is Status.OK:
            own = method._for_lists(run.positions, lists)
            fits = own._fit_stack(run.counts, job.from_row(run.rows.start))
            population[run.rows], status[run.rows] = fits
    return Fits(population, status)
