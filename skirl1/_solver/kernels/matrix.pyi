import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Indices, Matrix

def dense_moments(X: Matrix, rows: Indices | None, weights: Floats, center: Floats) -> Floats: ...
def narrow_copy(
    X: Matrix, rows: Indices | None, center: Floats, scale: Floats
) -> NDArray[np.float32]: ...
def sparse_moments(data: Matrix, rows: Matrix, starts: Matrix, weights: Floats) -> Floats: ...
def sparse_correlate(data: Matrix, rows: Matrix, starts: Matrix, vectors: Floats) -> Floats: ...
def sparse_narrow_correlate(
    data: Matrix,
    rows: Matrix,
    starts: Matrix,
    vectors: NDArray[np.float32],
    totals: Floats,
    center: Floats,
    scale: Floats,
    run: int,
) -> NDArray[np.float32]: ...
