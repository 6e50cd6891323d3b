"""Names for the array types that the solvers pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Matrix = Any  # a 2-D array or a SciPy sparse matrix, of float32 or float64
