"""What all four estimators share: storing a fit, and predicting from it."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, log_expit, log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._input.matrix import column_names, feature_names, read_matrix
from .._input.targets import Targets
from .._solver.driver import Solver


class LinearModel(BaseEstimator):
    _classifies: ClassVar[bool]
    coef_: NDArray[Any]
    intercept_: Any

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _store(self, fitted: dict[str, Any]) -> None:
        """Replace the last fit in one step, so that a fit that fails changes nothing."""
        stale = [name for name in ("feature_names_in_", "history_") if name not in fitted]
        self.__dict__.update(fitted)
        for name in stale:
            self.__dict__.pop(name, None)

    def _raw_predictions(self, X: ArrayLike) -> NDArray[Any]:
        check_is_fitted(self)
        # Wrong names explain more than wrong values, so a frame has them checked first.
        is_frame = column_names(X) is not None
        if is_frame:
            self._check_columns(X)
        matrix = read_matrix(X, for_fit=False)
        if not is_frame:
            validate_data(self, matrix, reset=False, skip_check_array=True)
        return matrix @ self.coef_.T + self.intercept_

    def _check_columns(self, frame: Any) -> None:
        names, expected = feature_names(frame), getattr(self, "feature_names_in_", None)
        if names is None or expected is None:
            validate_data(self, frame, reset=False, skip_check_array=True)
        elif not np.array_equal(names, expected):
            # scikit-learn lists the differences, where it can read the names.
            validate_data(self, frame, reset=False, skip_check_array=True)
            raise ValueError("X must have the feature names seen in fit, in the same order.")


def input_attributes(X: Any, n_features: int, targets: Targets) -> dict[str, Any]:
    """The fitted attributes that describe the data."""
    fitted: dict[str, Any] = {"n_features_in_": n_features}
    if column_names(X) is not None:
        validate_data(BaseEstimator(), X, skip_check_array=True)  # refuses names of mixed types
    if (names := feature_names(X)) is not None:
        fitted["feature_names_in_"] = names
    if targets.classes is not None:
        fitted["classes_"] = targets.classes
    return fitted


def history_attribute(solver: Solver) -> dict[str, Any]:
    return {"history_": solver.history.as_arrays()} if solver.history else {}


class LinearRegressor(RegressorMixin, LinearModel):
    _classifies = False

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Predict the target.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples,)
            ``X @ coef_ + intercept_``.
        """
        return self._raw_predictions(X)


class LinearClassifier(ClassifierMixin, LinearModel):
    _classifies = True
    classes_: NDArray[Any]

    def decision_function(self, X: ArrayLike) -> NDArray[Any]:
        """Compute the linear scores.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
            For two classes the log odds of ``classes_[1]``; otherwise a score for each class.
        """
        scores = self._raw_predictions(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Predict the likeliest class.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples,)
            Labels from ``classes_``.
        """
        scores = self.decision_function(X)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]

    def predict_proba(self, X: ArrayLike) -> NDArray[Any]:
        """Predict the probability of each class.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The columns follow ``classes_``.
        """
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return expit(np.column_stack([-scores, scores]))
        return softmax(scores, axis=1)

    def predict_log_proba(self, X: ArrayLike) -> NDArray[Any]:
        """Predict log probabilities, which stay finite where a probability rounds to zero.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The columns follow ``classes_``.
        """
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return log_expit(np.column_stack([-scores, scores]))
        return log_softmax(scores, axis=1)
