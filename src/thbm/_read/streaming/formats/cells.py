"""Typed values, from a workbook, a frame or a binary file, as a CSV file would hold them."""

from __future__ import annotations

import math

import numpy as np

from thbm._read.streaming.values import as_text

# From these on, a type no longer holds every whole number, so that neighbours are rounded together.
DOUBLE_LIMIT = 2.0**53
SINGLE_LIMIT = 2.0**24
SPREADSHEET_LIMIT = 1e15


def cell_text(value: object, limit: float = DOUBLE_LIMIT) -> str:
    """A number that may have been rounded gets an exponent, with which it identifies nobody."""
    if isinstance(value, str):
        return value
    if isinstance(value, np.float32):
        value, limit = value if abs(value) < SINGLE_LIMIT else float(value), SINGLE_LIMIT
    if isinstance(value, float) and limit <= abs(value) < math.inf:
        return np.format_float_scientific(value, min_digits=1)
    return as_text(value)
