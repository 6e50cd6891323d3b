"""Read the targets and weights that go with X."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from .._solver.arrays import Floats, Matrix
from .._solver.losses import Loss, SquaredLoss, log_loss
from .checks import LARGEST_NUMBER, check_floats, check_number, check_one_each
from .matrix import read_matrix


@dataclass(frozen=True)
class Targets:
    """For classification, `y` holds positions in `classes`."""

    y: NDArray[Any]
    sample_weight: Floats
    is_weighted: bool
    classes: NDArray[Any] | None = None
    class_weight: Any = None

    def class_factors(self, sample_weight: Floats) -> Floats:
        """Each sample's class weight, in a fit on the samples with this `sample_weight`."""
        if self.classes is None:
            return np.ones(len(self.y))
        totals = np.bincount(self.y, sample_weight, len(self.classes))
        factors = np.ones(len(totals))
        if isinstance(self.class_weight, Mapping):
            factors = np.array([self.class_weight.get(label, 1.0) for label in self.classes], float)
        weightless = totals * factors == 0
        if weightless.any():
            raise ValueError(
                f"The class {self.classes.tolist()[weightless.argmax()]!r} has no sample with a "
                "weight above zero. Drop its samples, or give it some weight."
            )
        if isinstance(self.class_weight, str):
            factors = totals.mean() / totals
        return factors[self.y]

    def loss(self, weights: Floats) -> Loss:
        weights = weights / weights.max()
        weights /= weights.sum()
        if self.classes is None:
            return SquaredLoss(self.y, weights)
        return log_loss(self.y, weights, len(self.classes))


def read_data(
    estimator: Any, X: Any, y: Any, sample_weight: Any, classify: bool
) -> tuple[Matrix, Targets]:
    if y is None:
        name = type(estimator).__name__
        raise ValueError(f"{name} requires y to be passed, but the target y is None.")
    X = read_matrix(X, for_fit=True)
    y = _read_vector(y)
    if len(y) != X.shape[0]:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {X.shape[0]} and {len(y)}."
        )
    weights = _read_weights(sample_weight, len(y))
    if not classify:
        return X, Targets(_read_responses(y), weights, sample_weight is not None)
    classes, labels = _read_labels(y)
    class_weight = _read_class_weight(estimator.class_weight, classes)
    is_weighted = sample_weight is not None or class_weight is not None
    return X, Targets(labels, weights, is_weighted, classes, class_weight)


def _read_vector(y: Any) -> NDArray[Any]:
    if np.ma.is_masked(y):
        raise ValueError("y has masked entries; drop the samples with a missing target first.")
    if hasattr(y, "toarray"):
        raise ValueError("y must be dense; got a sparse matrix.")
    # NumPy keeps nullable integers and booleans as they are; scikit-learn makes them floats.
    y = np.asarray(y)
    if y.ndim != 1:
        y = column_or_1d(y, warn=True)
    if y.dtype == object and any(map(_is_missing, y)):
        raise ValueError("Input y contains NaN or another missing value.")
    return y


def _is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas' NA has no truth value
        return True


def _read_responses(y: NDArray[Any]) -> Floats:
    responses = check_floats("y", y, signed=True)
    size = np.abs(responses).max()
    if size > LARGEST_NUMBER or 0 < size < 1 / LARGEST_NUMBER:
        raise ValueError(f"y is too large or too small to fit in float64 ({size:g}): rescale it.")
    return responses


def _read_labels(y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    if y.dtype == object and all(isinstance(v, Real | np.bool_) for v in y):
        y = np.array(y.tolist())
    if y.dtype.kind == "f":
        check_floats("y", y, signed=True)
    try:
        classes, labels = np.unique(y, return_inverse=True)
    except TypeError:
        raise ValueError("The labels in y mix types, such as text and numbers.") from None
    check_classification_targets(y)
    if len(classes) < 2:
        raise ValueError(
            f"At least 2 classes are needed, but y has only one class: {classes.tolist()[0]!r}."
        )
    return classes, labels


def _read_weights(sample_weight: Any, n_samples: int) -> Floats:
    if sample_weight is None:
        return np.ones(n_samples)
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_samples, sample_weight)
    weights = check_one_each("sample_weight", sample_weight, n_samples, "samples")
    if not weights.any():
        raise ValueError("sample_weight is zero for every sample.")
    return weights


def _read_class_weight(class_weight: Any, classes: NDArray[Any]) -> Any:
    if class_weight is None or (isinstance(class_weight, str) and class_weight == "balanced"):
        return class_weight
    if not isinstance(class_weight, Mapping):
        raise ValueError(f"class_weight must be None, 'balanced' or a dict; got {class_weight!r}.")
    labels = classes.tolist()
    unknown = [label for label in class_weight if label not in labels]
    # Extra labels are harmless if every class is covered: a fold may lack a rare class.
    if unknown and any(label not in class_weight for label in labels):
        raise ValueError(f"class_weight names {unknown}, but the classes of y are {labels}.")
    return {key: check_number(f"class_weight[{key!r}]", w) for key, w in class_weight.items()}
