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


def added(first: Any, second: Any) -> Any:
    """Add the results of two blocks of rows: named tuples and dicts entry by entry.

    None counts as zero.
    """
    if first is None or second is None:
        return second if first is None else first
    if isinstance(first, tuple):
        return type(first)(*map(added, first, second))
    if isinstance(first, dict):
        return {key: added(first.get(key), second.get(key)) for key in first | second}
    return first + second


def scrambled(numbers: NDArray[Any], seed: int) -> NDArray[np.uint64]:
    """Hash whole numbers evenly to 64 bits (SplitMix64: Steele, Lea and Flood, 2014)."""
    z = numbers.astype(np.uint64) + np.uint64((seed * 0xD1B54A32D192ED03 + 1) % 2**64)
    z *= np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def is_drawn(positions: Indices, seed: int, chances: float | Floats) -> Mask:
    """Draw rows by their positions alone, so that no division into blocks changes the sample."""
    return scrambled(positions, seed) / 2.0**64 < chances
