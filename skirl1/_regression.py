"""The regressor at one alpha."""

from typing import Any

from numpy.typing import ArrayLike

from ._fitting.base import LinearRegressor
from ._fitting.docstrings import fill_docstring
from ._fitting.single import SingleAlphaModel


@fill_docstring
class NonconvexSparseRegression(LinearRegressor, SingleAlphaModel):
    """Least squares with a nonconvex penalty that selects features.

    With sample weights s and penalty factors f, it minimises::

        sum_i s_i (y_i - x_i w - b)^2 / (2 sum_i s_i) + sum_j f_j P(|w_j|) + l2 / 2 ||w||^2

    With ``penalty="l1"`` this is :class:`sklearn.linear_model.Lasso`.

    Parameters
    ----------
    {alpha}
    {penalty}
    {p}
    {model}
    {warm_start}
    {verbose}

    Attributes
    ----------
    {regression_coef}
    {fitted}

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import NonconvexSparseRegression
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> model = NonconvexSparseRegression().fit(X, y)
    >>> model.feature_names_in_[model.coef_ != 0].tolist()
    ['sex', 'bmi', 'bp', 's3', 's5']
    """

    def __init__(
        self,
        alpha: float | str = "auto",
        *,
        penalty: str = "lp",
        p: float | None = None,
        l2: float = 0.0,
        penalty_factor: ArrayLike | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool = False,
        solver: str = "guard_aa",
        solver_options: dict[str, Any] | None = None,
        tol: float = 1e-6,
        max_iter: int = 100_000,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self.alpha = alpha
        self.penalty = penalty
        self.p = p
        self.l2 = l2
        self.penalty_factor = penalty_factor
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.solver = solver
        self.solver_options = solver_options
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.verbose = verbose
