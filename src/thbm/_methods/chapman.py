"""Chapman's estimate for two lists, and Rivest and Levesque's correction for more.

Both are the fit of independent lists to a table with a little added to some cells.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.cells import cells
from thbm._base.remarks import Remark
from thbm._data.status import CODE, STATUSES, Status, status_notes
from thbm._methods.about import About, Evidence
from thbm._methods.independence import independence
from thbm._methods.information import error_parameter, misfit_caution
from thbm._methods.loglinear.designs import STALLED, Design, asymptotic_error, run_kernel
from thbm._methods.loglinear.fitted import fit_models
from thbm._methods.method import Method
from thbm._methods.protocol import Fits, Traits, lists_in, stack_of
from thbm._methods.thbm import records

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


# With fewer people on several lists, the true overlap may be so small that the estimate runs low.
_ENOUGH_OVERLAP = 7
_NO_TERMS = np.empty(0, np.bool_)
_SOURCE = "Chapman 1951"
_NOTES = {
    Status.NOT_CONVERGED: records.STALLED,
    Status.BOUNDARY: "One list holds everybody observed, so the estimate is the observed count.",
}


_REFERENCES = {
    "Chapman 1951": (
        "Chapman DG (1951). Some properties of the hypergeometric distribution with"
        " applications to zoological sample censuses. University of California Publications in"
        " Statistics 1:131\u2013160."
    ),
    "Rivest and L\u00e9vesque 2001": (
        "Rivest L-P, L\u00e9vesque T (2001). Improved log-linear model estimators of abundance"
        " in capture-recapture experiments. Canadian Journal of Statistics 29:555\u2013572."
    ),
}


@dataclass(frozen=True)
class Chapman(Method):
    name = "chapman"
    title = "independent lists, corrected for small samples"
    _traits = Traits(chunk_rows=4096, needs_overlap=False)

    @property
    def _about(self) -> About:
        return About(_describe, source=_SOURCE, references=_REFERENCES, cautions=_cautions)

    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        unseen, status = _unseen(counts, job)
        return Fits(counts.sum(axis=1) + unseen, status)

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        counts, lists = stack_of(table), len(table.lists)
        (unseen,), (code,) = _unseen(counts, job)
        notes = list(status_notes(STATUSES[code], _NOTES))
        if sum(table.counts[:-lists]) < _ENOUGH_OVERLAP:
            notes.append(
                Remark(
                    "little_overlap",
                    f"Fewer than {_ENOUGH_OVERLAP} people are on more than one list. The formula"
                    " gives a number even with none, but it may be far too low, and its interval"
                    " too narrow. Check that records were matched across the lists.",
                )
            )
        if lists == 2:
            both, (first, second) = table.counts[0], table.list_totals.values()
            error = math.sqrt((first + 1) * (second + 1) * unseen / ((both + 1) * (both + 2)))
        else:
            corrected = counts[0] + _correction(lists)
            error = asymptotic_error(Design(lists), corrected, _NO_TERMS, unseen, job)
        return self._estimate(
            table,
            population=float(table.observed + unseen),
            status=STATUSES[code],
            notes=tuple(notes),
            parameters=error_parameter(error),
            standard_error=error if error > 0 else None,
            _fit_cells=functools.partial(fit_models, Design(lists), counts[0], _NO_TERMS[None]),
        )


def _describe(lists: Sequence[str]) -> Iterator[str]:
    source = _SOURCE if len(lists) == 2 else "Rivest and L\u00e9vesque 2001"
    yield (
        "The lists were taken to be independent, and the estimate was corrected for its bias"
        f" in small samples ({source})."
    )


def _cautions(estimate: Estimate, evidence: Evidence) -> Iterator[Remark]:
    if (fit := independence(estimate.table)) and fit.degrees_of_freedom:
        subject = "The model of independent lists"
        yield from misfit_caution(subject, fit.deviance, fit.degrees_of_freedom)


@functools.cache
def _correction(lists: int) -> Reals:
    """It adds (k + 2) / 2k people to each of k lists, and k / 2 in all."""
    by_overlap = {1: (lists - 2) / (2 * lists), 2: 1 / math.comb(lists, 2)}
    return np.array([by_overlap.get(cell.count("1"), 0) for cell in cells(lists)])


def _unseen(counts: Reals, job: Job) -> tuple[Reals, NDArray[np.int_]]:
    """And each table's status."""
    lists = lists_in(counts)
    corrected = counts + _correction(lists)
    if lists == 2:
        unseen = corrected[:, 1] * corrected[:, 2] / corrected[:, 0]
        return unseen, np.where(unseen > 0, CODE[Status.OK], CODE[Status.BOUNDARY])
    fitted = run_kernel(Design(lists), corrected, _NO_TERMS[None, None], job)
    stalled = fitted.verdict[:, 0] == STALLED
    return fitted.unseen[:, 0], np.where(stalled, CODE[Status.NOT_CONVERGED], CODE[Status.OK])
