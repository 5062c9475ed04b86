"""The THBM by Monte Carlo EM."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.errors import InputError, Option, one_of, real_number, whole_number
from thbm._base.remarks import Remark
from thbm._base.words import people
from thbm._data.status import STATUSES, Status, status_notes
from thbm._kernels import kernels
from thbm._methods.about import About
from thbm._methods.operating import patterns
from thbm._methods.protocol import ANY_LISTS, THREE_LISTS, Fits, Traits, lists_in, stack_of
from thbm._methods.thbm.any_lists import (
    class_weights,
    lack_of_fit,
    parameter_names,
    thbm_fitted,
)
from thbm._methods.thbm.cautions import about_thbm
from thbm._methods.thbm.description import PAPER, model_in_given_order
from thbm._methods.thbm.point import Thbm
from thbm._methods.thbm.records import (
    MODE_FIT,
    NO_ESTIMATE,
    rival_notes,
    screening_notes,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job
    from thbm._methods.method import Method

_FEWEST_REFIT_CHAINS = 64

# This mirrors core/mcem.pxi.
_MCEM_FIT = np.dtype(
    [
        ("mode", MODE_FIT),
        ("status", "i8"),
        ("iterations", "i8"),
        ("start", "f8"),
        ("population", "f8"),
        ("monte_carlo_error", "f8"),
    ]
)


_FLAGS: dict[str, tuple[object, str]] = {
    "draws": (int, "the number of chains"),
    "variant": (str, "regularised (default) or paper"),
    "start": (float, "a population to start from"),
    "start_multiple": (float, "start from this multiple of the observed count"),
    "max_iterations": (int, "the most iterations"),
    "tolerance": (float, "a relative change that counts as small; 0 never stops early"),
}


@dataclass(frozen=True, kw_only=True)
class MCEM(Thbm):
    """This method fits the THBM by Monte Carlo EM. The name ``"mcem"`` stands for ``MCEM()``.

    Parameters
    ----------
    draws : int
        This is K, the number of chains, from 2 to 1,000,000. From the default start, a bootstrap
        refit has a sixteenth as many, down to 64.
    variant : {"regularised", "paper"}
        The default forgets its start, given enough iterations. ``"paper"`` is the algorithm as
        Bhuyan and Chatterjee published it, whose answer depends on the start. It needs three lists.
    start : float, optional
        The run starts from this population, which must be between the observed count and 10^15. By
        default the run starts at the penalised mode, which depends on the data alone.
    start_multiple : float, optional
        In place of `start`, this starts the run at 1 to 1,000 times each table's observed count.
    max_iterations : int
        It may be from 1 to 1,000,000. A run that reaches it has the status ``not_converged``.
    tolerance : float
        A change in N counts as small below this share of N, or within Monte Carlo error.
        0 turns the stopping rule off, so that all of `max_iterations` run.

    Examples
    --------
    >>> method = thbm.MCEM(variant="paper", start=15000)
    >>> estimate = thbm.fit(thbm.datasets.load("wtc"), method, bootstrap=0, rng=1)
    >>> round(estimate.population, -3)
    14000.0
    """

    name = "mcem"
    title = "THBM, Monte Carlo EM"

    draws: int = 1000
    variant: Literal["regularised", "paper"] = "regularised"
    start: float | None = None
    start_multiple: float | None = None
    max_iterations: int = 1000
    tolerance: float = 1e-5

    def __post_init__(self) -> None:
        multiple = self.start_multiple
        if self.start is not None and multiple is not None:
            raise InputError(
                "give ", Option("start"), " or ", Option("start_multiple"), ", not both"
            )
        vars(self).update(
            draws=whole_number("draws", self.draws, 2, 1_000_000),
            variant=one_of("variant", self.variant, ("regularised", "paper")),
            start=None if self.start is None else real_number("start", self.start, 1, 10**15),
            start_multiple=None
            if multiple is None
            else real_number("start_multiple", multiple, 1, 1000),
            max_iterations=whole_number("max_iterations", self.max_iterations, 1, 1_000_000),
            tolerance=real_number("tolerance", self.tolerance, 0, 1),
        )

    @property
    def _traits(self) -> Traits:
        iterations = min(6 if self._is_brief else 1000, self.max_iterations)
        return Traits(
            chunk_rows=min(math.ceil(48_000 / (self.draws * iterations)), 64),
            lists=ANY_LISTS if self.variant == "regularised" else THREE_LISTS,
            ordered=True,
            random=True,
            thbm=True,
            screened=THREE_LISTS,
        )

    @property
    def _about(self) -> About:
        return about_thbm(partial(_describe, self))._replace(source=PAPER, flags=_FLAGS)

    @property
    def _is_brief(self) -> bool:
        return self.variant == "regularised" and self.tolerance > 0 and not self._start_supplied

    def _for_refits(self, counts: Reals, job: Job) -> Method:
        """A few steps from the mode leave far less Monte Carlo noise than the resampling makes."""
        if not self._is_brief:
            return self
        chains = min(self.draws, max(self.draws // 16, _FEWEST_REFIT_CHAINS))
        return Thbm._for_refits(replace(self, draws=chains), counts, job)

    @property
    def _start_supplied(self) -> bool:
        return self.start is not None or self.start_multiple is not None

    def _check(self, lists: int, observed: float, refits: int = 0) -> None:
        if self.start is not None and self.start < observed:
            raise InputError(
                Option("start"),
                f" is {self.start:,.10g}, below the {observed:,.0f} people observed;"
                " raise it, or leave it out",
            )

    def _fit_with_modes(self, counts: Reals, job: Job) -> tuple[Fits, NDArray[np.void]]:
        fits, _ = self._run(counts, None, job)
        return Fits(fits["population"], fits["status"]), fits["mode"]

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        trace, lists = np.empty(self.max_iterations + 1), len(table.lists)
        (fit,), (values,) = self._run(stack_of(table), trace, job)
        status, population, mode = STATUSES[fit["status"]], float(fit["population"]), fit["mode"]
        if STATUSES[mode["status"]] in NO_ESTIMATE:
            notes = screening_notes(table)
            return self._estimate(table, population=population, status=status, notes=notes)
        parameters = dict(zip(parameter_names(lists), values.tolist(), strict=True))
        exists = status not in NO_ESTIMATE
        return self._estimate(
            table,
            population=population,
            status=status,
            parameters=parameters if exists else {},
            start=float(fit["start"]),
            trace=trace[: fit["iterations"] + 1].copy(),
            monte_carlo_error=float(fit["monte_carlo_error"]) if exists else None,
            notes=(
                *self._ending_notes(status),
                *self._start_notes(fit, population, mode["population"]),
                *rival_notes(mode),
            ),
            _fit_cells=partial(thbm_fitted, table, values),
            **lack_of_fit(lists, mode["deviance"]),
        )

    def _run(self, counts: Reals, trace: Reals | None, job: Job) -> tuple[NDArray[np.void], Reals]:
        options = {
            "draws": self.draws,
            "paper_variant": self.variant == "paper",
            "start": self.start or 0,
            "start_multiple": self.start_multiple or 0,
            "max_iterations": self.max_iterations,
            "tolerance": self.tolerance,
        }
        lists, fits = lists_in(counts), np.zeros(len(counts), _MCEM_FIT)
        weights = class_weights(lists)
        parameters = np.empty((len(counts), len(weights) + lists))
        if lists == 3:
            kernels().fit_mcem(counts, options, fits, parameters, trace, job)
        else:
            kernels().fit_any_mcem(
                counts, patterns(lists), weights, options, fits, parameters, trace, job
            )
        return fits, parameters

    def _ending_notes(self, status: Status) -> tuple[Remark, ...]:
        ran = f"{self.max_iterations:,} iterations"
        unsettled = f"The run had not settled after {ran}, so this is not its final answer."
        if self.tolerance == 0:
            stopped = (
                f"With tolerance=0 all {ran} ran and convergence was not tested; see the trace."
            )
        elif self.variant == "paper":
            stopped = (
                f"{unsettled} This variant can drift upward without end on a sparse table; see the"
                " trace."
            )
        else:
            or_start = ", or leave out the start" if self._start_supplied else ""
            stopped = f"{unsettled} Raise max_iterations{or_start}."
        grew = "The population grew without end as the algorithm ran. Use the default variant."
        return status_notes(status, {Status.UNBOUNDED: grew, Status.NOT_CONVERGED: stopped})

    def _start_notes(self, fit: np.void, population: float, mode: float) -> Iterator[Remark]:
        if self._start_supplied:
            settled = self.variant == "regularised" and STATUSES[fit["status"]] is Status.OK
            elsewhere = settled and abs(population - mode) > 0.05 * mode + 1
            yield Remark(
                "start",
                f"A start of {people(fit['start'])} was supplied. The default start, which"
                f" depends on the data alone, is the mode at {people(mode)}"
                + ("; this run settled on a lesser maximum." if elsewhere else "."),
            )
        if self.variant == "paper":
            narrow = " Refits from the same start make a bootstrap interval far too narrow."
            yield Remark(
                "depends_on_start",
                "The answer depends on the start: the paper's variant keeps much of it, so another"
                " start gives another population. Try several, or use the default variant."
                + ("" if self.start is None else narrow),
            )


def _describe(method: MCEM, lists: Sequence[str]) -> Iterator[str]:
    variant = "as published" if method.variant == "paper" else "in thbm's regularised variant"
    if method.start is not None:
        start = f"a total of {method.start:,.10g}"
    elif method.start_multiple is not None:
        start = f"{method.start_multiple:g} times the number recorded"
    else:
        start = "the penalised mode"
    yield (
        f"{model_in_given_order(lists)} It was fitted by Monte Carlo EM (Wei and Tanner 1990)"
        f" {variant}, with {method.draws:,} chains, starting from {start}."
    )
