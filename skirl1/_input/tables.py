"""One view of pandas, polars and Arrow tables, none of which is imported."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

ARROW_NUMBERS = {"bool", "float", "double"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def is_arrow(table: Any) -> bool:
    # Asked of the type, because a pandas frame offers its columns as attributes.
    return hasattr(type(table), "column_names") and hasattr(type(table), "schema")


def column_names(X: Any) -> list[Any] | None:
    """Return the column labels, of any type, or None if X is not a table."""
    if is_arrow(X):
        return list(X.column_names)
    if hasattr(type(X), "collect"):  # a query, whose columns are costly to ask for
        return None
    return list(X.columns) if hasattr(X, "columns") and hasattr(X, "dtypes") else None


def column_types(table: Any) -> list[Any]:
    if isinstance(table, np.ndarray):
        return [table.dtype] * table.shape[1]
    return list(table.schema.types if is_arrow(table) else table.dtypes)


def declared_levels(table: Any, j: int) -> list[Any] | None:
    """Return the levels of column j in their order, if its type gives them one.

    That of polars' Categorical depends on what else the program has read, so it does not count.
    """
    dtype = column_types(table)[j]
    if str(dtype).startswith("dictionary"):
        column = table.column(j) if is_arrow(table) else table.iloc[:, j].array.__arrow_array__()
        chunks = getattr(column, "chunks", [column])
        return [level for chunk in chunks for level in np.asarray(chunk.dictionary)]
    return list(dtype.categories) if str(dtype).lower().startswith(("category", "enum")) else None


def column_values(table: Any, j: int) -> NDArray[Any]:
    if is_arrow(table):
        column = table.column(j)
        if is_category(column.type):  # converted as it is, its nulls can come out as values
            column = column.cast(column.type.value_type)
        return np.asarray(column)
    return np.asarray(table.iloc[:, j] if hasattr(table, "iloc") else table[:, j])


def is_numeric(dtype: Any) -> bool:
    """Say whether a type can hold nothing but numbers."""
    if hasattr(dtype, "is_numeric"):
        return bool(dtype.is_numeric())
    return getattr(dtype, "kind", "O") in "biuf" or str(dtype) in ARROW_NUMBERS


def is_category(dtype: Any) -> bool:
    return str(dtype).lower().startswith(("categor", "enum", "dictionary"))


def column_label(names: list[Any] | None, j: int) -> str:
    return shown(names[j]) if names else str(j)


def row_label(data: Any, i: int) -> str:
    """Return what follows the word "row" in a message: the index label, if `data` has an index."""
    if hasattr(data, "iloc") and (label := shown(data.index[i])) != str(i):
        return f"{label} (at position {i})"
    return str(i)


def shown(value: Any) -> str:
    """Return a repr without NumPy's type names, and short enough for a message."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        return str(value)
    if isinstance(value, tuple):
        return f"({', '.join(map(shown, value))})"
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 120 else text[:117] + "..."


def listed(values: list[Any], most: int = 5) -> str:
    rest = f" and {len(values) - most} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + rest
