"""Turn cells of any type into floats, or find the one that is at fault."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._solver.arrays import Floats
from .text import Text, most_telling

TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


class CellTypeError(ValueError, TypeError):
    """For a cell that is neither number nor text, scikit-learn expects a TypeError."""


@dataclass(frozen=True)
class BadCell:
    row: int
    value: Any
    kind: Text | None  # None for what is not text at all

    def error(self, finding: str) -> ValueError:
        if self.kind is not None:
            return ValueError(f"{finding} {self.kind.value}")
        if isinstance(self.value, complex | np.complexfloating):
            return CellTypeError(f"{finding} Complex data not supported.")
        if isinstance(self.value, TIME_TYPES):
            return CellTypeError(f"{finding} {Text.DATE.value}")
        return CellTypeError(
            f"{finding} Each cell of the argument must be a numeric string or a real number, "
            f"not a {type(self.value).__name__}."
        )


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas' NA has no truth value
        return True
    except ValueError:  # nor has an array
        return False


def is_blank(value: Any) -> bool:
    return not value.strip() if isinstance(value, str | bytes) else is_missing(value)


def as_array(values: Any, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        lengths = [len(row) if hasattr(row, "__len__") else 1 for row in values]
        for i, length in enumerate(lengths):
            if length != lengths[0]:
                raise ValueError(
                    f"The rows of {name} differ in length: row 0 has {lengths[0]} values, "
                    f"but row {i} has {length}."
                ) from None
        raise ValueError(f"{name} cannot be read as an array: {error}") from None
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must hold real numbers only.")
    return array


def read_column(values: NDArray[Any], *, parse_text: bool) -> Floats | BadCell:
    """Return a float64 copy with NaN for each missing value, or else the cell that prevents it."""
    if values.ndim > 1:  # a column of fixed-size lists
        return BadCell(0, values[0].tolist(), None)
    if values.dtype.kind in "biuf" or _holds_plain_numbers(values):
        with np.errstate(over="ignore"):
            return values.astype(np.float64)
    floats, texts, all_read = np.full(len(values), np.nan), {}, True
    for i, value in enumerate(values):
        if isinstance(value, str | bytes):
            texts[i] = value if isinstance(value, str) else value.decode(errors="replace")
            number = _as_float(value) if parse_text else None
        elif is_missing(value):
            continue
        elif (number := _as_float(value)) is None:
            return BadCell(i, value, None)
        if number is None:
            all_read = False
        else:
            floats[i] = number
    if all_read:
        return floats
    floats[list(texts)] = np.nan
    row, kind = most_telling(texts, n_numbers=int((~np.isnan(floats)).sum()))
    return BadCell(row, values[row], kind)


def _holds_plain_numbers(values: NDArray[Any]) -> bool:
    types = set(map(type, values))
    if int in types and any(type(v) is int and v.bit_length() > 1000 for v in values):
        return False
    return types <= {float, int, bool, np.float64}


def _as_float(value: Any) -> float | None:
    if isinstance(value, (*TIME_TYPES, np.complexfloating, np.ndarray)):
        return None
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf
    except (TypeError, ValueError):
        return None
