"""What passes to and from a method that fits strata together."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from thbm._base.arrays import Reals

if TYPE_CHECKING:
    from thbm._base.keys import Key
    from thbm._data.by_covariate import LevelCompleteness
    from thbm._data.status import Status
    from thbm._data.tables import Tables
    from thbm._runtime.threads import Workers


class StrataSample(NamedTuple):
    status: Status  # of every stratum, and of every sum
    # (strata, draws) of N, in which each place is one draw of them all; None without an estimate.
    # Each replicate gives an equal share. A pool keeps evenly spaced places, so the sources of the
    # draws must not take regular turns.
    sizes: Reals | None
    # The estimate for the draws of a stratum, or of any sum of strata.
    point: Callable[[Reals], float]
    # More fields of the total's `Estimate` and of each stratum's, such as notes and cautions.
    of_total: Mapping[str, Any] = {}
    of_strata: Mapping[Key, Mapping[str, Any]] = {}
    # With covariates, each list's completeness at their levels, given the intervals' level.
    by_covariate: Callable[[float], Iterable[LevelCompleteness]] = lambda _: ()


class Together(ABC):
    """A method that fits strata in one model. Any other fits each as a table of its own."""

    @abstractmethod
    def _fit_strata(self, strata: Tables, seed: int, workers: Workers) -> StrataSample:
        """Draws of all the strata at once. Totals, ratios and pools then keep them aligned."""
