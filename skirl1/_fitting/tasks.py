"""The tasks of cross-validation: a pilot or a whole path on one fold, or a path on all rows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.data import Data
from .._input.parameters import Parameters
from .._solver.arrays import Floats, Indices, Matrix
from .._solver.kernels.point import Point, stack
from .designs import SharedDesigns
from .folds import Fold
from .pilot import Curve, PilotCurve
from .reports import Outcome, outcomes
from .scoring import HeldOutLoss, HeldOutScorer, Scorer
from .setup import Setup
from .threads import StopSignal


@dataclass(frozen=True)
class Search:
    """What every task of one search knows."""

    parameters: Parameters
    data: Data
    scorer: Scorer | None
    max_features: int | None
    designs: SharedDesigns | None = None

    def setup(self, X: Matrix, stop: StopSignal, fold: Fold | None) -> Setup:
        settings = self.parameters.settings
        settings = replace(settings, checkpoint=stop.check, history=settings.history and not fold)
        weights = fold.weights(self.data.targets)[0] if fold else None
        key = fold.number if fold else None
        design = self.designs.get(key) if self.designs else None
        setup = Setup(replace(self.parameters, settings=settings), X, self.data, weights, design)
        if self.designs and design is None:
            self.designs.prepare(key, setup.problem.design)
        return setup


@dataclass(frozen=True)
class FoldResult:
    """Model i has the coefficients `keys[starts[i] : starts[i + 1]]`."""

    scores: Floats
    weight: float
    n_nonzero: list[int]
    outcomes: list[Outcome]
    keys: Indices
    starts: Indices


@dataclass(frozen=True)
class Refit:
    points: list[Point]
    history: dict[str, Any] | None


def scout_fold(
    X: Matrix,
    stop: StopSignal,
    search: Search,
    fold: Fold,
    n_distinct: list[int],
    ps: list[float | None],
    grids: Floats,
) -> list[Curve]:
    """`n_distinct` counts the training and test rows, without copies."""
    setup = search.setup(X, stop, fold)
    held_out = HeldOutLoss(setup, fold)
    scorer = search.scorer and HeldOutScorer(setup, X, fold, search.scorer)
    n_train, n_test = n_distinct
    curves = []
    for p, alphas in zip(ps, grids, strict=True):
        solver = setup.solver(p)
        curve = PilotCurve(
            solver.problem, n_train, n_test, held_out.fold_weight, search.max_features
        )
        for alpha, point in zip(alphas, solver.scout(alphas), strict=True):
            scores = [
                held_out.scores([point])[0],
                *([scorer.score(p, point, alpha)] if scorer else []),
            ]
            if not curve.add(point, alpha, scores):
                break
        curves.append(curve.finished())
    return curves


def score_fold(
    X: Matrix, stop: StopSignal, search: Search, fold: Fold, p: float | None, alphas: Floats
) -> FoldResult:
    setup = search.setup(X, stop, fold)
    points = setup.solver(p).path(alphas, None, lambda steps: None)
    if search.scorer is None:
        held_out = HeldOutLoss(setup, fold)
        scores, weight = held_out.scores(points), held_out.fold_weight
    else:
        scorer = HeldOutScorer(setup, X, fold, search.scorer)
        scores = np.array([scorer.score(p, *model) for model in zip(points, alphas, strict=True)])
        weight = scorer.fold_weight
    _, keys, starts, _ = stack(points, setup.problem.loss.n_outputs)
    sizes = [point.n_features for point in points]
    return FoldResult(scores, weight, sizes, outcomes(points), keys, starts)


def refit(X: Matrix, stop: StopSignal, search: Search, p: float | None, alphas: Floats) -> Refit:
    solver = search.setup(X, stop, None).solver(p)
    points = solver.path(alphas, None, lambda steps: None)
    return Refit(points, solver.history.as_arrays() if solver.history else None)
