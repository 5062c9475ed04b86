"""Huggins' model: each person's chance of being on a list is a logistic regression."""

from thbm._methods.huggins.method import Huggins

__all__ = ["Huggins"]
