"""The tuned solver along a path: down with continuation, back up, then a full check."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats
from .continuation import Continuation, is_better
from .null_model import NullModel
from .point import Point, Status
from .settings import Budget
from .tuned import FEW_FEATURES, finish, leave_null
from .working_set import Goal, WorkingSet

# Between two anchors, only the working set is looked at. One comes after this many
# alphas, or sooner if alpha has halved.
ANCHOR_SPACING = 5


class TunedPath:
    """Solves descending `alphas`, all of them below alpha_max."""

    def __init__(self, working_set: WorkingSet, null: NullModel, alphas: Floats) -> None:
        self.working_set, self.null, self.alphas = working_set, null, alphas
        self.problem, settings = working_set.problem, working_set.settings
        self.goals = [Goal(self.problem.penalty(alpha), settings.tol) for alpha in alphas]
        self.budgets = [Budget(settings.max_iter) for _ in alphas]
        self.points: list[Point] = []
        self.explores = settings.continuation and not self.problem.is_convex
        self.continuation = Continuation(working_set)

    def run(self, max_features: int, advance: Callable[[int], object]) -> list[Point]:
        """The last point may have more than `max_features`; `advance` counts the alphas done."""
        n_features = self.problem.design.n_features
        if n_features <= max(FEW_FEATURES, min(10 * len(self.alphas), 1000)):
            self.working_set.add(np.arange(n_features))
        self._sweep_down(max_features, advance)
        if self.explores:
            self._sweep_up()
        self._check_all()
        return [
            finish(self.problem, *state)
            for state in zip(self.points, self.goals, self.budgets, strict=False)
        ]

    def _next_anchor(self, first: int) -> int:
        last = min(first + ANCHOR_SPACING, len(self.alphas)) - 1
        while last > first and self.alphas[last] < 0.5 * self.alphas[first]:
            last -= 1
        return last

    def _sweep_down(self, max_features: int, advance: Callable[[int], object]) -> None:
        working_set, points = self.working_set, self.points
        point = self.null.point
        misses = wait = 0
        while len(points) < len(self.alphas) and len(point.features) <= max_features:
            first = len(points)
            if point.status is Status.SATURATED:
                points.append(self.problem.with_objective(point, self.goals[first].penalty))
                advance(1)
                continue
            anchor = self._next_anchor(first)
            working_set.trim([point, self.continuation.relaxed])
            working_set.recruit([point], [self.goals[anchor].penalty])
            for i in range(first, anchor + 1):
                point = working_set.descend(point, self.goals[i], self.budgets[i])
                point = leave_null(working_set, self.null, point, self.goals[i], self.budgets[i])
                points.append(point)
                if len(point.features) > max_features or point.status is Status.SATURATED:
                    break
            point = working_set.complete(point, self.goals[i], self.budgets[i])
            wait -= 1
            if self.explores and (wait <= 0 or i == len(self.alphas) - 1):
                improved = self.continuation.improve(point, self.goals[i], self.budgets[i])
                # Where continuation keeps finding nothing, it is tried less often.
                misses = misses + 1 if improved is point else 0
                point, wait = improved, min(misses, 4)
            points[i] = point
            advance(len(points) - first)

    def _sweep_up(self) -> None:
        points = self.points
        for i in reversed(range(len(points) - 1)):
            below, point = points[i + 1], points[i]
            if point.status is Status.SATURATED or same_pattern(below, point):
                continue
            self.working_set.trim([below])
            candidate = self.working_set.descend(below, self.goals[i], self.budgets[i])
            if is_better(candidate, point):
                points[i] = candidate

    def _check_all(self) -> None:
        """Make every point a minimum over all features, several in each product with X."""
        working_set, points, count = self.working_set, self.points, self.problem.batch_size
        for first in range(0, len(points), count):
            unsure = list(range(first, min(first + count, len(points))))
            working_set.trim([points[i] for i in unsure])
            while unsure := [i for i in unsure if not points[i].is_final]:
                for i in unsure:
                    working_set.add(points[i].features)
                for i in unsure:
                    if points[i].version != working_set.version:
                        points[i] = working_set.descend(points[i], self.goals[i], self.budgets[i])
                penalties = [self.goals[i].penalty for i in unsure]
                violated = working_set.recruit([points[i] for i in unsure], penalties)
                unsure = [unsure[k] for k in violated]


def same_pattern(one: Point, other: Point) -> bool:
    return np.array_equal(one.features, other.features)
