"""What the methods that fit the THBM share: the kernels' records, and the notes on them."""

from __future__ import annotations

import numpy as np

from thbm._status import Status
from thbm._table import Table
from thbm._words import joined, people

PARAMETERS = ("beta", "alpha1", "alpha2", "alpha3", "alpha4", "p1", "p2", "p3")

# These mirror the structs in mode.pxi; Cython checks the layout on every call.
SUMMIT = np.dtype(
    [
        ("population", "f8"),
        ("objective", "f8"),
        ("share", "f8", 5),
        ("caught", "f8", 3),
        ("missed", "f8", 3),
    ]
)
MODE_FIT = np.dtype(
    [("status", "i8"), ("best", SUMMIT), ("rival_population", "f8"), ("rival_shortfall", "f8")]
)

NO_ESTIMATE = (Status.UNBOUNDED, Status.NOT_IDENTIFIABLE)


def parameters_at(summit: np.void) -> dict[str, float]:
    return dict(zip(PARAMETERS, summit["share"].tolist() + summit["caught"].tolist(), strict=True))


def screening_note(table: Table) -> str:
    """Why a table that the kernels' screen turned away has no estimate."""
    empty = [name for name, total in table.list_totals.items() if total == 0]
    if empty:
        return (
            f"Nobody is on {joined(empty)}, and the method needs three lists with people on them."
            " Check the table, or use another source."
        )
    return (
        "Nobody is on more than one list, so the data set no upper limit on the population."
        " Check that records were matched across the lists."
    )


def rival_notes(fit: np.void) -> list[str]:
    """A second maximum within 2 log units is about as well supported as the first."""
    if not fit["rival_shortfall"] <= 2:
        return []
    return [
        f"A population of {people(fit['rival_population'])} fits nearly as well as"
        f" {people(fit['best']['population'])}: it is a second maximum, lower by"
        f" {fit['rival_shortfall']:.2f} log units. Report both."
    ]
