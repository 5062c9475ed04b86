"""What every method provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar

import numpy as np

from thbm._data.estimate import Estimate
from thbm._data.status import CODE, Status, population_without_estimate
from thbm._methods.information import fits_badly
from thbm._methods.median import median
from thbm._methods.operating import for_whole_table, operating_notes, operating_table, run_of, runs
from thbm._methods.protocol import Fits, Sample, Support, lists_in

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Mapping, Sequence

    from numpy.typing import NDArray

    from thbm._data.table import Table
    from thbm._kernels.interface import Job
    from thbm._methods.together import StrataCounts, StrataSample
    from thbm._runtime.threads import Workers


T = TypeVar("T")


class Evidence(Protocol):
    """What a method may ask about a table when it looks for cautions."""

    table: Table
    operating: Table | None  # without its empty lists; None if that leaves no estimate
    level: float

    @property
    def good_fits(self) -> dict[str, float]:
        """The estimate of each quick model that the table does not reject."""

    def spread_by_order(self, method: Method) -> float:
        """Its largest estimate over the orders of the lists, as a multiple of its smallest."""

    def once(self, find: Callable[[Evidence], T]) -> T:
        """`find(self)`, which is kept for the other methods that ask."""


class Method(ABC):
    """A stack of tables in, a stack of estimates out. A subclass is a frozen dataclass.

    A name without an underscore is a promise to users, unless it needs a `Job`.
    """

    # Whether it is an estimate to report, as against what one assumption gives.
    _to_report: ClassVar[bool] = False
    # Whether it has `_fit_strata`. Otherwise each stratum is fitted as a table of its own.
    _fits_strata_together: ClassVar[bool] = False
    # The options that a command can set: the type of each, and a few words of help.
    _flags: ClassVar[Mapping[str, tuple[object, str]]] = {}
    # What a list of methods cites beside its title.
    _source: ClassVar[str] = ""
    # The works that it is the first to cite, by the words that cite them.
    _references: ClassVar[Mapping[str, str]] = {}

    @property
    def supports(self) -> Support:
        return Support()

    @property
    def _is_random(self) -> bool:
        """Whether its estimate depends on the seed."""
        return self.supports.draws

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

    def _for_refits(self, counts: NDArray[np.float64], job: Job) -> Method:
        """What fits the bootstrap's tables, which may gain from their likeness to this one."""
        return self

    def _fit_strata(self, strata: StrataCounts, seed: int, workers: Workers) -> StrataSample:
        """Draws of all the strata at once. Totals, ratios and pools then keep them aligned."""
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

    def _by_name(self, lists: Sequence[str]) -> Self:
        """With what it knows of these lists tied to their names, to follow them in any order."""
        return self

    def _estimate(self, table: Table, **values: Any) -> Estimate:
        return Estimate(
            table=table, method=self.name, title=self.title, options=self.options, **values
        )

    def _population_of(self, sample: Sample) -> float:
        if sample.draws:
            return self._point(sample.draws["population"])
        return population_without_estimate(sample.status)

    def _point(self, sizes: NDArray[np.float64]) -> float:
        """The estimate that stands for these draws of N."""
        return median(sizes)

    # What it says of a fit with its own options.

    def _describe(self, lists: Sequence[str]) -> Iterator[str]:
        """The model, its priors and its fit, as paragraphs of a report's methods."""
        yield f"The method is: {self.title}."

    def _describe_strata(self, columns: Sequence[str]) -> str:
        """How it fits strata, for a report's methods. Only crossed strata have columns."""
        return "Each stratum was fitted on its own."

    def _quick_notes(self, estimate: Estimate) -> Iterator[str]:
        """Doubts about an estimate that exists. Every `fit` gives them, so they must be cheap."""
        yield from ()

    def _cautions(self, estimate: Estimate, evidence: Evidence) -> Iterator[str]:
        """Reasons to doubt its model on this table, looked for when `checks` are asked for."""
        deviance, freedom = estimate.deviance, estimate.degrees_of_freedom
        if deviance is not None and freedom is not None and fits_badly(deviance, freedom):
            yield (
                "The model fits this table badly, as its deviance shows, so its estimate may be far"
                " off and its interval too narrow."
            )

    def _under_avoidance(self, estimate: Estimate) -> Iterator[str]:
        """What follows for the estimate if some lists avoid each other."""
        yield from ()

    def _rests_on_design(self, table: Table) -> bool:
        """Whether how these lists were drawn settles N, so that rival models have no say."""
        return False

    def _may_depend_on_order(self, evidence: Evidence) -> bool:
        """Whether to refit it in other orders of the lists."""
        return self.supports.ordered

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
