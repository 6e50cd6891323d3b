"""What all estimators share: storing a fit, and reading it."""

from __future__ import annotations

from dataclasses import dataclass
from inspect import signature
from math import prod
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._effects.describe import describe
from .._effects.tables import contribution_table, summary_table
from .._input.data import Cells, Data, Inputs, input_names, read_cells
from .._input.messages import column_label, warn
from .._input.parameters.checks import check_flag
from .._input.parameters.interactions import asks_for_pairs, read_interactions
from .._input.parameters.solver import read_parameters
from .._input.prediction import encoding_of, scored_rows, times_coefs
from .._input.tables.libraries import column_names
from .._input.tables.matrix import as_cells
from .._input.tables.rows import Rows
from .._input.targets.base import Targets
from .._input.targets.groups import read_row_labels
from .._input.terms.encoding import Encoding
from .._input.terms.summary import Summary
from .._solver.arrays import Matrix
from .._typing import MatrixLike
from .docstrings import fill_docstring
from .growth.bending import most_curves, promising_inputs
from .growth.grow import grow

if TYPE_CHECKING:
    from pandas import DataFrame

# The fitted attributes that only some fits have.
OPTIONAL_ATTRIBUTES = (
    "feature_names_in_",
    "history_",
    "delta_",
    "_target_names",
    "_has_offset",
    "_had_groups",
    "_groups",
    "_categories",
    "mixture_",
    "_projection",
    "_encoding",
    "_column_labels",
)


def _defaults(kind: type) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in signature(kind).parameters.items()}


@dataclass(frozen=True)
class HeldOutRows:
    """A test fold with its offset or strata, which a scorer does not pass to predict."""

    X: Matrix
    per_row: dict[str, NDArray[Any]]

    def are(self, X: Any) -> bool:
        """Say whether X is these rows, even if the scorer has copied or wrapped them."""
        if X is self.X or np.shape(X) != self.X.shape:
            return X is self.X
        other = X if sparse.issparse(X) else np.asarray(X)
        return not (other != self.X).sum()


class AbsentCoef:
    """Says why a model has no ``coef_``. An instance's own attribute hides it."""

    def __get__(self, model: Any, kind: type) -> Any:
        if model is None:
            return self
        if "_encoded_coef" not in vars(model):
            raise AttributeError(f"This {kind.__name__} has no coef_, since it is not fitted yet.")
        raise AttributeError(
            "There is no coef_, since a column has a curve, a coefficient for each of its levels, "
            "only one for being missing, or a pair. Use summary(), or encoded_coef_ with "
            "encoded_names_."
        )


class LinearModel(BaseEstimator):
    """The base of every estimator: it reads the input, stores a fit and describes it."""

    # What the exponential of a coefficient is called, if it means anything.
    _ratio_name: ClassVar[str | None] = None
    _has_stratified_folds: ClassVar[bool] = False
    _has_offset = False
    # Only in the models that cross-validation shows to a scorer.
    _held_out: HeldOutRows | None = None

    categorical_features: Any
    missing: str
    curves: Any
    min_frequency: float
    interactions: Any
    coef_: Any = AbsentCoef()
    intercept_: Any
    alpha_: float
    p_: float | None
    n_iter_: int
    converged_: bool
    objective_: float
    kkt_residual_: float
    history_: dict[str, NDArray[Any]]
    n_features_in_: int
    feature_names_in_: NDArray[Any]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        is_straight = self.curves is False or not np.size(self.curves)
        tags.input_tags.sparse = is_straight and not asks_for_pairs(self)
        tags.input_tags.allow_nan = str(self.missing).lower() == "impute"
        tags.target_tags.required = True
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A parameter that is newer than the pickle takes its default."""
        super().__setstate__(_defaults(type(self)) | state)

    def _read_targets(self, y: Any, sample_weight: Any, n_samples: int, **per_row: Any) -> Targets:
        raise NotImplementedError

    def _read(
        self, rows: Rows, encoding: Encoding | None = None, whole: Summary | None = None
    ) -> tuple[Matrix, Data]:
        """Read the rows by the `encoding` of an earlier fit, or else learn one.

        If the rows are only a sample, `whole` is the summary of their table.
        """
        if rows.vectors["y"] is None:
            name = type(self).__name__
            raise ValueError(f"{name} requires y to be passed, but the target y is None.")
        rows = rows.gathered()
        cells, given = read_cells(self, rows, encoding, whole), rows.vectors
        per_row = {name: given.get(name) for name in ("offset", "strata")}
        n_samples = cells.values.shape[0]
        targets = self._read_targets(given["y"], given["sample_weight"], n_samples, **per_row)
        inputs = Inputs(cells, targets, self)
        encoding = inputs.encoding
        if cells.summary and cells.curves is None:
            encoding = self._with_promising_hinges(inputs, cells.summary.n_rows)
        matrix, data = inputs.encoded(encoding)
        data = self._with_loss_options(matrix, data)
        if cells.summary and (grown := self._grown(cells, matrix, data, given.get("groups"))):
            del matrix
            matrix, data = inputs.encoded(grown)
            data = self._with_loss_options(matrix, data)
        return matrix, data

    def _grown(self, cells: Cells, matrix: Matrix, data: Data, groups: Any) -> Encoding | None:
        """Return the encoding with finer bends and pairs, if any were grown."""
        interactions, targets = read_interactions(self, as_cells(cells.X)), data.targets
        has_one_output = prod(targets.coef_rows) == 1
        if interactions.most and not has_one_output:
            raise ValueError(
                "interactions are not defined for several targets, or three or more classes, since "
                "each would need pairs of its own. Fit a model for each target, or for one class "
                "against the rest."
            )
        for j in (j for pair in interactions.listed or [] for j in pair if data.has_sign(j)):
            raise ValueError(
                f"interactions names column {column_label(column_names(cells.X), j)}, which is "
                "constrained by positive=True or monotonic_cst, and so can be in no pair."
            )
        may_bend = {j for j in data.encoding.hinged_curves if (cells.curves or {}).get(j) is None}
        if not (has_one_output and (may_bend or interactions.most)):
            return None
        if groups is not None:
            ignored = targets.sample_weight == 0
            groups = read_row_labels(groups, "groups", len(ignored), ignored, warns=False)[1]
        parameters = read_parameters(self, None)
        grown = grow(parameters, matrix, data, cells.values, may_bend, interactions, groups)
        return None if grown is data.encoding else grown

    def _with_loss_options(self, matrix: Matrix, data: Data) -> Data:
        """Fill in any option of the loss that depends on the data."""
        return data

    def _with_promising_hinges(self, inputs: Inputs, n_rows: int) -> Encoding:
        """Straighten the curves that are least likely to bend, if there are too many."""
        encoding, values = inputs.encoding, inputs.values
        curves = encoding.hinged_curves
        if len(curves) <= (most := most_curves(n_rows)):
            return encoding
        straight = encoding.with_terms({j: term.straight() for j, term in curves.items()})
        matrix, data = inputs.encoded(straight)
        data, parameters = self._with_loss_options(matrix, data), read_parameters(self, None)
        kept = promising_inputs(parameters, matrix, data, encoding, values, most)
        return straight.with_terms({j: curves[j] for j in kept})

    def _splits_by_rows(self) -> bool:
        """Say whether the loss is a smooth sum over the rows, which passes over blocks can
        expand."""
        return True

    def _blank(self, kind: type[LinearModel]) -> LinearModel:
        """Return an unfitted estimator of this kind, with the parameters that it has in common
        with us."""
        names = _defaults(kind)
        return kind(**{name: getattr(self, name) for name in names if name in vars(self)})

    def _store(self, fitted: dict[str, Any]) -> None:
        """Replace the last fit in one step, so that a fit that fails changes nothing."""
        stale = [name for name in OPTIONAL_ATTRIBUTES if name not in fitted]
        self.__dict__.update(fitted)
        for name in stale:
            self.__dict__.pop(name, None)
        if "coef_" in fitted:
            self._keep_coef(fitted["coef_"])

    def _keep_coef(self, encoded: NDArray[Any]) -> None:
        """Keep ``coef_`` only if one slope for each input column shows which ones are in use."""
        state, encoding = self.__dict__, encoding_of(self)
        state.pop("coef_", None)
        state.pop("_encoded_coef", None)
        state["_encoded_coef" if encoding.expands else "coef_"] = encoded
        is_additive = not encoded[..., encoding.starts[encoding.n_inputs] :].any()
        if encoding.expands and is_additive and all(t.has_slope for t in encoding.terms.values()):
            slopes = encoded[..., encoding.starts[: encoding.n_inputs]]
            if np.atleast_2d(slopes).any(axis=0).sum() == len(self.selected_features_):
                state["coef_"] = slopes

    def _raw_predictions(self, X: MatrixLike) -> NDArray[Any]:
        check_is_fitted(self)
        return times_coefs(self, X, self.encoded_coef_.T) + self.intercept_

    def _predictions(self, raw: NDArray[Any], offset: Any = None) -> NDArray[Any]:
        """What `predict` makes of raw predictions, which may have a last axis for the models."""
        return raw

    def _row_names(self, n_rows: int) -> tuple[str, NDArray[Any]]:
        """Return what the rows of ``coef_`` stand for where there are several, and their names."""
        return "output", np.arange(n_rows)

    def _per_row(self, name: str, given: Any, X: Any) -> Any:
        """Return the offset or strata as given or else, where X is a test fold, its own."""
        rows = self._held_out
        if given is None and rows is not None and name in rows.per_row and rows.are(X):
            return rows.per_row[name]
        return given

    def _offset_to_score(self, given: Any, X: Any) -> Any:
        offset = self._per_row("offset", given, X)
        if offset is None and self._has_offset:
            warn(
                "The model was fitted with an offset, but is scored without one, as if it were 0 "
                "and every exposure 1. In a Pipeline or a search, the offset needs metadata "
                "routing and set_score_request(offset=True)."
            )
        return offset

    def _scored(
        self, X: Any, y: Any, sample_weight: Any, offset: Any
    ) -> tuple[Any, dict[str, Any]]:
        """Return the predictions for the rows that have weight, and what goes with those rows."""
        rows = Rows(X, y=y, sample_weight=sample_weight, offset=self._offset_to_score(offset, X))
        return scored_rows(lambda X, vectors: cast(Any, self).predict(X, vectors["offset"]), rows)

    @property
    def selected_features_(self) -> NDArray[Any]:
        """The names of the features in use or, if X had no names, their indices."""
        check_is_fitted(self)
        used = encoding_of(self).inputs_of(np.atleast_2d(self.encoded_coef_).nonzero()[1])
        return self.feature_names_in_[used] if hasattr(self, "feature_names_in_") else used

    @property
    def interactions_(self) -> list[tuple[Any, Any]]:
        """The pairs of columns in use, by name or else by position, the strongest first."""
        description = describe(self)
        pairs = (
            effect.inputs for effect in description.strongest_first() if len(effect.inputs) > 1
        )
        return [(description.labels[first], description.labels[second]) for first, second in pairs]

    @property
    def encoded_coef_(self) -> NDArray[Any]:
        """The coefficients of the encoded columns; ``coef_``, where no column was expanded."""
        check_is_fitted(self)
        return getattr(self, "_encoded_coef" if "_encoded_coef" in vars(self) else "coef_")

    @property
    def encoded_names_(self) -> NDArray[Any]:
        """The names of the encoded columns, such as ``dose``, ``dose_missing`` and ``arm_b``."""
        check_is_fitted(self)
        return encoding_of(self).names(input_names(self.__dict__, self.n_features_in_))

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """For each input column, the norm of its standardised coefficients; zero if not in use."""
        return describe(self).importances()

    @fill_docstring
    def summary(
        self, reference: dict[Any, Any] | None = None, *, per: dict[Any, float] | None = None
    ) -> DataFrame:
        """Tabulate the features in use, the strongest first. It needs pandas.

        Parameters
        ----------
        {reference}
        {per}

        Returns
        -------
        pandas.DataFrame
            A row for each slope, level, point on a curve and point of a pair's grid, indexed by
            ``feature`` and, where
            there are several, by ``class`` or ``target``. The columns are ``coef``;
            ``standardized_coef``, which is that times the feature's standard deviation; and
            ``odds_ratio``, ``rate_ratio``, ``mean_ratio`` or ``hazard_ratio`` where there is one.
            The ratio of a level or a point, or for numbers its ``difference``, is against the row
            that ``is_reference`` marks. ``attrs["base"]`` is the prediction at those rows, with
            every slope's column at zero or its `reference`. :ref:`summary` lists the rest.
        """
        return summary_table(self, reference, per)

    @fill_docstring
    def contributions(self, X: MatrixLike, *, center: bool = False) -> DataFrame:
        """Split each linear prediction among the input columns in use. It needs pandas.

        Parameters
        ----------
        {X}
        center : bool, default=False
            Give each column a mean of zero over the training rows, as R does. A row's largest
            entries are then the reasons why its prediction differs from the average one.

        Returns
        -------
        pandas.DataFrame of shape (n_samples, n_selected)
            A row's sum, plus ``attrs["constant"]`` and any offset, is its linear prediction: the
            number, the log odds, the log mean or the log risk. Without `center`, a category or a
            curve adds zero at its reference, and a slope at zero or, if it is in a pair, at its
            median. A pair has a column ``a:b``.

        Examples
        --------
        >>> from sklearn.datasets import load_diabetes
        >>> from skirl1 import NonconvexSparseRegression
        >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
        >>> model = NonconvexSparseRegression().fit(X, y)
        >>> parts = model.contributions(X[:1])
        >>> total = parts.sum(axis=1) + parts.attrs["constant"]
        >>> bool(abs(total[0] - model.predict(X[:1])[0]) < 1e-9)
        True
        """
        return contribution_table(self, X, check_flag("center", center))

    def _at_one_alpha(self) -> LinearModel:
        """This fit, as an estimator that has one alpha, p and l2."""
        return self
