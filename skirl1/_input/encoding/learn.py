"""Decide from the training table how each of its columns is encoded."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from ..._solver.arrays import Floats, Indices, Mask, Matrix
from ..cells import BadCell, is_blank
from ..checks import check_choice
from ..columns import cell_error, warn_of_saved_index
from ..features import unknown_names
from ..matrix import made_finite, read_matrix
from ..tables import (
    column_label,
    column_names,
    column_types,
    declared_levels,
    is_category,
    is_numeric,
    listed,
    shown,
)
from ..vectors import ignored_rows, read_weights, warn_of_doubtful_labels
from ..warn import warn
from .encoding import Encoding, column_of, columns_with_gaps, median_of
from .levels import Levels, learn_levels
from .reading import as_table, distinct_cells, read_numbers
from .text_columns import is_identifier, is_unparsed

NAME_IT = "If it is a category, name it in categorical_features."


def learn_encoding(estimator: Any, X: Any, sample_weight: Any) -> tuple[Encoding, Matrix]:
    """Return the encoding that the estimator's parameters ask for, and X as a coded matrix."""
    imputes = check_choice("missing", estimator.missing, ("error", "impute")) == "impute"
    given, ignored = estimator.categorical_features, ignored_rows(sample_weight)
    is_listed = lists_columns(given)
    categories: dict[int, Levels] = {}
    if is_listed or (given is not None and _may_hold_text(X)):
        table = as_table(X)
        named = named_positions(given, column_names(table), table.shape[1]) if is_listed else set()
        coded, weights = np.empty(table.shape, order="F"), read_weights(sample_weight, len(table))
        for j, dtype in enumerate(column_types(table)):
            coded[:, j], levels = _read_column(table, j, is_category(dtype), j in named, weights)
            categories |= {j: levels} if levels else {}
        coded = made_finite(coded, X, ignored, imputes)
        warn_of_saved_index(column_names(X) or [])
    else:
        coded = read_matrix(X, for_fit=True, ignored=ignored, allows_nan=imputes)
    encoding = Encoding(coded.shape[1], imputes, categories)
    if imputes:
        weights = read_weights(sample_weight, coded.shape[0])
        encoding = _with_gaps(encoding, coded, weights, column_names(X))
    return encoding, coded


def lists_columns(given: Any) -> bool:
    """Say whether `categorical_features` names columns, beside those that their type gives."""
    return not (given is None or (isinstance(given, str) and given == "from_dtype"))


def _may_hold_text(X: Any) -> bool:
    if column_names(X) is not None:
        return min(X.shape) > 0 and not all(map(is_numeric, set(column_types(X))))
    return type(X) is np.ndarray and X.ndim == 2 and X.size > 0 and X.dtype.kind in "OUST"


def named_positions(given: Any, names: list[Any] | None, n_columns: int) -> set[int]:
    """Return the columns that `categorical_features` lists.

    A number that labels a column is its name.
    """
    if isinstance(given, str) or sparse.issparse(given) or not hasattr(given, "__iter__"):
        raise ValueError(
            "categorical_features must be None, 'from_dtype', or a list of the names or positions "
            f"of columns; got {shown(given)}."
        )
    keys = list(given)
    if len(keys) == n_columns and all(isinstance(key, bool | np.bool_) for key in keys):
        return set(np.flatnonzero(keys).tolist())
    found = set()
    for key in keys:
        if names and key in names:
            found |= {j for j, name in enumerate(names) if name == key}
        elif isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < n_columns:
            found.add(int(key))
        else:
            known = None if isinstance(key, Integral) else names
            raise ValueError(unknown_names("categorical_features", [key], known, n_columns))
    return found


def _read_column(
    table: Any, j: int, is_declared: bool, is_named: bool, weights: Floats
) -> tuple[Any, Levels | None]:
    """Return the column's numbers and None, or else its codes and its levels."""
    numbers = None if is_named or is_declared else read_numbers(table, j)
    if isinstance(numbers, np.ndarray):
        return numbers, None
    if numbers and numbers.kind is None:  # a date, a list or the like
        raise cell_error(table, "X", j, numbers)
    cells, places = distinct_cells(table, j)
    counts = np.bincount(places[weights > 0], minlength=len(cells))
    if numbers:
        _check_text(table, j, numbers, cells, counts)
    elif not is_named and np.count_nonzero(counts) <= 2:
        # One slope on two numbers is the same model as their dummies, and keeps coef_.
        numbers = read_numbers(table, j)
        if isinstance(numbers, np.ndarray) and not np.isnan(numbers[weights > 0]).any():
            return numbers, None
    levels = learn_levels(cells, places, weights, declared_levels(table, j))
    label = f"column {column_label(column_names(table), j)} of X"
    warn_of_doubtful_labels(list(levels.codes), label, "levels")
    return levels.code(cells)[places], levels


def _check_text(table: Any, j: int, first: BadCell, cells: list[Any], counts: Indices) -> None:
    is_there: Mask = (counts > 0) & [not is_blank(cell) for cell in cells]
    cells, counts = [cells[place] for place in np.flatnonzero(is_there)], counts[is_there]
    if is_unparsed(cells, counts):
        raise cell_error(table, "X", j, first, NAME_IT)
    if is_identifier(counts):
        raise ValueError(
            f"Column {column_label(column_names(table), j)} of X is text that is nearly unique, "
            f"with {len(cells)} different values in {counts.sum()} rows, such as "
            f"{listed(cells[:3])}. Drop an identifier or free text. {NAME_IT}"
        )


def _with_gaps(encoding: Encoding, coded: Matrix, weights: Floats, names: Any) -> Encoding:
    """Columns with gaps in just the same rows share one indicator, which is the first's."""
    medians, empty = {}, []
    by_gaps: dict[bytes, int] = {}
    for j in np.flatnonzero(columns_with_gaps(coded)).tolist():
        values = column_of(coded, j)
        medians[j], is_gap = median_of(values, weights), np.isnan(values[weights > 0])
        if is_gap.all():
            empty.append(names[j] if names else j)
        elif is_gap.any():
            by_gaps.setdefault(np.packbits(is_gap).tobytes(), j)
    if empty:
        warn(f"Column {listed(empty)} of X is missing in every row, so it is not used.")
    flagged = tuple(by_gaps.values())
    return replace(encoding, flagged=flagged, medians=medians, had_gaps=frozenset(medians))
