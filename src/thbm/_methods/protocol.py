"""What every method provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from thbm._estimate import Estimate

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import NDArray

    from thbm._kernels.interface import Job
    from thbm._table import Table


class Fits(NamedTuple):
    population: NDArray[np.float64]
    status: NDArray[np.integer[Any]]  # positions in STATUSES


class Method(ABC):
    """A stack of tables in, a stack of estimates out. A subclass is a frozen dataclass."""

    chunk_rows: ClassVar[int] = 256  # enough for a few milliseconds of work

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def fit_stack(self, counts: NDArray[np.float64], job: Job) -> Fits:
        """Fits each row of a C-contiguous (m, 7) array. A bootstrap row may be all zeros."""

    @abstractmethod
    def fit_table(self, table: Table, job: Job) -> Estimate:
        """The same fit for one table, with its parameters and notes."""

    def check_observed(self, most_observed: float) -> None:  # noqa: B027
        """Raises InputError if the options do not suit a table with this many people."""

    def _estimate(self, table: Table, **values: Any) -> Estimate:
        return Estimate(
            table=table, method=self.name, title=self.title, options=dict(vars(self)), **values
        )


class Profiled(Method):
    """A method with a likelihood for N, and so a profile interval."""

    @abstractmethod
    def profile_deviance(self, table: Table, job: Job) -> Callable[[float], float]:
        """Minus twice the profile log-likelihood, up to a constant, of the count in cell 000."""


def stack_of(table: Table) -> NDArray[np.float64]:
    return np.array([table.counts], dtype=np.float64)
