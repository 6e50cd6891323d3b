"""Read X as a coded matrix: each category's codes, and NaN for a missing number."""

from typing import Any

import numpy as np
from scipy import sparse

from ..._solver.arrays import Indices, Mask, Matrix
from ..cells import BadCell, as_array, read_column
from ..columns import cell_error
from ..matrix import made_finite, read_matrix
from ..tables import column_label, column_names, column_values, listed
from ..warn import warn
from .encoding import Encoding, columns_with_gaps
from .levels import UNSEEN, factorize, text_of


def as_table(X: Any) -> Any:
    """X as something whose columns can be read one by one: a frame, or a 2-D array."""
    if column_names(X) is not None:
        return X
    if sparse.issparse(X):
        raise ValueError("A sparse X cannot have categorical_features: pass a data frame.")
    array = as_array(X, "X")
    if array.ndim != 2:
        read_matrix(X, for_fit=False)  # which says what is wrong
    # NumPy turns all cells of a list into text if one is.
    return np.array(X, object) if isinstance(X, list | tuple) else array


def read_numbers(table: Any, j: int) -> Any:
    """Column j as floats, or else a `BadCell`. Only an array's text is parsed."""
    return read_column(column_values(table, j), parse_text=column_names(table) is None)


def distinct_cells(table: Any, j: int) -> tuple[list[Any], Indices]:
    try:
        if hasattr(table, "iloc"):  # pandas is ten times as fast
            places, cells = table.iloc[:, j].factorize(use_na_sentinel=False)
            return list(np.asarray(cells)), places
        return factorize(column_values(table, j))
    except (TypeError, NotImplementedError):
        label = column_label(column_names(table), j)
        raise ValueError(f"Column {label} of X holds lists or the like, not levels.") from None


def read_coded(encoding: Encoding, X: Any, for_fit: bool, ignored: Mask | None = None) -> Matrix:
    """Read X by an encoding that is known, and warn of what that has not seen."""
    if not encoding.categories:
        coded = read_matrix(X, for_fit=for_fit, ignored=ignored, allows_nan=encoding.imputes)
    else:
        table = as_table(X)
        coded = np.empty(table.shape, order="F")
        for j in range(encoding.n_inputs):
            coded[:, j] = _coded_column(encoding, table, j, ignored)
        coded = made_finite(coded, X, ignored, encoding.imputes)
    new = [j for j in np.flatnonzero(columns_with_gaps(coded)) if j not in encoding.had_gaps]
    if new := [j for j in new if j in encoding.medians]:
        names = column_names(X)
        warn(
            f"X has missing values in column {listed([names[j] if names else j for j in new])}, "
            "which had none in fit. They get the training median."
        )
    return coded


def _coded_column(encoding: Encoding, table: Any, j: int, ignored: Mask | None) -> Any:
    if j not in encoding.categories:
        if isinstance(numbers := read_numbers(table, j), BadCell):
            raise cell_error(table, "X", j, numbers)
        return numbers
    cells, places = distinct_cells(table, j)
    codes = encoding.categories[j].code(cells)
    counted = places if ignored is None else places[~ignored]
    if len(unseen := counted[codes[counted] == UNSEEN]):
        texts = dict.fromkeys(text_of(cells[place]) for place in np.unique(unseen))
        warn(
            f"Column {column_label(column_names(table), j)} of X has levels that were not seen in "
            f"fit, in {len(unseen)} of {len(counted)} rows: {listed(list(texts))}. They are "
            "predicted as the average level."
        )
    return codes[places]
