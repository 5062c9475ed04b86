"""From the reader's records to the covariates of each stratum's table."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from thbm._base.errors import InputError, Option, option, shown
from thbm._base.words import counted
from thbm._data.covariates import Covariates, sort_labels

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._base.keys import Values
    from thbm._read.body import Records
    from thbm._read.columns import Column


def split_covariates(records: Records, impute: bool) -> dict[Values, Covariates]:
    """Returns them by stratum. Only the people who are on some list need values."""
    if records.ranges:
        raise InputError(
            "counts that are ranges cannot be adjusted for ",
            Option("covariates"),
            "; make those columns strata, with ",
            Option("by"),
        )
    kept = np.flatnonzero((records.cells > 0) & (records.people > 0))
    columns = [column.take(kept) for column in records.covariates]
    labels, values = zip(*(_encode(column, impute) for column in columns), strict=True)
    everyone = Covariates(
        tuple(column.name for column in columns),
        labels,
        np.array(values),
        records.cells[kept].astype(np.int64),
        records.people[kept].astype(np.float64),
    )
    keys = records.keys().take(kept)
    order, ends = np.argsort(keys.codes, kind="stable"), pairwise([0, *keys.sizes.cumsum()])
    return {
        key: everyone.take(order[first:end])
        for key, (first, end) in zip(keys.values, ends, strict=True)
    }


def _encode(column: Column[Any], impute: bool) -> tuple[tuple[str, ...], NDArray[np.float64]]:
    known = [value for value in column.values if value is not None]
    if len(known) < 2:
        problem = "has the same value for everyone" if known else "has no values"
        raise InputError(f"the covariate {shown(column.name)} {problem} on the lists; leave it out")
    if len(known) < len(column.values) and not impute:
        rows = counted(column.sizes[column.values.index(None)], "row")
        raise column.error(
            column.first_row(None),
            f"the covariate is missing, in {rows} in all; fill them in, or add"
            f" {option('unknown_strata', 'impute')}. To delete them, or to make missing a group of"
            " its own, would bias the estimate",
        )
    labels = sort_labels(set(known)) if isinstance(known[0], str) else ()
    values = [labels.index(v) if isinstance(v, str) else v for v in column.values]
    return labels, np.array(values, np.float64)[column.codes]
