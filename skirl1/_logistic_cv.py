"""The classifier that chooses alpha and p."""

from typing import Any

from numpy.typing import ArrayLike

from ._fitting.base import LinearClassifier
from ._fitting.docstrings import fill_docstring
from ._fitting.search import CrossValidatedModel
from ._logistic import NonconvexSparseLogistic


@fill_docstring
class NonconvexSparseLogisticCV(LinearClassifier, CrossValidatedModel):
    """:class:`NonconvexSparseLogistic` with alpha and p chosen by cross-validation.

    Class weights count in scoring as sample weights do.

    Parameters
    ----------
    {search}
    {penalty}
    {model}
    {verbose}
    {class_weight}

    Attributes
    ----------
    {logistic_coef}
    {fitted}
    {searched}

    Examples
    --------
    >>> from skirl1 import NonconvexSparseLogisticCV
    >>> from skirl1.datasets import make_correlated
    >>> X, y, coef = make_correlated(500, 20, 3, 0.3, logistic=True, random_state=0)
    >>> model = NonconvexSparseLogisticCV(alphas=20, rule="1se").fit(X, y)
    >>> bool(((model.coef_[0] != 0) == (coef != 0)).all())
    True
    """

    _plain = NonconvexSparseLogistic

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
        class_weight: dict[Any, float] | str | None = None,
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
        self.class_weight = class_weight
