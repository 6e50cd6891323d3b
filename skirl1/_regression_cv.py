"""The regressor that chooses alpha and p."""

from typing import Any

from numpy.typing import ArrayLike

from ._fitting.base import LinearRegressor
from ._fitting.docstrings import fill_docstring
from ._fitting.search import CrossValidatedModel
from ._regression import NonconvexSparseRegression


@fill_docstring
class NonconvexSparseRegressionCV(LinearRegressor, CrossValidatedModel):
    """:class:`NonconvexSparseRegression` with alpha and p chosen by cross-validation.

    Parameters
    ----------
    {search}
    {penalty}
    {model}
    {verbose}

    Attributes
    ----------
    {regression_coef}
    {fitted}
    {searched}

    Examples
    --------
    >>> from skirl1 import NonconvexSparseRegressionCV
    >>> from skirl1.datasets import make_correlated
    >>> X, y, coef = make_correlated(100, 300, 5, 0.5, snr=20, random_state=0)
    >>> model = NonconvexSparseRegressionCV(rule="1se").fit(X, y)
    >>> bool(((model.coef_ != 0) == (coef != 0)).all())
    True
    """

    _plain = NonconvexSparseRegression

    def __init__(
        self,
        *,
        alphas: int | ArrayLike = 100,
        alpha_min_ratio: float | str = "auto",
        ps: ArrayLike | None = None,
        cv: Any = 5,
        scoring: Any = None,
        rule: str = "best",
        n_jobs: int | None = None,
        penalty: str = "lp",
        l2: float = 0.0,
        penalty_factor: ArrayLike | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        standardize: bool = False,
        solver: str = "guard_aa",
        solver_options: dict[str, Any] | None = None,
        tol: float = 1e-6,
        max_iter: int = 100_000,
        verbose: int = 0,
    ) -> None:
        self.alphas = alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.ps = ps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.penalty = penalty
        self.l2 = l2
        self.penalty_factor = penalty_factor
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.solver = solver
        self.solver_options = solver_options
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose
