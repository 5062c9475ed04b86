"""Estimate the size of a hidden population from overlapping lists."""

from thbm import datasets, lowlevel, plot
from thbm._analysis.batch import Batch, fit_many
from thbm._analysis.checks.profile import profile
from thbm._analysis.checks.sensitivity import Sensitivity, sensitivity
from thbm._analysis.compare import Comparison, compare
from thbm._analysis.fit import fit
from thbm._analysis.groups.fit import fit_groups
from thbm._analysis.strata.fit import fit_strata
from thbm._analysis.strata.pooling import pool
from thbm._analysis.strata.result import Strata
from thbm._analysis.validation.result import Validation
from thbm._analysis.validation.validate import validate
from thbm._analysis.what_if import WhatIf, what_if
from thbm._base.cells import cells
from thbm._base.errors import InputError
from thbm._base.version import __version__
from thbm._data.estimate import Estimate
from thbm._data.status import Status
from thbm._data.table import Table
from thbm._methods.ensemble import Ensemble
from thbm._methods.graphs import Graphs
from thbm._methods.joint import Joint
from thbm._methods.latent_class import LatentClass
from thbm._methods.loglinear import PQSM, LogLinear
from thbm._methods.shrinkage import Shrinkage
from thbm._methods.thbm.mcem import MCEM
from thbm._methods.thbm.posterior import Posterior
from thbm._methods.thbm.profile import Profile
from thbm._pickles import keep_pickles_opening as _keep_pickles_opening
from thbm._read.api import read
from thbm._report.api import report
from thbm._study.planning import Plan, plan
from thbm._study.result import Study
from thbm._study.run import study
from thbm._study.scenarios import Scenario, simulate
from thbm.lowlevel import get_include

__all__ = [
    "MCEM",
    "PQSM",
    "Batch",
    "Comparison",
    "Ensemble",
    "Estimate",
    "Graphs",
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

_keep_pickles_opening([globals()[name] for name in __all__])
