"""The rows that growth looks at, and the fit of single columns that it starts from."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._input.data import Data
from ..._input.parameters.solver import Parameters
from ..._solver.arrays import Floats, Indices, Matrix, is_drawn
from .bending import STRAIGHT_GRID, lasso_setup
from .score_test import GrowingFit

# Growth looks at as many rows as give so many entries of the matrix, but at least at so many.
GROWTH_ENTRIES, LEAST_GROWTH_ROWS = 2**22, 2**15
# The draw of those has its own seed, so that it has nothing to do with the folds.
GROWTH_SEED = 2**41
# The rows of a rare class, or with an event, say most, and so fill up to this share of the draw.
RARE_KIND_SHARE = 0.25
# So many coefficients are fitted freely, if each has so many rows. Beyond that a Lasso ranks the
# inputs, and the weaker ones keep the effect that it gives them.
MOST_FREE, ROWS_PER_FREE = 300, 4
# So many inputs, the strongest, get finer bends, and hinges or levels as factors.
MOST_RICH_INPUTS = 20
# That Lasso ends where a column enters with this z.
LASSO_SCORE = 2


class FirstFit(NamedTuple):
    """The `fit` of these `rows` and `weights`. The `inputs` can enter, the strongest first."""

    fit: GrowingFit
    rows: Indices
    weights: Floats
    inputs: list[int]


def first_fit(parameters: Parameters, X: Matrix, data: Data, groups: Indices | None) -> FirstFit:
    targets, encoding = data.targets, data.encoding
    weights = targets.sample_weight * targets.class_factors(targets.sample_weight)
    size = max(GROWTH_ENTRIES // X.shape[1], LEAST_GROWTH_ROWS)
    if (n_rows := np.count_nonzero(weights)) > size:
        kinds = [is_kind & (weights > 0) for is_kind in targets.kinds().values()]
        chances = np.full(len(weights), size / n_rows)
        for is_kind in kinds:
            chances[is_kind] = np.clip(
                RARE_KIND_SHARE * size / max(is_kind.sum(), 1), size / n_rows, 1
            )
        weights = weights / chances * is_drawn(np.arange(len(weights)), GROWTH_SEED, chances)
    loss, rows = targets.loss(weights)
    rows = np.arange(len(weights)) if rows is None else rows
    is_free = np.isfinite(data.factors) & ~encoding.is_mirrored
    inputs = np.unique(data.owners[is_free]).tolist()
    offset, room = (
        np.full(len(rows), loss.null_intercept()[0]),
        min(MOST_FREE, len(rows) // ROWS_PER_FREE),
    )
    if is_free.sum() > room or len(inputs) > MOST_RICH_INPUTS:
        setup = lasso_setup(
            parameters, X, data, weights / targets.class_factors(targets.sample_weight).clip(1e-300)
        )
        solver, problem = setup.solver(), setup.problem
        alphas = STRAIGHT_GRID.alphas(solver)[::3]
        for alpha, point in zip(alphas, solver.coarse_path(alphas, None), strict=True):
            derivatives = problem.evaluate(point)[1]
            if alpha <= LASSO_SCORE * np.linalg.norm(derivatives) or point.size > len(rows) / 2:
                break
        # An input that the Lasso leaves out is ranked by how near it is to entering.
        gradients, nearness = (
            np.abs(problem.design.correlate(derivatives)[0]),
            np.zeros(encoding.n_inputs),
        )
        np.maximum.at(nearness, data.owners, gradients)
        strengths = np.bincount(data.owners[point.keys], point.values**2, encoding.n_inputs)
        inputs.sort(key=lambda j: (-strengths[j], -nearness[j]))
        offset, widths = problem.raw(point)[0], np.bincount(data.owners, is_free)
        for j in inputs:
            if widths[j] <= room:
                room -= widths[j]
            else:
                is_free[encoding.starts[j] : encoding.starts[j + 1]] = False
    if sparse.issparse(X):
        columns = X[:, np.flatnonzero(is_free)][rows].toarray().T
    else:
        columns = X.T[np.ix_(np.flatnonzero(is_free), rows)]
    fit = GrowingFit(
        loss, columns.astype(float, copy=False), offset, None if groups is None else groups[rows]
    )
    return FirstFit(fit, rows, loss.weights, inputs)
