"""Check the index arrays of a sparse matrix. SciPy's conversions trust them, and can crash."""

from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from ..._solver.arrays import Matrix


def safe_to_convert(X: Matrix) -> Matrix:
    """X, or an equal matrix; a ValueError if X is malformed."""
    if X.ndim != 2:
        raise ValueError(
            f"Expected 2D input, got input with shape {X.shape}. Reshape your data, "
            "so that it has a row for each sample and a column for each feature."
        )
    try:
        if X.format in CHECKS:
            CHECKS[X.format](X)
    except ValueError as error:
        raise ValueError(
            f"X is a malformed {X.format.upper()} matrix: {error}. Build it again from its entries."
        ) from None
    if X.format == "dia":
        # Diagonals outside the matrix are legal, but a far one overflows SciPy's index type.
        inside = (X.offsets > -X.shape[0]) & (X.offsets < X.shape[1])
        return sparse.dia_array((X.data[inside], X.offsets[inside]), shape=X.shape)
    return X


def _require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def _check_integers(name: str, array: Any) -> None:
    is_vector = isinstance(array, np.ndarray) and array.ndim == 1
    _require(
        is_vector and (array.dtype.kind in "iu" or not array.size),
        f"its {name} must be a 1-D array of integers",
    )


def _check_range(axis: str, indices: Any, size: int) -> None:
    _check_integers(f"{axis} indices", indices)
    for index in (indices.min(), indices.max()) if indices.size else ():
        _require(0 <= index < size, f"the {axis} index {index} is not from 0 to {size - 1}")


def _check_data(X: Matrix, ndim: int, count: int, of_what: str) -> None:
    _require(getattr(X.data, "ndim", None) == ndim, f"its data must be a {ndim}-D array")
    _require(len(X.data) == count, f"it has {count} {of_what}, but data of length {len(X.data)}")


def _check_compressed(X: Matrix) -> None:
    _check_integers("indptr", X.indptr)
    _check_integers("indices", X.indices)
    _check_data(X, 3 if X.format == "bsr" else 1, len(X.indices), "indices")
    n_lines, size = X.shape[::-1] if X.format == "csc" else X.shape
    if X.format == "bsr":
        height, width = X.data.shape[1:]
        tiles = height and width and n_lines % height == 0 and size % width == 0
        _require(tiles, f"blocks of {height} by {width} do not tile the shape {X.shape}")
        n_lines, size = n_lines // height, size // width
    starts = X.indptr
    _require(len(starts) == n_lines + 1, f"indptr has length {len(starts)}, not {n_lines + 1}")
    rises = starts[0] == 0 and (starts[1:] >= starts[:-1]).all()
    _require(rises, "indptr must start at 0 and never decrease")
    _require(starts[-1] <= len(X.indices), f"indptr ends at {starts[-1]}, beyond the indices")
    _check_range("row" if X.format == "csc" else "column", X.indices[: starts[-1]], size)


def _check_coordinates(X: Matrix) -> None:
    for axis, indices, size in zip(("row", "column"), (X.row, X.col), X.shape, strict=True):
        _check_range(axis, indices, size)
        _check_data(X, 1, len(indices), f"{axis} indices")


def _check_diagonals(X: Matrix) -> None:
    _check_integers("offsets", X.offsets)
    _check_data(X, 2, len(X.offsets), "offsets")
    _require(len(np.unique(X.offsets)) == len(X.offsets), "an offset is repeated")


def _check_lists(X: Matrix) -> None:
    _require(len(X.rows) == len(X.data) == X.shape[0], "it needs two lists for each row")
    for i, (columns, values) in enumerate(zip(X.rows, X.data, strict=True)):
        if not (type(columns) is type(values) is list and len(columns) == len(values)):
            raise ValueError(f"the indices and values of row {i} are not lists of one length")
    _check_range("column", np.array(list(chain.from_iterable(X.rows))), X.shape[1])


def _check_keys(X: Matrix) -> None:
    keys = list(X.keys())
    _require(all(isinstance(k, tuple) and len(k) == 2 for k in keys), "a key is not a pair")
    _check_range("row", np.array([key[0] for key in keys]), X.shape[0])
    _check_range("column", np.array([key[1] for key in keys]), X.shape[1])


CHECKS = {
    "csr": _check_compressed,
    "csc": _check_compressed,
    "bsr": _check_compressed,
    "coo": _check_coordinates,
    "dia": _check_diagonals,
    "lil": _check_lists,
    "dok": _check_keys,
}
