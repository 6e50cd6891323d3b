"""Timing and printing for the benchmarks."""

import ctypes
import platform
import re
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from time import perf_counter

import numpy as np

import skirl1

PACKAGES = [
    "numpy",
    "scipy",
    "scikit-learn",
    "skglm",
    "pycasso",
    "abess",
    "glum",
    "adelie",
    "scikit-survival",
]


def timed(function, seconds=1.5, most=5):
    """Return (least time, result), repeating `function` for about `seconds`."""
    times = []
    while len(times) < most and sum(times) < seconds:
        began = perf_counter()
        result = function()
        times.append(perf_counter() - began)
    return min(times), result


def _resident(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024e-6


@contextmanager
def peak_megabytes():
    """Gives a list, whose entry becomes the rise in resident memory. It is NaN except on Linux."""
    peak = [np.nan]
    if platform.libc_ver()[0] != "glibc":
        yield peak
        return
    ctypes.CDLL(None).malloc_trim(0)  # or else memory that was freed earlier would hide the rise
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _resident("VmRSS")
    yield peak
    peak[0] = _resident("VmHWM") - before


def geometric_mean(values):
    return np.exp(np.log(values).mean(axis=0))


def capped_mean(ratios):
    """A geometric mean of ratios held between 2/3 and 3/2, which no two tables can carry."""
    return geometric_mean(np.clip(ratios[~np.isnan(ratios)], 2 / 3, 3 / 2))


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
