"""A small least-squares table whose folds have the same quadratics as those of a tall one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._blocks.basis import Basis
from ..._blocks.passes import Expansion
from ..._fitting.setup import Setup
from ..._input.data import Data
from ..._input.targets.base import Targets
from ..._input.terms.encoding import Encoding
from ..._likelihoods.location import Gaussian
from ..._solver.arrays import Floats, Indices
from ..._solver.kernels.core import Point
from ..._solver.objective.cholesky import PivotedCholesky
from ..._solver.objective.hessian import LEAST_EIGENVALUE
from ..folds import numbered_folds

# Profiling leaves up to this share of a curvature as rounding, where it should leave none.
PROFILE_ROUNDING_SHARE = 1e-12


@dataclass(frozen=True, kw_only=True)
class CoefficientData(Data):
    """Column k stands for one coefficient of the `table`'s column `features[k]`."""

    table: Data
    features: Indices

    @cached_property
    def owners(self) -> Indices:
        return self.table.owners[self.features]

    @cached_property
    def freedoms(self) -> Floats:
        return self.table.freedoms[self.features]

    def size(self, point: Point) -> int:
        return len(self.inputs_of(point))


class Surrogate:
    """The table's loss to second order around `coef`, as the `setup` and `folds` of least squares.

    Its columns are the table's coefficients w, of all outputs. The intercepts b are profiled out:
    they follow w as they would on all the rows, along b = b0 - inv(H_bb) (g_b + H_bw (w - w0)).
    """

    def __init__(self, table: Setup, basis: Basis, coef: Floats, expansion: Expansion) -> None:
        self._table, self._basis, self._coef, self._expansion = table, basis, coef, expansion
        is_slope = np.tile(np.arange(basis.n_columns) < len(basis.features), basis.n_outputs)
        self._slopes, self._intercepts = w, b = np.flatnonzero(is_slope), np.flatnonzero(~is_slope)
        hessian, gradient = expansion.hessians[:, b].sum(axis=0), expansion.gradients.sum(axis=0)
        inverse = np.linalg.pinv(hessian[:, b], LEAST_EIGENVALUE, hermitian=True)
        self._response, self._first_step = -inverse @ hessian[:, w], np.zeros(coef.size)
        self._first_step[b] = -inverse @ gradient[b]
        starts = np.arange(basis.n_outputs)[:, None] * table.problem.design.n_features
        self._keys = (starts + basis.features).ravel()

        size, shares = len(w) + 1, expansion.shares
        X, y = np.zeros((len(shares) * size, len(w)), order="F"), np.zeros(len(shares) * size)
        numbers = np.arange(len(shares)).repeat(size)
        for k, share in enumerate(shares):
            root, target = self._rows_of_fold(k)
            # The solver's loss is a weighted mean over the rows, and ours a sum.
            scale, own = np.sqrt(size / share), k * size + np.arange(len(target))
            X[own[:-1]], y[own] = scale * root, scale * target
        self.folds = numbered_folds(numbers)
        self.setup = self._least_squares(X, Targets(y, shares[numbers], Gaussian()))

    def _rows_of_fold(self, k: int) -> tuple[Floats, Floats]:
        """Return R and (t, c), such that the fold's quadratic is (|R w - t|^2 + c^2) / 2."""
        w, b, response, step = self._slopes, self._intercepts, self._response, self._first_step
        whole, gradient = self._expansion.hessians[k], self._expansion.gradients[k]
        value = self._expansion.values[k] + step @ (gradient + whole @ step / 2)
        gradient = gradient + whole @ step
        mixed = whole[w] + response.T @ whole[b]
        hessian = mixed[:, w] + mixed[:, b] @ response
        is_flat = np.diag(hessian) <= PROFILE_ROUNDING_SHARE * np.diag(whole)[w]
        hessian[is_flat], hessian[:, is_flat] = 0, 0
        factor = PivotedCholesky(hessian)
        root, pull = factor.root, factor.whiten(gradient[w] + response.T @ gradient[b])
        rest = np.sqrt(max(2 * value - pull @ pull, 0))
        return root, np.r_[root @ self._coef.ravel()[w] - pull, rest]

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
            table=table.data,
            features=features,
        )
        changes = dict.fromkeys(("fit_intercept", "standardize", "share_features"), False)
        return Setup(replace(table.parameters, **changes), X, data)  # type: ignore[arg-type]

    def coef_of(self, point: Point) -> Floats:
        """Turn a model of the surrogate into the table's coefficients, in the basis."""
        coef, slopes = self._coef.ravel() + self._first_step, np.zeros(len(self._slopes))
        slopes[point.keys] = point.values
        coef[self._intercepts] += self._response @ (slopes - coef[self._slopes])
        coef[self._slopes] = slopes
        return coef.reshape(self._coef.shape)

    def promised(self, coef: Floats) -> float:
        """Return the loss that the quadratic gives these coefficients."""
        values, gradients, hessians, *_ = self._expansion
        step = (coef - self._coef).ravel()
        return float((values + (gradients + hessians @ step / 2) @ step).sum())

    def in_table(self, point: Point, coef: Floats, loss: float) -> Point:
        """Return the table's model `coef`, with its true loss and the record of the `point`."""
        model = self._basis.point_of(self._table.problem, coef)
        model.objective, model.residual, model.loss = point.objective, point.residual, loss
        model.status, model.n_iter = point.status, point.n_iter
        return model
