"""The types of the arrays that most annotations name.

They are spelt without ``numpy.typing``, which ``import numpy`` does not load.
"""

from typing import Any

import numpy as np

Reals = np.ndarray[tuple[Any, ...], np.dtype[np.float64]]
Flags = np.ndarray[tuple[Any, ...], np.dtype[np.bool_]]
Positions = np.ndarray[tuple[Any, ...], np.dtype[np.intp]]
