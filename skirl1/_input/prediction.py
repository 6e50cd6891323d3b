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
from .tables import column_names


def encoding_of(model: Any) -> Encoding:
    """A model that keeps no encoding takes numbers as they are."""
    return getattr(model, "_encoding", None) or Encoding(model.n_features_in_, imputes=False)


def times_coefs(model: Any, X: Any, coefs: Matrix) -> NDArray[Any]:
    """Encode X as the model's fit did, and multiply it by `coefs`, which has a row per column."""
    if not hasattr(X, "shape") and column_names(X) is None:
        has_categories = getattr(model, "_encoding", None) and model._encoding.categories
        X = as_table(X) if has_categories else read_matrix(X, for_fit=False, allows_nan=True)
    check_columns(model, X)
    encoding = encoding_of(model)
    coded = read_coded(encoding, X, for_fit=False)
    return sparse_product(encoding.expand(coded), coefs) + encoding.unseen_effects(coded, coefs)


def sparse_product(matrix: Matrix, coefs: Matrix) -> NDArray[Any]:
    """`matrix @ coefs`, which reads only the columns in use if `coefs` is a CSR array."""
    if not sparse.issparse(coefs):
        return matrix @ coefs
    used = np.flatnonzero(np.diff(coefs.indptr))
    return matrix[:, used] @ coefs[used].toarray()
