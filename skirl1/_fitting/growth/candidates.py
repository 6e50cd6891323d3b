"""The terms that may be grown for one curve or one pair, and a quick choice among them.

The terms of each lie in a space of few dimensions. There they are ranked without reading the rows,
as if no other columns were in the model. Only the best few then get the exact test.
"""

from abc import ABC, abstractmethod

import numpy as np

from ..._input.terms.curve import Curve
from ..._input.terms.knots import Distribution
from ..._input.terms.term import Term
from ..._solver.arrays import Floats, Mask
from ..._solver.objective.cholesky import PivotedCholesky
from .score_test import LEAST_NEW_SHARE, GrowingFit, Singles, orthonormal

# A term is not zero in at least so many rows.
LEAST_TERM_ROWS = 20
# A term is proposed with this squared z, and each curve or pair proposes at most so many at a time.
PROPOSING_SCORE, MOST_PROPOSALS = 4, 10
# A finer bend may be at any value of a column that has at most so many. Otherwise it is at these
# quantiles of the rows, or of the distinct values, which serves a column that is mostly one value.
MOST_LISTED_VALUES = 64
ROW_SHARES = np.r_[0.005, 0.01, 0.02, np.arange(1, 32) / 32, 0.98, 0.99, 0.995]
VALUE_SHARES = np.arange(1, 16) / 16
# Terms that add the same thing differ by rounding, so gains of this share of the best are tied.
TIED_GAIN_SHARE = 0.999


class Candidates(ABC):
    """The terms that one curve or one pair may still gain.

    Each term is a row of `terms`, in a basis whose products under the fit's shares are `gram`.

    The `known` rows are in the model already, and `grown` lists the terms that have joined them.
    """

    def __init__(self, gram: Floats, terms: Floats, known: Floats, is_allowed: Mask) -> None:
        self._factor = PivotedCholesky(gram, LEAST_NEW_SHARE)
        directions, known = terms @ self._factor.root.T, known @ self._factor.root.T
        directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
        directions -= (directions @ np.linalg.pinv(known, LEAST_NEW_SHARE)) @ known
        self._directions = directions * is_allowed[:, None]
        self.grown: list[int] = []

    @abstractmethod
    def scores(self, residuals: Singles) -> Floats:
        """Return the products of the basis with the residuals."""

    @abstractmethod
    def column(self, term: int) -> Singles:
        """Return a term's value in each row."""

    def proposals(self, residuals: Singles) -> list[int]:
        """Choose a few terms by forward selection."""
        scores, directions = self._factor.whiten(self.scores(residuals)), self._directions
        chosen: list[int] = []
        while len(chosen) < MOST_PROPOSALS and len(directions):
            variances = np.einsum("ij,ij->i", directions, directions)
            gains = (directions @ scores) ** 2 / np.where(
                variances > LEAST_NEW_SHARE, variances, np.inf
            )
            best = int(np.argmax(gains >= TIED_GAIN_SHARE * gains.max()))
            if gains[best] < PROPOSING_SCORE:
                break
            chosen.append(best)
            directions = _without(directions, best)
        return chosen

    def take(self, term: int) -> None:
        self.grown.append(term)
        self._directions = _without(self._directions, term)


def _without(directions: Floats, row: int) -> Floats:
    """Remove one of the directions from all of them."""
    size = float(directions[row] @ directions[row])
    return directions - np.outer(directions @ directions[row] / (size or 1.0), directions[row])


class Bends(Candidates):
    """The finer hinges of a curve, at its possible `knots`. The basis has a hat for each."""

    def __init__(self, curve: Curve, values: Floats, weights: Floats, fit: GrowingFit) -> None:
        held, found = curve.held(values), Distribution(values, weights)
        points = found.values
        if len(points) > MOST_LISTED_VALUES:
            points = np.r_[
                found.quantiles(ROW_SHARES), points[(VALUE_SHARES * len(points)).astype(int)]
            ]
        self.knots = np.setdiff1d(points[(curve.low < points) & (points < curve.high)], curve.knots)
        at, span = (
            np.unique([curve.low, curve.high, *curve.knots, *self.knots]),
            curve.high - curve.low,
        )
        self._held, self._span, self._count = held, span, len(at)
        self._signs = np.where(self.knots > (curve.median or 0.0), 1.0, -1.0)
        self._bins = bins = at[1:-1].searchsorted(held)
        self._upper = upper = (held - at[bins]) / np.diff(at)[bins]
        lower, mixed, higher = (
            np.bincount(bins, fit.shares * part, len(at) - 1)
            for part in ((1 - upper) ** 2, upper * (1 - upper), upper**2)
        )
        gram = np.diag(np.r_[lower, 0] + np.r_[0, higher]) + np.diag(mixed, 1) + np.diag(mixed, -1)
        terms = np.maximum(self._signs[:, None] * (at - self.knots[:, None]), 0) / span
        known = np.maximum(at - np.r_[curve.low, curve.knots][:, None], 0) / span
        ordered = np.sort(held)
        above = len(held) - ordered.searchsorted(self.knots, "right")
        n_rows = np.where(self._signs > 0, above, ordered.searchsorted(self.knots))
        super().__init__(
            gram, terms, np.vstack([np.ones(len(at)), known]), n_rows >= LEAST_TERM_ROWS
        )

    def scores(self, residuals: Singles) -> Floats:
        upper = np.bincount(self._bins, residuals * self._upper, self._count)
        return np.bincount(self._bins, residuals, self._count) - upper + np.roll(upper, 1)

    def column(self, term: int) -> Singles:
        hinge = np.maximum(self._signs[term] * (self._held - self.knots[term]), 0)
        return (hinge / self._span).astype(np.float32)


class Factors:
    """The encoded columns of one input at these `places`, less their `offsets`, as factors of
    products.

    `values` has them scaled. They are the rows of `loadings` in the orthonormal `basis`.
    """

    def __init__(self, term: Term, places: list[int], values: Floats, weights: Floats) -> None:
        self.places, self.offsets = places, term.factor_offsets(places)
        factors = (term.factors(values, places) - self.offsets).T
        factors /= np.maximum(np.abs(factors).max(axis=1, keepdims=True), 1e-300)
        self.values, self.basis = (
            np.ascontiguousarray(factors, np.float32),
            orthonormal(factors, weights),
        )
        self.loadings = (factors * weights) @ self.basis.T


class Products(Candidates):
    """The products of the factors of two inputs.

    Term k is the product of factor k // n of the `first` and factor k % n of the `second`.
    """

    def __init__(self, first: Factors, second: Factors, fit: GrowingFit) -> None:
        self.first, self.second = first, second
        rows = (first.basis[:, None] * (second.basis * np.sqrt(fit.shares))).reshape(
            -1, len(fit.shares)
        )
        is_single = np.ones((len(first.basis), len(second.basis)), bool)
        is_single[1:, 1:] = False
        n_rows = np.sign(first.values) ** 2 @ np.sign(second.values).T ** 2
        terms, known = (
            np.kron(first.loadings, second.loadings).astype(float),
            np.eye(len(rows))[is_single.ravel()],
        )
        super().__init__(
            (rows @ rows.T).astype(float), terms, known, n_rows.ravel() >= LEAST_TERM_ROWS
        )

    def scores(self, residuals: Singles) -> Floats:
        return ((self.first.basis * residuals) @ self.second.basis.T).ravel().astype(float)

    def column(self, term: int) -> Singles:
        one, other = divmod(term, len(self.second.places))
        return self.first.values[one] * self.second.values[other]
