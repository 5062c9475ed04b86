"""What every method provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import fields
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from thbm._base.cells import FEWEST_LISTS, MOST_LISTS
from thbm._data.estimate import Estimate
from thbm._data.status import CODE, Status

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator, Sequence

    from numpy.typing import NDArray

    from thbm._data.table import Table
    from thbm._kernels.interface import Job


ANY_LISTS = range(FEWEST_LISTS, MOST_LISTS + 1)


class Fits(NamedTuple):
    population: NDArray[np.float64]
    status: NDArray[np.integer[Any]]  # positions in STATUSES


class Sample(NamedTuple):
    status: Status
    population: float
    draws: dict[str, NDArray[np.float64]]  # empty where there is no estimate
    effective_size: float = 0.0
    r_hat: float = 0.0


class Support(NamedTuple):
    """What a method can do. Every method can be refitted, and so bootstrapped."""

    lists: range = range(3, 4)  # how many it takes
    profile: bool = False  # it has `profile_deviance`, and so a profile interval
    draws: bool = False  # it has `sample_stack`, and so an interval of its own
    ordered: bool = False  # its answer depends on the order of the lists
    thbm: bool = False  # it fits the whole THBM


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
    def fit_stack(self, counts: NDArray[np.float64], job: Job) -> Fits:
        """Fits each row of a C-contiguous (m, cells) array. A bootstrap row may be all zeros."""

    @abstractmethod
    def fit_table(self, table: Table, job: Job) -> Estimate:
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


def fits_of(samples: Iterable[Sample]) -> Fits:
    fits = [(sample.population, CODE[sample.status]) for sample in samples]
    return Fits(*map(np.array, zip(*fits, strict=True)))


def lists_in(counts: NDArray[Any]) -> int:
    """Of a table, or of a stack of them."""
    return int(counts.shape[-1]).bit_length()


def stack_of(table: Table) -> NDArray[np.float64]:
    return np.array([table.counts], dtype=np.float64)
