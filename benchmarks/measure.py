"""Timing and printing for the benchmarks."""

import platform
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from time import perf_counter

import numpy as np

import skirl1

PACKAGES = ["numpy", "scipy", "scikit-learn", "skglm", "pycasso", "adelie", "scikit-survival"]


def timed(function, seconds=1.5, most=5):
    """Return (least time, result), repeating `function` for about `seconds`."""
    times = []
    while len(times) < most and sum(times) < seconds:
        began = perf_counter()
        result = function()
        times.append(perf_counter() - began)
    return min(times), result


def geometric_mean(values):
    return np.exp(np.log(values).mean(axis=0))


def features_used(model):
    return int(np.atleast_2d(model.coef_).any(axis=0).sum())


def print_row(*cells, first=26, width=12):
    text = [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(text[0].ljust(first), *(cell.rjust(width) for cell in text[1:]), flush=True)


def print_versions():
    # The folder tells two releases apart when one is put on PYTHONPATH.
    print(f"skirl1 {skirl1.__version__} from {Path(skirl1.__file__).parent}")
    found = [f"Python {platform.python_version()} on {platform.machine()}"]
    for name in PACKAGES:
        try:
            found.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            found.append(f"no {name}")
    print(", ".join(found))
