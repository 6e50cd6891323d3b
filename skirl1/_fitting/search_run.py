"""The work of one search: the pilot, the folds' paths, and the paths on all the data."""

import numpy as np

from .._solver.arrays import Floats, Indices, Matrix
from .._solver.kernels.point import Point
from .folds import Fold
from .grid import Grid
from .parallel import Task, run_tasks
from .pilot import credible_score, last_step, pilot_alphas
from .progress import progress
from .score_table import ScoreTable
from .setup import Setup
from .tasks import FoldResult, Refit, Search, refit, score_fold, scout_fold
from .threads import StopSignal


class SearchRun:
    def __init__(
        self, X: Matrix, setup: Setup, search: Search, folds: list[Fold], n_jobs: int | None
    ) -> None:
        self.X, self.setup, self.search, self.folds, self.n_jobs = X, setup, search, folds, n_jobs
        self.results: list[FoldResult] = []
        self.refits: dict[int, Refit] = {}

    def score(
        self, ps: list[float | None] | None, grid: Grid, needs_every_path: bool
    ) -> ScoreTable:
        """`ps` is None for the penalty's ladder, from concave to (nearly) l1."""
        parameters, self._is_ladder = self.setup.parameters, ps is None
        ps = ps or parameters.family.ladder(*self.setup.solver(parameters.p).strongest_effect())
        with progress(parameters.verbose, len(ps) * len(self.folds), "path") as advance:
            self._ps, self._alphas = ps, self._grids(ps, grid)
            rows = list(zip(ps, self._alphas, strict=True))
            # A path on all the data that is sure to be needed runs beside the folds'.
            ahead = rows if needs_every_path or len(ps) == 1 else []
            tasks: list[Task] = [(refit, (self.search, *row)) for row in ahead]
            tasks += [
                (score_fold, (self.search, fold, *row)) for row in rows for fold in self.folds
            ]
            report = (lambda i: advance(int(i >= len(ahead)))) if parameters.verbose else None
            done = run_tasks(self.X, tasks, self.n_jobs, report)
        self.refits, self.results = dict(enumerate(done[: len(ahead)])), done[len(ahead) :]
        return ScoreTable(ps, self._alphas, self.results, self.X.shape[1])

    def _grids(self, ps: list[float | None], grid: Grid) -> Floats:
        solvers = map(self.setup.solver, ps)
        if not grid.is_open:
            return np.array([grid.alphas(solver) for solver in solvers])
        coarse = np.array([pilot_alphas(solver) for solver in solvers])
        design = self.setup.problem.design
        # Copies of a row count once, so that they act as a weight on it does.
        kinds = design.on_all_rows(design.row_kinds()[None].astype(float) + 1)[0].astype(np.intp)
        tasks: list[Task] = [
            (scout_fold, (self.search, fold, _n_distinct(kinds, fold), ps, coarse))
            for fold in self.folds
        ]
        by_p = zip(*run_tasks(self.X, tasks, self.n_jobs), strict=True)
        best_scores = np.full(len(ps), np.inf)
        if self._is_ladder and self.setup.problem.loss.scores_confidence:
            best_scores[:-1] = credible_score(max(design.n_samples, 3))
        steps = [
            last_step(list(curves), self.search.max_features, best_score)
            for curves, best_score in zip(by_p, best_scores, strict=True)
        ]
        ends = coarse[:, 0] * (coarse[:, 1] / coarse[:, 0]) ** steps
        return np.geomspace(coarse[:, 0], ends, grid.count).T.copy()

    def path_of(self, row: int) -> list[Point]:
        """The fits on all the data, for one p."""
        if row not in self.refits:
            self.refits[row] = refit(
                self.X, StopSignal(), self.search, self._ps[row], self._alphas[row]
            )
        return self.refits[row].points


def _n_distinct(kinds: Indices, fold: Fold) -> list[int]:
    """Among the training rows, and among the test rows; kind 0 has no weight."""
    return [int(np.count_nonzero(np.bincount(kinds[rows])[1:])) for rows in (fold.train, fold.test)]
