"""Keep the features that most halves of the data agree on."""

from math import isqrt
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from ._families.counts import CountRegressor
from ._fitting.docstrings import fill_docstring
from ._fitting.folds import Fold
from ._fitting.grid import read_grid
from ._fitting.parallel import Task, read_n_jobs, run_tasks
from ._fitting.progress import progress
from ._fitting.reports import Outcome, outcomes, warn_unconverged
from ._fitting.search import CrossValidatedModel
from ._fitting.setup import Setup
from ._fitting.single import SingleAlphaModel
from ._fitting.tasks import Search
from ._fitting.threads import StopSignal, one_blas_thread
from ._input.checks import check_count, check_number
from ._input.data import Data
from ._input.labels import Labels
from ._input.parameters import read_parameters
from ._input.survival import Survival
from ._input.targets import Targets
from ._regression import NonconvexSparseRegression
from ._solver.arrays import Indices, Matrix

GRID = read_grid(100, "auto")
NO_WEIGHT = -1
PER_ROW = ("sample_weight", "offset", "strata")


@fill_docstring
class StabilitySelection(SelectorMixin, MetaEstimatorMixin, BaseEstimator):
    """Select the features that a path chooses on most random halves of the rows.

    On each half, the estimator's path runs until it would exceed `max_features`, and its last
    model votes. Halves come in complementary pairs, stratified by class or event. See
    :ref:`stability`.

    Parameters
    ----------
    estimator : estimator of skirl1, default=None
        It gives the loss, the penalty and the other parameters of the path; its alpha is unused.
        A CV estimator is not cross-validated, and gives the first of its `ps` if they are listed.
        None is ``NonconvexSparseRegression(standardize=True)``, so pass one for classes.
    n_resamples : int, default=100
        The number of halves.
    threshold : float, default=0.75
        The least share of the halves that must choose a feature; above 0.5, and at most 1.
    max_features : int or "auto", default="auto"
        The most columns that one half may choose, unpenalised ones included. ``"auto"`` allows
        for about one false feature, or one false group.
    n_jobs : int, default=None
        How many halves to fit at once: in threads, unless ``joblib.parallel_config`` says
        otherwise. It does not change the result.
    random_state : int or RandomState, default=None
        The source of the halves.
    verbose : int, default=0
        If 1, show a progress bar.

    Attributes
    ----------
    selection_frequencies_ : ndarray of shape (n_features,)
        The share of the halves that chose each feature, for any class or target.
    selected_features_ : ndarray
        The names of the features kept or, if X had no names, their indices.
    max_features_ : int
        The most columns that one half could choose.
    expected_false_positives_ : float
        Meinshausen and Bühlmann's bound on the mean number of false features kept,
        q² / ((2 threshold − 1) d), where a half chooses at most q of the d penalised columns.
    n_features_in_ : int
        The number of features seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X was a data frame with text names.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skirl1 import StabilitySelection
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> selector = StabilitySelection(n_resamples=20, random_state=0).fit(X, y)
    >>> selector.selected_features_.tolist(), selector.expected_false_positives_
    (['bmi', 's5'], 0.8)
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(PER_ROW)

    def __init__(
        self,
        estimator: Any = None,
        *,
        n_resamples: int = 100,
        threshold: float = 0.75,
        max_features: int | str = "auto",
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.n_resamples = n_resamples
        self.threshold = threshold
        self.max_features = max_features
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags = _path_estimator(self.estimator).__sklearn_tags__().target_tags
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @fill_docstring
    def fit(self, X: ArrayLike, y: ArrayLike, **fit_params: Any) -> "StabilitySelection":
        """Count how often each feature is chosen.

        Parameters
        ----------
        {X_y}
        **fit_params : dict
            For the estimator: ``sample_weight``, Poisson's ``offset`` or Cox's ``strata``. A row
            goes to one half with all its weight, so a weight is not the same as repeated rows.

        Returns
        -------
        self
            The fitted selector.
        """
        model = _path_estimator(self.estimator)
        parameters, per_row = read_parameters(model, model.p), _per_row(model, fit_params)
        n_halves = check_count("n_resamples", self.n_resamples, 2)
        threshold = check_number("threshold", self.threshold, above=0.5, at_most=1)
        n_jobs = read_n_jobs(self.n_jobs)
        verbose = self.verbose is True or check_count("verbose", self.verbose or 0, 0) > 0
        seeds = check_random_state(self.random_state).randint(2**31 - 1, size=(n_halves + 1) // 2)
        with one_blas_thread():
            matrix, data = model._read(X, y, per_row.pop("sample_weight", None), **per_row)
            setup = Setup(parameters, matrix, data)
            kinds = _kinds_of_rows(data.targets, isinstance(model, CountRegressor))
            limit, bound = _limit_and_bound(self.max_features, threshold, data)
            search = Search(parameters, data, None, limit)
            tasks: list[Task] = [
                (_vote, (search, kinds, seeds[i // 2], i % 2)) for i in range(n_halves)
            ]
            with progress(verbose, n_halves, "half") as advance:
                votes = run_tasks(
                    matrix, tasks, n_jobs, (lambda _: advance(1)) if verbose else None
                )

        chosen, results = zip(*votes, strict=True)
        warn_unconverged(list(results), setup, np.inf, "fits on halves of the data")
        counts = np.bincount(np.concatenate(chosen), minlength=matrix.shape[1])
        self.selection_frequencies_ = counts / n_halves
        self.max_features_, self.expected_false_positives_ = limit, bound
        self.n_features_in_ = matrix.shape[1]
        self.__dict__.pop("feature_names_in_", None)
        if data.names is not None:
            self.feature_names_in_ = data.names
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.selection_frequencies_ >= self.threshold

    @property
    def selected_features_(self) -> NDArray[Any]:
        """The names of the features kept or, if X had no names, their indices."""
        kept = self.get_support(indices=True)
        return self.feature_names_in_[kept] if hasattr(self, "feature_names_in_") else kept


def _path_estimator(given: Any) -> Any:
    if given is None:
        return NonconvexSparseRegression(standardize=True)
    if isinstance(given, CrossValidatedModel):
        ps = given._read_ps()[1] or [None]
        return given._blank(given._plain).set_params(p=ps[0])
    if not isinstance(given, SingleAlphaModel):
        raise ValueError(
            f"estimator must be one of skirl1's, such as NonconvexSparseLogistic(); got {given!r}. "
            "Put any preprocessing before StabilitySelection, in a Pipeline."
        )
    return given


def _per_row(model: Any, fit_params: dict[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in fit_params.items() if value is not None}
    for name in given:
        if name not in PER_ROW or not has_fit_parameter(model, name):
            raise ValueError(f"fit got {name}, which {type(model).__name__}.path does not take.")
    return given


def _limit_and_bound(max_features: Any, threshold: float, data: Data) -> tuple[int, float]:
    """Unpenalised columns are always chosen and excluded ones never, so neither competes."""
    competes = (data.factors > 0) & np.isfinite(data.factors)
    n_free, n_rivals = int(np.sum(data.factors == 0)), int(competes.sum())
    margin = 2 * threshold - 1
    if not n_rivals:
        raise ValueError("There is nothing to select: every penalty_factor is zero or infinite.")
    if isinstance(max_features, str) and max_features == "auto":
        groups = np.arange(len(competes)) if data.groups is None else data.groups
        sizes = np.unique(groups[competes], return_counts=True)[1]
        n_groups = isqrt(int(margin * len(sizes) + 1e-9))
        # A path ends at a group that does not fit, so leave room for the largest.
        q = int(max(n_groups * sizes.mean(), sizes.max()))
    else:
        name = "max_features, if not 'auto'," + " which counts unpenalised features," * bool(n_free)
        q = min(check_count(name, max_features, n_free + 1) - n_free, n_rivals)
    return n_free + q, q**2 / (margin * n_rivals)


def _kinds_of_rows(targets: Targets, are_counts: bool) -> Indices:
    """A number for each row, such that the halves should share each kind evenly."""
    has_weight = targets.sample_weight * targets.class_factors(targets.sample_weight) > 0
    kinds = np.zeros(len(has_weight), np.intp)
    needed = {"with a weight above zero": has_weight}
    if isinstance(targets, Labels):
        kinds, names = targets.labels, targets.classes.tolist()
        needed = {f"of the class {names[k]!r}": kinds == k for k in targets.present}
    elif isinstance(targets, Survival):
        events, strata = targets.y[:, 1] > 0, targets.per_row.get("strata", kinds)
        kinds, needed = events * (strata.max() + 1) + strata, {"with an event": events}
    elif are_counts:
        kinds, needed = kinds + (targets.y > 0), {"with a count above zero": targets.y > 0}
    for what, rows in needed.items():
        if (count := np.count_nonzero(rows & has_weight)) < 2:
            raise ValueError(f"There is only {count} sample {what}, and each half needs one.")
    return np.where(has_weight, kinds, NO_WEIGHT)


def _half(kinds: Indices, seed: int, side: int) -> Indices:
    """Shuffle the rows within each kind, and deal them to the two sides in turn."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(np.flatnonzero(kinds != NO_WEIGHT))
    return rows[kinds[rows].argsort(kind="stable")][side::2]


def _vote(
    X: Matrix, stop: StopSignal, search: Search, kinds: Indices, seed: int, side: int
) -> tuple[Indices, Outcome]:
    """The task draws its own half, so that all the halves are never in memory at once."""
    fold = Fold(0, _half(kinds, seed, side), np.zeros(0, np.intp))
    solver = search.setup(X, stop, fold).solver(search.parameters.p)
    last = solver.path(GRID.alphas(solver), search.max_features, lambda steps: None)[-1]
    return np.unique(last.keys % X.shape[1]), outcomes([last])[0]
