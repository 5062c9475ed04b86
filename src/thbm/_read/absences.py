"""A list whose column has no value throughout a stratum did not operate there."""

from __future__ import annotations

import numpy as np

from thbm._base.errors import option, shown
from thbm._base.keys import Values
from thbm._read.body import Body, Roles
from thbm._read.columns import Column, Integers, Mask, crossed, first
from thbm._read.marks import blank_is_unknown
from thbm._read.options import Options
from thbm._read.strata import strata_of
from thbm._read.words import NOT_AVAILABLE, NOT_KNOWN, as_word

_MOST_LABELS = 50


def find_absences(
    body: Body, roles: Roles, options: Options
) -> tuple[dict[int, Mask], Column[Values] | None]:
    """Returns, by column, the rows where its list did not operate; and if any, their strata."""
    columns, absences, keys = list(map(body.column, roles.marked)), {}, None
    for at, column in zip(roles.marked, columns, strict=True):
        missing = _find_missing(column, columns, options)
        if missing.any() and roles.strata:
            keys = keys or crossed(strata_of([body], options, []))
        absences[at] = np.zeros(len(body), bool) if keys is None else _fill(missing, keys.codes)
        if (missing & ~absences[at]).any():
            _refuse_unnamed_strata(body, roles, column, missing)
    return absences, keys


def _find_missing(column: Column[str], columns: list[Column[str]], options: Options) -> Mask:
    """A frame's null is a blank, and so is NaN as pandas writes it."""
    # Record numbers are too many to look at one by one.
    words = {cell for cell in column.values if len(cell) < 5 and as_word(cell) in NOT_AVAILABLE}
    if not options.filled and blank_is_unknown(column, columns, options.marks):
        words.add("")
    missing = column.among({word for word in words if not options.marks.knows(word)})
    return missing & ~missing.all()


def _fill(missing: Mask, groups: Integers) -> Mask:
    """Returns those of the missing cells that fill their groups."""
    return missing & ~np.isin(groups, groups[~missing]) if missing.any() else missing


def _refuse_unnamed_strata(body: Body, roles: Roles, column: Column[str], missing: Mask) -> None:
    others = body.others(roles.marked, roles.counts)[:_MOST_LABELS]
    for labels in map(body.column, filter(body.holds_labels, others)):
        is_known = as_word(labels[first(missing)]) not in NOT_KNOWN
        if is_known and missing.sum() > 1 and (_fill(missing, labels.codes) == missing).all():
            raise column.error(
                first(missing),
                f"this list has no value wherever {shown(labels.name)} is"
                f" {shown(labels[first(missing)])}; if it did not operate there, add"
                f" {option('by', labels.name)}, and otherwise fill in its marks",
            )
