"""Reasons to doubt the THBM on a table."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from thbm._base.remarks import Remark
from thbm._base.words import people
from thbm._methods.about import About, Rival
from thbm._methods.independence import independence
from thbm._methods.information import fits_badly
from thbm._methods.protocol import stack_of
from thbm._methods.thbm.any_lists import degrees_of_freedom
from thbm._methods.thbm.description import MODE_TITLE, PAPER, REFERENCES
from thbm._methods.thbm.mode import find_modes
from thbm._methods.thbm.profile import least_deviance, plainly_has_upper_limit, profile_of
from thbm._runtime.streams import open_job

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._methods.about import Evidence

# An estimate gets a note if a good fit gives under this share of it, or if it is over so many times
# the people observed.
_FAR_BELOW, _MANY_TIMES = 0.8, 10
_NO_UPPER_LIMIT = (
    "The data alone set no upper limit, so any ceiling comes from a prior or an assumption."
)


def about_thbm(describe: Callable[[Sequence[str]], Iterable[str]]) -> About:
    """What every method that fits the whole THBM says."""
    return About(
        describe,
        source=f"model of {PAPER}",
        references=REFERENCES,
        quick_notes=_quick_notes,
        cautions=_cautions,
        under_avoidance=too_high_under_avoidance,
    )


def _quick_notes(estimate: Estimate) -> Iterator[Remark]:
    population, table = estimate.population, estimate.table
    simple = independence(table)
    if (
        simple
        and simple.population < _FAR_BELOW * population
        and not fits_badly(simple.deviance, simple.degrees_of_freedom)
    ):
        yield Remark(
            "independence_fits",
            f"Independent lists fit this table too, and give only {people(simple.population)}."
            " The THBM's prior expects some lists to copy others, and the counts cannot rule"
            " that out. Report the ensemble, unless you know that the lists are independent.",
        )
    if population > _MANY_TIMES * table.observed:
        yield Remark(
            "mostly_model",
            f"The estimate is {population / table.observed:,.0f} times the people observed, so"
            " it rests mostly on the model. The THBM runs away when lists avoid each other;"
            " compare it with the ensemble.",
        )


def _cautions(estimate: Estimate, evidence: Evidence) -> Iterator[Remark]:
    if found := evidence.once(_misfit_in_given_order):
        yield Remark(
            "thbm_bad_fit",
            f"The paper's model fits this table badly ({found}), so its estimates may be far"
            " off and its intervals too narrow. Prefer a model that fits, or split the table"
            " into strata.",
        )
    if len(evidence.table.lists) == 2 and evidence.operating:
        yield Remark(
            "no_upper_limit",
            f"{_NO_UPPER_LIMIT} Two lists cannot show how they depend on each other.",
        )
    elif floor := evidence.once(_floor_without_ceiling):
        yield _of_floor(floor, estimate, evidence.good_fits)


def too_high_under_avoidance(estimate: Estimate) -> Iterator[Remark]:
    yield Remark(
        "thbm_too_high",
        "The paper's model cannot describe lists that avoid each other, so an estimate that rests"
        " on it may be too high. Report the interval with it.",
    )


def _misfit_in_given_order(evidence: Evidence) -> str | None:
    usable = evidence.operating or len(evidence.table.lists) == 3
    return misfit([evidence.table]) if usable else None


def misfit(tables: Sequence[Table]) -> str | None:
    """In words, if the THBM fits even the best of these badly."""
    lists, deviances = len(tables[0].lists), []
    for table in tables:
        if lists == 3:
            deviances.append(least_deviance(table))
        else:
            deviances.append(find_modes(stack_of(table), open_job(0))[0]["deviance"][0])
        if lists == 2 or not fits_badly(deviances[-1], degrees_of_freedom(lists)):
            return None
    if lists == 3:
        return f"its least deviance is {min(deviances):,.1f}, where a good fit is under 8"
    freedom = degrees_of_freedom(lists)
    return f"its deviance is {min(deviances):,.1f} on {freedom:,} degrees of freedom"


def _floor_without_ceiling(evidence: Evidence) -> float | None:
    """The lower end of the profile interval of three lists, if it has no upper end."""
    table, level = evidence.table, evidence.level
    if len(table.lists) != 3 or plainly_has_upper_limit(table, level):
        return None
    floor, ceiling = profile_of(table, level).interval
    return floor if ceiling == math.inf else None


def _of_floor(floor: float, estimate: Estimate, good_fits: Sequence[Rival]) -> Remark:
    text = f"{_NO_UPPER_LIMIT} If the paper's model holds they favour {people(floor)} or more"
    least = min(good_fits, key=lambda fit: fit.population, default=None)
    if least and least.population < floor and least.title != MODE_TITLE:
        text += f", but another model fits well at {people(least.population)} ({least.title})"
    if estimate.population < floor:
        cause = "bound" if estimate.options.get("max_population") else "prior or start"
        text += f". This estimate is below that, since its {cause} outweighs the table"
    return Remark(
        "no_upper_limit", f"{text}. If you know the largest possible population, give it."
    )
