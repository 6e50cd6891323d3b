"""How messages show a value or a place, and warnings that point at the user's line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np

PACKAGE = __name__.partition(".")[0]

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list, since on a worker the user would not see them."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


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
