"""The model of counts at one alpha."""

from __future__ import annotations

from typing import Any, TypeVar

from ._families.counts import CountRegressor
from ._fitting.docstrings import fill_docstring
from ._fitting.single import SingleAlphaModel
from ._path import RegularizationPath
from ._typing import ArrayLike, MatrixLike

Self = TypeVar("Self", bound="NonconvexSparsePoisson")


@fill_docstring
class NonconvexSparsePoisson(CountRegressor, SingleAlphaModel):
    """Poisson regression with a nonconvex penalty that selects features.

    y holds counts, or other numbers that are not negative. Their mean is exp(x w + b + offset),
    and the loss of a sample is half its deviance; :ref:`penalties` has the whole objective.

    Parameters
    ----------
    {alpha}
    {penalty}
    {p}
    {model}
    {fit_intercept}
    {solver}
    {warm_start}
    {verbose}
    {frames}

    Attributes
    ----------
    {poisson_coef}
    {fitted}

    Examples
    --------
    >>> import numpy as np
    >>> from skirl1 import NonconvexSparsePoisson
    >>> rng = np.random.default_rng(0)
    >>> X, years = rng.standard_normal((500, 20)), rng.uniform(1, 5, 500)
    >>> claims = rng.poisson(years * np.exp(0.5 * X[:, 3] - 0.3 * X[:, 7]))
    >>> model = NonconvexSparsePoisson().fit(X, claims, offset=np.log(years))
    >>> model.selected_features_.tolist(), model.coef_[[3, 7]].round(1).tolist()
    ([3, 7], [0.4, -0.3])
    """

    def __init__(
        self,
        alpha: float | str = "auto",
        *,
        penalty: str = "lp",
        p: float | None = None,
        l2: float = 0.0,
        penalty_factor: Any = None,
        feature_groups: Any = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool = False,
        solver: str = "guard_aa",
        solver_options: dict[str, Any] | None = None,
        tol: float = 1e-6,
        max_iter: int = 100_000,
        warm_start: bool = False,
        verbose: int = 0,
        categorical_features: Any = None,
        missing: str = "error",
    ) -> None:
        self.alpha = alpha
        self.penalty = penalty
        self.p = p
        self.l2 = l2
        self.penalty_factor = penalty_factor
        self.feature_groups = feature_groups
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.solver = solver
        self.solver_options = solver_options
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.verbose = verbose
        self.categorical_features = categorical_features
        self.missing = missing

    @fill_docstring
    def fit(
        self: Self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        coef_init: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        {X_y}
        {sample_weight}
        {coef_init}
        {offset}

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(X, y, sample_weight, coef_init, offset=offset)

    @fill_docstring
    def path(
        self,
        X: MatrixLike,
        y: ArrayLike,
        *,
        alphas: int | ArrayLike = 100,
        alpha_min_ratio: float | str = "auto",
        max_features: int | None = None,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> RegularizationPath:
        """Fit a model for each of many alphas, leaving this estimator as it is.

        Parameters
        ----------
        {X_y}
        {path}
        {sample_weight}
        {offset}

        Returns
        -------
        RegularizationPath
            The models, from the largest alpha to the smallest.
        """
        return self._path(X, y, alphas, alpha_min_ratio, max_features, sample_weight, offset=offset)
