from typing import Any

from numpy.typing import NDArray

from ..arrays import Floats, Indices

def dense_moments(X: NDArray[Any], weights: Floats, center: Floats) -> Floats: ...
def dense_gather(
    X: NDArray[Any], features: Indices, center: Floats, multiplier: Floats, out: Floats
) -> None: ...
def sparse_moments(
    data: NDArray[Any], rows: NDArray[Any], starts: NDArray[Any], weights: Floats
) -> Floats: ...
def sparse_correlate(
    data: NDArray[Any], rows: NDArray[Any], starts: NDArray[Any], vectors: Floats
) -> Floats: ...
def sparse_gram(
    data: Floats,
    columns: NDArray[Any],
    starts: NDArray[Any],
    weights: Floats,
    first: int,
    size: int,
) -> Floats: ...
