"""The objective, apart from alpha, and how far a point is from a solution of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .arrays import Floats, Indices
from .design import Design
from .kernels.formulas import Penalty
from .losses import Loss
from .penalties import Family
from .point import Point

BATCH_ENTRIES = 2**22


class Problem:
    """loss(design @ w + b) + sum(factors * P(|w|)) + l2 |w|^2 / 2.

    A KKT violation of feature j counts in `units[j]`: the empty model's largest gradient
    entry, or the same per unit of column scale, whichever is stricter.
    """

    def __init__(
        self,
        design: Design,
        loss: Loss,
        family: Family,
        p: float | None,
        factors: Floats,
        l2: float,
        positive: bool,
        fit_intercept: bool,
    ) -> None:
        self.design, self.loss, self.family, self.p = design, loss, family, p
        self.factors, self.l2, self.positive = factors, l2, positive
        self.fit_intercept = fit_intercept
        self.is_convex = family.is_convex(p)

        intercept = loss.null_intercept() if fit_intercept else np.zeros(loss.n_outputs)
        raw = np.repeat(intercept[:, None], design.n_samples, axis=1)
        self.empty = Point(
            np.zeros(0, np.intp), np.zeros((loss.n_outputs, 0)), intercept, loss.value(raw), 0.0
        )
        errors = loss.gradient(raw)
        self.empty_gradient = design.correlate(errors, exact=True)

        largest = np.abs(self.empty_gradient).max(axis=0)
        scale = np.sqrt(design.variance)
        # Where X explains nothing, the gradient is rounding noise and no yardstick.
        largest = np.maximum(largest, 1e-7 * scale * (np.abs(errors).sum() or 1.0))
        scale[scale == 0] = scale.max() or 1.0
        self.intercept_unit = float((largest / scale).max()) or 1.0
        self.units = np.minimum(largest.max() or 1.0, self.intercept_unit * scale)

    def penalty(self, alpha: float) -> Penalty:
        return self.family.at(alpha, self.p)

    def raw(self, point: Point) -> Floats:
        return self.design.columns(point.features).predict(point.coef) + point.intercept[:, None]

    def raws(self, points: Sequence[Point]) -> Floats:
        """(n_points, n_outputs, n_samples) raw predictions, from one product."""
        if len(points) == 1:
            return self.raw(points[0])[None]
        used = np.unique(np.concatenate([point.features for point in points]))
        coefs = np.zeros((len(points), self.loss.n_outputs, len(used)))
        for coef, point in zip(coefs, points, strict=True):
            coef[:, np.searchsorted(used, point.features)] = point.coef
        intercepts = np.array([point.intercept for point in points])
        raws = self.design.columns(used).predict(coefs.reshape(intercepts.size, len(used)))
        return raws.reshape(*intercepts.shape, -1) + intercepts[:, :, None]

    @property
    def batch_size(self) -> int:
        """How many points' predictions and gradients to hold at once."""
        per_point = self.loss.n_outputs * max(self.design.n_samples, self.design.n_features)
        return max(BATCH_ENTRIES // per_point, 1)

    def pulls(self, gradient: Floats) -> Floats:
        """How hard the loss pulls zero coefficients in an allowed direction."""
        return np.maximum(-gradient, 0) if self.positive else np.abs(gradient)

    def penalty_value(self, penalty: Penalty, coef: Floats, features: Indices) -> float:
        """Both penalties on `coef`, whose last axis follows `features`."""
        factors = self.factors[features]
        total = sum(penalty.total(row, factors) for row in np.atleast_2d(np.abs(coef)))
        return total + 0.5 * self.l2 * float(np.vdot(coef, coef))

    def violations(self, coef: Floats, gradient: Floats, weights: Floats) -> Floats:
        """Distances from the KKT conditions, given the loss's gradient and the l1 weights."""
        at_zero = np.maximum(self.pulls(gradient) - weights, 0)
        elsewhere = np.abs(gradient + self.l2 * coef + np.copysign(weights, coef))
        return np.where(coef == 0, at_zero, elsewhere)

    def with_objective(self, point: Point, penalty: Penalty) -> Point:
        penalties = self.penalty_value(penalty, point.coef, point.features)
        return replace(point, objective=self.loss.value(self.raw(point)) + penalties)

    def assess(self, point: Point, penalty: Penalty) -> Point:
        """Measure the objective, and the residual over all features, from scratch."""
        errors = self.loss.gradient(self.raw(point))
        coef = point.dense_coef(self.design.n_features)
        weights = np.array([penalty.weights(row, self.factors) for row in np.abs(coef)])
        violations = self.violations(coef, self.design.correlate(errors, exact=True), weights)
        residual = float((violations / self.units).max())
        return replace(self.with_objective(point, penalty), residual=residual)
