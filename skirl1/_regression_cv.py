"""The regressor that chooses alpha and p."""

from typing import Any

from numpy.typing import ArrayLike

from ._families.regressor import LinearRegressor
from ._fitting.docstrings import fill_docstring
from ._fitting.search import CrossValidatedModel
from ._regression import NonconvexSparseRegression


@fill_docstring
class NonconvexSparseRegressionCV(LinearRegressor, CrossValidatedModel):
    """:class:`NonconvexSparseRegression` with alpha and p chosen by cross-validation.

    The default score is the negative mean squared error, or the negative Huber loss.

    Parameters
    ----------
    {search}
    {ps}
    {choice}
    {penalty}
    {model}
    {fit_intercept}
    {solver}
    {verbose}
    {share_features}
    {regression_loss}

    Attributes
    ----------
    {regression_coef}
    {fitted}
    {searched}

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import NonconvexSparseRegressionCV
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    >>> model = NonconvexSparseRegressionCV(ps="auto", standardize=True, rule="1se").fit(X, y)
    >>> model.selected_features_.tolist()
    ['sex', 'bmi', 'bp', 's3', 's5']
    """

    _plain = NonconvexSparseRegression

    def __init__(
        self,
        *,
        alphas: int | ArrayLike = 100,
        alpha_min_ratio: float | str = "auto",
        ps: ArrayLike | str | None = None,
        cv: Any = 5,
        scoring: Any = None,
        rule: str = "best",
        max_features: int | None = None,
        n_jobs: int | None = None,
        penalty: str = "lp",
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
        verbose: int = 0,
        share_features: bool = False,
        loss: str = "squared",
        delta: float | str = "auto",
    ) -> None:
        self.alphas = alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.ps = ps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.max_features = max_features
        self.n_jobs = n_jobs
        self.penalty = penalty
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
        self.verbose = verbose
        self.share_features = share_features
        self.loss = loss
        self.delta = delta
