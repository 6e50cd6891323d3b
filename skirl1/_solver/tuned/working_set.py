"""The features that the tuned solver works on, and the search for others that should join."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..kernels.least_squares import LeastSquaresMinimiser
from ..kernels.minimiser import Minimiser
from ..kernels.monitor import Monitor
from ..kernels.moves import entry_threshold
from ..kernels.passes import GuardedPasses
from ..kernels.point import Goal, Point
from ..kernels.prox_newton import ProxNewtonMinimiser
from ..kernels.screen import Screen
from ..objective.design import Design, Products
from ..objective.problem import Problem
from ..settings import Budget, History, Settings

# With so few features, choosing among them costs more than it saves.
FEW_FEATURES = 100
# A path this long repays a float32 copy of X.
MANY_ALPHAS = 20
# A feature is recruited once its pull is within this factor of making it enter.
MARGIN = 1.1
LEAST_RECRUITS = 40
# Where a pull below this share of the largest lets a feature in, tol alone would blur which do.
FINE_THRESHOLD = 1e-3
# A draft is solved to this share of the entry threshold.
DRAFT_ACCURACY = 0.003

# For some points: the whole gradients in units of a size, those sizes, and the curvatures.
Sighting = tuple[Products, Floats, Floats]


def fits_whole(design: Design, n_alphas: int) -> bool:
    """Whether a path would come to hold most features, and so may as well start with all."""
    return design.n_features <= max(FEW_FEATURES, min(10 * n_alphas, 1000, design.n_samples))


class WorkingSet:
    def __init__(self, problem: Problem, settings: Settings, history: History | None) -> None:
        self.problem, self.settings = problem, settings
        self.monitor = Monitor(settings.checkpoint, history)
        self.space = problem.workspace(self.monitor)
        accelerated = settings.solver == "guard_aa"
        passes = GuardedPasses(
            settings.memory * accelerated, settings.eta, settings.beta, accelerated, self.monitor
        )
        has_exact_model = problem.loss.is_quadratic and problem.loss.n_outputs == 1
        kind = LeastSquaresMinimiser if has_exact_model else ProxNewtonMinimiser
        self.minimiser: Minimiser = kind(self.space, problem, passes)
        self._screen = Screen(self.space, problem)
        self._n_usable = int(np.count_nonzero(problem.design.variance))
        self._sightings: dict[Point, Sighting] = {}

        self.curvatures = problem.loss.own_curvatures(problem.empty_raw).sum(axis=1)
        strongest = np.abs(problem.empty_gradient).max(axis=0).argmax()
        variance = problem.design.variance[strongest] or 1.0
        self._curvature = float(self.curvatures.mean() * variance + problem.l2) or 1.0
        self._unit = float(problem.units[strongest])

    def goal(self, alpha: float) -> Goal:
        penalty, tol = self.problem.penalty(alpha), self.settings.tol
        share = entry_threshold(penalty, self._curvature, 1.0) / self._unit if alpha else 1.0
        aim = max(tol * min(share / FINE_THRESHOLD, 1.0), min(tol, 1e-14))
        return Goal(penalty, tol, aim, draft_tol=DRAFT_ACCURACY * min(share, 1.0))

    @property
    def is_complete(self) -> bool:
        return self.space.columns.size == self._n_usable

    def expect(self, n_alphas: int) -> None:
        """Prepare for so many fits."""
        design = self.problem.design
        if design.gram is not None or fits_whole(design, n_alphas):
            self.space.add(np.arange(design.n_features))
            if design.gram is not None and isinstance(self.minimiser, LeastSquaresMinimiser):
                self.minimiser.adopt(design.gram)
        elif n_alphas >= MANY_ALPHAS:
            design.expect_many_products()

    def whole_gram(self, n_alphas: int) -> Floats | None:
        """The Gram matrix that a path of this length would build at its start, if any."""
        design = self.problem.design
        if not (isinstance(self.minimiser, LeastSquaresMinimiser) and fits_whole(design, n_alphas)):
            return None
        self.expect(n_alphas)
        return self.minimiser.gram()

    def trim(self, points: Sequence[Point]) -> None:
        """Forget the features that `points` do not use, if they crowd the Gram matrix."""
        columns, problem = self.space.columns, self.problem
        if columns.size > 0.6 * columns.gram_limit:
            keys = [np.flatnonzero(problem.factors == 0), *(point.keys for point in points)]
            used = np.unique(np.concatenate(keys) % problem.design.n_features)
            if len(used) < 0.3 * columns.gram_limit:
                self.space.clear()
                self.space.add(used)

    def loss_at(self, point: Point) -> float:
        return float(self.problem.loss.values(self.space.raws([point]))[0])

    def descend(self, start: Point, goal: Goal, budget: Budget) -> Point:
        """Reach a local minimum over the working set."""
        return budget.charge(self.minimiser.descend(start, goal, budget.left))

    def follow(self, start: Point, goals: list[Goal], budget: Budget) -> Point:
        """Descend on each goal in turn."""
        points = self.minimiser.follow(start, goals, budget.left, self._n_usable, pooled=True)
        budget.used += sum(point.n_iter for point in points)
        return points[-1]

    def solve(self, start: Point, goal: Goal, budget: Budget) -> Point:
        """Reach a local minimum over all features."""
        return self.complete(self.descend(start, goal, budget), goal, budget)

    def complete(self, point: Point, goal: Goal, budget: Budget) -> Point:
        """Turn a minimum over the working set into one over all features."""
        while not point.is_final and self.recruit([point], [goal]):
            point = self.descend(point, goal, budget)
        return point

    def recruit(
        self,
        points: list[Point],
        goals: list[Goal],
        margin: float = MARGIN,
        count: int = 0,
        ahead: bool = False,
    ) -> list[int]:
        """List the points that a feature new to them would enter, and add the likeliest.

        A look `ahead`, to a goal that the points are not minima of, only adds.
        """
        if self.is_complete and (ahead or all(map(self.space.was_seen_by, points))):
            return []
        count = count or max(self.space.columns.size // 4, *(p.n_features for p in points))
        count = max(count, LEAST_RECRUITS) * self.space.n_groups // len(self.problem.factors)
        return self._screen.recruit(points, goals, *self._sight(points), margin, max(count, 10))

    def _sight(self, points: list[Point]) -> Sighting:
        if len(points) == 1 and points[0] in self._sightings:
            return self._sightings[points[0]]
        self.settings.checkpoint()
        problem = self.problem
        if len(points) == 1 and not points[0].size:
            return Products(problem.empty_gradient), np.ones(1), self.curvatures
        derivatives, sizes, curvatures = self._screen.differentiate(points)
        sighting = problem.design.screen(derivatives), sizes, curvatures
        if len(points) == 1:
            # A path asks twice about an anchor, with a relaxed point in between.
            self._sightings = dict([*self._sightings.items(), (points[0], sighting)][-2:])
        return sighting
