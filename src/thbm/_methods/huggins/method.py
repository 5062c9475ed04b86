"""Huggins' model as a method: its options, its estimate and what it says."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._base.errors import shown, true_or_false
from thbm._base.remarks import Remark
from thbm._base.words import joined, people, quoted
from thbm._data.coefficients import ERROR_OF, LOG_LIKELIHOOD
from thbm._data.covariates import FEWEST_TO_NAME, Covariates, note_adjustment
from thbm._data.status import CODE, Status, population_without_estimate
from thbm._methods.about import About, Evidence
from thbm._methods.huggins.regression import Fit, fit_regression
from thbm._methods.method import Method
from thbm._methods.operating import patterns
from thbm._methods.protocol import Fits, Traits, lists_in, stack_of

if TYPE_CHECKING:
    from thbm._data.estimate import Estimate
    from thbm._data.table import Table
    from thbm._kernels.interface import Job


_SOURCE = "Huggins 1989"
_REFERENCES = {
    _SOURCE: (
        "Huggins RM (1989). On the statistical analysis of capture experiments. Biometrika"
        " 76:133\u2013140."
    )
}
_FLAGS: dict[str, tuple[object, str]] = {
    "equal_lists": (bool, "one intercept for all the lists"),
    "slopes_by_list": (bool, "each list has its own slopes"),
}
# One person weighs heavily if they stand for this many of the unseen, and for this share of them.
_HEAVY_ODDS, _HEAVY_SHARE = 100, 0.1


@dataclass(frozen=True, kw_only=True)
class Huggins(Method):
    """This method fits Huggins' model, in which the lists are independent given the covariates.

    The logit of being on a list is that list's intercept, plus slopes times the covariates. The
    result's `parameters` has the coefficients, such as ``"age"``, ``"sex=m"`` and
    ``"intercept:1"`` for the first list; their standard errors, such as ``"se:age"``; and the
    ``"log_likelihood"``. The name ``"huggins"`` stands for ``Huggins()``.

    Parameters
    ----------
    equal_lists : bool
        If true, the lists share one intercept, as occasions of equal effort may.
    slopes_by_list : bool
        If true, each list has slopes of its own, such as ``"age:2"``.

    Examples
    --------
    >>> estimate = thbm.fit(thbm.datasets.load("hepatitis_a"), thbm.Huggins(equal_lists=True))
    >>> round(estimate.population), round(estimate.parameters["intercept"], 2)
    (389, -0.72)
    """

    name = "huggins"
    title = "Huggins' logistic regression, with independent lists"
    _traits = Traits(chunk_rows=16, covariates=True, formula_interval=True)

    equal_lists: bool = False
    slopes_by_list: bool = False

    def __post_init__(self) -> None:
        vars(self).update({name: true_or_false(name, each) for name, each in self.options.items()})

    @property
    def _about(self) -> About:
        return About(
            partial(_describe, self),
            source=_SOURCE,
            references=_REFERENCES,
            flags=_FLAGS,
            cautions=_cautions,
        )

    def _fit_records(self, records: Covariates, lists: int, job: Job) -> Fit:
        return fit_regression(records, lists, self.equal_lists, self.slopes_by_list, job)

    def _fit_stack(self, counts: Reals, job: Job) -> Fits:
        fits = [self._fit_records(_cells_as_records(row), lists_in(row), job) for row in counts]
        sizes = [_population(fit, row.sum()) for fit, row in zip(fits, counts, strict=True)]
        return Fits(np.array(sizes), np.array([CODE[fit.status] for fit in fits]))

    def _fit(self, table: Table, job: Job) -> Estimate:
        estimate = super()._fit(table, job)
        # The fit numbered only the lists that have people.
        numbers = [at for at, total in enumerate(table.list_totals.values(), 1) if total]
        parameters = {
            _renumber(name, numbers, self): value for name, value in estimate.parameters.items()
        }
        return replace(estimate, parameters=parameters)

    def _fit_table(self, table: Table, job: Job) -> Estimate:
        records = (
            table._require_records() if table.covariates else _cells_as_records(stack_of(table)[0])
        )
        fit = self._fit_records(records, len(table.lists), job)
        population, notes = _population(fit, table.observed), tuple(_explain(fit, records))
        if not math.isfinite(population):
            return self._estimate(table, population=population, status=fit.status, notes=notes)
        count, lack_of_fit = int((~fit.is_dropped).sum()), -2 * fit.log_likelihood
        return self._estimate(
            table,
            population=population,
            status=fit.status,
            notes=notes,
            standard_error=fit.error if fit.status is Status.OK else None,
            parameters={**dict(_name_coefficients(fit)), LOG_LIKELIHOOD: fit.log_likelihood},
            aic=lack_of_fit + 2 * count,
            bic=lack_of_fit + math.log(table.observed) * count,
        )


def _renumber(name: str, numbers: Sequence[int], method: Huggins) -> str:
    stem, _, number = name.rpartition(":")
    is_intercept = name.removeprefix(ERROR_OF).partition(":")[0] == "intercept"
    is_of_a_list = not method.equal_lists if is_intercept else method.slopes_by_list
    return f"{stem}:{numbers[int(number) - 1]}" if is_of_a_list and stem else name


def _cells_as_records(counts: Reals) -> Covariates:
    return Covariates((), (), np.empty((0, len(counts))), patterns(lists_in(counts)), counts)


def _population(fit: Fit, observed: float) -> float:
    if fit.status in (Status.UNBOUNDED, Status.NOT_IDENTIFIABLE):
        return population_without_estimate(fit.status)
    return float(observed) + (0 if fit.status is Status.BOUNDARY else fit.unseen)


def _name_coefficients(fit: Fit) -> Iterator[tuple[str, float]]:
    for at in np.flatnonzero(~(fit.is_dropped | fit.is_infinite)):
        number = fit.lists[at]
        name = fit.variables[at].name + ("" if number is None else f":{number + 1}")
        yield name, float(fit.values[at])
        yield ERROR_OF + name, float(fit.errors[at])


def _explain(fit: Fit, records: Covariates) -> Iterator[Remark]:
    def covariates_of(chosen: Flags) -> list[str]:
        places = {fit.variables[at].covariate for at in np.flatnonzero(chosen)}
        return [name for at, name in enumerate(records.names) if at in places]

    drifting = covariates_of(fit.is_infinite)
    if fit.status in (Status.UNBOUNDED, Status.NOT_IDENTIFIABLE):
        yield _explain_no_maximum(fit.status, records, drifting)
        return
    if records.names:
        pairs = zip(records.names, records.labels, strict=True)
        yield note_adjustment(records.names, [name for name, words in pairs if not words])
    if fit.status is Status.BOUNDARY:
        yield Remark("boundary", "A list is sure to hold everybody, so nobody is counted unseen.")
    elif fit.status is Status.NOT_CONVERGED:
        yield Remark("not_converged", "The fit did not settle, so it cannot be relied on.")
    elif drifting:
        yield Remark(
            "infinite_coefficient",
            f"For some values of {quoted(drifting)}, a list has everybody or nobody. Some"
            " coefficients are then infinite, and are not given, but the population is finite.",
        )
    # A covariate with only one word has no coefficient to drop.
    kept, dropped = covariates_of(~fit.is_dropped), covariates_of(fit.is_dropped)
    dropped += [name for name in records.names if name not in (*kept, *dropped)]
    if dropped:
        yield Remark(
            "redundant_covariate",
            f"Some coefficients of {quoted(dropped)} were left out: here it is constant, or the"
            " other covariates determine it. That does not change the population.",
        )
    if fit.largest_odds > max(_HEAVY_ODDS, _HEAVY_SHARE * fit.unseen):
        yield Remark(
            "heavy_person",
            f"One person, whom the lists were very unlikely to find, stands for about"
            f" {people(float(f'{fit.largest_odds:.1g}'))} of the unseen. Look for an extreme or"
            " mistyped value of a covariate, and do not rely on the interval.",
        )


def _explain_no_maximum(status: Status, records: Covariates, drifting: Sequence[str]) -> Remark:
    groups = dict(_groups_without_overlap(records))
    names = list(groups or drifting or records.names)
    if not names:
        return Remark("not_converged", "The counts are too extreme for a maximum to be found.")
    where = joined(list(groups.values())) if groups else f"some values of {quoted(names)}"
    text = (
        f"Nobody with {where} is on more than one list, so the likelihood has no maximum, and the"
        " data set no upper limit on that group. Merge it with a similar one, leave the covariate"
        " out, or use the default method, which lets groups share strength."
    )
    if status is Status.UNBOUNDED:
        return Remark("unbounded", text, joined(names))
    return Remark("not_identifiable", text, joined(names))


def _groups_without_overlap(records: Covariates) -> Iterator[tuple[str, str]]:
    """Yields each covariate that has such words, with a phrase for them."""
    on_several = records.people * (records.patterns & (records.patterns - 1) > 0)
    for name, labels, values in zip(records.names, records.labels, records.values, strict=True):
        if not labels:
            continue
        words = values.astype(np.intp)
        sizes = np.bincount(words, records.people)
        lacking = np.flatnonzero((sizes > 0) & (np.bincount(words, on_several) == 0))
        named = [labels[word] for word in lacking if sizes[word] >= FEWEST_TO_NAME]
        if len(lacking):
            yield name, f"{quoted(named) if named else 'a rare value'} for {shown(name)}"


def _describe(method: Huggins, _lists: Sequence[str]) -> Iterator[str]:
    intercept = "one intercept for all" if method.equal_lists else "an intercept for each list"
    slopes = "each list's own" if method.slopes_by_list else "the same for all the lists"
    yield (
        f"The model is that of {_SOURCE}. Given a person's covariates, the lists were taken to be"
        f" independent. The logit of being on a list is linear, with {intercept}, and with slopes"
        f" that are {slopes}. The likelihood is conditional on being observed. The estimate adds up"
        " the reciprocal of each person's chance of being on any list, and its variance includes"
        " that of the coefficients."
    )


def _cautions(estimate: Estimate, _evidence: Evidence) -> Iterator[Remark]:
    if math.isfinite(estimate.population):
        yield Remark(
            "assumes_independence",
            "This model takes the lists to be independent, once any covariates are known. Lists of"
            " people seldom are, and the interval does not allow for that. Compare the default"
            " method, unless the design makes them so.",
        )
