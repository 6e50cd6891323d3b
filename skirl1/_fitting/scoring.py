"""Score models on a test fold: by their own loss, or by the user's scorer."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
from sklearn.metrics import check_scoring
from sklearn.utils import _safe_indexing

from .._solver.arrays import Floats, Matrix
from .._solver.kernels.point import Point
from .._solver.kernels.workspace import Workspace
from .._solver.objective.losses.base import Loss
from .base import LinearModel
from .folds import Fold
from .models import fitted_attributes
from .setup import Setup


@dataclass(frozen=True)
class Scorer:
    """A scikit-learn scorer, an estimator in which to show it each model, and its metadata."""

    function: Callable[..., float]
    shell: LinearModel
    metadata: dict[str, Any]


def read_scoring(scoring: Any, shell: LinearModel) -> Callable[..., float]:
    if not (isinstance(scoring, str) or callable(scoring)):
        raise ValueError(f"scoring must be one name, a callable or None; got {scoring!r}.")
    scorer = check_scoring(shell, scoring)
    # A test fold may lack a class. scikit-learn has no public way to give a scorer the labels.
    metric, given = getattr(scorer, "_score_func", None), getattr(scorer, "_kwargs", None)
    if metric and given is not None and hasattr(shell, "classes_"):  # noqa: SIM102
        if "labels" in signature(metric).parameters:
            scorer = copy(scorer)
            scorer._kwargs = {"labels": shell.classes_} | given
    return scorer


class HeldOutLoss:
    """The default score, in which class weights count."""

    def __init__(self, setup: Setup, fold: Fold) -> None:
        self._setup = setup
        train, test = fold.weights(setup.targets)
        factors = setup.targets.class_factors(train)
        self._train, self._test = train * factors, test * factors
        self.fold_weight = float(self._test.sum()) / len(fold.test)
        self._prepared: dict[bytes, tuple[Loss, Workspace]] = {}

    def scores(self, points: list[Point]) -> Floats:
        problem, weights = self._setup.problem, (self._train, self._test)
        scores = [
            problem.loss.held_out_scores(partial(self._losses, points[batch]), *weights)
            for batch in problem.batches(len(points))
        ]
        # A model may be infinitely bad on a wild row, and must still compare.
        return np.fmax(np.concatenate(scores), -1e150)

    def _losses(self, points: list[Point], weights: Floats) -> Floats:
        key = np.packbits(weights > 0).tobytes() + weights.sum().tobytes()
        if key not in self._prepared:
            loss, rows = self._setup.targets.loss(weights)
            self._prepared[key] = loss, self._setup.problem.workspace_on(rows)
        loss, space = self._prepared[key]
        return loss.values(space.raws(points)) + loss.constant


class HeldOutScorer:
    """The user's scorer, which sees only the test rows that have weight."""

    def __init__(self, setup: Setup, X: Matrix, fold: Fold, scorer: Scorer) -> None:
        self._setup, self._scorer, targets = setup, scorer, setup.targets
        weights = targets.sample_weight[fold.test]
        rows = fold.test[weights > 0]
        self._X, self._y = X[rows], targets.as_given(rows)
        self._metadata = {
            name: _safe_indexing(value, rows) if _is_per_row(value, len(targets.y)) else value
            for name, value in scorer.metadata.items()
        }
        # A scorer calls predict(X), and knows nothing of offsets or strata.
        self._per_row = {"_test_rows": {name: v[rows] for name, v in targets.per_row.items()}}
        self.fold_weight = float(weights.mean()) if "sample_weight" in scorer.metadata else 1.0

    def score(self, p: float | None, point: Point, alpha: float) -> float:
        self._setup.parameters.settings.checkpoint()
        estimator = copy(self._scorer.shell)
        estimator.__dict__.update(fitted_attributes(self._setup, p, point, alpha) | self._per_row)
        try:
            return float(self._scorer.function(estimator, self._X, self._y, **self._metadata))
        except TypeError as error:
            if "sample_weight" not in str(error):
                raise
            raise ValueError("The fit is weighted, but scoring takes no sample_weight.") from error


def _is_per_row(value: Any, n_samples: int) -> bool:
    if isinstance(value, list | tuple):
        return len(value) == n_samples
    return tuple(getattr(value, "shape", ()))[:1] == (n_samples,)
