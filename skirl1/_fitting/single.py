"""`fit` and `path` of the two estimators that take one alpha."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._input.checks import check_count, check_flag, check_number
from .._input.matrix import feature_names
from .._input.parameters import read_model
from .._input.targets import Targets, read_data
from .._path import RegularizationPath, make_path
from .._solver.point import Point
from .._solver.problem import Problem
from .base import LinearModel, history_attribute, input_attributes
from .grid import read_grid
from .progress import progress
from .reports import outcomes, warn_unconverged
from .setup import as_returned, coef_shape, fitted_attributes, make_solver, start_point
from .threads import one_blas_thread

AUTO_ALPHA_SHARE = 0.05

Self = TypeVar("Self", bound="SingleAlphaModel")


class SingleAlphaModel(LinearModel):
    alpha: float | str
    p: float | None
    warm_start: bool

    def fit(
        self: Self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        coef_init: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training data. It is never changed.
        y : array-like of shape (n_samples,)
            The targets.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights; only their ratios matter.
        coef_init : array-like shaped like ``coef_``, default=None
            Where to start, in place of zero or a warm start. With continuation on, the
            result may be a lower minimum that lies elsewhere.

        Returns
        -------
        self
            The fitted estimator.
        """
        model = read_model(self, self.p)
        warm_start = check_flag("warm_start", self.warm_start)
        is_auto = isinstance(self.alpha, str) and self.alpha == "auto"
        alpha = 0.0 if is_auto else check_number("alpha, if not 'auto',", self.alpha)
        matrix, targets = read_data(self, X, y, sample_weight, self._classifies)
        fitted = input_attributes(X, matrix.shape[1], targets)

        with one_blas_thread():
            solver = make_solver(model, matrix, targets)
            problem, start = solver.problem, None
            if coef_init is not None:
                start = start_point(problem, coef_init)
            elif warm_start:
                start = self._last_fit(problem, targets)
            if is_auto:
                alpha = AUTO_ALPHA_SHARE * solver.null.alpha_max
            point = as_returned(problem, model, solver.fit(alpha, start), alpha)

        fitted |= fitted_attributes(problem, point, alpha) | history_attribute(solver)
        if model.verbose:
            print(
                f"alpha={alpha:.4g}: {len(point.features)} features, {point.n_iter} iterations, "
                f"objective {point.objective:.6g}, KKT residual {point.residual:.1e}"
            )
        warn_unconverged(outcomes([point]), model.settings)
        self._store(fitted)
        return self

    def _last_fit(self, problem: Problem, targets: Targets) -> Point | None:
        """The last fit as a start, unless it was of other features or classes."""
        if not hasattr(self, "coef_") or self.coef_.shape != coef_shape(problem):
            return None
        last_classes: Any = getattr(self, "classes_", None)
        if targets.classes is not None and not np.array_equal(last_classes, targets.classes):
            return None
        return start_point(problem, self.coef_, self.intercept_)

    def path(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        alphas: int | ArrayLike = 100,
        alpha_min_ratio: float | str = "auto",
        max_features: int | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> RegularizationPath:
        """Fit a model for each of many alphas, leaving this estimator as it is.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training data. It is never changed.
        y : array-like of shape (n_samples,)
            The targets.
        alphas : int or array-like, default=100
            How many alphas, spaced geometrically down from alpha_max, or the values
            themselves in any order. At most 100,000.
        alpha_min_ratio : float or "auto", default="auto"
            The last alpha over the first, if `alphas` is a count. With ``"auto"``, the
            path ends where a gradient 1/1000 of the largest lets a feature in.
        max_features : int, default=None
            End the path before the first model that uses more features than this.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights; only their ratios matter.

        Returns
        -------
        RegularizationPath
            The models, from the largest alpha to the smallest.
        """
        model = read_model(self, self.p)
        grid = read_grid(alphas, alpha_min_ratio)
        if max_features is not None:
            max_features = check_count("max_features", max_features, 0)
        matrix, targets = read_data(self, X, y, sample_weight, self._classifies)
        with one_blas_thread(), progress(model.verbose, grid.count, "alpha") as advance:
            solver = make_solver(model, matrix, targets)
            values = grid.alphas(solver.null)
            points = solver.path(values, max_features, advance)
        warn_unconverged(outcomes(points), model.settings, "fits on the path")
        return make_path(solver.problem, values, points, feature_names(X))
