"""What the methods in the kernels share: the records of a fit, and the notes on them."""

from __future__ import annotations

import numpy as np

from thbm._base.remarks import Remark
from thbm._base.words import people
from thbm._data.dependence import THREE_LIST_SHARES
from thbm._data.status import Status, status_notes
from thbm._data.table import Table
from thbm._methods.operating import NO_OVERLAP

PARAMETERS = (*THREE_LIST_SHARES, "p1", "p2", "p3")

# This mirrors core/maxima.pxi; Cython checks the layout on every call.
MODE_FIT = np.dtype(
    [
        ("status", "i8"),
        ("population", "f8"),
        ("deviance", "f8"),
        ("rival_population", "f8"),
        ("rival_shortfall", "f8"),
    ]
)

STALLED = Remark(
    "not_converged",
    "Newton's method had not reached a maximum when it stopped; do not rely on this number.",
)
NO_ESTIMATE = (Status.UNBOUNDED, Status.NOT_IDENTIFIABLE)

_MEANINGS = {
    Status.NOT_CONVERGED: STALLED,
    Status.BOUNDARY: (
        "The likelihood is highest with nobody unseen, so the estimate is only the observed"
        " count. That more often means that the model does not suit the table than that nobody"
        " was missed."
    ),
    Status.UNBOUNDED: (
        "The likelihood keeps rising as the population grows, so there is no estimate."
        " Use another method."
    ),
    Status.NOT_IDENTIFIABLE: (
        "Different population sizes fit equally well, so there is no estimate. Use another method."
    ),
}


def screening_notes(table: Table) -> tuple[Remark, ...]:
    """Why the kernels' screen turns a table away; empty if it does not."""
    if empty := [name for name, total in table.list_totals.items() if total == 0]:
        return (
            Remark(
                "empty_list",
                f"Nobody is on {' or '.join(empty)}, and the method needs three lists with people"
                " on them. Check the table, or use another source.",
                " or ".join(empty),
            ),
        )
    return (NO_OVERLAP,) if sum(table.list_totals.values()) == table.observed else ()


def likelihood_notes(table: Table, status: Status) -> tuple[Remark, ...]:
    """What the status of a maximum-likelihood fit means."""
    return () if status is Status.OK else screening_notes(table) or status_notes(status, _MEANINGS)


def rival_notes(fit: np.void) -> list[Remark]:
    """A second maximum within 2 log units is about as well supported as the first."""
    best, rival, shortfall = fit["population"], fit["rival_population"], fit["rival_shortfall"]
    if not shortfall <= 2:
        return []
    subject = (
        "A far larger population" if rival > 100 * best else f"A population of {people(rival)}"
    )
    return [
        Remark(
            "second_maximum",
            f"{subject} fits nearly as well as {people(best)}: it is a second maximum, lower by"
            f" {shortfall:.2f} log units. Report both.",
        )
    ]
