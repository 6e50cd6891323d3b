"""The model with no penalised feature, and the alpha at which the first one enters it."""

from dataclasses import replace
from functools import cached_property
from math import exp, log

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from .arrays import Floats
from .hessian import intercept_root
from .kernels.moves import critical_alpha, entry_gains, single_move
from .losses import SquaredLoss
from .point import Point, Status
from .settings import Budget
from .working_set import Goal, WorkingSet, largest

# How many coordinates, the best under the quadratic model, are tried on the true loss.
N_CONTENDERS = 8


class NullModel:
    """Fits the intercept and the unpenalised features; `working_set` must be empty."""

    def __init__(self, working_set: WorkingSet) -> None:
        problem = self._problem = working_set.problem
        settings = working_set.settings
        self.point, gradient = problem.empty, problem.empty_gradient
        self.n_iter = 0
        working_set.add(np.flatnonzero(problem.factors == 0))
        if len(working_set.features):
            budget = Budget(settings.max_iter)
            goal = Goal(problem.penalty(0.0), max(settings.tol, 1e-15))
            self.point, self.n_iter = working_set.descend(self.point, goal, budget), budget.used
            errors = problem.loss.gradient(problem.raw(self.point))
            gradient = problem.design.correlate(errors, exact=True)

        self._gradient = gradient.ravel()
        pulls = problem.pulls(gradient)
        noise = max(min(self.point.residual, 1e-6), 1e-7) * problem.units
        pulls[(pulls <= noise) | (problem.factors == 0)] = 0
        if self.point.status is Status.SATURATED:
            pulls[:] = 0
        self._pulls = pulls.ravel()
        self._factors = np.tile(problem.factors, len(pulls))
        self._raw = problem.raw(self.point)
        loss_curvatures = problem.loss.curvature(self._raw).own().sum(axis=1)
        self._curvatures = np.outer(loss_curvatures, problem.design.variance).ravel() + problem.l2
        self._model_is_exact = problem.is_convex or isinstance(problem.loss, SquaredLoss)
        self._model_alpha_max = self.entry_alpha(1.0)

    def entry_alpha(self, share: float) -> float:
        """alpha_max under the quadratic model, were every gradient `share` times its size."""
        pulls, trial = self._pulls * share, self._problem.penalty(1.0)
        return critical_alpha(trial, pulls, self._curvatures, self._factors)

    @property
    def alpha_max(self) -> float:
        return self._first_entry[0]

    def is_solution(self, alpha: float) -> bool:
        """Whether alpha >= alpha_max, which is often clear without computing it."""
        if not self._model_is_exact and 0 < alpha < self._model_alpha_max:
            bound = self._problem.loss.curvature_bound * self._problem.design.variance
            curvatures = np.tile(bound, self._problem.loss.n_outputs) + self._problem.l2
            penalty = self._problem.penalty(alpha)
            if entry_gains(penalty, self._pulls, curvatures, self._factors).any():
                return False
        return alpha >= self.alpha_max

    def first_entry(self) -> Point:
        """The null model, with the jump that sets alpha_max if the quadratic model misses it."""
        return self._first_entry[1]

    @cached_property
    def _first_entry(self) -> tuple[float, Point]:
        if self._model_is_exact or self._model_alpha_max == 0:
            return self._model_alpha_max, self.point
        penalised = self._factors > 0
        steepest = float((self._pulls[penalised] / self._factors[penalised]).max())
        # P'(0) is proportional to alpha for every penalty.
        best = steepest / self._problem.penalty(1.0).slope_at(0), self.point
        penalty = self._problem.penalty(self.entry_alpha(0.6))
        gains = entry_gains(penalty, self._pulls, self._curvatures, self._factors)
        for coordinate in largest(gains, N_CONTENDERS):
            size = single_move(
                penalty,
                self._pulls[coordinate],
                self._curvatures[coordinate],
                self._factors[coordinate],
            )[0]
            entry = self._true_entry(int(coordinate), size)
            if entry[0] > best[0] * (1 + 1e-9):
                best = entry
        return best

    def _true_entry(self, coordinate: int, guess: float) -> tuple[float, Point]:
        """The largest alpha at which this coordinate gains by a jump, and where it lands."""
        problem, null = self._problem, self.point
        output, feature = divmod(coordinate, problem.design.n_features)
        unit = np.zeros((problem.loss.n_outputs, 1))
        unit[output] = -np.sign(self._gradient[coordinate])
        direction = problem.design.columns(np.array([feature])).predict(unit)
        null_loss = problem.loss.value(self._raw)

        def break_even(log_size: float) -> float:
            size = exp(log_size)
            loss = self._fit_intercept(self._raw + size * direction)[0]
            gain = (null_loss - loss - 0.5 * problem.l2 * size**2) / self._factors[coordinate]
            # Past the loss's minimum, the gain itself leads the search back.
            return self._alpha_costing(gain, size) if gain > 0 else gain

        bounds = log(guess) - 3, log(guess) + 5
        found = minimize_scalar(
            lambda log_size: -break_even(log_size), bounds=bounds, options={"xatol": 1e-4}
        )
        shift = self._fit_intercept(self._raw + exp(found.x) * direction)[1]
        features = np.append(null.features, feature)
        coef = np.hstack([null.coef, exp(found.x) * unit])
        entered = replace(
            null, features=features, coef=coef, intercept=null.intercept + shift, version=-1
        )
        return -float(found.fun), entered

    def _alpha_costing(self, cost: float, size: float) -> float:
        """The alpha at which P(size) is `cost`."""

        def excess(log_alpha: float) -> float:
            return log(max(self._problem.penalty(exp(log_alpha)).value_at(size) / cost, 1e-300))

        return exp(brentq(excess, -300, 300, xtol=1e-14))

    def _fit_intercept(self, raw: Floats) -> tuple[float, Floats]:
        """The least loss over shifts of the intercepts, and that shift."""
        loss = self._problem.loss
        value, shift = loss.value(raw), np.zeros(len(raw))
        for _ in range(50 if self._problem.fit_intercept else 0):
            shifted = raw + shift[:, None]
            root = intercept_root(loss.curvature(shifted), True)
            step = -root.T @ root @ loss.gradient(shifted).sum(axis=1)
            length = np.abs(step).max()
            if length < 1e-7:
                break
            # A step of at most one always lowers a log loss.
            shift = shift + step / max(length, 1.0)
        if shift.any():
            value = loss.value(raw + shift[:, None])
        return value, shift
