"""One column of any library, as numbers or as codes with their cells."""

import datetime
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._solver.arrays import Floats
from .libraries import Coded, codes_of, floats_of, is_category, is_numeric, library_of
from .text import Text, most_telling
from .times import as_numpy, duration_text

TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
# NumPy turns cells of these types into floats by itself, and None into NaN.
PLAIN_TYPES = frozenset({type(None), bool, int, float, np.float64, Decimal})


class CellTypeError(ValueError, TypeError):
    """For a cell that is neither number nor text, scikit-learn expects a TypeError."""


class BadCell(NamedTuple):
    """A cell that cannot be read as a number."""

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


class Column:
    """One input column, which can be read as numbers or as coded cells.

    If it `parses_text`, "1.5" is a number. Only its distinct cells are looked at one by one.
    """

    def __init__(self, values: Any, parses_text: bool = False) -> None:
        self._values, self._parses_text = values, parses_text
        dtype = values.type if library_of(values) == "pyarrow" else values.dtype
        self.is_numeric, self.is_declared = is_numeric(dtype), is_category(dtype)
        # The order of polars' Categorical depends on what else the program has read.
        self.has_order = self.is_declared and type(dtype).__name__ != "Categorical"

    @cached_property
    def coded(self) -> Coded:
        """The distinct cells, of which the first is None, and each row's position among them."""
        return codes_of(self._values)

    @cached_property
    def numbers(self) -> Floats | BadCell:
        """The floats, with NaN for a missing value, or else the cell that prevents them."""
        if self.is_numeric:
            return floats_of(self._values)
        is_array = isinstance(self._values, np.ndarray)
        if is_array and (floats := _at_once(self._values, self._parses_text)) is not None:
            return floats
        cells, codes = self.coded
        if (floats := _at_once(np.fromiter(cells, object), self._parses_text)) is not None:
            return floats[codes]
        found = [as_float(cell, self._parses_text) for cell in cells]
        if not np.array([number is None for number in found])[codes].any():
            return np.array(found, np.float64)[codes]
        places, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
        texts, n_numbers = {}, 0
        for row, place, count in sorted(zip(firsts.tolist(), places, counts, strict=True)):
            if isinstance(cells[place], str | bytes):
                texts[row] = text_of(cells[place]) or "", count
            elif found[place] is None:
                return BadCell(row, cells[place], None)
            else:
                n_numbers += count * (not is_missing(cells[place]))
        row, kind = most_telling(texts, n_numbers)
        is_code = self.is_declared and kind is Text.NUMBER
        return BadCell(row, cells[codes[row]], Text.WORD if is_code else kind)


def _at_once(values: NDArray[Any], parses_text: bool) -> Floats | None:
    types = set(map(type, values)) if values.dtype.kind in "OT" else {values.dtype.type}
    if types <= PLAIN_TYPES | ({str, np.str_} if parses_text else set()):
        with suppress(ValueError, OverflowError):
            return values.astype(np.float64)
    return None


def as_float(cell: Any, parses_text: bool = False) -> float | None:
    """Return NaN for a missing value, and None for what is no number."""
    if is_missing(cell):
        return np.nan
    refused = (*TIME_TYPES, np.complexfloating, np.ndarray, *(() if parses_text else (str, bytes)))
    try:
        return None if isinstance(cell, refused) else float(cell)
    except OverflowError:
        return np.inf if cell > 0 else -np.inf
    except (TypeError, ValueError):
        return None


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas' NA has no truth value
        return True
    except ValueError:  # nor has an array
        return False


def text_of(cell: Any) -> str | None:
    """Return the text that a level is known by: None if it is missing or blank, and "1" for 1.0."""
    if not cell.strip() if isinstance(cell, str | bytes) else is_missing(cell):
        return None
    cell = as_numpy(cell)
    if isinstance(cell, np.datetime64):
        return str(np.datetime_as_string(cell, unit="auto"))
    if isinstance(cell, np.timedelta64):
        return duration_text(cell)
    if isinstance(cell, float | np.floating) and abs(float(cell)) < 2**53 and cell % 1 == 0:
        return str(int(cell))
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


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
