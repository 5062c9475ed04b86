"""The fit of strata for a user who names no method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from thbm._base.errors import InputError
from thbm._base.words import joined
from thbm._methods.registry import METHODS

if TYPE_CHECKING:
    from thbm._analysis.strata.result import Strata
    from thbm._methods.method import Method

TOGETHER = "joint"


def fit_to_report(fit: Callable[[Method], Strata], separate: Method) -> Strata:
    """By `joint`, with the options that the user gave to `separate`.

    Commands that name no method once fitted strata separately. So they still do wherever `joint`
    would refuse them, or give an option another meaning, and a note says why.
    """
    together: Any = METHODS[TOGETHER]
    defaults = type(separate)().options
    given = {name: value for name, value in separate.options.items() if value != defaults[name]}
    if "max_population" in given:
        reason = f"the greatest population bounds each one. With {TOGETHER} it bounds their total"
    elif lacking := [name for name in given if name not in together.options]:
        reason = f"{TOGETHER} has no option {joined(lacking)}"
    else:
        try:
            return fit(replace(together, **given))
        except InputError as refusal:
            try:
                return _noting(fit(separate), f"{TOGETHER} refused them: {refusal}")
            except InputError:
                raise refusal from None
    return _noting(fit(separate), reason)


def _noting(strata: Strata, reason: str) -> Strata:
    note = f"The strata were fitted separately, because {reason.rstrip('.')}."
    return strata._with_remarks(strata, replace(strata.total, notes=(note, *strata.total.notes)))
