"""Prox-Newton on a fixed set of coordinates, for losses that are not quadratic."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Indices
from .columns import Columns
from .hessian import intercept_root, quadratic_model
from .kernels.formulas import L1
from .kernels.moves import entry_gains, single_move
from .point import Status
from .problem import Problem
from .separation import is_endless, is_saturated, tempered
from .settings import Budget, History, Settings
from .working_set import Goal, largest, make_descent

MOST_STEPS, MOST_ROUGH_STEPS = 500, 2
MOST_MODEL_PASSES = 500
# The Hessian is kept until a raw prediction has moved this far.
HESSIAN_DRIFT = 0.2
# The quadratic model may misjudge the pull needed for a jump by about this factor.
JUMP_MARGIN = 1.25
MOST_TRIED_JUMPS = 30


@dataclass(slots=True)
class Iterate:
    w: Floats
    intercept: Floats
    raw: Floats
    loss: float
    objective: float


class NewtonBlock:
    """Coordinate a is output `outputs[a]` of `features[places[a]]`."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        history: History | None,
        columns: Columns,
        features: Indices,
        coordinates: tuple[Indices, Indices],
        goal: Goal,
    ) -> None:
        self.problem, self.settings, self.history = problem, settings, history
        self.columns, self.goal = columns, goal
        self.outputs, self.places = coordinates
        self.features = features[self.places]
        self.factors, self.units = problem.factors[self.features], problem.units[self.features]
        self._hessian_raw: Floats | None = None
        # An error in the intercept reaches the gradient of each uncentred column.
        reach = float((problem.design.magnitude[features] / problem.units[features]).max())
        self._intercept_weight = max(1 / problem.intercept_unit, min(reach, 1e14 * goal.tol))

    def evaluate(self, w: Floats, intercept: Floats, raw: Floats) -> Iterate:
        loss = self.problem.loss.value(raw)
        penalties = self.problem.penalty_value(self.goal.penalty, w, self.features)
        return Iterate(w, intercept, raw, loss, loss + penalties)

    def predict(self, w: Floats) -> Floats:
        coef = np.zeros((self.problem.loss.n_outputs, self.columns.size))
        coef[self.outputs, self.places] = w
        return self.columns.predict(coef)

    def solve(self, now: Iterate, budget: Budget) -> tuple[Iterate, float, Status]:
        """Return a local minimum, its residual, and how the search ended."""
        problem, goal = self.problem, self.goal
        may_jump = jumps = goal.jumps and not problem.is_convex and goal.penalty.alpha > 0
        least_residual, idle = np.inf, 0
        for steps in range(MOST_STEPS + 1):
            errors = problem.loss.gradient(now.raw)
            residual = self._residual(now.w, errors)
            if is_saturated(problem, goal.penalty, now.w, self.factors, now.raw, now.loss):
                return now, residual, Status.SATURATED
            if goal.rough and steps == MOST_ROUGH_STEPS:
                return now, residual, Status.CONVERGED
            if budget.left <= 0 or steps == MOST_STEPS:
                break
            self._update_hessian(now.raw)
            if residual <= goal.tol and (steps or not may_jump):
                jumped = self._jump(now, errors) if may_jump and not goal.rough else now
                if jumped is now:
                    return now, residual, Status.CONVERGED
                now, jumps, least_residual = jumped, True, np.inf
                continue
            new = self._newton_step(now, errors, residual, jumps, budget)
            if new is None:
                jumps = False
                new = self._reweighted_step(now, errors, residual, budget)
            progress = residual < least_residual or new.objective < now.objective * (1 - 1e-13)
            idle = 0 if progress else idle + 1
            if idle > 3:
                return now, residual, Status.STALLED
            now, least_residual = new, min(residual, least_residual)
        return now, residual, Status.MAX_ITER if budget.left <= 0 else Status.STALLED

    def is_partly_separated(self, now: Iterate) -> bool:
        """Whether the coefficients that the penalty no longer resists would grow for ever."""
        free = (now.w != 0) & (self.goal.penalty.weights(np.abs(now.w), self.factors) == 0)
        if self.problem.l2 > 0 or not free.any() or np.abs(now.raw).max() < 5:
            return False
        raw = tempered(now.raw)
        self._update_hessian(raw)
        errors, step = self.problem.loss.gradient(raw), np.zeros(len(free))
        gradient = self._reduced_gradient(errors)
        self._model.set_gradient(step, gradient)
        unconstrained = make_descent(
            self._model, np.where(free, 0, 1e200), self.units, self.problem, self.settings, None
        )
        tol = 1e-3 * np.abs(gradient / self.units)[free].max()
        unconstrained.run(L1(1.0, 1.0), step, tol, MOST_MODEL_PASSES, False, False)
        return is_endless(self.problem, now.raw, self._direction(step, errors)[1])

    def _correlate(self, errors: Floats) -> Floats:
        return self.columns.correlate(errors)[self.outputs, self.places]

    def _residual(self, w: Floats, errors: Floats) -> float:
        weights = self.goal.penalty.weights(np.abs(w), self.factors)
        violations = self.problem.violations(w, self._correlate(errors), weights)
        residual = float((violations / self.units).max())
        if self.problem.fit_intercept:
            residual += float(np.abs(errors.sum(axis=1)).max()) * self._intercept_weight
        return residual

    def _update_hessian(self, raw: Floats) -> None:
        self.settings.checkpoint()
        if self._hessian_raw is not None:
            moved = np.abs(raw - self._hessian_raw).max(
                where=self.problem.loss.weights > 0, initial=0
            )
            if moved < HESSIAN_DRIFT:
                return
        self._hessian_raw, self._curvature = raw, self.problem.loss.curvature(raw)
        root = intercept_root(self._curvature, self.problem.fit_intercept)
        self._intercept_inverse = root.T @ root
        self._model = quadratic_model(
            self.columns, self.outputs, self.places, self._curvature, root
        )
        self._descent = make_descent(
            self._model, self.factors, self.units, self.problem, self.settings, self.history
        )

    def _intercept_step(self, errors: Floats) -> Floats:
        return -self._intercept_inverse @ errors.sum(axis=1)

    def _direction(self, step: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The changes of intercept and raw predictions that go with a step in w."""
        raw = self.predict(step)
        intercept = self._intercept_step(errors + self._curvature.times(raw))
        return intercept, raw + intercept[:, None]

    def _reduced_gradient(self, errors: Floats) -> Floats:
        """The model's gradient once the intercepts have taken their own step."""
        shift = self._intercept_step(errors)[:, None]
        return self._correlate(errors + self._curvature.times(shift))

    def _model_tol(self, residual: float) -> float:
        return max(0.3 * self.goal.tol, 0.01 * min(residual, 0.1))

    def _begin_stage(self, now: Iterate, model_objective: float) -> None:
        assert self.history
        self.history.begin_stage(now.objective - model_objective)

    def _newton_step(
        self, now: Iterate, errors: Floats, residual: float, jumps: bool, budget: Budget
    ) -> Iterate | None:
        """The full step to a minimum of the model, or None if the true objective rises."""
        penalty, w, tol = self.goal.penalty, now.w.copy(), self._model_tol(residual)
        self._model.set_gradient(w, self._reduced_gradient(errors))
        if self.history:
            self._begin_stage(now, self._descent.run(penalty, w, tol, 0, False, False)[2])
        swaps = jumps and self.settings.continuation and not self.goal.rough
        limit = min(budget.left, MOST_MODEL_PASSES)
        budget.used += self._descent.run(penalty, w, tol, limit, jumps, swaps)[0]
        intercept, raw = self._direction(w - now.w, errors)
        new = self.evaluate(w, now.intercept + intercept, now.raw + raw)
        return new if new.objective <= now.objective * (1 + 1e-14) else None

    def _reweighted_step(
        self, now: Iterate, errors: Floats, residual: float, budget: Budget
    ) -> Iterate:
        """Freeze the l1 weights: the model is then convex, so a line search must succeed."""
        weights = np.minimum(self.goal.penalty.weights(np.abs(now.w), self.factors), 1e200)
        descent = make_descent(
            self._model, weights, self.units, self.problem, self.settings, self.history
        )
        penalty, w, tol = L1(1.0, 1.0), now.w.copy(), self._model_tol(residual)
        if self.history:
            self._begin_stage(now, descent.run(penalty, w, tol, 0, False, False)[2])
        limit = min(budget.left, MOST_MODEL_PASSES)
        budget.used += descent.run(penalty, w, tol, limit, False, False)[0]
        step = w - now.w
        intercept, raw = self._direction(step, errors)
        # Where the curvature has vanished, the model's step is absurdly long.
        length = min(1.0, 1e3 / (np.abs(raw).max(where=self.problem.loss.weights > 0, initial=1)))
        for _ in range(40):
            new = self.evaluate(
                now.w + length * step, now.intercept + length * intercept, now.raw + length * raw
            )
            if new.objective <= now.objective * (1 + 1e-14):
                return new
            length /= 2
        return now

    def _jump(self, now: Iterate, errors: Floats) -> Iterate:
        """Try on the true loss the jumps to and from zero that the model nearly makes."""
        problem, penalty = self.problem, self.goal.penalty
        curvatures = np.maximum(self._model.diagonal, 0) + problem.l2
        sizes, gradient = np.abs(now.w), self._reduced_gradient(errors)
        pulls = problem.pulls(gradient + (problem.l2 - curvatures) * now.w)
        entering = entry_gains(penalty, pulls * JUMP_MARGIN, curvatures, self.factors)
        entering[sizes > 0] = 0
        kept = entry_gains(penalty, pulls / JUMP_MARGIN, curvatures, self.factors)
        leaving = np.flatnonzero((sizes > 0) & (kept == 0))
        entrants = largest(entering, MOST_TRIED_JUMPS)
        for a in [*entrants[np.argsort(-entering[entrants])], *leaving[:MOST_TRIED_JUMPS]]:
            self.settings.checkpoint()
            now = self._try_jump(now, a, gradient[a], curvatures[a])
        return now

    def _try_jump(self, now: Iterate, a: int, gradient: float, curvature: float) -> Iterate:
        penalty, factor = self.goal.penalty, self.factors[a]
        unit = np.zeros(len(now.w))
        unit[a] = 1
        intercept, raw = self._direction(unit, np.zeros(1))
        step = -now.w[a]
        if step == 0:
            size = single_move(penalty, abs(gradient) * JUMP_MARGIN, curvature, factor)[0]
            step = np.copysign(size, -gradient)
        for _ in range(4):
            new = self.evaluate(
                now.w + step * unit, now.intercept + step * intercept, now.raw + step * raw
            )
            if new.objective < now.objective * (1 - 1e-9):
                return new
            # Aim again, with the curvature that the true loss showed over this step.
            curvature = 2 * (new.loss - now.loss - gradient * step) / step**2 + self.problem.l2
            size = single_move(penalty, abs(gradient), curvature, factor)[0]
            if now.w[a] != 0 or size == 0:
                break
            step = np.copysign(size, -gradient)
        return now
