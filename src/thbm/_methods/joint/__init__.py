"""Strata fitted together, with effects that they share."""

from thbm._methods.joint.method import Joint

__all__ = ["Joint"]
