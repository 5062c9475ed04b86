"""The public names that are imported when the first of them is used."""

import thbm.plot as plot
from thbm._analysis.groups.fit import fit_groups
from thbm._analysis.validation.result import Validation
from thbm._analysis.validation.validate import validate
from thbm._analysis.what_if.api import what_if
from thbm._analysis.what_if.result import WhatIf
from thbm._report.api import report
from thbm._study.planning import Plan, plan
from thbm._study.result import Study
from thbm._study.run import study
from thbm._study.scenarios import Scenario, simulate

__all__ = [
    "Plan",
    "Scenario",
    "Study",
    "Validation",
    "WhatIf",
    "fit_groups",
    "plan",
    "plot",
    "report",
    "simulate",
    "study",
    "validate",
    "what_if",
]
