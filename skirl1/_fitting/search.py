"""`fit` of the two cross-validated estimators."""

from collections.abc import Iterable
from typing import Any, ClassVar, TypeVar

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from .._input.checks import check_choice, check_count
from .._input.matrix import feature_names
from .._input.parameters import Model, read_model
from .._input.targets import Targets, read_data
from .._path import make_path
from .._solver.arrays import Matrix
from .base import LinearModel, history_attribute, input_attributes
from .folds import Fold, FoldResult, Scorer, read_folds, score_fold
from .grid import read_grid
from .progress import progress
from .reports import outcomes, warn_unconverged
from .selection import ScoreTable
from .setup import as_returned, fitted_attributes, make_solver
from .threads import StopSignal, one_blas_thread

Self = TypeVar("Self", bound="CrossValidatedModel")


class CrossValidatedModel(LinearModel):
    _plain: ClassVar[type[LinearModel]]
    # With metadata routing on, groups are taken if offered, and passed on if the splitter asks.
    __metadata_request__fit: ClassVar = {"groups": True}

    alphas: Any
    alpha_min_ratio: float | str
    ps: Any
    cv: Any
    scoring: Any
    rule: str
    n_jobs: int | None

    def fit(
        self: Self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        **params: Any,
    ) -> Self:
        """Choose alpha and p by cross-validation, then fit all the data.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training data. It is never changed.
        y : array-like of shape (n_samples,)
            The targets.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which count in both fitting and scoring.
        groups : array-like of shape (n_samples,), default=None
            Group labels for the splitter.
        **params : dict
            Other metadata that the splitter requests, if metadata routing is enabled.

        Returns
        -------
        self
            The fitted estimator.
        """
        models = self._models()
        grid = read_grid(self.alphas, self.alpha_min_ratio)
        rule = check_choice("rule", self.rule, ("best", "1se"))
        matrix, targets = read_data(self, X, y, sample_weight, self._classifies)
        fitted = input_attributes(X, matrix.shape[1], targets)
        scorer = self._scorer(input_attributes(matrix, matrix.shape[1], targets))

        with one_blas_thread():
            solvers = [make_solver(model, matrix, targets) for model in models]
            alphas = np.array([grid.alphas(solver.null) for solver in solvers])
            folds = self._folds(matrix, targets, groups, params)
            tasks = [
                (matrix, targets, fold, model, row, scorer)
                for model, row in zip(models, alphas, strict=True)
                for fold in folds
            ]
            results = _run(tasks, self.n_jobs, models[0].verbose)
            table = ScoreTable([model.p for model in models], alphas, results)
            candidates = table.candidates(rule)
            paths = {
                row: solvers[row].path(alphas[row], None, lambda steps: None)
                for row in {row for row, _ in candidates}
            }
        row, column = min(candidates, key=lambda at: len(paths[at[0]][at[1]].features))
        problem, alpha = solvers[row].problem, alphas[row, column]
        points = paths[row]
        points[column] = as_returned(problem, models[row], points[column], alpha)

        fitted |= fitted_attributes(problem, points[column], alpha) | history_attribute(
            solvers[row]
        )
        fitted["alphas_"] = alphas if len(alphas) > 1 else alphas[0]
        fitted["cv_results_"] = table.as_columns()
        fitted["path_"] = make_path(problem, alphas[row], points, feature_names(X))
        verdict = "is not" if fitted["converged_"] else "is"
        warn_unconverged(
            [outcome for result in results for outcome in result.outcomes] + outcomes(points),
            models[row].settings,
            f"fits in cross-validation, of which the chosen model {verdict} one,",
        )
        table.warn_if_unreliable()
        self._store(fitted)
        return self

    def _models(self) -> list[Model]:
        ps: Any = [None] if self.ps is None else self.ps
        if np.ndim(ps) != 1 or len(ps) == 0:
            raise ValueError(f"ps must be None or a non-empty list of values of p; got {ps!r}.")
        if self.n_jobs is not None and check_count("n_jobs", self.n_jobs, -(2**31)) == 0:
            raise ValueError("n_jobs must not be 0; use 1 for no parallelism, or -1 for all cores.")
        # Under "l1" every p is the same model, which need be fitted only once.
        return list({model.p: model for model in (read_model(self, p) for p in ps)}.values())

    def _scorer(self, described: dict[str, Any]) -> Scorer | None:
        if self.scoring is None:
            return None
        if not (isinstance(self.scoring, str) or callable(self.scoring)):
            raise ValueError(f"scoring must be one name, a callable or None; got {self.scoring!r}.")
        shell = self._plain()
        shared = shell.get_params().keys() & self.get_params().keys()
        shell.set_params(**{name: getattr(self, name) for name in shared})._store(described)
        return Scorer(check_scoring(shell, self.scoring), shell)

    def _folds(
        self, X: Matrix, targets: Targets, groups: Any, params: dict[str, Any]
    ) -> list[Fold]:
        offered = {} if groups is None else {"groups": groups}
        if get_config()["enable_metadata_routing"]:
            routed = process_routing(self, "fit", **offered, **params)
            offered = dict(routed.splitter.split) if offered or params else {}
        elif params:
            raise ValueError(f"fit got {sorted(params)}, which needs metadata routing enabled.")
        y = targets.y if targets.classes is None else targets.classes[targets.y]
        splitter = check_cv(self.cv, y, classifier=self._classifies)
        return read_folds(splitter.split(X, y, **offered), targets)

    def get_metadata_routing(self) -> MetadataRouter:
        """Describe which metadata `fit` takes, and passes on to the splitter.

        Returns
        -------
        MetadataRouter
            The routing information.
        """
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        # A count or a list of splits asks for nothing, and a generator must not be used up.
        splitter = self.cv if hasattr(self.cv, "split") else check_cv()
        mapping = MethodMapping().add(caller="fit", callee="split")
        return router.add(splitter=splitter, method_mapping=mapping)


def _run(tasks: list[tuple[Any, ...]], n_jobs: int | None, verbose: bool) -> list[FoldResult]:
    try:
        parallel = Parallel(n_jobs, prefer="threads", return_as="generator" if verbose else "list")
    except ValueError:  # this backend cannot hand over results as they come
        parallel = Parallel(n_jobs, prefer="threads")
    stop, results = StopSignal(), []
    try:
        with progress(verbose, len(tasks), "path") as advance:
            finished: Iterable[FoldResult] = parallel(
                delayed(score_fold)(*task, stop) for task in tasks
            )
            for result in finished:
                results.append(result)
                advance(1)
    finally:
        stop.is_set = True
    return results
