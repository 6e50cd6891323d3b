"""Whether columns that are left out of a model would help together, although none does alone."""

import numpy as np

from .._solver.arrays import Floats
from .._solver.kernels.core import Point
from .._solver.objective.gram import gram_of
from .._solver.objective.problem import Problem

# The test costs the rows times the square of the columns, so it is made for at most so many.
MOST_TESTED_COLUMNS = 1000
# Mallows's Cp (1973) prefers the larger of two models once their F statistic is above this.
LEAST_F = 2
# This is added to the diagonal of the correlations, which lets collinear columns through.
CORRELATION_RIDGE = 1e-8


def hides_signal(problem: Problem, point: Point, last: Point, n_distinct_rows: float) -> bool:
    """Make the F test of regressing the model's residuals on all columns, against its own alone.

    Each output is tested apart, since one on a large scale would drown the others. Nothing is
    hidden any more if all the columns cannot improve on the path's `last` model.
    """
    design = problem.design
    if design.n_usable > min(MOST_TESTED_COLUMNS, n_distinct_rows - 2):
        return False
    usable, freedom = np.flatnonzero(design.variance), n_distinct_rows - design.n_usable - 1
    scales = np.sqrt(design.variance[usable])
    correlations = gram_of(design, usable) / np.outer(scales, scales)
    correlations += CORRELATION_RIDGE * np.eye(len(usable))
    derivatives = problem.evaluate(point)[1]
    gradients = design.correlate(derivatives)[:, usable] / scales
    by_all, totals = _explained(correlations, gradients), derivatives**2 @ (1 / design.weights)
    for k, is_used in enumerate(problem.dense_coef(point)[:, usable] != 0):
        by_model = _explained(correlations[np.ix_(is_used, is_used)], gradients[[k]][:, is_used])[0]
        n_left, unexplained = np.count_nonzero(~is_used), totals[k] - by_all[k]
        least = LEAST_F * unexplained / freedom
        if n_left and (by_all[k] - by_model) / n_left > least:
            at_last = design.correlate(problem.evaluate(last)[1][[k]])[:, usable] / scales
            if _explained(correlations, at_last)[0] > least:
                return True
    return False


def _explained(correlations: Floats, gradients: Floats) -> Floats:
    """Return, for each row g of `gradients`, the explained sum of squares g' inv(correlations)
    g."""
    return (gradients.T * np.linalg.solve(correlations, gradients.T)).sum(axis=0)
