"""The tuned solver at one alpha: plain descent, then continuation, keeping the lower."""

from dataclasses import replace

import numpy as np

from .continuation import Continuation, is_better
from .least_squares import LeastSquaresSet
from .losses import SquaredLoss
from .null_model import NullModel
from .point import Point, Status
from .problem import Problem
from .prox_newton import ProxNewtonSet
from .settings import Budget, History, Settings
from .working_set import Goal, WorkingSet

# With so few features, choosing among them costs more than it saves.
FEW_FEATURES = 100


def make_working_set(problem: Problem, settings: Settings, history: History | None) -> WorkingSet:
    kind = LeastSquaresSet if isinstance(problem.loss, SquaredLoss) else ProxNewtonSet
    return kind(problem, settings, history)


def fit(working_set: WorkingSet, null: NullModel, alpha: float, start: Point | None) -> Point:
    """Minimise at an alpha below alpha_max."""
    problem, settings = working_set.problem, working_set.settings
    goal, budget = Goal(problem.penalty(alpha), settings.tol), Budget(settings.max_iter)
    if problem.design.n_features <= FEW_FEATURES:
        working_set.add(np.arange(problem.design.n_features))
    explores = settings.continuation and not problem.is_convex
    start = null.point if start is None else _tamed(working_set, null, start, goal)
    point = working_set.solve(start, goal, budget)
    point = leave_null(working_set, null, point, goal, budget)
    if explores:
        candidate = Continuation(working_set).propose(point, goal, budget, thorough=True)
        if is_better(candidate, point):
            candidate = working_set.complete(candidate, goal, budget)
            point = candidate if is_better(candidate, point) else point
    return finish(problem, point, goal, budget)


def _tamed(working_set: WorkingSet, null: NullModel, start: Point, goal: Goal) -> Point:
    """A start that is worse than no features at all knows little, and is costly to undo."""
    problem = working_set.problem
    start = problem.with_objective(start, goal.penalty)
    if working_set.settings.continuation:
        return start if start.objective <= null.point.objective else null.point
    # Newton's method is lost where every probability is 0 or 1, so come closer along the ray.
    is_quadratic = isinstance(problem.loss, SquaredLoss)
    while (
        not is_quadratic and problem.loss.value(problem.raw(start)) > 20 * problem.empty.objective
    ):
        intercept = (start.intercept + problem.empty.intercept) / 2
        start = Point(start.features, start.coef / 2, intercept)
    return start


def leave_null(
    working_set: WorkingSet, null: NullModel, point: Point, goal: Goal, budget: Budget
) -> Point:
    """Below alpha_max some feature gains by entering, even if the descent found none."""
    gained = point.objective < null.point.objective * (1 - 1e-9)
    if gained or point.is_final or null.first_entry() is null.point:
        return point
    entered = working_set.solve(null.first_entry(), goal, budget)
    return entered if entered.objective < point.objective else point


def finish(problem: Problem, point: Point, goal: Goal, budget: Budget) -> Point:
    if point.status is Status.MAX_ITER:
        # The search stopped before it looked at every feature.
        point = problem.assess(point, goal.penalty)
    return replace(point, n_iter=budget.used)
