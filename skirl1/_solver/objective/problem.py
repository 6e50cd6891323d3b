"""The objective, apart from alpha, and how far a point is from a solution of it."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from ..arrays import Floats, Indices
from ..kernels.formulas import Penalty
from ..kernels.monitor import Monitor
from ..kernels.moves import largest_violation
from ..kernels.point import Point
from ..kernels.workspace import Workspace
from ..settings import keep_going
from .design import Design
from .layout import Layout
from .losses.base import Loss
from .penalties import Family

BATCH_ENTRIES = 2**22


class Problem:
    """loss(design @ w + b) + the penalties on the blocks of w + l2 |w|^2 / 2.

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
        positive: bool,
        fit_intercept: bool,
    ) -> None:
        self.design, self.loss, self.layout, self.family, self.p = design, loss, layout, family, p
        self.factors, self.l2, self.positive = factors, l2, positive
        self.fit_intercept = fit_intercept

        intercept = loss.null_intercept() if fit_intercept else np.zeros(loss.n_outputs)
        self.empty = Point([], [], intercept, 0)
        self.empty_raw = np.repeat(intercept[:, None], design.n_samples, axis=1)
        self.empty.objective, derivatives = loss.value_and_derivatives(self.empty_raw)
        self.empty.residual = 0.0
        self.empty_gradient = design.correlate(derivatives)

        largest = np.abs(self.empty_gradient).max(axis=0)
        scale = np.sqrt(design.variance)
        # Where X explains nothing, the gradient is rounding noise and no yardstick.
        noise = 1e-7 * max(np.abs(derivatives).sum(), loss.least_derivatives) or 1e-7
        largest = np.maximum(largest, noise * scale)
        scale[scale == 0] = scale.max() or 1.0
        self.intercept_unit = float((largest / scale).max()) or 1.0
        self.units = np.minimum(largest.max() or 1.0, self.intercept_unit * scale)

    @property
    def is_convex(self) -> bool:
        return self.family.is_convex(self.p)

    def with_p(self, p: float | None) -> "Problem":
        twin = copy(self)
        twin.p = p
        return twin

    def penalty(self, alpha: float) -> Penalty:
        return self.family.at(alpha, self.p)

    def workspace(self, monitor: Monitor | None = None, keeps: bool = True) -> Workspace:
        return self.workspace_on(self.design.rows, monitor, keeps)

    def workspace_on(
        self, rows: Indices | None, monitor: Monitor | None = None, keeps: bool = True
    ) -> Workspace:
        """An empty workspace on any rows of X, scaled as the design's own are."""
        columns, monitor = self.design.columns(rows, keeps), monitor or Monitor(keep_going, None)
        return Workspace(columns, self.layout, self.design, self.factors, self.units, monitor)

    def raw(self, point: Point) -> Floats:
        return self.workspace(keeps=False).raws([point])[0] if point.size else self._flat(point)

    def _flat(self, point: Point) -> Floats:
        return np.repeat(point.intercept[:, None], self.design.n_samples, axis=1)

    def batches(self, count: int) -> Iterator[slice]:
        """Cut `count` points into runs whose predictions and gradients fit in memory."""
        per_point = self.loss.n_outputs * max(self.design.X.shape)
        size = max(BATCH_ENTRIES // per_point, 1)
        return (slice(first, min(first + size, count)) for first in range(0, count, size))

    def pulls(self, gradient: Floats) -> Floats:
        """How hard the loss pulls each zero block in an allowed direction, for each coefficient."""
        pulls = self.layout.norms(np.minimum(gradient, 0) if self.positive else gradient)
        return pulls / np.sqrt(self.layout.sizes) if self.layout.has_blocks else pulls

    def point(self, coef: Floats, intercept: Floats) -> Point:
        """The point of dense (n_outputs, n_features) coefficients."""
        keys = np.flatnonzero(coef)
        return Point(keys, coef.ravel()[keys], intercept, int(coef.any(axis=0).sum()))

    def dense_coef(self, point: Point) -> Floats:
        coef = np.zeros((self.loss.n_outputs, self.design.n_features))
        coef.ravel()[point.keys] = point.values
        return coef

    def with_objective(self, point: Point, penalty: Penalty) -> Point:
        space, point = self.workspace(keeps=False), point.copy()
        loss = self.loss.values(space.raws([point]))[0]
        point.objective = loss + space.cost(point, penalty, self.l2)
        return point

    def assess(self, point: Point, penalty: Penalty) -> Point:
        """Measure the objective, and the residual over all features, from scratch."""
        point = self.with_objective(point, penalty)
        layout, coef = self.layout, self.dense_coef(point)
        gradient = self.design.correlate(self.loss.value_and_derivatives(self.raw(point))[1])
        roots = np.sqrt(layout.sizes)
        weights = penalty.weights(
            layout.norms(coef) / roots, layout.of_leaders(self.factors) * roots
        )
        units = np.tile(self.units, (len(coef), 1))
        coef, gradient, units = map(layout.in_block_order, (coef, gradient, units))
        point.residual = largest_violation(
            coef, gradient, units, weights, layout.block_starts, self.l2, self.positive
        )
        return point
