"""Columns for people who differ in how easily they are listed.

Each is a function of the number of lists that a person is on. They are those of Rivest and
Baillargeon (2007, Biometrics 63:999), with the parameters that Rcapture has by default.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._base.remarks import Remark
from thbm._methods.loglinear.designs import Design, Term, run_kernel

if TYPE_CHECKING:
    from thbm._kernels.interface import Job

_COLUMNS: dict[str, Callable[[int], float]] = {
    "poisson": lambda on: 2**on - 1,
    # Rounded, since the last bit of a logarithm differs between platforms.
    "gamma": lambda on: round(-math.log1p(on / 3.5), 13),
    "darroch": lambda on: math.comb(on, 2),
}
MIXTURES = (*_COLUMNS, "chao")
LOWER_BOUND = Remark(
    "lower_bound", "This is a lower bound if people differ, and lists are otherwise independent."
)


@functools.lru_cache(maxsize=256)
def design_with(
    mixture: str | None, lists: int, terms: tuple[Term, ...] = (), equal_lists: bool = False
) -> Design:
    overlaps = range(lists + 1)
    fixed = (tuple(map(_COLUMNS[mixture], overlaps)),) if mixture in _COLUMNS else ()
    # Chao's mixture is any convex curve, which is a sum of bends with coefficients of 0 or more.
    bends = range(3, lists + 1) if mixture == "chao" else ()
    optional = tuple(tuple(max(on - bend + 1, 0) for on in overlaps) for bend in bends)
    return Design(lists, terms, optional, fixed, equal_lists)


def without_negative_bends(design: Design, counts: Reals, job: Job) -> Flags:
    """A model for each table. The lowest bend with a negative coefficient goes, until none has."""
    models, rows = np.ones((len(counts), design.size), np.bool_), np.arange(len(counts))
    bends = len(design.by_overlap)
    while len(rows) and bends:
        details = design.empty_details(len(rows))
        run_kernel(design, counts[rows], models[rows, None], job, details)
        negative = models[rows, :bends] & (details[:, design.flagged][:, :bends] < 0)
        rows, lowest = rows[negative.any(axis=1)], negative[negative.any(axis=1)].argmax(axis=1)
        models[rows, lowest] = False
    return models
