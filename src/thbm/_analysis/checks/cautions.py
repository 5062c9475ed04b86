"""Reasons to doubt an estimate. Each must be true of the estimate that it is printed under."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from thbm._analysis.checks.rivals import find_good_fits
from thbm._analysis.checks.sensitivity import list_orders
from thbm._analysis.checks.table_checks import (
    Avoidance,
    avoiding_pairs,
    of_different_people,
    of_sparseness,
)
from thbm._base.arrays import Reals
from thbm._base.ranges import Range
from thbm._base.remarks import Remark
from thbm._base.words import counted, in_words, people, span
from thbm._data.estimate import Estimate
from thbm._data.status import Status
from thbm._data.table import Table, with_covariate_names
from thbm._methods.about import Evidence, Rival
from thbm._methods.merging import merge_table
from thbm._methods.method import Method, fit_stack
from thbm._methods.operating import operating_table, run_of
from thbm._methods.thbm.point import Mode
from thbm._runtime.streams import open_job
from thbm._runtime.threads import Checkpoint, Workers

T = TypeVar("T")

MUCH_BY_ORDER = 1.25
WIDE_DISAGREEMENT = 1.5


class Cautions:
    """For the estimates of one table. It is also the `Evidence` that their methods ask."""

    def __init__(
        self,
        table: Table,
        level: float,
        seed: int,
        workers: Workers,
        strata: Collection[Table] = (),
    ) -> None:
        # The checks are of the counts alone, and fit no model in the estimate's name.
        table = with_covariate_names(table, ())
        self._given, self.level, self._seed, self._workers = table, level, seed, workers
        self._strata = strata
        run = run_of(table)
        self.operating = operating_table(table, run) if run.status is Status.OK else None
        # The THBM takes three lists as they are, and any other number without the empty ones.
        self.table = table if len(table.lists) == 3 else self.operating or table
        self._found: dict[object, Any] = {}

    def of(self, method: Method, estimate: Estimate) -> tuple[Remark, ...]:
        sentences = [*estimate.cautions, *method._about.cautions(estimate, self)]
        is_open = not method._about.rests_on_design(self._given)
        # Lists that were fitted as one need no advice to merge them, and cannot avoid each other.
        fitted = self._merged if any(each.kind == "merged" for each in sentences) else self
        exists = math.isfinite(estimate.population)
        if exists:
            sentences += self._of_people_left_out(estimate)
            sentences += self._of_ranges(estimate)
            sentences += fitted._of_avoidance(method, estimate)
        sentences += self._of_list_order(method, estimate)
        sentences += self._of_disagreement() if exists and is_open else ()
        table = fitted.operating or fitted._given
        sentences += of_different_people(table, fitted._avoiding) if is_open else ()
        return (*sentences, *of_sparseness(table))

    @cached_property
    def _merged(self) -> Cautions:
        return Cautions(merge_table(self._given), self.level, self._seed, self._workers)

    def once(self, find: Callable[[Evidence], T]) -> T:
        if find not in self._found:
            self._found[find] = find(self)
        found: T = self._found[find]
        return found

    def _of_people_left_out(self, estimate: Estimate) -> Iterator[Remark]:
        known = self._given.observed + self._given._left_out
        if estimate.population < known:
            yield Remark(
                "below_known",
                f"The estimate is below the {known:,} people in the data, counting those on"
                " none of the chosen lists. If they all belong to the population, it is too"
                " low, so use the other lists too.",
            )

    def _of_ranges(self, estimate: Estimate) -> Iterator[Remark]:
        observed = sum(self._given._given)
        if isinstance(observed, Range) and estimate.population < observed.high:
            yield Remark(
                "below_ranges",
                f"The ranges allow {observed.high:,} people observed, which is more than the"
                " estimate. It rests on the model's guess that the hidden counts are small, and"
                " may be far too low. Ask for narrower ranges.",
            )

    @cached_property
    def _avoiding(self) -> list[Avoidance]:
        return avoiding_pairs(self._given, self._strata)

    def _of_avoidance(self, method: Method, estimate: Estimate) -> Iterator[Remark]:
        if not self._avoiding:
            return
        pair, *others = self._avoiding
        text = (
            f"{pair.first} and {pair.second} avoid each other. They share {pair.shared:,} people."
            f" Among those on another list they share {people(pair.meeting)}, where chance would"
            f" give {people(pair.by_chance)} (an odds ratio of {pair.odds_ratio:.2f})."
        )
        if others:
            text += f" The lists of {counted(len(others), 'more pair')} avoid each other too."
        yield Remark(
            "avoidance",
            f"{text} Look for the cause, such as a rule against recording people twice.",
            f"{pair.first} and {pair.second}",
        )
        yield from method._about.under_avoidance(estimate)

    def spread_of_modes(self) -> float:
        sizes = self._by_order(Mode())
        return _spread(sizes[np.isfinite(sizes)])

    def _of_list_order(self, method: Method, estimate: Estimate) -> Iterator[Remark]:
        if not (method._traits.ordered and method._about.worth_reordering(self)):
            return
        sizes = self._by_order(method, estimate.population)
        found = sizes[np.isfinite(sizes)]
        if len(found) and (lacking := len(sizes) - len(found)):
            others = people(found[0]) if _spread(found) < 1.001 else span((min(found), max(found)))
            change = (
                f"{in_words(lacking)} of {in_words(len(sizes))} orders"
                f" {'gives' if lacking == 1 else 'give'} none at all, and the rest {others}"
            )
        elif _spread(found) > MUCH_BY_ORDER:
            change = f"from {span((found.min(), found.max()))} over {in_words(len(sizes))} orders"
        else:
            return
        yield Remark(
            "list_order",
            f"The estimate changes much with list order: {change}. Unless you know the right"
            " order, use the default method, which needs none.",
        )

    def _by_order(self, method: Method, given: float | None = None) -> Reals:
        """`given` is the estimate in the lists' own order, if it is known."""
        orders = list_orders(self.table)[0 if given is None else 1 :]
        stack, sizes = np.array([order.counts for order in orders], float), np.empty(len(orders))

        def fit_orders(rows: slice, checkpoint: Checkpoint) -> None:
            job = open_job(self._seed, first_row=rows.start, checkpoint=checkpoint)
            sizes[rows] = fit_stack(method, stack[rows], job).population

        at_a_time = method._rows_at_a_time(len(self.table.lists))
        self._workers.run(fit_orders, len(stack), at_a_time, "list orders")
        return sizes if given is None else np.append(sizes, given)

    def _of_disagreement(self) -> Iterator[Remark]:
        fits = sorted(self.good_fits, key=lambda fit: fit.population)
        if fits and fits[-1].population > WIDE_DISAGREEMENT * fits[0].population:
            low, high = (f"{people(fit.population)} ({fit.title})" for fit in (fits[0], fits[-1]))
            yield Remark(
                "models_disagree",
                f"Models that fit this table well disagree widely, from {low} to {high}. The"
                " counts cannot choose between them, so report an interval and not one figure.",
            )

    @cached_property
    def good_fits(self) -> list[Rival]:
        return find_good_fits(self.operating) if self.operating else []


def _spread(sizes: Reals) -> float:
    return float(sizes.max() / sizes.min()) if len(sizes) else 1.0
