"""The types of the arrays that most annotations name."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Flags = NDArray[np.bool_]
Positions = NDArray[np.intp]
