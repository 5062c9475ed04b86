"""Lists that the user knows to be independent of all the others, such as random surveys."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from thbm._base.arrays import Reals
from thbm._base.cells import MOST_LISTS
from thbm._base.distributions import chance_of_deviance
from thbm._base.errors import InputError, Option, shown, whole_number
from thbm._base.list_choice import find_position
from thbm._base.remarks import Remark
from thbm._base.words import joined
from thbm._data.status import Status
from thbm._methods.about import About
from thbm._methods.bayesian import BAYESIAN_FLAGS, Bayesian
from thbm._methods.method import Method
from thbm._methods.operating import lists_of_cells, run_of
from thbm._methods.protocol import Sample, lists_in, stack_of
from thbm._methods.sorting import as_cube
from thbm._methods.weighing import FEWEST_EFFECTIVE_DRAWS, too_few_within

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


_CONTRADICTED_BELOW = 0.01
# A set is a flag that adds up when it is repeated.
_FLAGS: dict[str, tuple[object, str]] = {
    **BAYESIAN_FLAGS,
    "independent": (set[str], "lists that are independent by design, by name or number"),
    "pair_prior": (list[float], "the prior mean and SD of the pairs' typical log odds ratio"),
    "triple_prior": (
        list[float],
        "the same for the three-way terms, as in --triple-prior=-0.3,0.3",
    ),
    "unseen_sd": (float, "how far the log of the unseen may stray from the model"),
}


class ByDesign(Bayesian):
    """A subclass has `independent` among its fields too. A result holds them by name."""

    independent: Sequence[int | str]

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(independent=names_or_positions("independent", self.independent, "lists"))

    def _with_independent(self: Any, lists: Sequence[int | str]) -> Any:
        return replace(self, independent=lists) if self.independent else self

    def _for_table(self, lists: Sequence[str]) -> Self:
        positions = positions_of(self.independent, lists)
        method: Self = self._with_independent([position + 1 for position in positions])
        return method

    def _for_lists(self, positions: Sequence[int], lists: int) -> Self:
        own = positions_of(self.independent, lists)
        method: Self = self._with_independent(
            [number for number, position in enumerate(positions, 1) if position in own]
        )
        return method

    def _names_in(self, lists: Sequence[str]) -> list[str]:
        return [lists[position] for position in positions_of(self.independent, lists)]

    def _positions_in(self, counts: Reals) -> tuple[int, ...]:
        return positions_of(self.independent, lists_in(counts))

    def _lacks_overlap(self, counts: Reals) -> bool:
        """Whether the independent lists that have people all share nobody with another."""
        lists = lists_in(counts)
        is_on_one = lists_of_cells(lists)[:, list(self._positions_in(counts))].any(axis=1)
        people = counts * is_on_one
        return bool(people.any() and not people[:-lists].any())

    def _is_unbounded(self, counts: Reals) -> bool:
        return bool(self.independent) and self._traits.needs_overlap and self._lacks_overlap(counts)

    def _fit(self, table: Table, job: Job) -> Estimate:
        if not self.independent:
            return super()._fit(table, job)
        method, counts = self._for_table(table.lists), stack_of(table)
        if method._is_unbounded(counts[0]) and run_of(table).status is Status.OK:
            estimate = self._estimate(table, population=np.inf, status=Status.UNBOUNDED)
        else:
            estimate = Bayesian._fit(method, table, job)
        return replace(
            estimate,
            options=with_lists_named(self, table.lists).options,
            notes=(*method._notes_on_claim(table), *estimate.notes),
            cautions=(*method._contradictions(counts, table.lists), *estimate.cautions),
        )

    def _names_with_people(self, table: Table) -> list[str]:
        return [name for name in self._names_in(table.lists) if table.list_totals[name]]

    def _notes_on_claim(self, table: Table) -> Iterator[Remark]:
        if names := self._names_with_people(table):
            verb = "is" if len(names) == 1 else "are each"
            yield Remark(
                "independent",
                f"{joined(names)} {verb} taken to be independent of every other list by design."
                " The result rests on that.",
                joined(names),
            )
            if self._lacks_overlap(stack_of(table)[0]):
                yield Remark(
                    "no_overlap",
                    f"Nobody on {joined(names)} is on another list, so the data set no upper"
                    " limit on the population. Check that records were matched across the"
                    " lists.",
                    joined(names),
                )
        elif self.independent:
            yield Remark(
                "independent",
                "No list that is independent by design has people, so none was taken to be.",
            )

    def _contradictions(self, strata: Reals, lists: Sequence[str]) -> Iterator[Remark]:
        """`strata` has a row of counts for each."""
        for position in self._positions_in(strata):
            statistic, freedom = _pearson(strata, position)
            if freedom and chance_of_deviance(statistic, freedom) < _CONTRADICTED_BELOW:
                yield Remark(
                    "not_independent",
                    f"The counts contradict the claim that {lists[position]} is independent:"
                    " its share of people differs with the other lists that they are on"
                    f" (chi-squared {statistic:,.1f} on {freedom:,} degrees of freedom, p <"
                    f" {_CONTRADICTED_BELOW}). The estimate may be far off, and its interval"
                    " too narrow. Check the design, or drop the claim.",
                    lists[position],
                )

    def _why_not_converged(self, sample: Sample) -> Remark:
        bound = self.max_population
        if self.independent and bound and sample.effective_size < FEWEST_EFFECTIVE_DRAWS:
            return too_few_within(bound)
        return super()._why_not_converged(sample)

    def _claim_in_words(self, lists: Sequence[str]) -> str:
        names = self._names_in(lists)
        return (
            f"By design, {joined(names)} {'was' if len(names) == 1 else 'were each'} taken to be"
            " independent of all the other lists. So every two- and three-way term that holds such"
            " a list was left out, and the number on no list does not depart from the model."
        )


def names_or_positions(option: str, given: object, things: str) -> tuple[int | str, ...]:
    if isinstance(given, str | numbers.Number):
        given = [given]
    if not isinstance(given, Collection):
        raise InputError(Option(option), f" must be some {things}, not {shown(given)}")
    checked = (
        str(each) if isinstance(each, str) else whole_number(option, each, 1, MOST_LISTS)
        for each in given
    )
    return tuple(sorted(set(checked), key=str))


def about_by_design(method: ByDesign, describe: Callable[[Sequence[str]], Iterable[str]]) -> About:
    return About(
        describe, flags=_FLAGS, rests_on_design=lambda table: bool(method._names_with_people(table))
    )


def with_lists_named(method: Method, lists: Sequence[str]) -> Method:
    """Ties what a method knows of these lists to their names, to follow them in any order."""
    if not isinstance(method, ByDesign):
        return method
    named: Method = method._with_independent(method._names_in(lists))
    return named


def positions_of(independent: Sequence[int | str], lists: Sequence[str] | int) -> tuple[int, ...]:
    """`lists` is only their number for an array of counts, which has no names."""
    names, count = ((), lists) if isinstance(lists, int) else (lists, len(lists))
    positions = {find_position("independent", "list", each, names, count) for each in independent}
    return tuple(sorted(positions))


def bit_of(position: int, lists: int) -> int:
    return 1 << (lists - 1 - position)


def _pearson(strata: Reals, position: int) -> tuple[float, int]:
    """The test that a list holds the same share of every occupied cell of the other lists.

    Each stratum has a share of its own, since a survey may sample them at different rates.
    """
    statistic, freedom = 0.0, 0
    for counts in strata:
        # The first cell of the other lists has the unseen.
        off, on = np.moveaxis(as_cube(counts), position, 0).reshape(2, -1)[:, 1:]
        if on.any() and off.any():
            occupied = on + off > 0
            people, share = (on + off)[occupied], on.sum() / (on + off).sum()
            gaps = on[occupied] - share * people
            statistic += float((gaps * gaps / (people * share * (1 - share))).sum())
            freedom += len(people) - 1
    return statistic, freedom
