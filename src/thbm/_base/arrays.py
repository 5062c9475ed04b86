"""The type of the arrays that most annotations name."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
