"""`fit` of the cross-validated estimators."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.base import is_classifier
from sklearn.utils.metadata_routing import MetadataRouter

from .._blocks.partitioned import PartitionedBlocks, sampled
from .._blocks.sliced import sliced_if_large
from .._blocks.source import MatrixBlocks
from .._blocks.wild_cells import find_wild_columns
from .._fitting.base import LinearModel
from .._fitting.docstrings import fill_docstring
from .._fitting.models import fitted_attributes
from .._fitting.paths import make_path
from .._fitting.regularization_path import RegularizationPath
from .._fitting.setup import Setup
from .._fitting.threads import one_blas_thread
from .._input.parameters.interactions import grows
from .._input.tables.partitions import is_partitioned
from .._input.tables.rows import Rows
from .._input.terms.learn import Options
from .._typing import ArrayLike, FloatArray, MatrixLike
from .best_point import pick_point
from .folds import ShuffledFolds, is_count, make_folds, with_far_rows
from .frequencies import cells_of_frequency_table
from .projection.rule import average_and_project, choose
from .projection.single_rows import hold_single_rows
from .request import Request
from .routing import make_router, requests_offset, route
from .row_order import warn_if_sorted
from .scoring import Scorer, read_scoring
from .search import Search, Selection
from .search_warnings import warn_of_search
from .size_limit import check_room, without_oversized_groups
from .tall.route import NotServed, fold_numbers, hashed_folds, search_partitions
from .tall.search import tall_search

Self = TypeVar("Self", bound="CrossValidatedModel")


class CrossValidatedModel(LinearModel):
    """The base of the estimators that choose their penalty by cross-validation."""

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
    l2s: Any

    l2_: float
    best_score_: float
    alphas_: FloatArray
    cv_results_: dict[str, np.ndarray]
    path_: RegularizationPath
    mixture_: dict[str, FloatArray]

    @classmethod
    def recommended(cls: type[Self], **parameters: Any) -> Self:
        """Make the search that we recommend. Later releases may improve what it does.

        It has ``ps="auto"``, ``l2s="auto"``, ``standardize=True`` and ``rule="project"``. Its five
        folds are shuffled with a fixed seed, stratified by class or event, and keep any ``groups``
        given to `fit` together. With ``categorical_features="from_dtype"`` and
        ``missing="impute"``, it takes a data frame as it comes, and with ``min_frequency=1`` it
        shrinks rare levels and does not pool them. For other folds, pass `cv`.

        Parameters
        ----------
        **parameters : dict
            Any parameters of the class. They override those above.

        Returns
        -------
        estimator
            An ordinary, unfitted instance of the class.

        Examples
        --------
        >>> from sklearn.datasets import load_diabetes
        >>> from skirl1 import NonconvexSparseRegressionCV
        >>> X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
        >>> model = NonconvexSparseRegressionCV.recommended(max_features=2).fit(X, y)
        >>> model.selected_features_.tolist()
        ['bmi', 's5']
        """
        if "random_state" in parameters:
            splitter = "StratifiedKFold" if cls._has_stratified_folds else "KFold"
            advice = f"cv=sklearn.model_selection.{splitter}(5, shuffle=True, random_state=...)"
            if cls._ratio_name == "hazard_ratio":
                advice = "a fold number for each row as cv, such as rng.permutation(n_samples) % 5"
            raise TypeError(
                "recommended() takes no random_state: its folds have a fixed seed, and nothing "
                f"else is random. For other folds, pass {advice}."
            )
        ours = {
            "ps": "auto",
            "l2s": None if "l2" in parameters else "auto",
            "standardize": True,
            "rule": "project",
            "categorical_features": "from_dtype",
            "missing": "impute",
            "min_frequency": 1,
            "cv": ShuffledFolds(stratified=cls._has_stratified_folds),
        }
        return cls(**ours | parameters)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Releases before 0.3 had one l2, and did not keep the chosen model's score."""
        if "cv_results_" in state and "l2_" not in state:
            results, p = state["cv_results_"], state["p_"]
            is_chosen = (results["alpha"] == state["alpha_"]) & ((results["p"] == p) | (p is None))
            state = state | {
                "l2_": float(state["l2"]),
                "best_score_": float(results["mean_test_score"][is_chosen.argmax()]),
                "cv_results_": results | {"l2": np.full(len(is_chosen), float(state["l2"]))},
            }
        super().__setstate__(state)

    @fill_docstring
    def fit(
        self: Self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        **params: Any,
    ) -> Self:
        """Choose the penalty by cross-validation, then fit all the data.

        Parameters
        ----------
        {X_y}
        {sample_weight}
        {groups}
        {offset}
        {params}

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(X, y, sample_weight, groups, params, offset=offset)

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
        request, given = (
            Request.of(self, self._splits_by_rows()),
            {"sample_weight": sample_weight, "groups": groups},
        )
        # Fold numbers, and what is passed on to a splitter or a scorer, go with the rows as well.
        others = {"cv": self.cv, **params}
        others = {k: v for k, v in others.items() if is_partitioned(v) or hasattr(v, "iloc")}
        rows = Rows(X, y=y, **given, **per_row, **others)
        with one_blas_thread():
            try:
                if rows.is_partitioned:
                    setup, selection = self._search_partitions(request, rows, params)
                elif sliced := sliced_if_large(self, rows, request.workers.n_threads):
                    setup, selection = self._search_partitions(request, sliced, params)
                else:
                    setup, selection = self._search(request, rows, params)
            except NotServed as reason:
                setup, selection = self._search(request, rows.gathered(str(reason)), params)
            fitted = self._attributes(setup, selection)
            warn_of_search(setup, selection)
        fitted |= {} if groups is None else {"_had_groups": True}
        self._store(fitted)
        return self

    def _search_partitions(
        self, request: Request, rows: Rows, params: dict[str, Any]
    ) -> tuple[Setup, Selection]:
        if params:
            raise NotServed(f"a splitter or a scorer needs {sorted(params)}")
        if request.why_not_tall:
            raise NotServed(request.why_not_tall)
        folds = hashed_folds(self.cv)
        if rows.vectors["y"] is None or len(rows.X.shape) != 2:
            raise NotServed("it is not a table with a y")
        with sampled(rows, Options.of(self, rows.X), is_classifier(self), grows(self)) as (
            sample,
            whole,
        ):
            matrix, data = self._read(sample, None, whole)
        blocks = PartitionedBlocks(rows, request.parameters, matrix, data)
        return blocks.setup, search_partitions(request, blocks, folds)

    def _search(
        self, request: Request, rows: Rows, params: dict[str, Any]
    ) -> tuple[Setup, Selection]:
        limit, rule = request.max_features, request.rule
        matrix, data = self._read(rows := rows.gathered())
        given = {name: vector for name, vector in rows.vectors.items() if name != "y"}
        cv, params = given.pop("cv", self.cv), {k: given.pop(k, v) for k, v in params.items()}
        if given["sample_weight"] is not None:
            given["sample_weight"] = data.targets.sample_weight
        for_splitter, for_scorer = route(self, given, params)
        setup = Setup(request.parameters, matrix, data)
        check_room(setup, limit)
        if rule != "project":
            setup = without_oversized_groups(setup, limit)
        is_ours = isinstance(cv, ShuffledFolds) and for_splitter.get("groups") is None
        if (cells := cells_of_frequency_table(setup)) is not None and is_ours:
            for_splitter = {"groups": cells} if cells.max() >= cv.n_splits else for_splitter
        folds = make_folds(cv, matrix, data.targets, for_splitter)
        if is_count(self.cv):
            warn_if_sorted(setup, folds)
        numbers = None if request.why_not_tall else fold_numbers(setup, folds)
        blocks = MatrixBlocks(setup, numbers, request.workers.n_threads)
        wild = find_wild_columns(setup, blocks)
        if numbers is not None and (found := tall_search(setup, blocks, len(folds), wild, request)):
            return setup, found
        folds, candidates = with_far_rows(folds, setup, wild), request.candidates.listed(setup)
        search = Search(request, setup, folds, candidates, self._scorer(setup, for_scorer))
        with search.progress:
            if rule != "project":
                return setup, pick_point(search, wild)
            projection = average_and_project(search, partial(hold_single_rows, setup, blocks))
        return setup, replace(choose(data, projection, setup.problem.empty.loss), wild_columns=wild)

    def _at_one_alpha(self) -> LinearModel:
        model = self._blank(self._plain)
        model.__dict__.update(vars(self), alpha=self.alpha_, p=self.p_, l2=self.l2_)
        return model

    def _scorer(self, setup: Setup, metadata: dict[str, Any]) -> Scorer | None:
        if self.scoring is None:
            return None
        shell = self._blank(self._plain)
        # The scorer gets the encoded rows, without names.
        shell._store({"n_features_in_": setup.X.shape[1], **setup.targets.attributes()})
        function = read_scoring(self.scoring, shell)
        return Scorer(function, shell, metadata, requests_offset(self.scoring))

    def _attributes(self, setup: Setup, selection: Selection) -> dict[str, Any]:
        table, (row, column) = selection.table, selection.cell
        candidate, alphas, points = table.candidates[row], table.alphas[row], selection.refit.points
        blank = self._blank(self._plain)
        if self.l2s is not None:
            blank.set_params(l2=candidate.l2)
        path = make_path(
            setup, candidate, alphas, points, blank, selection.extras, selection.criteria
        )
        fitted = setup.attributes([points[column]])
        fitted |= {"mixture_": selection.mixture} if selection.mixture else {}
        fitted |= fitted_attributes(setup, candidate.p, points[column], alphas[column])
        fitted |= selection.extras[column] if selection.extras else {}
        if history := selection.refit.history:
            fitted["history_"] = history
        # A curve or a pair is in a fold's model if any of its hinges or products is.
        encoding = setup.data.encoding
        leaders = np.arange(len(encoding.owners))
        leaders[encoding.is_hinge] = encoding.starts[encoding.column_terms[encoding.is_hinge]]
        shares = dict(zip(*table.fold_shares(selection.cell, leaders), strict=True))
        results, used = table.as_columns(), np.unique(leaders[fitted["_spreads"][0]])
        return fitted | {
            # Even the empty model took one look at the gradient.
            "n_iter_": max(fitted["n_iter_"], 1),
            "objective_": float(path.objectives[column]),
            "l2_": candidate.l2,
            "best_score_": float(results["mean_test_score"][row * len(alphas) + column]),
            "alphas_": table.alphas if selection.n_candidates > 1 else alphas,
            "cv_results_": results,
            "path_": path,
            "_fold_shares": (used, np.array([shares.get(feature, 0.0) for feature in used])),
            "_score_name": setup.targets.likelihood.score_name,
        }
