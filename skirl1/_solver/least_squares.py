"""The working set of the squared loss, whose quadratic model is exact and only grows."""

import numpy as np

from .arrays import Floats
from .hessian import intercept_root, quadratic_model
from .kernels.descent import Descent
from .kernels.quadratic import Gram, Quadratic
from .losses import Curvature
from .point import Point, Status
from .settings import Budget
from .working_set import Goal, WorkingSet, make_descent


class LeastSquaresSet(WorkingSet):
    _gram: Floats = np.zeros((0, 0))
    _descent: Descent

    def _grow(self, n_old: int) -> None:
        problem, features = self.problem, self.features
        model = self._model(n_old)
        model.set_gradient(np.zeros(len(features)), problem.empty_gradient[0, features])
        factors, units = problem.factors[features], problem.units[features]
        self._descent = make_descent(model, factors, units, problem, self.settings, self.history)

    def _model(self, n_old: int) -> Quadratic:
        size, weights = len(self.features), self.problem.loss.weights
        if size > self.columns.gram_limit:
            self._gram = np.zeros((0, 0))
            curvature = Curvature(weights[None])
            root = intercept_root(curvature, self.problem.fit_intercept)
            places = np.arange(size)
            return quadratic_model(self.columns, np.zeros_like(places), places, curvature, root)
        if size > len(self._gram):
            capacity = min(max(size + size // 2, 256), self.columns.gram_limit, self._n_usable)
            old, self._gram = self._gram, np.empty((capacity, capacity))
            self._gram[:n_old, :n_old] = old[:n_old, :n_old]
        new_rows = self._gram[n_old:size, :size]
        new_rows[:] = 0
        self.columns.add_gram(weights, n_old, new_rows)
        self._gram[:n_old, n_old:size] = new_rows[:, :n_old].T
        return Gram(self._gram, size)

    def _descend(self, start: Point, goal: Goal, budget: Budget) -> Point:
        empty = self.problem.empty
        w = np.zeros(len(self.features))
        w[self.position[start.features]] = start.coef[0]
        if self.history:
            self.history.begin_stage(empty.objective)
        swaps = self.settings.continuation and not (goal.rough or self.problem.is_convex)
        passes, residual, objective, finished = self._descent.run(
            goal.penalty, w, goal.tol, budget.left, goal.jumps, swaps
        )
        budget.used += passes
        status = Status.CONVERGED if residual <= goal.tol else Status.STALLED
        (used,) = w.nonzero()
        return Point(
            self.features[used],
            w[None, used],
            empty.intercept,
            max(empty.objective + objective, 0.0),
            residual,
            status if finished else Status.MAX_ITER,
        )

    def mean_curvature(self, raw: Floats) -> float:
        return 1.0
