"""Checks of single arguments. Each returns the clean value or raises a ValueError naming it."""

from collections.abc import Collection
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..._solver.arrays import Floats

# Products of two such numbers, and their squares, stay within float64.
LARGEST_NUMBER = 1e70


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float = 0.0,
    below: float | None = None,
    at_most: float = inf,
) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and isfinite(value):
        number = float(value)
        high_enough = number >= at_least if above is None else number > above
        if high_enough and (number <= at_most if below is None else number < below):
            return number
    wanted = f">= {at_least:g}" if above is None else f"> {above:g}"
    if below is not None or at_most < inf:
        wanted += f" and <= {at_most:g}" if below is None else f" and < {below:g}"
    raise ValueError(f"{name} must be a finite number {wanted}; got {value!r}.")


def check_count(name: str, value: Any, at_least: int, at_most: float = inf) -> int:
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if is_integer and at_least <= value <= at_most:
        return int(value)
    wanted = f">= {at_least}" if at_most == inf else f"from {at_least} to {at_most}"
    raise ValueError(f"{name} must be an integer {wanted}; got {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return one of `choices`, in any letter case."""
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_floats(name: str, values: Any, *, signed: bool = False) -> Floats:
    """Return a float64 copy of `values`."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers only: {error}.") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity.")
    if not signed and (array < 0).any():
        raise ValueError(f"{name} must not be negative; its smallest value is {array.min():g}.")
    return array
