"""This package estimates the size of a hidden population from overlapping lists.

`read` makes a `Table` from a file, and `fit` makes an `Estimate` from a table. Every example in
these docstrings assumes ``import thbm``.

>>> table = thbm.Table.from_counts({"11": 20, "10": 30, "01": 20}, lists=["police", "clinic"])
>>> round(thbm.fit(table, "im").population)
100
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from thbm import datasets, lowlevel
from thbm._analysis.batch import Batch, fit_many
from thbm._analysis.checks.profile import profile
from thbm._analysis.checks.sensitivity import Sensitivity, sensitivity
from thbm._analysis.compare import Comparison, compare
from thbm._analysis.fit import fit, fit_strata
from thbm._analysis.strata.pooling import pool
from thbm._analysis.strata.result import Strata
from thbm._base.cells import cells
from thbm._base.errors import InputError
from thbm._base.version import __version__
from thbm._data.estimate import Estimate
from thbm._data.read import read
from thbm._data.status import Status
from thbm._data.table import Table
from thbm._methods.ensemble import Ensemble
from thbm._methods.graphs import Graphs
from thbm._methods.huggins import Huggins
from thbm._methods.joint import Joint
from thbm._methods.latent_class import LatentClass
from thbm._methods.loglinear import PQSM, LogLinear
from thbm._methods.shrinkage import Shrinkage
from thbm._methods.thbm.mcem import MCEM
from thbm._methods.thbm.posterior import Posterior
from thbm._methods.thbm.profile import Profile
from thbm._pickles import keep_pickles_opening as _keep_pickles_opening
from thbm.lowlevel import get_include

__all__ = [
    "MCEM",
    "PQSM",
    "Batch",
    "Comparison",
    "Ensemble",
    "Estimate",
    "Graphs",
    "Huggins",
    "InputError",
    "Joint",
    "LatentClass",
    "LogLinear",
    "Plan",
    "Posterior",
    "Profile",
    "Scenario",
    "Sensitivity",
    "Shrinkage",
    "Status",
    "Strata",
    "Study",
    "Table",
    "Validation",
    "WhatIf",
    "__version__",
    "cells",
    "compare",
    "datasets",
    "fit",
    "fit_groups",
    "fit_many",
    "fit_strata",
    "get_include",
    "lowlevel",
    "plan",
    "plot",
    "pool",
    "profile",
    "read",
    "report",
    "sensitivity",
    "simulate",
    "study",
    "validate",
    "what_if",
]

_keep_pickles_opening([globals().get(name) for name in __all__])

# What a single fit has no use for would add a fifth to the time of an import.
if _TYPE_CHECKING:
    from thbm._on_demand import (
        Plan,
        Scenario,
        Study,
        Validation,
        WhatIf,
        fit_groups,
        plan,
        plot,
        report,
        simulate,
        study,
        validate,
        what_if,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'thbm' has no attribute {name!r}")
        from thbm import _on_demand

        globals().update({each: getattr(_on_demand, each) for each in _on_demand.__all__})
        _keep_pickles_opening([globals()[each] for each in __all__])
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
