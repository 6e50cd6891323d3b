"""The average that a projection aims at, and how far other models are from it."""

from collections.abc import Iterator

import numpy as np

from ..._fitting.setup import Setup
from ..._solver.arrays import BATCH_ENTRIES, Floats, slices
from ..._solver.kernels.core import Point, refit_intercepts
from ..._solver.objective.problem import with_record


class Reference:
    """The `average` as a `point` whose intercepts fit the setup's rows, with its `raw` predictions.

    The divergence of predictions r from it is L(r) - L(raw) - L'(raw) (r - raw), for the `loss` L.
    That is how much more loss r would have, were the average the truth.
    """

    def __init__(self, setup: Setup, average: Point) -> None:
        self._problem = setup.problem
        ((self.point, self.raw),) = self.calibrated([average])
        self.loss = setup.targets.likelihood.divergence_loss(setup.problem.loss, self.raw)
        self._value, self._derivatives = self.loss.value_and_derivatives(self.raw)

    def divergence(self, raw: Floats) -> float:
        value = self.loss.value_and_derivatives(raw)[0]
        return value - self._value - float(np.vdot(self._derivatives, raw - self.raw))

    def calibrated(self, points: list[Point]) -> Iterator[tuple[Point, Floats]]:
        """Yield each model with the intercepts that minimise the true loss, and its predictions.

        They make the mean prediction match the mean of y. A point's `loss` becomes the true one.
        """
        problem, loss = self._problem, self._problem.loss
        shift = np.zeros(loss.n_outputs)
        for part in slices(len(points), BATCH_ENTRIES // (loss.n_outputs * loss.n_samples)):
            raws = problem.raws(points[part], problem.design.rows)
            for point, raw in zip(points[part], raws, strict=True):
                intercept = point.intercept
                if not point.size:
                    raw, intercept = problem.raw(problem.empty), problem.empty.intercept
                    value = problem.empty.loss
                elif problem.fit_intercept and not loss.is_quadratic:
                    value = refit_intercepts(loss, raw, shift)[0]
                    raw, intercept = raw + shift[:, None], intercept + shift
                else:
                    # On centred columns, the best intercept of least squares is the mean of y.
                    raw += (problem.empty.intercept - intercept)[:, None]
                    intercept, value = problem.empty.intercept, loss.value_and_derivatives(raw)[0]
                fitted = Point(point.keys, point.values, intercept, point.n_features)
                yield with_record(fitted, point, value), raw
