"""The user's matrix as the solvers see it: centred and scaled, without being rewritten."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from .arrays import Floats, Indices, Matrix
from .columns import Columns, DenseColumns, SparseColumns
from .kernels import columns as kernels

EPS = float(np.finfo(np.float64).eps)
# Squares of values beyond these, and products of those, leave the range of float64.
SMALLEST_SCALE, LARGEST_SCALE = 1e-70, 1e70
# The largest X of which a path makes a float32 copy (32 MB).
SCREENING_ENTRIES = 2**23


class Design(ABC):
    """Column j is (X[:, j] - center[j]) * multiplier[j].

    `variance` is its weighted mean square; both it and the multiplier are zero for a
    column that cannot change the fit. `rounding` bounds the error of `correlate` for
    a vector of unit size.
    """

    rounding: Floats

    def __init__(
        self, X: Matrix, mean: Floats, variance: Floats, centered: bool, standardize: bool
    ) -> None:
        self.X = X
        self.n_samples, self.n_features = X.shape
        spread = np.sqrt(variance)
        size = np.abs(mean) + spread
        extreme = ~(size < LARGEST_SCALE) | ((size > 0) & (size < SMALLEST_SCALE))
        if extreme.any():
            raise ValueError(
                f"Column {extreme.argmax()} of X is too large or too small to fit in float64: "
                f"rescale it to between {SMALLEST_SCALE:g} and {LARGEST_SCALE:g}."
            )
        spread[spread <= 4 * EPS * size] = 0
        self.center = mean if centered else np.zeros_like(mean)
        root_mean_square = spread if centered else np.hypot(spread, mean)
        self.multiplier = (root_mean_square > 0).astype(np.float64)
        if standardize:
            self.multiplier /= np.where(spread > 0, spread, np.maximum(size, SMALLEST_SCALE))
        self.variance = (root_mean_square * self.multiplier) ** 2
        self.magnitude = size * self.multiplier

    @abstractmethod
    def correlate(self, vectors: Floats, exact: bool = False) -> Floats:
        """The products of (n_vectors, n_samples) `vectors` with every column."""

    @abstractmethod
    def columns(self, features: Indices) -> Columns: ...

    @abstractmethod
    def predict(self, coef: Floats) -> Floats:
        """(n_outputs, n_samples) predictions from (n_outputs, n_features) coefficients."""

    def expect_many_products(self) -> None:  # noqa: B027
        """Prepare for many inexact calls of `correlate`; this may raise `rounding` in place."""

    def _finish(self, products: Floats, vectors: Floats, center: Floats) -> Floats:
        for row, total in zip(products, vectors.sum(axis=1), strict=True):
            row -= total * center
            row *= self.multiplier
        return products


class DenseDesign(Design):
    def __init__(self, X: Matrix, weights: Floats, centered: bool, standardize: bool) -> None:
        # Moments about one of the rows are exact for a constant column, whatever its offset.
        pivot = X[weights.argmax()].astype(np.float64)
        first, second = kernels.dense_moments(X, weights, pivot)
        with np.errstate(over="ignore", invalid="ignore"):
            variance = np.maximum(second - first**2, 0)
        super().__init__(X, pivot + first, variance, centered, standardize)
        self.rounding = 16 * float(np.finfo(X.dtype).eps) * self.magnitude
        self._blas_is_exact = bool(np.all(self.rounding**2 <= 1e-26 * self.variance))
        self._screened = X

    def expect_many_products(self) -> None:
        # Products are bound by memory traffic, which a float32 copy halves.
        if self._blas_is_exact and self.X.size <= SCREENING_ENTRIES:
            try:
                with np.errstate(over="raise", under="raise"):
                    self._screened = self.X.astype(np.float32)
            except FloatingPointError:
                return
            self.rounding[:] = 16 * float(np.finfo(np.float32).eps) * self.magnitude

    def correlate(self, vectors: Floats, exact: bool = False) -> Floats:
        if exact and not self._blas_is_exact:
            sums = [kernels.dense_moments(self.X, vector, self.center)[0] for vector in vectors]
            return np.array(sums) * self.multiplier
        if exact or self._screened.dtype == np.float64:
            return self._finish(vectors @ self.X, vectors, self.center)
        # Vectors of unit size neither overflow nor underflow in float32.
        size = np.abs(vectors).sum(axis=1, keepdims=True) + 1e-300
        products = (vectors / size).astype(np.float32) @ self._screened
        return self._finish(products * size, vectors, self.center)

    def columns(self, features: Indices) -> Columns:
        return DenseColumns(self.X, features, self.center, self.multiplier)

    def predict(self, coef: Floats) -> Floats:
        used = np.flatnonzero(coef.any(axis=0))
        if not self._blas_is_exact or 8 * len(used) < self.n_features:
            return self.columns(used).predict(coef[:, used])
        scaled = coef * self.multiplier
        return scaled @ self.X.T - (scaled @ self.center)[:, None]


class SparseDesign(Design):
    """X is a canonical CSC matrix."""

    def __init__(self, X: Matrix, weights: Floats, centered: bool, standardize: bool) -> None:
        mean, variance = kernels.sparse_moments(X.data, X.indices, X.indptr, weights)
        shift = np.zeros_like(mean)
        with np.errstate(over="ignore"):
            offset = (np.abs(mean) > 1e3 * np.sqrt(variance)) & (np.abs(mean) < LARGEST_SCALE)
        if offset.any():
            # Such a column (a timestamp, a constant) is full already, and centring it
            # implicitly would cancel its digits.
            shift[offset] = mean[offset].astype(X.dtype)
            ones = sparse.csc_array(np.ones((X.shape[0], 1), X.dtype))
            shifted = sparse.csc_array(X) - ones @ sparse.csc_array(shift[None].astype(X.dtype))
            shifted.sort_indices()
            mean, variance = kernels.sparse_moments(
                shifted.data, shifted.indices, shifted.indptr, weights
            )
            mean = mean + shift
            X = shifted if centered else X
        super().__init__(X, mean, variance, centered, standardize)
        self._implicit_center = self.center - shift if centered else self.center
        self.rounding = np.zeros_like(mean)

    def correlate(self, vectors: Floats, exact: bool = False) -> Floats:
        X = self.X
        by_sample = np.ascontiguousarray(vectors.T)
        products = kernels.sparse_correlate(X.data, X.indices, X.indptr, by_sample)
        return self._finish(products, vectors, self._implicit_center)

    def columns(self, features: Indices) -> Columns:
        matrix = sparse.csc_array(self.X[:, features])
        multiplier = self.multiplier[features]
        matrix.data = matrix.data * np.repeat(multiplier, np.diff(matrix.indptr))
        return SparseColumns(matrix, self._implicit_center[features] * multiplier)

    def predict(self, coef: Floats) -> Floats:
        scaled = coef * self.multiplier
        return (self.X @ scaled.T - scaled @ self._implicit_center).T


def make_design(X: Matrix, weights: Floats, centered: bool, standardize: bool) -> Design:
    kind = SparseDesign if sparse.issparse(X) else DenseDesign
    return kind(X, weights, centered, standardize)
