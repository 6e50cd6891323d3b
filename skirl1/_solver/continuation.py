"""Reach a good minimum by starting nearly convex and becoming concave by degrees."""

from collections.abc import Iterator
from math import ceil, isinf, log

import numpy as np

from .kernels.formulas import Penalty, Relaxed
from .kernels.moves import entry_threshold
from .point import Point, Status
from .settings import Budget
from .working_set import Goal, WorkingSet

N_STAGES = 5
MOST_STAGES = 1000
# The first stage lets features in at this share of the true entry threshold.
FIRST_THRESHOLD = 0.5
# A stage is solved to this share of the threshold.
STAGE_ACCURACY = 0.03


class Continuation:
    def __init__(self, working_set: WorkingSet) -> None:
        self._working_set = working_set
        problem = working_set.problem
        self._loss_curvature = working_set.mean_curvature(problem.raw(problem.empty))

    def propose(self, point: Point, goal: Goal, budget: Budget, thorough: bool) -> Point:
        """Return a minimum over the working set, to compare with `point`.

        Unless `thorough`, the first stage recruits only once, and only a few features.
        """
        working_set = self._working_set
        stages = self._stages(point, goal.penalty)
        first = next(stages, None)
        if first is None or point.is_final:
            return point
        candidate = working_set.descend(point, first, budget)
        if thorough:
            candidate = working_set.complete(candidate, first, budget)
        elif working_set.recruit([candidate], [first.penalty], 1.0, len(point.features)):
            candidate = working_set.descend(candidate, first, budget)
        for stage in stages:
            if candidate.is_final:
                break
            candidate = working_set.descend(candidate, stage, budget)
        return working_set.descend(candidate, goal, budget)

    def _stages(self, point: Point, penalty: Penalty) -> Iterator[Goal]:
        """Penalties that are about linear up to a shrinking size eps, scaled to `point`."""
        problem, settings = self._working_set.problem, self._working_set.settings
        penalised = problem.factors[point.features] > 0
        if penalty.alpha == 0 or not penalised.any():
            return
        features = point.features[penalised]
        variances = problem.design.variance[features]
        typical = features[np.argsort(variances, kind="stable")[len(features) // 2]]
        variance, factor = problem.design.variance[typical], problem.factors[features].mean()
        curvature = self._loss_curvature * variance + problem.l2
        threshold = entry_threshold(penalty, curvature, factor)
        size = float((np.abs(point.coef[:, penalised]) * np.sqrt(variances / variance)).max())

        eps0 = settings.eps0 or size
        decay = min(0.03 * threshold / curvature / eps0, 0.5)
        if not decay > 0:
            return
        count = N_STAGES
        if settings.mu is not None:
            count = min(ceil(log(decay) / log(settings.mu)), MOST_STAGES)
        mu = settings.mu or decay ** (1 / count)
        slope = penalty.slope_at(0)
        first_slope = penalty.slope_at(eps0) if isinf(slope) else slope
        first_level = FIRST_THRESHOLD * threshold / (factor * first_slope)
        tol = max(STAGE_ACCURACY * threshold / problem.units[typical], settings.tol)
        for stage in range(count):
            level, eps = first_level ** (1 - stage / count), eps0 * mu**stage
            if isinf(slope):
                relaxed = Relaxed(penalty, level, 1.0, eps)
            else:
                # A shift by eps would switch a bounded penalty off; a stretch does not.
                relaxed = Relaxed(penalty, level, 1 + 2 * eps * slope / penalty.value_at(size), 0)
            yield Goal(relaxed, tol, rough=True)


def is_better(candidate: Point, incumbent: Point) -> bool:
    """Whether `candidate` is a minimum that is lower by more than the solver's noise."""
    if candidate.status is Status.MAX_ITER:
        return False
    # Separation lowers the objective too, but is no minimum to give up a true one for.
    if candidate.is_separated and incumbent.status is Status.CONVERGED:
        return False
    return candidate.objective < incumbent.objective * (1 - 1e-9)
