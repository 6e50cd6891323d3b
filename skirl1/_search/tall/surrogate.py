"""A small least-squares table whose folds have the same quadratics as those of a tall one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._blocks.basis import Basis
from ..._blocks.passes import Expansion
from ..._fitting.setup import Setup
from ..._input.data import Data
from ..._input.targets.base import Targets
from ..._input.terms.encoding import Encoding
from ..._likelihoods.location import Gaussian
from ..._solver.arrays import Floats, Indices, Mask
from ..._solver.kernels.core import Point
from ..._solver.objective.cholesky import PivotedCholesky
from ..._solver.objective.hessian import intercept_inverse
from ..folds import Fold

# Profiling leaves up to this share of a curvature as rounding, where it should leave none.
PROFILE_ROUNDING_SHARE = 1e-12


@dataclass(frozen=True, kw_only=True)
class CoefficientData(Data):
    """The columns of a surrogate, as the search needs to know them.

    Column k stands for one coefficient of the `table`'s column `features[k]`.
    """

    table: Data
    features: Indices

    @cached_property
    def owners(self) -> Indices:
        return self.table.owners[self.features]

    @cached_property
    def partners(self) -> Indices:
        return self.table.partners[self.features]

    @cached_property
    def freedoms(self) -> Floats:
        return self.table.freedoms[self.features]

    @cached_property
    def level_rows(self) -> Floats:
        return self.table.level_rows[self.features]

    def outputs_of(self, keys: Indices) -> Indices:
        return keys // len(np.unique(self.features))

    @cached_property
    def term_numbers(self) -> Indices:
        return self.table.term_numbers[self.features]

    @cached_property
    def is_mirrored(self) -> Mask:
        return self.table.is_mirrored[self.features]

    @cached_property
    def is_hinge(self) -> Mask:
        return self.table.is_hinge[self.features]


@dataclass(frozen=True, eq=False)
class OwnRowsFold(Fold):
    """A fold whose rows are no part of the whole problem. Each test row has the `test_weight`."""

    test_weight: float

    def weights(self, targets: Targets) -> tuple[Floats, Floats]:
        train, test = np.zeros((2, len(targets.y)))
        train[self.train], test[self.test] = 1, self.test_weight
        return train, test


class Intercepts(NamedTuple):
    """The best intercepts on some rows are b0 + `step` + `response` (w - w0), to second order."""

    step: Floats
    response: Floats


class Surrogate:
    """The table's loss to second order around `coef`, as the `setup` and `folds` of least squares.

    Its columns are the table's coefficients w, of all outputs. The whole table, and each fold's
    training and test rows, have a square block of rows each. In those of a fold, the intercepts b
    follow w as they would on its training rows: b = b0 - inv(H_bb) (g_b + H_bw (w - w0)).

    The `expansion` has a part for each fold and then, if a fold has `far_columns`, for each fold's
    far rows. Those are left out of its test rows here.
    """

    def __init__(
        self,
        table: Setup,
        basis: Basis,
        coef: Floats,
        expansion: Expansion,
        far_columns: list[list[int]],
    ) -> None:
        self._table, self._basis, self._coef, self._expansion = table, basis, coef, expansion
        is_slope = basis.is_slope
        self._slopes, self._intercepts = np.flatnonzero(is_slope), np.flatnonzero(~is_slope)
        starts = np.arange(basis.n_outputs)[:, None] * table.problem.design.n_features
        self._keys = (starts + basis.features).ravel()

        parts, size = np.arange(len(expansion.shares)), len(self._slopes) + 1
        n_rows = size * (1 + 2 * (n_folds := len(far_columns)))
        self._X, self._y = np.zeros((n_rows, size - 1), order="F"), np.zeros(n_rows)
        self._blocks = iter(np.arange(n_rows).reshape(-1, size))
        weights = np.zeros(n_rows)
        rows, self._of_all = self._add_block(parts >= 0)
        weights[rows] = 1
        self.folds: list[Fold] = []
        self._of_folds, features = [], table.problem.features_of(self._keys)
        for k, columns in enumerate(far_columns):
            train, intercepts = self._add_block(parts % n_folds != k)
            test = self._add_block(parts == k, intercepts)[0]
            far = np.flatnonzero(np.isin(features, columns)).tolist() + [
                j for j in columns if j < 0
            ]
            weight = expansion.shares[k] / expansion.n_rows[k]
            self.folds.append(OwnRowsFold(k, train, test, weight, far_columns=far))
            self._of_folds.append(intercepts)
        self.setup = self._least_squares(self._X, Targets(self._y, weights, Gaussian()))

    def _add_block(
        self, is_in: Mask, intercepts: Intercepts | None = None
    ) -> tuple[Indices, Intercepts]:
        """Write R and (t, c), such that the mean loss of these parts is (|R w - t|^2 + c^2) / 2."""
        w, b, expansion = self._slopes, self._intercepts, self._expansion
        shares = is_in / expansion.shares[is_in].sum()
        value, gradient, whole = (np.tensordot(shares, sums, 1) for sums in expansion[:3])
        if intercepts is None:
            inverse = intercept_inverse(whole[b][:, b])
            intercepts = Intercepts(-inverse @ gradient[b], -inverse @ whole[b][:, w])
        step, response = intercepts
        value += step @ (gradient[b] + whole[b][:, b] @ step / 2)
        gradient = gradient + step @ whole[b]
        mixed = whole[w] + response.T @ whole[b]
        hessian = mixed[:, w] + mixed[:, b] @ response
        is_flat = np.diag(hessian) <= PROFILE_ROUNDING_SHARE * np.diag(whole)[w]
        hessian[is_flat], hessian[:, is_flat] = 0, 0
        factor = PivotedCholesky(hessian)
        root, pull = factor.root, factor.whiten(gradient[w] + response.T @ gradient[b])
        target = np.r_[
            root @ self._coef.ravel()[w] - pull, np.sqrt(np.maximum(2 * value - pull @ pull, 0))
        ]
        # The solver's loss is a mean over the rows, and ours a sum.
        scale = np.sqrt(len(rows := next(self._blocks)))
        self._X[rows[: len(root)]], self._y[rows[: len(target)]] = scale * root, scale * target
        return rows, intercepts

    def _least_squares(self, X: Floats, targets: Targets) -> Setup:
        table, problem = self._table, self._table.problem
        features, groups = problem.features_of(self._keys), None
        if problem.layout.has_blocks:
            groups = np.unique(problem.layout.blocks_of(self._keys), return_inverse=True)[1]
        data = CoefficientData(
            targets,
            Encoding(len(features)),
            problem.factors[features],
            groups,
            input_groups=table.data.input_groups,
            signs=problem.signs[features],
            table=table.data,
            features=features,
        )
        changes = dict.fromkeys(("fit_intercept", "standardize", "share_features"), False)
        return Setup(replace(table.parameters, **changes), X, data)  # type: ignore[arg-type]

    def coefs_of(self, points: list[Point], fold: int | None = None) -> Floats:
        """Turn models of a given fold, or of all the rows, into coefficients in the basis."""
        step, response = self._of_all if fold is None else self._of_folds[fold]
        used, values, _ = self.setup.problem.stacked(points)
        start, coefs = self._coef.ravel(), np.zeros((len(points), self._coef.size))
        coefs[:, self._slopes[used]] = values[:, 0]
        moves = (coefs - start)[:, self._slopes] @ response.T
        coefs[:, self._intercepts] = start[self._intercepts] + step + moves
        return coefs.reshape(-1, *self._coef.shape)

    def changed(self, point: Point, change: Callable[[Point], Point]) -> Point:
        """Apply to a model of all the rows a `change` that works on the table's models."""
        table = self._table.problem
        (whole,) = self._basis.points_of(table, self.coefs_of([point]))
        if (found := change(whole)) is whole:
            return point
        return self.setup.problem.point(
            table.dense_coef(found).ravel()[None, self._keys], point.intercept
        )

    def promised(self, coef: Floats) -> float:
        """Return the loss that the quadratic gives these coefficients."""
        values, gradients, hessians, *_ = self._expansion
        step = (coef - self._coef).ravel()
        return float((values + (gradients + hessians @ step / 2) @ step).sum())
