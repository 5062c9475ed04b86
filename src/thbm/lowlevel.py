"""This module gives the C interface as ctypes functions, which Numba can call in nopython mode.

``ensemble(lists, counts, seed, level, result)``
``mode(lists, counts, population)``
``mcem(lists, counts, seed, population)``
``posterior(lists, counts, seed, draws, populations)``

`counts` is the address of 2^lists - 1 contiguous doubles, in the order of `thbm.cells`. The last
argument is the address of room for the answer. `mode` and `mcem` write one double there, `ensemble`
writes three (the estimate and its limits), and `posterior` writes `draws` of them (4,096 to
1,000,000). As in C, nothing can check an array's length, type or strides, so pass
``np.ascontiguousarray(counts, np.float64)``. Each function returns a position in `STATUSES`, and
its estimate is exactly that of row 0 of `thbm.fit_many` with ``rng=seed``.

Examples
--------
>>> import numpy as np
>>> counts, population = np.array([10.0, 2, 12, 4, 5, 2, 5]), np.empty(1)
>>> status = thbm.lowlevel.mode(3, counts.ctypes, population.ctypes)
>>> thbm.lowlevel.STATUSES[status], round(population[0])
('ok', 53)
>>> status = thbm.lowlevel.mcem(3, counts.ctypes, 1, population.ctypes)
>>> result, draws = np.empty(3), np.empty(4096)
>>> status = thbm.lowlevel.ensemble(3, counts.ctypes, 1, 0.95, result.ctypes)
>>> status = thbm.lowlevel.posterior(3, counts.ctypes, 1, 4096, draws.ctypes)
>>> np.round([population[0], result[0], np.median(draws)], -1).tolist()
[50.0, 50.0, 50.0]
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_uint64, c_void_p
from pathlib import Path

from thbm._data.status import Status
from thbm._kernels import kernels

__all__ = ["STATUSES", "ensemble", "mcem", "mode", "posterior"]

STATUSES = (*(status.value for status in Status), "invalid", "out_of_memory")

ensemble: Callable[[int, object, int, float, object], int]
mode: Callable[[int, object, object], int]
mcem: Callable[[int, object, int, object], int]
posterior: Callable[[int, object, int, int, object], int]


class _Table(ctypes.Structure):
    """This mirrors thbm.h."""

    _fields_ = (
        ("version", c_int),
        ("mode", CFUNCTYPE(c_int, c_int, c_void_p, c_void_p)),
        ("mcem", CFUNCTYPE(c_int, c_int, c_void_p, c_uint64, c_void_p)),
        ("posterior", CFUNCTYPE(c_int, c_int, c_void_p, c_uint64, c_int, c_void_p)),
        ("ensemble", CFUNCTYPE(c_int, c_int, c_void_p, c_uint64, c_double, c_void_p)),
    )


def get_include() -> str:
    """Returns the folder that holds ``thbm.h``, for a C compiler's include path.

    >>> import os
    >>> "thbm.h" in os.listdir(thbm.get_include())
    True
    """
    return str(Path(__file__).with_name("include"))


def __getattr__(name: str) -> object:
    """Importing thbm does not load the kernels, so these names are bound when first asked for."""
    if name == "_API":
        return kernels().C_INTERFACE
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    # A prototype of our own, since other libraries set the types of ctypes.pythonapi's functions.
    prototype = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)
    address_in = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))
    table = _Table.from_address(address_in(kernels().C_INTERFACE, b"thbm.lowlevel._API"))
    return globals().setdefault(name, getattr(table, name))
