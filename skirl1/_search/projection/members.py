"""The models that may be averaged: a few coarse steps of each candidate, on every fold."""

from dataclasses import dataclass

import numpy as np

from ..._fitting.setup import Candidate, Setup
from ..._solver.arrays import Floats
from ..._solver.kernels.core import Point
from ..coarse import CoarsePath, coarse_pass
from ..grid_end import doubts_about_end
from ..scoring import comparable
from ..search import Search, score_path
from ..statistics import fold_mean

# The shares of the progress bar for the coarse pass, and for the members' own paths.
MEMBER_COARSE_PROGRESS, MEMBER_PATHS_PROGRESS = 0.45, 0.25
# Lower minima are sought for models of up to so many coefficients. The cost grows as their cube.
MOST_EXPLORED = 200


@dataclass
class MemberPath:
    """One candidate's models at the `alphas` that may turn out best.

    `points` has a list for each fold, and `scores` has shape (n_alphas, n_folds). `approach` has
    the coarse steps before the alphas, and `end_doubts` any warning about where the coarse pass
    ended, if there was one. Until the alphas are fitted there are no scores, and `points` has any
    start.
    """

    candidate: Candidate
    approach: Floats
    alphas: Floats
    points: list[list[Point]]
    scores: Floats
    fold_weights: Floats
    end_doubts: list[str] | None

    def best_step(self, counts: Floats) -> int:
        """Return the step with the best mean score, over the folds that have a one in `counts`."""
        if len(self.alphas) == 1:
            return 0
        return int(fold_mean(self.scores, counts * self.fold_weights).argmax())

    def doubts(self, step: int) -> list[str]:
        """Return a warning, if the grid ends while the score is still improving."""
        if self.end_doubts is not None:
            return self.end_doubts
        return doubts_about_end(self.scores, self.fold_weights, self.alphas, step, None)


def fit_members(search: Search) -> list[MemberPath]:
    """Fit each candidate on each fold: along the user's grid, or near its best coarse step."""
    setup, grid, empty = search.setup, search.request.grid, np.zeros(0)
    if grid.is_open:
        coarse = coarse_pass(search, None, MEMBER_COARSE_PROGRESS)
        paths = [_near_best_step(path, setup) for path in coarse]
    else:
        grids = {candidate: grid.alphas(setup.solver(candidate)) for candidate in search.candidates}
        paths = [
            MemberPath(candidate, empty, alphas, [[] for _ in search.folds], empty, empty, None)
            for candidate, alphas in grids.items()
        ]
    unfitted = [path for path in paths if len(path.scores) < len(path.alphas)]
    tasks = [
        (score_path, fold, (path.candidate, path.alphas, True, *path.points[k]))
        for path in unfitted
        for k, fold in enumerate(search.folds)
    ]
    share = MEMBER_PATHS_PROGRESS + MEMBER_COARSE_PROGRESS * (not grid.is_open)
    results = iter(search.run(tasks, share))
    for path in unfitted:
        folds = [next(results) for _ in search.folds]
        path.points = [fold.points for fold in folds]
        path.scores = comparable(np.transpose([fold.scores for fold in folds]))
        path.fold_weights = np.array([fold.weight for fold in folds])
    return paths


def _near_best_step(path: CoarsePath, setup: Setup) -> MemberPath:
    """Return the best step with its models or, if those will not do, the steps to fit in full.

    The coarse pass does not look for lower minima. They matter to a concave penalty with no ridge
    term, so there all steps up to one past the best are fitted again, from the first one's models.
    """
    curve, (p, l2) = path.curve, path.candidate
    scores, alphas = curve.scores[-1], path.alphas[: len(curve.sizes)]
    first = last = best = curve.best_steps()[-1]
    doubts, known = doubts_about_end(scores, curve.weights, alphas, best, path.end), scores[[best]]
    if not (setup.problem.family.is_convex(p) or l2 or curve.n_coefs[best] > MOST_EXPLORED):
        first, last, known = min(best, 1), best + 1, scores[:0]
    points = [[trace.at(first)] for trace in path.traces]
    steps = alphas[:first], alphas[first : last + 1]
    return MemberPath(path.candidate, *steps, points, known, curve.weights, doubts)


def refit_member(
    setup: Setup, candidate: Candidate, approach: Floats, alphas: Floats, rivals: list[Point]
) -> Point:
    """Fit the last of the `alphas` on all the rows, by the way that the folds took.

    That way can end in a worse minimum than theirs, which their scores do not describe. So the
    lowest of the `rivals` is a second start.
    """
    solver = setup.solver(candidate)
    *_, start = None, *solver.coarse_path(approach, None)
    point, problem = solver.path(alphas, start=start)[-1], solver.problem
    if problem.is_convex:
        return point
    scored = (problem.with_objective(rival, problem.penalty(alphas[-1])) for rival in rivals)
    rival = min(scored, key=lambda rival: rival.objective)
    if not rival.objective < point.objective:
        return point
    other = setup.solver(candidate).path(alphas[-1:], start=rival)[-1]
    return other if other.is_better(point) else point
