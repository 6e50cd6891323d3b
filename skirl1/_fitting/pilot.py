"""Let the folds set the range of the grid: go down coarsely until the score has turned."""

from dataclasses import dataclass
from math import log

import numpy as np

from .._solver.arrays import Floats
from .._solver.driver import Solver
from .._solver.kernels.point import Point
from .._solver.objective.problem import Problem
from .grid import LEAST_GRADIENT_SHARE
from .statistics import fold_mean, standard_error

# The pilot crosses a path's default range in this many steps, and may go three times as far.
STEPS_PER_RANGE, MOST_STEPS = 14, 42
# One fold's loss is too noisy to stop on, unless it is a mean over this many rows.
LEAST_TEST_ROWS = 25
# A change of the loss by less than this share is no gain, and one by more than that is clear.
NO_CHANGE, CLEAR_CHANGE = 1e-4, 0.03


def pilot_alphas(solver: Solver) -> Floats:
    top = solver.alpha_max
    ratio = solver.entry_alpha(LEAST_GRADIENT_SHARE) / top if top else LEAST_GRADIENT_SHARE
    return (top or 1.0) * ratio ** (np.arange(MOST_STEPS + 1) / STEPS_PER_RANGE)


@dataclass(frozen=True)
class Curve:
    """For each step: the default score and any scorer's, and the size of the model."""

    scores: Floats
    sizes: list[int]
    weight: float


class PilotCurve:
    """Follows one fold, which must decide alone how far to go."""

    def __init__(
        self, problem: Problem, n_train: int, n_test: int, weight: float, max_features: int | None
    ) -> None:
        self._problem, self._n_test, self._weight = problem, n_test, weight
        self._space = problem.workspace(keeps=False)
        n_usable = int(np.count_nonzero(problem.design.variance))
        self._full_size = min(n_usable, n_train)
        self._most = 0.8 * n_train if n_usable >= n_train and not problem.l2 else np.inf
        if max_features is not None:
            self._most = min(self._most, 1.5 * max_features + 2)
        self._scores: list[list[float]] = []
        self._sizes: list[int] = []
        self._losses: list[float] = []

    def add(self, point: Point, alpha: float, scores: list[float]) -> bool:
        """Record a step, and return whether another is worth taking."""
        problem = self._problem
        self._scores.append(scores)
        self._sizes.append(point.n_features)
        self._losses.append(
            point.objective - self._space.cost(point, problem.penalty(alpha), problem.l2)
        )
        return not (point.is_final or self._has_nothing_left() or self._has_turned())

    def _has_nothing_left(self) -> bool:
        problem, losses, size = self._problem, self._losses, self._sizes[-1]
        if size >= self._most or losses[-1] <= problem.loss.perfect_share * problem.empty.objective:
            return True
        least = NO_CHANGE * _stake(-losses[0], -losses[-1])
        return size >= self._full_size and len(losses) > 1 and losses[-2] - losses[-1] <= least

    def _has_turned(self) -> bool:
        if self._n_test < LEAST_TEST_ROWS or self._sizes[-1] < 10:
            return False
        scores = [step[0] for step in self._scores]
        best = max(scores)
        if self._scores[-1][-1] > max((step[-1] for step in self._scores[:-1]), default=-np.inf):
            return False
        # Small gains, as on hard problems, are as quickly lost again.
        clear = min(abs(best), max(3 * (best - scores[0]), 0.2 * abs(best))) * CLEAR_CHANGE
        clear *= 1 + 30 / self._n_test**0.5
        return sum(best - score for score in scores[scores.index(best) :]) > clear

    def finished(self) -> Curve:
        return Curve(np.array(self._scores), self._sizes, self._weight)


def _stake(first: float, best: float) -> float:
    """What changes of a score are measured by: the loss left, unless outliers swell it."""
    return min(abs(best), best - first)


def credible_score(n_samples: int) -> float:
    """The best log loss that so many held-out samples can vouch for: one error among them.

    Where the folds show no error at all, they reward any confidence. A concave penalty rests
    that on a few features, and fails badly on the first sample that these miss.
    """
    return -log(n_samples) / n_samples


def last_step(curves: list[Curve], max_features: int | None, best_score: float) -> float:
    """Where the grid ends. A fold that stopped early keeps its last score and size."""
    length = max(len(curve.sizes) for curve in curves)
    steps = [np.minimum(np.arange(length), len(curve.sizes) - 1) for curve in curves]
    scores = np.stack([curve.scores[at] for curve, at in zip(curves, steps, strict=True)], axis=-1)
    weights = np.array([curve.weight for curve in curves])
    last = max(_past_the_best(scores[:, kind], weights) for kind in range(scores.shape[1]))
    last = min([last, *np.flatnonzero(fold_mean(scores[:, 0], weights) > best_score)[:1]])
    if max_features is not None:
        sizes = np.mean(
            [np.array(c.sizes)[at] for c, at in zip(curves, steps, strict=True)], axis=0
        )
        last = min([last, *np.flatnonzero(sizes > max_features)[:1]])
    return float(min(max(last, 1), MOST_STEPS))


def _past_the_best(scores: Floats, weights: Floats) -> float:
    """Two steps past the best at most, and no further than is needed to see the score turn."""
    usable = np.asarray(np.isfinite(scores).all(axis=1))
    if not usable.any():
        return 0
    scores = np.where(usable[:, None], scores, scores[usable].min())
    means = fold_mean(scores, weights)
    best = int(np.argmax(means >= means.max() - NO_CHANGE * _stake(means[0], means.max())))
    clear = CLEAR_CHANGE * _stake(means[0], means[best])
    for step in range(best + 1, min(best + 3, len(means))):
        drops = scores[best] - scores[step]
        if fold_mean(drops, weights) > max(2 * standard_error(drops, weights), clear):
            # The steeper the fall, the earlier the peak, and the slower the models beyond it.
            is_steep = best > 0 and means[step] < means[best - 1]
            return step - is_steep * (0.7 if means[step] < means[0] else 0.4)
    return min(best + 2, len(means))
