"""`fit` of the cross-validated estimators."""

from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metadata_routing import MetadataRouter

from .._input.checks import check_choice, check_count
from .._input.parameters import Parameters, read_parameters
from .base import LinearModel
from .designs import SharedDesigns
from .docstrings import fill_docstring
from .folds import read_folds
from .grid import read_grid
from .models import as_returned, fitted_attributes
from .parallel import read_n_jobs
from .paths import make_path
from .reports import outcomes, warn_unconverged
from .routing import make_router, route
from .score_table import Cell, ScoreTable
from .scoring import Scorer, read_scoring
from .search_run import SearchRun
from .selection import Chooser
from .setup import Setup
from .tasks import Search
from .threads import one_blas_thread

Self = TypeVar("Self", bound="CrossValidatedModel")


class CrossValidatedModel(LinearModel):
    _plain: ClassVar[type[LinearModel]]
    # With metadata routing on, groups are taken if offered, and passed on if the splitter asks.
    __metadata_request__fit: ClassVar = {"groups": True}

    alphas: Any
    alpha_min_ratio: float | str
    max_features: int | None
    ps: Any
    cv: Any
    scoring: Any
    rule: str
    n_jobs: int | None

    @fill_docstring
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
        {X_y}
        {sample_weight}
        {groups}
        {params}

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(X, y, sample_weight, groups, params)

    def get_metadata_routing(self) -> MetadataRouter:
        """Describe which metadata `fit` takes, and passes on to the splitter and the scorer.

        Returns
        -------
        MetadataRouter
            The routing information.
        """
        return make_router(self)

    def _fit(
        self: Self,
        X: Any,
        y: Any,
        sample_weight: Any,
        groups: Any,
        params: dict[str, Any],
        **per_row: Any,
    ) -> Self:
        parameters, ps = self._read_ps()
        grid, n_jobs = read_grid(self.alphas, self.alpha_min_ratio), read_n_jobs(self.n_jobs)
        rule = check_choice("rule", self.rule, ("best", "1se"))
        limit = (
            None if self.max_features is None else check_count("max_features", self.max_features, 0)
        )
        with one_blas_thread():
            matrix, data = self._read(X, y, sample_weight, **per_row)
            weights = None if sample_weight is None else data.targets.sample_weight
            own = {"sample_weight": weights, "groups": groups, **per_row}
            for_splitter, for_scorer = route(self, own, params)
            setup = Setup(parameters, matrix, data)
            splitter, strata = data.targets.splitter(self.cv)
            folds = read_folds(splitter.split(matrix, strata, **for_splitter), data.targets)
            designs = SharedDesigns(setup, grid.count)
            search = Search(parameters, data, self._scorer(setup, for_scorer), limit, designs)

            run = SearchRun(matrix, setup, search, folds, n_jobs)
            table = run.score(ps, grid, needs_every_path=rule == "1se" or limit is not None)
            chooser = Chooser(table, run.path_of, matrix.shape[1], limit)
            cell = best = chooser.best()
            if rule == "1se":
                cell = chooser.sparsest()
            elif ps is None:
                cell = chooser.most_concave(is_loss=self.scoring is None)
            fitted = self._attributes(run, table, cell) | {"_best": best}

        verdict = "is not" if fitted["converged_"] else "is"
        results = [outcome for result in run.results for outcome in result.outcomes]
        results += outcomes(run.path_of(cell[0]))
        remark = f"The chosen model {verdict} one of them."
        warn_unconverged(results, setup, table.alphas.min(), "fits in cross-validation", remark)
        table.warn_if_unreliable(best, may_be_short=not grid.is_open)
        self._store(fitted)
        return self

    def _read_ps(self) -> tuple[Parameters, list[float | None] | None]:
        """The ladder of "auto" depends on the data, and is None until then."""
        if isinstance(self.ps, str) and self.ps == "auto":
            return read_parameters(self, None), None
        ps: Any = [None] if self.ps is None else self.ps
        if np.ndim(ps) != 1 or len(ps) == 0:
            raise ValueError(
                f"ps must be 'auto', None or a non-empty list of values of p; got {ps!r}."
            )
        each = [read_parameters(self, p) for p in ps]
        # Under "l1" every p is the same model, which need be fitted only once.
        return each[0], list(dict.fromkeys(parameters.p for parameters in each))

    def _scorer(self, setup: Setup, metadata: dict[str, Any]) -> Scorer | None:
        if self.scoring is None:
            return None
        shell = self._blank(self._plain)
        shell._store(setup.data.attributes(named=False))
        return Scorer(read_scoring(self.scoring, shell), shell, metadata)

    def _attributes(self, run: SearchRun, table: ScoreTable, cell: Cell) -> dict[str, Any]:
        (row, column), setup = cell, run.setup
        p, alphas, points = table.ps[row], table.alphas[row], run.path_of(row)
        points[column] = as_returned(setup, setup.problem.with_p(p), points[column], alphas[column])
        fitted = setup.data.attributes() | fitted_attributes(
            setup, p, points[column], alphas[column]
        )
        if history := run.refits[row].history:
            fitted["history_"] = history
        shares, used = dict(zip(*table.fold_shares(cell), strict=True)), fitted["_spreads"][0]
        return fitted | {
            # Even the empty model took one look at the gradient.
            "n_iter_": max(fitted["n_iter_"], 1),
            "alphas_": table.alphas if len(table.ps) > 1 else alphas,
            "cv_results_": table.as_columns(),
            "path_": make_path(setup, p, alphas, points, self._blank(self._plain)),
            "_fold_shares": (used, np.array([shares.get(feature, 0.0) for feature in used])),
            "_score_name": setup.problem.loss.score_name,
        }
