"""What a fit can say of a table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from enum import StrEnum

from thbm._base.remarks import Remark


class Status(StrEnum):
    """A status says whether an estimate exists. It equals its string, as in ``status == "ok"``.

    Attributes
    ----------
    OK
        The estimate exists.
    BOUNDARY
        The best fit has nobody unseen, so the estimate is the observed count. A total or a pool
        has this status if any of its parts has.
    NOT_CONVERGED
        The algorithm stopped early; the number is where it had got to.
    INFEASIBLE
        The formula falls below the observed count. The population is ``nan``.
    UNBOUNDED
        The fit improves without end as the population grows. The population is ``inf``.
    NOT_IDENTIFIABLE
        Many population sizes fit equally well. The population is ``nan``.

    Examples
    --------
    >>> no_overlap = thbm.Table.from_counts([0, 30, 20])
    >>> thbm.fit(no_overlap, "im").status
    <Status.UNBOUNDED: 'unbounded'>
    """

    OK = "ok"
    BOUNDARY = "boundary"
    NOT_CONVERGED = "not_converged"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NOT_IDENTIFIABLE = "not_identifiable"


# Kernels and stacks hold a status as its position here.
STATUSES = tuple(Status)
CODE = {status: code for code, status in enumerate(STATUSES)}


def population_without_estimate(status: Status) -> float:
    return math.inf if status is Status.UNBOUNDED else math.nan


def status_notes(status: Status, meanings: Mapping[Status, str]) -> tuple[Remark, ...]:
    """Returns a note on what this status means for a method, if the method has one."""
    return (Remark(status.value, meanings[status]),) if status in meanings else ()
