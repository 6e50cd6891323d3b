"""The features that the tuned solver works on, and the search for others that should join."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Indices
from .kernels.descent import Descent
from .kernels.formulas import Penalty
from .kernels.moves import Screen
from .kernels.passes import GuardedPasses
from .kernels.quadratic import Quadratic
from .point import Point
from .problem import Problem
from .settings import Budget, History, Settings

# A feature is recruited once its pull is within this factor of making it enter.
MARGIN = 1.1
LEAST_RECRUITS = 40


@dataclass(frozen=True, slots=True)
class Goal:
    """What to descend on. A `rough` descent only guides a later one, and may stop early."""

    penalty: Penalty
    tol: float
    rough: bool = False
    # Whether coefficients may jump to and from zero, or only follow the KKT conditions.
    jumps: bool = True


class WorkingSet(ABC):
    def __init__(self, problem: Problem, settings: Settings, history: History | None) -> None:
        self.problem, self.settings, self.history = problem, settings, history
        design = problem.design
        self.features: Indices = np.zeros(0, np.intp)
        self.position: Indices = np.full(design.n_features, -1, np.intp)
        self.columns = design.columns(self.features)
        self.version = 0
        self._n_usable = int(np.count_nonzero(design.variance))
        self._screen = Screen(
            design.variance, problem.factors, design.rounding, problem.l2, problem.positive
        )
        self._seen: dict[Point, tuple[Floats, float, float]] = {}

    @abstractmethod
    def _descend(self, start: Point, goal: Goal, budget: Budget) -> Point: ...

    def _grow(self, n_old: int) -> None:  # noqa: B027
        """Prepare for the features from position `n_old` on."""

    @property
    def is_complete(self) -> bool:
        return len(self.features) == self._n_usable

    def add(self, features: Indices) -> None:
        usable = self.problem.design.variance[features] > 0
        new = features[usable & (self.position[features] < 0)]
        if len(new):
            n_old = len(self.features)
            self.position[new] = np.arange(n_old, n_old + len(new))
            self.features = np.concatenate([self.features, new])
            earlier, self.columns = self.columns, self.problem.design.columns(self.features)
            self.columns.take_over(earlier)
            self.version += 1
            self._grow(n_old)

    def trim(self, points: Sequence[Point]) -> None:
        """Forget the features that `points` do not use, if they crowd the Gram matrix."""
        if len(self.features) > 0.6 * self.columns.gram_limit:
            unpenalised = self.features[self.problem.factors[self.features] == 0]
            used = np.unique(np.concatenate([unpenalised, *(point.features for point in points)]))
            if len(used) < 0.3 * self.columns.gram_limit:
                self.position[self.features] = -1
                self.features = self.features[:0]
                self.columns = self.problem.design.columns(self.features)
                self.version += 1
                self.add(used)

    def descend(self, start: Point, goal: Goal, budget: Budget) -> Point:
        """Reach a local minimum over the working set."""
        self.settings.checkpoint()
        if start.version != self.version:
            self.add(start.features)
        if not len(self.features):
            return self.problem.empty
        point = self._descend(start, goal, budget)
        point.version = self.version
        return point

    def solve(self, start: Point, goal: Goal, budget: Budget) -> Point:
        """Reach a local minimum over all features."""
        return self.complete(self.descend(start, goal, budget), goal, budget)

    def complete(self, point: Point, goal: Goal, budget: Budget) -> Point:
        """Turn a minimum over the working set into one over all features."""
        while not point.is_final and self.recruit([point], [goal.penalty]):
            point = self.descend(point, goal, budget)
        return point

    def recruit(
        self,
        points: Sequence[Point],
        penalties: Sequence[Penalty],
        margin: float = MARGIN,
        count: int = 0,
    ) -> list[int]:
        """List the points that an outside feature would enter, and add the likeliest features."""
        if self.is_complete:
            return []
        scores = np.zeros(len(self.position))
        violated = []
        for i, (gradient, size, curvature) in enumerate(self._gradients(points)):
            arguments = size, curvature, margin, self.position, scores
            if sum(self._screen.scan(penalties[i], row, *arguments) for row in gradient):
                violated.append(i)
        if violated:
            sizes = (len(point.features) for point in points)
            count = count or max(len(self.features) // 4, *sizes)
            self.add(largest(scores, max(count, LEAST_RECRUITS)))
        return violated

    def _gradients(self, points: Sequence[Point]) -> list[tuple[Floats, float, float]]:
        """Each point's whole gradient, its errors' size and its loss's mean curvature."""
        if len(points) == 1 and points[0] in self._seen:
            return [self._seen[points[0]]]
        self.settings.checkpoint()
        problem, loss = self.problem, self.problem.loss
        raws = problem.raws(points)
        errors = np.array([loss.gradient(raw) for raw in raws])
        if len(points) == 1 and not len(points[0].features):
            gradients = problem.empty_gradient[None]
        else:
            flat = problem.design.correlate(errors.reshape(-1, errors.shape[-1]))
            gradients = flat.reshape(len(points), loss.n_outputs, -1)
        sizes = np.abs(errors).sum(axis=(1, 2))
        curvatures = [self.mean_curvature(raw) for raw in raws]
        seen = list(zip(gradients, sizes, curvatures, strict=True))
        if len(points) == 1:
            # A path asks twice about an anchor, with a relaxed point in between.
            self._seen = dict([*self._seen.items(), (points[0], seen[0])][-2:])
        return seen

    def mean_curvature(self, raw: Floats) -> float:
        return float(self.problem.loss.curvature(raw).own().sum()) / len(raw)


def largest(scores: Floats, count: int) -> Indices:
    """The positions of at most `count` of the largest positive scores, in their own order."""
    found = np.flatnonzero(scores)
    if len(found) > count:
        found = np.sort(found[np.argpartition(scores[found], -count)[-count:]])
    return found


def make_descent(
    model: Quadratic,
    factors: Floats,
    units: Floats,
    problem: Problem,
    settings: Settings,
    history: History | None,
) -> Descent:
    accelerated = settings.solver == "guard_aa"
    passes = GuardedPasses(
        model,
        settings.memory if accelerated else 0,
        settings.eta,
        settings.beta,
        accelerated,
        settings.checkpoint,
        history.record if history else None,
    )
    return Descent(model, passes, factors, units, problem.l2, problem.positive)
