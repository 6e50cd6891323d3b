"""One task of cross-validation: a whole path on a training fold, scored on its test fold."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.matrix import well_laid_out
from .._input.parameters import Model
from .._input.targets import Targets
from .._solver.arrays import Floats, Indices, Matrix
from .._solver.point import Point
from .._solver.problem import Problem
from .base import LinearModel
from .reports import Outcome, outcomes
from .setup import fitted_attributes, make_solver
from .threads import StopSignal, one_blas_thread


@dataclass(frozen=True)
class Fold:
    train: Indices
    test: Indices


@dataclass(frozen=True)
class FoldResult:
    scores: Floats
    n_nonzero: list[int]
    outcomes: list[Outcome]


@dataclass(frozen=True)
class Scorer:
    """A scikit-learn scorer, and an estimator in which to show it each model."""

    function: Callable[..., float]
    shell: LinearModel


def read_folds(splits: Any, targets: Targets) -> list[Fold]:
    """Check the splits before any work starts; those with no test weight are left out."""
    folds, rows = [], np.arange(len(targets.y))
    for number, (train, test) in enumerate(splits):
        try:
            fold = Fold(rows[train], rows[test])
        except IndexError as error:
            raise ValueError(f"Split {number} of cv does not index the samples: {error}") from None
        weights = targets.sample_weight[fold.train]
        if not weights.any():
            raise ValueError(f"Training fold {number} has no sample with a weight above zero.")
        if targets.classes is not None:
            totals = np.bincount(targets.y[fold.train], weights, len(targets.classes))
            if not totals.all():
                raise ValueError(
                    f"The class {targets.classes.tolist()[totals.argmin()]!r} is missing from "
                    f"training fold {number}. Use a stratified splitter, and drop or merge "
                    "classes with only one sample."
                )
        if targets.sample_weight[fold.test].any():
            folds.append(fold)
    if not folds:
        raise ValueError("cv gave no test fold with a sample of weight above zero.")
    return folds


def score_fold(
    X: Matrix,
    targets: Targets,
    fold: Fold,
    model: Model,
    alphas: Floats,
    scorer: Scorer | None,
    stop: StopSignal,
) -> FoldResult:
    """X is an argument of its own, so that joblib can share it instead of sending copies."""
    X = well_laid_out(X)  # Dask delivers arrays unaligned
    model = replace(model, settings=replace(model.settings, checkpoint=stop.check, history=False))
    # A fold is a reweighting of the rows, so X is not copied.
    train, test = (
        targets.sample_weight * np.bincount(rows, minlength=len(targets.y))
        for rows in (fold.train, fold.test)
    )
    with one_blas_thread():
        solver = make_solver(model, X, targets, train)
        points = solver.path(alphas, None, lambda steps: None)
        factors = targets.class_factors(train)
        if scorer is None:
            scores = _negative_losses(solver.problem, points, targets, test * factors)
        else:
            X_test, scores = X[fold.test], []
            weights = (targets.sample_weight * factors)[fold.test]
            for point, alpha in zip(points, alphas, strict=True):
                stop.check()
                estimator = copy(scorer.shell)
                estimator._store(fitted_attributes(solver.problem, point, alpha))
                scores.append(_score(scorer, estimator, X_test, targets, fold.test, weights))
    return FoldResult(np.array(scores), [len(p.features) for p in points], outcomes(points))


def _negative_losses(
    problem: Problem, points: list[Point], targets: Targets, weights: Floats
) -> list[float]:
    """What "neg_mean_squared_error" or "neg_log_loss" gives, at a fraction of the cost."""
    loss, count = targets.loss(weights), problem.batch_size
    sign = -2.0 if targets.classes is None else -1.0
    batches = (points[first : first + count] for first in range(0, len(points), count))
    return [sign * loss.value(raw) for batch in batches for raw in problem.raws(batch)]


def _score(
    scorer: Scorer, estimator: Any, X: Matrix, targets: Targets, rows: Indices, weights: Floats
) -> float:
    y = targets.y[rows] if targets.classes is None else targets.classes[targets.y[rows]]
    if not targets.is_weighted:
        return float(scorer.function(estimator, X, y))
    try:
        return float(scorer.function(estimator, X, y, sample_weight=weights))
    except TypeError as error:
        if "sample_weight" not in str(error):
            raise
        raise ValueError("The fit is weighted, but scoring takes no sample_weight.") from error
