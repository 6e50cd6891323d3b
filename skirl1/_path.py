"""The result of fitting many alphas."""

from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._fitting.setup import coef_shape, in_user_units
from ._solver.arrays import Floats
from ._solver.point import Point, Status
from ._solver.problem import Problem


class RegularizationPath:
    """The models along a path, as returned by an estimator's ``path`` method.

    Only the non-zero coefficients are stored. This class is not built by hand.

    Attributes
    ----------
    alphas : ndarray of shape (n_alphas,)
        The strengths of the penalty, descending.
    intercepts : ndarray
        ``intercepts[i]`` is shaped like the estimator's ``intercept_``.
    objectives : ndarray of shape (n_alphas,)
        The objective of each model.
    converged : ndarray of shape (n_alphas,)
        Whether each model is a minimum within ``tol``.
    n_iter : ndarray of shape (n_alphas,)
        The iterations spent on each alpha.
    n_nonzero : ndarray of shape (n_alphas,)
        The number of features that each model uses.
    feature_names : ndarray of shape (n_features,) or None
        The column names, if X was a data frame with text names.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import NonconvexSparseRegression
    >>> X, y = load_diabetes(return_X_y=True)
    >>> path = NonconvexSparseRegression().path(X, y, alphas=20)
    >>> path.coefs.shape
    (20, 10)
    >>> path.n_nonzero[[0, -1]]
    array([ 0, 10])
    """

    alphas: NDArray[np.float64]
    intercepts: NDArray[Any]
    objectives: NDArray[np.float64]
    converged: NDArray[np.bool_]
    n_iter: NDArray[np.intp]
    n_nonzero: NDArray[np.intp]
    feature_names: NDArray[Any] | None
    # Plain arrays, so that a pickle does not depend on SciPy's classes.
    _csr_parts: tuple[NDArray[Any], NDArray[Any], NDArray[Any]]
    _coef_shape: tuple[int, ...]

    @cached_property
    def coefs(self) -> NDArray[Any]:
        """The dense coefficients, built on first use; ``coefs[i]`` is shaped like ``coef_``."""
        return self.sparse_coefs.toarray().reshape(len(self.alphas), *self._coef_shape)

    @property
    def sparse_coefs(self) -> sparse.csr_array:
        """The coefficients as a CSR array, whose row ``i`` is ``coefs[i].ravel()``."""
        shape = len(self.alphas), prod(self._coef_shape)
        return sparse.csr_array(self._csr_parts, shape=shape, copy=True)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "coefs"}

    def __repr__(self) -> str:
        return f"<RegularizationPath of {len(self.alphas)} alphas, {self._coef_shape[-1]} features>"


def make_path(
    problem: Problem, alphas: Floats, points: list[Point], names: NDArray[Any] | None
) -> RegularizationPath:
    path, dtype = RegularizationPath(), problem.design.X.dtype
    path._coef_shape = shape = coef_shape(problem)
    values, places, intercepts = [np.zeros(0, dtype)], [np.zeros(0, np.intp)], []
    for point, alpha in zip(points, alphas, strict=False):
        coef, intercept = in_user_units(problem, point, alpha)
        outputs, columns = coef.nonzero()
        values.append(coef[outputs, columns])
        places.append(outputs * shape[-1] + point.features[columns])
        intercepts.append(intercept)
    parts = np.concatenate(values), np.concatenate(places), np.cumsum([len(v) for v in values])
    matrix = sparse.csr_array(parts, shape=(len(points), prod(shape)))
    matrix.sort_indices()
    path._csr_parts = matrix.data, matrix.indices, matrix.indptr

    path.alphas = alphas[: len(points)].copy()
    path.intercepts = np.array(intercepts, dtype).reshape(len(points), *shape[:-1])
    path.objectives = np.array([point.objective for point in points])
    path.converged = np.array([point.status is Status.CONVERGED for point in points], bool)
    path.n_iter = np.array([point.n_iter for point in points], np.intp)
    path.n_nonzero = np.array([len(point.features) for point in points], np.intp)
    path.feature_names = names
    return path
