"""Read the X that a fitted model is applied to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._solver.arrays import Matrix
from .encoding.encoding import Encoding
from .encoding.reading import as_table, read_coded
from .matrix import read_matrix
from .names import check_columns
from .partitions import Partitions, is_partitioned, run_on_parts
from .tables import column_names
from .warn import collected_warnings, warn


def encoding_of(model: Any) -> Encoding:
    """A model that keeps no encoding takes numbers as they are."""
    return getattr(model, "_encoding", None) or Encoding(model.n_features_in_, imputes=False)


def times_coefs(model: Any, X: Any, coefs: Matrix) -> NDArray[Any]:
    """Encode X as the model's fit did, and multiply it by `coefs`, which has a row per column."""
    if is_partitioned(X):
        return _times_partitions(model, Partitions.of(X), coefs)
    if not hasattr(X, "shape") and column_names(X) is None:
        has_categories = getattr(model, "_encoding", None) and model._encoding.categories
        X = as_table(X) if has_categories else read_matrix(X, for_fit=False, allows_nan=True)
    check_columns(model, X)
    encoding = encoding_of(model)
    coded = read_coded(encoding, X, for_fit=False)
    return sparse_product(encoding.expand(coded), coefs) + encoding.unseen_effects(coded, coefs)


def _times_partitions(model: Any, X: Partitions, coefs: Matrix) -> NDArray[Any]:
    """Only the products leave the workers."""
    results = run_on_parts(_times_partition, (model, coefs), enumerate(X.parts))
    if not (results := [own for own in results if own is not None]):
        raise ValueError("X has no rows.")
    if messages := [message for _, own in results for message in own]:
        warn(
            messages[0]
            + f" Other partitions gave {len(messages) - 1} more warnings." * (len(messages) > 1)
        )
    return np.concatenate([products for products, _ in results])


def _times_partition(model: Any, coefs: Matrix, number: int, X: Any) -> Any:
    if not X.shape[0]:
        return None
    try:
        with collected_warnings() as messages:
            products = times_coefs(model, X, coefs)
    except ValueError as error:
        raise ValueError(f"In partition {number} of X: {error}") from None
    return products, [f"In partition {number} of X: {message}" for message in messages]


def sparse_product(matrix: Matrix, coefs: Matrix) -> NDArray[Any]:
    """Return `matrix @ coefs`, reading only the columns in use if `coefs` is a CSR array."""
    if not sparse.issparse(coefs):
        return matrix @ coefs
    used = np.flatnonzero(np.diff(coefs.indptr))
    return matrix[:, used] @ coefs[used].toarray()
