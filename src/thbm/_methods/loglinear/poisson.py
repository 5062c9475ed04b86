"""What every log-linear method does once it has chosen a model for each table."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._base.remarks import Remark
from thbm._base.words import describe_cell, joined
from thbm._data.status import CODE, STATUSES, Status
from thbm._methods.information import (
    error_parameter,
    fit_measures,
    log_factorial_excess,
)
from thbm._methods.loglinear.designs import Design, asymptotic_error, run_kernel
from thbm._methods.loglinear.existence import existence
from thbm._methods.loglinear.fitted import fit_models
from thbm._methods.loglinear.search import Candidates, fit_candidates
from thbm._methods.method import Method
from thbm._methods.operating import runs
from thbm._methods.protocol import THREE_LISTS, Fits, Traits, lists_in, stack_of
from thbm._methods.thbm.records import STALLED

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job

_MOST_CELLS_NAMED = 7
_UNSEEN = {Status.BOUNDARY: 0.0, Status.UNBOUNDED: math.inf, Status.NOT_IDENTIFIABLE: math.nan}
_CONSEQUENCES = {
    Status.BOUNDARY: "the fit is best with nobody unseen, so the estimate is the observed count",
    Status.UNBOUNDED: "the fit keeps improving as the population grows, so there is no estimate",
    Status.NOT_IDENTIFIABLE: "every population size fits equally well, so there is no estimate",
}


class Choice(NamedTuple):
    design: Design
    candidates: Candidates

    @classmethod
    def of(cls, design: Design, counts: Reals, job: Job, models: Flags | None = None) -> Choice:
        """Of one model for each table: by default, that with every column."""
        models = np.ones((1, design.size), np.bool_) if models is None else models
        return cls(design, fit_candidates(design, counts, models[:, None], job))


class PoissonModel(Method):
    @property
    def _traits(self) -> Traits:
        return Traits(chunk_rows=4096, profile=True, needs_overlap=False, screened=THREE_LISTS)

    def _rows_at_a_time(self, lists: int) -> int:
        """The work goes with the cells. Twelve lists still get a table for each vector lane."""
        return self._traits.chunk_rows >> max(lists - 3, 0)

    @abstractmethod
    def _choose(self, counts: Reals, job: Job) -> Choice: ...

    def _unseen(self, candidates: Candidates) -> Reals:
        best = candidates.best
        return candidates.fitted.unseen[np.arange(len(best)), best]

    def _details(self, table: Table, choice: Choice, job: Job) -> dict[str, Any]:
        """More fields of the estimate. Its `notes` come after those on the status."""
        return {}

    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        return self._fits(counts, self._choose(counts, job))

    def _fits(self, counts: Reals, choice: Choice) -> Fits:
        design, candidates = choice
        unseen, status = self._unseen(candidates), np.full(len(counts), CODE[Status.OK], np.uint8)
        if len(lacking := np.flatnonzero(~candidates.exists.any(axis=1))):
            models = candidates.chosen(candidates.best)
            for row in lacking.tolist():
                found = existence(design, models[row], counts[row]).status
                status[row] = CODE[Status.NOT_CONVERGED if found is Status.OK else found]
                unseen[row] = _UNSEEN.get(
                    found, candidates.fitted.unseen[row, candidates.best[row]]
                )
        # On short rows this is several times as fast as a sum.
        return Fits(np.einsum("ij->i", counts) + unseen, status)

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        counts = stack_of(table)
        design, candidates = choice = self._choose(counts, job)
        (population,), (code,) = self._fits(counts, choice)
        (best,), (model,) = candidates.best, candidates.chosen(candidates.best)
        status = STATUSES[code]
        values: dict[str, Any] = {}
        if (parameters := design.distinct_parameters(model)) <= len(table.counts):
            values = fit_measures(table, candidates.fitted.deviance[0, best], parameters)
        # A search has no formula for its error, which would leave out the choice of model.
        if status is Status.OK and not self.options.get("select"):
            error = asymptotic_error(design, counts[0], model, candidates.fitted.unseen[0, 0], job)
            values["parameters"] = error_parameter(error)
        values["_fit_cells"] = partial(fit_models, design, counts[0], model[None])
        values |= self._details(table, choice, job)
        values["notes"] = (*_status_notes(table, design, model, status), *values.get("notes", ()))
        return self._estimate(table, population=float(population), status=status, **values)

    def _profile_deviance(self, counts: Reals, job: Job) -> Callable[[float], float]:
        method, lists = self, lists_in(counts)
        if not self._traits.screens(lists):
            run = next(runs(counts[None], self._traits.needs_overlap))
            method, counts = self._for_lists(run.positions, lists), run.counts[0]
        design, candidates = method._choose(counts[None], job)
        model, observed = candidates.chosen(candidates.best)[None], float(counts.sum())

        def deviance(unseen: float) -> float:
            # The multinomial likelihood is the deviance of all cells and what is left of N! / f!.
            fitted = run_kernel(design, np.append(counts, unseen)[None], model, job)
            excess = log_factorial_excess(observed + unseen) - log_factorial_excess(unseen)
            return float(fitted.deviance[0, 0]) - 2 * excess

        return deviance


def _status_notes(table: Table, design: Design, model: Flags, status: Status) -> list[Remark]:
    if status not in _CONSEQUENCES:
        return [STALLED] if status is Status.NOT_CONVERGED else []
    at_fault = list(compress(table.cells, existence(design, model, stack_of(table)[0]).at_fault))
    cells = [f"{cell} ({describe_cell(cell, table.lists)})" for cell in at_fault]
    if design.parameters(model) > len(table.counts) or not cells:
        cause = "the model has more terms than the table can tell apart"
    elif len(cells) == 1:
        cause = f"cell {cells[0]} is empty"
    elif len(cells) <= _MOST_CELLS_NAMED:
        cause = f"cells {joined(cells)} are empty"
    else:
        cause = f"{len(cells):,} cells are empty, such as {cells[-1]}"
    return [
        Remark(
            status.value, f"Because {cause}, {_CONSEQUENCES[status]}. Try a model with fewer terms."
        )
    ]
