"""Keeps pickles opening. A pickle names the module of each class in it."""

from __future__ import annotations

import sys

from thbm._data import table, tables

# Where what users may have pickled once lived, and where to find it now.
_MOVED = {
    "thbm._analysis.rates": "thbm._analysis.strata.rates",
    "thbm._analysis.strata.fit": "thbm",
    "thbm._compare": "thbm",
    "thbm._data.reading": "thbm",
    "thbm._estimate": "thbm",
    "thbm._fit": "thbm",
    "thbm._methods.mcem": "thbm",
    "thbm._methods.posterior": "thbm",
    "thbm._profile": "thbm",
    "thbm._read.api": "thbm",
    "thbm._sensitivity": "thbm",
    "thbm._status": "thbm",
    "thbm._strata": "thbm._analysis.strata.result",
    "thbm._table": "thbm._data.table",
}


def keep_pickles_opening(public: list[object]) -> None:
    """Old pickles find their modules, and new ones name `thbm`, which cannot move."""
    vars(table).update(Tables=tables.Tables)
    sys.modules.update({old: sys.modules[new] for old, new in _MOVED.items()})
    for each in public:
        if isinstance(each, type):
            each.__module__ = "thbm"
