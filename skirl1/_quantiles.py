"""Quantiles of weighted rows."""

import numpy as np

from ._solver.arrays import Floats

# The median of |x| for a standard normal x.
MEDIAN_OF_NORMAL_SIZE = 0.6745


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """Return the quantile of rows repeated by their weights.

    Between two values that divide the weight exactly, it is their mean.
    """
    order = values.argsort()
    totals = weights[order].cumsum()
    middle = np.searchsorted(totals, totals[-1] * share * np.array([1 - 1e-12, 1 + 1e-12]))
    return float(values[order[middle]].mean())
