"""Read X, in whatever form it comes, without changing the caller's copy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import check_array

from .._solver.arrays import Matrix

FLOAT_TYPES = (np.float64, np.float32)


def read_matrix(X: Any, *, for_fit: bool) -> Matrix:
    """A finite float32 or float64 matrix: contiguous or canonical CSC, if `for_fit`."""
    names = column_names(X)
    if names is not None:
        X = _read_frame(X, names)
    elif np.ma.is_masked(X):
        raise ValueError("X has masked entries; impute or drop the missing values first.")
    if not _is_plain(X):
        if sparse.issparse(X) and X.ndim == 2:
            X = _compressed(X, "csr" if X.format == "csr" and not for_fit else "csc")
        X = check_array(
            X, accept_sparse=True, dtype=FLOAT_TYPES, ensure_all_finite=False, input_name="X"
        )
    if for_fit and not sparse.issparse(X):
        X = well_laid_out(X)
    _require_finite(X, names)
    return X


def well_laid_out(X: Matrix) -> Matrix:
    """X, copied only if its memory is not contiguous and aligned as the kernels need."""
    if sparse.issparse(X):
        parts = tuple(well_laid_out(part) for part in (X.data, X.indices, X.indptr))
        return (sparse.csc_array if X.format == "csc" else sparse.csr_array)(parts, shape=X.shape)
    return X if X.flags.forc and X.flags.aligned else X.copy(order="K")


def column_names(X: Any) -> list[Any] | None:
    return list(X.columns) if hasattr(X, "columns") and hasattr(X, "dtypes") else None


def feature_names(X: Any) -> NDArray[Any] | None:
    """The column names, if all are text. Older scikit-learn misses those of newer polars."""
    names = column_names(X)
    if names and all(isinstance(name, str) for name in names):
        return np.array(names, object)
    return None


def _is_plain(X: Any) -> bool:
    return type(X) is np.ndarray and X.ndim == 2 and X.size > 0 and X.dtype in FLOAT_TYPES


def _read_frame(frame: Any, names: list[Any]) -> Any:
    """Refuse by name the columns that are not numbers, in a pandas or polars frame."""
    dtypes = list(frame.dtypes)
    doubtful = {dtype for dtype in set(dtypes) if not _is_numeric(dtype)}
    for j in (j for j, dtype in enumerate(dtypes) if doubtful and dtype in doubtful):
        values = np.asarray(frame.iloc[:, j] if hasattr(frame, "iloc") else frame[:, j])
        if values.dtype.kind not in "biuf":
            for value in values:
                is_number = hasattr(type(value), "__float__") and not isinstance(value, str)
                if values.dtype.kind != "O" or not is_number:
                    raise ValueError(
                        f"Column {names[j]!r} of X holds {value!r}, which is not a number. "
                        "Encode text and dates, and impute missing values, first."
                    )
    if dtypes and hasattr(frame, "sparse"):
        if all(dtype.fill_value == 0 for dtype in set(dtypes)):
            return frame.sparse.to_coo()
        return frame.sparse.to_dense()
    return frame


def _is_numeric(dtype: Any) -> bool:
    if hasattr(dtype, "is_numeric"):
        return bool(dtype.is_numeric())
    return getattr(dtype, "kind", "O") in "biuf"


def _compressed(X: Matrix, layout: str) -> Matrix:
    """Sorted and free of duplicates; SciPy would do that in place, on the caller's arrays."""
    X = well_laid_out(X.asformat(layout))
    X.check_format()
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    return X


def _require_finite(X: Matrix, names: list[Any] | None) -> None:
    values = X.data if sparse.issparse(X) else X
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isfinite(values.sum()):
            return
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        column = X.tocoo().col[bad[0]] if sparse.issparse(X) else bad[0] % X.shape[1]
        label = repr(names[column]) if names else column
        kind = "NaN (a missing value)" if np.isnan(values.flat[bad[0]]) else "infinity"
        raise ValueError(f"Input X contains {kind} in column {label}. Impute or drop it first.")
