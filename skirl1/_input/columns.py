"""Read a table, or an array of objects or text, one column at a time."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._solver.arrays import Floats
from .cells import BadCell, is_blank, read_column
from .tables import (
    column_label,
    column_names,
    column_types,
    column_values,
    is_category,
    listed,
    row_label,
    shown,
)
from .text import Text
from .warn import warn

# The names that pandas, polars and Arrow give to an index that was saved with the table.
SAVED_INDEX = re.compile(r"(.*__)?(Unnamed: 0(\.\d+)?|__index_level_\d+__)|")


def read_columns(data: Any, name: str, *, parse_text: bool) -> Floats:
    """Return a float64 copy of 2-D `data`, with NaN for each missing value."""
    width = data.shape[1]
    floats, faults = np.empty((len(data), width), order="F"), []
    for j in range(width):
        result = read_column(column_values(data, j), parse_text=parse_text)
        if isinstance(result, BadCell):
            faults.append((j, result))
            # One bad cell can turn a whole table into text, so look on for that cell.
            if result.kind is not Text.NUMBER:
                break
        else:
            floats[:, j] = result
    if not faults:
        return floats

    raise cell_error(data, name, *(faults[0] if faults[-1][1].kind is Text.NUMBER else faults[-1]))


def cell_error(data: Any, name: str, j: int, cell: BadCell, advice: str = "") -> ValueError:
    """Return the error for a cell of column j that is not a number."""
    names, width = column_names(data), data.shape[1]
    if width > 1 and all(is_blank(column_values(data, k)[cell.row]) for k in range(width)):
        return empty_row_error(data, name, cell.row)
    if names and cell.kind is Text.NUMBER and is_category(column_types(data)[j]):
        cell = replace(cell, kind=Text.WORD)  # codes, not amounts
    if names and width == 1 and cell.kind is not None and re.search(r".[;\t|].", str(names[0])):
        cell = replace(cell, kind=Text.FIELDS)  # the whole header became one name
    error = cell.error(
        f"Column {column_label(names, j)} of {name} holds {shown(cell.value)} "
        f"in row {row_label(data, cell.row)}, which is not a number."
    )
    return type(error)(f"{error} {advice}") if advice else error


def empty_row_error(data: Any, name: str, row: int) -> ValueError:
    return ValueError(
        f"Input {name} contains an empty row: every cell of row {row_label(data, row)} is blank "
        "or NaN. Drop such rows first, for example with dropna(how='all')."
    )


def warn_of_saved_index(names: list[Any]) -> None:
    for name in names:
        if isinstance(name, str) and SAVED_INDEX.fullmatch(name):
            warn(
                f"Column {shown(name)} of X looks like a row index that was saved with the table, "
                "but it is fitted as a feature. Drop it, or read the file with "
                "pandas.read_csv(..., index_col=0)."
            )


def warn_of_doubtful_columns(table: Any, names: list[Any], matrix: Any) -> None:
    """Columns that can be fitted, but probably not as the user means them."""
    warn_of_saved_index(names)
    dtypes = column_types(table)
    categories = {dtype for dtype in set(dtypes) if is_category(dtype)}
    # With two values, one slope is the same model as an indicator.
    coded = [
        names[j]
        for j, dtype in enumerate(dtypes if categories else ())
        if dtype in categories and len(np.unique(matrix[:, j])) > 2
    ]
    if coded:
        others = f" The same goes for {listed(coded[1:])}." if coded[1:] else ""
        warn(
            f"Column {shown(coded[0])} of X is a category of numbers, and is fitted as one "
            f"slope.{others} If the numbers are codes, set categorical_features='from_dtype' or "
            "use OneHotEncoder; if they are amounts, convert them to float."
        )
