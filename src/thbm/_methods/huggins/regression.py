"""The variables of Huggins' model, and its fit in their own units."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from thbm._base.arrays import Flags, Reals
from thbm._base.errors import InputError, Option, shown
from thbm._data.covariates import FEWEST_TO_NAME
from thbm._data.status import Status
from thbm._kernels import kernels

if TYPE_CHECKING:
    from collections.abc import Iterator

    from thbm._data.covariates import Covariates
    from thbm._kernels.interface import Job


_MOST_COEFFICIENTS = 300
# Records times variables, which take eight bytes each.
_MOST_ENTRIES = 200_000_000
# Near a maximum, Newton's next step is next to nothing. Without one it moves some logit by about 1.
_DRIFT = 0.01
# If one standard error of N goes with so large a change in a logit, the likelihood is flat in N.
_FLAT = 20


class Variable(NamedTuple):
    """The intercept, a number, or whether a person has one word of a covariate."""

    name: str
    covariate: int | None = None
    word: int | None = None


class Fit(NamedTuple):
    status: Status
    unseen: float
    error: float  # the standard error of N
    log_likelihood: float
    largest_odds: float  # of being on no list, among those seen
    # Each of these has an entry for each coefficient.
    variables: list[Variable]
    lists: list[int | None]  # None if all the lists share it
    values: Reals
    errors: Reals
    is_dropped: Flags  # as it adds nothing to the others
    is_infinite: Flags


def find_variables(records: Covariates) -> Iterator[Variable]:
    """Words are compared with the first that enough people have for it to be named."""
    yield Variable("intercept")
    for at, (name, labels) in enumerate(zip(records.names, records.labels, strict=True)):
        if not labels:
            yield Variable(name, at)
            continue
        people = np.bincount(records.values[at].astype(np.intp), records.people)
        words = sorted(np.flatnonzero(people).tolist(), key=lambda w: people[w] < FEWEST_TO_NAME)
        rare = [word for word in words if people[word] < FEWEST_TO_NAME]
        for word in words[1:]:
            label = f"(rare value {rare.index(word) + 1})" if word in rare else labels[word]
            yield Variable(f"{name}={label}", at, word)


def fit_regression(
    records: Covariates, lists: int, equal_lists: bool, slopes_by_list: bool, job: Job
) -> Fit:
    intercept, *slopes = find_variables(records)
    own = [intercept] * (not equal_lists) + slopes * slopes_by_list
    variables = own + [intercept] * equal_lists + slopes * (not slopes_by_list)
    rows = np.array([*range(len(own))] * lists + [*range(len(own), len(variables))])
    of_lists: list[int | None] = [at for at in range(lists) for _ in own]
    of_lists += [None] * (len(rows) - len(of_lists))
    _require_room(records, variables, len(rows))
    # Lists with their own slopes and one intercept meet at 0, which centring would move.
    design, centres, scales = _standardise(records, variables, not (equal_lists and slopes_by_list))
    found = np.zeros((3 + len(rows), len(rows)))
    has_settled, log_likelihood, unseen, squared_odds, largest_odds = kernels().fit_huggins(
        design, len(own), lists, records.patterns, records.people, found, job
    )
    point, step, gradient, covariance = found[0], found[1], found[2], found[3:]

    # Sums of products, since those of a linear algebra library differ between processors.
    change = np.diag(1 / scales[rows])
    for at, (row, of_list) in enumerate(zip(rows, of_lists, strict=True)):
        if variables[row] is intercept:
            change[at] -= centres[rows] / scales[rows] * [n in (of_list, None) for n in of_lists]
    variances = [(np.outer(row, row) * covariance).sum() for row in change]
    with np.errstate(over="ignore", invalid="ignore"):
        with_size = (covariance * gradient).sum(axis=1)
        error = math.sqrt(max(unseen + squared_odds + (gradient * with_size).sum(), 0))
        growth, is_flat = (gradient * step).sum(), abs(with_size).max() > _FLAT * (1 + error)
    is_infinite = abs((change * step).sum(axis=1)) * scales[rows] > _DRIFT
    status = Status.OK if has_settled else Status.NOT_CONVERGED
    # Coefficients can run off while N stays put, as when a list has everybody in a group.
    if not math.isfinite(error) or (is_infinite.any() and growth > _DRIFT):
        status = Status.UNBOUNDED
    elif is_infinite.any() and is_flat:
        status = Status.NOT_IDENTIFIABLE
    elif unseen < (_DRIFT if is_infinite.any() else 1e-15 * records.people.sum()):
        status = Status.BOUNDARY
    return Fit(
        status,
        unseen,
        error,
        log_likelihood,
        largest_odds,
        [variables[row] for row in rows],
        of_lists,
        (change * point).sum(axis=1),
        np.sqrt(np.maximum(variances, 0)),
        np.diag(covariance) == 0,
        is_infinite,
    )


def _standardise(
    records: Covariates, variables: list[Variable], centred: bool
) -> tuple[Reals, Reals, Reals]:
    """Returns a row for each variable, and what was taken from it and what it was divided by."""
    design = np.ones((len(variables), len(records.people)))
    centres, scales = np.zeros(len(variables)), np.ones(len(variables))
    for at, (row, (_, covariate, word)) in enumerate(zip(design, variables, strict=True)):
        if covariate is None:
            continue
        values = records.values[covariate] if word is None else records.values[covariate] == word
        low, high = float(values.min()), float(values.max())
        # A mean of equal numbers need not equal them, and what was left would look like a variable.
        centres[at] = 0 if not centred else low if low == high else values.mean()
        scales[at] = max(high - centres[at], centres[at] - low) or 1
        np.subtract(values, centres[at], out=row)
        row *= 1 / scales[at]
    return design, centres, scales


def _require_room(records: Covariates, variables: list[Variable], coefficients: int) -> None:
    entries = len(variables) * len(records.people)
    if coefficients > _MOST_COEFFICIENTS or entries > _MOST_ENTRIES:
        widest = max(zip(map(len, records.labels), records.names, strict=True))[1]
        raise InputError(
            f"huggins would need {coefficients:,} coefficients for {len(records.people):,} rows."
            f" The limits are {_MOST_COEFFICIENTS} coefficients, and {_MOST_ENTRIES:,} for rows"
            f" times variables; group the values of {shown(widest)}, use fewer ",
            Option("covariates"),
            ", or give the lists the same slopes",
        )
