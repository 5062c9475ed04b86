"""The THBM's profile, for a table that may not suit it."""

from __future__ import annotations

from thbm._base.errors import confidence_level
from thbm._data.table import Table, checked_table, refuse_covariates
from thbm._methods.registry import needs_other_lists
from thbm._methods.thbm.profile import Profile, profile_of


def profile(table: Table, *, level: float = 0.95) -> Profile:
    """Returns the `Profile` of population sizes that the THBM can fit to a table, with no prior.

    Examples
    --------
    >>> result = thbm.profile(thbm.datasets.load("hepatitis_a"))
    >>> round(result.interval[0]), result.interval[1]
    (459, inf)
    """
    table, level = checked_table(table), confidence_level(level)
    refuse_covariates(table, "the profile")
    if len(table.lists) != 3:
        raise needs_other_lists("the profile", len(table.lists))
    return profile_of(table, level)
