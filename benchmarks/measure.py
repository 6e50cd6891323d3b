"""Timing and tables for the benchmarks."""

import platform
from importlib.metadata import PackageNotFoundError, version
from time import perf_counter


def timed(function, seconds=2.0, most=7):
    """Return (least time, result), repeating `function` for about `seconds`."""
    times = []
    while len(times) < most and sum(times) < seconds:
        began = perf_counter()
        result = function()
        times.append(perf_counter() - began)
    return min(times), result


def print_row(*cells, first=26, width=12):
    text = [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(text[0].ljust(first), *(cell.rjust(width) for cell in text[1:]), flush=True)


def print_versions():
    found = [f"Python {platform.python_version()} on {platform.machine()}"]
    for name in ("skirl1", "numpy", "scipy", "scikit-learn", "skglm", "pycasso"):
        try:
            found.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            found.append(f"no {name}")
    print(", ".join(found))
