"""The scaled columns in which a pass over the rows takes a model, and its chunks of rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._fitting.setup import Setup
from .._likelihoods.base import Likelihood
from .._solver.arrays import Floats, Indices, Mask, Matrix, slices
from .._solver.kernels.core import Loss, Point, read_block, unstack_points
from .._solver.objective.panel import Panel
from .._solver.objective.problem import Problem

# A chunk's arrays have about so many entries (2 MB), and it has at least so many rows.
CHUNK_ENTRIES, LEAST_CHUNK_ROWS = 2**18, 512
# A sparse column that fills more than this share of the rows is quicker as a dense one.
MOST_SPARSE_SHARE = 0.3


class Block(NamedTuple):
    """Rows of the encoded X, dense or CSR. The weights include those of the classes.

    `labels` has each row's fold or cluster, if the pass needs one.
    """

    X: Matrix
    y: NDArray[Any]
    weights: Floats
    offset: Floats | None
    labels: NDArray[Any] | None


class Chunk(NamedTuple):
    """Some `rows` of a block, all in one `fold`. Their `loss` has this `share` of the weight."""

    fold: int
    rows: Indices
    panel: Panel
    loss: Loss
    y: NDArray[Any]
    share: float


@dataclass(frozen=True)
class Basis:
    """The centred and scaled columns in which the passes over the rows express a model.

    Column j is (X[:, features[j]] - center[j]) * multiplier[j]. An intercept is a last column.

    A model is an (n_outputs, n_columns) array. The columns are the design's, except that one is
    centred only if its mean exceeds its spread, which keeps rare dummies sparse. `shifts` has what
    the design takes off them besides.
    """

    features: Indices
    center: Floats
    multiplier: Floats
    shifts: Floats
    has_intercept: bool
    n_outputs: int
    likelihood: Likelihood
    options: Mapping[str, Any]
    total_weight: float

    @classmethod
    def of(cls, setup: Setup, total_weight: float, has_intercept: bool) -> "Basis":
        design, targets = setup.problem.design, setup.targets
        features = np.flatnonzero(design.variance)
        means, scales = design.center[features], design.multiplier[features]
        center = np.where(np.abs(means) > design.spread[features], means, 0.0)
        model = has_intercept, setup.problem.loss.n_outputs, targets.likelihood, targets.options
        return cls(features, center, scales, (means - center) * scales, *model, total_weight)

    @property
    def n_columns(self) -> int:
        return len(self.features) + self.has_intercept

    @property
    def is_slope(self) -> Mask:
        """Mark the entries of a flattened model that are not intercepts."""
        return self.flattened(np.ones(len(self.features), bool), False)

    def flattened(self, of_features: NDArray[Any], of_intercept: Any) -> NDArray[Any]:
        """Return a value for each entry of a flattened model, the same for every output."""
        return np.tile(np.append(of_features, of_intercept)[: self.n_columns], self.n_outputs)

    def restricted(self, is_kept: Mask) -> "Basis":
        """Return the basis of these features alone, with the intercept if there is one."""
        names = "features", "center", "multiplier", "shifts"
        return replace(self, **{name: getattr(self, name)[is_kept] for name in names})

    def coef_of(self, problem: Problem, point: Point) -> Floats:
        slopes = problem.dense_coef(point)[:, self.features]
        return np.c_[slopes, point.intercept - slopes @ self.shifts][:, : self.n_columns]

    def points_of(
        self, problem: Problem, coefs: Floats, sources: list[Point] | None = None
    ) -> list[Point]:
        """Undo `coef_of`, for (n_models, n_outputs, n_columns) `coefs`.

        Each point keeps the record of how the search for its source ended.
        """
        slopes = coefs[..., : len(self.features)]
        intercepts = self.has_intercept * coefs[..., -1] + slopes @ self.shifts
        return unstack_points(self.features, slopes, intercepts, problem.design.n_features, sources)

    def chunks(self, block: Block, n_folds: int = 1, n_vectors: int = 1) -> Iterator[Chunk]:
        """Yield the rows that have weight, few enough at a time for `n_vectors` over them."""
        panel_of, width = (self._sparse_panels if sparse.issparse(block.X) else self._panels)(
            block.X
        )
        size = max(CHUNK_ENTRIES // max(width, n_vectors, 1), LEAST_CHUNK_ROWS)
        has_weight = block.weights > 0
        for fold in range(n_folds):
            in_fold = np.flatnonzero(
                has_weight if n_folds == 1 else has_weight & (block.labels == fold)
            )
            for rows in (in_fold[part] for part in slices(len(in_fold), size)):
                y, weights = block.y[rows], block.weights[rows]
                offset = None if block.offset is None else block.offset[rows]
                loss = self.likelihood.loss(y, weights, offset, **self.options)
                yield Chunk(fold, rows, panel_of(rows), loss, y, weights.sum() / self.total_weight)

    def _panels(self, X: Matrix) -> tuple[Any, int]:
        """Return a function from rows to their panel, and the number of its dense columns."""
        # The intercept is read as one more column, and then overwritten.
        features = np.append(self.features, 0)[: self.n_columns]
        center, scales = (np.append(values, 0.0) for values in (self.center, self.multiplier))

        def panel_of(rows: Indices) -> Panel:
            dense = read_block(X, rows, features, center, scales)
            dense[len(self.features) :] = 1
            return Panel(dense)

        return panel_of, self.n_columns

    def _sparse_panels(self, X: Matrix) -> tuple[Any, int]:
        counts = np.bincount(X.indices, minlength=X.shape[1])[self.features]
        is_dense = (self.center != 0) | (counts > MOST_SPARSE_SHARE * X.shape[0])
        full, scattered = X[:, self.features[is_dense]], X[:, self.features[~is_dense]]
        scattered.data = scattered.data * self.multiplier[~is_dense][scattered.indices]
        places = np.argsort(
            np.argsort(np.r_[~is_dense, [False] * self.has_intercept], kind="stable")
        )
        center, scales = self.center[is_dense, None], self.multiplier[is_dense, None]

        def panel_of(rows: Indices) -> Panel:
            dense = np.ones((len(center) + self.has_intercept, len(rows)))
            dense[: len(center)] = (full[rows].toarray().T - center) * scales
            return Panel(dense, scattered[rows], places)

        return panel_of, len(center) + self.has_intercept
