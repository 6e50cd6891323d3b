"""Ways out of a local minimum. Each proposes a draft, which counts only if it is lower."""

import numpy as np

from ..kernels.point import Goal, Point
from ..settings import Budget
from .continuation import Continuation
from .working_set import WorkingSet

# How many exchanges are tried at a point, and how many may follow one another.
N_EXCHANGES, MOST_EXCHANGES = 2, 50
# Exchanges cost the square of the support times the working set; beyond this, they are left out.
EXCHANGE_WORK = 2e7
# A dive goes down to this share of alpha, and comes back in so many steps.
DIVE_DEPTH, DIVE_STEPS = 0.4, 4
# A restart drops up to so many blocks, and refits at no less than this share of alpha.
MOST_DROPPED, RESTART_DEPTH = 3, 0.1


class Explorer:
    def __init__(self, working_set: WorkingSet) -> None:
        self.working_set, self.problem = working_set, working_set.problem
        self.continuation = Continuation(working_set)

    def adopt(self, candidate: Point, point: Point, goal: Goal, budget: Budget) -> Point:
        """The candidate, made a true minimum over all features, if that is lower than `point`."""
        if candidate.is_better(point) and not candidate.same_pattern(point):
            candidate = self.working_set.solve(candidate, goal, budget)
            if candidate.is_better(point):
                return candidate
        return point

    def exchange(
        self, point: Point, draft: Goal, budget: Budget, most: int = MOST_EXCHANGES
    ) -> Point:
        """Let features enter, leave or trade places, with the rest adjusting, while that pays."""
        working_set, may_be_wild = self.working_set, not self.problem.loss.is_quadratic
        for _ in range(most):
            work = point.size**2 * working_set.space.n_coordinates
            if point.is_final or self.problem.layout.has_blocks or work > EXCHANGE_WORK:
                break
            for start in working_set.minimiser.exchanged(point, draft, N_EXCHANGES):
                # Where the curvature has all but vanished, the model can propose a wild start.
                if may_be_wild and working_set.loss_at(start) > 2 * point.objective:
                    continue
                candidate = working_set.descend(start, draft, budget)
                if candidate.is_better(point) and not candidate.same_pattern(point):
                    point = candidate
                    break
            else:
                break
        return point

    def dive(self, point: Point, draft: Goal, budget: Budget) -> Point:
        """Go down to a smaller alpha and come back up, as a path does."""
        working_set, alpha = self.working_set, draft.penalty.alpha
        shares = DIVE_DEPTH ** (1 - np.arange(DIVE_STEPS) / DIVE_STEPS)
        goals = [working_set.goal(alpha * share).as_draft() for share in shares]
        working_set.recruit([point], goals[:1], 1.0)
        candidate = working_set.descend(point, goals[0], budget)
        candidate = self.exchange(candidate, goals[0], budget)
        candidate = working_set.follow(candidate, goals[1:], budget)
        return working_set.descend(candidate, draft, budget)

    def restart(self, point: Point, draft: Goal, budget: Budget, rng: np.random.Generator) -> Point:
        """Drop a few blocks at random, refit at a smaller alpha, and descend again."""
        working_set, problem = self.working_set, self.problem
        keys, blocks = point.keys, problem.layout.blocks_of(point.keys)
        penalised = np.unique(blocks[problem.factors[keys % len(problem.factors)] > 0])
        dropped = rng.permutation(penalised)[: rng.integers(1, MOST_DROPPED + 1)]
        kept = ~np.isin(blocks, dropped)
        start = Point(keys[kept], point.values[kept], point.intercept, point.n_features)
        lower = working_set.goal(draft.penalty.alpha * RESTART_DEPTH ** rng.random()).as_draft()
        candidate = working_set.descend(start, lower, budget)
        working_set.recruit([candidate], [lower], 1.0, 1)
        return self.exchange(working_set.descend(candidate, draft, budget), draft, budget)

    def restart_all(self, points: list[Point], goals: list[Goal], budgets: list[Budget]) -> None:
        """Round by round, so that more restarts only add to the same search."""
        rng = np.random.default_rng(0)
        for _ in range(self.working_set.settings.restarts):
            for i, (goal, budget) in enumerate(zip(goals[: len(points)], budgets, strict=False)):
                if budget.left and not points[i].is_final:
                    self.working_set.trim(points)
                    candidate = self.restart(points[i], goal.as_draft(), budget, rng)
                    points[i] = self.adopt(candidate, points[i], goal, budget)
