"""Names for the array types that the solvers pass around."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Matrix = Any  # a 2-D array or a SciPy sparse matrix, of float32 or float64

# The most entries of an array that holds several models at once (8 MB).
BATCH_ENTRIES = 2**20


def slices(count: int, size: int) -> Iterator[slice]:
    """Cut `count` items into runs of at most `size`, and at least one."""
    size = max(size, 1)
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def columns_of(keys: Indices, n_features: int) -> Indices:
    """Return the column of each of a point's keys. A key is output * n_features + column."""
    return keys % n_features
