"""The solver package's front door: one alpha or a path, by the tuned or a published solver."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from . import tuned
from .arrays import Floats
from .null_model import NullModel
from .point import Point
from .problem import Problem
from .published.loop import PublishedSolver
from .settings import History, Settings
from .tuned_path import TunedPath


class Solver:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.history = History() if settings.history else None
        # The null model always comes from the tuned solver: the paper has no such step.
        tuned_settings = settings
        if settings.published:
            tuned_settings = replace(settings, solver="guard_aa", memory=5, max_iter=100_000)
        history = None if settings.published else self.history
        self._working_set = tuned.make_working_set(problem, tuned_settings, history)
        self.null = NullModel(self._working_set)

    def fit(self, alpha: float, start: Point | None) -> Point:
        if self.null.is_solution(alpha):
            return self._null_point()
        if self.settings.published:
            published = PublishedSolver(self.problem, self.settings, self.history)
            return published.fit(alpha, start or self.null.point)
        return tuned.fit(self._working_set, self.null, alpha, start)

    def path(
        self, alphas: Floats, max_features: int | None, advance: Callable[[int], object]
    ) -> list[Point]:
        """Solve descending `alphas`, up to the first model with over `max_features`."""
        limit = self.problem.design.n_features if max_features is None else max_features
        n_null = int(np.count_nonzero(alphas >= self.null.alpha_max))
        points = [self._null_point()] * n_null
        advance(n_null)
        if self.settings.published:
            published = PublishedSolver(self.problem, self.settings, self.history)
            for alpha in alphas[n_null:]:
                points.append(published.fit(alpha, points[-1] if points else self.null.point))
                advance(1)
                if len(points[-1].features) > limit:
                    break
        elif n_null < len(alphas):
            points += TunedPath(self._working_set, self.null, alphas[n_null:]).run(limit, advance)
        too_large = [i for i, point in enumerate(points) if len(point.features) > limit]
        return points[: too_large[0]] if too_large else points

    def _null_point(self) -> Point:
        return replace(self.null.point, n_iter=self.null.n_iter)
