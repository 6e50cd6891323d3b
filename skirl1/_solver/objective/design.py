"""The user's matrix as the solvers see it: centred and scaled, without being rewritten."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import BATCH_ENTRIES, Floats, Indices, Mask, Matrix, slices
from ..kernels import core as kernels
from ..kernels.core import Columns, DenseColumns, Loss, SparseColumns
from .layout import Layout
from .strata import within_strata

EPS = float(np.finfo(np.float64).eps)
# Squares of values beyond these, and products of those, leave the range of float64.
SMALLEST_SCALE, LARGEST_SCALE = 1e-70, 1e70
# The largest X of which a path makes a float32 copy, and the dense columns kept (32 MB each).
SCREENING_ENTRIES, KEPT_ENTRIES = 2**23, 2**22
# Work on a dense X goes through panels of about so many entries, which stay in the cache.
PANEL_ENTRIES = 2**17
# A panel has at least so many columns or rows, so that whole cache lines and pages are used.
LEAST_PANEL_COLUMNS, LEAST_PANEL_ROWS = 16, 512
# The most coordinates with a Gram matrix. Sparse columns are cheap to sweep without one, and
# several outputs fill it the more, so they share that limit.
DENSE_GRAM_LIMIT, SPARSE_GRAM_LIMIT = 4096, 1024
# A group of more sparse columns than this, such as a category's, does without: its part of the Gram
# matrix is full, though it has one entry for each row.
WIDE_GROUP = 256
# Sums in float32 run over at most this many rows, since their error grows with the count.
FLOAT32_ROWS = 1024
# A sparse product gains from float32 only with enough vectors to fill a register.
FLOAT32_VECTORS = 4
# Centring after a product costs the digits of a column's mean over its spread. Beyond this ratio,
# a sparse column is centred in a copy, and beyond its root a dense X does without BLAS.
LARGEST_OFFSET = 1e3
# A variance among those at risk that is below this share of the mean square is rounding.
LEAST_AT_RISK_SHARE = 1e-11


class Products(NamedTuple):
    """Products with every column: `values` times `scales`, each wrong by at most `errors`."""

    values: NDArray[Any]
    scales: Floats | None = None
    errors: Floats | None = None


class Scaling(NamedTuple):
    """How a design centres and scales its columns."""

    centered: bool
    standardize: bool
    left_out: Mask
    within: Floats | None = None  # the variances within strata, or among those at risk
    moments: Floats | None = None  # the means and variances of a table of which X is a sample
    common: Sequence[slice] = ()  # runs of columns that share the root of their mean variance


class Design(ABC):
    """X with its columns centred and scaled, but not copied.

    Column j is (X[rows, j] - center[j]) * multiplier[j]; `rows` is None for all.

    `variance` is its weighted mean square. That and the multiplier are zero for a column that is
    left out or cannot change the fit. `spread` is the standard deviation in X. A search may
    supply the columns' `gram` matrix. With `strata`, X is a copy less the `stratum_centers`, and
    variances and spreads are those within the strata. A design that `owns_x` has made a copy.
    """

    def __init__(self, X: Matrix, rows: Indices | None, weights: Floats) -> None:
        self.X, self.rows, self.weights = X, rows, weights
        self.n_samples, self.n_features = len(weights), X.shape[1]
        self.gram: Floats | None = None
        self.owns_x = False
        self.strata: Indices | None = None
        self.stratum_centers: Matrix | None = None

    def _scale(self, mean: Floats, variance: Floats, scaling: Scaling) -> None:
        centered, standardize, left_out, within, moments, common = scaling
        if moments is not None:
            mean, variance = moments.copy()
        if left_out.any():
            mean, variance = np.where(left_out, 0, mean), np.where(left_out, 0, variance)
        self.spread = spread = np.sqrt(variance if within is None else within * ~left_out)
        size = np.abs(mean) + np.sqrt(variance)
        extreme = ~(size < LARGEST_SCALE) | ((size > 0) & (size < SMALLEST_SCALE))
        if extreme.any():
            raise ValueError(
                f"Column {extreme.argmax()} of X is too large or too small to fit in float64: "
                f"rescale it to between {SMALLEST_SCALE:g} and {LARGEST_SCALE:g}."
            )
        spread[spread <= 4 * EPS * size] = 0
        self.mean, self.center = mean, mean if centered else np.zeros_like(mean)
        root_mean_square = spread if centered else np.hypot(spread, mean)
        self.multiplier = (root_mean_square > 0).astype(np.float64)
        if standardize:
            scales = np.where(spread > 0, spread, np.maximum(size, SMALLEST_SCALE))
            for run in common:
                scales[run] = np.sqrt(np.mean(spread[run] ** 2)) or 1.0
            self.multiplier /= scales
        self.variance = (root_mean_square * self.multiplier) ** 2
        self.magnitude = size * self.multiplier
        # Each column's root mean square over the rows, which bounds the rounding of its products.
        self._roots = np.hypot(np.sqrt(variance), mean - self.center) * self.multiplier
        self.n_usable = int(np.count_nonzero(self.variance))

    @abstractmethod
    def correlate(self, vectors: Floats) -> Floats:
        """Return the products of (n_vectors, n_samples) `vectors` with every column."""

    def screen(self, vectors: Floats) -> Products:
        """Return the products of `correlate` quickly, with a bound on their errors.

        The squares of a vector's entries, over the weights, must add up to at most one.
        """
        return Products(self.correlate(vectors))

    def expect_many_products(self) -> None:  # noqa: B027
        """Prepare for many calls of `screen`."""

    @abstractmethod
    def squares(self, weights: Floats) -> Floats:
        """Return each column's sum of squares under other, positive weights."""

    @abstractmethod
    def columns(self, layout: Layout) -> Columns:
        """Return an empty list of columns, for the kernels."""

    @abstractmethod
    def read(self, features: Indices) -> Floats:
        """These columns, as a dense row for each."""

    @abstractmethod
    def predict(self, coef: Floats, features: Indices, rows: Indices | None) -> Floats:
        """Return `coef` times these columns, on any rows of X; None stands for all."""

    def on_all_rows(self, vectors: Floats) -> Floats:
        if self.rows is None:
            return vectors
        padded = np.zeros((len(vectors), self.X.shape[0]))
        padded[:, self.rows] = vectors
        return padded

    def _finish(self, products: Floats, vectors: Floats, center: Floats) -> Floats:
        for row, total in zip(products, vectors.sum(axis=1), strict=True):
            row -= total * center
            row *= self.multiplier
        return products


class DenseDesign(Design):
    """The design of an array."""

    def __init__(self, X: Matrix, rows: Indices | None, weights: Floats, scaling: Scaling) -> None:
        super().__init__(X, rows, weights)
        # Moments about one of the rows are exact for a constant column, whatever its offset.
        heaviest = weights.argmax()
        pivot = X[heaviest if rows is None else rows[heaviest]].astype(np.float64)
        first, second = kernels.dense_moments(X, rows, weights, pivot)
        with np.errstate(over="ignore", invalid="ignore"):
            self._scale(pivot + first, np.maximum(second - first**2, 0), scaling)
        # BLAS multiplies before centring, which costs the digits of a column's offset.
        is_near_zero = not scaling.left_out.any() and bool(
            np.all(self.magnitude**2 <= LARGEST_OFFSET * self.variance)
        )
        self._blas_is_exact = is_near_zero and X.dtype == np.float64
        self._blas_can_screen = is_near_zero and X.dtype == np.float32
        self._float32: NDArray[np.float32] | None = None

    def expect_many_products(self) -> None:
        # Products are bound by memory traffic, which a float32 copy halves.
        fits = self.n_samples * self.n_features <= SCREENING_ENTRIES
        if self._float32 is None and fits and self.weights.min() > 1e-60:
            scale = self.multiplier / np.where(self._roots > 0, self._roots, 1)
            self._float32_error = float32_error(self.n_samples) * self._roots
            copy = np.empty((self.n_samples, self.n_features), np.float32, "F")
            for part in slices(
                len(scale), max(PANEL_ENTRIES // self.n_samples, LEAST_PANEL_COLUMNS)
            ):
                scaling = np.arange(part.start, part.stop), self.center[part], scale[part]
                copy[:, part] = kernels.read_block(self.X, self.rows, *scaling).T
            self._float32 = copy  # only now, since other threads share the design

    def correlate(self, vectors: Floats) -> Floats:
        if self._blas_is_exact:
            return self._finish(self.on_all_rows(vectors) @ self.X, vectors, self.center)
        sums = np.array([self._moments(vector)[0] for vector in vectors])
        return np.where(self.multiplier > 0, sums, 0) * self.multiplier

    def screen(self, vectors: Floats) -> Products:
        if self._float32 is not None:
            return Products(
                float32_products(vectors, self._float32), self._roots, self._float32_error
            )
        if not self._blas_can_screen:
            return super().screen(vectors)
        with np.errstate(over="ignore", invalid="ignore"):
            products = float32_products(self.on_all_rows(vectors), self.X).astype(np.float64)
        if not np.isfinite(products.sum()):
            return super().screen(vectors)
        # The last term covers products too small for float32.
        error = float32_error(len(self.X)) * self.magnitude + 1e-37 * len(self.X) * self.multiplier
        return Products(self._finish(products, vectors, self.center), np.ones(len(error)), error)

    def squares(self, weights: Floats) -> Floats:
        return np.where(self.multiplier > 0, self._moments(weights)[1], 0) * self.multiplier**2

    def _moments(self, weights: Floats) -> Floats:
        return kernels.dense_moments(self.X, self.rows, weights, self.center)

    def columns(self, layout: Layout) -> Columns:
        return DenseColumns(
            self.X, self.rows, self.center, self.multiplier, DENSE_GRAM_LIMIT, KEPT_ENTRIES
        )

    def read(self, features: Indices) -> Floats:
        scaling = self.center[features], self.multiplier[features]
        return kernels.read_block(self.X, self.rows, features, *scaling)

    def panels(self, features: Indices, rows: Indices | None) -> Iterator[tuple[slice, Floats]]:
        """Yield the columns of `read` on any rows of X, a part of those at a time."""
        rows = np.arange(len(self.X)) if rows is None else rows
        scaling = self.center[features], self.multiplier[features]
        for part in slices(
            len(rows), max(PANEL_ENTRIES // max(len(features), 1), LEAST_PANEL_ROWS)
        ):
            yield part, kernels.read_block(self.X, rows[part], features, *scaling)

    def predict(self, coef: Floats, features: Indices, rows: Indices | None) -> Floats:
        if self._blas_is_exact and rows is None and 8 * len(features) >= self.n_features:
            scaled = np.zeros((len(coef), self.n_features))
            scaled[:, features] = coef * self.multiplier[features]
            return scaled @ self.X.T - (scaled @ self.center)[:, None]
        predictions = np.empty((len(coef), len(self.X if rows is None else rows)))
        with np.errstate(over="ignore", invalid="ignore"):  # a held-out row may be wild
            for part, panel in self.panels(features, rows):
                predictions[:, part] = coef @ panel
        return predictions


def float32_error(n_rows: int | Indices) -> Any:
    """Return the worst error of `float32_products`, as a share of the sum of the terms' sizes."""
    return (np.minimum(n_rows, FLOAT32_ROWS) + 4) * 1.01 * 2.0**-24


def float32_products(vectors: Floats, matrix: NDArray[np.float32]) -> NDArray[Any]:
    single = vectors.astype(np.float32)
    if len(matrix) <= FLOAT32_ROWS:
        return single @ matrix
    parts = slices(len(matrix), FLOAT32_ROWS)
    return sum(((single[:, part] @ matrix[part]).astype(np.float64) for part in parts), np.zeros(1))


class SparseDesign(Design):
    """The design of a sparse matrix.

    X is a canonical CSC matrix.
    """

    def __init__(self, X: Matrix, rows: Indices | None, weights: Floats, scaling: Scaling) -> None:
        super().__init__(X, rows, weights)
        mean, variance = self._moments(weights)
        shift = np.zeros_like(mean)
        with np.errstate(over="ignore"):
            offset = (np.abs(mean) > LARGEST_OFFSET * np.sqrt(variance)) & (
                np.abs(mean) < LARGEST_SCALE
            )
        if offset.any():
            # Such a column (a timestamp, a constant) is full already, and centring it
            # implicitly would cancel its digits.
            shift[offset] = mean[offset].astype(X.dtype)
            moments = self._moments(
                weights, less_shift(X[:, np.flatnonzero(offset)], shift[offset])
            )
            mean[offset], variance[offset] = moments[0] + shift[offset], moments[1]
        self._scale(mean, variance, scaling)
        # A constant column is not read at all, so it needs no copy.
        shift *= (self.multiplier > 0) & scaling.centered
        if shift.any():
            self.X, self.owns_x = less_shift(X, shift), True
        self._hidden_center = self.center - shift
        self._transposed = sparse.csc_array(self.X).T

    def _moments(self, weights: Floats, X: Matrix | None = None) -> Floats:
        return kernels.sparse_moments(
            self.X if X is None else X, self.on_all_rows(weights[None])[0]
        )

    def correlate(self, vectors: Floats) -> Floats:
        products = np.ascontiguousarray((self._transposed @ self.on_all_rows(vectors).T).T)
        return self._finish(products, vectors, self._hidden_center)

    def screen(self, vectors: Floats) -> Products:
        if len(vectors) < FLOAT32_VECTORS or self.weights.min() < 1e-40:
            return super().screen(vectors)
        X, sizes = self.X, self.magnitude
        scale = self.multiplier / np.where(sizes > 0, sizes, 1)
        by_sample = np.ascontiguousarray(self.on_all_rows(vectors).T, np.float32)
        sums = by_sample, vectors.sum(axis=1), self._hidden_center
        products = kernels.sparse_float32_correlate(X, *sums, scale, FLOAT32_ROWS)
        return Products(products, sizes, float32_error(np.diff(X.indptr)) * sizes)

    def squares(self, weights: Floats) -> Floats:
        mean, variance = np.where(self.multiplier > 0, self._moments(weights / weights.sum()), 0)
        return weights.sum() * (variance + (mean - self._hidden_center) ** 2) * self.multiplier**2

    def columns(self, layout: Layout) -> Columns:
        samples = self.on_all_rows(np.arange(1.0, self.n_samples + 1)[None])[0].astype(np.intp) - 1
        limit = WIDE_GROUP if layout.widest > WIDE_GROUP else SPARSE_GRAM_LIMIT // layout.n_outputs
        scaling = self._hidden_center, self.multiplier
        return SparseColumns(self.X, samples, self.n_samples, *scaling, limit)

    def read(self, features: Indices) -> Floats:
        return self.predict(np.eye(len(features)), features, self.rows)

    def predict(self, coef: Floats, features: Indices, rows: Indices | None) -> Floats:
        scaled = coef * self.multiplier[features]
        products = (self.X[:, features] @ scaled.T)[slice(None) if rows is None else rows]
        return np.ascontiguousarray(products.T - (scaled @ self._hidden_center[features])[:, None])


def less_shift(X: Matrix, shift: Floats) -> Matrix:
    """Return a sparse X less `shift` in every row."""
    ones = sparse.csc_array(np.ones((X.shape[0], 1), X.dtype))
    shifted = sparse.csc_array(X) - ones @ sparse.csc_array(shift[None].astype(X.dtype))
    shifted.sort_indices()
    return shifted


def column_means(X: Matrix, shares: Floats) -> Floats:
    """Return the columns' means under weights that sum to one, without a copy of a dense X."""
    if sparse.issparse(X):
        return X.T @ shares
    rows = np.flatnonzero(shares)
    return kernels.dense_moments(X, rows, shares[rows], np.zeros(X.shape[1]))[0]


def make_design(
    X: Matrix,
    rows: Indices | None,
    weights: Floats,
    scaling: Scaling,
    strata: Indices | None = None,
    at_risk: Loss | None = None,
) -> Design:
    """`strata` are those of all the rows of X.

    With a Cox loss as `at_risk`, a column's variance is its mean one among those at risk at an
    event. Unlike that over the rows, it does not grow with a trend in time, or move when follow-up
    is cut into more rows.
    """
    kind, within = SparseDesign if sparse.issparse(X) else DenseDesign, None
    if strata is not None:
        all_weights = np.zeros(len(strata))
        all_weights[slice(None) if rows is None else rows] = weights
        within = within_strata(X, strata, all_weights)
        X, scaling = within.X, scaling._replace(within=within.variance)
    if at_risk is not None:
        plain = kind(X, rows, weights, scaling._replace(standardize=False))
        scaling = scaling._replace(within=_variances_at_risk(plain, at_risk))
    design = kind(X, rows, weights, scaling)
    if strata is not None and within is not None:
        design.strata = strata if rows is None else strata[rows]
        design.stratum_centers, design.owns_x = within.centers, True
    return design


def _variances_at_risk(design: Design, loss: Loss) -> Floats:
    """Return the diagonal of the empty model's Hessian, over the share of the events."""
    raw = np.zeros((1, design.n_samples))
    return hessian_diagonal(design, loss, raw) / loss.own_curvatures(raw).sum()


def hessian_diagonal(design: Design, loss: Loss, raw: Floats) -> Floats:
    """Return each column's exact curvature, under a loss of one output that couples the rows."""
    usable, diagonal = np.flatnonzero(design.variance), loss.own_curvatures(raw)[0]
    result = np.zeros(design.n_features)
    for part in slices(len(usable), BATCH_ENTRIES // max(design.X.shape[0], LEAST_PANEL_ROWS)):
        columns = design.read(usable[part])
        curvatures = (columns * loss.hessian_times(raw, columns)).sum(axis=1)
        result[usable[part]] = curvatures * (
            curvatures > LEAST_AT_RISK_SHARE * (columns**2 @ diagonal)
        )
    return result
