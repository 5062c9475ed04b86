"""Estimate the size of a hidden population from three overlapping lists."""

from thbm import datasets, plot
from thbm._compare import Comparison, compare
from thbm._errors import InputError
from thbm._estimate import Estimate
from thbm._fit import Batch, fit, fit_many
from thbm._methods.loglinear import PQSM, LogLinear
from thbm._methods.mcem import MCEM
from thbm._methods.posterior import Posterior
from thbm._profile import Profile, profile
from thbm._read.api import read
from thbm._sensitivity import Sensitivity, sensitivity
from thbm._status import Status
from thbm._strata import Strata, fit_strata
from thbm._study.result import Study
from thbm._study.run import study
from thbm._study.scenarios import Scenario, simulate
from thbm._table import Table
from thbm._version import __version__

__all__ = [
    "MCEM",
    "PQSM",
    "Batch",
    "Comparison",
    "Estimate",
    "InputError",
    "LogLinear",
    "Posterior",
    "Profile",
    "Scenario",
    "Sensitivity",
    "Status",
    "Strata",
    "Study",
    "Table",
    "__version__",
    "compare",
    "datasets",
    "fit",
    "fit_many",
    "fit_strata",
    "plot",
    "profile",
    "read",
    "sensitivity",
    "simulate",
    "study",
]
