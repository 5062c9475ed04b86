"""The fit of strata for a user who names no method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from thbm._base.errors import InputError
from thbm._base.remarks import Remark
from thbm._base.words import joined
from thbm._methods.registry import METHODS

if TYPE_CHECKING:
    from thbm._analysis.strata.result import Strata
    from thbm._methods.method import Method

TOGETHER = "joint"
FITTED_SEPARATELY = "The strata were fitted separately"
_BOUND_ON_THE_TOTAL = (
    f"The bound is on the total. For a report of this fit, name the method {TOGETHER}: with any"
    " other, or none, a report bounds each stratum."
)


def fit_to_report(
    fit: Callable[[Method], Strata], separate: Method, *, bounds_each: bool = True
) -> Strata:
    """By `joint`, with the options that the user gave to `separate`.

    Commands that name no method once fitted strata separately. So they still do wherever `joint`
    would refuse them, or give an option another meaning, and a note says why. Without
    `bounds_each`, no earlier meaning stands in the way of a bound on the total.
    """
    together: Any = METHODS[TOGETHER]
    defaults = type(separate)().options
    given = {name: value for name, value in separate.options.items() if value != defaults[name]}
    bound = given.get("max_population")
    if bound and bounds_each:
        reason = f"the bound of {bound:,} is on each. For their total, name the method {TOGETHER}"
    elif lacking := [name for name in given if name not in together.options]:
        reason = f"{TOGETHER} has no option {joined(lacking)}"
    else:
        try:
            strata = fit(replace(together, **given))
        except InputError as refusal:
            try:
                return _separately(fit(separate), f"{TOGETHER} refused them: {refusal}")
            except InputError:
                raise refusal from None
        return _noting(strata, _BOUND_ON_THE_TOTAL) if bound else strata
    return _separately(fit(separate), reason)


def _separately(strata: Strata, reason: str) -> Strata:
    return _noting(strata, f"{FITTED_SEPARATELY}, because {reason.rstrip('.')}.")


def _noting(strata: Strata, note: str) -> Strata:
    return strata._with_remarks(
        strata, replace(strata.total, notes=(Remark("separate", note), *strata.total.notes))
    )
