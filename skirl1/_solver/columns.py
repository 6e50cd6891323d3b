"""A few columns of the design, centred and scaled, in float64."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .arrays import Floats, Indices, Matrix
from .kernels import columns as kernels

# Dense columns are kept up to this many entries (32 MB), and read anew in panels beyond.
CACHED_ENTRIES = 2**22
PANEL_ENTRIES = 2**19


class DenseColumns:
    # The most coordinates for which a Gram matrix is built (128 MB).
    gram_limit = 4096

    def __init__(self, X: Matrix, features: Indices, center: Floats, multiplier: Floats) -> None:
        self._X, self._features, self._center, self._multiplier = X, features, center, multiplier
        self.n_samples, self.size = X.shape[0], len(features)
        self._cache: Floats | None = None
        self._space = np.empty((0, 0))  # holds the cache, with room to grow

    def panels(self) -> Iterator[tuple[slice, Floats]]:
        """Yield (samples, values), with one row of values for each column."""
        if self.n_samples * self.size <= CACHED_ENTRIES:
            if self._cache is None:
                self._cache = self._read(slice(None))
            yield slice(None), self._cache
            return
        height = max(PANEL_ENTRIES // self.size, 256)
        for start in range(0, self.n_samples, height):
            samples = slice(start, start + height)
            yield samples, self._read(samples)

    def _read(self, samples: slice, out: Floats | None = None) -> Floats:
        rows = self._X[samples]
        out = np.empty((self.size, len(rows))) if out is None else out
        kernels.dense_gather(rows, self._features, self._center, self._multiplier, out)
        return out

    def take_over(self, earlier: "Columns") -> None:
        """Reuse what `earlier`, whose columns are our first ones, has read."""
        assert isinstance(earlier, DenseColumns)
        if earlier._cache is None or self.n_samples * self.size > CACHED_ENTRIES:
            return
        self._space = earlier._space
        if len(self._space) < self.size:
            capacity = min(3 * self.size, CACHED_ENTRIES // self.n_samples, self._X.shape[1])
            self._space = np.empty((capacity, self.n_samples))
            self._space[: earlier.size] = earlier._cache
        new = slice(earlier.size, self.size)
        self.subset(new)._read(slice(None), self._space[new])
        self._cache = self._space[: self.size]

    def subset(self, kept: Indices | slice) -> "DenseColumns":
        columns = DenseColumns(self._X, self._features[kept], self._center, self._multiplier)
        if self._cache is not None:
            columns._cache = self._cache[kept]
        return columns

    def predict(self, coef: Floats) -> Floats:
        raw = np.empty((len(coef), self.n_samples))
        for samples, values in self.panels():
            raw[:, samples] = coef @ values
        return raw

    def correlate(self, vectors: Floats) -> Floats:
        products = np.zeros((len(vectors), self.size))
        for samples, values in self.panels():
            products += vectors[:, samples] @ values.T
        return products

    def add_gram(self, weights: Floats, first: int, out: Floats) -> None:
        """Add rows `first` onwards of the weighted Gram matrix to `out`."""
        uniform = weights.min() == weights.max()
        for samples, values in self.panels():
            if first:
                out += (values[first:] * weights[samples]) @ values.T
            elif uniform:
                # NumPy halves the work when a matrix meets its own transpose.
                out += weights[0] * (values @ values.T)
            else:
                scaled = values * np.sqrt(weights[samples])
                out += scaled @ scaled.T


class SparseColumns:
    """The columns are those of the CSC `matrix`, less `center`."""

    # Sparse columns are cheap to sweep, so a Gram matrix pays only while it is small.
    gram_limit = 1024

    def __init__(self, matrix: Matrix, center: Floats) -> None:
        self.matrix, self.center = matrix, center
        self.n_samples, self.size = matrix.shape

    def take_over(self, earlier: "Columns") -> None:
        """Sparse columns are cheap to read again."""

    def subset(self, kept: Indices) -> "SparseColumns":
        return SparseColumns(self.matrix[:, kept], self.center[kept])

    def predict(self, coef: Floats) -> Floats:
        return np.ascontiguousarray((self.matrix @ coef.T - coef @ self.center).T)

    def correlate(self, vectors: Floats) -> Floats:
        matrix, by_sample = self.matrix, np.ascontiguousarray(vectors.T)
        products = kernels.sparse_correlate(matrix.data, matrix.indices, matrix.indptr, by_sample)
        return products - np.outer(vectors.sum(axis=1), self.center)

    def add_gram(self, weights: Floats, first: int, out: Floats) -> None:
        """As for dense columns; `center` must be zero or the mean under `weights`."""
        out += sparse_gram(self.matrix, weights, first)
        out -= np.outer(self.center[first:], self.center)


def sparse_gram(matrix: Matrix, weights: Floats, first: int = 0) -> Floats:
    rows = sparse.csr_array(matrix)
    return kernels.sparse_gram(rows.data, rows.indices, rows.indptr, weights, first, rows.shape[1])


Columns = DenseColumns | SparseColumns
