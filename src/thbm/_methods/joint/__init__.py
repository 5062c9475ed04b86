"""Strata fitted together, with effects that they share."""

from thbm._methods.joint.method import Joint
from thbm._methods.joint.one_table import as_joint

__all__ = ["Joint", "as_joint"]
