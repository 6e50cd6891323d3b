"""What all estimators share: storing a fit, and reading it."""

from __future__ import annotations

from inspect import signature
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._input.data import Data, read_data
from .._input.names import read_for_prediction
from .._input.targets import Targets
from .._solver.arrays import Matrix
from .summary import summary_table

if TYPE_CHECKING:
    from pandas import DataFrame

# The fitted attributes that only some fits have.
OPTIONAL_ATTRIBUTES = ("feature_names_in_", "history_", "delta_", "_target_names")


def _defaults(kind: type) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in signature(kind).parameters.items()}


class LinearModel(BaseEstimator):
    # What the exponential of a coefficient is called, if it means anything.
    _ratio_name: ClassVar[str | None] = None
    coef_: NDArray[Any]
    intercept_: Any

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A parameter that is newer than the pickle takes its default."""
        super().__setstate__(_defaults(type(self)) | state)

    def _read_targets(self, y: Any, sample_weight: Any, n_samples: int, **per_row: Any) -> Targets:
        raise NotImplementedError

    def _read(self, X: Any, y: Any, sample_weight: Any, **per_row: Any) -> tuple[Matrix, Data]:
        return read_data(self, X, y, sample_weight, per_row)

    def _blank(self, kind: type[LinearModel]) -> LinearModel:
        """An unfitted estimator of this kind, with the parameters that it has in common with us."""
        names = _defaults(kind)
        return kind(**{name: getattr(self, name) for name in names if name in vars(self)})

    def _store(self, fitted: dict[str, Any]) -> None:
        """Replace the last fit in one step, so that a fit that fails changes nothing."""
        stale = [name for name in OPTIONAL_ATTRIBUTES if name not in fitted]
        self.__dict__.update(fitted)
        for name in stale:
            self.__dict__.pop(name, None)

    def _raw_predictions(self, X: ArrayLike) -> NDArray[Any]:
        return read_for_prediction(self, X) @ self.coef_.T + self.intercept_

    def _predictions(self, raw: NDArray[Any], offset: Any = None) -> NDArray[Any]:
        """What `predict` makes of raw predictions, which may have a last axis for the models."""
        return raw

    def _row_names(self, n_rows: int) -> tuple[str, NDArray[Any]]:
        """What the rows of ``coef_`` stand for where there are several, and their names."""
        return "output", np.arange(n_rows)

    def _or_test_rows(self, name: str, given: Any, n_samples: int) -> Any:
        """A scorer passes no offset or strata, so a fold's model knows those of its test rows."""
        known = getattr(self, "_test_rows", {}).get(name)
        return known if given is None and known is not None and len(known) == n_samples else given

    @property
    def selected_features_(self) -> NDArray[Any]:
        """The names of the features in use or, if X had no names, their indices."""
        check_is_fitted(self)
        used = np.flatnonzero(np.atleast_2d(self.coef_).any(axis=0))
        return self.feature_names_in_[used] if hasattr(self, "feature_names_in_") else used

    def summary(self) -> DataFrame:
        """Tabulate the features in use, the strongest first. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each non-zero coefficient, indexed by ``feature`` and, where there are
            several, by ``class`` or ``target``. The columns are ``coef``; ``standardized_coef``,
            which is that times the feature's standard deviation; ``odds_ratio``, ``rate_ratio``
            or ``hazard_ratio`` where there is one; and, after cross-validation, ``fold_share``,
            the share of the folds whose model used the feature.
        """
        check_is_fitted(self)
        return summary_table(self)
