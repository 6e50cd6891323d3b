"""Read what is given for each sample: responses, labels and weights."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from ..._solver.arrays import Floats, Indices, Mask
from ..messages import column_label, row_label, shown, warn
from ..parameters.checks import LARGEST_NUMBER, check_number
from ..tables.column import BadCell, Column, as_array, is_missing
from ..tables.libraries import column_names, factorize
from ..tables.matrix import read_columns
from ..tables.text import Text, as_seen


def read_vector(y: Any, name: str = "y", ignored: Mask | None = None) -> NDArray[Any]:
    """Return a 1-D array of y's own type. Missing values are refused, except for a float's NaN.

    The `ignored` rows get the value of a row that counts.
    """
    values = _dense(y, name)
    if values.ndim != 1:
        if values.ndim != 2 or values.shape[1] != 1:
            raise ValueError(
                f"{name} should be a 1d array, got an array of shape {values.shape} instead."
            )
        values = column_or_1d(values, warn=True) if name == "y" else values[:, 0]
    sources = np.arange(len(values))
    if ignored is not None and ignored.shape == values.shape and ignored.any():
        sources[ignored] = ignored.argmin()
        values = values[sources]
    if np.ma.isMaskedArray(y) and (is_masked := np.ma.getmaskarray(y).ravel()[sources]).any():
        raise _masked_error(name, int(sources[is_masked.argmax()]))
    cells = values
    if values.dtype.kind == "U" and isinstance(y, list | tuple):
        cells = np.array(y, object).ravel()[sources]  # NumPy turns a NaN among strings into "nan"
    if cells.dtype.kind in "OT":
        distinct, places = Column(cells).coded
        for i in np.flatnonzero(np.array(list(map(is_missing, distinct)))[places])[:1]:
            raise _non_finite_error(name, _place(y, sources[i]), cells[i])
    return values


def read_responses(y: Any, ignored: Mask | None = None) -> Floats:
    """Return a float64 copy of 1-D or 2-D y, with zeros in the `ignored` rows."""
    responses = _read_numbers(y, "y", ignored)
    sizes = np.abs(responses)
    size = sizes.max(initial=0)
    if size > LARGEST_NUMBER or 0 < size < 1 / LARGEST_NUMBER:
        cell = np.unravel_index(sizes.argmax(), sizes.shape)
        raise ValueError(
            f"y is too large or too small to fit in float64: its largest entry, in "
            f"{_place(y, *cell)}, is {responses[cell]:g}. Rescale y, or correct that entry."
        )
    return responses


def _unusable_labels(y: Any, ignored: Mask) -> Mask:
    """Return the `ignored` rows that hold no possible label.

    Any other label stays among the classes.
    """
    cells = np.array(y, object) if isinstance(y, list | tuple) else _dense(y, "y")
    if cells.size != len(ignored):
        return ignored
    cells, unusable = cells.ravel(), ignored.copy()
    is_text = isinstance(cells[ignored.argmin()], str)
    for i in np.flatnonzero(ignored):
        cell = cells[i]
        is_fraction = isinstance(cell, float | np.floating) and not (
            abs(float(cell)) < 2**53 and cell % 1 == 0
        )
        unusable[i] = is_missing(cell) or is_fraction or isinstance(cell, str) != is_text
    return (
        unusable | (ignored & np.ma.getmaskarray(y).ravel()) if np.ma.isMaskedArray(y) else unusable
    )


def read_labels(y: Any, ignored: Mask | None = None) -> tuple[NDArray[Any], Indices]:
    """Return the sorted classes, and each sample's position among them."""
    labels = read_vector(y, "y", None if ignored is None else _unusable_labels(y, ignored))
    if labels.dtype == object and all(
        issubclass(t, Real | np.bool_) for t in set(map(type, labels))
    ):
        labels = np.array(labels.tolist())
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        i = int(np.isfinite(labels).argmin())
        raise _non_finite_error("y", _place(y, i), labels[i])
    try:
        classes, positions = sorted_labels(labels)
    except TypeError:
        i = next((i for i, v in enumerate(labels) if type(v) is not type(labels[0])), 0)
        raise ValueError(
            f"The labels in y mix types, such as text and numbers: {_place(y, 0)} holds "
            f"{shown(labels[0])}, and {_place(y, i)} holds {shown(labels[i])}."
        ) from None
    if labels.dtype == object and len(classes) and hasattr(classes[0], "closed"):
        raise ValueError(
            f"The classes in y are intervals, such as {classes[0]}, which scikit-learn does not "
            "take as labels. Give pandas.cut some labels, or pass y.astype(str)."
        )
    with np.errstate(invalid="ignore"):  # it casts floats of any size to integers
        check_classification_targets(labels)
    if len(classes) < 2:
        found = f"only one class: {shown(classes[0])}" if len(classes) else "no samples"
        raise ValueError(f"At least 2 classes are needed, but y has {found}.")
    warn_of_doubtful_labels(classes.tolist(), "y", "classes")
    return classes, positions


def sorted_labels(labels: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """Return what ``numpy.unique`` does, but compare only the distinct ones among objects."""
    if labels.dtype != object:
        return np.unique(labels, return_inverse=True)
    cells, places = factorize(labels)
    distinct, ranks = np.unique(np.fromiter(cells, object), return_inverse=True)
    return distinct, ranks[places]


def read_weights(sample_weight: Any, n_samples: int) -> Floats:
    if sample_weight is None:
        return np.ones(n_samples)
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n_samples, sample_weight)
    shape = _dense(sample_weight, "sample_weight").shape
    if shape != (n_samples,):
        raise ValueError(
            f"sample_weight must have one value for each of the {n_samples} samples; "
            f"got shape {shape}."
        )
    weights = _read_numbers(sample_weight, "sample_weight")
    if (weights < 0).any():
        i = int(weights.argmin())
        raise ValueError(
            f"sample_weight must not be negative; {_place(sample_weight, i)} holds {weights[i]:g}."
        )
    if not weights.any():
        raise ValueError("sample_weight is zero for every sample.")
    return weights


def ignored_rows(sample_weight: Any) -> Mask | None:
    """Return the rows of zero weight, if there are any.

    Faults are left for `read_weights` to report.
    """
    if sample_weight is None:
        return None
    try:
        values = np.asarray(sample_weight)
        weights = Column(values, parses_text=True).numbers if values.ndim == 1 else None
    except Exception:
        return None
    return weights == 0 if isinstance(weights, np.ndarray) and not weights.all() else None


def read_class_weight(class_weight: Any, classes: NDArray[Any]) -> Any:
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


def _dense(values: Any, name: str) -> NDArray[Any]:
    if hasattr(type(values), "toarray"):
        raise ValueError(f"{name} must be dense; got a sparse matrix.")
    if hasattr(type(values), "to_pylist") and values.null_count:
        values = values.to_pylist()  # the nulls of an Arrow dictionary can come out as values
    # NumPy keeps nullable integers and booleans as they are; scikit-learn makes them floats.
    return as_array(values, name)


def _read_numbers(given: Any, name: str, ignored: Mask | None = None) -> Floats:
    """Return a finite float64 copy of a vector or a table."""
    if column_names(given) is not None:
        numbers = read_columns(given, name, parses_text=True)[0]
    else:
        numbers = _array_as_floats(given, name)
    if np.ma.isMaskedArray(given):
        numbers[np.ma.getmaskarray(given)] = np.nan
    if ignored is not None and np.shape(ignored) == numbers.shape[:1]:
        numbers[ignored] = 0
    if not np.isfinite(numbers).all():
        cell = tuple(np.argwhere(~np.isfinite(numbers))[0])
        if np.ma.isMaskedArray(given) and np.ma.getmaskarray(given)[cell]:
            raise _masked_error(name, cell[0])
        raise _non_finite_error(name, _place(given, *cell), numbers[cell])
    return numbers


def _array_as_floats(given: Any, name: str) -> Floats:
    values = _dense(given, name)
    if values.ndim not in (1, 2):
        raise ValueError(
            f"{name} should be a 1d array or a 2d array, got an array of shape {values.shape}."
        )
    parses_text = values.dtype == object
    if values.ndim == 2:
        return read_columns(values, name, parses_text)[0]
    result = Column(values, parses_text).numbers
    if not isinstance(result, BadCell):
        return result.copy()
    finding = (
        f"{name} must hold real numbers only, but "
        f"{_place(given, result.row)} holds {shown(result.value)}."
    )
    if result.kind is Text.WORD:
        read_vector(given, name)  # labels with gaps would not suit a classifier either
        advice = "To predict labels, use a classifier." if name == "y" else "Give numbers instead."
        raise ValueError(f"{finding} {advice}")
    raise result.error(finding)


def _place(given: Any, row: Any, column: Any = None) -> str:
    place = f"row {row_label(given, row)}"
    if column is None:
        return place
    return f"column {column_label(column_names(given), column)}, {place}"


def _masked_error(name: str, row: int) -> ValueError:
    return ValueError(f"{name} has masked entries, the first in row {row}. Drop those samples.")


def _non_finite_error(name: str, place: str, value: Any) -> ValueError:
    fault = "another missing value" if is_missing(value) else "infinity"
    return ValueError(
        f"Input {name} contains NaN or {fault}: {place} holds {shown(value)}. "
        "Correct it, or drop that sample."
    )


def warn_of_doubtful_labels(labels: list[Any], name: str, things: str) -> None:
    """The labels are those of the argument `name`, and stand for `things`."""
    by_look: dict[str, list[str]] = {}
    for label in labels:
        if isinstance(label, str):
            by_look.setdefault(as_seen(label).rstrip(".") or as_seen(label), []).append(
                shown(label)
            )
    if alike := [" and ".join(spellings) for spellings in by_look.values() if len(spellings) > 1]:
        warn(
            f"Some labels in {name} differ only in spaces or letter case, or by a full stop, but "
            f"are taken as separate {things}: {'; '.join(alike[:5])}. If they are one, spell them "
            "alike."
        )
    if marks := by_look.get("", []) + by_look.get("?", []):
        warn(
            f"The label {marks[0]} in {name} is taken as one of the {things}. "
            "If it marks a missing label, fill it in or drop what has it."
        )
