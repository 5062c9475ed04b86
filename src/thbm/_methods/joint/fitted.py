"""The counts that the joint model expects in each stratum, at its mode."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._methods.merging import fit_through_merging
from thbm._methods.operating import patterns
from thbm._methods.protocol import stack_of

if TYPE_CHECKING:
    from collections.abc import Sequence

    from thbm._data.table import Table
    from thbm._methods.joint.layout import Layout


def fit_stratum(layout: Layout, mode: Reals, at: int, table: Table) -> Reals:
    """`at` is the stratum's place in the layout, which must have one replicate."""
    terms, every = layout.terms, np.arange(1 << layout.lists)
    logs = (every[:, None] & terms == terms) @ _coefficients(layout, mode, at)
    # The model's cells are added up over the lists that did not operate here.
    absent = layout.absent[0, at] @ (1 << np.arange(layout.lists)[::-1])
    means = np.bincount(every & ~absent, np.exp(logs - logs.max()), len(every))
    means = means[patterns(layout.lists)]
    groups = [[table.lists.index(name) for name in names] for names in layout.names]
    return fit_through_merging(
        lambda counts: means * (counts.sum() / means.sum()), stack_of(table)[0], groups
    )


def fit_total(layout: Layout, mode: Reals, tables: Sequence[Table]) -> Reals:
    """`tables` are in the user's order."""
    fits = [fit_stratum(layout, mode, at, tables[row]) for at, row in enumerate(layout.rows)]
    total: Reals = np.sum(fits, axis=0)
    return total


def _coefficients(layout: Layout, mode: Reals, at: int) -> Reals:
    """A point has the common terms, and then a block of effects for each function and level."""
    common, effects = np.split(mode, [len(layout.terms)])
    multiples = [walk.basis[at] for walk in layout.walks]
    multiples += [np.arange(each.size) == each.levels[at] for each in layout.groupings]
    own = np.concatenate(multiples) @ effects.reshape(-1, sum(layout.effects_by_order))
    coefficients: Reals = common + np.pad(own, (0, len(common) - len(own)))
    return coefficients
