"""The median of many draws."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from thbm._kernels import kernels

if TYPE_CHECKING:
    from numpy.typing import NDArray


def median(values: NDArray[np.float64]) -> float:
    return kernels().median(np.array(values, np.float64).ravel())
