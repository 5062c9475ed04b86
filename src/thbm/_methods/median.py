"""The median of many draws."""

from __future__ import annotations

import numpy as np

from thbm._base.arrays import Reals
from thbm._kernels import kernels


def median(values: Reals) -> float:
    return kernels().median(np.array(values, np.float64).ravel())
