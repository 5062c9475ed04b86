"""The exact test of whether a log-linear model has an estimate.

The likelihood has no maximum when some change of coefficients lowers the fitted value of empty
cells and moves no other cell (Chan, Silverman and Vincent 2021, arXiv:1902.05156). Such changes
form a cone. What they do to the unseen decides the status, and depends only on which cells are
empty.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._data.status import Status
from thbm._methods.loglinear.designs import (
    CANNOT_TELL,
    HAS_ESTIMATE,
    HAS_NONE,
    Design,
    Regressions,
    run_kernel,
)

if TYPE_CHECKING:
    from thbm._kernels.interface import Job

# By whether the unseen can rise, and whether they can fall.
_STATUSES = {
    (False, False): Status.OK,
    (False, True): Status.BOUNDARY,
    (True, False): Status.UNBOUNDED,
    (True, True): Status.NOT_IDENTIFIABLE,
}


class _Unsolved(Exception):
    """The solver gave up, which says nothing about the table."""


class Existence:
    """For one model and one pattern of empty cells."""

    def __init__(self, design: Design, model: bytes, zeros: bytes) -> None:
        self._design, self._model, self._empty = design, model, np.frombuffer(zeros, np.bool_)

    @property
    def _matrix(self) -> Reals:
        return self._design.matrix(np.frombuffer(self._model, np.bool_))

    @property
    def _has_few_edges(self) -> bool:
        """`_cone_edges` needs few rows, and independent columns of small whole numbers."""
        if self._design.lists != 3:
            return False
        matrix = self._matrix
        return bool((matrix % 1 == 0).all() and np.linalg.matrix_rank(matrix) == matrix.shape[1])

    @functools.cached_property
    def status(self) -> Status:
        if self._has_few_edges:
            drifts = self._drifting_edges()[:, 0]
            return _STATUSES[bool((drifts > 0).any()), bool((drifts < 0).any())]
        try:
            rises, falls = _drifts(self._matrix, self._empty)
        except _Unsolved:
            return Status.NOT_CONVERGED
        return _STATUSES[rises, falls]

    @functools.cached_property
    def at_fault(self) -> Flags:
        """The empty cells that let the unseen drift."""
        matrix = self._matrix
        if self._has_few_edges:
            return np.asarray((self._drifting_edges() @ matrix.T < 0).any(axis=0))
        try:
            lowered = _can_be_lowered(matrix, self._empty)
            # Some fall to 0 with the unseen held still, as those of an empty margin do.
            needed = lowered & ~_can_be_lowered(matrix[:, 1:], self._empty)
        except _Unsolved:
            return self._empty
        return needed if needed.any() else lowered

    def _drifting_edges(self) -> Reals:
        edges = _cone_edges(self._design, self._model)
        allowed = ~(edges @ self._matrix[~self._empty].T).any(axis=1)
        drifting: Reals = edges[allowed & (edges[:, 0] != 0)]
        return drifting


_existence = functools.lru_cache(maxsize=4096)(Existence)


def existence(design: Design, model: Flags, counts: Reals) -> Existence:
    return _existence(design, model.tobytes(), (counts == 0).tobytes())


def has_estimate(
    design: Design, models: Flags, counts: Reals, fitted: Regressions, job: Job
) -> Flags:
    """For each table and model. The kernel's own iteration settles nearly all."""
    exists: Flags = fitted.verdict == HAS_ESTIMATE
    unsettled = fitted.verdict == CANNOT_TELL
    if not unsettled.any():
        return exists
    for row in np.flatnonzero(unsettled.any(axis=1)).tolist():
        columns = np.flatnonzero(unsettled[row])
        own = models[row % len(models), columns]
        # Very unlike counts blind it. Ones in their place have the same answer, and do not.
        (verdicts,) = run_kernel(design, np.sign(counts[[row]]), own[None], job).verdict
        exists[row, columns] = verdicts == HAS_ESTIMATE
        for at in np.flatnonzero((verdicts != HAS_ESTIMATE) & (verdicts != HAS_NONE)).tolist():
            exists[row, columns[at]] = existence(design, own[at], counts[row]).status is Status.OK
    return exists


def _drifts(matrix: Reals, empty: Flags) -> Iterator[bool]:
    """Whether some change in the cone raises the intercept, and whether some lowers it."""
    from scipy.linalg import null_space

    changes = null_space(np.linalg.qr(matrix[~empty], mode="r"), rcond=1e-11)
    effects = matrix[empty] @ changes
    effects = effects[abs(effects).sum(axis=1) > 1e-9]
    for direction in (1, -1):
        proven = _proven_drift(effects, direction * changes[0])
        yield _can_drift(matrix, empty, direction) if proven is None else proven


def _proven_drift(effects: Reals, gains: Reals) -> bool | None:
    """By Farkas's lemma, in a small part of a programme's time; None if rounding leaves a doubt.

    Either the gains are a sum of the cells' effects, with no weight below 0, and no change in the
    cone gains anything; or what the nearest such sum leaves over is a change that does.
    """
    from scipy.optimize import nnls

    try:
        weights = nnls(effects.T, gains)[0] if effects.size else np.zeros(len(effects))
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    change = gains - weights @ effects
    if (size := np.linalg.norm(change)) + 1e-14 * weights.sum() < 1e-10:
        return False
    return True if size > 1e-5 and (effects @ change < 1e-9 * size).all() else None


# Both programmes are feasible and bounded, and have one answer, whichever vertex a solver ends at.


def _can_drift(matrix: Reals, empty: Flags, direction: int) -> bool:
    """Whether some change in the cone moves the intercept that way."""
    gains = np.append(direction, np.zeros(matrix.shape[1] - 1))
    bounds = [(-1, 1), *[(None, None)] * (matrix.shape[1] - 1)]
    return bool(direction * _maximised(gains, matrix[empty], matrix[~empty], bounds)[0] > 0.5)


def _can_be_lowered(matrix: Reals, empty: Flags) -> Flags:
    """The cells that some change in the cone lowers. A sum of changes lowers them all at once."""
    from scipy import sparse

    size, count = matrix.shape[1], int(empty.sum())
    # After the change come the falls of the empty cells, each counted up to 1.
    falling = sparse.hstack([sparse.csr_array(matrix[empty]), sparse.identity(count)])
    still = np.pad(matrix[~empty], [(0, 0), (0, count)])
    gains, bounds = np.repeat([0.0, 1.0], [size, count]), [(None, None)] * size + [(0, 1)] * count
    lowered = empty.copy()
    lowered[empty] = _maximised(gains, falling, still, bounds)[size:] > 0.5
    return lowered


def _maximised(gains: Reals, at_most_zero: Any, zero: Reals, bounds: Any) -> Reals:
    from scipy.optimize import linprog

    limits = np.zeros(at_most_zero.shape[0]), np.zeros(len(zero))
    found = linprog(-gains, at_most_zero, limits[0], zero, limits[1], bounds)
    if not found.success:
        raise _Unsolved
    return np.asarray(found.x)


@functools.cache
def _cone_edges(design: Design, model: bytes) -> Reals:
    """The extreme rays of {change: matrix @ change <= 0}, which spare three lists SciPy's import.

    With p coefficients a ray holds p - 1 cells still, so it is their rows' cross product. The
    determinants are small whole numbers, which rounding recovers exactly.
    """
    matrix = design.matrix(np.frombuffer(model, np.bool_))
    size = matrix.shape[1]
    held = matrix[list(combinations(range(len(matrix)), size - 1))]
    minors = [(-1) ** j * np.linalg.det(np.delete(held, j, axis=2)) for j in range(size)]
    rays = np.rint(minors).T
    rays = np.concatenate([rays, -rays])
    edges: Reals = rays[(rays @ matrix.T <= 0).all(axis=1)]
    return edges
