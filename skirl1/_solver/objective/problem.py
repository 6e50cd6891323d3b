"""The objective, apart from alpha, and how far a point is from a solution of it."""

import numpy as np

from ..arrays import Floats, Indices, columns_of
from ..kernels.core import Loss, Monitor, Penalty, Point, Workspace, largest_violation, stack_points
from .design import Design
from .layout import Layout
from .penalties import Family

# Where X explains nothing, the gradient is rounding noise and no yardstick. So a yardstick is at
# least this share of the most that the derivatives could give.
LEAST_UNIT_SHARE = 1e-7


class Problem:
    """loss(design @ w + b) + the penalties on the blocks of w + l2 |w|^2 / 2.

    Feature j's coefficients have the sign `signs[j]`, unless that is zero.
    A KKT violation of feature j counts in `units[j]`: the empty model's largest gradient
    entry, or the same per unit of column scale, whichever is stricter.
    """

    def __init__(
        self,
        design: Design,
        loss: Loss,
        layout: Layout,
        family: Family,
        p: float | None,
        factors: Floats,
        l2: float,
        signs: Floats,
        fit_intercept: bool,
    ) -> None:
        self.design, self.loss, self.layout, self.family, self.p = design, loss, layout, family, p
        self.factors, self.l2, self.signs = factors, l2, signs
        self.fit_intercept = fit_intercept

        intercept = loss.null_intercept() if fit_intercept else np.zeros(loss.n_outputs)
        self.empty = Point([], [], intercept, 0)
        raw = self.raw(self.empty)
        self.empty.loss, derivatives = loss.value_and_derivatives(raw)
        self.empty.objective, self.empty.residual = self.empty.loss, 0.0
        self.empty_curvatures = loss.own_curvatures(raw).sum(axis=1)
        self.mean_curvature = float(self.empty_curvatures.mean())
        self.empty_gradient = design.correlate(derivatives)

        largest = np.abs(self.empty_gradient).max(axis=0)
        scale = np.sqrt(design.variance)
        noise = LEAST_UNIT_SHARE * (max(np.abs(derivatives).sum(), loss.least_derivatives) or 1.0)
        largest = np.maximum(largest, noise * scale)
        scale[scale == 0] = scale.max() or 1.0
        self.intercept_unit = float((largest / scale).max()) or 1.0
        self.units = np.minimum(largest.max() or 1.0, self.intercept_unit * scale)
        # How far an error in the intercept can move an uncentred column's gradient, in its units.
        self.reach = float((design.magnitude / self.units).max())
        self.strongest = int(np.abs(self.empty_gradient).max(axis=0).argmax())
        self.unpenalised = np.flatnonzero(factors == 0)

    @property
    def is_convex(self) -> bool:
        return self.family.is_convex(self.p)

    @property
    def is_centred(self) -> bool:
        """Whether the columns are centred: a shift goes to an intercept, or changes no loss."""
        return bool(self.fit_intercept or self.loss.ignores_shifts)

    @property
    def is_least_squares(self) -> bool:
        """Whether a Gram matrix gives the loss exactly."""
        return self.loss.is_quadratic and self.loss.n_outputs == 1

    def with_penalty(self, p: float | None, l2: float) -> "Problem":
        twin = object.__new__(Problem)
        vars(twin).update(vars(self), p=p, l2=l2)
        return twin

    def penalty(self, alpha: float) -> Penalty:
        return self.family.at(alpha, self.p)

    def workspace(self, monitor: Monitor) -> Workspace:
        columns = self.design.columns(self.layout)
        return Workspace(columns, self, monitor)

    def features_of(self, keys: Indices) -> Indices:
        return columns_of(keys, self.design.n_features)

    def factors_of(self, keys: Indices) -> Floats:
        return self.factors[self.features_of(keys)]

    def evaluate(self, point: Point) -> tuple[float, Floats]:
        """Return the loss at a point, and its (n_outputs, n_samples) derivatives."""
        return self.loss.value_and_derivatives(self.raw(point))

    def stacked(self, points: list[Point]) -> tuple[Indices, Floats, Floats]:
        """Return the features in use, their (n_points, n_outputs, n_used) coefficients, and
        intercepts."""
        return stack_points(points, self.design.n_features, self.loss.n_outputs)

    def raws(self, points: list[Point], rows: Indices | None) -> Floats:
        """(n_points, n_outputs, n_rows) raw predictions on any rows of X; None stands for all."""
        return self.predict(*self.stacked(points), rows)

    def predict(
        self, features: Indices, coefs: Floats, intercepts: Floats, rows: Indices | None
    ) -> Floats:
        """Return the `raws` of points that are `stacked` already."""
        raws = self.design.predict(coefs.reshape(intercepts.size, -1), features, rows)
        raws += intercepts.reshape(-1, 1)
        return raws.reshape(*intercepts.shape, -1)

    def raw(self, point: Point) -> Floats:
        if point.size:
            return self.raws([point], self.design.rows)[0]
        return np.repeat(point.intercept[:, None], self.design.n_samples, axis=1)

    def allowed_part(self, gradient: Floats) -> Floats:
        """Set to zero the entries of a gradient that would lead a coefficient against its sign."""
        return np.where(gradient * self.signs > 0, 0, gradient) if self.signs.any() else gradient

    def abs_grads(self, gradient: Floats) -> Floats:
        """Return each block's gradient in an allowed direction, as a root mean square."""
        abs_grads = self.layout.norms(self.allowed_part(gradient))
        return abs_grads / np.sqrt(self.layout.sizes) if self.layout.has_blocks else abs_grads

    def point(self, coef: Floats, intercept: Floats) -> Point:
        """Return the point of dense (n_outputs, n_features) coefficients."""
        keys = np.flatnonzero(coef)
        return Point(keys, coef.ravel()[keys], intercept, int(coef.any(axis=0).sum()))

    def sparse_point(self, keys: Indices, values: Floats, intercept: Floats) -> Point:
        """Return the point that has these values under these ascending keys."""
        features = keys if self.loss.n_outputs == 1 else np.unique(self.features_of(keys))
        return Point(keys, values, intercept, len(features))

    def dense_coef(self, point: Point) -> Floats:
        coef = np.zeros((self.loss.n_outputs, self.design.n_features))
        coef.ravel()[point.keys] = point.values
        return coef

    def cost(self, point: Point, penalty: Penalty) -> float:
        """Both penalties."""
        layout, values = self.layout, point.values
        sizes = layout.norms(self.dense_coef(point)) / np.sqrt(layout.sizes)
        penalised = penalty.total(sizes, layout.of_leaders(self.factors) * layout.sizes)
        return penalised + self.l2 / 2 * float(values @ values)

    def with_objective(self, point: Point, penalty: Penalty) -> Point:
        point = point.copy()
        point.loss = self.evaluate(point)[0]
        point.objective = point.loss + self.cost(point, penalty)
        return point

    def assess(self, point: Point, penalty: Penalty) -> Point:
        """Measure the objective, and the residual over all features, from scratch."""
        point, layout, coef = point.copy(), self.layout, self.dense_coef(point)
        point.loss, derivatives = self.evaluate(point)
        point.objective, gradient = (
            point.loss + self.cost(point, penalty),
            self.design.correlate(derivatives),
        )
        roots = np.sqrt(layout.sizes)
        weights = penalty.weights(
            layout.norms(coef) / roots, layout.of_leaders(self.factors) * roots
        )
        units, signs = (np.tile(values, (len(coef), 1)) for values in (self.units, self.signs))
        coef, gradient, units, signs = map(layout.in_block_order, (coef, gradient, units, signs))
        point.residual = largest_violation(
            coef, gradient, units, weights, layout.block_starts, self.l2, signs
        )
        return point
