"""The tuned solver along a path: down with continuation, back up, then a full check."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .arrays import Floats
from .continuation import Continuation, is_better
from .least_squares import LeastSquaresSet
from .null_model import NullModel
from .point import Point, Status
from .settings import Budget
from .tuned import FEW_FEATURES, finish, leave_null
from .working_set import Goal, WorkingSet

# Only at an anchor are all features looked at, and continuation run. The next one comes when
# alpha has fallen to ANCHOR_FALL, but no sooner than ANCHOR_SPACING steps unless it has halved.
ANCHOR_FALL, ANCHOR_SPACING = 0.7, 5
# Drafts are solved to this share of alpha, in the units of tol.
DRAFT_ACCURACY = 0.003
# The last check looks no further ahead, so it recruits few features to spare.
LAST_MARGIN = 1.03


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
        # Most of what the sweeps try is thrown away, so they solve only well enough to compare.
        self.drafts = list(self.goals)
        if self.explores and isinstance(working_set, LeastSquaresSet):
            tols = np.maximum(DRAFT_ACCURACY * alphas / null.alpha_max, settings.tol)
            self.drafts = [Goal(g.penalty, tol) for g, tol in zip(self.goals, tols, strict=True)]

    def run(self, max_features: int, advance: Callable[[int], object]) -> list[Point]:
        """The last point may have more than `max_features`; `advance` counts the alphas done."""
        n_features = self.problem.design.n_features
        if n_features <= max(FEW_FEATURES, min(10 * len(self.alphas), 1000)):
            self.working_set.add(np.arange(n_features))
        elif len(self.alphas) >= 20:
            self.problem.design.expect_many_products()
        self._sweep_down(max_features, advance)
        if self.explores:
            self._sweep_up()
        self._check_all()
        return [
            finish(self.problem, *state)
            for state in zip(self.points, self.goals, self.budgets, strict=False)
        ]

    def _next_anchor(self, first: int) -> int:
        rest = self.alphas[first : first + 4 * ANCHOR_SPACING]
        near, far = (int((rest >= share * rest[0]).sum()) for share in (ANCHOR_FALL, 0.5))
        return first + min(max(near, ANCHOR_SPACING), far) - 1

    def _advance(
        self,
        search: Callable[[Point, Goal, Budget], Point],
        start: Point,
        i: int,
        goals: list[Goal],
    ) -> Point:
        """Search from `start`, keeping to true minima for as long as there are any nearby."""
        point = search(start, goals[i], self.budgets[i])
        if point.status is Status.SATURATED and goals[i].jumps and len(start.features):
            # Each jump flattens the loss and so invites the next, until the classes separate.
            for listed in (self.goals, self.drafts):
                listed[i:] = [replace(goal, jumps=False) for goal in listed[i:]]
            point = search(start, goals[i], self.budgets[i])
        return point

    def _sweep_down(self, max_features: int, advance: Callable[[int], object]) -> None:
        working_set, points = self.working_set, self.points
        point = screened = self.null.point
        misses = wait = 0
        while len(points) < len(self.alphas) and len(point.features) <= max_features:
            first = len(points)
            if point.status is Status.SATURATED:
                points.append(self.problem.with_objective(point, self.goals[first].penalty))
                advance(1)
                continue
            anchor = self._next_anchor(first)
            working_set.trim([point])
            working_set.recruit([screened], [self.goals[anchor].penalty])
            for i in range(first, anchor + 1):
                point = self._advance(working_set.descend, point, i, self.drafts)
                goal, budget = self.drafts[i], self.budgets[i]
                point = leave_null(working_set, self.null, point, goal, budget)
                points.append(point)
                if len(point.features) > max_features or point.status is Status.SATURATED:
                    break
            point = screened = self._advance(working_set.complete, point, i, self.drafts)
            wait -= 1
            if self.explores and (wait <= 0 or i == len(self.alphas) - 1):
                candidate = self.continuation.propose(point, self.drafts[i], budget, thorough=False)
                # While continuation keeps leading back to the same model, it is tried less often.
                misses = misses + 1 if same_pattern(candidate, point) else 0
                wait = min(misses, 4)
                if not misses and is_better(candidate, point):
                    point = candidate
            points[i] = point
            advance(len(points) - first)

    def _sweep_up(self) -> None:
        points = self.points
        for i in reversed(range(len(points) - 1)):
            below, point = points[i + 1], points[i]
            if point.status is Status.SATURATED or same_pattern(below, point):
                continue
            self.working_set.trim([below])
            candidate = self.working_set.descend(below, self.drafts[i], self.budgets[i])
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
                    is_draft = points[i].residual > self.goals[i].tol
                    if is_draft or points[i].version != working_set.version:
                        points[i] = self._advance(working_set.descend, points[i], i, self.goals)
                penalties = [self.goals[i].penalty for i in unsure]
                violated = working_set.recruit([points[i] for i in unsure], penalties, LAST_MARGIN)
                unsure = [unsure[k] for k in violated]


def same_pattern(one: Point, other: Point) -> bool:
    return one.features.tobytes() == other.features.tobytes()
