"""Bayesian averaging over decomposable graphs."""

from thbm._methods.graphs.method import Graphs

__all__ = ["Graphs"]
