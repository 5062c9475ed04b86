"""Reasons to doubt an estimate. Each must be true of the estimate that it is printed under."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from thbm._analysis.checks.profile import least_deviance, plainly_has_upper_limit, profile
from thbm._analysis.checks.sensitivity import list_orders
from thbm._analysis.checks.table_checks import avoiding_pairs, of_sparseness
from thbm._base.words import counted, in_words, people, span
from thbm._data.estimate import REJECTED_BELOW, Estimate, chance_of_deviance
from thbm._data.status import Status
from thbm._data.table import Table, people_known, table_from_counts
from thbm._methods.ensemble import thbm_orders
from thbm._methods.loglinear import LogLinear
from thbm._methods.method import Method
from thbm._methods.operating import operating_table, run_of
from thbm._methods.protocol import stack_of
from thbm._methods.registry import METHODS, supporting
from thbm._methods.sorting import reordered, sorted_order
from thbm._methods.thbm.any_lists import degrees_of_freedom
from thbm._methods.thbm.mode import Mode, find_modes
from thbm._runtime.streams import open_job
from thbm._runtime.threads import Checkpoint, Workers

if TYPE_CHECKING:
    from numpy.typing import NDArray

# The 95% point of chi-squared on 3 degrees of freedom. A model of three lists with none to spare
# fails by wanting shares below 0, and seldom more than three of them.
BAD_DEVIANCE = 7.81
MUCH_BY_ORDER = 1.25
# Where the mode moves less than this with list order, a slow method is not refitted.
LITTLE_BY_ORDER = 1.1
WIDE_DISAGREEMENT = 1.5

_RIVALS = ("tbm1", "tbm2", "im", "llm", "qsm", "pqsm")


def fits_badly(deviance: float, freedom: int) -> bool:
    if freedom > 0:
        return chance_of_deviance(deviance, freedom) < REJECTED_BELOW
    return deviance > BAD_DEVIANCE


class Cautions:
    """For the estimates of one table. What several of them need is worked out once."""

    def __init__(self, table: Table, level: float, seed: int, workers: Workers) -> None:
        self._given, self._level, self._seed, self._workers = table, level, seed, workers
        run = run_of(table)
        self._operating = operating_table(table, run) if run.status is Status.OK else None
        # The THBM takes three lists as they are, and any other number without the empty ones.
        self._table = table if len(table.lists) == 3 else self._operating or table

    def of(self, method: Method, estimate: Estimate) -> tuple[str, ...]:
        sentences = [*estimate.cautions, *self._of_the_model(method, estimate)]
        if math.isfinite(estimate.population):
            sentences += self._of_people_left_out(estimate)
            sentences += self._of_avoidance(method, estimate)
            sentences += self._of_list_order(method, estimate)
            sentences += self._of_disagreement()
        return (*sentences, *of_sparseness(self._operating or self._given))

    def _of_the_model(self, method: Method, estimate: Estimate) -> Iterator[str]:
        if method.supports.thbm:
            if misfit := self._thbm_misfit:
                yield (
                    f"The THBM fits this table badly ({misfit}), so its estimates may be far off"
                    " and its intervals too narrow."
                )
            yield from self._of_no_upper_limit(estimate)
        elif estimate.parts:
            if misfit := self._misfit_in_every_order():
                yield (
                    "Half of the ensemble is the THBM, which fits this table badly in every order"
                    f" that it tries (at best, {misfit}). That half may be far off."
                )
        elif estimate.deviance is not None and estimate.degrees_of_freedom is not None:
            yield from _of_likelihood(estimate, estimate.deviance, estimate.degrees_of_freedom)

    @cached_property
    def _thbm_misfit(self) -> str | None:
        usable = self._operating or len(self._table.lists) == 3
        return self._misfit([self._table]) if usable else None

    def _misfit_in_every_order(self) -> str | None:
        if self._operating is None:
            return None
        counts = stack_of(self._operating)[0]
        counts = reordered(counts, sorted_order(counts))
        orders = thbm_orders(len(self._operating.lists))
        return self._misfit([table_from_counts(reordered(counts, order)) for order in orders])

    def _misfit(self, tables: Sequence[Table]) -> str | None:
        """In words, if the THBM fits even the best of these badly."""
        lists, deviances = len(tables[0].lists), []
        for table in tables:
            if lists == 3:
                deviances.append(least_deviance(table))
            else:
                deviances.append(find_modes(stack_of(table), open_job(0))[0].deviance[0])
            if lists == 2 or not fits_badly(deviances[-1], degrees_of_freedom(lists)):
                return None
        if lists == 3:
            return f"its least deviance is {min(deviances):,.1f}, where a good fit is under 8"
        freedom = degrees_of_freedom(lists)
        return f"its deviance is {min(deviances):,.1f} on {freedom:,} degrees of freedom"

    def _of_no_upper_limit(self, estimate: Estimate) -> Iterator[str]:
        start = (
            "The data alone set no upper limit, so any ceiling comes from a prior or an assumption."
        )
        if len(self._table.lists) == 2 and self._operating:
            yield f"{start} Two lists cannot show how they depend on each other."
        if len(self._table.lists) != 3 or plainly_has_upper_limit(self._table, self._level):
            return
        if math.isfinite(self._profile_interval[1]):
            return
        floor = self._profile_interval[0]
        text = f"{start} If the THBM holds they favour {people(floor)} or more"
        name, least = min(self._good_fits.items(), key=lambda fit: fit[1], default=("", math.inf))
        text += (
            f", but {name} fits well at {people(least)}."
            if least < floor and name != "mode"
            else "."
        )
        if estimate.population < floor:
            cause = "bound" if estimate.options.get("max_population") else "prior or start"
            text += f" This estimate is below that, since its {cause} outweighs the table."
        yield text

    @cached_property
    def _profile_interval(self) -> tuple[float, float]:
        return profile(self._table, level=self._level).interval

    def _of_people_left_out(self, estimate: Estimate) -> Iterator[str]:
        if estimate.population < (known := people_known(self._given)):
            yield (
                f"The estimate is below the {known:,} people in the data, counting those on none of"
                " the chosen lists. If they all belong to the population, it is too low."
            )

    def _of_avoidance(self, method: Method, estimate: Estimate) -> Iterator[str]:
        if not (pairs := avoiding_pairs(self._given)):
            return
        (odds_ratio, first, second), *others = pairs
        text = (
            f"{first} and {second} avoid each other: among people on another list, their odds ratio"
            f" is {odds_ratio:.2f}, where independent lists have 1."
        )
        if others:
            text += (
                f" So {'does' if len(others) == 1 else 'do'} {counted(len(others), 'more pair')}."
            )
        yield text
        if method.supports.thbm or estimate.parts:
            what = "its estimate" if method.supports.thbm else "its half of the ensemble"
            yield f"The THBM can only make lists agree, so avoidance tends to put {what} too high."

    def _of_list_order(self, method: Method, estimate: Estimate) -> Iterator[str]:
        if not method.supports.ordered or _has_priors_by_position(method):
            return
        if method.supports.draws and _spread(self._by_order(Mode())) < LITTLE_BY_ORDER:
            return
        sizes = self._by_order(method, estimate.population)
        if _spread(sizes) > MUCH_BY_ORDER:
            yield (
                "The estimate changes much with list order: from"
                f" {span((sizes.min(), sizes.max()))} over {in_words(len(sizes))} orders."
            )

    def _by_order(self, method: Method, given: float | None = None) -> NDArray[np.float64]:
        """The estimates that exist. `given` is that of the lists' own order, if it is known."""
        orders = list_orders(self._table)[0 if given is None else 1 :]
        stack, sizes = np.array([order.counts for order in orders], float), np.empty(len(orders))

        def fit_orders(rows: slice, checkpoint: Checkpoint) -> None:
            job = open_job(self._seed, first_row=rows.start, checkpoint=checkpoint)
            sizes[rows] = method.fit_stack(stack[rows], job).population

        at_a_time = method.rows_at_a_time(len(self._table.lists))
        self._workers.run(fit_orders, len(stack), at_a_time, "list orders")
        found = sizes if given is None else np.append(sizes, given)
        return found[np.isfinite(found)]

    def _of_disagreement(self) -> Iterator[str]:
        fits = self._good_fits
        if fits and max(fits.values()) > WIDE_DISAGREEMENT * min(fits.values()):
            low, high = min(fits, key=fits.__getitem__), max(fits, key=fits.__getitem__)
            yield (
                f"Models that fit this table well disagree widely, from {people(fits[low])} ({low})"
                f" to {people(fits[high])} ({high}). The counts cannot choose between them."
            )

    @cached_property
    def _good_fits(self) -> dict[str, float]:
        """The estimate of each quick model that the table does not reject."""
        table = self._operating
        if table is None:
            return {}
        methods = [METHODS[name] for name in supporting(_RIVALS, len(table.lists))]
        methods += LogLinear.hierarchical() if len(table.lists) == 3 else []
        estimates = [method.fit_table(table, open_job(0)) for method in methods]
        fits = {
            e.method: e.population
            for e in estimates
            if e.status is Status.OK and not fits_badly(e.deviance or 0, e.degrees_of_freedom or 0)
        }
        if fits and not self._misfit([table]):
            fits["mode"] = Mode().fit_table(table, open_job(0)).population
        return fits


def _of_likelihood(estimate: Estimate, deviance: float, freedom: int) -> Iterator[str]:
    if fits_badly(deviance, freedom):
        yield (
            "The model fits this table badly, as its deviance shows, so its estimate may be far off"
            " and its interval too narrow."
        )
    elif freedom == 0 and estimate.options.get("select"):
        yield (
            "Selection chose the saturated model, which fits any table. That shows only that the"
            " simpler ones score worse, and not that its own assumption holds."
        )


def _spread(sizes: NDArray[np.float64]) -> float:
    return float(sizes.max() / sizes.min()) if len(sizes) else 1.0


def _has_priors_by_position(method: Method) -> bool:
    """A prior for each list would be given to the wrong ones in another order."""
    return np.ndim(method.options.get("capture_prior", 0)) == 2
