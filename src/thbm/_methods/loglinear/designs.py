"""Log-linear designs, and their fits by the kernel."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._kernels import kernels
from thbm._methods.operating import patterns

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._kernels.interface import Job

    Reals = NDArray[np.float64]
    Flags = NDArray[np.bool_]

# The positions of the lists that interact, from 0.
Term = tuple[int, ...]

# These mirror loglinear/design.pxi.
_FIT = np.dtype([("unseen", "f8"), ("deviance", "f8"), ("verdict", "i8")])
HAS_ESTIMATE, HAS_NONE, CANNOT_TELL, STALLED = range(4)


@dataclass(frozen=True)
class Design:
    """The columns that a model may use beside the intercept and the lists' own terms.

    A model is a flag for each: first for the columns by overlap, and then for the terms.
    """

    lists: int
    terms: tuple[Term, ...] = ()
    # Each has a value for the people on no list, on one, on two and so on.
    by_overlap: tuple[tuple[int, ...], ...] = ()

    @property
    def size(self) -> int:
        return len(self.by_overlap) + len(self.terms)

    def parameters(self, models: Flags) -> NDArray[np.intp]:
        count: NDArray[np.intp] = models.sum(axis=-1) + self.lists + 1
        return count

    @functools.cached_property
    def term_patterns(self) -> NDArray[np.int64]:
        bits = [sum(1 << (self.lists - 1 - position) for position in term) for term in self.terms]
        return np.array(bits, dtype=np.int64)

    @functools.cached_property
    def kernel_terms(self) -> NDArray[np.int64]:
        """With the lists' own terms last."""
        return np.append(self.term_patterns, 1 << np.arange(self.lists))

    @functools.cached_property
    def extras(self) -> Reals:
        """The columns by overlap, with a value for each binary pattern."""
        overlap = [pattern.bit_count() for pattern in range(1 << self.lists)]
        columns = np.array(self.by_overlap, dtype=np.float64).reshape(-1, self.lists + 1)
        return np.ascontiguousarray(columns[:, overlap])

    def matrix(self, model: Flags) -> Reals:
        """With a row for each seen cell, and the intercept first."""
        cells = patterns(self.lists)
        always = [0, *(1 << position for position in range(self.lists))]
        terms = np.append(always, self.term_patterns[model[len(self.by_overlap) :]])
        extras = self.extras[model[: len(self.by_overlap)]][:, cells]
        return np.column_stack([cells[:, None] & terms == terms, *extras]).astype(np.float64)


class Fitted(NamedTuple):
    """With a row for each table, and a column for each model."""

    unseen: Reals
    deviance: Reals
    verdict: NDArray[np.int64]


def run_kernel(
    design: Design, counts: Reals, models: Flags, job: Job, details: Reals | None = None
) -> Fitted:
    """`models` has the shape (1 or tables, models, flags)."""
    flags = np.ones((*models.shape[:2], design.size + design.lists), np.uint8)
    flags[..., : design.size] = models
    fits = np.empty((len(counts), models.shape[1]), _FIT)
    arrays = patterns(design.lists), design.extras, design.kernel_terms, flags
    kernels().fit_loglinear(np.ascontiguousarray(counts), *arrays, fits, details, job)
    return Fitted(fits["unseen"], fits["deviance"], fits["verdict"])
