"""The alphas of a path."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._input.parameters.checks import check_count, check_floats, check_number
from .._solver.arrays import Floats
from .._solver.driver import Solver

MOST_ALPHAS = 100_000
# The automatic grid ends where a gradient this share of the largest lets a feature in.
LEAST_GRADIENT_SHARE = 1e-3
# Beside a dominant feature, it may have to span that range up to so many times.
MOST_RANGES = 3


@dataclass(frozen=True)
class Grid:
    """Either the `values` themselves, or a `count` of them down to `min_ratio`."""

    values: Floats | None
    count: int
    min_ratio: float | None

    @property
    def is_open(self) -> bool:
        """Whether the user has left the last alpha to us."""
        return self.values is None and self.min_ratio is None and self.count > 1

    def alphas(self, solver: Solver, n_ranges: int = 1) -> Floats:
        if self.values is not None:
            return self.values
        # If no feature can gain, every alpha gives the null model and any grid will do.
        top = solver.alpha_max or 1.0
        bottom = top * (self.min_ratio or LEAST_GRADIENT_SHARE)
        if self.min_ratio is None and solver.alpha_max:
            bottom = solver.entry_alpha(LEAST_GRADIENT_SHARE**n_ranges)
        return np.geomspace(top, bottom, self.count)


def read_grid(alphas: Any, alpha_min_ratio: Any) -> Grid:
    min_ratio = None
    if not (isinstance(alpha_min_ratio, str) and alpha_min_ratio == "auto"):
        name = "alpha_min_ratio, if not 'auto',"
        min_ratio = check_number(name, alpha_min_ratio, above=0, below=1)
    if isinstance(alphas, Integral):
        return Grid(None, check_count("alphas", alphas, 1, MOST_ALPHAS), min_ratio)
    if isinstance(alphas, Sequence) or np.ndim(alphas) == 1:
        count = check_count("The length of alphas", len(alphas), 1, MOST_ALPHAS)
        values = check_floats("alphas", alphas)
        if values.ndim == 1:
            return Grid(-np.sort(-values), count, min_ratio)
    raise ValueError(f"alphas must be a count or a 1-D sequence of values; got {alphas!r}.")
