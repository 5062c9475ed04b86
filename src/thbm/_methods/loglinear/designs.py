"""Log-linear designs, and their fits by the kernel."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._kernels import kernels
from thbm._methods.operating import patterns

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._kernels.interface import Job

# The positions of the lists that interact, from 0.
Term = tuple[int, ...]

# These mirror loglinear/design.pxi.
_FIT = np.dtype([("unseen", "f8"), ("deviance", "f8"), ("verdict", "i8")])
HAS_ESTIMATE, HAS_NONE, CANNOT_TELL, STALLED = range(4)


@dataclass(frozen=True)
class Design:
    """The columns that a model may use, and those that it must.

    A model is a flag for each optional one: first for those by overlap, and then for the terms.
    It always has the intercept, the fixed columns, and a term for each list or one for them all.
    """

    lists: int
    terms: tuple[Term, ...] = ()
    # A column of these two kinds has a value for the people on no list (0), on one, and so on.
    by_overlap: tuple[tuple[float, ...], ...] = ()
    fixed: tuple[tuple[float, ...], ...] = ()
    equal_lists: bool = False

    @property
    def size(self) -> int:
        return len(self.by_overlap) + len(self.terms)

    @property
    def columns(self) -> int:
        """All but the intercept. They are the extras, and then the kernel's terms."""
        return len(self.extras) + len(self.kernel_terms)

    @functools.cached_property
    def flagged(self) -> slice:
        """Where the optional ones stand among them."""
        first = len(self.fixed) + self.equal_lists
        return slice(first, first + self.size)

    def parameters(self, models: Flags) -> NDArray[np.intp]:
        count: NDArray[np.intp] = models.sum(axis=-1) + self.columns - self.size + 1
        return count

    def distinct_parameters(self, model: Flags) -> int:
        """A column by overlap can be a sum of terms, as Darroch's is of all the pairs."""
        if not (self.terms and len(self.extras)):
            return int(self.parameters(model))
        # The unseen's row has the intercept alone, and the other columns are 0 there.
        return 1 + int(np.linalg.matrix_rank(self.matrix(model)[:, 1:]))

    @functools.cached_property
    def term_patterns(self) -> NDArray[np.int64]:
        bits = [sum(1 << (self.lists - 1 - position) for position in term) for term in self.terms]
        return np.array(bits, dtype=np.int64)

    @functools.cached_property
    def kernel_terms(self) -> NDArray[np.int64]:
        """With the lists' own terms last."""
        return np.append(self.term_patterns, 1 << np.arange(0 if self.equal_lists else self.lists))

    @functools.cached_property
    def extras(self) -> Reals:
        """The columns that are not terms, with a value for each binary pattern."""
        overlap = [pattern.bit_count() for pattern in range(1 << self.lists)]
        shared = [range(self.lists + 1)] * self.equal_lists
        columns = np.array([*shared, *self.fixed, *self.by_overlap], dtype=np.float64)
        return np.ascontiguousarray(columns.reshape(-1, self.lists + 1)[:, overlap])

    def used(self, models: Flags) -> Flags:
        """A flag for every one of the `columns`."""
        flags = np.ones((*models.shape[:-1], self.columns), np.bool_)
        flags[..., self.flagged] = models
        return flags

    def matrix(self, model: Flags) -> Reals:
        """With a row for each seen cell, and the intercept first."""
        cells = patterns(self.lists)
        of_extras, of_terms = np.split(self.used(model), [len(self.extras)])
        terms = np.append(0, self.kernel_terms[of_terms])
        extras = self.extras[of_extras][:, cells]
        return np.column_stack([cells[:, None] & terms == terms, *extras]).astype(np.float64)

    def empty_details(self, tables: int) -> Reals:
        """For the kernel to fill with each extra's coefficient and each term's fitted people."""
        return np.zeros((tables, self.columns + 1))


class Regressions(NamedTuple):
    """With a row for each table, and a column for each model."""

    unseen: Reals
    deviance: Reals
    verdict: NDArray[np.int64]


def run_kernel(
    design: Design, counts: Reals, models: Flags, job: Job, details: Reals | None = None
) -> Regressions:
    """`models` has the shape (1 or tables, models, flags)."""
    flags = design.used(models).view(np.uint8)
    fits = np.empty((len(counts), models.shape[1]), _FIT)
    arrays = patterns(design.lists), design.extras, design.kernel_terms, flags
    kernels().fit_loglinear(np.ascontiguousarray(counts), *arrays, fits, details, job)
    return Regressions(fits["unseen"], fits["deviance"], fits["verdict"])


def asymptotic_error(design: Design, counts: Reals, model: Flags, unseen: float, job: Job) -> float:
    """Of N, as the root of unseen + unseen^2 var(intercept). It is nan if rounding hides it.

    That variance is 2 over the curvature of the deviance of all cells in the number unseen, whose
    slope is 2 log(that number / its fitted value).
    """
    given = unseen * np.array([0.999, 1.001])
    tables = np.column_stack([[counts, counts], given])
    low, high = run_kernel(design, tables, model[None, None], job).unseen[:, 0].tolist()
    change = (given[1] * low - given[0] * high) / (given[1] * low + given[0] * high)
    return math.sqrt(0.001 * unseen / change) if change > 1e-11 else math.nan
