"""Read X, in whatever form it comes, without changing the caller's copy."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._solver.arrays import Mask, Matrix
from .cells import as_array
from .columns import empty_row_error, read_columns, warn_of_doubtful_columns
from .sparse_structure import safe_to_convert
from .tables import column_label, column_names, column_types, is_arrow, is_numeric, row_label

FLOAT_TYPES = (np.float64, np.float32)


def read_matrix(
    X: Any, *, for_fit: bool, ignored: Mask | None = None, allows_nan: bool = False
) -> Matrix:
    """Return a finite float32 or float64 matrix: contiguous or canonical CSC, if `for_fit`.

    In the `ignored` rows, what is missing or infinite becomes zero. With `allows_nan`, what is
    missing elsewhere stays NaN.
    """
    names = column_names(X)
    matrix: Matrix = np.asarray(X) if _is_plain(X) else _converted(X, names is not None, for_fit)
    if for_fit and not sparse.issparse(matrix):
        matrix = well_laid_out(matrix)
    matrix = made_finite(matrix, X, ignored, allows_nan)
    if for_fit and names:
        warn_of_doubtful_columns(X, names, matrix)
    return matrix


def well_laid_out(X: Matrix) -> Matrix:
    """X, copied only if its memory is not contiguous and aligned as the kernels need."""
    if sparse.issparse(X):
        parts = tuple(well_laid_out(part) for part in (X.data, X.indices, X.indptr))
        return (sparse.csc_array if X.format == "csc" else sparse.csr_array)(parts, shape=X.shape)
    return X if X.flags.forc and X.flags.aligned else X.copy(order="K")


def _is_plain(X: Any) -> bool:
    is_array = type(X) is np.ndarray or type(X) is np.memmap
    return is_array and X.ndim == 2 and X.size > 0 and X.dtype in FLOAT_TYPES


def _converted(X: Any, is_table: bool, for_fit: bool) -> Matrix:
    if is_table:
        X = _from_table(X)
    elif not sparse.issparse(X):
        X = _from_array(X)
    if sparse.issparse(X):
        X = _compressed(X, "csr" if X.format == "csr" and not for_fit else "csc")
    if _is_plain(X):
        return X
    with np.errstate(over="ignore"):  # what is too large for float64 is reported as infinite
        return check_array(
            X, accept_sparse=True, dtype=FLOAT_TYPES, ensure_all_finite=False, input_name="X"
        )


def _from_table(table: Any) -> Any:
    dtypes = set(column_types(table))
    if is_arrow(table) or not all(map(is_numeric, dtypes)):
        return read_columns(table, "X", parse_text=False)
    if dtypes and all(hasattr(dtype, "fill_value") for dtype in dtypes):
        if all(dtype.fill_value == 0 for dtype in dtypes):
            if len(dtypes) > 1:  # pandas has no common type for booleans and numbers
                table = table.astype(type(dtypes.pop())(float, 0))
            return table.sparse.to_coo()
        return table.sparse.to_dense()
    return table


def _from_array(X: Any) -> Any:
    if hasattr(type(X), "collect"):
        raise ValueError(f"X is a {type(X).__name__} that holds no data yet: call collect() first.")
    if isinstance(X, np.matrix) or hasattr(X, "iloc"):
        return X  # scikit-learn refuses these with advice of its own
    array = as_array(X, "X")
    if len(array.dtype.names or ()) > 1:
        raise ValueError("X is a structured array: pass pandas.DataFrame(X) instead.")
    if np.ma.isMaskedArray(X) and np.ma.is_masked(X):
        array = np.where(X.mask, np.nan, array if array.dtype.kind in "biuf" else X.astype(object))
    if array.dtype.kind in "mM":
        return np.where(np.isnat(array), np.nan, array.astype(np.float64))
    if array.dtype.kind not in "OUST":
        return array
    if array.ndim != 2:
        found = f"{array.ndim}D array" if array.ndim else type(X).__name__
        raise ValueError(
            f"Expected 2D array, got {found} instead. Reshape your data, "
            "so that X has a row for each sample and a column for each feature."
        )
    return np.ascontiguousarray(read_columns(array, "X", parse_text=True))


def _compressed(X: Matrix, layout: str) -> Matrix:
    """Return X sorted and free of duplicates.

    SciPy would do that in place, on the caller's arrays.
    """
    X = well_laid_out(safe_to_convert(X).asformat(layout))
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    return X


def made_finite(matrix: Matrix, given: Any, ignored: Mask | None, allows_nan: bool) -> Matrix:
    """Refuse infinity, and NaN unless it is allowed. In the `ignored` rows both become zero."""
    is_sparse = sparse.issparse(matrix)
    values = matrix.data if is_sparse else matrix
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isfinite(values.sum()):
            return matrix
    places = np.nonzero(~np.isfinite(values))  # none, if only the sum overflowed
    rows = matrix.tocoo().row[places] if is_sparse else places[0]
    is_ignored = np.zeros(len(rows), bool)
    if ignored is not None and np.shape(ignored) == matrix.shape[:1]:
        is_ignored = ignored[rows]
    at_fault = ~is_ignored & (np.isinf(values[places]) | (not allows_nan))
    if at_fault.any():
        raise _non_finite_error(matrix, given, int(rows[at_fault].min()), allows_nan)
    if is_ignored.any():
        matrix = matrix.copy() if is_sparse else matrix.copy(order="K")
        (matrix.data if is_sparse else matrix)[tuple(own[is_ignored] for own in places)] = 0
    return matrix


def _non_finite_error(matrix: Matrix, given: Any, i: int, allows_nan: bool) -> ValueError:
    is_sparse = sparse.issparse(matrix)
    row = matrix[[i], :].toarray()[0] if is_sparse else matrix[i]
    j = int(np.isinf(row).argmax() if allows_nan else np.isfinite(row).argmin())
    column = f"column {column_label(column_names(given), j)}"
    cell = f"{column}, row {row_label(given, i)}"
    if np.isinf(row[j]):
        return ValueError(
            f"Input X contains infinity in {cell}: the value is {row[j]}. "
            "Replace it with a finite number, or drop the row."
        )
    if np.ma.isMaskedArray(given) and np.ma.getmaskarray(given)[i, j]:
        return ValueError(f"X has masked entries, the first in {cell}. Impute or drop them first.")
    if len(row) > 1 and np.isnan(row).all():
        return empty_row_error(given, "X", i)
    if not is_sparse and len(matrix) > 1 and np.isnan(matrix[:, j]).all():
        return ValueError(
            f"Input X contains NaN in every row of {column}. Drop that empty column first."
        )
    return ValueError(
        f"Input X contains NaN (a missing value) in {cell}. Impute or drop it first, or fit with "
        "missing='impute'."
    )
